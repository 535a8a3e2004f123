"""A fault tree's logic. A block diagram is held as the tree of its failure."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar

from orbitrel.errors import OrbitrelError, first_few
from orbitrel.predictions.context import ModelError

MOST_EVENTS = 10_000
MOST_GATES = 20_000
MOST_INPUTS = 200_000

Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True)
class Gate:
    """With no inputs, `and` is true and `or` is false. `xor` is true of an odd number."""

    logic: Literal["and", "or", "atleast", "not", "xor"]
    inputs: tuple[str, ...]
    least: int = 0

    @property
    def threshold(self) -> int:
        """How many inputs must occur, in a gate without negation."""
        return {"and": len(self.inputs), "or": 1}.get(self.logic, self.least)

    @property
    def negates(self) -> bool:
        return self.logic in ("not", "xor")


def at_least(least: int, inputs: tuple[str, ...]) -> Gate:
    if least == 1:
        return Gate("or", inputs)
    return Gate("and", inputs) if least == len(inputs) else Gate("atleast", inputs, least)


def bottom_up(roots: Iterable[Node], inputs: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Everything below the roots, depth first, each after its inputs. Depth is no limit."""
    done: dict[Node, None] = {}
    for root in roots:
        path = {root: iter(inputs(root))} if root not in done else {}
        while path:
            node, waiting = path.popitem()
            for below in waiting:
                if below in done:
                    continue
                path[node] = waiting
                if below in path:
                    loop = list(path)[list(path).index(below) :]
                    raise ModelError(str(below), f"it is an input to itself: {first_few(loop, 8)}.")
                path[below] = iter(inputs(below))
                break
            else:
                done[node] = None
    return list(done)


def require_at_most(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise OrbitrelError(f"the tree is too large: it has over {limit:,} {things}, the limit.")


def roots_of(gates: Mapping[str, Gate]) -> list[str]:
    """The gates that are input to none. A loop is refused."""
    bottom_up(gates, lambda name: gates[name].inputs if name in gates else ())
    used = {name for gate in gates.values() for name in gate.inputs}
    return [name for name in gates if name not in used]


def with_common_causes(gates: Mapping[str, Gate], causes: Mapping[str, str]) -> dict[str, Gate]:
    """Wherever an event with a common cause is read, either it or the cause will do."""
    either = {name: f"{name}[any cause]" for name in causes}
    joined = {either[name]: Gate("or", (name, cause)) for name, cause in causes.items()}
    for name, gate in gates.items():
        joined[name] = replace(gate, inputs=tuple(either.get(each, each) for each in gate.inputs))
    return joined


@dataclass(frozen=True, eq=False)
class Tree:
    """A name that is no gate's is a basic event's. `gates` has each after its inputs."""

    top: str
    gates: Mapping[str, Gate]
    events: tuple[str, ...]

    @classmethod
    def below(cls, top: str, gates: Mapping[str, Gate]) -> "Tree":
        names = bottom_up([top], lambda name: gates[name].inputs if name in gates else ())
        events = tuple(name for name in names if name not in gates)
        tree = cls(top, {name: gates[name] for name in names if name in gates}, events)
        require_at_most(len(events), MOST_EVENTS, "basic events")
        require_at_most(len(tree.gates), MOST_GATES, "gates")
        require_at_most(tree.uses.total(), MOST_INPUTS, "inputs to gates")
        return tree

    @cached_property
    def uses(self) -> Counter[str]:
        return Counter(name for gate in self.gates.values() for name in gate.inputs)

    @cached_property
    def negations(self) -> list[str]:
        return [name for name, gate in self.gates.items() if gate.negates]

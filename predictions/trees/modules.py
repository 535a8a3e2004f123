"""Split a tree into modules: parts that share no event with the rest, and so are solved apart."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from orbitrel.predictions.trees.structure import Gate, Tree, bottom_up

# No name in a model starts with this.
_OWN = "\0"


@dataclass(frozen=True, eq=False)
class Module:
    """A name that is not in `gates` is a variable: a basic event, or another module.

    `occurs_unprompted` says that the module's gate is true while no event has occurred.
    """

    name: str
    gates: Mapping[str, Gate]
    occurs_unprompted: bool

    def inputs(self, name: str) -> tuple[str, ...]:
        return self.gates[name].inputs if name in self.gates else ()


def modules_of(tree: Tree, ties: Mapping[str, int]) -> list[Module]:
    """Each after those that it reads. Events that have the same tie stay in one module."""
    gates = _merged(tree)
    gates = _bundled(gates, (_independent(tree.top, gates, ties) | set(tree.events)) - set(ties))
    heads = _independent(tree.top, gates, ties)
    order = bottom_up([tree.top], lambda name: gates[name].inputs if name in gates else ())
    occurring = _unprompted({name: gates[name] for name in order if name in gates})

    def module(head: str) -> Module:
        def is_inside(name: str) -> bool:
            return name in gates and (name == head or name not in heads)

        names = bottom_up([head], lambda name: filter(is_inside, gates[name].inputs))
        return Module(head, {name: gates[name] for name in names}, head in occurring)

    return [module(name) for name in order if name in heads]


def _unprompted(gates: Mapping[str, Gate]) -> set[str]:
    occurring: set[str] = set()
    for name, gate in gates.items():
        count = sum(below in occurring for below in gate.inputs)
        if count % 2 == (gate.logic == "xor") if gate.negates else count >= gate.threshold:
            occurring.add(name)
    return occurring


def _merged(tree: Tree) -> dict[str, Gate]:
    """An and or an or takes in each gate of its own kind that nothing else reads."""
    gates: dict[str, Gate] = {}
    taken: set[str] = set()
    for name, gate in reversed(list(tree.gates.items())):
        if name in taken:
            continue
        if gate.logic not in ("and", "or"):
            gates[name] = gate
            continue
        inputs, waiting = [], list(reversed(gate.inputs))
        while waiting:
            below = tree.gates.get(each := waiting.pop())
            passes = below and below.logic in ("and", "or") and len(below.inputs) == 1
            if below and tree.uses[each] == 1 and (below.logic == gate.logic or passes):
                taken.add(each)
                waiting += reversed(below.inputs)
            else:
                inputs.append(each)
        gates[name] = Gate(gate.logic, tuple(dict.fromkeys(inputs)))
    return gates


def _bundled(gates: Mapping[str, Gate], whole: set[str]) -> dict[str, Gate]:
    """Events and modules that always appear together, in gates of one kind, get their own gate."""
    readers = defaultdict(list)
    for name, gate in gates.items():
        for below in gate.inputs:
            if below in whole:
                readers[below].append(name)
    together = defaultdict(list)
    for name, above in readers.items():
        together[tuple(above)].append(name)
    bundles, renamed = {}, dict[str, str]()
    for parents, names in together.items():
        logic = {gates[parent].logic for parent in parents}
        is_all = len(parents) == 1 and len(names) == len(gates[parents[0]].inputs)
        if len(names) > 1 and logic in ({"and"}, {"or"}) and not is_all:
            bundles[_OWN + names[0]] = Gate(logic.pop(), tuple(names))
            renamed |= dict.fromkeys(names, _OWN + names[0])
    for name, gate in gates.items():
        inputs = tuple(dict.fromkeys(renamed.get(below, below) for below in gate.inputs))
        bundles[name] = Gate(gate.logic, inputs) if gate.logic in ("and", "or") else gate
    return bundles


def _independent(top: str, gates: Mapping[str, Gate], ties: Mapping[str, int]) -> set[str]:
    """Dutuit and Rauzy's test: all visits below a module fall within its own first visit."""

    def inputs(name: str) -> tuple[str, ...]:
        if name in gates:
            return gates[name].inputs
        return (f"{_OWN}{_OWN}{ties[name]}",) if name in ties else ()

    first, last, left = {top: 0}, {top: 0}, {}
    path, clock = [(top, iter(inputs(top)))], 0
    while path:
        clock += 1
        if (name := next(path[-1][1], None)) is None:
            name = path.pop()[0]
            left[name] = clock
        elif name not in first:
            first[name] = clock
            path.append((name, iter(inputs(name))))
        last[name] = clock
    heads = set()
    for name, leaving in left.items():
        earliest = min((first[below] for below in inputs(name)), default=leaving)
        latest = max((last[below] for below in inputs(name)), default=0)
        if name in gates and first[name] < earliest and latest < leaving:
            heads.add(name)
        first[name], last[name] = min(first[name], earliest), max(last[name], latest)
    return heads

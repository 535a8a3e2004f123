"""Choose the top gate, and read the logic that it rests on."""

from collections import Counter
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from orbitrel.errors import OrbitrelError, did_you_mean, first_few
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.trees.open_psa.definitions import Definition, Definitions
from orbitrel.predictions.trees.open_psa.groups import Group
from orbitrel.predictions.trees.open_psa.syntax import (
    EVENTS,
    contents,
    sole,
    truth,
    unsupported,
    whole_number,
)
from orbitrel.predictions.trees.structure import (
    MOST_GATES,
    Gate,
    Tree,
    at_least,
    bottom_up,
    require_at_most,
)

_REFERENCES = (*EVENTS, "event")


def named_top(definitions: Definitions, name: str) -> Definition:
    """A private gate needs its path only if another has its name."""
    gates = definitions.gates
    found = definitions.candidates(name, "gate") or [each for each in gates if each.name == name]
    if not found:
        hint = did_you_mean(name, [each.id for each in gates])
        raise ModelError("--top", f"the file has no gate '{name}'.{hint}")
    if len(ids := dict.fromkeys(each.id for each in found)) > 1:
        raise ModelError(
            "--top", f"several gates are named '{name}'. Give one of {first_few(ids)}."
        )
    return found[0]


def only_top(definitions: Definitions, warn: Callable[[str], None]) -> Definition:
    """The gate that no other reads. A faulty formula still shows which gates it reads."""
    gates, undefined = {each.id: each for each in definitions.gates}, list[str]()

    def gates_read(gate: Definition) -> Iterator[str]:
        for element in gate.element.iter():
            if element.tag in _REFERENCES:
                name, prefix = element.get("name", ""), gate.scope.prefix
                kind = element.get("type", "event") if element.tag == "event" else element.tag
                found = definitions.candidates(name, kind, prefix)
                if not (found := found or definitions.candidates(name, "event", prefix)):
                    undefined.append(f" {gate} reads '{name}', which is not defined.")
                yield from (each.id for each in found if each.kind == "gate")

    inputs: dict[str, list[str]] = {name: [] for name in gates}
    for gate in definitions.gates:
        inputs[gate.id] += gates_read(gate)
    read = {name for names in inputs.values() for name in names}
    if not (roots := [name for name in gates if name not in read]):
        bottom_up(inputs, inputs.__getitem__)  # Names the loop.
        raise OrbitrelError("it has no <define-gate>, so there is no top event.")
    if len(roots) > 1:
        raise OrbitrelError(
            f"it has {len(roots)} top gates ({first_few(sorted(str(gates[n]) for n in roots))}), "
            "which no other gate reads. Choose one with --top, or join them under a new gate."
            + "".join(undefined[:1])
        )
    if looped := sorted(gates.keys() - bottom_up(roots, inputs.__getitem__)):
        warn(
            f"{roots[0]} is taken as the top. These gates are in or below a loop that it does not "
            f"read, and are left out: {first_few(looped)}."
        )
    return gates[roots[0]]


class Logic:
    """`used` has the events that the top rests on, and `groups` those of their common causes."""

    def __init__(self, definitions: Definitions, top: Definition) -> None:
        self._definitions, self._gates = definitions, dict[str, Gate]()
        self.used = [definitions.checked(top)]
        self.groups: dict[Definition, Group] = {}
        self._seen = {top}
        for event in self.used:
            place, element = str(event), event.element
            if event.kind == "gate":
                self._add_formula(event)
            elif event.kind == "house-event":
                is_set = bool(contents(element))
                self._gates[event.id] = _constant(
                    is_set and truth(sole(element, place), place, "constant")
                )
            elif event.group:
                if event.group not in self.groups:
                    self.groups[event.group] = Group(definitions.checked(event.group))
                self._gates[_input(event)] = Gate("or", self.groups[event.group].causes_of(event))
        self.tree = Tree.below(top.id, self._gates)

    def _add_formula(self, owner: Definition) -> None:
        """A nested formula becomes a gate of its own."""
        gates, place = self._gates, str(owner)
        waiting = [(owner.id, sole(owner.element, place))]

        def name_for(element: Element) -> str:
            if element.tag in _REFERENCES:
                if (event := self._definitions.referred(element, owner)) not in self._seen:
                    self._seen.add(event)
                    self.used.append(event)
                return _input(event)
            waiting.append((f"{owner.id}[{len(waiting)}]", element))
            require_at_most(len(gates) + len(waiting), 2 * MOST_GATES, "formulas")
            return waiting[-1][0]

        for name, element in waiting:
            if element.tag in _REFERENCES:
                gates[name] = Gate("or", (name_for(element),))
            elif element.tag == "constant":
                gates[name] = _constant(truth(element, place, "constant"))
            elif element.tag in ("nand", "nor"):
                opposite = Element(element.tag[1:])
                opposite.extend(element)
                gates[name] = Gate("not", (name_for(opposite),))
            elif element.tag in ("and", "or", "not", "xor", "atleast"):
                gates[name] = _gate(element, tuple(map(name_for, element)), place)
            else:
                raise unsupported(element, place)


def _input(event: Definition) -> str:
    """A member's own name is kept for its failure alone."""
    return f"{event.id}[any cause]" if event.group else event.id


def _constant(is_true: bool) -> Gate:
    return Gate("and" if is_true else "or", ())


def _gate(element: Element, inputs: tuple[str, ...], owner: str) -> Gate:
    tag = element.tag
    if not inputs or (tag == "not" and len(inputs) > 1):
        raise ModelError(owner, f"<{tag}> cannot have {len(inputs)} arguments.")
    if tag in ("and", "or"):
        return Gate("and" if tag == "and" else "or", tuple(dict.fromkeys(inputs)))
    [(commonest, times)] = Counter(inputs).most_common(1)
    if times > 1:
        raise ModelError(owner, f"<{tag}> has '{commonest}' twice, which tools count differently.")
    if tag != "atleast":
        return Gate("not" if tag == "not" else "xor", inputs)
    return at_least(whole_number(element, "min", range(1, len(inputs) + 1), owner), inputs)

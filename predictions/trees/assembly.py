"""Join a model's gates or blocks, events and common causes into one tree."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from orbitrel.errors import did_you_mean, first_few
from orbitrel.predictions.context import Context, ModelError
from orbitrel.predictions.quantities import Quantity
from orbitrel.predictions.reliance import Node
from orbitrel.predictions.trees.common_causes import shares
from orbitrel.predictions.trees.events import Copy, EventReader
from orbitrel.predictions.trees.expressions import Expression, applied, at_means
from orbitrel.predictions.trees.inputs import CommonCause, Event, Junction
from orbitrel.predictions.trees.standby import MOST_UNITS, STEPS
from orbitrel.predictions.trees.structure import (
    MOST_EVENTS,
    MOST_INPUTS,
    Gate,
    Tree,
    at_least,
    require_at_most,
    roots_of,
    with_common_causes,
)

_MOST_LOST = 0.01  # The share of a probability that a split may drop unremarked.

Formula = Callable[[EventReader], Expression]
Standby = Sequence[Sequence[Copy]]  # Units in the order of their use, each a string of events.


@dataclass(frozen=True)
class Parts:
    """A model's tables, with the keys under which its kind has them."""

    top: str | None
    junctions: Mapping[str, Junction]
    junctions_key: str
    events: Mapping[str, Event]
    events_key: str
    common_causes: Mapping[str, CommonCause]


class Assembly:
    """`copies` are the declared events that the top rests on, standby units included.

    `outline` is their logic as written, and `causes` has the members of common causes. `fixed`
    has the probabilities that belong to no unit: conditions, switches and beta factors.
    """

    def __init__(self, parts: Parts, context: Context) -> None:
        self._parts = parts
        self._formulas: dict[str, Formula] = {}
        self.fixed: dict[str, Formula] = {}
        self.standbys: dict[str, Standby] = {}
        self._members = self._declared()
        self.copies = {
            copy: Copy(copy, f"{parts.events_key}.{name}", event)
            for name, event in parts.events.items()
            for copy in self._members[name]
        }
        self._formulas |= {
            n: partial(EventReader.probability, copy=c) for n, c in self.copies.items()
        }
        gates, inputs = {}, 0
        for name, junction in parts.junctions.items():
            gates[name] = self._gate(name, junction)
            require_at_most(
                inputs := inputs + len(gates[name].inputs), MOST_INPUTS, "inputs to gates"
            )
        whole = Tree.below(self._top(gates), gates)
        used = {*whole.gates, *whole.events}
        unused = []
        for name, members in self._members.items():
            left = [each for each in members if each not in used]
            unused += [name] if len(left) == len(members) else left
        if unused:
            context.warn(f"Not part of {whole.top}, and so left out: {first_few(unused)}.")
        self.causes = causes = self._common_causes()
        self.outline = {
            n: Node(gate.threshold or 1, gate.inputs) for n, gate in whole.gates.items()
        }
        self.copies = {name: copy for name, copy in self.copies.items() if name in used}
        standbys = [name for name in whole.gates if parts.junctions[name].cold_standby]
        gates |= {name: self._standby(name, whole, causes) for name in standbys}
        self.tree = Tree.below(whole.top, with_common_causes(gates, causes))

    def expressions(self, reader: EventReader) -> dict[str, Expression]:
        return {name: self._formulas[name](reader) for name in self.tree.events}

    def _declared(self) -> dict[str, tuple[str, ...]]:
        """What each name stands for as an input."""
        parts = self._parts
        for name, times in Counter([*parts.junctions, *parts.events, *parts.common_causes]).items():
            if times > 1:
                raise ModelError(name, "two tables have this name. Rename one.")
        require_at_most(sum(e.count for e in parts.events.values()), MOST_EVENTS, "basic events")
        members: dict[str, tuple[str, ...]] = {name: (name,) for name in parts.junctions}
        for name, event in parts.events.items():
            numbered = tuple(f"{name}[{number + 1}]" for number in range(event.count))
            members[name] = numbered if event.count > 1 else (name,)
        return members

    def _inputs(self, names: Sequence[str], key: str) -> tuple[str, ...]:
        inputs: list[str] = []
        for name in names:
            if name not in self._members and name not in self.copies:
                tables = f"[{self._parts.junctions_key}] or [{self._parts.events_key}]"
                hint = did_you_mean(name, self._members)
                raise ModelError(key, f"'{name}' is not in {tables}.{hint}")
            inputs += self._members.get(name, (name,))
        if repeated := [name for name, times in Counter(inputs).items() if times > 1]:
            raise ModelError(
                key,
                f"'{repeated[0]}' is named twice, and is one event. For two like components, "
                "name it once and give it count = 2.",
            )
        return tuple(inputs)

    def _gate(self, name: str, junction: Junction) -> Gate:
        place, form = f"{self._parts.junctions_key}.{name}", junction.form
        inputs = self._inputs(junction.names, key := f"{place}.{form}")
        wanted = {"not": 1, "inhibit": 1, "xor": 2}.get(form, len(inputs))
        if len(inputs) != wanted:
            raise ModelError(key, f"this takes {wanted}, not {len(inputs)} inputs, copies counted.")
        if form == "of":
            if junction.number > len(inputs):
                problem = f"{junction.number} is more than the number of inputs, {len(inputs)}."
                raise ModelError(f"{place}.{junction.counter}", problem)
            survivors = junction.counter == "needed"
            return at_least(
                len(inputs) + 1 - junction.number if survivors else junction.number, inputs
            )
        if quantity := junction.condition_probability:
            key, condition = f"{place}.condition_probability", f"{name}[condition]"
            self._formulas[condition] = partial(EventReader.quantity, quantity=quantity, key=key)
            self.fixed[condition] = self._formulas[condition]
            return Gate("and", (*inputs, condition))
        if junction.condition is not None:
            inputs = self._inputs([*junction.names, junction.condition], f"{place}.condition")
            if len(inputs) > 2:
                raise ModelError(f"{place}.condition", "this takes one event, not several copies.")
        if form in ("not", "xor"):
            return Gate("not" if form == "not" else "xor", inputs)
        return Gate("or" if form in ("or", "series") else "and", inputs)

    def _top(self, gates: Mapping[str, Gate]) -> str:
        top, roots = self._parts.top, roots_of(gates)
        if top is None and len(roots) > 1:
            raise ModelError("top", f"nothing reads {first_few(roots)}. Say which is the top.")
        if top is not None and top not in gates:
            hint = did_you_mean(top, gates)
            raise ModelError("top", f"'{top}' is not in [{self._parts.junctions_key}].{hint}")
        return top or roots[0]

    def _common_causes(self) -> dict[str, str]:
        """By member, its group, which is also the name of the event that fails them all."""
        causes: dict[str, str] = {}
        for name, group in self._parts.common_causes.items():
            members = self._inputs(group.members, key := f"common_causes.{name}.members")
            if len(members) < 2 or any(each not in self.copies for each in members):
                raise ModelError(key, f"name two or more of [{self._parts.events_key}].")
            if twice := [each for each in members if each in causes]:
                raise ModelError(key, f"'{twice[0]}' is already in {causes[twice[0]]}.")
            causes |= dict.fromkeys(members, name)
            copies = [self.copies[each] for each in members]
            self._formulas[name] = partial(_common_part, copies, group.beta_factor, name)
            for part, common in (("share", True), ("own", False)):
                self.fixed[f"{name}[{part}]"] = partial(
                    _share, copies, group.beta_factor, name, common
                )
            for copy in copies:
                self._formulas[copy.name] = partial(_part, copy, group.beta_factor, name, False)
        return causes

    def _standby(self, name: str, whole: Tree, causes: Mapping[str, str]) -> Gate:
        place, units = f"{self._parts.junctions_key}.{name}", []
        key = f"{place}.cold_standby"
        if not 2 <= len(whole.gates[name].inputs) <= MOST_UNITS:
            raise ModelError(key, f"give from 2 to {MOST_UNITS} units, copies counted.")
        for unit in whole.gates[name].inputs:
            string = [unit]
            for each in string:
                if whole.uses[each] > 1 or each in causes:
                    raise ModelError(
                        key,
                        f"'{each}' is also in another branch or a common cause, which cold standby "
                        "cannot model. Put what is shared in series with the standby group.",
                    )
                gate, copy = whole.gates.get(each), self.copies.get(each)
                if gate and gate.logic == "or":
                    string += gate.inputs
                elif not (copy and copy.event.basis):
                    raise ModelError(
                        key,
                        f"'{each}' has no constant rate, so its life as a spare is unknown. "
                        "Give it a rate, or treat the spare as running, as AFRPL-TR-76-99 does.",
                    )
            units.append([self.copies[each] for each in string if each in self.copies])
        if (
            len({copy.event.over for unit in units for copy in unit if copy.event.basis == "hours"})
            > 1
        ):
            raise ModelError(
                key, "the units share one running time: give all the same over, or none."
            )
        switch = self._parts.junctions[name].switch_failure_probability
        self.standbys[name] = units
        if switch:
            key = f"{place}.switch_failure_probability"
            self.fixed[f"{name}[switch]"] = partial(EventReader.quantity, quantity=switch, key=key)
        self._formulas[f"{name}[standby]"] = partial(_standby_failure, units, switch, place)
        return Gate("or", (f"{name}[standby]",))


def _part(
    copy: Copy, factor: Quantity, group: str, common: bool, reader: EventReader
) -> Expression:
    """The beta factor splits a rate if there is one, and otherwise the probability."""
    beta, own = shares(reader, factor, group, copy)
    share = beta if common else own
    if running := reader.rate_and_use(copy):
        return applied("exponential", applied("mul", share, running[0]), running[1])
    whole = reader.probability(copy)
    # The two parts are independent events, so together they fall short by their product.
    if common and (mean := at_means(beta)) * (1 - mean) * at_means(whole) > _MOST_LOST:
        reader.context.warn(
            f"common_causes.{group}: splitting so large a probability understates each member's by "
            f"over {_MOST_LOST:.0%}, which flatters the system. A rate is split without loss."
        )
    return applied("mul", share, whole)


def _common_part(
    copies: Sequence[Copy], factor: Quantity, group: str, reader: EventReader
) -> Expression:
    parts = {_part(copy, factor, group, True, reader) for copy in copies}
    if len(parts) > 1:
        raise ModelError(
            f"common_causes.{group}.members",
            "the beta-factor model needs like members: the same data and, if uncertain, one lot.",
        )
    return parts.pop()


def _share(
    copies: Sequence[Copy], factor: Quantity, group: str, common: bool, reader: EventReader
) -> Expression:
    _common_part(copies, factor, group, reader)  # It refuses unlike members.
    return shares(reader, factor, group, copies[0])[not common]


def _standby_failure(
    units: Sequence[Sequence[Copy]], switch: Quantity | None, place: str, reader: EventReader
) -> Expression:
    ages = any(reader.life(copy).ages for unit in units for copy in unit)
    hazards = [
        applied("add", *at_step)
        for unit in units
        for at_step in zip(*(reader.hazards(c, STEPS if ages else 1) for c in unit), strict=True)
    ]
    switching = reader.quantity(switch, f"{place}.switch_failure_probability") if switch else 0.0
    return applied("ageing_standby" if ages else "standby", switching, *hazards)

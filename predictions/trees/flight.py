"""A tree or diagram, taken from a state of its units."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.errors import first_few
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.flight.system import Slot, State, System
from orbitrel.predictions.model import LEAST_SAMPLES
from orbitrel.predictions.trees.assembly import Assembly, Standby
from orbitrel.predictions.trees.building import build
from orbitrel.predictions.trees.diagram import top_chances
from orbitrel.predictions.trees.events import Copy, EventReader
from orbitrel.predictions.trees.expressions import Expression, evaluated
from orbitrel.predictions.trees.standby import STEPS, ageing_standby_failure, standby_failure

Gained = Callable[..., Floats]


class TreeSystem(System):
    def __init__(self, assembly: Assembly, reader: EventReader) -> None:
        if negations := assembly.tree.negations:
            raise ModelError(
                first_few(negations),
                "with negation, a failure can mend the system, so it has no life to predict.",
            )
        self._assembly, self._reader, self._ageing = assembly, reader, set[str]()
        # With a fleet's few draws, more steps would add time and no accuracy.
        self._steps = STEPS // (4 if reader.context.samples <= LEAST_SAMPLES else 2)
        parents = defaultdict(list)
        for name, node in assembly.outline.items():
            for each in node.inputs:
                parents[each].append(name)
        cold = {c.name for group in assembly.standbys.values() for u in group[1:] for c in u}
        self._slots = {
            name: self._slot(copy, (*parents[name], assembly.causes.get(name)), name in cold)
            for name, copy in assembly.copies.items()
        }
        self.slots = list(self._slots.values())
        self._diagrams, self._members = build(assembly.tree), defaultdict[str, list[Slot]](list)
        for name, cause in assembly.causes.items():
            self._members[cause] += [self._slots[name]] if name in self._slots else []
        self._fixed = {
            name: self._drawn(formula(reader)) for name, formula in assembly.fixed.items()
        }

    def _drawn(self, expression: Expression) -> Floats:
        context = self._reader.context
        draws = evaluated(
            expression, lambda each: context.draw(each.distribution, each.stream).draws
        )
        return draws.clip(0)

    def _hazard_at(self, copy: Copy, hours: float | None) -> Floats:
        chance = self._drawn(replace(self._reader, hours=hours).probability(copy))
        return np.asarray(-np.log1p(-chance.clip(max=1 - 1e-16)))

    def _slot(self, copy: Copy, place: object, is_cold: bool) -> Slot:
        event, reader, own = copy.event, self._reader, copy.key.partition(".")[2]
        named = event.component or (event.quantity and event.quantity.parameter)
        slot = partial(
            Slot,
            *(copy.name, copy.name if event.independent else copy.key, place, named or own),
            is_named=bool(named),
            is_cold=is_cold,
            is_done=event.done,
            unit_id=event.unit_id,
            where=(event.quantity and event.quantity.where) or {},
        )
        is_timed = reader.depends_on_time(event)
        if event.basis:
            life, (_, use) = reader.life(copy), replace(reader, hours=1.0).amount(copy)
            self._ageing |= {copy.name} if life.ages else set()
            law = life.law.read if life.law else None
            if is_timed:
                return slot(life.hazard, event.basis, pace=use, law=law)
            return slot(life.hazard, event.basis, ahead=use, law=law)
        if is_timed:
            return slot(cache(partial(self._hazard_at, copy)))
        hazard = self._hazard_at(copy, reader.hours)
        return slot(lambda age: hazard * age, ahead=1.0)

    def _standby(self, name: str, group: Standby, state: State, gained: Gained) -> Floats:
        strings = [[self._slots[copy.name] for copy in unit] for unit in group]
        conditions = [{state.units[slot].condition for slot in string} for string in strings]
        left = [
            (("running" not in c), s)
            for s, c in zip(strings, conditions, strict=True)
            if "lost" not in c
        ]
        if not left:
            return np.ones(1)
        left.sort(key=lambda each: each[0])
        switch = self._fixed.get(f"{name}[switch]", np.zeros(1))
        ages = len(left) > 1 and any(slot.name in self._ageing for _, s in left for slot in s)
        parts = [(step + 1) / self._steps for step in range(self._steps)] if ages else [1.0]
        hazards = [
            reduce(np.add, (gained(slot, part) for slot in s)) for _, s in left for part in parts
        ]
        if len(left) == 1:
            chance = -np.expm1(-hazards[0])
        elif ages:
            chance = ageing_standby_failure(switch, *hazards, steps=self._steps)
        else:
            chance = standby_failure(switch, *hazards)
        # With nothing running, the first spare has yet to be switched in.
        is_idle = left[0][0] and all(state.units[s].condition == "standby" for s in left[0][1])
        return switch + (1 - switch) * chance if is_idle else chance

    def _split(self, slot: Slot, share: Floats, hazard: Floats) -> Floats:
        """The beta factor splits a life's hazard, and otherwise the probability."""
        return (
            -np.expm1(-share * hazard) if slot.basis else (share * -np.expm1(-hazard)).clip(max=1)
        )

    def _common(self, name: str, members: Sequence[Slot], state: State, gained: Gained) -> Floats:
        """At the hazard of the working member that has the highest."""
        working = [gained(slot) for slot in members if state.units[slot].condition != "lost"]
        if not working:
            return np.zeros(1)
        worst = np.max(np.broadcast_arrays(*working), axis=0)
        return self._split(members[0], self._fixed[f"{name}[share]"], worst)

    def failure(self, state: State, hours: float) -> Floats:
        assembly, gained, chances = self._assembly, state.gains(hours), dict[str, Floats]()
        for name in assembly.tree.events:
            if slot := self._slots.get(name):
                cause = assembly.causes.get(name)
                if cause and state.units[slot].condition != "lost":
                    chances[name] = self._split(slot, self._fixed[f"{cause}[own]"], gained(slot))
                else:
                    chances[name] = -np.expm1(-gained(slot))
            elif name in self._members:
                chances[name] = self._common(name, self._members[name], state, gained)
            elif group := assembly.standbys.get(gate := name.removesuffix("[standby]")):
                chances[name] = self._standby(gate, group, state, gained)
            else:
                chances[name] = self._fixed[name]
        return top_chances(self._diagrams, chances)[0]

"""A mission model, taken from a state of its units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.flight.system import Slot, State, System
from orbitrel.predictions.mission.curves import Curve
from orbitrel.predictions.mission.parts import Part
from orbitrel.predictions.mission.procedures import Procedure
from orbitrel.predictions.mission.rates import Rates
from orbitrel.predictions.mission.structure import redundant
from orbitrel.units import HOURS_PER_YEAR

_MOST_FOLLOWED = 400  # Units of one part.

Gained = Callable[[Slot], Floats]


@dataclass(frozen=True)
class _Unit:
    slot: Slot | None
    sets: Sequence["_Set"]

    def hazard(self, gained: Gained) -> Floats:
        own = gained(self.slot) if self.slot else np.zeros(1)
        return sum((each.hazard(gained) for each in self.sets), own)


@dataclass(frozen=True)
class _Set:
    """Its units one by one or, with `alike`, one that stands for all of the part's."""

    part: Part
    units: Sequence[_Unit]
    alike: bool

    def hazard(self, gained: Gained) -> Floats:
        part, hazards = self.part, [unit.hazard(gained) for unit in self.units]
        if self.alike:
            return part.quantity * redundant(hazards[0], part.needed, part.units)
        if part.needed == part.units:
            return sum(hazards, np.zeros(1))
        # The chances of each number lost so far, short of too many.
        lost, failure = [np.ones(1), *[np.zeros(1)] * (part.units - part.needed)], np.zeros(1)
        for hazard in hazards:
            fails, works = -np.expm1(-hazard), np.exp(-hazard)
            failure = failure + lost[-1] * fails
            lost = [n * works + m * fails for n, m in zip(lost, [np.zeros(1), *lost], strict=False)]
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-failure.clip(max=1)))


class MissionSystem(System):
    """`rates` has each part's own, by its key."""

    def __init__(
        self, lists: Mapping[str, Sequence[Part]], rates: Mapping[str, Rates], procedure: Procedure
    ) -> None:
        self._rates, self._procedure = rates, procedure
        self.slots: list[Slot] = []
        sets = [s for key, parts in lists.items() for s in self._sets(parts, key, "", 1.0, 1, 1)]
        self._top = _Unit(None, sets)

    def _hazard(self, key: str, pace: float, age: float) -> Floats:
        return self._procedure(self._rates[key], age / pace / HOURS_PER_YEAR)

    def _slot(
        self, part: Part, key: str, name: str, place: object, duty: float, copies: int
    ) -> Slot | None:
        if not (part.rate or part.reliability or part.wear_out or part.component):
            return None
        named = part.component or (part.rate and part.rate.parameter)
        laws = [each.life.law.read for each in self._rates[key].ageing if each.life.law]
        slot = Slot(
            *(name, key, place, named or part.name, partial(self._hazard, key, duty or 1.0)),
            basis="hours" if duty else None,
            pace=duty or 1.0,
            is_named=bool(named),
            unit_id=part.unit_id,
            where=(part.rate and part.rate.where) or {},
            copies=copies,
            law=laws[0] if laws else None,
        )
        self.slots.append(slot)
        return slot

    def _sets(
        self, parts: Sequence[Part], prefix: str, path: str, duty: float, followed: int, copies: int
    ) -> list[_Set]:
        """`followed` units above are taken one by one, and each stands for `copies`."""
        sets = []
        for place, part in enumerate(parts):
            key, count, own = (
                f"{prefix}.{place}",
                part.units * part.quantity,
                duty * part.duty_cycle,
            )
            alike = copies > 1 or followed * count > _MOST_FOLLOWED
            each = (followed, copies * count) if alike else (followed * count, 1)
            for group in range(1 if alike else part.quantity):
                units = []
                for number in range(1 if alike else part.units):
                    mark = f"[{group * part.units + number + 1}]" * (count > 1 and not alike)
                    name = f"{path}{part.name}{mark}"
                    within = path, key, group * (part.needed < part.units)
                    slot = self._slot(part, key, name, within, own, each[1])
                    units.append(
                        _Unit(
                            slot, self._sets(part.parts, f"{key}.parts", f"{name} / ", own, *each)
                        )
                    )
                sets.append(_Set(part, units, alike))
        return sets

    def failure(self, state: State, hours: float) -> Floats:
        return -np.expm1(-self._top.hazard(state.gains(hours)))


class WholeSystem(System):
    """A Weibull of the whole spacecraft, which knows its age and nothing of its units."""

    def __init__(self, curve: Curve) -> None:
        name = "spacecraft"
        self.slots = [
            Slot(
                name, "weibull", name, name, lambda age: curve.hazard(age / HOURS_PER_YEAR), "hours"
            )
        ]

    def failure(self, state: State, hours: float) -> Floats:
        return -np.expm1(-state.gains(hours)(self.slots[0]))

"""A model as places for units, so that it can be taken from any state of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.laws import ReadLaw

_LEAST = 1e-100
_GONE = np.array([np.inf])


@dataclass(frozen=True, eq=False)
class Slot:
    """A unit's place. Those of one `key` are copies, and those of one `place` can be swapped.

    `hazard` gives draws of its cumulative hazard by its age in `basis`, which grows by `pace` an
    hour, or else by `ahead` in all. Without a basis, its age is the spacecraft's.
    """

    name: str
    key: str
    place: object
    component: str
    hazard: Callable[[float], Floats]
    basis: str | None = None
    pace: float = 1.0
    ahead: float | None = None
    is_named: bool = False  # Whether the model says that it is of this component.
    is_cold: bool = False  # Whether it is a spare in cold standby.
    is_done: bool = False  # Whether it does its work at the start, and so is past.
    unit_id: str | None = None
    where: Mapping[str, object] = field(default_factory=dict)
    copies: int = 1  # The units that it stands for.
    law: ReadLaw | None = None


@dataclass(frozen=True)
class Unit:
    """`condition` is running, standby, lost, or past for a unit that can no longer fail."""

    condition: str
    age: float = 0.0
    unit_id: str | None = None
    is_recorded: bool = False
    pace: float | None = None  # From the records, where the model gives only a number of cycles.


@dataclass(frozen=True, eq=False)
class State:
    """Each slot's unit when the spacecraft is `now` hours old."""

    now: float
    units: Mapping[Slot, Unit]
    _so_far: dict[tuple[str, float], Floats] = field(default_factory=dict)

    def with_unit(self, slot: Slot, unit: Unit) -> "State":
        return State(self.now, {**self.units, slot: unit}, self._so_far)

    def age_after(self, slot: Slot, hours: float, part: float = 1.0) -> float:
        """`part` is of the use that the unit would see in that time."""
        unit = self.units[slot]
        if unit.pace is None and slot.ahead is not None:
            return unit.age + part * slot.ahead
        return unit.age + part * hours * (slot.pace if unit.pace is None else unit.pace)

    def gains(self, hours: float) -> Callable[..., Floats]:
        """The hazard that a slot's unit meets in so many more hours, or in a part of them."""
        known: dict[tuple[str, float, float], Floats] = {}

        def gained(slot: Slot, part: float = 1.0) -> Floats:
            unit = self.units[slot]
            if unit.condition in ("lost", "past"):
                return _GONE if unit.condition == "lost" else np.zeros(1)
            if (key := (slot.key, unit.age, self.age_after(slot, hours, part))) not in known:
                if key[:2] not in self._so_far:
                    self._so_far[key[:2]] = slot.hazard(unit.age)
                later = slot.hazard(key[2])
                # The least part of it keeps a curve that is long since dead from gaining nothing.
                known[key] = np.maximum(later - self._so_far[key[:2]], later * _LEAST)
            return known[key]

        return gained


class System(ABC):
    slots: Sequence[Slot]
    # Warns of what does not hold up to an age, apart from life laws.
    warn_of_reach: Callable[[float], None] | None = None

    @abstractmethod
    def failure(self, state: State, hours: float) -> Floats:
        """Draws of the chance that it fails within so many more hours."""

    def as_new(self, now: float = 0.0) -> State:
        """With everything working at that age, and spares unused."""
        return State(now, {slot: assumed(slot, now) for slot in self.slots})


def assumed(slot: Slot, now: float) -> Unit:
    if slot.is_done and now:
        return Unit("past")
    if slot.is_cold:
        return Unit("standby")
    return Unit("running", slot.pace * now if slot.ahead is None else 0.0)

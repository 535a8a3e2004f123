"""Fly the fleet: units fail, spares take over, and a spacecraft fails when too few are left."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from orbitrel.service.demo.programme import Equipment, Programme
from orbitrel.units import DAYS_PER_YEAR, HOURS_PER_DAY, HOURS_PER_YEAR


@dataclass(frozen=True)
class Unit:
    """`start` and `end` are the hours since launch at which it is switched on, and would fail."""

    equipment: Equipment
    unit_id: str
    start: float
    end: float

    def hazard_rate(self, hours: float) -> float:
        """Failures an hour, at this age of its spacecraft."""
        if not self.start < hours < self.end:
            return 0.0
        age = hours - self.start
        return self.equipment.shape * self.equipment.cumulative_hazard(age) / age


@dataclass(frozen=True)
class Spacecraft:
    """`hours` is its age at its end, or at the cut-off."""

    spacecraft_id: str
    mission: str
    orbit: str
    launch: date
    units: Sequence[Unit]
    hours: float
    end_reason: str

    @property
    def years(self) -> float:
        return self.hours / HOURS_PER_YEAR

    @property
    def lost(self) -> list[Unit]:
        return [unit for unit in self.units if unit.end <= self.hours]

    def day(self, hours: float) -> date:
        return self.launch + timedelta(round(hours / HOURS_PER_DAY))


def _units(equipment: Equipment, rng: np.random.RandomState) -> list[Unit]:
    """In order of failure. Each cold spare starts at the next loss."""
    units: list[Unit] = []
    for place, unit_id in enumerate(equipment.units):
        start = units[place - equipment.running].end if place >= equipment.running else 0.0
        life = equipment.scale * rng.weibull(equipment.shape) / equipment.duty_cycle
        units.append(Unit(equipment, unit_id, start, start + life))
        units.sort(key=lambda unit: unit.end)
    return units


def fly(
    programme: Programme, carried: Sequence[Equipment], rng: np.random.RandomState
) -> Iterator[Spacecraft]:
    first = programme["first_launch"]
    for mission, details in programme["missions"].items():
        for number in range(1, details["flights"] + 1):
            launch = first + timedelta(rng.randint((programme["last_launch"] - first).days))
            sets = [_units(equipment, rng) for equipment in carried]
            retirement = rng.uniform(*programme["retirement_years"]) * DAYS_PER_YEAR
            ends = {
                "failed": min(units[-units[0].equipment.needed].end for units in sets),
                "retired": math.floor(retirement) * HOURS_PER_DAY,
                "operating": (programme["as_of"] - launch).days * HOURS_PER_DAY,
            }
            reason = min(ends, key=ends.__getitem__)
            name, orbit = f"SIM-{mission[:3].upper()}-{number:03}", rng.choice(details["orbits"])
            fitted = [unit for units in sets for unit in units]
            yield Spacecraft(name, mission, str(orbit), launch, fitted, ends[reason], reason)


def spacecraft_table(fleet: Sequence[Spacecraft]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "spacecraft_id": each.spacecraft_id,
            "launch_date": each.launch,
            "program": f"Simulated {each.mission}",
            "mission_type": each.mission,
            "orbit": each.orbit,
            "end_date": None if each.end_reason == "operating" else each.day(each.hours),
            "end_reason": each.end_reason,
        }
        for each in fleet
    )


def installations_table(fleet: Sequence[Spacecraft], carried: Sequence[Equipment]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "spacecraft_id": spacecraft.spacecraft_id,
            "component": equipment.component,
            "unit_id": unit_id,
            "quantity": 1,
            "standby": int(place >= equipment.running),
            "duty_cycle": equipment.duty_cycle,
            "subsystem": equipment.subsystem,
        }
        for spacecraft in fleet
        for equipment in carried
        for place, unit_id in enumerate(equipment.units)
    )

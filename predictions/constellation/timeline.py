"""A constellation's clock, which reads 0 at the cut-off."""

from dataclasses import dataclass
from datetime import date

from orbitrel.predictions.context import ModelError
from orbitrel.predictions.moments import Clock, Day
from orbitrel.units import HOURS_PER_DAY, HOURS_PER_YEAR

NEEDS_START = "a date needs the day that times count from. Add it, as start = 2030-01-01."

_LONGEST = 1000 * HOURS_PER_YEAR


@dataclass(frozen=True)
class Undated(Clock):
    """For a constellation whose time 0 is no particular day."""

    cutoff: date = date.min
    now: float = 0.0

    def hours(self, time: float) -> float:
        if isinstance(time, Day):
            raise ModelError("times", NEEDS_START)
        return float(time)

    def day(self, hours: float) -> str | None:
        return None


def hours_ahead(clock: Clock, time: float, key: str) -> float:
    if (hours := float(clock.hours(time))) < 0:
        raise ModelError(
            key,
            f"{clock.day(hours)} is before {clock.cutoff}, from which times count. Give a later "
            "date. A spacecraft that is already in orbit belongs in the records, for [fleet].",
        )
    if hours > _LONGEST:
        raise ModelError(key, "give a time within 1,000 years.")
    return hours


def in_words(clock: Clock, hours: float) -> str:
    days, years = int(hours / HOURS_PER_DAY + 1e-6), hours / HOURS_PER_YEAR
    return clock.day(hours) or f"day {days} ({years:.2f} years)"

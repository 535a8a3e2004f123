"""Times that a model gives as a date, or as so long after the cut-off."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import PlainValidator

from orbitrel.predictions.quantities import hours_of

_DAY = re.compile(r"\s*\d{4}-\d{1,2}-\d{1,2}\s*")


class Day(float):
    """A date's ordinal. Like `Ahead`, it means nothing until a clock has read it."""


class Ahead(float):
    """Hours after the cut-off."""


def time_of(given: object) -> float:
    """Such as "5 years", "+5 years" or 2031-06-30."""
    if isinstance(given, str) and _DAY.fullmatch(given):
        try:
            given = date(*map(int, given.split("-")))
        except ValueError:
            raise ValueError(f"{given!r} is not a date; write it as 2031-06-30") from None
    if isinstance(given, date) and not isinstance(given, datetime):
        return Day(given.toordinal())
    if isinstance(given, str) and given.lstrip().startswith("+"):
        return Ahead(hours_of(given.lstrip()[1:]))
    return hours_of(given)


Time = Annotated[float, PlainValidator(time_of)]


def needs_clock(time: float | None) -> bool:
    return isinstance(time, Day | Ahead)


@dataclass(frozen=True)
class Clock:
    """A model's time is `now`, in hours, on the day `cutoff`."""

    cutoff: date
    now: float

    def hours(self, time: float) -> float:
        if isinstance(time, Day):
            return round(self.now + 24 * (time - self.cutoff.toordinal()), 9)
        return round(self.now + time, 9) if isinstance(time, Ahead) else time

    def day(self, hours: float) -> str | None:
        """The last day that has begun by then, if the calendar reaches it."""
        try:
            return str(self.cutoff + timedelta(math.floor((hours - self.now) / 24 + 1e-6)))
        except OverflowError:
            return None

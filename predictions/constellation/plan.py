"""The fewest launches, each as late as it can be, that hold an availability throughout.

Once it has arrived, a later batch is younger than an earlier one, and so at least as likely to
work. Launching only when the target is about to be missed therefore puts the k-th launch no earlier
than any other plan that holds can, and so needs no more launches.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbitrel.predictions.constellation.cohorts import (
    JUST_BEFORE,
    SAME,
    Cohort,
    batches_at,
    require_room,
)
from orbitrel.predictions.constellation.counts import count_of
from orbitrel.predictions.context import ModelError
from orbitrel.units import HOURS_PER_DAY

MOST_LAUNCHES = 1000  # For one plane.
_USELESS = 1e-9  # The chance that a new spacecraft serves.


@dataclass(frozen=True)
class Target:
    """Times are hours from the cut-off."""

    availability: float
    confidence: float | None
    since: float
    until: float
    lead_time: float

    @property
    def first_day(self) -> int:
        return math.ceil((self.lead_time - SAME) / HOURS_PER_DAY)


@dataclass(frozen=True)
class Schedule:
    """`missed` is when the target is first missed whatever is launched, to the day.

    The launches then hold it from the first arrival that the lead time allows, unless they are
    `useless`.
    """

    launches: Sequence[Cohort]
    missed: float | None = None
    useless: bool = False


def _last_true(holds: Callable[[int], bool], low: int, high: int, guess: int) -> int:
    """From `low`, which is not tried, to `high`. Steps double away from the guess, then halve."""
    high, step = high + 1, 1
    guess = min(max(guess, low + 1), high - 1)
    while high - low > 1:
        if not low < guess < high:
            guess, step = (low + high) // 2, 0
        if holds(guess):
            low, guess = guess, guess + step
        else:
            high, guess = guess, guess - step
        step *= 2
    return low


class _Planner:
    def __init__(self, given: Sequence[Cohort], batch: Cohort, needed: int, target: Target) -> None:
        self._given, self._batch, self._needed, self._target = given, batch, needed, target
        self._launches: list[Cohort] = []

    def _arrival(self, day: int) -> float:
        return day * HOURS_PER_DAY + self._batch.arrives

    def _day(self, time: float) -> int:
        """The last one on which a launch arrives by then."""
        return math.floor((time + SAME - self._batch.arrives) / HOURS_PER_DAY)

    def _holds_until(self, start: float, end: float, day: int) -> bool:
        """Whether it holds from `start` until that day's launch would arrive, or else to `end`."""
        time, target = min(max(self._arrival(day) - JUST_BEFORE, start), end), self._target
        batches = batches_at([*self._given, *self._launches], time)[self._batch.plane]
        draws = count_of(batches).at_least(self._needed)
        if target.confidence is None:
            return bool(draws.mean() >= target.availability - 1e-12)
        bound = np.quantile(draws, 1 - target.confidence, method="hazen")
        return bool(bound >= target.availability - 1e-12)

    def _is_useless(self) -> bool:
        batch = self._batch
        [failure] = batch.life.failures([batch.state], [batch.arrives])
        lost = 0.0 if batch.launch_failure is None else batch.launch_failure
        return bool(((1 - failure) * (1 - lost)).mean() < _USELESS)

    def _launch(self, day: int) -> None:
        if len(self._launches) == MOST_LAUNCHES:
            raise ModelError(
                "plan",
                f"no plan of up to {MOST_LAUNCHES:,} launches holds this. Raise count, lower "
                "availability, or bring until nearer.",
            )
        self._launches.append(self._batch.delayed(day * HOURS_PER_DAY))
        require_room([*self._given, *self._launches])

    def schedule(self) -> Schedule:
        """Between the arrivals that are given, the availability can only fall."""
        target, missed = self._target, None
        start, first = target.since, self._arrival(target.first_day)
        arrivals = {
            c.arrives for c in self._given if start + SAME < c.arrives <= target.until + SAME
        }
        for end in [*sorted(time - JUST_BEFORE for time in arrivals), target.until]:
            last = guess = self._day(end + JUST_BEFORE) + 1
            while start <= end + SAME:
                today = self._day(start)
                day = _last_true(partial(self._holds_until, start, end), today, last, guess)
                if day == last:
                    break
                start = max(start, self._arrival(day))
                if self._is_useless():
                    return Schedule([], start, useless=True)
                if day < target.first_day:
                    missed, start = start, first
                    continue
                self._launch(day)
                guess = day + (day - today)
            start = max(start, min(end + JUST_BEFORE, target.until))
        return Schedule(self._launches, missed)


def schedule(given: Sequence[Cohort], batch: Cohort, needed: int, target: Target) -> Schedule:
    """For the plane of `batch`, which is a launch at time 0. Launches fall on whole days."""
    own = [each for each in given if each.plane == batch.plane]
    return _Planner(own, batch, needed, target).schedule()

"""Spacecraft that share a history, and how many of them work at a time."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.constellation.counts import Batch, Count, count_of, jointly
from orbitrel.predictions.constellation.lives import Lifetime
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.results import Result

# In hours. "12 months" and "1 year" are the same moment, whatever the rounding.
SAME = 1e-7
JUST_BEFORE = 1e-5

_MOST_HELD = 50_000_000  # Spacecraft times draws.


@dataclass(frozen=True, eq=False)
class Cohort:
    """It is in `state` at the time `known`, and counts from `arrives` until just before `retires`.

    Times are hours from the cut-off.
    """

    size: int
    plane: str | None
    life: Lifetime
    state: Hashable
    known: float = 0.0
    arrives: float = 0.0
    retires: float = math.inf
    launch_failure: Floats | None = None

    def counts_at(self, time: float) -> bool:
        return self.arrives <= time + SAME < self.retires

    def delayed(self, hours: float) -> "Cohort":
        known, arrives, retires = self.known + hours, self.arrives + hours, self.retires + hours
        return replace(self, known=known, arrives=arrives, retires=retires)


def by_life(cohorts: Sequence[Cohort]) -> dict[Lifetime, list[Cohort]]:
    found = defaultdict(list)
    for cohort in cohorts:
        found[cohort.life].append(cohort)
    return found


def draws_of(cohorts: Sequence[Cohort]) -> int:
    """1 if nothing is uncertain."""
    lives = (life.failures([own[0].state], [1.0])[0] for life, own in by_life(cohorts).items())
    launches = (each.launch_failure for each in cohorts if each.launch_failure is not None)
    return max(map(len, (*lives, *launches)), default=1)


def require_room(cohorts: Sequence[Cohort]) -> None:
    total, draws = sum(each.size for each in cohorts), draws_of(cohorts)
    if total * draws > _MOST_HELD:
        raise ModelError(
            "samples",
            f"{total:,} spacecraft with {draws:,} draws are too many: their product can be at most "
            f"{_MOST_HELD:,}. Lower samples.",
        )


def batches_at(cohorts: Sequence[Cohort], time: float) -> dict[str | None, list[Batch]]:
    """By plane."""
    found = defaultdict(list)
    for life, own in by_life([each for each in cohorts if each.counts_at(time)]).items():
        hours = [max(time - each.known, 0.0) for each in own]
        failures = life.failures([each.state for each in own], hours)
        for cohort, failure in zip(own, failures, strict=True):
            found[cohort.plane].append(Batch(cohort.size, failure, cohort.launch_failure))
    return found


@dataclass(frozen=True)
class Need:
    in_all: int
    by_plane: Mapping[str, int]

    @property
    def total(self) -> int:
        return max(self.in_all, sum(self.by_plane.values()))


@dataclass(frozen=True)
class Census:
    """The whole constellation, or one plane, at one time. `spares` is a mean."""

    availability: Result
    working: Result
    spares: float
    worst_share: float  # One draw's share of the chance of having too few.
    planes: Mapping[str, "Census"]


def _census(
    count: Count,
    available: Floats,
    spares: float,
    planes: Mapping[str, Census],
    time: float,
    confidence: float,
) -> Census:
    chances = count.predictive()
    below = chances.cumsum()

    def quantile(probability: float) -> float:
        return float(min(int(np.searchsorted(below, probability - 1e-12)), len(below) - 1))

    mean, tail = float(chances @ np.arange(len(chances))), (1 - confidence) / 2
    bounds = quantile(tail), quantile(1 - tail)
    working = Result("working", mean, "predictive interval", time, "spacecraft", *bounds, quantile)
    method = "exact" if len(available) == 1 else "exact for each draw"
    availability = Result.of_draws("availability", available, confidence, method, hours=time)
    short = 1 - available
    share = float(short.max() / short.sum()) if len(short) > 1 and short.any() else 0.0
    return Census(availability, working, spares, share, planes)


def census(
    cohorts: Sequence[Cohort], need: Need, time: float, confidence: float, *, in_full: bool = True
) -> Census:
    """Unless `in_full`, it leaves out the spares and the single planes."""
    batches = batches_at(cohorts, time)
    whole = count_of([batch for own in batches.values() for batch in own])
    if not need.by_plane:
        spares = whole.mean_above(need.in_all) if in_full else math.nan
        return _census(whole, whole.at_least(need.in_all), spares, {}, time, confidence)
    counts, planes, available = [], {}, np.ones(1)
    for name, needed in need.by_plane.items():
        counts.append(count := count_of(batches[name]))
        available = available * (own := count.at_least(needed))
        if in_full:
            planes[name] = _census(count, own, count.mean_above(needed), {}, time, confidence)
    if need.in_all:
        available = jointly(counts, list(need.by_plane.values()), need.in_all)
    spares = sum(plane.spares for plane in planes.values()) if in_full else math.nan
    return _census(whole, available, spares, planes, time, confidence)

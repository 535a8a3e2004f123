"""The calendar windows that are open at a cut-off, and the verdict on one series over them.

A window's statistic is a Bayes factor for a rate that is RATIOS times the predicted one. While
the prediction is right it is a martingale of mean 1, so the chance that it ever reaches h is at
most 1 / h (Ville's inequality), however often it is looked at.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import betainc

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.units import HOURS_PER_DAY, HOURS_PER_YEAR

FEWEST_EVENTS = 3
WINDOWS_A_YEAR = 2
RATIOS = np.array([2.0, 3.0, 5.0, 10.0, 30.0, 100.0])
_LOG_CHANCES = np.log([0.25, 0.35, 0.2, 0.1, 0.06, 0.04])
_JULY_YEARS = 2  # After that, the January window before it says nearly the same.
_FEWEST_DAYS = 28  # The cut-off's own day has events but no exposure, which must not matter.
_PROMISING = math.log(5)
_CLEARLY = math.log(20)
# A group is known to differ at these p-values. Calling it worse can only withhold an alarm.
_WORSE, _BETTER = 0.05, 0.001


def hours_of(day: date) -> float:
    """Calendar times are hours since 1970."""
    return float((day - date(1970, 1, 1)).days * HOURS_PER_DAY)


@dataclass(frozen=True, eq=False)
class Windows:
    """Half-years begin on `days`, or at `edges`. Each window runs from one of `starts` to `end`."""

    days: tuple[date, ...]
    edges: Floats
    starts: tuple[int, ...]
    end: float

    @classmethod
    def at(cls, cutoff: date, years: int) -> "Windows":
        now, end = 2 * cutoff.year + (cutoff.month > 6), hours_of(cutoff)
        halves = range(now - 2 * years + 1, now + 1)
        days = tuple(date(half // 2, 1 + 6 * (half % 2), 1) for half in halves)
        starts = tuple(
            place
            for place, half in enumerate(halves)
            if (half % 2 == 0 or now - half < 2 * _JULY_YEARS)
            and (cutoff - days[place]).days >= _FEWEST_DAYS
        )
        edges = np.array([hours_of(day) for day in days[starts[0] :]])
        return cls(days[starts[0] :], edges, tuple(place - starts[0] for place in starts), end)

    def totals(self, times: Floats, weights: Floats | None = None) -> Floats:
        """By half-year. Earlier times are left out."""
        places = np.searchsorted(self.edges, times, side="right")
        return np.bincount(places, weights, len(self.edges) + 1)[1:].astype(float)


@dataclass(frozen=True, eq=False)
class Comparison:
    """One window of one series. `predicted` is by half-year, from the window's start.

    `quantiles` gives those of the number of events expected, for any probabilities.
    """

    start: int
    log_factor: float
    predicted: Floats
    quantiles: Callable[[Floats], Floats]
    predicted_by: str


@dataclass(frozen=True, eq=False)
class Verdict:
    """`observed` counts events, and `records` the units or reports that make them up."""

    comparison: Comparison
    observed: int
    records: int
    spacecraft: int
    is_alarm: bool
    has_cleared: bool


def threshold(series: int, false_alarm_years: float) -> float:
    """Each of the windows that open in those years has an equal share of one false alarm."""
    return series * WINDOWS_A_YEAR * false_alarm_years


def mixed(log_ratios: Floats) -> float:
    """The log Bayes factor, from the log likelihood ratio at each of the first RATIOS."""
    chances = _LOG_CHANCES[: len(log_ratios)]
    return float(np.logaddexp.reduce(log_ratios + chances) - np.logaddexp.reduce(chances))


def is_worse(own: float, others: float, share: float) -> bool:
    """Whether a group with this share of the expected events had plainly more than that."""
    return own > 0 and bool(betainc(own, others + 1, min(share, 1.0)) < _WORSE)


def differs(own: float, others: float, share: float) -> bool:
    is_better = others > 0 and betainc(others, own + 1, max(1 - share, 0.0)) < _BETTER
    return bool(is_better) or is_worse(own, others, share)


def _is_promising(seen: Floats, predicted: Floats, place: int) -> bool:
    """By a generous likelihood ratio, which takes the lower of two predictions as certain."""
    level = min(1.0, (seen[:place].sum() + 0.5) / (predicted[:place].sum() + 0.5))
    count, expected = seen[place:].sum(), level * predicted[place:].sum()
    return mixed(count * np.log(RATIOS) - (RATIOS - 1) * expected) > _PROMISING


def _has_cleared(windows: Windows, seen: Floats, found: Comparison) -> bool:
    """Whether a year or more up to the cut-off is plainly back at the prediction, or two empty."""
    seen, predicted = seen[found.start :], found.predicted
    for place in range(1, len(seen)):
        years = (windows.end - windows.edges[found.start + place]) / HOURS_PER_YEAR
        count, expected = seen[place:].sum(), predicted[place:].sum()
        ratio = max(seen[:place].sum() / max(predicted[:place].sum(), 1e-9), RATIOS[0])
        is_back = count * math.log(2) < expected  # Likelier than twice the prediction.
        is_plain = (ratio - 1) * expected - count * math.log(ratio) > _CLEARLY
        if (years > 0.99 and is_back and is_plain) or (years > 1.99 and not count):
            return True
    return False


def judge(
    windows: Windows,
    seen: Floats,
    is_exposed: Mask,
    compare: Callable[[int], Comparison | None],
    limit: float,
    is_better_informed: Callable[[int, int], bool] = lambda first, later: False,
) -> tuple[Comparison, bool, bool] | None:
    """The window with the most evidence of an excess, whether it alarms, and whether it cleared.

    `seen`, the events, and `is_exposed` are by half-year. `compare` is costly, so the longest
    window's prediction picks the others that are worth it.
    """
    found: list[Comparison] = []
    for start, following in zip(windows.starts, (*windows.starts[1:], len(seen)), strict=True):
        if seen[start:].sum() < FEWEST_EVENTS - 1e-6:
            break
        # The next window holds the same exposure, and has more evidence before it.
        if not is_exposed[start:following].any():
            continue
        first = found[0].start if found else start
        is_wanted = (
            not found
            or is_better_informed(first, start)
            or _is_promising(seen[first:], found[0].predicted, start - first)
        )
        if is_wanted and (comparison := compare(start)):
            found.append(comparison)
    verdicts = []
    for each in found:
        is_high = each.log_factor >= math.log(limit)
        has_cleared = is_high and _has_cleared(windows, seen, each)
        verdicts.append((each, is_high and not has_cleared, has_cleared))
    return max(verdicts, key=lambda each: (each[1], each[0].log_factor), default=None)

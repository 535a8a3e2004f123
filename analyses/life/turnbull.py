"""Turnbull's estimator: the most likely survival curve of interval-censored lives."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.solver.likelihood import Codes
from orbitrel.analyses.solver.step_hazards import Runs, most_likely_steps, running_variance

# The order of the ends that share an age. An exact failure's interval opens just before it.
_JUST_BEFORE, _AT, _JUST_AFTER = range(3)


def _holding(start: Codes, stop: Codes, count: Floats, size: int) -> Floats:
    """For each place, the count of the ranges start <= place < stop. Whole units are summed apart
    from fractions, so that an empty place has exactly none."""

    def total(values: Floats) -> Floats:
        change = np.bincount(start, values, size + 1) - np.bincount(stop, values, size + 1)
        return np.cumsum(change, dtype=float)[:size]

    fraction, whole = np.modf(count)
    has_fraction = total(np.ceil(fraction)) > 0
    return total(whole) + np.where(has_fraction, total(fraction).clip(min=1e-12), 0)


def _intervals(lives: Lives) -> tuple[pd.DataFrame, Runs]:
    """The intervals in which the curve can fall, and the run of them that each failure spans.

    Each goes from an age at which a unit was last seen working to the next age at which one was
    found failed or, by Frydman's correction, entered. Its `survivors` were seen through all of it.
    """
    ages, rank = np.unique([lives.entry, lives.lower, lives.upper], return_inverse=True)
    entry, lower, upper = 3 * (lives.group * len(ages) + rank.reshape(3, -1))
    entry, upper, failed = entry + _AT, upper + _AT, lives.failed
    lower = lower + np.where(lives.lower == lives.upper, _JUST_BEFORE, _JUST_AFTER)
    ends = np.unique(np.concatenate([lower, upper[failed], entry[lives.entry < lives.lower]]))
    closes = ends % 3 == _AT
    [places] = np.nonzero(~closes[:-1] & closes[1:])
    left, right = ends[places], ends[places + 1]

    first, stop = np.searchsorted(left, lower), np.searchsorted(right, upper, "right")
    survivors = _holding(np.searchsorted(left, entry), first, lives.count, len(left))
    first, stop, count = first[failed], stop[failed], lives.count[failed]
    table = pd.DataFrame(
        {
            "group": right // 3 // len(ages),
            "interval_start": ages[left // 3 % len(ages)],
            "age": ages[right // 3 % len(ages)],
            "survivors": survivors,
        }
    )
    useful = _holding(first, stop, count, len(left)) > 0
    # The curve reaches 0 in the first interval that no unit is seen to survive.
    is_final = pd.Series(useful & (survivors == 0))
    useful &= (is_final.groupby(table["group"]).cumsum() == is_final).to_numpy()
    runs = Runs(len(left), first, stop - 1, count).part(useful)
    return table[useful].reset_index(drop=True), runs


def _expected_failures(runs: Runs, hazard: Floats) -> Floats:
    """Each failure is shared among its intervals in proportion to their probabilities."""
    is_final = np.isinf(hazard)
    finite = np.where(is_final, 0, hazard)
    before = np.exp(finite - runs.running(finite))
    chance = np.where(is_final[runs.last], 1, -np.expm1(-runs.within(finite)))
    shares = runs.covering(runs.count / chance / before[runs.first])
    return np.asarray(-np.expm1(-hazard) * before * shares)


def _drops(lives: Lives) -> pd.DataFrame:
    table, runs = _intervals(lives)
    survivors = table.pop("survivors").to_numpy()
    # A failure that spans the final interval is certain, whatever comes before it.
    is_finite = survivors > 0
    kept = is_finite[runs.last]
    spans, same = np.unique(runs.first[kept] * runs.size + runs.last[kept], return_inverse=True)
    count = np.bincount(same, runs.count[kept]).astype(float)
    uncertain = Runs(runs.size, spans // runs.size, spans % runs.size, count).part(is_finite)
    hazard, variance = np.full(runs.size, np.inf), np.zeros(runs.size)
    hazard[is_finite] = most_likely_steps(uncertain, survivors[is_finite])
    variance[is_finite] = running_variance(uncertain, hazard[is_finite])
    table = table.assign(
        hazard=hazard, variance=variance, failures=_expected_failures(runs, hazard)
    )
    is_unsolved = table.isna().any(axis="columns").groupby(table["group"]).transform("any")
    return table[(hazard > 0) & ~is_unsolved]


def turnbull_drops(lives: Lives) -> pd.DataFrame:
    """A row for each group and interval (interval_start, age] in which its curve falls.

    Survival falls by the factor exp(-hazard), and the variance of its logarithm gains `variance`.
    `failures` is the number expected there. A group that cannot be solved has no rows.
    """
    is_sound = (lives.entry <= lives.lower) & (lives.lower <= lives.upper) & (lives.count >= 0)
    # As in Kaplan-Meier, a unit counts only if it was at risk for some time.
    is_seen = (lives.age > lives.entry) & (lives.count > 0)
    lives = lives.where(is_seen & ~np.isin(lives.group, lives.group[~is_sound]))
    groups = np.unique(lives.group[lives.failed])
    if len(groups):
        try:
            # Threads would change the last digits.
            with np.errstate(all="ignore"), threadpool_limits(1):
                return _drops(lives)
        except (RuntimeError, np.linalg.LinAlgError):  # A singular matrix: find whose it is.
            if len(groups) > 1:
                early = lives.group < groups[len(groups) // 2]
                halves = [turnbull_drops(lives.where(rows)) for rows in (early, ~early)]
                return pd.concat(halves, ignore_index=True)
    names = ["group", "interval_start", "age", "hazard", "variance", "failures"]
    return pd.DataFrame(columns=names, dtype=float).astype({"group": np.intp})

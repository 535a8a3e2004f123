"""The most likely cumulative hazard that rises only in given steps.

With steps h >= 0, the log-likelihood is

    sum over failures of count * log(1 - exp(-(sum of h over its run))) - sum of survivors * h,

where a failure's run is the steps in which it may have happened. This is concave, with late entry
too, and blocks of steps that no run links are independent. All blocks are solved together, by
damped Newton steps on a support that grows and shrinks, so that zeros are exact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.inverse_diagonal import inverse_diagonal
from orbitrel.analyses.solver.likelihood import Codes, Mask

# On the gradient over the survivors. Rounding can keep very unequal counts from the first.
_TIGHT, _LOOSE = 1e-11, 1e-7
_TIGHT_ITERATIONS, _ITERATIONS, _HALVINGS = 40, 300, 12
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-11


@dataclass(frozen=True)
class Runs:
    """Each has `count` failures somewhere in the steps `first` to `last`, of `size` steps."""

    size: int
    first: Codes
    last: Codes
    count: Floats

    @cached_property
    def _opens_block(self) -> Mask:
        begun, ended = (np.bincount(end, None, self.size) for end in (self.first, self.last))
        return np.asarray(np.cumsum(begun - ended) == begun - ended)

    @cached_property
    def block(self) -> Codes:
        return np.cumsum(self._opens_block) - 1

    def running(self, by_step: Floats) -> Floats:
        """Begun anew in each block, so that none takes rounding errors from another."""
        return np.asarray(pd.Series(by_step).groupby(self.block, sort=False).cumsum(), float)

    def over_block(self, reduction: np.ufunc, by_step: Floats) -> Floats:
        """For each step, the sum or the maximum of its block."""
        starts = np.flatnonzero(self._opens_block)
        return np.asarray(reduction.reduceat(by_step, starts)[self.block])

    def within(self, by_step: Floats) -> Floats:
        """For each run, the sum over its steps."""
        running = self.running(by_step)
        return running[self.last] - running[self.first] + by_step[self.first]

    def covering(self, by_run: Floats) -> Floats:
        """For each step, the sum over the runs that hold it."""
        begun, ended = (np.bincount(end, by_run, self.size) for end in (self.first, self.last))
        return self.running(np.asarray(begun - ended, float)) + ended

    def part(self, steps: Mask) -> "Runs":
        """Those that hold any of these steps, on these steps alone."""
        passed: Codes = np.cumsum(steps)
        first, last = passed[self.first] - steps[self.first], passed[self.last] - 1
        kept = first <= last
        return Runs(int(steps.sum()), first[kept], last[kept], self.count[kept])


def _curvature(runs: Runs, hazard: Floats) -> Floats:
    odds = 1 / np.expm1(runs.within(hazard))
    return runs.count * odds * (1 + odds)


def _information(
    runs: Runs, free: Mask, curvature: Floats, ridge: Floats
) -> "sparse.csc_array[np.float64]":
    """On the running sums of the free steps in each block, where a run links only its two ends."""
    [steps] = np.nonzero(free)
    links = Runs(
        runs.size,
        np.append(runs.first, steps),
        np.append(runs.last, steps),
        np.append(curvature, ridge[steps]),
    ).part(free)
    block, before, last, weight = runs.block[steps], links.first - 1, links.last, links.count
    has_start = (before >= 0) & (block[before] == block[last])
    a, b, w = before[has_start], last[has_start], weight[has_start]
    places = np.concatenate([last, a, a, b]), np.concatenate([last, a, b, a])
    return sparse.csc_array((np.concatenate([weight, w, -w, -w]), places), (len(steps),) * 2)


def _solve(runs: Runs, free: Mask, curvature: Floats, ridge: Floats, gradient: Floats) -> Floats:
    """Newton's move of the free steps."""
    follows = np.diff(runs.block[free]) == 0
    slope = gradient[free]
    slope[:-1] -= slope[1:] * follows
    matrix = _information(runs, free, curvature, ridge)
    factors = splu(matrix, "MMD_AT_PLUS_A", 0, 1, 1, {"SymmetricMode": True})
    move = np.asarray(factors.solve(slope), float)
    move[1:] -= move[:-1] * follows
    return move


def _widened(runs: Runs, hazard: Floats, rise: Floats) -> Mask:
    """The support, and the step of steepest ascent in each of its gaps."""
    free = hazard > 0
    [wanted] = np.nonzero(~free & (rise > _TIGHT))
    gap = (np.cumsum(free) + runs.block)[wanted]
    order = np.lexsort((-rise[wanted], gap))
    free[wanted[order[np.diff(gap[order], prepend=-1) > 0]]] = True
    return free


def _move(runs: Runs, hazard: Floats, gradient: Floats, free: Mask, ridge: Floats) -> Floats:
    """Steps that would turn negative are put at zero, and their blocks are solved again."""
    curvature = _curvature(runs, hazard)
    move, unsettled = np.zeros(runs.size), free
    while unsettled.any():
        fixed = np.where(free, 0, -hazard)
        left = gradient - runs.covering(curvature * runs.within(fixed))
        move[unsettled] = _solve(runs, unsettled, curvature, ridge, left)
        negative = free & (hazard + move < 0)
        free = free & ~negative
        unsettled = free & (runs.over_block(np.add, negative.astype(float)) > 0)
    return np.where(free, move, -hazard)


def _length(runs: Runs, survivors: Floats, hazard: Floats, move: Floats) -> Floats:
    """How much of the move raises each block's likelihood. The gain is found as a difference of
    terms, since near the peak it is lost in the rounding of their sum."""
    held, change = runs.within(hazard), runs.within(move)
    length, odds = np.ones(runs.size), 1 / np.expm1(held)
    for _ in range(_HALVINGS):
        ratio = -np.expm1(-length[runs.first] * change) * odds
        # The likelihood of a failure that falls this far comes back only slowly.
        gains = np.where(ratio > -0.9, runs.count * np.log1p(ratio), -np.inf)
        gain = np.bincount(runs.first, gains, runs.size) - survivors * length * move
        falls = ~(runs.over_block(np.add, gain) >= 0)
        if not falls.any():
            break
        length[falls] /= 2
    return np.where(falls, 0, length)


def _start(runs: Runs, survivors: Floats) -> Floats:
    """Failures shared among a few steps that meet every run. A step on its own is then solved."""
    earliest = np.full(runs.size, runs.size)
    np.minimum.at(earliest, runs.first, runs.last)
    support = np.zeros(runs.size)
    support[np.minimum.accumulate(earliest[::-1])[::-1][runs.first]] = 1
    failures = support * runs.covering(runs.count / runs.within(support))
    return np.log1p(failures / (survivors + (runs.covering(runs.count) - failures) / 2))


def _optimality(runs: Runs, survivors: Floats, hazard: Floats) -> tuple[Floats, Floats]:
    """Each step's gradient over its survivors, and how far its block is from the peak."""
    rise = runs.covering(runs.count / np.expm1(runs.within(hazard))) / survivors - 1
    return rise, runs.over_block(np.maximum, np.where(hazard > 0, np.abs(rise), rise))


def _without_traces(runs: Runs, survivors: Floats, hazard: Floats) -> Floats:
    """Where a step and its gradient are both zero at the peak, Newton leaves a trace of it."""
    effect = hazard * runs.covering(_curvature(runs, hazard)) / survivors
    cleaned = np.where((effect < _LOOSE / 100) & (hazard < _LOOSE), 0, hazard)
    return np.where(_optimality(runs, survivors, cleaned)[1] <= _LOOSE, cleaned, hazard)


def most_likely_steps(runs: Runs, survivors: Floats) -> Floats:
    """`survivors` must be positive. A block that does not reach its peak is NaN.

    At the peak the gradient is zero on every step that is taken, and nowhere positive.
    """
    found = _start(runs, survivors)
    whole, places, damping = runs, np.arange(runs.size), np.full(runs.size, _FIRST_DAMPING)
    for iteration in range(_ITERATIONS):
        hazard, passing = found[places], survivors[places]
        rise, error = _optimality(runs, passing, hazard)
        found[places[~np.isfinite(error)]] = np.nan
        going = np.isfinite(error) & (error > (_TIGHT if iteration < _TIGHT_ITERATIONS else _LOOSE))
        runs = runs.part(going)
        places, damping = places[going], damping[going]
        if not going.any():
            break
        hazard, passing, rise = hazard[going], passing[going], rise[going]
        ridge = damping * (runs.covering(_curvature(runs, hazard)).clip(min=0) + passing)
        move = _move(runs, hazard, rise * passing, _widened(runs, hazard, rise), ridge)
        length = _length(runs, passing, hazard, move)
        found[places] = hazard + length * move
        change = np.select([length == 1, length > 0], [0.03, 3], 100)
        damping = (damping * change).clip(_LEAST_DAMPING, 1e6)
    found[places] = np.nan
    return _without_traces(whole, survivors, found)


def running_variance(runs: Runs, hazard: Floats) -> Floats:
    """What each step adds to the variance of the cumulative hazard, which may be negative.

    It is from the observed information on the steps taken. For a step alone it is Greenwood's term.
    """
    taken = hazard > 0
    runs, hazard = runs.part(taken), hazard[taken]
    curvature = _curvature(runs, hazard)
    alone = runs.covering(curvature)
    variance = 1 / alone
    if (linked := runs.over_block(np.add, np.ones(runs.size)) > 1).any():
        # Late entry can leave the peak flat in some direction; the ridge then gives wide bounds.
        variance[linked] = inverse_diagonal(
            _information(runs, linked, curvature, 1e-13 * abs(alone))
        )
    variance[1:] -= variance[:-1] * (np.diff(runs.block) == 0)
    added = np.zeros(len(taken))
    added[taken] = variance
    return added

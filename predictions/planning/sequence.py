"""Which element of a series system to test next: the program BETAL1 of AFRPL-TR-76-99."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbitrel.distributions import Floats
from orbitrel.predictions.betas import Moments, ReliabilityBeta, series


@dataclass(frozen=True)
class Candidate:
    """An element, after `tests` planned tests. One without a cost cannot be tested."""

    name: str
    prior: Moments
    costs: tuple[float, ...]  # Of the first test, the second, ...; the last repeats.
    tests: int = 0

    @property
    def beta(self) -> ReliabilityBeta | None:
        """A planned test adds E(R) of a success and 1 - E(R) of a failure, so the mean stays."""
        if (first := self.prior.fitted()) is None:
            return None
        successes = first.successes + self.tests * first.mean
        return ReliabilityBeta(successes, first.failures + self.tests * first.unreliability)

    @property
    def moments(self) -> Moments:
        return replace(self.prior, variance=beta.variance) if (beta := self.beta) else self.prior

    @property
    def reduction(self) -> float:
        """Of its own variance, by one more test."""
        beta = self.beta
        return beta.variance / (beta.successes + beta.failures + 2) if beta else 0.0

    @property
    def next_cost(self) -> float:
        return self.costs[min(self.tests, len(self.costs) - 1)] if self.costs else math.inf

    @property
    def spent(self) -> float:
        repeats = max(self.tests - len(self.costs), 0)
        return sum(self.costs[: self.tests]) + (repeats and repeats * self.costs[-1])

    def tested(self) -> "Candidate":
        return replace(self, tests=self.tests + 1)


def reductions(parts: Sequence[Moments], own: Sequence[float]) -> Floats:
    """Of the system's variance, by one test of each element, without subtraction."""
    seconds = np.array([part.second_moment for part in parts])
    before = np.cumprod([1.0, *seconds[:-1]])
    after = np.cumprod([1.0, *seconds[:0:-1]])[::-1]
    return np.asarray(before * after * own)


@dataclass(frozen=True)
class Step:
    place: int
    cost: float
    reduction: float
    system: Moments


def best_tests(candidates: Sequence[Candidate], budget: float) -> Iterator[Step]:
    """Each in turn buys the most reduction in variance for its cost, of those still affordable."""
    now = list(candidates)
    parts, own = [each.moments for each in now], [each.reduction for each in now]
    costs = np.array([each.next_cost for each in now])
    left = budget * (1 + 1e-12)  # So that three tests at 0.1 fit in 0.3.
    while True:
        gains = reductions(parts, own)
        worth = np.where(costs <= left, gains / costs, 0)
        if not worth[place := int(worth.argmax())] > 0:
            return
        cost, now[place] = float(costs[place]), now[place].tested()
        parts[place], own[place] = now[place].moments, now[place].reduction
        costs[place], left = now[place].next_cost, left - cost
        yield Step(place, cost, float(gains[place]), series(parts))

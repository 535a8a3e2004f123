"""A rate or failure probability, before and after a test, by quadrature over its quantiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc, ndtr, pdtr, softmax, xlog1py, xlogy

from orbitrel.distributions import Floats

# Normal scores: above the highest, the probability rounds to 1.
_LOWEST, _HIGHEST = -20.0, 8.2
_PANELS = 200


def chance_of_passing(values: Floats, exposure: float, failures: int, per_demand: bool) -> Floats:
    """Of no more than `failures`: binomial for demands, and otherwise Poisson."""
    if not per_demand:
        return np.asarray(pdtr(failures, values * exposure))
    if exposure <= failures:
        return np.ones_like(values)
    return np.asarray(betaincc(failures + 1, exposure - failures, values))


def least_exposure(is_enough: Callable[[float], bool], short: float, whole: bool) -> float:
    """The least exposure above `short`, which is too little, that is enough."""
    enough = 2 * short + 1
    while not is_enough(enough):
        short, enough = enough, 2 * enough
        if enough > 1e100:
            return math.inf
    while enough - short > max(1e-12 * enough, 1 if whole else 1e-100):
        middle = (short + enough) // 2 if whole else (short + enough) / 2
        short, enough = (short, middle) if is_enough(middle) else (middle, enough)
    return float(enough)


def _nodes(low: float, high: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre scores, with the normal probability that each stands for."""
    points, weights = np.polynomial.legendre.leggauss(6)
    half = (high - low) / _PANELS / 2
    scores = (low + half * (2 * np.arange(_PANELS)[:, None] + 1 + points)).ravel()
    density = np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
    return scores, density * half * np.tile(weights, _PANELS)


@dataclass(frozen=True)
class Belief:
    """The nodes are split at the limit, so that the probability below it is a smooth integral."""

    values: Floats
    weights: Floats
    meets: Floats  # 1 at the nodes below the limit.
    per_demand: bool

    @classmethod
    def of(cls, quantile: Callable[[Floats], Floats], limit: float, per_demand: bool) -> "Belief":
        low, high = _LOWEST, _HIGHEST
        for _ in range(55):
            middle = (low + high) / 2
            above = quantile(np.array([ndtr(middle)]))[0] > limit
            low, high = (low, middle) if above else (middle, high)
        below, beyond = _nodes(_LOWEST, low), _nodes(low, _HIGHEST)
        scores, weights = np.concatenate([below, beyond], axis=1)
        # Inverting a distribution can fail this far out, where the value is as good as 0.
        values = np.nan_to_num(quantile(np.asarray(ndtr(scores)))).clip(
            1e-300, 1 - 1e-16 if per_demand else None
        )
        meets = np.repeat([1.0, 0.0], len(scores) // 2)
        return cls(values, weights / weights.sum(), meets, per_demand)

    def confidence(self, exposure: float = 0.0, failures: int = 0) -> float:
        """That the limit is met, after so many failures in this exposure."""
        if self.per_demand:
            survived = xlog1py(exposure - failures, -self.values)
        else:
            survived = -self.values * exposure
        posterior = softmax(xlogy(1, self.weights) + xlogy(failures, self.values) + survived)
        return min(float(posterior @ self.meets), 1.0)

    def chance_of_passing(self, exposure: float, failures: int) -> float:
        chances = chance_of_passing(self.values, exposure, failures, self.per_demand)
        return min(float(chances @ self.weights), 1.0)

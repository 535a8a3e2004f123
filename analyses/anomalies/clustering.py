"""Bounds that allow for a few spacecraft having most of the anomalies.

The Poisson estimate stays. Its variance is inflated by the jackknife over spacecraft, with
Student's t in place of the normal, wherever the spacecraft differ by more than chance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, ndtr, stdtrit

from orbitrel.analyses.estimates import Floats, normal_reach

_SIGNIFICANCE = 0.1
LEAST_SPACECRAFT = 3


@dataclass(frozen=True)
class Dispersion:
    """`ratio` is the counts' variance over the Poisson's, and `p` the chance of so much."""

    ratio: Floats
    p: Floats
    spacecraft: Floats

    @classmethod
    def of(cls, counts: Floats, expected: Floats) -> "Dispersion":
        """By the score test for a gamma frailty (Dean and Lawless). The last axis is spacecraft."""
        with np.errstate(all="ignore"):
            total, squares = expected.sum(axis=-1), (expected**2).sum(axis=-1)
            spread, fitted = ((counts - expected) ** 2).sum(axis=-1), squares / total
            z = (spread - total + fitted) / np.sqrt(2 * squares)
            spacecraft = (expected > 0).sum(axis=-1).astype(float)
            enough = np.where((spacecraft >= LEAST_SPACECRAFT) & (total > 1), 1, np.nan)
            return cls(spread / (total - fitted) * enough, ndtr(-z) * enough, spacecraft)

    @property
    def is_real(self) -> np.ndarray:
        return np.asarray(self.p < _SIGNIFICANCE)

    def inflation(self, pulls: Floats, variance: Floats | float, confidence: float) -> Floats:
        """The factor on a Poisson variance. `pulls` are each spacecraft's effect on the fit."""
        with np.errstate(all="ignore"):
            each = pulls * pulls
            squares = each.sum(axis=-1)
            # Satterthwaite: a variance that rests on a few spacecraft has few degrees of freedom.
            freedom = np.minimum(2 * squares**2 / (each * each).sum(axis=-1), self.spacecraft - 1)
            reach = stdtrit(np.maximum(freedom, 1), (1 + confidence) / 2) / normal_reach(confidence)
            factor = squares * (1 - 1 / self.spacecraft) / variance * reach**2
        return np.where(self.is_real & np.isfinite(factor), np.maximum(factor, 1), 1.0)


def count_inflation(
    counts: Floats, exposure: Floats, confidence: float
) -> tuple[Floats, Dispersion]:
    """For a rate: the sum of counts over the sum of exposure."""
    with np.errstate(all="ignore"):
        total = counts.sum(axis=-1, keepdims=True)
        share = exposure / np.maximum(exposure.sum(axis=-1, keepdims=True), 1e-300)
        expected = total * share
        dispersion = Dispersion.of(counts, expected)
        if not dispersion.is_real.any():
            return np.ones_like(dispersion.p), dispersion
        pulls = (counts - expected) / (1 - share)
    return dispersion.inflation(pulls, total[..., 0], confidence), dispersion


def frailty_variance(counts: Floats, expected: Floats) -> float:
    """The variance of a gamma factor of mean 1 on each spacecraft's rate, by maximum likelihood."""
    values, times = np.unique(counts, return_counts=True)

    def slope(log_k: float) -> float:
        k = np.exp(log_k)
        each = (expected - counts) / (expected + k) - np.log1p(expected / k)
        return float(each.sum() + (times * (digamma(values + k) - digamma(k))).sum())

    if not counts.any() or slope(9) >= 0:
        return 0.0
    return float(np.exp(-brentq(slope, -12, 9, xtol=1e-8))) if slope(-12) > 0 else np.nan

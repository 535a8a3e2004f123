"""The uncertainty of a failure rate or probability, in the forms that priors and releases take."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc, betaincinv, expit, gammainc, gammaincinv, logit, ndtri

Floats = NDArray[np.float64]

Z95 = float(ndtri(0.95))
# AFRPL-TR-76-99 gives a handbook rate a squared coefficient of variation of 2.74.
HANDBOOK_SIGMA = math.sqrt(math.log1p(2.74))
# The normal scores at which a release tabulates a posterior that has no closed form.
SCORES = tuple(step / 2 for step in range(-10, 11))
# No beta has its mean at its 60th percentile from 0.4 up, and those near that are U-shaped.
HIGHEST_BOUND = 0.25


def _root(rising: Callable[[float], SupportsFloat], low: float, high: float) -> float:
    """By halving on a log scale. scipy.optimize is slow to import."""
    for _ in range(56):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if float(rising(middle)) > 0 else (middle, high)
    return high


def _check_bound(bound: float, mean: float | None, highest: float) -> None:
    if not 0 < bound < highest:
        raise ValueError(f"A 60% bound must lie between 0 and {highest}, not {bound}.")
    if mean is not None and not 0 <= mean < bound:
        raise ValueError(f"A point estimate must be below its 60% bound of {bound}, not {mean}.")


class Distribution(ABC):
    @property
    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Floats: ...


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    rate: float

    @classmethod
    def of_upper_60(cls, bound: float, mean: float | None = None) -> "Gamma":
        """The gamma whose 60th percentile is the bound. Alone, the bound is its mean as well.

        `mean` is a point estimate printed beside the bound: r failures over an exposure T. The
        chi-square bound is then the 60th percentile of Gamma(r + 1, T), which is returned, so the
        estimate is its mode. It cannot be its mean: no gamma's is over 5% below that percentile.
        """
        _check_bound(bound, mean, math.inf)
        if mean is None:
            shape = _root(lambda k: 0.6 - gammainc(k, k), 1, 10)
        else:
            shape = _root(lambda k: (k - 1) / gammaincinv(k, 0.6) - mean / bound, 1, 1e9)
        return cls(shape, float(gammaincinv(shape, 0.6)) / bound)

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(gammaincinv(self.shape, np.asarray(probability, float)) / self.rate)


@dataclass(frozen=True)
class Beta(Distribution):
    """With the usual parameters: the mean is alpha / (alpha + beta)."""

    alpha: float
    beta: float

    @classmethod
    def of_upper_60(cls, bound: float, mean: float | None = None) -> "Beta":
        """As `Gamma.of_upper_60`. With k / n printed, it is the binomial bound's (k + 1, n - k)."""
        _check_bound(bound, mean, HIGHEST_BOUND)

        def of_size(n: float) -> tuple[float, float]:
            if mean is None:
                return n * bound, n * (1 - bound)
            return n * mean + 1, n * (1 - mean)

        sign = -1 if mean is None else 1
        size = _root(lambda n: sign * (betainc(*of_size(n), bound) - 0.6), 0.01, 1e9 / bound)
        return cls(*of_size(size))

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(betaincinv(self.alpha, self.beta, np.asarray(probability, float)))


@dataclass(frozen=True)
class Lognormal(Distribution):
    median: float
    sigma: float

    @classmethod
    def of_percentiles(cls, median: float, p95: float) -> "Lognormal":
        return cls(median, math.log(p95 / median) / Z95)

    @classmethod
    def of_mean(cls, mean: float, error_factor: float | None = None) -> "Lognormal":
        """The error factor is p95 / median."""
        sigma = math.log(error_factor) / Z95 if error_factor else HANDBOOK_SIGMA
        return cls(mean * math.exp(-(sigma**2) / 2), sigma)

    @property
    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    def quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(self.median * np.exp(self.sigma * ndtri(np.asarray(probability, float))))


@dataclass(frozen=True)
class Tabulated(Distribution):
    """Quantiles at normal scores, joined by a spline of their logarithms, or logits."""

    scores: tuple[float, ...]
    values: tuple[float, ...]
    exact_mean: float
    is_probability: bool

    @property
    def mean(self) -> float:
        return self.exact_mean

    @cached_property
    def _heights(self) -> Floats:
        values = np.clip(self.values, 1e-300, 1 - 1e-16 if self.is_probability else None)
        return np.asarray(logit(values) if self.is_probability else np.log(values))

    def quantile(self, probability: ArrayLike) -> Floats:
        from scipy.interpolate import CubicSpline  # Slow to import.

        scores, heights = ndtri(np.asarray(probability, float)), self._heights
        inside = np.clip(scores, self.scores[0], self.scores[-1])
        right = np.searchsorted(self.scores, inside).clip(1, len(heights) - 1)
        # Held between its knots, so that a sharp bend cannot make it overshoot.
        height = np.clip(
            CubicSpline(self.scores, heights)(inside), heights[right - 1], heights[right]
        )
        slope = (np.diff(heights) / np.diff(self.scores))[right - 1]
        height = height + np.maximum(slope, 1e-300) * (scores - inside)
        return np.asarray(expit(height) if self.is_probability else np.exp(height))

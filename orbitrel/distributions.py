"""The uncertainty of a failure rate or probability, in the forms that priors and releases take."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, expit, gammaincinv, logit, ndtri

Floats = NDArray[np.float64]

Z95 = float(ndtri(0.95))
# AFRPL-TR-76-99 gives a handbook rate a squared coefficient of variation of 2.74.
HANDBOOK_SIGMA = math.sqrt(math.log1p(2.74))
# The normal scores at which a release tabulates a posterior that has no closed form.
SCORES = tuple(step / 2 for step in range(-10, 11))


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

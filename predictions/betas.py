"""A reliability's uncertainty as a beta distribution, as in AFRPL-TR-76-99 appendix B.

Reliability and unreliability are held side by side, so that either keeps its digits near 1e-13.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy.special import betainc, betaincc, betaincinv, gammaincinv

from orbitrel.distributions import Distribution, Floats
from orbitrel.settings import Strict

# With one parameter this many times the other, a beta is a gamma to about as many digits.
GAMMA_LIKE = 1e11
_FITTED_FAILURES = (1e-3, 1e9)


@dataclass(frozen=True)
class Moments:
    """The means of a reliability R and of 1 - R, and their common variance."""

    mean: float
    unreliability: float
    variance: float = 0.0

    @property
    def second_moment(self) -> float:
        return self.mean**2 + self.variance

    @property
    def mirrored(self) -> "Moments":
        """Those of 1 - R."""
        return Moments(self.unreliability, self.mean, self.variance)

    def fitted(self) -> "ReliabilityBeta | None":
        """The beta with these moments (equations 10 and 11); None if no beta has them."""
        if self.variance <= 0:
            return None
        size = self.mean * (self.unreliability / self.variance) - 1
        a, b = self.mean * size, self.unreliability * size
        return ReliabilityBeta(a, b) if 0 < min(a, b) <= max(a, b) < math.inf else None


def series(parts: Iterable[Moments]) -> Moments:
    """The product of independent reliabilities (equations 7 to 9), with no subtraction."""
    mean, unreliability, variance = 1.0, 0.0, 0.0
    for part in parts:
        variance = variance * part.second_moment + mean**2 * part.variance
        unreliability += mean * part.unreliability
        mean *= part.mean
    return Moments(mean, min(unreliability, 1.0), variance)


def parallel(parts: Iterable[Moments]) -> Moments:
    """One of several independent parts is enough (equations 12 and 13)."""
    return series(part.mirrored for part in parts).mirrored


@dataclass(frozen=True)
class ReliabilityBeta(Distribution):
    """R has a density in proportion to R^(successes - 1) (1 - R)^(failures - 1).

    These are the usual parameters. The report's alpha and beta are each one less.
    """

    successes: float
    failures: float

    @classmethod
    def of_report(cls, alpha: float, beta: float) -> "ReliabilityBeta":
        return cls(alpha + 1, beta + 1)

    @classmethod
    def of_moments(cls, mean: float, variance: float) -> "ReliabilityBeta":
        if (found := Moments(mean, 1 - mean, variance).fitted()) is None:
            raise ValueError(f"variance must be above 0 and below {mean * (1 - mean):.6g}")
        return found

    @classmethod
    def of_bounds(cls, median: float, p05: float) -> "ReliabilityBeta":
        """The beta with exactly this median reliability and 5% lower bound."""
        if not 0 < p05 < median < 1:
            raise ValueError("the 5% bound must be above 0 and below the median, itself below 1")
        if median < 0.5:
            return _through(median, p05, 0.95).mirrored
        return _through(1 - median, 1 - p05, 0.05)

    @classmethod
    def of_unreliability(cls, median: float, p95: float) -> "ReliabilityBeta":
        """The same fit, from 1 - R.5 and 1 - R.05."""
        if not 0 < median < p95 < 1:
            raise ValueError("the median must be above 0 and below the 95% value, itself below 1")
        return _through(median, p95, 0.05) if median <= 0.5 else cls.of_bounds(1 - median, 1 - p95)

    @property
    def report(self) -> tuple[float, float]:
        """The report's alpha and beta."""
        return self.successes - 1, self.failures - 1

    @property
    def mirrored(self) -> "ReliabilityBeta":
        """The distribution of 1 - R."""
        return ReliabilityBeta(self.failures, self.successes)

    @property
    def mean(self) -> float:
        return self.successes / (self.successes + self.failures)

    @property
    def unreliability(self) -> float:
        return self.failures / (self.successes + self.failures)

    @property
    def variance(self) -> float:
        return self.mean * self.unreliability / (self.successes + self.failures + 1)

    @property
    def moments(self) -> Moments:
        return Moments(self.mean, self.unreliability, self.variance)

    def quantile(self, probability: ArrayLike) -> Floats:
        """Of R: the 90% lower bound is quantile(0.1). For 1 - R, use `mirrored`."""
        a, b, level = self.successes, self.failures, np.asarray(probability, float)
        if b > GAMMA_LIKE * max(a, 1):
            return np.asarray(gammaincinv(a, level) / b)
        if a > GAMMA_LIKE * max(b, 1):
            return 1 - self.mirrored.quantile(1 - level)
        return np.asarray(betaincinv(a, b, level))


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Sought on a log scale."""
    from scipy.optimize import brentq  # Slow to import.

    return math.exp(brentq(lambda x: function(math.exp(x)), math.log(low), math.log(high)))


def _through(median: float, other: float, above: float) -> ReliabilityBeta:
    """1 - R has this median, at most a half, and exceeds `other` with probability `above`."""
    # So far down, the fit only changes scale; this keeps it within the range of floats.
    scale = max(1.0, 1e-20 / max(median, other))
    median, other = median * scale, other * scale

    def successes(failures: float) -> float:
        most = min(10 * (failures + 1) / median, 1e300)
        return _root(lambda s: float(betainc(failures, s, median)) - 0.5, failures / 2, most)

    try:
        failures = _root(
            lambda f: float(betaincc(f, successes(f), other)) - above, *_FITTED_FAILURES
        )
        found = ReliabilityBeta(successes(failures) * scale, failures)
    except (ValueError, RuntimeError):
        found = None
    if found is None or math.isinf(found.successes):
        raise ValueError("no beta distribution fits: the two values are too close or too far apart")
    return found


_Parameter = Annotated[float, Field(gt=-1, le=1e100, strict=True)]
_Inside = Annotated[float, Field(gt=0, lt=1, strict=True)]


class BetaInput(Strict):
    """The keys by which a model gives a reliability's beta. Subclass it to add others.

    Each names the report or the reliability: a quantity's `beta` has the usual parameters, and
    is mostly of a failure probability.
    """

    report_beta: tuple[_Parameter, _Parameter] | None = None
    reliability_median: _Inside | None = None
    reliability_p05: _Inside | None = None
    reliability_mean: _Inside | None = None
    reliability_variance: _Inside | None = None

    @model_validator(mode="after")
    def _one_beta(self) -> Self:
        if (self.reliability_median is None) != (self.reliability_p05 is None):
            raise ValueError("reliability_median and reliability_p05 go together")
        if (self.reliability_mean is None) != (self.reliability_variance is None):
            raise ValueError("reliability_mean and reliability_variance go together")
        if sum(map(bool, (self.report_beta, self.reliability_median, self.reliability_mean))) > 1:
            raise ValueError(
                "give only one of report_beta, reliability_median and reliability_mean"
            )
        self.reliability_beta()
        return self

    def reliability_beta(self) -> ReliabilityBeta | None:
        """None if none of these keys is given."""
        if self.report_beta:
            return ReliabilityBeta.of_report(*self.report_beta)
        if self.reliability_median and self.reliability_p05:
            return ReliabilityBeta.of_bounds(self.reliability_median, self.reliability_p05)
        if self.reliability_mean and self.reliability_variance:
            return ReliabilityBeta.of_moments(self.reliability_mean, self.reliability_variance)
        return None

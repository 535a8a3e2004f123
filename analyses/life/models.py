"""The models that every group gets.

Weibull: R(t) = exp(-(t / scale) ^ shape). Weibayes is the same with the shape given, and the
exponential with a shape of 1. Lognormal: log t is normal with mean mu and deviation sigma.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri

from orbitrel.analyses.estimates import (
    Bounded,
    Floats,
    bounded,
    from_logs,
    normal_reach,
    poisson_bounds,
    reports_a,
    wald,
)
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.solver.likelihood import Law, Mask
from orbitrel.analyses.solver.peaks import maximise
from orbitrel.analyses.solver.profiles import Level, LogAge, LogShape, Target, profile_bounds
from orbitrel.life_law import B10_HAZARD
from orbitrel.settings import Analysis

Columns = Mapping[str, NDArray[Any]]


class Model(ABC):
    """One model fitted to the groups that it `covers`. Arrays are by group."""

    name: str
    parameters: int
    covers: Mask
    status: NDArray[np.str_]

    @abstractmethod
    def columns(self) -> Columns:
        """Its columns of `life_fits`."""

    @abstractmethod
    def log_hazard(self, start: Floats, end: Floats) -> Bounded:
        """The logarithm of the hazard that accumulates between two ages, with bounds."""


def _width(start: Floats, end: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(end / start)


class _TwoParameters(Model):
    parameters = 2

    def __init__(self, law: Law, lives: Lives, analysis: Analysis) -> None:
        self.name, self.covers, self._confidence = (
            law,
            np.ones(lives.groups, bool),
            analysis.confidence,
        )
        self._likelihood = lives.likelihood(law)
        self._log_reference = np.log(self._likelihood.reference)
        reasons = {
            "no_failures": lives.failures == 0,
            "no_finite_estimate": ~lives.has_spread,
            "too_few_failures": lives.failures < analysis.min_failures,
        }
        self.peaks = maximise(self._likelihood, ~np.logical_or.reduce(list(reasons.values())))
        self.status = np.select(
            [*reasons.values(), self.peaks.stalled & (law == "weibull"), ~self.peaks.found],
            [*reasons, "not_converged", "no_finite_estimate"],
            "ok",
        )

    def _bounds(self, target: Target) -> Bounded:
        return profile_bounds(self._likelihood, self.peaks, target, normal_reach(self._confidence))

    def _log_age(self, z: float) -> list[Floats]:
        return [x + self._log_reference for x in self._bounds(LogAge(z))]

    def _level(self, end: Floats, width: Floats) -> Bounded:
        return self._bounds(Level(np.log(end) - self._log_reference, width))

    def _common(self, b10: float) -> Columns:
        return {
            **from_logs("b10", self._log_age(b10)),
            "log_likelihood": self.peaks.surface.value,
            "interval_method": np.where(self.peaks.found, "likelihood_ratio", ""),
        }


class Weibull(_TwoParameters):
    def __init__(self, lives: Lives, analysis: Analysis) -> None:
        super().__init__("weibull", lives, analysis)

    def columns(self) -> Columns:
        peaks = self.peaks
        shape = from_logs("shape", self._bounds(LogShape()))
        scale = from_logs("scale", self._log_age(0))
        by_shape, by_scale = (
            target.value(peaks.a, peaks.b)[1:] for target in (LogShape(), LogAge(0))
        )
        return {
            **shape,
            **scale,
            **self._common(np.log(B10_HAZARD)),
            "a": reports_a(shape["shape"], scale["scale"]),
            "log_shape_se": np.sqrt(peaks.variance(*by_shape)),
            "log_scale_se": np.sqrt(peaks.variance(*by_scale)),
            "log_covariance": peaks.covariance(*by_shape, *by_scale),
        }

    def log_hazard(self, start: Floats, end: Floats) -> Bounded:
        return self._level(end, _width(start, end))


class Lognormal(_TwoParameters):
    def __init__(self, lives: Lives, analysis: Analysis) -> None:
        super().__init__("lognormal", lives, analysis)

    def columns(self) -> Columns:
        value, lower, upper = self._bounds(LogShape())
        return {
            **bounded("mu", self._log_age(0)),
            **from_logs("sigma", (-value, -upper, -lower)),
            **self._common(float(ndtri(0.1))),
        }

    def log_hazard(self, start: Floats, end: Floats) -> Bounded:
        """Likelihood-ratio bounds from age 0, and Wald bounds from a later age."""
        peaks = self.peaks
        with np.errstate(all="ignore"):
            if not start.any():
                value, lower, upper = (
                    np.log(-log_ndtr(-z)) for z in self._level(end, end + np.inf)
                )
                return value, lower, upper
            x = np.log([start, end]) - self._log_reference
            z = peaks.a + peaks.b * x
            held = -log_ndtr(-z)
            rate = np.exp(held - z * z / 2) / np.sqrt(2 * np.pi)
            [total], [by_a], [by_b] = (np.diff(part, axis=0) for part in (held, rate, rate * x))
            return wald(np.log(total), peaks.variance(by_a / total, by_b / total), self._confidence)


class KnownShape(Model):
    """With the shape given, failures are a Poisson count on the time scale t ^ shape."""

    parameters = 1

    def __init__(self, name: str, lives: Lives, shapes: Floats, confidence: float) -> None:
        self.name, self.covers = name, np.isfinite(shapes)
        self._shape = np.where(self.covers, shapes, 1.0)
        likelihood = lives.likelihood("weibull")
        self._reference = likelihood.reference
        [rows] = np.nonzero(lives.lower > lives.entry)
        ends = (
            ages[rows] / self._reference[lives.group[rows]] for ages in (lives.entry, lives.lower)
        )
        entered, left = (end ** self._shape[lives.group[rows]] for end in ends)
        held = np.bincount(lives.group[rows], lives.count[rows] * (left - entered), lives.groups)

        peaks = maximise(likelihood, self.covers & (lives.failures > 0) & (held > 0), self._shape)
        # Exact ages give the log rate a variance of 1 / failures. Intervals are worth fewer.
        worth = np.where(lives.has_intervals, -peaks.surface.aa, lives.failures)
        with np.errstate(all="ignore"):
            time = np.where(lives.has_intervals, worth / np.exp(peaks.a), held)
            time = np.where(time > 0, time, np.nan)
            self._logs = np.log(
                [np.where(worth > 0, worth, np.nan), *poisson_bounds(worth, confidence)] / time
            )
        self._log_likelihood = peaks.surface.value
        self._method = np.where(lives.has_intervals, "chi_square_approximate", "chi_square")
        self.status = np.select(
            [(held <= 0) & ~lives.has_intervals, lives.failures == 0, ~peaks.found],
            ["no_exposure", "no_failures", "no_finite_estimate"],
            "ok",
        )

    def _age(self, name: str, hazard: float) -> dict[str, Floats]:
        logs = (np.log(hazard) - self._logs[[0, 2, 1]]) / self._shape
        return from_logs(name, logs, self._reference)

    def columns(self) -> Columns:
        scale = self._age("scale", 1)
        if self.name == "exponential":
            own = from_logs("rate", self._logs, 1 / self._reference)
        else:
            own = {"shape": self._shape, "a": reports_a(self._shape, scale["scale"])}
        return {
            **own,
            **scale,
            **self._age("b10", B10_HAZARD),
            "log_likelihood": self._log_likelihood,
            "interval_method": np.where(np.isnan(self._logs[2]), "", self._method),
        }

    def log_hazard(self, start: Floats, end: Floats) -> Bounded:
        rise = self._shape * np.log(end / self._reference)
        value, lower, upper = (
            self._logs + rise + np.log(-np.expm1(-self._shape * _width(start, end)))
        )
        return value, lower, upper

"""The power-law Poisson process: a craft expects (t / scale) ^ shape events by age t.

With events known to lie in (lower, upper], windows (start, end], and W = sum(end^shape -
start^shape), the best scale for a given shape is (W / n) ^ (1 / shape). That leaves one dimension
to search. An event in an interval contributes the mean intensity over it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from orbitrel.analyses.estimates import Fit, Floats, log_wald, shape_and_scale

# A maximum outside these limits is the likelihood running away, not an estimate.
LEAST_SHAPE, GREATEST_SHAPE = 0.005, 500.0
_STEP = 1e-3


def _log_growth(start: Floats, end: Floats, shape: float) -> Floats:
    """log(end^shape - start^shape), without overflow or cancellation."""
    with np.errstate(divide="ignore"):
        log_fraction = np.where(2 * start > end, np.log1p((start - end) / end), np.log(start / end))
    growth: Floats = shape * np.log(end) + np.log(-np.expm1(shape * log_fraction))
    return growth


@dataclass(frozen=True)
class Process:
    """Weighted events, exact where lower equals upper, and weighted windows of positive length."""

    lower: Floats
    upper: Floats
    event_counts: Floats
    start: Floats
    end: Floats
    window_counts: Floats

    @property
    def events(self) -> float:
        return float(self.event_counts.sum())

    def log_scale(self, shape: float) -> float:
        growth = _log_growth(self.start, self.end, shape) + np.log(self.window_counts)
        return (float(logsumexp(growth)) - math.log(self.events)) / shape

    def log_likelihood(self, shape: float) -> float:
        """At this shape and the best scale for it."""
        exact = self.lower == self.upper
        lower, upper = self.lower[~exact], self.upper[~exact]
        points = math.log(shape) + (shape - 1) * np.log(self.upper[exact])
        spans = _log_growth(lower, upper, shape) - np.log(upper - lower)
        total = (self.event_counts[exact] * points).sum() + (
            self.event_counts[~exact] * spans
        ).sum()
        return float(total) - self.events * (shape * self.log_scale(shape) + 1)

    def best_shape(self) -> float | None:
        limits = (math.log(LEAST_SHAPE), math.log(GREATEST_SHAPE))
        best = minimize_scalar(
            lambda log_shape: -self.log_likelihood(math.exp(log_shape)),
            bounds=limits,
            method="bounded",
            options={"xatol": 1e-10},
        )
        at_limits = max(self.log_likelihood(shape) for shape in (LEAST_SHAPE, GREATEST_SHAPE))
        return math.exp(best.x) if -best.fun > at_limits + 1e-7 else None


def fit_power_law(process: Process, confidence: float) -> Fit:
    shape = process.best_shape()
    if shape is None:
        return Fit("no_finite_estimate")
    below, above = shape * math.exp(-_STEP), shape * math.exp(_STEP)
    peak = process.log_likelihood(shape)
    drop = 2 * peak - process.log_likelihood(below) - process.log_likelihood(above)
    if drop <= 0:
        return Fit("no_finite_estimate")
    shape_variance = _STEP**2 / drop
    # Delta method: the Poisson variance of the count, plus what the shape's uncertainty adds.
    slope = (process.log_scale(above) - process.log_scale(below)) / (2 * _STEP)
    scale_variance = 1 / (process.events * shape**2) + slope**2 * shape_variance
    return shape_and_scale(
        log_wald(math.log(shape), shape_variance, confidence),
        log_wald(process.log_scale(shape), scale_variance, confidence),
        peak,
    )

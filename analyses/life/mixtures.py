"""Two costlier models, fitted one group at a time.

Limited failure population: R(t) = 1 - fraction (1 - exp(-(t / scale) ^ shape)).
Competing Weibulls: R(t) = exp(-(t / scale) ^ shape - (t / scale2) ^ shape2), with shape < shape2.

Each Weibull has the parameters a and log b, and the cumulative hazard exp(a + b x), where x is the
logarithm of age over the longest age.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, logit

from orbitrel.analyses.estimates import Bounded, Floats, bounded, from_logs, reports_a, wald
from orbitrel.analyses.life.models import Columns, Model, Weibull
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.life_law import B10_HAZARD
from orbitrel.settings import Analysis

# The cumulative hazard and log(t h(t)), each with its gradient by parameter and age.
Curve = tuple[Floats, Floats, Floats, Floats]
Law = Callable[[Floats, Floats], Curve]

LEAST_FAILURES = 5
_A, _LOG_B, _LOGIT = (-60.0, 30.0), (np.log(0.02), np.log(40.0)), (-25.0, 12.0)
_STEP = 1e-5
_LEAST_GAIN = 1e-3


def weibull(theta: Floats, x: Floats) -> Curve:
    bx = np.exp(theta[1]) * x
    z, one = (theta[0] + bx).clip(max=200), np.ones_like(x)
    return np.exp(z), np.exp(z) * np.array([one, bx]), z + theta[1], np.array([one, bx + 1])


def competing_weibulls(theta: Floats, x: Floats) -> Curve:
    (h1, dh1, r1, dr1), (h2, dh2, r2, dr2) = weibull(theta[:2], x), weibull(theta[2:], x)
    share = expit(r1 - r2)
    by_rate = np.concatenate([share * dr1, (1 - share) * dr2])
    return h1 + h2, np.concatenate([dh1, dh2]), np.logaddexp(r1, r2), by_rate


def limited_failure_population(theta: Floats, x: Floats) -> Curve:
    (held, by_held, rate, by_rate), fraction = weibull(theta[:2], x), expit(theta[2])
    failed = -fraction * np.expm1(-held)
    total = -np.log1p(-failed)
    by_total = np.vstack([fraction * np.exp(-held) * by_held, failed * (1 - fraction)]) / (
        1 - failed
    )
    by_density = np.vstack([by_rate - by_held, np.full_like(x, 1 - fraction)])
    return total, by_total, np.log(fraction) + rate - held + total, by_density + by_total


class Sample:
    """One group's lives, ready for a likelihood under any law."""

    def __init__(self, lives: Lives, reference: float) -> None:
        self.reference = reference
        ages, places = np.unique([lives.entry, lives.lower, lives.upper], return_inverse=True)
        self._is_real = (ages > 0) & np.isfinite(ages)
        self._x = np.log(np.where(self._is_real, ages, reference) / reference)
        entry, lower, upper = places.reshape(3, -1)
        exact, vague = lower == upper, lives.failed & (lower != upper)
        self._net = np.bincount(entry, lives.count, len(ages)) - np.bincount(
            lower, lives.count, len(ages)
        )
        self._exact = np.bincount(lower[exact], lives.count[exact], len(ages))
        self._vague = lower[vague], upper[vague], lives.count[vague]

    def log_likelihood(self, law: Law, theta: Floats) -> tuple[float, Floats]:
        held, by_held, rate, by_rate = law(theta, self._x)
        held, by_held = held * self._is_real, by_held * self._is_real
        lower, upper, count = self._vague
        within = np.maximum(held[upper] - held[lower], 1e-300)
        value = self._net * held + self._exact * (rate - self._x - np.log(self.reference))
        slope = (by_held * self._net + by_rate * self._exact).sum(axis=1)
        slope += ((by_held[:, upper] - by_held[:, lower]) * count / np.expm1(within)).sum(axis=1)
        return float(value.sum() + (count * np.log(-np.expm1(-within))).sum()), slope


@dataclass(frozen=True)
class Fit:
    law: Law
    theta: Floats
    covariance: Floats
    log_likelihood: float
    reference: float

    def at(self, ages: Floats) -> Curve:
        held, by_held, rate, by_rate = self.law(
            self.theta, np.log(np.maximum(ages, 1e-300) / self.reference)
        )
        return held * (ages > 0), by_held * (ages > 0), rate, by_rate

    def wald(self, value: float, gradient: Floats, confidence: float) -> Bounded:
        return wald(value, gradient @ self.covariance @ gradient, confidence)


def climb(sample: Sample, law: Law, start: Floats, limits: list[tuple[float, float]]) -> Fit | None:
    """The peak that this start leads to, unless it is at a limit or is no peak."""

    def cost(theta: Floats) -> tuple[float, Floats]:
        value, slope = sample.log_likelihood(law, theta)
        return -value, -slope

    def bend(theta: Floats) -> Floats:
        steps = _STEP * np.eye(len(theta))
        rows = np.array([cost(theta + step)[1] - cost(theta - step)[1] for step in steps])
        symmetric: Floats = (rows + rows.T) / (4 * _STEP)
        return symmetric

    low, high = np.array(limits).T
    with np.errstate(all="ignore"):
        options = {"ftol": 1e-13, "gtol": 1e-6, "maxiter": 300}
        theta = minimize(
            cost, start.clip(low, high), jac=True, method="L-BFGS-B", bounds=limits, options=options
        ).x  # type: ignore[call-overload]
        for _ in range(4):
            information = bend(theta)
            is_inside = ((theta > low + 0.01) & (theta < high - 0.01)).all()
            if not (is_inside and np.isfinite(information).all()):
                return None
            if np.linalg.eigvalsh(information)[0] < 1e-3:
                return None
            step = np.linalg.solve(information, slope := cost(theta)[1])
            theta = theta - step
            if step @ slope < 1e-10:
                return Fit(
                    law,
                    theta,
                    np.linalg.inv(information).astype(float),
                    -cost(theta)[0],
                    sample.reference,
                )
    return None


def fit_mixture(law: Law, lives: Lives, a: float, b: float) -> Fit | None:
    """From several starts round the plain Weibull, whose parameters are a and b."""
    sample, failed = Sample(lives, float(lives.longest[0])), lives.failed
    if law is competing_weibulls:
        limits = [_A, _LOG_B] * 2
        pairs = [(0.7, 2.0, 0.5), (0.5, 1.3, 0.5), (0.9, 5.0, 0.15), (0.3, 1.1, 0.9)]
        starts = [
            np.array([a + np.log(1 - late), np.log(b * low), a + np.log(late), np.log(b * high)])
            for low, high, late in pairs
        ]
    else:
        limits, seen = [_A, _LOG_B, _LOGIT], lives.failures[0] / lives.count.sum()
        middle = np.average(
            np.log(lives.age[failed] / sample.reference), weights=lives.count[failed]
        )
        starts = [
            np.array([-b * k * middle - lag, np.log(b * k), logit(min(seen * more, 0.9))])
            for k, more, lag in ((2.0, 1.05, 0.5), (1.2, 2.0, 1.5))
        ]
    with np.errstate(all="ignore"):
        plain = sample.log_likelihood(weibull, np.array([a, np.log(b)]))[0]
    fits = (climb(sample, law, start, limits) for start in starts)
    better = [fit for fit in fits if fit and fit.log_likelihood > plain + _LEAST_GAIN]
    return max(better, key=lambda fit: round(fit.log_likelihood, 7), default=None)


def _columns(fit: Fit, confidence: float) -> dict[str, float]:
    theta, unit = fit.theta, np.eye(len(fit.theta))
    firsts = sorted(range(0, len(theta) - 1, 2), key=lambda first: theta[first + 1])
    found: dict[str, Floats] = {}
    for suffix, first in zip(("", "2"), firsts, strict=False):
        a, b = theta[first], np.exp(theta[first + 1])
        found |= from_logs(f"shape{suffix}", fit.wald(np.log(b), unit[first + 1], confidence))
        log_scale = fit.wald(-a / b, (a * unit[first + 1] - unit[first]) / b, confidence)
        found |= from_logs(f"scale{suffix}", log_scale, fit.reference)
    found["a"] = reports_a(found["shape"], found["scale"])
    if fit.law is limited_failure_population:
        found |= bounded("fraction", expit(np.array(fit.wald(theta[2], unit[2], confidence))))

    def excess(x: float) -> float:
        return float(fit.law(theta, np.array([x]))[0][0] - B10_HAZARD)

    if excess(-600) < 0 < excess(600):
        x = brentq(excess, -600, 600, xtol=1e-12, maxiter=500)
        _, by_held, rate, _ = fit.law(theta, np.array([x]))
        log_age = fit.wald(x, by_held[:, 0] / np.exp(rate), confidence)
        found |= from_logs("b10", log_age, fit.reference)
    return {"log_likelihood": fit.log_likelihood, **{k: float(v) for k, v in found.items()}}


class Mixture(Model):
    def __init__(self, law: Law, lives: Lives, plain: Weibull, wanted: Mask, analysis: Analysis):
        self.name, self.covers, self._confidence = law.__name__, wanted, analysis.confidence
        self.parameters = 4 if law is competing_weibulls else 3
        enough = lives.failures >= LEAST_FAILURES
        tried = {
            group: fit_mixture(law, lives.one(group), plain.peaks.a[group], plain.peaks.b[group])
            for group in np.flatnonzero(wanted & enough & plain.peaks.found).tolist()
        }
        self._fits = {group: fit for group, fit in tried.items() if fit}
        self._found = np.isin(np.arange(lives.groups), list(self._fits))
        self.status = np.select(
            [self._found, plain.status != "ok", ~enough],
            ["ok", plain.status, "too_few_failures"],
            "not_identified",
        )

    def columns(self) -> Columns:
        columns: dict[str, Floats] = {}
        for group, fit in self._fits.items():
            with np.errstate(all="ignore"):
                found = _columns(fit, self._confidence)
            for name, value in found.items():
                columns.setdefault(name, np.full(len(self.covers), np.nan))[group] = value
        return {**columns, "interval_method": np.where(self._found, "wald_log", "")}

    def log_hazard(self, start: Floats, end: Floats) -> Bounded:
        logs = np.full((3, len(self.covers)), np.nan)
        with np.errstate(all="ignore"):
            for group, fit in self._fits.items():
                held, by_held, _, _ = fit.at(np.array([start[group], end[group]]))
                total, by_total = held[1] - held[0], by_held[:, 1] - by_held[:, 0]
                logs[:, group] = fit.wald(np.log(total), by_total / total, self._confidence)
        return logs[0], logs[1], logs[2]

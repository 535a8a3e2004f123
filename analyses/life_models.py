"""Weibull, exponential and Kaplan-Meier fits of one sample, with lifelines.

Weibull: R(t) = exp(-(t / scale) ^ shape). Exponential: R(t) = exp(-rate t).
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from lifelines import ExponentialFitter, KaplanMeierFitter, WeibullFitter
from lifelines.exceptions import ConvergenceError

from orbitrel.analyses.estimates import Fit, Floats, constant_rate, log_wald, shape_and_scale
from orbitrel.analyses.life_sample import LifeSample
from orbitrel.analyses.power_law import GREATEST_SHAPE, LEAST_SHAPE, Process
from orbitrel.settings import Analysis

_ROUNDS = 6
_SETTLED = 1e-4
_STEP = 1e-5
_NEAR = 0.01
_INSTANT = 1e-12
_TIGHT = {"ftol": 1e-15, "gtol": 1e-12}


@contextmanager
def _quietly() -> Iterator[None]:
    """Trouble is judged from the results, and reported in `status`."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True)
class _Peak:
    """A maximum of the likelihood. Variances are of the logarithms."""

    shape: float
    log_scale: float
    shape_variance: float
    scale_variance: float


def _fit_standardised(sample: LifeSample, shape: float, log_scale: float, weibull: bool) -> _Peak:
    """Fit to (t / scale) ^ shape, and convert back.

    lifelines clips ages and stops early unless its parameters are near 1. These ages are Weibull
    again, with both parameters near 1 if the given ones are close.
    """

    def standardised(ages: Floats) -> Floats:
        return np.asarray(np.exp(shape * (np.log(ages) - log_scale)))

    fitter = WeibullFitter() if weibull else ExponentialFitter()
    options = {
        "entry": standardised(sample.entry),
        "weights": sample.count,
        "initial_point": np.ones(2 if weibull else 1),
        "fit_options": _TIGHT,
        "timeline": [1.0],
    }
    lower = np.maximum(standardised(sample.lower), np.finfo(float).tiny)
    if sample.has_intervals:
        upper = np.maximum(standardised(sample.upper), lower)
        fitter.fit_interval_censoring(lower, upper, **options)
    else:
        fitter.fit(lower, sample.failed, **options)
    variances = np.diag(fitter.variance_matrix_) / fitter.params_.to_numpy() ** 2
    return _Peak(
        shape=shape * fitter.rho_ if weibull else shape,
        log_scale=log_scale + math.log(fitter.lambda_) / shape,
        shape_variance=float(variances[1]) if weibull else 0.0,
        scale_variance=float(variances[0]) / shape**2,
    )


def _is_level(sample: LifeSample, peak: _Peak) -> bool:
    """Whether the true likelihood is flat here. lifelines clips small probabilities, and can then
    report success at the wrong place."""

    def at(shape_step: float, scale_step: float) -> float:
        shape = peak.shape * math.exp(shape_step)
        return sample.log_likelihood(shape, peak.log_scale + scale_step / peak.shape)

    shape_slope = (at(_STEP, 0) - at(-_STEP, 0)) / (2 * _STEP)
    scale_slope = (at(0, _STEP) - at(0, -_STEP)) / (2 * _STEP) * peak.shape
    # Slope times standard error is the distance from the peak, in standard errors.
    distance = shape_slope**2 * peak.shape_variance + scale_slope**2 * peak.scale_variance
    return peak.shape_variance >= 0 and peak.scale_variance > 0 and distance < _NEAR**2


def _climb(sample: LifeSample, shape: float, log_scale: float, weibull: bool) -> _Peak | str:
    """Refit until the estimate stays put. Gives the status if there is no estimate."""
    for _ in range(_ROUNDS):
        if not LEAST_SHAPE < shape < GREATEST_SHAPE:
            return "no_finite_estimate"
        try:
            with _quietly():
                peak = _fit_standardised(sample, shape, log_scale, weibull)
                moved = abs(peak.shape / shape - 1) + shape * abs(peak.log_scale - log_scale)
                if moved < _SETTLED:
                    return peak if _is_level(sample, peak) else "not_converged"
        except (ArithmeticError, ConvergenceError, TypeError, ValueError):  # TypeError: a NaN.
            break
        shape, log_scale = peak.shape, peak.log_scale
    return "not_converged"


def _first_guess(sample: LifeSample) -> tuple[float, float]:
    """With each interval at its middle, this likelihood is the power-law process's."""
    age, failed = sample.age, sample.failed
    process = Process(
        age[failed], age[failed], sample.count[failed], sample.entry, age, sample.count
    )
    shape = process.best_shape()
    if shape is None:
        shape = 1.0 if sample.has_intervals else math.inf
    return shape, process.log_scale(min(shape, GREATEST_SHAPE))


def fit_weibull(sample: LifeSample, analysis: Analysis) -> Fit:
    sample = sample.at_risk()
    if sample.failures == 0:
        return Fit("no_failures")
    # If one age fits every failure and nothing outlives it, the shape grows without limit.
    if sample.lower.max() <= sample.upper.min():
        return Fit("no_finite_estimate")
    if sample.failures < analysis.min_failures:
        return Fit("too_few_failures")
    peak = _climb(sample, *_first_guess(sample), weibull=True)
    if isinstance(peak, str):
        return Fit(peak)
    return shape_and_scale(
        log_wald(math.log(peak.shape), peak.shape_variance, analysis.confidence),
        log_wald(peak.log_scale, peak.scale_variance, analysis.confidence),
        sample.log_likelihood(peak.shape, peak.log_scale),
    )


def fit_exponential(sample: LifeSample, analysis: Analysis) -> Fit:
    sample = sample.at_risk()
    if not sample.has_intervals:
        return constant_rate(sample.failures, sample.exposure, analysis.confidence, "no_failures")
    survived = float((sample.count * (sample.lower - sample.entry)).sum())
    if survived == 0:
        return Fit("no_finite_estimate")
    # The law has no memory, so the time survived can be pooled and each interval begin at 0. That
    # keeps a very long life out of the tail, where lifelines clips probabilities.
    mean = survived / sample.failures
    widths = (sample.upper - sample.lower)[sample.failed]
    zeros = np.zeros(len(widths) + 1)
    counts = sample.count[sample.failed]
    pooled = LifeSample(
        entry=zeros,
        lower=np.append(np.where(widths > 0, 0, mean * _INSTANT), mean),
        upper=np.append(np.where(widths > 0, widths, mean * _INSTANT), np.inf),
        count=np.append(counts, sample.failures),
    )
    guess = mean + np.average(np.minimum(widths / 2, mean), weights=counts)
    peak = _climb(pooled, 1.0, math.log(guess), weibull=False)
    if isinstance(peak, str):
        return Fit(peak)
    # Exact ages give the log rate a variance of 1 / failures. Intervals are worth fewer failures.
    worth = 1 / peak.scale_variance
    return replace(
        constant_rate(worth, worth * math.exp(peak.log_scale), analysis.confidence, "no_failures"),
        log_likelihood=sample.log_likelihood(1.0, peak.log_scale),
        interval_method="chi_square_approximate",
    )


def kaplan_meier(sample: LifeSample, analysis: Analysis) -> pd.DataFrame:
    """The curve at each age with an event, with Greenwood bounds on log(-log R)."""
    sample = sample.at_risk()
    if sample.failures == 0:
        return pd.DataFrame()
    age, failed = sample.age, sample.failed
    ages = np.unique(age[failed])
    # A unit is at risk over (entry, age]. Entering just after a tied event makes that so.
    entry = np.nextafter(sample.entry, np.inf) if sample.entry.any() else None
    fitter = KaplanMeierFitter(alpha=1 - analysis.confidence)
    with _quietly():
        fitter.fit(age, failed, entry=entry, weights=sample.count)
    survival = fitter.survival_function_.loc[ages].to_numpy()[:, 0]
    bounds = np.where(survival[:, None] > 0, fitter.confidence_interval_.loc[ages], np.nan)
    return pd.DataFrame(
        {
            "age": ages,
            "at_risk": fitter.event_table.loc[ages, "at_risk"].to_numpy(),
            "failures": fitter.event_table.loc[ages, "observed"].to_numpy(),
            "survival": survival,
            "survival_lower": bounds[:, 0],
            "survival_upper": bounds[:, 1],
            "interval_method": "greenwood_log_log",
            "confidence": analysis.confidence,
            "note": "Intervals are taken at their middle." if sample.has_intervals else None,
        }
    )

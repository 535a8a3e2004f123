"""The cumulative hazards and plotting positions that the plots draw, from published estimates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from orbitrel.analyses.estimates import Bounded, Floats, wald

Fit = Mapping[str, Any]


def power_between(fit: Fit, start: Floats | float, end: Floats) -> Bounded:
    """(end / scale) ^ shape - (start / scale) ^ shape, with Wald bounds on its logarithm.

    It is a Weibull's cumulative hazard, and the anomalies that a power law expects.
    """
    shape = fit["shape"]
    with np.errstate(all="ignore"):
        early, late = (shape * np.log(age / np.float64(fit["scale"])) for age in (start, end))
        part = np.exp(early - late)
        log_value = late + np.log1p(-part)
        by_shape = (late - np.where(part > 0, part * early, 0)) / (1 - part)
        of_shape, of_scale, of_both = np.array(
            [fit["log_shape_se"], fit["log_scale_se"], fit["log_covariance"]], float
        )
        variance = (
            (by_shape * of_shape) ** 2 + (shape * of_scale) ** 2 - 2 * by_shape * shape * of_both
        )
        value, lower, upper = map(np.exp, wald(log_value, variance, fit["confidence"]))
    return value, lower, upper


def _hazard(fit: Fit, age: Floats) -> Floats:
    if fit["model"] == "lognormal":
        return np.asarray(-special.log_ndtr((fit["mu"] - np.log(age)) / fit["sigma"]))
    first: Floats = (age / fit["scale"]) ** fit["shape"]
    if fit["model"] == "competing_weibulls":
        return np.asarray(first + (age / fit["scale2"]) ** fit["shape2"])
    if fit["model"] == "limited_failure_population":
        return np.asarray(-np.log1p(fit["fraction"] * np.expm1(-first)))
    return first


def cumulative_hazard(fit: Fit, start: float, ages: Floats) -> Bounded:
    """Of a row of life_fits, from `start` on. What is not known is NaN."""
    if fit["model"] == "weibull":
        return power_between(fit, start, ages)
    if fit["model"] == "exponential":
        rates = np.array([fit["rate"], fit["rate_lower"], fit["rate_upper"]], float)
        value, lower, upper = np.outer(rates, ages - start)
        return value, lower, upper
    with np.errstate(all="ignore"):
        value = _hazard(fit, ages) - _hazard(fit, np.array([start]))
    return value, np.nan * ages, np.nan * ages


def plotting_positions(survival: Floats, is_interval: NDArray[np.bool_] | bool = False) -> Floats:
    """The fraction failed half-way up each step of the curve, which allows for censoring.

    At the end of a Turnbull interval the whole step has been taken.
    """
    half_way = (np.append(1.0, survival[:-1]) + survival) / 2
    return np.asarray(1 - np.where(is_interval, survival, half_way))

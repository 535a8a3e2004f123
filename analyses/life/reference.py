"""Fit groups again with lifelines, and compare: the `cross_checks` table."""

import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from lifelines import (
    ExponentialFitter,
    KaplanMeierFitter,
    LogNormalFitter,
    NelsonAalenFitter,
    WeibullFitter,
)
from lifelines.exceptions import ConvergenceError, StatError
from scipy import stats

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.groups import KEY, Groups
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.life.turnbull_check import curve_log_likelihood, seen_by, steepest_ascent
from orbitrel.settings import Analysis

SAMPLED = 3
TIGHT = {"ftol": 1e-15, "gtol": 1e-12}
LIFELINES_ERRORS = (ArithmeticError, ConvergenceError, StatError, TypeError, ValueError)
_MOST_AGES_SAMPLED = 20_000
_NUDGE = 1.1
_SAME_CURVE, _SAME_PEAK, _NEARBY = 1e-8, 1e-5, 1e-3


@contextmanager
def quietly() -> Iterator[None]:
    """Trouble is judged from the results, and reported in `status`."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def log_likelihood(lives: Lives, model: str, slope: float, centre: float) -> float:
    """By SciPy's distributions, apart from the solver, with z = slope (log t - centre)."""
    law = stats.norm if model == "lognormal" else stats.gumbel_l
    entry, lower, upper = (
        slope * (np.log(t) - centre) for t in (lives.entry, lives.lower, lives.upper)
    )
    from_below = law.logcdf(upper) + np.log(-np.expm1(law.logcdf(lower) - law.logcdf(upper)))
    from_above = law.logsf(lower) + np.log(-np.expm1(law.logsf(upper) - law.logsf(lower)))
    exact = law.logpdf(lower) + np.log(slope / lives.lower)
    event = np.select([lower == upper, upper < 0], [exact, from_below], from_above)
    return float((lives.count * (event - law.logsf(entry))).sum())


def _refit(lives: Lives, model: str, slope: float, centre: float) -> tuple[float, float]:
    """lifelines clips ages and stops early unless its parameters are near 1, so it gets ages
    standardised by our estimate, and starts a little away from that."""

    def standardised(ages: Floats) -> Floats:
        return np.asarray(np.exp(slope * (np.log(ages) - centre)))

    fitter, start = {
        "weibull": (WeibullFitter, [_NUDGE, 1 / _NUDGE]),
        "exponential": (ExponentialFitter, [_NUDGE]),
        "lognormal": (LogNormalFitter, [_NUDGE - 1, _NUDGE]),
    }[model]
    options = {
        "entry": standardised(lives.entry),
        "weights": lives.count,
        "initial_point": np.array(start),
        "fit_options": TIGHT,
        "timeline": [1.0],
    }
    lower = np.maximum(standardised(lives.lower), np.finfo(float).tiny)
    if lives.has_intervals[0]:
        upper = np.maximum(standardised(lives.upper), lower)
        fit = fitter().fit_interval_censoring(lower, upper, **options)
    else:
        fit = fitter().fit(lower, lives.failed, **options)
    if model == "lognormal":
        return slope / fit.sigma_, centre + fit.mu_ / slope
    return slope * (fit.rho_ if model == "weibull" else 1), centre + math.log(fit.lambda_) / slope


def _compare_fit(lives: Lives, fit: dict[Any, Any]) -> dict[str, object]:
    """lifelines can stop short of a peak, so only a higher one, or a wrong height, differs."""
    model, claimed = fit["model"], fit["log_likelihood"]
    if model == "lognormal":
        ours = 1 / fit["sigma"], fit["mu"]
    else:
        ours = fit["shape"] if model == "weibull" else 1.0, math.log(fit["scale"])
    tolerance = _SAME_PEAK + 1e-9 * abs(claimed)
    height = log_likelihood(lives, model, *ours)
    try:
        theirs = _refit(lives, model, *ours)
    except LIFELINES_ERRORS:
        theirs = math.nan, math.nan
    other = log_likelihood(lives, model, *theirs)
    if abs(height - claimed) > tolerance or other > height + tolerance:
        status = "differs"
    else:
        status = "agrees" if other > height - _NEARBY else "inconclusive"
    found = {"model": model, "status": status, "ours": claimed, "lifelines": other}
    if model == "lognormal":
        return found | {"sigma": 1 / theirs[0], "mu": theirs[1]}
    return found | {"shape": theirs[0], "scale": np.exp(theirs[1])}


def _entry(lives: Lives) -> Floats | None:
    """Entering just after a tied event makes a unit's time at risk (entry, age]."""
    return np.nextafter(lives.entry, np.inf) if lives.entry.any() else None


def _compare_turnbull(lives: Lives, curve: pd.DataFrame) -> dict[str, object]:
    """lifelines' own Turnbull estimate is slow and ignores late entry. So ours must be at the peak
    of the likelihood, and no less likely than lifelines' Kaplan-Meier curve of the midpoints."""
    ours = curve["age"].to_numpy(float), curve["survival"].to_numpy(float)
    if curve.empty or np.isnan(ours[1]).any():
        return {"model": "turnbull", "status": "inconclusive"}
    lives = seen_by(lives, *ours)
    height = curve_log_likelihood(lives, *ours)
    try:
        fit = KaplanMeierFitter().fit(
            lives.age, lives.failed, entry=_entry(lives), weights=lives.count
        )
        theirs = fit.survival_function_.iloc[:, 0]
        other = curve_log_likelihood(lives, theirs.index.to_numpy(), theirs.to_numpy())
    except LIFELINES_ERRORS:
        other = math.nan
    is_beaten = other > height + _SAME_PEAK + 1e-9 * abs(height)
    status = "differs" if is_beaten or steepest_ascent(lives, *ours) > _SAME_PEAK else "agrees"
    other = other if math.isfinite(other) else math.nan
    return {"model": "turnbull", "status": status, "ours": height, "lifelines": other}


def _compare_curves(lives: Lives, curve: pd.DataFrame) -> Iterator[dict[str, object]]:
    entry = _entry(lives)
    for model, fitter, column in (
        ("kaplan_meier", KaplanMeierFitter(), "survival"),
        ("nelson_aalen", NelsonAalenFitter(nelson_aalen_smoothing=False), "cumulative_hazard"),
    ):
        ours = curve[column].to_numpy()
        try:
            fitter.fit(lives.age, lives.failed, entry=entry, weights=lives.count)
            theirs = fitter.predict(curve["age"].to_numpy()) * np.ones(len(ours))
        except LIFELINES_ERRORS:
            theirs = ours * np.nan
        gap = np.abs(np.asarray(theirs) - ours).max()
        status = "agrees" if gap < _SAME_CURVE else "differs" if gap > 0 else "inconclusive"
        yield {
            "model": model,
            "status": status,
            "ours": ours[-1],
            "lifelines": np.asarray(theirs)[-1],
        }


def _chosen(groups: Groups, fitted: set[int], analysis: Analysis) -> list[int]:
    """The whole fleet, and a sample that depends only on the groups' names and counts."""
    table, lives = groups.table, groups.lives
    if analysis.lifelines == "all":
        return sorted(fitted)
    fleet = [g for g in table.index[table["dimension"] == "all"] if g in fitted][:1]
    sizes = np.bincount(lives.group, None, len(table))
    names = table[KEY].astype(str).agg("|".join, axis="columns")
    others = [g for g in fitted - {*fleet} if sizes[g] <= _MOST_AGES_SAMPLED]
    seed = int(lives.failures.sum())
    return (
        fleet
        + sorted(others, key=lambda g: (zlib.crc32(f"{seed}{names[g]}".encode()), g))[:SAMPLED]
    )


def cross_check(
    groups: Groups, fits: pd.DataFrame, curves: pd.DataFrame, analysis: Analysis
) -> pd.DataFrame:
    """`curves` has the column `group`."""
    models = ["weibull", "exponential", "lognormal"][: 3 if analysis.lifelines == "all" else 1]
    numbered = fits.merge(groups.table[KEY].reset_index(names="group"), on=KEY)
    estimates = numbered[numbered["model"].isin(models) & (numbered["status"] == "ok")]
    estimates = estimates[estimates["scale"].notna() | estimates["mu"].notna()]
    rows, keys = [], groups.table[KEY].to_dict("records")
    for group in _chosen(groups, set(estimates["group"]), analysis):
        lives, curve = groups.lives.one(group), curves[curves["group"] == group]
        with quietly():
            own = estimates[estimates["group"] == group].to_dict("records")
            found = [_compare_fit(groups.fitted.one(group), fit) for fit in own]
            if lives.has_intervals[0]:
                found.append(_compare_turnbull(groups.fitted.one(group), curve))
            else:
                found += _compare_curves(lives, curve)
        rows += [keys[group] | result for result in found]
    return pd.DataFrame(rows)

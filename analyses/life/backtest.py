"""Fit the fleet as it was on past dates, and score each model's forecast against what followed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, ndtri, pdtr

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.groups import failure_pool
from orbitrel.analyses.life.mixtures import (
    LEAST_FAILURES,
    Fit,
    Law,
    competing_weibulls,
    fit_mixture,
    weibull,
)
from orbitrel.analyses.life.models import Weibull
from orbitrel.analyses.life.sample import Lives, lives_in_orbit
from orbitrel.analyses.solver.peaks import maximise
from orbitrel.settings import Analysis
from orbitrel.units import DAYS_PER_YEAR

_DRAWS = 1000
_SEED = 85229
_MOST_DATES = 4


@dataclass(frozen=True)
class Forecast:
    """By spacecraft at risk: the hazard up to its last known age, within its failure's interval if
    it has one, and at that age. `totals` are draws of the failures to expect."""

    before: Floats
    within: Floats
    rate: Floats
    totals: Floats


def _as_of(spacecraft: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """The lives as they stood. A failure whose interval reaches past the day is yet to come."""
    age = (day - spacecraft["birth"]).dt.total_seconds() / 86400 / DAYS_PER_YEAR
    units = lives_in_orbit(
        spacecraft, (spacecraft["state"] == "dated") & (spacecraft["end_reason"] == "failed")
    )
    known = units["upper"] <= age
    # The middle of a vague end is a guess that needs the whole interval.
    reached = units["lower"].mask(
        spacecraft["latest_end_years"] > age, spacecraft["earliest_end_years"]
    )
    return units.assign(
        lower=units["lower"].where(known, reached.clip(upper=age.clip(lower=0))),
        upper=units["upper"].where(known, np.inf),
        competing=False,
    )


def _forecast(
    fit: Fit, window: pd.DataFrame, noise: Floats, factor: Floats | float = 1.0
) -> Forecast:
    ages = window[["entry", "lower", "upper"]].to_numpy(float).T
    ages[2] = np.where(np.isfinite(ages[2]), ages[2], ages[1])
    entry, lower, upper = (fit.at(row)[0] * factor for row in ages)
    rate = np.exp(fit.at(ages[1])[2]) / np.maximum(ages[1], 1e-300) * factor
    # To the middle of a failure's interval, as exposure is counted everywhere.
    (start, by_start, _, _), (end, by_end, _, _) = fit.at(ages[0]), fit.at(ages[1:].mean(axis=0))
    total = ((end - start) * factor).sum()
    # By the delta method. Drawn parameters would leave the ridge of a loosely fixed mixture.
    slopes = ((by_end - by_start) * factor).sum(axis=1) / total
    error = np.sqrt(slopes @ fit.covariance @ slopes)
    return Forecast(lower - entry, upper - lower, rate, total * np.exp(error * noise))


def _fits(lives: Lives) -> dict[str, Fit]:
    likelihood, fits = lives.likelihood("weibull"), {}
    reference = float(likelihood.reference[0])
    flat = maximise(likelihood, np.ones(1, bool), np.ones(1))
    plain = Weibull(lives, Analysis()).peaks

    def add(name: str, law: Law, theta: list[float], covariance: Floats, height: Floats) -> None:
        if np.isfinite(height[0]):
            fits[name] = Fit(law, np.array(theta), covariance, float(height[0]), reference)

    add(
        "exponential",
        weibull,
        [flat.a[0], 0],
        np.diag([-1 / flat.surface.aa[0], 0]),
        flat.surface.value,
    )
    slopes = [(1.0, 0.0), (0.0, 1 / plain.b[0])]
    covariance = np.array(
        [[plain.covariance(*one, *other)[0] for other in slopes] for one in slopes]
    )
    add("weibull", weibull, [plain.a[0], np.log(plain.b[0])], covariance, plain.surface.value)
    if "weibull" in fits:  # Where the data show no second Weibull, the model is the plain one.
        both = fit_mixture(competing_weibulls, lives, plain.a[0], plain.b[0])
        fits["competing_weibulls"] = both or fits["weibull"]
    return fits


def _by_mission(fit: Fit, past: pd.DataFrame, missions: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The gamma posterior of each mission type's factor on the hazard, by empirical Bayes."""
    failed = np.isfinite(past["upper"])
    age = past["lower"].mask(failed, (past["lower"] + past["upper"]) / 2).to_numpy(float)
    seen, due = (
        values.groupby(missions).sum() for values in (failed, pd.Series(fit.at(age)[0], past.index))
    )

    def cost(log_k: float) -> float:
        k = np.exp(log_k)
        return -float(
            (gammaln(seen + k) - gammaln(k) + k * log_k - (seen + k) * np.log(due + k)).sum()
        )

    k = np.exp(minimize_scalar(cost, bounds=(-3, 12), method="bounded").x)
    return seen + k, due + k


def _average(forecasts: Sequence[Forecast], weights: Floats) -> Forecast:
    """The hazards are averaged. Each draw comes from one model, so their disagreement counts."""
    weights = weights / weights.sum()
    before, within, rate = (
        weights @ np.array([getattr(forecast, name) for forecast in forecasts])
        for name in ("before", "within", "rate")
    )
    source = np.searchsorted(weights.cumsum(), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    totals = np.array([forecast.totals for forecast in forecasts])[source, np.arange(_DRAWS)]
    return Forecast(before, within, rate, totals)


def _forecasts(
    past: pd.DataFrame, window: pd.DataFrame, missions: pd.Series
) -> dict[str, Forecast]:
    chance, fits = np.random.default_rng(_SEED), _fits(Lives.of(past).one(0))
    noise = chance.permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))
    forecasts = {name: _forecast(fit, window, noise) for name, fit in fits.items()}
    if len(fits) == 3:
        plain = list(forecasts.values())
        aic = np.array(
            [
                2 * k - 2 * fit.log_likelihood
                for k, fit in zip((1, 2, 4), fits.values(), strict=True)
            ]
        )
        forecasts["equal_average"] = _average(plain, np.ones(3))
        forecasts["aic_average"] = _average(plain, np.exp((aic.min() - aic) / 2))
        shape, rate = _by_mission(fits["weibull"], past, missions)
        factor = missions[window.index].map(shape / rate).to_numpy(float)
        shrunk = _forecast(fits["weibull"], window, noise, factor)
        # The factors' own doubt is added to the fleet's, which errs on the wide side.
        share = (
            pd.Series(shrunk.before, window.index)
            .groupby(missions)
            .sum()
            .reindex(shape.index, fill_value=0)
        )
        wobble = (
            chance.gamma(shape, 1 / shape, (_DRAWS, len(shape))) @ share.to_numpy() / share.sum()
        )
        forecasts["weibull_by_mission"] = Forecast(
            shrunk.before, shrunk.within, shrunk.rate, shrunk.totals * wobble
        )
    return forecasts


def _quantile(totals: Floats, level: float, most: int) -> int:
    """Of a Poisson count whose mean is drawn from `totals`, and which cannot pass `most`."""
    low, high = -1, most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if pdtr(middle, totals).mean() >= level else (middle, high)
    return high


def _scores(
    spacecraft: pd.DataFrame, day: date, years: int, level: float
) -> Iterator[dict[str, object]]:
    start = pd.Timestamp(day)
    past, later = _as_of(spacecraft, start), _as_of(spacecraft, start + pd.DateOffset(years=years))
    window = later.assign(entry=past["lower"])[np.isinf(past["upper"])]
    window = window[np.isfinite(window["upper"]) | (window["lower"] > window["entry"])]
    failed, exact = np.isfinite(window["upper"]), window["lower"] == window["upper"]
    before = int(np.isfinite(past["upper"]).sum())
    same = {"fitted_on": day, "years": years, "failures_before": before}
    if before < LEAST_FAILURES or window.empty:
        return
    with np.errstate(all="ignore"):
        for model, forecast in _forecasts(past, window, spacecraft["mission_type"]).items():
            event = np.where(exact, np.log(forecast.rate), np.log(-np.expm1(-forecast.within)))
            yield same | {
                "model": model,
                "craft_at_risk": len(window),
                "failures_seen": int(failed.sum()),
                "expected": float((forecast.before + forecast.within / 2).sum()),
                "lower": _quantile(forecast.totals, (1 - level) / 2, len(window)),
                "upper": _quantile(forecast.totals, (1 + level) / 2, len(window)),
                "log_score": float(event[failed].sum() - forecast.before.sum()),
            }


def backtest(lives: pd.DataFrame, days: Sequence[date], years: int, level: float) -> pd.DataFrame:
    """`lives` is the view with each `birth`. Without `days`, it steps back from the cut-off.

    Spacecraft whose end is undated, estimated or unexplained are left out throughout.
    """
    spacecraft = failure_pool(lives)
    spacecraft = spacecraft[
        spacecraft["state"].isin(["operating", "dated"]) & (spacecraft["end_reason"] != "ended")
    ]
    if not days and len(spacecraft):
        last = pd.Timestamp(spacecraft["cutoff"].max()).year
        days = [
            date(year, 1, 1)
            for back in range(_MOST_DATES, 0, -1)
            if (year := last - back * years) > 1950
        ]
    return pd.DataFrame(
        [row for day in sorted(set(days)) for row in _scores(spacecraft, day, years, level)]
    )

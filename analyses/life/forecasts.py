"""What each life model, fitted to the past, forecasts for the time at risk that followed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, ndtri

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.life.counts import Counts
from orbitrel.analyses.life.frailty import Frailty
from orbitrel.analyses.life.mixtures import Fit, Law, competing_weibulls, fit_mixture, weibull
from orbitrel.analyses.life.models import Weibull
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.solver.peaks import maximise
from orbitrel.settings import Analysis

_DRAWS = 1000
_SEED = 85229


@dataclass(frozen=True)
class Forecast:
    """By spacecraft at risk: the hazard up to its last known age, within its failure's interval if
    it has one, and at that age. `totals` are draws of the failures to expect. `parts` gives
    the weight of each single model in it."""

    before: Floats
    within: Floats
    rate: Floats
    totals: Floats
    parts: dict[str, float]


def _forecast(
    model: str, fit: Fit, window: pd.DataFrame, noise: Floats, factor: Floats | float = 1.0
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
    return Forecast(lower - entry, upper - lower, rate, total * np.exp(error * noise), {model: 1.0})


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
    n, d = seen.to_numpy(), due.to_numpy()  # Series would be most of the search's cost.

    def cost(log_k: float) -> float:
        k = np.exp(log_k)
        return -float((gammaln(n + k) - gammaln(k) + k * log_k - (n + k) * np.log(d + k)).sum())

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
    models = [model for forecast in forecasts for model in forecast.parts]
    return Forecast(before, within, rate, totals, dict(zip(models, weights, strict=True)))


def forecast_window(
    past: pd.DataFrame, window: pd.DataFrame, missions: pd.Series
) -> tuple[dict[str, Forecast], dict[str, tuple[Frailty, Counts]]]:
    """Every model's forecast, and each single model's with a frailty."""
    chance, fits = np.random.default_rng(_SEED), _fits(Lives.of(past).one(0))
    noise = chance.permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))
    forecasts = {name: _forecast(name, fit, window, noise) for name, fit in fits.items()}

    def with_frailty(name: str, fit: Fit, factor: pd.Series | float) -> tuple[Frailty, Counts]:
        frailty = Frailty.of(fit, past.assign(factor=factor), can_tilt=name != "exponential")
        error = float(np.log(forecasts[name].totals).std())
        return frailty, frailty.counts(window.assign(factor=factor), error)

    shared = {name: with_frailty(name, fit, 1.0) for name, fit in fits.items()}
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
        name, factor = "weibull_by_mission", missions.map(shape / rate)
        shrunk = _forecast(name, fits["weibull"], window, noise, factor[window.index].to_numpy())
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
        forecasts[name] = replace(shrunk, totals=shrunk.totals * wobble)
        shared[name] = with_frailty(name, fits["weibull"], factor)
    return forecasts, shared

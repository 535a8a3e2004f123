"""How anomaly rates differ between kinds of spacecraft (RADC-TR-85-229 sections 4.3 to 4.5).

The crude ratio compares two rates. The adjusted one is from a regression of each spacecraft's count
on all the factors, with a power law as the offset, so age too is held fixed. Its shape comes from
the ages within each spacecraft: the fleet's own shape would absorb any factor that goes with a
short life.
"""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from orbitrel.analyses.anomalies.clustering import Dispersion, count_inflation, frailty_variance
from orbitrel.analyses.anomalies.events import Events, Group
from orbitrel.analyses.anomalies.intensity import expected_counts
from orbitrel.analyses.estimates import Floats, binomial_bounds, bounded, from_logs, rate_of, wald
from orbitrel.analyses.solver.likelihood import growth_slope

MOST_LEVELS = 40


def _crude(levels: pd.Series, counts: Floats, exposure: Floats, confidence: float) -> pd.DataFrame:
    """By level. The reference is the level with the most exposure among those with anomalies."""
    rows = {
        level: (len(own), counts[own].sum(), exposure[own].sum(), float(inflation))
        for level, own in levels.groupby(levels).indices.items()
        for inflation, _ in [count_inflation(counts[own], exposure[own], confidence)]
    }
    table = pd.DataFrame(
        rows.values(), list(rows), ["spacecraft", "events", "exposure", "inflation"]
    )
    inflation = table.pop("inflation")
    count, time = table["events"] / inflation, table["exposure"] / inflation
    reference = table["exposure"].where(table["events"] > 0, -1).idxmax()
    is_other = np.where(table.index == reference, np.nan, 1)
    # Given both counts, the first is binomial, with odds in proportion to the ratio.
    shares = [
        count / (count + count[reference]),
        *binomial_bounds(count, count + count[reference], confidence),
    ]
    with np.errstate(all="ignore"):
        value, lower, upper = (np.asarray(p / (1 - p) * time[reference] / time) for p in shares)
    return table.assign(
        **bounded("rate", rate_of(count, time, confidence)),
        **bounded(
            "crude_ratio",
            (np.where(np.isnan(is_other), 1, value), lower * is_other, upper * is_other),
        ),
        reference=reference,
    )


def _ageing(events: Events, group: Group, counts: Floats) -> tuple[Floats, Floats]:
    """Each spacecraft's expected count, and how far one standard error of the shape moves its log.

    The shape is that of greatest likelihood given each spacecraft's count. A standard normal prior
    on its logarithm keeps it finite where the ages say little.
    """
    tally = np.bincount(group.age, minlength=events.ages.shape[1])
    lower, upper = events.ages[:, tally > 0]
    opens, closes = events.opens[group.observed], events.closes[group.observed]
    with np.errstate(divide="ignore"):
        ages, windows = (
            np.log([end, end / start]) for start, end in ((lower, upper), (opens, closes))
        )

    def slope(log_shape: float) -> float:
        b = np.exp(log_shape)
        seen, due = (growth_slope(end, width, b) for end, width in (ages, windows))
        return float(b * ((tally[tally > 0] * seen).sum() - (counts * due).sum()) - log_shape)

    least, most, step = -5.0, 3.0, 1e-4
    has_peak = slope(least) > 0 > slope(most)
    log_shape = brentq(slope, least, most) if has_peak else 0.0
    bend = (slope(log_shape - step) - slope(log_shape + step)) / (2 * step) if has_peak else 1
    shape = float(np.exp(log_shape))
    sway = shape * growth_slope(windows[0], windows[1], shape) / np.sqrt(max(bend, 1))
    return expected_counts(events, group, shape), sway


def _regress(
    design: Floats, counts: Floats, offset: Floats, sway: Floats
) -> tuple[Floats, Floats, str]:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit, model = GLM(counts, design, families.Poisson(), offset=offset).fit(), "poisson"
        for _ in range(2 if Dispersion.of(counts, fit.mu).is_real else 0):
            if (frailty := frailty_variance(counts, fit.mu)) > 0:
                family, model = families.NegativeBinomial(alpha=frailty), "negative_binomial"
                fit = GLM(counts, design, family, offset=offset).fit(start_params=fit.params)
    # The shape is independent of the counts, so its doubt adds to theirs.
    moved = fit.cov_params() @ design.T @ (fit.family.weights(fit.mu) * sway)
    covariance = fit.cov_params() + np.outer(moved, moved)
    return fit.params, covariance * (1 if fit.converged else np.nan), model


def _adjust(
    table: pd.DataFrame,
    factors: Mapping[str, pd.Series],
    counts: Floats,
    ageing: tuple[Floats, Floats],
    confidence: float,
) -> pd.DataFrame:
    """`table` has a row for each factor and level."""
    due, sway = ageing
    has = np.array(
        [
            factors[f].to_numpy() == level
            for f, level in zip(table["factor"], table["level"], strict=True)
        ]
    )
    is_empty, is_reference = table["events"].to_numpy() == 0, table["level"] == table["reference"]
    # A level without anomalies has a ratio of 0, and its spacecraft say nothing of the others.
    kept, [columns] = ~has[is_empty].any(axis=0) & (due > 0), np.nonzero(~is_empty & ~is_reference)
    design = np.column_stack([np.ones(kept.sum()), has[columns][:, kept].T])
    sizes, axes = np.linalg.eigh(design.T @ design)
    basis = axes[:, sizes > 1e-9 * sizes.max()]
    estimates, covariance, model = _regress(
        design @ basis, counts[kept], np.log(due[kept]), sway[kept]
    )
    # A level that always goes with another has no ratio of its own.
    is_own = np.isclose((basis**2).sum(axis=1), 1)[1:]
    value, variance = np.full((2, len(table)), np.nan)
    value[columns], variance[columns] = (
        (basis @ estimates)[1:],
        np.diag(basis @ covariance @ basis.T)[1:],
    )
    status = np.select([is_empty, is_reference], ["no_events", "reference"], "ok").astype(object)
    status[columns] = np.select(
        [~is_own, ~(variance[columns] < 100)], ["confounded", "no_finite_estimate"], "ok"
    )
    value = np.select([status == "ok", status == "reference"], [value, 0], np.nan)
    return table.assign(
        **from_logs("adjusted_ratio", wald(value, variance, confidence)), status=status, model=model
    )


def _of_group(events: Events, group: Group) -> pd.DataFrame | None:
    level = events.analysis.confidence
    own = {
        name: levels.iloc[group.observed].reset_index(drop=True)
        for name, levels in events.levels.items()
    }
    factors = {name: levels for name, levels in own.items() if 1 < levels.nunique() <= MOST_LEVELS}
    if not factors or not len(group):
        return None
    counts = np.bincount(group.spacecraft, minlength=len(group.observed)).astype(float)
    exposure = (events.closes - events.opens)[group.observed]
    crude = {name: _crude(levels, counts, exposure, level) for name, levels in factors.items()}
    table = pd.concat(crude, names=["factor", "level"]).reset_index()
    return _adjust(table, factors, counts, _ageing(events, group, counts), level).assign(
        subsystem=group.name, confidence=level
    )


def rate_ratios(events: Events) -> pd.DataFrame:
    """For all anomalies; and for each subsystem's too, if the settings name attributes."""
    if events.lives.empty:
        return pd.DataFrame()
    dimensions = ("all", "subsystem") if len(events.levels) > 2 else ("all",)
    tables = [
        table
        for group in events.groups
        if group.dimension in dimensions
        if (table := _of_group(events, group)) is not None
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

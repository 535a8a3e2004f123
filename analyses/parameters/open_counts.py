"""How high a rate could be, given what the records leave open.

With m possible failures, each count from 0 to m more has its own posterior. The last is the
highest. Their average follows example 29 of NASA/SP-2009-569.

A unit that was in service before its log began, from age 0 to a, may have been lost unseen. At
hazard h, the chance that it is not then seen to fail by age b is 1 - exp(-h a) + exp(-h b).
"""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.parameters.evidence import ORBIT
from orbitrel.analyses.parameters.posteriors import Density, densities

COLUMNS = ["highest_mean", "highest_p95", "averaged_mean", "averaged_p05", "averaged_p95"]
_MOST_COUNTS, _POINTS = 41, 600
_FALL = 18  # In log density, beyond which nothing counts.
_AGE_STEP = 0.03  # Ages within this ratio are taken together.
_MATERIAL = 0.02  # Of the exposure.


def _summary(x: Floats, heights: Floats, is_probability: bool) -> tuple[float, float, float]:
    """The mean, p05 and p95."""
    value: Callable[[Floats], Floats] = expit if is_probability else np.exp
    below = np.append(0, np.cumsum(np.diff(x) * (heights[1:] + heights[:-1]) / 2))
    p05, p95 = value(np.interp([0.05, 0.95], below, x))
    return float(heights * value(x) @ _widths(x)), float(p05), float(p95)


def _widths(x: Floats) -> Floats:
    """The weights of the trapezoid rule."""
    return np.convolve(np.diff(x), [0.5, 0.5])


def _heights(x: Floats, logs: Floats) -> Floats:
    heights: Floats = np.exp(logs - logs.max(axis=1, keepdims=True))
    return heights / (heights @ _widths(x))[:, None]


def _grid(log_densities: Callable[[Floats], Floats], centre: float) -> Floats | None:
    """Points that hold the mass of the first and last densities, and of those between.

    None if the last has no upper limit.
    """
    x = centre + np.sinh(np.linspace(-9.5, 8.6, _POINTS)) / 100
    parts = []
    for row in (0, -1):
        own = x
        for _ in range(2):
            logs = log_densities(own)[row]
            [held] = np.nonzero(logs > logs.max() - _FALL)
            if held[-1] == len(x) - 1 and own is x:
                return None
            ends = own[max(held[0] - 1, 0)], own[min(held[-1] + 1, len(own) - 1)]
            own = np.linspace(*ends, _POINTS)
        parts.append(own)
    between = np.linspace(parts[0][0], parts[1][-1], _POINTS)
    return np.unique(np.concatenate([*parts, between]).round(9))


def unknown_units(states: pd.DataFrame, p95: float, exposure: float) -> int:
    """The units of unknown state, if at a high rate enough of their exposure may be false."""
    silent = states[~states["has_failed"]]
    entry, count = silent["entry_age"].to_numpy(), silent["count"].to_numpy()
    false = count * (silent["exit_age"].to_numpy() - entry) * -np.expm1(-p95 * entry)
    return int(count.sum()) if false.sum() > _MATERIAL * exposure else 0


def _unseen(states: pd.DataFrame) -> Callable[[Floats], Floats]:
    """What it adds to the log-likelihood, by hazard, that the units may have been lost unseen."""
    entry, count = states["entry_age"].to_numpy(), states["count"].to_numpy(float)
    watch, is_silent = states["exit_age"].to_numpy() - entry, ~states["has_failed"].to_numpy(bool)
    before_failure = count[~is_silent] @ entry[~is_silent]
    is_silent &= (watch > 0) & (entry > 0)
    ages = np.column_stack([entry, watch])[is_silent]
    _, group = np.unique(np.rint(np.log(ages) / _AGE_STEP), axis=0, return_inverse=True)
    units = np.bincount(group, count[is_silent])
    a, w = (np.bincount(group, count[is_silent] * column) / units for column in ages.T)

    def logs(hazard: Floats) -> Floats:
        h = hazard[:, None]
        silent = np.log1p(np.exp(-h * a) * np.expm1(-h * w)) @ units
        return np.asarray(silent - hazard * before_failure)

    return logs


def average_posteriors(
    density: Density,
    centre: float,
    counts: Floats,
    weights: Floats,
    exposures: Floats,
    states: pd.DataFrame | None = None,
    worth: tuple[float, float] = (1.0, 1.0),
) -> list[float]:
    """COLUMNS, for so many more failures and so much less exposure; null without an upper limit.

    `centre` is a value that is likely already. `worth` is the weight and the environment factor.
    """
    (weight, factor), is_probability = worth, density.is_probability
    unseen = None
    if states is not None:
        unseen, watched = _unseen(states), states[~states["has_failed"]]
        # Their exposure leaves the usual likelihood, for the one that allows for unseen losses.
        exposures = (
            exposures + (watched["count"] * (watched["exit_age"] - watched["entry_age"])).sum()
        )
    lost = factor * (exposures + counts * is_probability)
    kept = np.maximum(density.b - weight * lost[:, None], 0)

    def log_densities(x: Floats) -> Floats:
        hazard = density.hazard(x[None, :])
        logs = density(x[None, :], kept) + weight * counts[:, None] * density.log_value(x)
        return logs + weight * unseen(factor * hazard[0]) if unseen else logs

    with np.errstate(divide="ignore", over="ignore"):
        x = _grid(log_densities, float(logit(centre) if is_probability else np.log(centre)))
        if x is None:
            return [np.nan] * len(COLUMNS)
        heights = _heights(x, log_densities(x))
    mean, _, p95 = _summary(x, heights[-1], is_probability)
    return [mean, p95, *_summary(x, weights / weights.sum() @ heights, is_probability)]


def open_estimates(
    table: pd.DataFrame, evidence: pd.DataFrame, states: pd.DataFrame
) -> pd.DataFrame:
    """COLUMNS and unknown_units, for `table`'s posteriors. The other two name their `place`."""
    found = pd.DataFrame(np.nan, table.index, COLUMNS).assign(unknown_units=0)
    unknown: dict[Hashable, pd.DataFrame] = dict(list(states.groupby("place")))
    is_open = (table["possible_failures"] > 0) | table.index.isin(list(unknown))
    rows = table[is_open & (table["status"] == "ok")]
    if rows.empty:
        return found
    of_orbit, results = evidence[evidence["origin"] == ORBIT].set_index("place"), {}
    for (place, row), density in zip(rows.iterrows(), densities(rows, evidence), strict=True):
        own, most = unknown.get(place), row["possible_failures"]
        units = 0 if own is None else unknown_units(own, row["p95"], row["exposure"])
        if units or most:
            counts = np.linspace(0, most, min(most + 1, _MOST_COUNTS))
            exposures = counts / max(most, 1) * row["possible_exposure"]
            worth = of_orbit[["weight", "environment_factor"]].reindex([place]).fillna(1).iloc[0]
            values = average_posteriors(
                *(density, row["median"], counts, np.ones(len(counts)), exposures),
                own if units else None,
                (worth["weight"], worth["environment_factor"]),
            )
            highest = np.maximum(values[:2], [row["mean"], row["p95"]])
            results[place] = [*highest, *values[2:], units]
    if results:
        found.loc[pd.Index(list(results))] = np.array(list(results.values()))
    return found

"""Survival, cumulative hazard and cumulative incidence, for all groups at once."""

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import Floats, bounded, from_logs, wald
from orbitrel.analyses.life.sample import Lives
from orbitrel.analyses.life.turnbull import turnbull_drops

# The observed information takes the places of Turnbull's drops as known, though the data chose
# them. This factor on the variance beyond Greenwood's restores the coverage in simulations.
_WIDENING = 2.0


def _risk_table(lives: Lives) -> pd.DataFrame:
    """A row for each group and age with a loss. A unit is at risk over (entry, age]."""
    count = lives.count * (lives.age > lives.entry)
    rows = {
        "group": np.tile(lives.group, 2),
        "age": np.concatenate([lives.age, lives.entry]),
        "change": np.concatenate([-count, count]),
        "failures": np.concatenate([count * lives.failed, 0 * count]),
        "competing": np.concatenate([count * lives.competing, 0 * count]),
    }
    table = pd.DataFrame(rows).groupby(["group", "age"], as_index=False).sum()
    # Every group's changes add up to nothing, so one running sum serves them all.
    table["at_risk"] = table["change"].cumsum() - table.pop("change")
    return table[table["failures"] + table["competing"] > 0].reset_index(drop=True)


def _on_log_log(name: str, value: Floats, variance: Floats, level: float) -> dict[str, Floats]:
    """Bounds on a probability through log(-log p). `variance` is that of log p."""
    _, lower, upper = wald(np.log(-np.log(value)), variance / np.log(value) ** 2, level)
    return bounded(name, (value, np.exp(-np.exp(upper)), np.exp(-np.exp(lower))))


def _expected_risk_table(lives: Lives, drops: pd.DataFrame) -> pd.DataFrame:
    """The same, with the failures that Turnbull's curve expects at the end of each interval."""
    count = lives.count * (lives.age > lives.entry)
    leaving = {"change": -count * ~lives.failed, "competing": count * lives.competing}
    parts = [
        pd.DataFrame({"group": lives.group, "age": lives.entry, "change": count}),
        pd.DataFrame({"group": lives.group, "age": lives.lower, **leaving}),
        drops.assign(change=-drops["failures"]),
    ]
    table = pd.concat(parts).groupby(["group", "age"], as_index=False).sum()
    lost = table["failures"] + table["competing"]
    at_risk = table.groupby("group")["change"].cumsum() - table.pop("change")
    table["at_risk"] = at_risk.mask(at_risk < lost * (1 + 1e-9), lost)  # Fractions round.
    return table[(lost > 0) & table["group"].isin(drops["group"])].reset_index(drop=True)


def _running(table: pd.DataFrame, values: "pd.Series[float]") -> Floats:
    return np.asarray(values.groupby(table["group"]).cumsum(), float)


def _product(table: pd.DataFrame, factors: "pd.Series[float]") -> "pd.Series[float]":
    return factors.groupby(table["group"]).cumprod()


def _hazard(
    table: pd.DataFrame, n: "pd.Series[float]", excess: Floats | float, confidence: float
) -> dict[str, Floats]:
    """Nelson-Aalen, with `excess` added to Aalen's variance."""
    hazard = _running(table, table["failures"] / n)
    variance = _running(table, table["failures"] / n**2) + excess
    return from_logs("cumulative_hazard", wald(np.log(hazard), variance / hazard**2, confidence))


def _incidence(table: pd.DataFrame, excess: Floats | float) -> tuple[Floats, Floats]:
    """Aalen-Johansen, with the delta-method variance expanded into running sums."""
    n, d, lost = table["at_risk"], table["failures"], table["failures"] + table["competing"]
    before = _product(table, 1 - lost / n).groupby(table["group"]).shift(fill_value=1.0)
    incidence = _running(table, before * d / n).clip(max=1)
    each, cross = (lost / (n * (n - lost))).where(n > lost, 0), before * d / n**2
    squares = each * incidence**2 + before**2 * d * (n - d) / n**3 + 2 * cross * incidence
    variance = (
        incidence**2 * _running(table, each)
        - 2 * incidence * _running(table, each * incidence + cross)
        + _running(table, squares)
    )
    return incidence, variance.clip(min=0) + np.asarray(before * (1 - d / n)) ** 2 * excess


def _kaplan_meier(lives: Lives, confidence: float) -> pd.DataFrame:
    table = _risk_table(lives)
    n, d = table["at_risk"], table["failures"]
    survival = _product(table, 1 - d / n)
    greenwood = _running(table, d / (n * (n - d)).where(n > d))
    incidence, variance = _incidence(table, 0.0)
    has_ended = survival.groupby(table["group"]).shift(fill_value=1.0) == 0
    curves = table.drop(columns="competing").assign(
        **_on_log_log("survival", np.asarray(survival, float), greenwood, confidence),
        **_hazard(table, n, 0.0, confidence),
        **_on_log_log("incidence", incidence, variance / incidence**2, confidence),
        is_cut_short=table["group"].isin(table["group"][has_ended]),
        interval_start=table["age"],
        estimator="kaplan_meier",
        interval_method="greenwood_log_log",
    )
    return curves[(d > 0) & ~has_ended]


def _turnbull(lives: Lives, fitted: Lives, confidence: float) -> pd.DataFrame:
    table = _expected_risk_table(lives, turnbull_drops(fitted))
    d, group = table["failures"], table["group"]
    n = (d / -np.expm1(-table["hazard"])).where(d > 0, table["at_risk"])
    survival = _product(table, pd.Series(np.exp(-table["hazard"])))
    greenwood = _running(table, (d / (n * (n - d))).where(n > d, 0))
    # What not knowing the ages adds to the variance that the expected counts would have.
    excess = _WIDENING * (_running(table, table["variance"]) - greenwood).clip(min=0)
    incidence, of_incidence = _incidence(table, excess)
    has_competing = _running(table, table["competing"].groupby(group).shift(fill_value=0)) > 0
    incidence = np.where(has_competing, np.minimum(incidence, 1 - survival), 1 - survival)
    of_incidence = np.where(incidence < 1, of_incidence, np.nan)
    variance = np.where(survival > 0, greenwood + excess, np.nan)

    # Rounded as running totals, so that the failures add up to the group's.
    total = pd.Series(np.floor(_running(table, d) + 0.5 + 1e-6))
    failures = total - total.groupby(group).shift(fill_value=0)
    last_entry = pd.Series(lives.entry * (lives.age > lives.entry)).groupby(lives.group).max()
    is_cut_short = (survival == 0) & (table["age"] <= group.map(last_entry))
    curves = table[["group", "age", "interval_start"]].assign(
        failures=failures,
        at_risk=np.maximum(np.floor(n + 0.5 + 1e-6), failures.clip(lower=1)),
        **_on_log_log("survival", np.asarray(survival, float), variance, confidence),
        **_hazard(table, n, excess, confidence),
        **_on_log_log("incidence", incidence, of_incidence / incidence**2, confidence),
        is_cut_short=group.isin(group[is_cut_short]),
    )
    # A group that could not be solved keeps one row, without estimates, for its note.
    ends = pd.DataFrame({"group": lives.group, "age": lives.upper})[lives.failed]
    unsolved = ends[~ends["group"].isin(group)].groupby("group", as_index=False).max()
    return pd.concat([curves[d > 0], unsolved.assign(is_cut_short=False)]).assign(
        estimator="turnbull", interval_method="widened_information_log_log"
    )


def survival_curves(lives: Lives, confidence: float, fitted: Lives | None = None) -> pd.DataFrame:
    """Kaplan-Meier at each age with an event or, for a group with interval-censored failures,
    Turnbull at the end of each interval in which it falls. A curve stops where it reaches 0,
    whoever enters later. `fitted` is as in `Groups`.
    """
    fitted, inexact = fitted or lives, lives.has_intervals
    with np.errstate(all="ignore"):
        curves = _kaplan_meier(lives.where(~inexact[lives.group]), confidence)
        if not inexact.any():
            return curves
        plain, split = (each.where(inexact[each.group]) for each in (lives, fitted))
        curves = pd.concat([curves, _turnbull(plain, split, confidence)])
    return curves.sort_values(["group", "age"], ignore_index=True)

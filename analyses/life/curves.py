"""Kaplan-Meier, Nelson-Aalen and cumulative incidence, for all groups at once."""

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import Floats, bounded, from_logs, wald
from orbitrel.analyses.life.sample import Lives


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


def survival_curves(lives: Lives, confidence: float) -> pd.DataFrame:
    """At each age with an event. A curve stops where it reaches 0, whoever enters later."""
    table = _risk_table(lives)
    n, d, lost = table["at_risk"], table["failures"], table["failures"] + table["competing"]

    def running(values: "pd.Series[float]") -> Floats:
        return np.asarray(values.groupby(table["group"]).cumsum(), float)

    def product(factors: "pd.Series[float]") -> "pd.Series[float]":
        return factors.groupby(table["group"]).cumprod()

    with np.errstate(all="ignore"):
        survival = product(1 - d / n)
        greenwood = running(d / (n * (n - d)).where(n > d))
        hazard = running(d / n)
        log_hazard = wald(np.log(hazard), running(d / n**2) / hazard**2, confidence)

        # Aalen-Johansen, with the delta-method variance expanded into running sums.
        before = product(1 - lost / n).groupby(table["group"]).shift(fill_value=1.0)
        incidence = running(before * d / n).clip(max=1)
        each, cross = (lost / (n * (n - lost))).where(n > lost, 0), before * d / n**2
        variance = (
            incidence**2 * running(each)
            - 2 * incidence * running(each * incidence + cross)
            + running(each * incidence**2 + before**2 * d * (n - d) / n**3 + 2 * cross * incidence)
        )
        columns = {
            **_on_log_log("survival", np.asarray(survival, float), greenwood, confidence),
            **from_logs("cumulative_hazard", log_hazard),
            **_on_log_log("incidence", incidence, variance.clip(min=0) / incidence**2, confidence),
        }
    has_ended = survival.groupby(table["group"]).shift(fill_value=1.0) == 0
    is_cut_short = table["group"].isin(table["group"][has_ended])
    curves = table.drop(columns="competing").assign(**columns, is_cut_short=is_cut_short)
    return curves[(d > 0) & ~has_ended]

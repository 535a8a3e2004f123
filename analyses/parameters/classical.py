"""Rates from counts and exposure alone, with no prior."""

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import Floats, binomial_bounds, bounded, rate_of

_HALVINGS = 60


def time_in_intervals(evidence: pd.DataFrame) -> pd.DataFrame:
    """Add `whole_exposure`, which includes the time that failures ran within their intervals.

    That is at the likeliest rate. Without any time known to be survived, it is infinite and nothing
    is added. `worth` is the number of exact failures that would carry the same information.
    """
    whole, worth = (evidence[name].to_numpy(float, copy=True) for name in ("exposure", "failures"))
    [inexact] = np.nonzero((evidence["width"].to_numpy() > 0) & (worth > 0))
    if len(inexact):
        group = evidence.groupby(["component", "basis"]).ngroup().to_numpy()
        failures, held = np.bincount(group, worth), np.bincount(group, whole)
        inexact = inexact[held[group[inexact]] > 0]
        place, width, count = group[inexact], evidence["width"].to_numpy()[inexact], worth[inexact]

        def total(values: Floats) -> Floats:
            return np.bincount(place, count * values, len(held)).astype(float)

        # No unit runs for more than half its interval on average, which brackets the exposure.
        least, most = held, held + total(width / 2)
        for _ in range(_HALVINGS):
            time = np.where(least < most, np.sqrt(least * most), held)
            x = (failures[place] / time[place] * width).clip(max=1e300)
            part = np.where(x < 1e-4, 0.5 - x / 12, 1 / x - 1 / np.expm1(x.clip(max=700)))
            is_short = held + total(width * part) > time
            least, most = np.where(is_short, time, least), np.where(is_short, most, time)
        whole[inexact] += count * width * part
        worth[inexact] *= (x / (2 * np.sinh(x.clip(max=700) / 2))) ** 2
    return evidence.assign(whole_exposure=whole, worth=worth)


def classical_rates(ground: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """The `component_rates` view."""
    columns = ["failures", "excluded_failures", "whole_exposure", "worth"]
    sums = time_in_intervals(ground).groupby(["component", "basis"], as_index=False)[columns].sum()
    pooled = sums.rename(columns={"whole_exposure": "exposure"})
    count, per_demand = pooled.pop("worth"), pooled["basis"] == "demands"
    time = pooled["exposure"] * (count / pooled["failures"]).fillna(1)
    rate, *limits = rate_of(count, time, confidence)
    limits = list(
        np.where(per_demand & (time > 0), binomial_bounds(count, time, confidence), limits)
    )
    return pooled.assign(
        **bounded("estimate", (rate, *limits)),
        status=np.select([time <= 0, count == 0], ["no_exposure", "no_failures"], "ok"),
        interval_method=np.select(
            [per_demand, count < pooled["failures"]],
            ["binomial", "chi_square_approximate"],
            "chi_square",
        ),
        confidence=confidence,
    )

"""Failure ratios of RADC-TR-85-229 appendix A.1, in six-month periods from launch."""

import math

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import poisson_bounds
from orbitrel.analyses.intensity import event_groups, watched
from orbitrel.units import PERIOD_MONTHS

PERIOD_YEARS = PERIOD_MONTHS / 12


def _periods(windows: pd.DataFrame) -> pd.DataFrame:
    opens, closes = windows["watch_from_years"], windows["watch_to_years"]
    rows = []
    for period in range(math.ceil(closes.max() / PERIOD_YEARS)):
        start = period * PERIOD_YEARS
        overlap = closes.clip(upper=start + PERIOD_YEARS) - opens.clip(lower=start)
        overlap = overlap[overlap > 0]
        rows.append((period * PERIOD_MONTHS, len(overlap), np.sort(overlap).sum()))
    return pd.DataFrame(rows, columns=["start_month", "spacecraft", "exposure_years"])


def failure_ratios(lives: pd.DataFrame, events: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Anomalies in each period (start, end], over the watched craft alive at its start."""
    windows = watched(lives)
    if windows.empty:
        return pd.DataFrame()
    periods = _periods(windows)
    age = (events["lower_years"] + events["upper_years"]) / 2
    # An event at the very moment when watching begins belongs to the period that was watched.
    opens = events["spacecraft_id"].map(windows.set_index("spacecraft_id")["watch_from_years"])
    period = np.maximum(np.ceil(age / PERIOD_YEARS) - 1, np.floor(opens / PERIOD_YEARS))
    tables = [
        periods.assign(
            dimension=dimension,
            group_name=name,
            failures=np.bincount(group["period"].to_numpy(dtype=int), minlength=len(periods)),
        )
        for dimension, name, group in event_groups(events.assign(period=period))
    ]
    table = pd.concat(tables, ignore_index=True).query("spacecraft > 0").copy()
    lower, upper = poisson_bounds(table["failures"], confidence)
    for name, base in (("ratio", table["spacecraft"]), ("rate", table["exposure_years"])):
        table[name] = table["failures"] / base
        table[f"{name}_lower"], table[f"{name}_upper"] = lower / base, upper / base
    return table.assign(
        end_month=table["start_month"] + PERIOD_MONTHS,
        interval_method="chi_square",
        confidence=confidence,
    )

"""Failure ratios of RADC-TR-85-229 appendix A.1, in six-month periods from launch."""

import math

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import poisson_bounds
from orbitrel.analyses.events import Events
from orbitrel.analyses.intensity import watched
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


def failure_ratios(lives: pd.DataFrame, events: Events, confidence: float) -> pd.DataFrame:
    """Anomalies in each period (start, end], over the watched craft alive at its start."""
    windows = watched(lives)
    if windows.empty:
        return pd.DataFrame()
    periods = _periods(windows)
    # An event at the very moment when watching begins belongs to the period that was watched.
    opening = np.floor(lives["watch_from_years"].fillna(0).to_numpy(float) / PERIOD_YEARS).astype(
        int
    )
    closing = np.ceil(events.ages.mean(axis=0) / PERIOD_YEARS).astype(int) - 1
    tables = []
    for dimension, name, group in events.groups():
        period = np.maximum(closing[group.age], opening[group.craft])
        failures, share = np.bincount(period, minlength=len(periods)), np.full(len(periods), np.nan)
        if (from_text := group.from_text(dimension)) is not None:
            share = np.bincount(period, from_text, len(periods)) / np.where(
                failures, failures, np.nan
            )
        tables.append(
            periods.assign(
                dimension=dimension, group_name=name, failures=failures, text_share=share
            )
        )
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

"""Anomalies as a Poisson process over each craft's watched time: the `intensity_fits` table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from orbitrel.analyses.estimates import THIN, Fit, constant_rate, join_notes, thin_note
from orbitrel.analyses.power_law import Process, fit_power_law
from orbitrel.settings import Analysis

_PAYLOADS = ("sensors", "comm_payload", "special_payload", "nav_payload")


def event_groups(events: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Dimension, name and events. Each event is in one group of each dimension."""
    yield "all", "all", events
    for dimension in ("cause", "subsystem"):
        for name, group in events.groupby(dimension):
            yield dimension, str(name), group


def watched(lives: pd.DataFrame, with_undated: bool = False) -> pd.DataFrame:
    return lives[lives["watch_to_years"].notna() & (lives["watch_known"] | with_undated)]


def _tally(table: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Distinct pairs and their counts, sorted, so that row order cannot change a result."""
    return table.groupby(columns).size().reset_index().to_numpy(dtype=float).T


def _power_law(events: pd.DataFrame, windows: pd.DataFrame, analysis: Analysis) -> Fit:
    if windows.empty:
        return Fit("no_exposure")
    if len(events) < analysis.min_failures:
        return Fit("too_few_events" if len(events) else "no_events")
    process = Process(
        *_tally(events, ["lower_years", "upper_years"]),
        *_tally(windows, ["watch_from_years", "watch_to_years"]),
    )
    return fit_power_law(process, analysis.confidence)


def _dispersion_note(events: pd.DataFrame, windows: pd.DataFrame, fit: Fit) -> str | None:
    """Say so when craft differ by far more than the Poisson bounds assume."""
    if fit.status != "ok" or len(windows) < 2 or len(events) < THIN:
        return None
    shape, longest = fit.shape.value or 1.0, windows["watch_to_years"].max()
    share = (windows["watch_to_years"] / longest) ** shape
    share -= (windows["watch_from_years"] / longest) ** shape
    expected = len(events) * share / share.sum()
    counts = windows["spacecraft_id"].map(events["spacecraft_id"].value_counts()).fillna(0)
    # A floor keeps one event on a short-lived craft from deciding the matter.
    pearson = float(((counts - expected) ** 2 / expected.clip(lower=0.5)).sum())
    dispersion = pearson / (len(windows) - 1)
    if dispersion < 1.5 or chdtrc(len(windows) - 1, pearson) > 0.01:
        return None
    return f"Craft vary {dispersion:.1f} times as much as this model allows: bounds are too narrow."


def fit_intensities(lives: pd.DataFrame, events: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """`events` are the counted anomalies: spacecraft_id, cause, subsystem and their ages."""
    if lives.empty:
        return pd.DataFrame()
    known, possible = watched(lives), watched(lives, with_undated=True)
    groups = [(*group, known) for group in event_groups(events)]
    if len(possible) > len(known):
        groups.append(("sensitivity", "if_undated_operating", events, possible))
    rows = []
    for dimension, name, group, windows in groups:
        exposure = float(np.sort(windows["watch_to_years"] - windows["watch_from_years"]).sum())
        note = None
        if name in _PAYLOADS:
            note = "Per watched spacecraft, whether or not it carries this payload."
        elif exposure and group.empty:
            note = "The bound holds only if these craft's anomaly logs have been loaded."
        for model, fit in (
            ("constant", constant_rate(len(group), exposure, analysis.confidence, "no_events")),
            ("power_law", _power_law(group, windows, analysis)),
        ):
            rows.append(
                {
                    **fit.columns(analysis.confidence),
                    "dimension": dimension,
                    "group_name": name,
                    "model": model,
                    "events": len(group),
                    "spacecraft": len(windows),
                    "exposure": exposure,
                    "unit": "years",
                    "note": join_notes(
                        note, thin_note(len(group), fit), _dispersion_note(group, windows, fit)
                    ),
                }
            )
    return pd.DataFrame(rows)

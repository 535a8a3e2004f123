"""Anomalies as a Poisson process over each craft's watched time: the `intensity_fits` table."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from orbitrel.analyses.estimates import THIN, Fit, Floats, constant_rate, join_notes, thin_note
from orbitrel.analyses.events import Events, Tally
from orbitrel.analyses.power_law import Process, fit_power_law
from orbitrel.settings import Analysis

_PAYLOADS = ("sensors", "comm_payload", "special_payload", "nav_payload")


def watched(lives: pd.DataFrame, with_undated: bool = False) -> pd.DataFrame:
    return lives[lives["watch_to_years"].notna() & (lives["watch_known"] | with_undated)]


def _power_law(events: Events, windows: Tally, analysis: Analysis) -> Fit:
    if not windows[2].sum():
        return Fit("no_exposure")
    if len(events) < analysis.min_failures:
        return Fit("too_few_events" if len(events) else "no_events")
    return fit_power_law(Process(*events.tally(), *windows), analysis.confidence)


def _dispersion_note(counts: Floats, windows: pd.DataFrame, fit: Fit) -> str | None:
    """Say so when craft differ by far more than the Poisson bounds assume."""
    if fit.status != "ok" or len(windows) < 2 or counts.sum() < THIN:
        return None
    start, stop = windows[["watch_from_years", "watch_to_years"]].to_numpy(float).T
    shape = fit.shape.value or 1.0
    share = (stop / stop.max()) ** shape - (start / stop.max()) ** shape
    expected = counts.sum() * share / share.sum()
    # A floor keeps one event on a short-lived craft from deciding the matter.
    pearson = float(((counts - expected) ** 2 / expected.clip(min=0.5)).sum())
    dispersion = pearson / (len(windows) - 1)
    if dispersion < 1.5 or chdtrc(len(windows) - 1, pearson) > 0.01:
        return None
    return f"Craft vary {dispersion:.1f} times as much as this model allows: bounds are too narrow."


def _tally(windows: pd.DataFrame) -> Tally:
    merged = windows.groupby(["watch_from_years", "watch_to_years"]).size().reset_index()
    start, stop, count = merged.to_numpy(dtype=float).T
    return start, stop, count


def fit_intensities(lives: pd.DataFrame, events: Events, analysis: Analysis) -> pd.DataFrame:
    if lives.empty:
        return pd.DataFrame()
    known, possible = watched(lives), watched(lives, with_undated=True)
    tally = _tally(known)
    groups = [(*group, known, tally) for group in events.groups()]
    if len(possible) > len(known):
        groups.append(("sensitivity", "if_undated_operating", events, possible, _tally(possible)))
    rows = []
    for dimension, name, group, windows, tally in groups:
        exposure = float(((tally[1] - tally[0]) * tally[2]).sum())
        counts = np.bincount(group.craft, minlength=len(lives))[windows.index].astype(float)
        note = None
        if name in _PAYLOADS:
            note = "Per watched spacecraft, whether or not it carries this payload."
        elif exposure and not len(group):
            note = "The bound holds only if these craft's anomaly logs have been loaded."
        from_text = group.from_text(dimension)
        for model, fit in (
            ("constant", constant_rate(len(group), exposure, analysis.confidence, "no_events")),
            ("power_law", _power_law(group, tally, analysis)),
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
                    "text_share": None if from_text is None else from_text.mean(),
                    "note": join_notes(
                        note, thin_note(len(group), fit), _dispersion_note(counts, windows, fit)
                    ),
                }
            )
    return pd.DataFrame(rows)

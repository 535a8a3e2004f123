"""When a spacecraft that is known to be gone ended, after RADC-TR-85-229 appendix A.1."""

import numpy as np
import pandas as pd

from orbitrel.units import HOURS_PER_MONTH, PERIOD_MONTHS

PERIOD_HOURS = PERIOD_MONTHS * HOURS_PER_MONTH


def estimate_ends(anomalies: pd.DataFrame) -> "pd.Series[float]":
    """An age in hours for each spacecraft, from spacecraft_id, fleet, age_hours and criticality.

    A spacecraft ends at its last anomaly if that was mission critical. Otherwise it lasts for the
    mean time from a non-critical anomaly in the same six-month period to the spacecraft's next one,
    within its fleet. If that period has no such pair, all periods are used; if none has, it ends
    there.
    """
    events = anomalies.assign(
        critical=(anomalies["criticality"] == 1).fillna(False).astype(bool),
        period=np.ceil(anomalies["age_hours"] / PERIOD_HOURS).clip(lower=1),
    ).sort_values(["spacecraft_id", "age_hours", "critical"])
    gap = events.groupby("spacecraft_id")["age_hours"].shift(-1) - events["age_hours"]
    gap = gap.mask(events["critical"])
    in_period = gap.groupby([events["fleet"], events["period"]]).transform("mean")
    in_fleet = gap.groupby(events["fleet"]).transform("mean")
    grace = in_period.fillna(in_fleet).fillna(0).mask(events["critical"], 0)
    ends = events.assign(end=events["age_hours"] + grace)
    return ends.drop_duplicates("spacecraft_id", keep="last").set_index("spacecraft_id")["end"]

"""How long each spacecraft lived and was watched as of the cut-off, and which anomalies count.

Calendar times are hours since 1970 here. A date given to the day is a point; a coarser one is an
interval, whose middle stands for it where one age is needed.
"""

from datetime import date

import numpy as np
import pandas as pd

from orbitrel.analyses.undated_ends import estimate_ends
from orbitrel.units import HOURS_PER_DAY, HOURS_PER_YEAR

_EPOCH = pd.Timestamp("1970-01-01")


def _hours(times: "pd.Series[pd.Timestamp]") -> "pd.Series[float]":
    return (times - _EPOCH).dt.total_seconds() / 3600


def _doubt(table: pd.DataFrame, column: str) -> "pd.Series[float]":
    days = table[f"{column}_days"]
    return days.where(days > 1, 0.0) * HOURS_PER_DAY


def _last_moment(table: pd.DataFrame, column: str) -> "pd.Series[float]":
    """Just inside the end of a date's interval, so that the next day is outside it."""
    return _hours(table[column]) + (table[f"{column}_days"] * HOURS_PER_DAY - 1e-6).clip(lower=0)


def _timeline(spacecraft: pd.DataFrame, as_of: date | None) -> pd.DataFrame:
    craft = spacecraft.set_index("spacecraft_id")
    cutoff = pd.Series(pd.Timestamp(as_of), craft.index) if as_of else craft["latest_date"]
    launch = _hours(craft["launch_date"])
    birth = launch + _doubt(craft, "launch_date") / 2
    # All of the cut-off's day is seen. A cut-off taken from the data hides nothing.
    horizon = _hours(cutoff) + HOURS_PER_DAY if as_of else pd.Series(np.inf, craft.index)
    return craft.assign(
        cutoff=cutoff,
        launch=launch,
        birth=birth,
        horizon=horizon,
        cutoff_age=(_hours(cutoff) - birth).clip(lower=0),
        opens=_hours(craft["observed_from"]),
        closes=_last_moment(craft, "observed_to"),
    )


def _rate_status(anomalies: pd.DataFrame, craft: pd.DataFrame) -> pd.DataFrame:
    own = craft.reindex(anomalies["spacecraft_id"]).set_axis(anomalies.index)
    by_age = own["birth"] + anomalies["age_hours"]
    first = _hours(anomalies["date"]).fillna(by_age)
    last = _last_moment(anomalies, "date").fillna(by_age)
    reasons = {
        "unknown_spacecraft": own["launch"].isna(),
        "after_cutoff": (last >= own["horizon"]) | (own["launch"] >= own["horizon"]),
        "launch_failure": own["end_reason"] == "launch_failure",
        "not_monitored": own["monitored"].ne(True),
        "outside_window": (last < own["opens"]) | (first > own["closes"]),
    }
    status = np.select(list(reasons.values()), list(reasons), "counted")
    return anomalies.assign(rate_status=status, fleet=own["source_file"])


def _ends(craft: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    """Each craft's state, and its ages in hours."""
    gone = craft["end_reason"] != "operating"
    undated = gone & craft["end_date"].isna()
    end = _hours(craft["end_date"]) - craft["launch"]
    earliest = (end - _doubt(craft, "launch_date")).clip(lower=0)
    latest = (end + _doubt(craft, "end_date")).clip(lower=0)

    in_fleet = seen[seen["fleet"].isin(craft.loc[undated, "source_file"])]
    estimate = estimate_ends(in_fleet).reindex(craft.index).where(undated)
    # The craft was gone by its fleet's latest date, whatever the estimate says.
    estimate = estimate.clip(upper=(_hours(craft["latest_date"]) - craft["birth"]).clip(lower=0))
    earliest, latest = earliest.fillna(estimate), latest.fillna(estimate)
    latest = latest.mask(latest == 0, HOURS_PER_DAY)

    over = _last_moment(craft, "end_date").fillna(craft["birth"] + estimate) < craft["horizon"]
    states = {
        "not_launched": craft["launch"] >= craft["horizon"],
        "launch_failure": craft["end_reason"] == "launch_failure",
        "undated": undated & estimate.isna(),
        "estimated": undated & over,
        "dated": over,
    }
    state = pd.Series(np.select(list(states.values()), list(states), "operating"), craft.index)
    ended = state.isin(["dated", "estimated"])
    # An end that may fall either side of as_of is known to be no earlier than its interval.
    age = ((earliest + latest) / 2).where(ended, craft["cutoff_age"].clip(upper=earliest))
    # A craft was alive at its last anomaly, even if that is past the middle of a vague end.
    last_seen = seen.groupby("spacecraft_id")["age_hours"].max().reindex(craft.index)
    age = age.mask(ended, age.clip(lower=last_seen.clip(upper=latest)))
    return pd.DataFrame(
        {
            "state": state,
            "end_reason": craft["end_reason"].mask(state == "operating", "operating"),
            "age": age.mask(state.isin(["not_launched", "launch_failure"])),
            "earliest": earliest.where(ended),
            "latest": latest.where(ended),
        }
    )


def measure_exposure(
    spacecraft: pd.DataFrame, anomalies: pd.DataFrame, as_of: date | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `lives` table, and each anomaly's rate_status with its ages inside the watched window."""
    craft = _timeline(spacecraft, as_of)
    events = _rate_status(anomalies, craft)
    seen = events["rate_status"].isin(["counted", "not_monitored", "outside_window"])
    ends = _ends(craft, events[seen])

    start = (craft["opens"] - craft["birth"]).clip(lower=0).fillna(0)
    closing = _hours(craft["observed_to"]) + _doubt(craft, "observed_to") - craft["birth"]
    stop = ends["age"].clip(upper=closing)
    watched = craft["monitored"] & (stop > start)
    start, stop = start.where(watched) / HOURS_PER_YEAR, stop.where(watched) / HOURS_PER_YEAR
    lives = pd.DataFrame(
        {
            "mission_type": craft["mission_type"].fillna("unknown"),
            "orbit": craft["orbit"].fillna("unknown"),
            "cutoff": craft["cutoff"],
            "state": ends["state"],
            "end_reason": ends["end_reason"],
            "tells_failure": craft["tells_failure"],
            "age_years": ends["age"] / HOURS_PER_YEAR,
            "earliest_end_years": ends["earliest"] / HOURS_PER_YEAR,
            "latest_end_years": ends["latest"] / HOURS_PER_YEAR,
            "watch_from_years": start,
            "watch_to_years": stop,
            "watch_known": (ends["state"] != "undated") | closing.notna(),
        }
    )

    opens, closes = events["spacecraft_id"].map(start), events["spacecraft_id"].map(stop)
    status = events["rate_status"]
    status = status.mask((status == "counted") & opens.isna(), "outside_window")
    placed = pd.DataFrame({"record_id": events["record_id"], "rate_status": status})
    for side in ("lower", "upper"):
        years = (events[f"age_{side}_hours"] / HOURS_PER_YEAR).clip(opens, closes)
        placed[f"{side}_years"] = years.where(status == "counted")
    return lives.reset_index(), placed

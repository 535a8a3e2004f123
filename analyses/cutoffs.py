"""Each fleet's cut-off, and the events dated so imprecisely that it may fall on either side."""

from datetime import date

import numpy as np
import pandas as pd


def _imprecise_events(spacecraft: pd.DataFrame, anomalies: pd.DataFrame) -> pd.DataFrame:
    """Ends and anomalies dated to a month or longer: spacecraft's place, first and last day."""
    imprecise = anomalies[anomalies["date_days"] > 1]
    places = pd.Index(spacecraft["spacecraft_id"]).get_indexer(imprecise["spacecraft_id"])
    events = pd.DataFrame(
        {
            "place": np.concatenate([places, np.arange(len(spacecraft))]),
            "first": np.concatenate(
                [day.to_numpy("M8[us]") for day in (imprecise["date"], spacecraft["end_date"])]
            ),
            "days": np.concatenate(
                [
                    days.to_numpy(float)
                    for days in (imprecise["date_days"], spacecraft["end_date_days"])
                ]
            ),
        }
    )
    events = events[(events["place"] >= 0) & (events["days"] > 1)]
    return events.assign(last=events["first"] + pd.to_timedelta(events["days"] - 1, "D"))


def find_cutoffs(
    spacecraft: pd.DataFrame, anomalies: pd.DataFrame, as_of: date | None, today: date
) -> tuple["pd.Series[pd.Timestamp]", pd.DataFrame]:
    """Each spacecraft's cut-off; and for each fleet, the imprecise events that straddle it."""
    events = _imprecise_events(spacecraft, anomalies)
    places = events["place"].to_numpy()
    if as_of:
        cutoff = pd.Series(pd.Timestamp(as_of), spacecraft.index)
        is_cut = (events["first"] < pd.Timestamp(as_of)) & (events["last"] > pd.Timestamp(as_of))
    else:
        cutoff = spacecraft["latest_date"]
        latest, fleets = cutoff.to_numpy()[places], pd.factorize(spacecraft["source_file"])[0]
        is_cut = events["last"] > latest
        # Where the latest date is a whole period, its events count, and so must its time.
        closing = events[(events["first"] == latest) & (events["last"] <= pd.Timestamp(today))]
        ends = closing["last"].groupby(fleets[closing["place"]]).max().reindex(fleets)
        cutoff = cutoff.mask(ends.to_numpy() > cutoff.to_numpy(), ends.set_axis(spacecraft.index))
    cut = events.assign(
        source_file=spacecraft["source_file"].to_numpy()[places], cutoff=cutoff.to_numpy()[places]
    )[is_cut]
    ambiguous = cut.groupby(["source_file", "cutoff"], as_index=False).agg(
        events=("last", "size"), first=("first", "min"), last=("last", "max")
    )
    return cutoff, ambiguous.astype({"source_file": "string"})

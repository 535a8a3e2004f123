"""Censoring a unit that another failure mode took at an unknown age within an interval.

Part of it is censored at the interval's start and the rest at its end. The parts are those that
give this mode Chiang's net probability, 1 - (1 - Q) ^ share, where Q is the chance of any failure
in the interval and the share is this mode's. For a short interval they are halves.
"""

import numpy as np
import pandas as pd

from orbitrel.analyses.estimates import Floats


def _kept_to_the_end(units: pd.DataFrame) -> "pd.Series[float]":
    """For one group's units that were lost to another mode within an interval."""
    inexact = units[units["interval_competing"] > 0]
    start, end = inexact["competing_from"].to_numpy(), inexact["competing_to"].to_numpy()
    failed = np.isfinite(units["upper"])
    ages = units["lower"].mask(failed, (units["lower"] + units["upper"]) / 2).to_numpy()
    order = np.argsort(ages)

    def beyond(limits: Floats, counted: "pd.Series[bool]", inclusive: bool = False) -> Floats:
        tail = np.append((units["count"] * counted).to_numpy()[order][::-1].cumsum()[::-1], 0)
        return tail[np.searchsorted(ages[order], limits, "left" if inclusive else "right")]

    lost = failed | (units["competing"] > 0)
    own, every = (beyond(start, rows) - beyond(end, rows) for rows in (failed, lost))
    # The half unit keeps the hazard finite where none is left.
    left = beyond(end, lost) + beyond(end, ~lost, inclusive=True) + 0.5
    every = every.clip(min=1)
    hazard = np.log1p(every / left) * own.clip(min=1e-6) / every
    at_risk = own.clip(min=1e-6) / -np.expm1(-hazard)
    return pd.Series(((at_risk - own - left) / (every - own).clip(min=1)).clip(0, 1), inexact.index)


def split_competing(units: pd.DataFrame) -> pd.DataFrame:
    """`interval_competing` marks units lost between `competing_from` and `competing_to`."""
    is_interval = units["interval_competing"] > 0
    concerned = units[units["group"].isin(units["group"][is_interval])]
    inexact = units[is_interval]
    kept = pd.concat(_kept_to_the_end(group) for _, group in concerned.groupby("group"))
    parts = (
        inexact.assign(lower=inexact[age], count=inexact["count"] * share)
        for age, share in (("competing_from", 1 - kept), ("competing_to", kept))
    )
    split = pd.concat([units[~is_interval], *parts], ignore_index=True)
    # Sorted, so that the order of the rows cannot change a sum of parts.
    return split[split["count"] > 0].sort_values("count")

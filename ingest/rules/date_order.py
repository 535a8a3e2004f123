"""The order of two dates, either of which may be an interval."""

import pandas as pd


def precedes(rows: pd.DataFrame, one: str, other: str) -> "pd.Series[bool]":
    """Whether all of one date's interval lies before the other's."""
    gap: pd.Series[float] = (rows[other] - rows[one]).dt.total_seconds() / 86400
    return (gap > 0) & (gap >= rows[f"{one}_days"])

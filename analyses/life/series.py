"""Which spacecraft are of one series, and so may share a weakness."""

import numpy as np
import pandas as pd


def _plain(values: pd.Series) -> pd.Series:
    text = values.astype("string").str.casefold().str.replace(r"\s+", " ", regex=True).str.strip()
    return text.mask(text.isin(["", "-", "?", "n/a", "none", "unknown"]))


def series_of(spacecraft: pd.DataFrame) -> pd.Series:
    """A number for each series, by the first of these that the spacecraft's record gives.

    Its `program`; its `bus`; its `mass` with its `mission_type` and `orbit`, since copies of one
    design weigh the same; its `launch_day`. With none, it is alone. Only the spacecraft's own
    record is read, so a later launch can never join or split earlier series.
    """
    given = spacecraft.reindex(columns=["program", "bus", "mass", "orbit", "launch_day"])
    mass = pd.to_numeric(given["mass"], errors="coerce").astype(float)
    design = (
        mass.where(mass > 0).astype("string")  # Catalogues write 0 for an unknown mass.
        + ("|" + _plain(spacecraft["mission_type"]).fillna(""))
        + ("|" + _plain(given["orbit"]).fillna(""))
    )
    key = (
        ("program " + _plain(given["program"]))
        .fillna("bus " + _plain(given["bus"]))
        .fillna("design " + design)
        .fillna("launch " + given["launch_day"].astype("string"))
        .fillna("alone " + pd.Series(np.arange(len(given)), given.index).astype("string"))
    )
    return pd.Series(pd.factorize(key, sort=True)[0], spacecraft.index)

"""Whether a component's lives on test and in orbit may be taken as one population."""

import pandas as pd
from scipy.special import chdtrc

from orbitrel.analyses.life.groups import KEY

_GROUP = [column for column in KEY if column != "population"]
_PARAMETERS = {"weibull": 2, "exponential": 1}


def _peaks(fits: pd.DataFrame) -> "pd.Series[float]":
    """By group and model. Without a failure, the likelihood rises to 1."""
    peaks = fits["log_likelihood"].mask(fits["failures"] == 0, 0.0)
    keys = pd.MultiIndex.from_frame(fits[[*_GROUP, "model"]].astype(object))
    return peaks.set_axis(keys)[fits["model"].isin(list(_PARAMETERS)).to_numpy()]


def differences(
    combined: pd.DataFrame, tests: pd.DataFrame, orbit: pd.DataFrame, significance: float
) -> "pd.Series[str]":
    """A note for each row of `combined` whose two parts differ, by a likelihood-ratio test.

    It compares Weibulls, or constant rates where a Weibull could not be fitted.
    """
    gain = (_peaks(tests) + _peaks(orbit) - _peaks(combined)).dropna().rename("gain").reset_index()
    gain = gain.sort_values("model").drop_duplicates(_GROUP, keep="last")
    gain["p"] = chdtrc(gain["model"].map(_PARAMETERS).astype(float), 2 * gain["gain"].clip(lower=0))
    p = combined[_GROUP].astype(object).merge(gain, on=_GROUP, how="left")["p"]
    note = p.map("The tests and orbit differ (p = {:.2g}): use their own fits.".format)
    return note.where(p < significance).set_axis(combined.index)

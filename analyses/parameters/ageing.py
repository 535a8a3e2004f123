"""Each component's prior on how it ages: the user's, else that of the catalogue code given."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from orbitrel.analyses.parameters.priors import KEY, coded_priors, credit
from orbitrel.distributions import Z95
from orbitrel.wear_out import SCALE_SIGMA, SHAPE_SIGMA, WearOut

_TYPES = {
    **dict.fromkeys(KEY, object),
    **dict.fromkeys(["shape", "shape_sigma", "scale", "scale_sigma"], float),
    "is_whole": bool,
    "source": object,
}


def _stated(given: dict[Hashable, Any]) -> WearOut:
    if "qualified_life" in given:
        options = {name: given[name] for name in ("margin", "variation") if name in given}
        prior = WearOut.of_qualified_life(given["qualified_life"], **options)
    elif "weibull_scale" in given:
        prior = WearOut(given["weibull_shape"], SHAPE_SIGMA, given["weibull_scale"], SCALE_SIGMA)
    else:
        prior = WearOut(given["weibull_shape"], SHAPE_SIGMA, math.nan, math.nan)
    factors = {f"{name}_sigma": given.get(f"{name}_error_factor") for name in ("shape", "scale")}
    return replace(prior, **{name: math.log(f) / Z95 for name, f in factors.items() if f})


def _found(rows: pd.DataFrame) -> Iterator[dict[str, Any]]:
    own = rows[rows[["weibull_shape", "qualified_life"]].notna().any(axis="columns")]
    for row in own.to_dict("records"):
        given = {name: value for name, value in row.items() if pd.notna(value)}
        about = {"is_whole": False, "source": given.get("source", "user")}
        yield {name: given[name] for name in KEY} | asdict(_stated(given)) | about
    for component, entry, prior in coded_priors(rows):
        if prior.wear_out:
            about = {"is_whole": prior.rate is None, "source": credit(entry)}
            yield {"component": component, "basis": prior.basis} | asdict(prior.wear_out) | about


def ageing_priors(rows: pd.DataFrame, components: "pd.Series[str]") -> pd.DataFrame:
    """A row for each component and basis that has such a prior, with or without evidence.

    shape, scale             medians; the scale is in hours or cycles, and NaN for a shape alone
    shape_sigma, scale_sigma standard deviations of their logarithms
    is_whole                 whether the Weibull is a catalogue entry's whole life model
    source                   as `prior_source`

    `components` gain nothing by their names: one that happens to be a code says nothing of ageing.
    """
    found = pd.DataFrame(list(_found(rows)), columns=list(_TYPES)).astype(_TYPES)
    return found.drop_duplicates(KEY).sort_values(KEY, ignore_index=True)

"""Each parameter's prior: the user's, else the catalogue's, else its family's, else Jeffreys'."""

import numpy as np
import pandas as pd
from scipy.special import logit

from orbitrel import catalogue
from orbitrel.analyses.parameters.families import family_priors
from orbitrel.analyses.parameters.laws import Law, laws_of
from orbitrel.analyses.parameters.posteriors import PERCENTILES
from orbitrel.distributions import HANDBOOK_SIGMA, Z95
from orbitrel.errors import OrbitrelError

KEY = ["component", "basis"]
_PRIOR = ["prior_kind", "prior_source", "prior_distribution", "first", "second"]


def _stated(rows: pd.DataFrame) -> pd.DataFrame:
    """From a median and p95, a mean and error factor, or alpha and beta."""
    per_demand, has_pair = rows["basis"] == "demands", rows["alpha"].notna()
    median, p95, mean = (rows[name].to_numpy(float) for name in ("median", "p95", "mean"))
    centre, upper = (np.where(per_demand, logit(v), np.log(v)) for v in (median, p95))
    by_factor = np.nan_to_num(
        np.log(rows["error_factor"].to_numpy(float)) / Z95, nan=HANDBOOK_SIGMA
    )
    sigma = np.where(np.isnan(mean), (upper - centre) / Z95, by_factor)
    mu = np.where(np.isnan(mean), centre, np.log(mean) - sigma**2 / 2)
    if (moved := per_demand.to_numpy() & ~np.isnan(mean)).any():
        for _ in range(60):  # A logit-normal's mean has no closed form.
            reached = Law("logit_normal", mu[moved], sigma[moved]).mean()
            mu[moved] += logit(mean[moved]) - logit(reached)
    return rows[KEY].assign(
        prior_kind=rows["prior_kind"],
        caveat=rows["caveat"],
        prior_source=rows["source"].fillna("user"),
        prior_distribution=np.select(
            [has_pair & per_demand, has_pair, per_demand],
            ["beta", "gamma", "logit_normal"],
            "lognormal",
        ),
        first=np.where(has_pair, rows["alpha"], mu).astype(float),
        second=np.where(has_pair, rows["beta"], sigma).astype(float),
    )


def _from_catalogue(codes: "pd.Series[str]", is_mapped: bool) -> list[dict[str, object]]:
    """`codes` is by component."""
    rows = []
    for component, code in codes.items():
        try:
            entry = catalogue.find(code)
            prior = entry and catalogue.rate_prior(entry)
        except OrbitrelError:
            continue  # A mapping to such an entry is rejected on reading.
        if entry and prior:
            rows.append(
                {"component": component, "basis": prior.basis}
                | {"median": prior.median, "p95": prior.p95}
                | {"prior_kind": "catalogue" if is_mapped else "catalogue_by_name"}
                | {"source": f"{entry.report} {entry.code}: {entry.name} ({entry.status})"}
                | {"caveat": " ".join(prior.caveats) or None}
            )
    return rows


def given_priors(rows: pd.DataFrame, components: "pd.Series[str]") -> pd.DataFrame:
    """The users' and the catalogue's. A component named in a priors file is not taken as a code."""
    mapped = rows[rows["catalogue_code"].notna()].set_index("component")["catalogue_code"]
    unnamed = pd.Index(components.unique()).difference(list(rows["component"])).to_series()
    looked_up = _from_catalogue(mapped, True) + _from_catalogue(unnamed, False)
    own = rows[rows[["median", "mean", "alpha"]].notna().any(axis="columns")]
    parts = [own.assign(prior_kind="user"), pd.DataFrame(looked_up)]
    columns = [*rows.columns, "prior_kind", "caveat"]
    stated = [_stated(part.reindex(columns=columns)) for part in parts if len(part)]
    if not stated:
        return pd.DataFrame(columns=[*KEY, *_PRIOR, "caveat"])
    return pd.concat(stated).drop_duplicates(KEY)


def with_families(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Add `family`. A member without evidence gets a row for each basis that its family has."""
    named = rows.loc[rows["family"].notna(), [*KEY, "family"]]
    general = named[named["basis"].isna()].drop(columns="basis")
    seen = general.merge(table[KEY], on="component")
    bases = seen.assign(name=seen["family"].str.upper())[["name", "basis"]].drop_duplicates()
    lacking = general[~general["component"].isin(table["component"])]
    lacking = lacking.assign(name=lacking["family"].str.upper()).merge(bases, on="name")
    members = pd.concat([named.dropna(), seen, lacking.drop(columns="name")]).drop_duplicates(KEY)
    return table.merge(members, on=KEY, how="outer")


def complete_priors(table: pd.DataFrame) -> pd.DataFrame:
    """Give a prior to each row that has none, and describe them all."""
    table = table.astype(dict.fromkeys(_PRIOR[:3], object) | dict.fromkeys(_PRIOR[3:], float))
    is_open, per_demand = table["prior_kind"].isna(), table["basis"] == "demands"
    defaults = table[KEY].assign(
        prior_kind="jeffreys",
        prior_source="jeffreys",
        prior_distribution=np.where(per_demand, "beta", "gamma"),
        first=0.5,
        second=0.5 * per_demand,
    )
    pooled = family_priors(table)
    if len(pooled):
        defaults.loc[pooled.index, ["first", "second"]] = pooled
        defaults.loc[pooled.index, "prior_kind"] = "family"
        defaults.loc[pooled.index, "prior_source"] = "family " + table["family"][pooled.index]
    table.loc[is_open, _PRIOR] = defaults[_PRIOR]
    names = ["prior_mean", *(f"prior_{name}" for name in PERCENTILES)]
    table[names] = np.nan
    for index, law in laws_of(table):
        percentiles = law.quantiles(np.array([*PERCENTILES.values()]))
        table.loc[index, names] = np.column_stack([law.mean(), percentiles])
    return table

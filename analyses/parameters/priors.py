"""Each parameter's prior: the user's, else the catalogue's, else its family's, else Jeffreys'."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import astuple

import numpy as np
import pandas as pd
from scipy.special import logit

from orbitrel import catalogue
from orbitrel.analyses.parameters.families import family_priors
from orbitrel.analyses.parameters.laws import Law, laws_of
from orbitrel.analyses.parameters.posteriors import PERCENTILES
from orbitrel.distributions import HANDBOOK_SIGMA, Z95, Beta, Distribution, Gamma
from orbitrel.errors import OrbitrelError

KEY = ["component", "basis"]
_PRIOR = ["prior_kind", "prior_source", "prior_distribution", "first", "second"]

Coded = tuple[str, catalogue.Entry, catalogue.LifePrior]  # Led by the component.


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


def credit(entry: catalogue.Entry) -> str:
    return f"{entry.report} {entry.code}: {entry.name} ({entry.status})"


def coded_priors(rows: pd.DataFrame) -> Iterator[Coded]:
    """For each component that is given a code. One that gives no prior is rejected on reading."""
    for component, code in rows[["component", "catalogue_code"]].dropna().to_numpy():
        with suppress(OrbitrelError):
            if entry := catalogue.find(code):
                yield component, entry, catalogue.component_prior(entry)


def _named_priors(names: Iterable[str]) -> Iterator[Coded]:
    """Only an entry that is one constant rate is taken on the strength of a name."""
    for name in names:
        with suppress(OrbitrelError):
            if (entry := catalogue.find(name)) and catalogue.rate_prior(entry):
                yield name, entry, catalogue.component_prior(entry)


def _columns(rate: Distribution) -> dict[str, float]:
    """As a priors file would give it."""
    if isinstance(rate, Gamma | Beta):
        return dict(zip(("alpha", "beta"), astuple(rate), strict=True))
    return dict(zip(("median", "p95"), rate.quantile([0.5, 0.95]), strict=True))


def _without_bounds(rows: pd.DataFrame) -> pd.DataFrame:
    """With each 60% bound as its alpha and beta."""
    rows = rows.astype({"alpha": float, "beta": float})
    bounded = rows.loc[rows["upper_60"].notna(), ["basis", "upper_60", "point_estimate"]]
    pairs = [
        astuple((Beta if basis == "demands" else Gamma).of_upper_60(b, p if pd.notna(p) else None))
        for basis, b, p in bounded.to_numpy()
    ]
    rows.loc[bounded.index, ["alpha", "beta"]] = np.reshape(pairs, (-1, 2))
    return rows


def given_priors(rows: pd.DataFrame, components: "pd.Series[str]") -> pd.DataFrame:
    """The users' and the catalogue's. A component named in a priors file is not taken as a code."""
    unnamed = pd.Index(components.unique()).difference(list(rows["component"]))
    found = {"catalogue": coded_priors(rows), "catalogue_by_name": _named_priors(unnamed)}
    looked_up = [
        {"component": component, "basis": prior.basis, "prior_kind": kind, "source": credit(entry)}
        | {"caveat": " ".join(prior.caveats) or None}
        | _columns(prior.rate)
        for kind, priors in found.items()
        for component, entry, prior in priors
        if prior.rate
    ]
    rows = _without_bounds(rows)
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
        defaults.loc[pooled.index, "first"] = pooled["first"]
        defaults.loc[pooled.index, "prior_kind"] = "family"
        defaults.loc[pooled.index, "prior_source"] = "family " + table["family"][pooled.index]
    table.loc[is_open, _PRIOR] = defaults[_PRIOR]
    table["log_densities"] = pooled["log_densities"]
    names = ["prior_mean", *(f"prior_{name}" for name in PERCENTILES)]
    table[names] = np.nan
    for index, law in laws_of(table):
        percentiles = law.quantiles(np.array([*PERCENTILES.values()]))
        table.loc[index, names] = np.column_stack([law.mean(), percentiles])
    return table

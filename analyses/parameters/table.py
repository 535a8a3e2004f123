"""The parameter table: each posterior, with its prior, its evidence and its cautions."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from orbitrel.analyses.estimates import THIN, notes
from orbitrel.analyses.parameters.agreement import agreement, conflict
from orbitrel.analyses.parameters.classical import time_in_intervals
from orbitrel.analyses.parameters.evidence import ORBIT, unscreened
from orbitrel.analyses.parameters.posteriors import update
from orbitrel.analyses.parameters.priors import KEY, complete_priors, given_priors, with_families

_UNPUBLISHED = ["ungraded_failures", "beside_unattributed", "without_log"]
_OF_ORBIT = ["failures_from_text", *_UNPUBLISHED]
CAUTION_COUNTS = [*_OF_ORBIT, "uncounted_failures", "possible_failures", "rejected_rows"]
_HIGH_RATE = 0.01  # An hour.


@dataclass(frozen=True)
class Estimates:
    parameters: pd.DataFrame
    quantiles: pd.DataFrame
    odd_sources: pd.DataFrame  # Apart, because they may name files, which no parameter may.


def _totals(evidence: pd.DataFrame) -> pd.DataFrame:
    failures, exposure = evidence["failures"], evidence["whole_exposure"]
    in_orbit, weight = evidence["origin"] == ORBIT, evidence["weight"]
    parts = evidence[[*KEY, "failures", "excluded_failures"]].assign(
        exposure=exposure,
        orbit_failures=failures * in_orbit,
        orbit_exposure=exposure * in_orbit,
        effective_failures=failures * weight,
        effective_exposure=exposure * weight * evidence["environment_factor"],
    )
    return parts.groupby(KEY, as_index=False).sum()


def _classical(table: pd.DataFrame) -> "pd.Series[float]":
    return table["failures"] / table["exposure"].where(table["exposure"] > 0)


def _unscreened(table: pd.DataFrame, evidence: pd.DataFrame) -> pd.DataFrame:
    columns = table[["mean", "p05", "p95", "classical"]].copy()
    screened = table[table["excluded_failures"] > 0]
    if len(screened):
        rows = time_in_intervals(unscreened(evidence[evidence["place"].isin(screened.index)]))
        classical = _classical(_totals(rows)).set_axis(screened.index)
        columns.loc[screened.index] = update(screened, rows)[0].assign(classical=classical)
    return columns.add_prefix("unscreened_")


def _weibulls(life_fits: pd.DataFrame) -> pd.DataFrame:
    """The components' fits whose bounds on the shape exclude 1."""
    fits = life_fits[(life_fits["dimension"] == "component") & (life_fits["model"] == "weibull")]
    fits = fits[(fits["shape_lower"] > 1) | (fits["shape_upper"] < 1)]
    names = {"group_name": "component", "unit": "basis"}
    names |= {"shape": "weibull_shape", "scale": "weibull_scale"}
    return fits[list(names)].rename(columns=names).astype(dict.fromkeys(KEY, object))


def _unattributed(count: int) -> str:
    which, verb = ("anomaly", "names") if count == 1 else ("anomalies", "name")
    return (
        f"{count:,} critical {which} on spacecraft that carry it {verb} no component, so this rate "
        "may be too low."
    )


def _cautions(table: pd.DataFrame, stressed: Collection[str]) -> "pd.Series[str]":
    shape = table["weibull_shape"]
    return notes(
        len(table),
        (
            (table["effective_exposure"] == 0) & (table["exposure"] > 0),
            "All of its evidence has a weight of 0.",
        ),
        (table["prior_conflict"], "The evidence conflicts with the prior."),
        (table["sources_disagree"], "Its sources disagree, so the bounds are too narrow."),
        (shape > 1, "Its life tests show wear-out, which a constant rate leaves out."),
        (shape < 1, "Its life tests show early failures, which a constant rate spreads out."),
        (table["component"].isin(stressed), "It pools tests at raised stress."),
        (
            (table["prior_kind"] == "family") & (table["failures"] < THIN),
            "It leans on its family's prior, taken as known, so its bounds are somewhat narrow.",
        ),
        (table["uncounted_failures"] > 0, "It has failures in orbit that lack exposure."),
        (
            table["possible_failures"] > 0,
            "Critical anomalies may hold failures of it that do not count.",
        ),
        (table["rejected_rows"] > 0, "Rows that name it were rejected, and may change it."),
        (table["ungraded_failures"] > 0, "It counts anomalies of no given criticality."),
        (table["without_log"] > 0, "It counts time on a fleet with no anomalies on record at all."),
        (
            table["beside_unattributed"] > 0,
            table["beside_unattributed"].map(_unattributed),
        ),
        (
            (table["basis"] == "hours") & (table["prior_mean"] > _HIGH_RATE),
            "Its prior is a failure in under 100 hours: check the unit.",
        ),
        (table["p95"] < table["mean"], "It is so skewed that p95 is below the mean."),
        (
            table["prior_kind"] == "catalogue_by_name",
            "Its prior is the catalogue's only because its name is a code.",
        ),
        (table["caveat"].notna(), table["caveat"]),
    )


def estimate_parameters(
    evidence: pd.DataFrame,
    priors: pd.DataFrame,
    life_fits: pd.DataFrame,
    cautions: pd.DataFrame,
    stressed: Collection[str],
    significance: float,
) -> Estimates:
    """`cautions` counts, by component, the records of each sort in CAUTION_COUNTS."""
    evidence = time_in_intervals(evidence)
    totals = _totals(evidence)
    table = totals.merge(given_priors(priors, totals["component"]), on=KEY, how="outer")
    # A name that happens to be a code adds no parameter of its own.
    table = table[table["exposure"].notna() | (table["prior_kind"] != "catalogue_by_name")]
    table = with_families(table, priors).sort_values(KEY, ignore_index=True)
    if table.empty:
        return Estimates(pd.DataFrame(), pd.DataFrame(), pd.DataFrame(columns=[*KEY, "odd_source"]))
    amounts = totals.columns.drop(KEY)
    table[amounts] = table[amounts].astype(float).fillna(0)
    table = complete_priors(table).merge(_weibulls(life_fits), on=KEY, how="left")

    places = pd.MultiIndex.from_frame(table[KEY])
    evidence["place"] = places.get_indexer(pd.MultiIndex.from_frame(evidence[KEY]))
    posteriors, quantiles = update(table, evidence)
    table = table.join(posteriors).join(agreement(evidence))
    counts = cautions.set_index("component").reindex(table["component"], fill_value=0)
    table[CAUTION_COUNTS] = counts[CAUTION_COUNTS].to_numpy(int)
    table.loc[table["basis"] != "hours", _OF_ORBIT] = 0
    is_rate, conflict_p = table["basis"] != "demands", conflict(table)
    table = table.assign(
        classical=_classical(table),
        classical_plus_one=_classical(table.assign(failures=table["failures"] + 1)).where(is_rate),
        conflict_p=conflict_p,
        prior_conflict=conflict_p < significance,
        sources_disagree=table["agreement_p"] < significance,
    )
    table = table.join(_unscreened(table, evidence)).assign(caution=_cautions(table, stressed))
    knots = table[KEY].join(quantiles, how="inner").melt(KEY, var_name="score")
    return Estimates(
        table.drop(columns=["first", "second", "odd_source", "caveat", *_UNPUBLISHED]),
        knots.astype({"score": float}),
        table.loc[table["sources_disagree"], [*KEY, "odd_source"]],
    )

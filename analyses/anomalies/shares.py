"""Shares of the anomalies (RADC-TR-85-229 chapters 3 and 4), and its check on reporting (2.2)."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from orbitrel.analyses.anomalies.events import Codes, Events
from orbitrel.analyses.estimates import THIN, binomial_bounds, bounded, from_logs
from orbitrel.analyses.levels import UNKNOWN, in_classes
from orbitrel.analyses.solver.likelihood import Mask
from orbitrel.settings import Analysis
from orbitrel.vocabulary import term_for

LOW_CRITICALITY = 4
FULLY_REPORTED_YEARS = 5


def _with_share(
    table: pd.DataFrame, part: str, whole: pd.Series, confidence: float
) -> pd.DataFrame:
    share = (table[part] / whole, *binomial_bounds(table[part], whole, confidence))
    return table.assign(
        **bounded("share", share), interval_method="binomial", confidence=confidence
    )


def anomaly_shares(counts: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """`counts` has anomalies by launch_year, cause, subsystem and criticality."""
    if counts.empty:
        return pd.DataFrame()
    years = counts["launch_year"].astype(float)
    edges = analysis.classes.get("launch_year")
    decades = (years.dropna() // 10 * 10).map("{:.0f}s".format).reindex(years.index)
    labels = counts[["cause", "subsystem", "criticality"]].astype("string").fillna(UNKNOWN)
    for name in ("cause", "subsystem"):
        groups = {term: term_for(f"{name}_group", term) for term in labels[name].unique()}
        labels[f"{name}_group"] = labels[name].map(groups)
    eras = (in_classes(years, edges) if edges else decades).astype(object).fillna(UNKNOWN)
    labels = labels.assign(anomalies=counts["anomalies"])
    both = pd.concat([labels.assign(era="all"), labels.assign(era=eras)])
    table = both.melt(["era", "anomalies"], var_name="dimension", value_name="group_name")
    table = table.groupby(["era", "dimension", "group_name"], as_index=False).sum()
    whole = table.groupby(["era", "dimension"])["anomalies"].transform("sum")
    return _with_share(table, "anomalies", whole, analysis.confidence)


def _graded(events: Events) -> tuple[Codes, Codes, Mask]:
    """Of graded anomalies: each one's spacecraft, year of life, and if it is low."""
    [rows] = np.nonzero(events.criticality)
    years = np.ceil(events.ages.mean(axis=0)).clip(min=1).astype(int)[events.age[rows]]
    return events.spacecraft[rows], years, events.criticality[rows] >= LOW_CRITICALITY


def _by_year(years: Codes, is_low: Mask) -> pd.DataFrame:
    graded, low = np.bincount(years), np.bincount(years, is_low)
    return pd.DataFrame({"year": range(len(graded)), "graded": graded, "low": low})[graded > 0]


def low_criticality_shares(events: Events) -> pd.DataFrame:
    """By year of life: the part of the graded anomalies that has criticality 4 to 7."""
    _, years, is_low = _graded(events)
    table = _by_year(years, is_low)
    return _with_share(table, "low", table["graded"], events.analysis.confidence)


def underreporting(events: Events) -> pd.DataFrame:
    """Whether minor anomalies make up less of the reports after the first five years.

    A logistic regression on the years since then, with any scatter beyond the binomial allowed for.
    Only spacecraft with reports in both spans count, since younger spacecraft may have another mix.
    """
    spacecraft, years, is_low = _graded(events)
    if not len(spacecraft):
        return pd.DataFrame()
    is_late = years > FULLY_REPORTED_YEARS
    has_both = ((np.bincount(spacecraft, is_late) > 0) & (np.bincount(spacecraft, ~is_late) > 0))[
        spacecraft
    ]
    by_year, confidence = _by_year(years[has_both], is_low[has_both]), events.analysis.confidence
    since = (by_year["year"] - FULLY_REPORTED_YEARS).clip(lower=0).to_numpy(float)
    outcomes = np.column_stack([by_year["low"], by_year["graded"] - by_year["low"]]).astype(float)
    early, late = outcomes[since == 0].sum(axis=0), outcomes[since > 0].sum(axis=0)
    found = {"early_graded": early.sum(), "late_graded": late.sum(), "confidence": confidence}
    if min(early.sum(), late.sum()) < THIN or not (early + late).all() or len(since) < 4:
        return pd.DataFrame([found | {"status": "too_few_events"}])
    shares = {"early_share": early[0] / early.sum(), "late_share": late[0] / late.sum()}
    if not (early.all() and late.all()):  # Haldane's half counts keep the odds finite.
        outcomes[[0, int(np.argmax(since > 0))]] += 0.5
        early += 0.5
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = GLM(
            outcomes, np.column_stack([np.ones(len(since)), since]), families.Binomial()
        ).fit()
    # Pearson's sum alone would let one late straggler hide a steep fall.
    scatter = min(fit.pearson_chi2, fit.deviance) / fit.df_resid
    error, freedom = fit.bse[1] * np.sqrt(max(scatter, 1)), fit.df_resid if scatter > 1 else 1e6
    reach = stdtrit(freedom, (1 + confidence) / 2) * error * np.array([0, -1, 1])
    kept = {
        name: float(x) for name, x in from_logs("reported_per_year", fit.params[1] + reach).items()
    }
    return pd.DataFrame(
        [
            {
                **found,
                **kept,
                **shares,
                "status": "ok",
                "p_value": float(stdtr(freedom, fit.params[1] / error)),
                # If critical anomalies are all reported, the early odds give the minor ones due.
                "missing_anomalies": max(late[1] * early[0] / early[1] - late[0], 0),
            }
        ]
    )

"""What makes a row of priors coherent."""

import re

import numpy as np
import pandas as pd

from orbitrel import catalogue
from orbitrel.errors import FileRefused, OrbitrelError, did_you_mean
from orbitrel.ingest.tables.batch import Batch, Fault
from orbitrel.ingest.tables.profiles import Profile
from orbitrel.vocabulary import term_for

_WIDEST = 1e6  # p95 over the median.
_LEAST = 1e-30
_UNIT_HEADER = re.compile(
    r"\bunits?\b(?! ?(?:id|no|name|cost|tested))|\buom\b|^(?:per|scale|multiplier)$"
)
_FORMS = ("median", "mean", "alpha", "catalogue_code")


def _code_problem(code: str, basis: str | None) -> str | None:
    if (entry := catalogue.find(code)) is None:
        hint = did_you_mean(code, catalogue.entries())
        return f"This is not in the catalogue; `orbitrel catalogue` lists its codes.{hint}"
    try:
        own = catalogue.rate_prior(entry).basis
    except OrbitrelError as error:
        return f"{error} Give a prior of your own."
    return None if basis in (None, own) else f"Its rate is per {own[:-1]}. Correct the basis."


def _reject_other_units(batch: Batch, rows: pd.DataFrame) -> None:
    for header, text in batch.attributes.items():
        if _UNIT_HEADER.search(header):
            for row, unit, basis in zip(rows.index, text.to_pylist(), rows["basis"], strict=True):
                if unit and pd.notna(basis) and term_for("basis", unit) != basis:
                    why = f"Rates are read per one {basis[:-1]}. Convert them, and remove this."
                    batch.add_fault(row, Fault(header, unit, why))
    for column in ("median", "p95", "mean", "mtbf_hours"):
        header, is_given = batch.headers.get(column, ""), rows[column].notna()
        if "%" in header and not re.search(r"(?:50|95) ?%", header):
            batch.reject(is_given, column, "Give fractions, such as 0.005, and no % in the header.")
        if column == "mtbf_hours" or (
            column in batch.headings and batch.headings[column].is_hourly
        ):
            is_other = is_given & (rows["basis"] != "hours")
            batch.reject(is_other, column, "This column is in hours, but the basis is not.")


def _in_usual_forms(batch: Batch, rows: pd.DataFrame) -> pd.DataFrame:
    mtbf = rows.pop("mtbf_hours")
    batch.reject(mtbf <= 1, "mtbf_hours", "This is an hour or less. Check its unit.")
    batch.reject(mtbf.notna() & rows["mean"].notna(), "mtbf_hours", "Keep this or the mean.")
    by_factor = rows["median"].notna() & rows["p95"].isna()
    return rows.assign(
        mean=rows["mean"].fillna(1 / mtbf.where(mtbf > 1)),
        p95=rows["p95"].mask(by_factor, rows["median"] * rows["error_factor"]),
        error_factor=rows["error_factor"].mask(by_factor),
    )


def _check_values(batch: Batch, rows: pd.DataFrame) -> None:
    is_hourly = rows["basis"] == "hours"
    for column in ("median", "p95", "mean", "alpha", "beta"):
        batch.reject(rows[column] < _LEAST, column, "This must be above 0. Correct it.")
    for column in ("median", "p95", "mean"):
        batch.reject(
            # If some rates are plainly in another unit, the smaller ones are too.
            (rows[column] >= 1)
            | (is_hourly & bool((rows[column][is_hourly] >= 1).any()) & (rows[column] > 1e-3)),
            column,
            "This must be far below 1: failures per one hour, cycle or demand. Give another unit "
            "in the header, as in 'mean (FIT)' or 'mean (per year)', or use an MTBF column.",
        )
    spreads = {"p95": rows["p95"] / rows["median"], "error_factor": rows["error_factor"]}
    for column, spread in spreads.items():
        why = "p95 must be above the median, by a factor of at most a million. Correct it."
        batch.reject((spread <= 1) | (spread > _WIDEST), column, why)
    batch.reject(
        (rows["basis"] != "demands").fillna(False) & (rows["alpha"] >= rows["beta"]),
        "beta",
        "This gives a mean above one failure an hour or cycle. A gamma's beta is its rate, in "
        "hours or cycles: the mean is alpha / beta.",
    )
    batch.reject(
        (rows["basis"] == "demands").fillna(False) & (rows["alpha"] > rows["beta"]),
        "alpha",
        "This makes failure likelier than success. alpha counts failures, and beta successes.",
    )


def _check_distribution(batch: Batch, rows: pd.DataFrame, forms: pd.DataFrame) -> None:
    per_demand = (rows["basis"] == "demands").fillna(False).to_numpy(bool)
    implied = np.select(
        [forms["alpha"] & per_demand, forms["alpha"], forms.any(axis="columns")],
        ["beta", "gamma", "lognormal"],
        "jeffreys",
    )
    stated = rows["distribution"].astype(object)
    is_pooled = rows["family"].notna() & (implied == "jeffreys")
    batch.reject(
        stated.notna() & (stated != np.where(is_pooled, "gamma", implied)) & batch.sound,
        "distribution",
        "A lognormal takes median and p95, or mean. A gamma (hours, cycles) or a beta (demands) "
        "takes alpha and beta. Jeffreys takes no numbers and no family.",
    )
    batch.reject(
        ~forms.any(axis="columns") & rows["family"].isna() & stated.isna() & batch.sound,
        "component",
        "The row gives no prior. Give median and p95, mean, alpha and beta, a code or a family.",
    )


def priors(batch: Batch, rows: pd.DataFrame, _: Profile) -> pd.DataFrame:
    _reject_other_units(batch, rows)
    hourly = [batch.headings[c].is_hourly for c in ("median", "p95") if c in batch.headings]
    if any(hourly) and not all(hourly):
        raise FileRefused(
            "only one of the median and p95 states its unit. Give it in both headers."
        )
    rows = _in_usual_forms(batch, rows)
    forms = rows[list(_FORMS)].notna()
    for column, needed in (
        *(("median", "p95"), ("p95", "median"), ("alpha", "beta"), ("beta", "alpha")),
        *(("error_factor", "mean"), ("median", "basis"), ("mean", "basis"), ("alpha", "basis")),
    ):
        is_lacking = rows[column].notna() & rows[needed].isna() & batch.sound
        batch.reject(is_lacking, column, f"This needs {needed} as well.")
    batch.reject(
        forms.sum(axis="columns") > 1,
        "component",
        "The row gives several priors. Keep one: median and p95, mean, alpha and beta, or a code.",
    )
    _check_values(batch, rows)
    _check_distribution(batch, rows, forms)
    problems = pd.Series(
        [
            _code_problem(code, basis if pd.notna(basis) else None) if pd.notna(code) else None
            for code, basis in zip(rows["catalogue_code"], rows["basis"], strict=True)
        ],
        dtype=object,
    )
    batch.reject(problems.notna(), "catalogue_code", problems.dropna().tolist())
    return rows

"""Test results and orbit records in one form: a row for each record and basis."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orbitrel.analyses.life.sample import lives_on_test
from orbitrel.settings import Parameters
from orbitrel.vocabulary import fold

ORBIT = "orbit"
UNTYPED = "unspecified"
AMOUNTS = ["failures", "excluded_failures", "exposure", "width"]
_TEXTS = ["component", "basis", "origin", "kind", "test_id", "test_type", "source_file"]
_PLACE = ["sheet_id", "source_row"]


def _results(tests: pd.DataFrame, summaries: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for basis in ("hours", "cycles"):
        lives = lives_on_test(tests.assign(exclusion=None), basis)
        rows, failed = tests.loc[lives.index], np.isfinite(lives["upper"])
        yield rows.assign(
            kind="life_tests",
            basis=basis,
            failures=lives["count"] * failed,
            exposure=lives["count"] * (lives["lower"] - lives["entry"]),
            width=(lives["upper"] - lives["lower"]).where(failed, 0),
        )
    for basis in ("hours", "cycles", "demands"):
        rows = summaries[summaries[basis].notna()]
        yield rows.assign(kind="test_summaries", basis=basis, exposure=rows[basis], width=0.0)


def _screened(rows: pd.DataFrame) -> pd.DataFrame:
    excluded = rows["failures"].where(rows["exclusion"].notna(), 0)
    return rows.assign(
        origin="ground",
        failures=rows["failures"] - excluded,
        excluded_failures=excluded,
        # A demand that failed for an excluded reason is no success either.
        exposure=rows["exposure"] - excluded * (rows["basis"] == "demands"),
    )


def unscreened(evidence: pd.DataFrame) -> pd.DataFrame:
    """With every excluded failure counted."""
    excluded = evidence["excluded_failures"]
    return evidence.assign(
        failures=evidence["failures"] + excluded,
        exposure=evidence["exposure"] + excluded * (evidence["basis"] == "demands"),
    )


def gather(
    tests: pd.DataFrame, summaries: pd.DataFrame, orbit: pd.DataFrame, settings: Parameters
) -> pd.DataFrame:
    """`width` is that of the interval in which a row's failures lie, beyond its `exposure`."""
    orbit = orbit.assign(origin=ORBIT, kind=ORBIT, test_id=None, test_type=ORBIT)
    orbit = orbit.assign(source_file="", sheet_id=0, source_row=0)  # It comes as totals.
    parts = [
        *map(_screened, _results(tests, summaries)),
        orbit.assign(excluded_failures=0, width=0.0),
    ]
    types = dict.fromkeys(_TEXTS, object) | dict.fromkeys(AMOUNTS, float)
    types |= dict.fromkeys(_PLACE, np.int64)
    rows = pd.concat([part[list(types)].astype(types) for part in parts])
    # Sorted, so that the order of the records cannot change a sum.
    rows = rows.sort_values(AMOUNTS, kind="stable", ignore_index=True)
    codes, spellings = pd.factorize(rows["test_type"].fillna(UNTYPED), sort=True)
    folded = pd.Series([fold(name) for name in spellings], dtype=object)
    names = pd.Series(spellings, dtype=object).groupby(folded).transform("first").to_numpy()
    stated = {fold(name): entry for name, entry in settings.test_types.items()}
    for column in ("weight", "environment_factor"):
        values = [getattr(stated.get(name), column, 1.0) for name in folded]
        rows[column] = np.array(values, float)[codes]
    rows["type_name"] = pd.Series(names[codes], dtype=object)
    rows["source_name"] = ("test " + rows["test_id"].dropna().str.upper()).astype(object)
    untitled = rows["source_name"].isna()
    # A summary is a test by itself; units without a test_id are one test in each file.
    by_file = rows["source_file"].mask(
        untitled & (rows["kind"] == "test_summaries"),
        rows["source_file"] + " row " + rows["source_row"].astype(str),
    )
    rows["source_name"] = rows["source_name"].mask(
        untitled, by_file.mask(rows["origin"] == ORBIT, ORBIT)
    )
    return rows


def unused_test_types(evidence: pd.DataFrame, settings: Parameters) -> list[str]:
    used = set(map(fold, evidence["type_name"].unique()))
    return [name for name in settings.test_types if fold(name) not in used]

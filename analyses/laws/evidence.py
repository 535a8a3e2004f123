"""Life tests, test summaries and unit lives as the spans that a law is fitted to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orbitrel.analyses.laws.sample import EXACT
from orbitrel.analyses.levels import attribute_column
from orbitrel.analyses.life.sample import lives_of_units, lives_on_test
from orbitrel.analyses.life.stresses import RECORD
from orbitrel.analyses.parameters.evidence import ORBIT, UNTYPED
from orbitrel.settings import Parameters
from orbitrel.vocabulary import fold

_SPAN = ["aged", "failed", "ground", "end", "start", "count"]


def _of_lives(rows: pd.DataFrame, lives: pd.DataFrame, basis: str) -> Iterator[pd.DataFrame]:
    rows = rows.loc[lives.index].assign(basis=basis, aged=True, count=lives["count"])
    yield rows.assign(failed=False, start=lives["entry"], end=lives["lower"])
    end = np.maximum(lives["upper"], lives["lower"] * (1 + EXACT))
    yield rows.assign(failed=True, start=lives["lower"], end=end)[np.isfinite(end)]


def _of_totals(
    rows: pd.DataFrame, basis: str, failures: "pd.Series[float]", survived: "pd.Series[float]"
) -> Iterator[pd.DataFrame]:
    rows = rows.assign(basis=basis, aged=False, start=0.0)
    yield rows.assign(failed=False, end=1.0, count=survived)
    yield rows.assign(failed=True, end=1.0 if basis == "demands" else EXACT, count=failures)


def _spans(
    tests: pd.DataFrame, summaries: pd.DataFrame, units: pd.DataFrame, kept: list[str]
) -> Iterator[pd.DataFrame]:
    def described(rows: pd.DataFrame, ground: bool) -> pd.DataFrame:
        return rows.reindex(columns=kept).assign(ground=ground)

    for basis in ("hours", "cycles"):
        yield from _of_lives(described(tests, True), lives_on_test(tests, basis), basis)
        yield from _of_lives(described(units, False), lives_of_units(units, basis), basis)
    for basis in ("hours", "cycles", "demands"):
        rows = summaries[summaries[basis].notna()]
        counted = rows["failures"].where(rows["exclusion"].isna(), 0)
        survived = rows[basis] - rows["failures"] * (basis == "demands")
        yield from _of_totals(described(rows, True), basis, counted, survived)
    rows = units[units["basis"] == "demands"]
    failures = rows["count"] * (rows["outcome"] == "failed")
    survived = rows["count"] * (rows["exit_age"] - rows["entry_age"]) - failures
    yield from _of_totals(described(rows, False), "demands", failures, survived)


def spans(
    tests: pd.DataFrame,
    summaries: pd.DataFrame,
    units: pd.DataFrame,
    offsets: pd.DataFrame,
    settings: Parameters,
) -> pd.DataFrame:
    """Each has its weight, environment_factor, attributes, and undeclared stresses' `offset`."""
    units = units.rename(
        columns={name: attribute_column(name) for name in ("mission_type", "orbit")}
    )
    attributes = [name for name in units.columns if name.startswith(attribute_column(""))]
    place = [*RECORD, "basis"]
    parts = _spans(tests, summaries, units, [*RECORD, "test_type", *attributes])
    types: dict[str, type] = dict.fromkeys(_SPAN[:3], bool) | dict.fromkeys(
        [*_SPAN[3:], *RECORD[:2]], float
    )
    types |= dict.fromkeys(["component", "test_type", *attributes], object)
    rows = pd.concat([part.astype(types) for part in parts])
    rows = rows[(rows["count"] > 0) & (rows["end"] > rows["start"])]
    offsets = offsets.drop(columns="stresses").astype(
        {name: types.get(name, object) for name in place}
    )
    rows = rows.merge(offsets, on=place, how="left").fillna({"offset": 0.0})
    kinds = rows["test_type"].fillna(UNTYPED).where(rows["ground"], ORBIT)
    codes, names = pd.factorize(kinds)
    stated = {fold(name): entry for name, entry in settings.test_types.items()}
    for column in ("weight", "environment_factor"):
        values = [getattr(stated.get(fold(name)), column, 1.0) for name in names]
        rows = rows.assign(**{column: np.array(values, float)[codes]})
    # Sorted, so that the order of the records cannot change a sum.
    order = [*_SPAN, "weight", "environment_factor", "offset", *attributes]
    return rows[rows["weight"] > 0].sort_values(order, ignore_index=True)

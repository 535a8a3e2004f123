"""Life tests, test summaries and unit lives as the spans that a law is fitted to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from orbitrel.analyses.laws.sample import EXACT
from orbitrel.analyses.levels import attribute_column
from orbitrel.analyses.life.sample import lives_of_units, lives_on_test
from orbitrel.analyses.life.stresses import RECORD
from orbitrel.analyses.parameters.evidence import ORBIT, UNTYPED
from orbitrel.settings import Parameters
from orbitrel.vocabulary import fold

Part = dict[str, Any]  # Columns of spans: each an array, or one value for all.

_SPAN = ["aged", "failed", "ground", "end", "start", "count"]


def _of_lives(lives: pd.DataFrame) -> Iterator[Part]:
    entry, lower, upper, count = lives[["entry", "lower", "upper", "count"]].to_numpy(float).T
    place, failed = lives.index.to_numpy(), np.isfinite(upper)
    yield {
        "place": place,
        "aged": True,
        "failed": False,
        "start": entry,
        "end": lower,
        "count": count,
    }
    end = np.maximum(upper, lower * (1 + EXACT))
    yield {
        "place": place,
        "aged": True,
        "failed": True,
        "start": lower,
        "end": end,
        "count": count * failed,
    }


def _of_totals(
    basis: str, failures: "pd.Series[float]", survived: "pd.Series[float]"
) -> Iterator[Part]:
    same = {"place": failures.index.to_numpy(), "aged": False, "start": 0.0}
    yield same | {"failed": False, "end": 1.0, "count": survived.to_numpy(float)}
    end = 1.0 if basis == "demands" else EXACT
    yield same | {"failed": True, "end": end, "count": failures.to_numpy(float)}


def _parts(tests: pd.DataFrame, summaries: pd.DataFrame, units: pd.DataFrame) -> Iterator[Part]:
    """`place` is a record's label in its table's index."""
    for basis in ("hours", "cycles", "demands"):
        parts: list[Part] = []
        if basis != "demands" and tests[basis].notna().any():
            parts += _of_lives(lives_on_test(tests, basis))
        rows = summaries[summaries[basis].notna()]
        counted = rows["failures"].where(rows["exclusion"].isna(), 0)
        parts += _of_totals(basis, counted, rows[basis] - rows["failures"] * (basis == "demands"))
        if len(rows := units[units["basis"] == basis]) and basis == "demands":
            failures = rows["count"] * (rows["outcome"] == "failed")
            survived = rows["count"] * (rows["exit_age"] - rows["entry_age"]) - failures
            parts += _of_totals(basis, failures, survived)
        elif len(rows):
            parts += _of_lives(lives_of_units(rows, basis))
        yield from (part | {"basis": np.array(basis, object)} for part in parts)


def spans(
    tests: pd.DataFrame,
    summaries: pd.DataFrame,
    units: pd.DataFrame,
    stressed: pd.DataFrame,
    settings: Parameters,
) -> pd.DataFrame:
    """With their weights, factors and attributes. A stress that hides the shape takes the ages."""
    units = units.rename(columns={n: attribute_column(n) for n in ("mission_type", "orbit")})
    attributes = [name for name in units.columns if name.startswith(attribute_column(""))]
    # The records of all three tables are numbered together.
    tables, on_ground = (tests, summaries, units), len(tests) + len(summaries)
    starts = 0, len(tests), on_ground
    parts = list(
        _parts(*(t.set_axis(range(n, n + len(t))) for t, n in zip(tables, starts, strict=True)))
    )
    columns = {
        name: np.concatenate([np.broadcast_to(part[name], len(part["place"])) for part in parts])
        for name in parts[0]
    }
    kept = (columns["count"] > 0) & (columns["end"] > columns["start"])
    columns = {name: values[kept] for name, values in columns.items()}
    place = columns.pop("place")
    for name in (*RECORD, "test_type", *attributes):
        kind = float if name in RECORD[:2] else object
        each = [
            t[name].to_numpy(kind) if name in t else np.full(len(t), np.nan, kind) for t in tables
        ]
        columns[name] = np.concatenate(each)[place]
    rows = pd.DataFrame(columns).assign(ground=place < on_ground)
    if len(mixed := stressed[stressed["hides_shape"]]):
        key = [*RECORD, "basis"]
        hidden = pd.MultiIndex.from_frame(mixed[key].astype(rows.dtypes[key].to_dict()))
        rows["aged"] &= ~pd.MultiIndex.from_frame(rows[key]).isin(hidden)
    kinds = rows["test_type"].mask(rows["test_type"].isna(), UNTYPED).where(rows["ground"], ORBIT)
    codes, names = pd.factorize(kinds)
    stated = {fold(name): entry for name, entry in settings.test_types.items()}
    for column in ("weight", "environment_factor"):
        values = [getattr(stated.get(fold(name)), column, 1.0) for name in names]
        rows = rows.assign(**{column: np.array(values, float)[codes]})
    # Sorted, so that the order of the records cannot change a sum.
    order = [*_SPAN, "weight", "environment_factor", *attributes]
    return rows[rows["weight"] > 0].sort_values(order, ignore_index=True)

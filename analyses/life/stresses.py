"""Columns of the tests that plainly change the failure rate, though no setting declares them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from orbitrel.analyses.estimates import Floats
from orbitrel.analyses.solver.likelihood import Codes

RECORD = ["sheet_id", "source_row", "component"]
_PLAIN = 0.001
_MOST_LEVELS, _CLASSES = 8, 5
_SHAPES = np.append(np.geomspace(0.2, 20, 40), 1.0)[:, None]
_STRESS = re.compile(
    r"temp|celsius|kelvin|fahrenheit|deg|°|volt|humid|load|stress|vib|grms|pressure|speed|rpm"
    r"|current|power|dose|torque|\b(?:t|v|rh|tj|kv)\b"
)
_NUMBER = r"^\s*([-+]?\d+(?:[.,]\d+)?)\s*[^\d\s]{0,6}\s?[A-Za-z]?\s*$"


def _levels(name: str, values: "pd.Series[str]", rows: pd.DataFrame) -> Codes | None:
    """None unless the column reads as something that was set for the test, and not its result."""
    numbers = pd.to_numeric(values.str.extract(_NUMBER)[0].str.replace(",", "."))
    is_named, is_numeric = _STRESS.search(name.replace("_", " ")), numbers.count() == values.count()
    codes, levels = pd.factorize(numbers if is_numeric else values.str.casefold(), sort=True)
    if len(levels) > _MOST_LEVELS:
        if not (is_named and is_numeric):
            return None
        codes, _ = pd.factorize(pd.qcut(numbers, _CLASSES, False, duplicates="drop"), sort=True)
    if not is_named:
        failed = (rows["failures"] > 0).groupby(codes).mean()
        is_outcome = rows["is_aged"].all() and failed.isin([0, 1]).all() and failed.nunique() > 1
        if not is_numeric or is_outcome or (codes < 0).any():
            return None
    return np.unique(codes, return_inverse=True)[1] if codes.max() > 0 else None


def _compared(rows: pd.DataFrame, level: Codes) -> tuple[float, Floats]:
    """The p-value of one Weibull for all levels, against a scale for each, and each row's offset.

    An offset is the logarithm of its level's hazard over that of all the levels together.
    """
    entry, age, count, failures = rows[["entry", "age", "count", "failures"]].to_numpy(float).T
    oldest, seen = age.max(), np.bincount(level, failures)
    shapes = _SHAPES if rows["is_aged"].all() else _SHAPES[-1:]
    gained = count * ((age / oldest) ** shapes - (entry / oldest) ** shapes)
    expected = np.array([np.bincount(level, row) for row in gained]).clip(1e-300)
    of_ages = seen.sum() * np.log(shapes[:, 0]) + shapes[:, 0] * (failures @ np.log(age / oldest))
    apart = of_ages + xlogy(seen, seen / expected).sum(axis=1)
    together = of_ages + xlogy(seen.sum(), seen.sum() / expected.sum(axis=1))
    best = expected[apart.argmax()]
    hazards = (seen + 0.5) / best
    offsets = np.log(hazards * best.sum() / (hazards @ best))
    return float(chdtrc(len(seen) - 1, 2 * max(apart.max() - together.max(), 0))), offsets[level]


def _that_matter(rows: pd.DataFrame, columns: pd.DataFrame) -> Iterator[tuple[str, Codes]]:
    for name, values in columns.items():
        level = _levels(str(name), values, rows)
        if level is not None and _compared(rows, level)[0] < _PLAIN:
            yield str(name), level


def undeclared_stresses(results: pd.DataFrame, attributes: pd.DataFrame) -> pd.DataFrame:
    """For each result that has such columns: RECORD, basis, `stresses` (their names) and `offset`.

    `results` has RECORD, basis, is_aged, entry, age, count and failures. `attributes` has RECORD,
    name and value.
    """
    found = [pd.DataFrame(columns=[*RECORD, "basis", "stresses", "offset"])]
    by_component = dict[object, pd.DataFrame](list(attributes.groupby("component")))
    for (component, _, _), rows in results.groupby(["component", "basis", "is_aged"]):
        table = by_component[component].set_index([*RECORD, "name"])["value"].unstack()
        columns = table.reindex(pd.MultiIndex.from_frame(rows[RECORD])).dropna(axis=1, how="all")
        if named := dict(_that_matter(rows, columns.astype(object))):
            _, level = np.unique(np.column_stack([*named.values()]), axis=0, return_inverse=True)
            offset = _compared(rows, level.ravel())[1]
            found.append(rows[[*RECORD, "basis"]].assign(stresses=", ".join(named), offset=offset))
    types = {"sheet_id": int, "source_row": int, "offset": float}
    texts = dict.fromkeys(["component", "basis", "stresses"], "string")
    return pd.concat(found[1:] or found).astype(types | texts)

"""Columns of the tests that plainly change the failure rate, though no setting declares them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from orbitrel.analyses.solver.likelihood import Codes

RECORD = ["sheet_id", "source_row", "component"]
_PLAIN = 0.001
_EARLY = 0.75  # A shape below this within the levels is of real early failures.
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
    if not is_named and (not is_numeric or (codes < 0).any() or _is_a_result(rows, codes)):
        return None
    return np.unique(codes, return_inverse=True)[1] if codes.max() > 0 else None


def _is_a_result(rows: pd.DataFrame, level: Codes) -> bool:
    """Whether the levels only say whether a unit failed, or when."""
    if not rows["is_aged"].all():
        return False
    failed = (rows["failures"] > 0).groupby(level).mean()
    ages = rows["age"].groupby(level).agg(["min", "max"]).sort_values(["min", "max"])
    are_apart = (ages["max"].to_numpy()[:-1] <= ages["min"].to_numpy()[1:]).all()
    return bool(are_apart or (failed.isin([0, 1]).all() and failed.nunique() > 1))


def _fit(rows: pd.DataFrame, level: Codes) -> tuple[float, float]:
    """The log-likelihood and the shape of a Weibull with a scale for each level."""
    entry, age, count, failures = rows[["entry", "age", "count", "failures"]].to_numpy(float).T
    oldest, seen = age.max(), np.bincount(level, failures)
    shapes = _SHAPES if rows["is_aged"].all() else _SHAPES[-1:]
    gained = count * ((age / oldest) ** shapes - (entry / oldest) ** shapes)
    expected = np.array([np.bincount(level, row) for row in gained]).clip(1e-300)
    logs = seen.sum() * np.log(shapes[:, 0]) + shapes[:, 0] * (failures @ np.log(age / oldest))
    logs += xlogy(seen, seen / expected).sum(axis=1)
    return float(logs.max()), float(shapes[logs.argmax(), 0])


def _crossed(*levels: Codes) -> Codes:
    return np.unique(np.column_stack(levels), axis=0, return_inverse=True)[1].ravel()


def _that_matter(
    rows: pd.DataFrame, columns: pd.DataFrame, known: Codes
) -> Iterator[tuple[str, Codes]]:
    for name, values in columns.items():
        if (level := _levels(str(name), values, rows)) is not None:
            both = _crossed(known, level)
            gain = max(_fit(rows, both)[0] - _fit(rows, known)[0], 0)
            if (more := both.max() - known.max()) and chdtrc(more, 2 * gain) < _PLAIN:
                yield str(name), level


def undeclared_stresses(results: pd.DataFrame, attributes: pd.DataFrame) -> pd.DataFrame:
    """For each result that has such columns: RECORD, basis, `stresses` and `hides_shape`.

    That is whether mixing their levels looks like early failures, which no one level has. `results`
    has RECORD, basis, is_aged, entry, age, count and failures. `attributes` has RECORD, name, value
    and is_declared.
    """
    found = [pd.DataFrame(columns=[*RECORD, "basis", "stresses", "hides_shape"])]
    by_component = dict[object, pd.DataFrame](list(attributes.groupby("component")))
    for (component, _, _), rows in results.groupby(["component", "basis", "is_aged"]):
        own = by_component[component]
        table = own.set_index([*RECORD, "name"])["value"].unstack()
        columns = table.reindex(pd.MultiIndex.from_frame(rows[RECORD])).dropna(axis=1, how="all")
        declared = columns.columns.intersection(pd.Index(own["name"][own["is_declared"]]))
        levels = (pd.factorize(columns[name])[0] for name in declared)
        known = _crossed(np.zeros(len(rows), np.intp), *levels)
        if named := dict(_that_matter(rows, columns.drop(columns=declared).astype(object), known)):
            mixed, apart = (
                _fit(rows, each)[1] for each in (known, _crossed(known, *named.values()))
            )
            marked = rows[[*RECORD, "basis"]].assign(stresses=", ".join(named))
            found.append(marked.assign(hides_shape=mixed < 1 and apart > _EARLY))
    types = {"sheet_id": int, "source_row": int, "hides_shape": bool}
    texts = dict.fromkeys(["component", "basis", "stresses"], "string")
    return pd.concat(found[1:] or found).astype(types | texts)

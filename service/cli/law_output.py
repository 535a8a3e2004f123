"""Life laws and their changes, as text."""

from collections.abc import Iterator

import pandas as pd

from orbitrel.life_law import ALL
from orbitrel.service.cli.listings import Row, indented_table
from orbitrel.service.records import records
from orbitrel.units import age_in_words

_FORMS = ("constant", "weibull", "bathtub")


def _group(row: Row) -> str | None:
    return None if row["dimension"] == ALL else f"{row['dimension']} {row['group_name']}"


def _shape(row: Row) -> str:
    return f"{row['shape']:.3g} ({row['shape_lower']:.3g} to {row['shape_upper']:.3g})"


def _age(row: Row, name: str) -> str | None:
    return row[name] and age_in_words(row[name], row["basis"])


def law_table(laws: pd.DataFrame, most: int | None) -> list[str]:
    """Of those that say more than their parameter."""
    own = laws[~(laws["is_parameter"] | laws["is_all_units"])]
    rows = [
        [
            *(row["component"], _group(row), row["failures"], row["form"], _shape(row)),
            *(_age(row, "b10"), _age(row, "oldest_age")),
        ]
        for row in records(own)
    ]
    names = ["component", "group", "failures", "form", "shape", "B10", "oldest seen"]
    return ["Life laws:", *indented_table(names, rows, most)] if rows else []


def _law_lines(row: Row) -> Iterator[str]:
    if row["is_parameter"]:
        yield "Life law: this constant rate."
    else:
        support = ", ".join(f"{form} {row[f'{form}_support']:.0%}" for form in _FORMS)
        yield f"Life law, which models read: {support}."
        b10 = f"{_age(row, 'b10')} ({_age(row, 'b10_lower')} to {_age(row, 'b10_upper')})"
        yield f"  Shape {_shape(row)}; B10 {b10}."
        if row["oldest_age"]:
            yield f"  Oldest age seen: {_age(row, 'oldest_age')}."
    if row["ageing_prior"]:
        yield f"  Prior on ageing: {row['ageing_prior']}."
    if row["ground_weight"] is not None:
        yield f"  Chance that ground tests count in full beside orbit: {row['ground_weight']:.0%}."
    if row["multiple_losses"]:
        low, high = (row[f"common_cause_share_{side}"] for side in ("lower", "upper"))
        yield (
            f"  Common-cause share {row['common_cause_share']:.2g} ({low:.2g} to {high:.2g}), from "
            f"{row['multiple_losses']:,} multiple and {row['single_losses']:,} single losses."
        )
    if row["groups_differ"]:
        yield f"  Its groups by {row['groups_differ']} plainly differ."


def law_trace(laws: pd.DataFrame, parameter: Row, most: int | None) -> list[str]:
    if laws.empty:
        return []
    own = laws[laws["basis"] == parameter["basis"]]
    lines: list[str] = []
    for row in records(own[own["dimension"] == ALL]):
        lines += _law_lines(row)
        if row["caution"] and row["caution"] not in (parameter["caution"] or ""):
            lines.append(f"  Caution: {row['caution']}")
    return lines + law_table(own[own["dimension"] != ALL], most)[1:]


def law_moves(changes: pd.DataFrame, most: int | None) -> list[str]:
    def pair(row: Row, name: str, form: str = ".3g") -> str | None:
        was, now = row[f"old_{name}"], row[f"new_{name}"]
        return now and (f"{now:{form}}" if was == now else f"{was:{form}} to {now:{form}}")

    rows = [
        [
            *(row["component"], _group(row), pair(row, "form", "") or row["change"]),
            *(pair(row, "shape"), _age(row, "age"), pair(row, "mean"), pair(row, "p95")),
        ]
        for row in records(changes)
    ]
    names = ["component", "group", "form", "shape", "by age", "chance of failure", "p95"]
    title = "Life laws that changed, each at the age where it moved most:"
    return [title, *indented_table(names, rows, most)] if rows else []

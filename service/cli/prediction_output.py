"""A prediction as text or JSON."""

import json
import textwrap
from collections.abc import Iterator, Sequence

from orbitrel.predictions.requirements import time_in_words
from orbitrel.predictions.results import Cell, Prediction, Table
from orbitrel.service.formatting import aligned, figure, printable, without_empty_columns

_WIDTH = 100


def _lines(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[str]:
    cells = [list(map(_words, row)) for row in rows]
    return aligned(*without_empty_columns(columns, cells), figure)


def _words(cell: Cell) -> Cell:
    return ("yes" if cell else "no") if isinstance(cell, bool) else cell


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, subsequent_indent="  ")


def _heading(prediction: Prediction) -> Iterator[str]:
    yield printable(f"{prediction.name} ({prediction.kind.replace('_', ' ')})")
    if prediction.release_id:
        label = ", made from SIMULATED DATA" if prediction.simulated else ""
        yield f"Release {prediction.release_id}{label}."
    else:
        yield "No release is read: every input is in the model or the catalogue."
    if any(result.lower is not None for result in prediction.results):
        yield f"Bounds are {100 * prediction.confidence:g}% two-sided."
    else:
        yield "These results carry no uncertainty, so there are no bounds."


def _results(prediction: Prediction) -> list[str]:
    rows = [
        (
            *(r.name, None if r.hours is None else time_in_words(r.hours)),
            *(r.value, r.lower, r.upper, None if r.unit == "probability" else r.unit, r.method),
        )
        for r in prediction.results
    ]
    return _lines(("result", "at", "value", "lower", "upper", "unit", "method"), rows)


def _table(table: Table) -> list[str]:
    if table.shown == 0:
        return []
    rows = table.rows[: table.shown]
    more = len(table.rows) - len(rows)
    lines = [printable(table.title), *(_lines(table.columns, rows) if rows else ["None."])]
    return lines + ([f"and {more:,} more in --json"] if more else [])


def _requirements(prediction: Prediction) -> Iterator[str]:
    for verdict in prediction.requirements:
        state = "met" if verdict.met else "NOT MET"
        reached = figure(verdict.achieved)
        if not verdict.met and reached == figure(verdict.limit):
            reached = repr(verdict.achieved)
        yield from _wrapped(
            f"Requirement {state}: {verdict.requirement}. "
            f"It reaches {reached}. {verdict.note or ''}"
        )


def as_text(prediction: Prediction) -> str:
    parameters = Table(
        "parameters",
        "Published parameters read",
        ("component", "basis", "mean", "p05", "p95"),
        [(p.component, p.basis, p.mean, p.p05, p.p95) for p in prediction.parameters],
        shown=20,
    )
    sections = [
        list(_heading(prediction)),
        _results(prediction),
        list(_requirements(prediction)),
        *map(_table, prediction.tables),
        _table(parameters) if parameters.rows else [],
        [line for note in prediction.notes for line in _wrapped(note)],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def as_json(prediction: Prediction) -> str:
    return json.dumps(prediction.as_dict(), indent=2)

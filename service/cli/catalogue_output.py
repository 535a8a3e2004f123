"""The component catalogue as text."""

import textwrap
from collections import Counter
from typing import Any

from orbitrel.service.cli.listings import rate_text
from orbitrel.service.formatting import aligned

_TERM = ("form", "measure", "median", "p95", "shape")


def _is_hourly(row: dict[str, Any]) -> bool:
    return row["form"] in ("exponential", "design_life") and row["measure"].endswith("hours")


def _in_fit(row: dict[str, Any]) -> dict[str, Any]:
    rates = ("median", "p95") if _is_hourly(row) else ()
    return row | {name: rate_text(row[name], in_fit=True) for name in rates}


def _listing(rows: list[dict[str, Any]], fit: bool) -> str:
    """With `fit`, an entry that is one hourly rate shows it."""
    terms, names = Counter(row["code"] for row in rows), ["code", "name", "status", "life_model"]
    lines = []
    for row in {row["code"]: row for row in rows}.values():
        is_rate = terms[row["code"]] == 1 and row["form"] == "exponential" and _is_hourly(row)
        rates = [row[name] if is_rate else None for name in ("median", "p95") if fit]
        lines.append([*(row[name] for name in names), *rates])
    return "\n".join(aligned(names + ["median", "p95"] * fit, lines))


def as_text(rows: list[dict[str, Any]], fit: bool = False) -> str:
    """One entry in full, or a line for each of several."""
    rows = list(map(_in_fit, rows)) if fit else rows
    entries = list({row["code"]: row for row in rows}.values())
    if len(entries) > 1:
        return _listing(rows, fit)
    [entry] = entries
    lines = [
        f"{entry['code']}: {entry['name']} ({entry['status']})",
        f"{entry['report']}, {entry['place']}",
        f"Life model: {entry['life_model']}",
    ]
    if terms := [[row[name] for name in _TERM] for row in rows if row["form"]]:
        lines += ["", *aligned(_TERM, terms)]
    return "\n".join([*lines, *(["", *textwrap.wrap(entry["note"], 100)] if entry["note"] else [])])

"""The component catalogue as text."""

import textwrap
from typing import Any

from orbitrel.service.formatting import aligned

_TERM = ("form", "measure", "median", "p95", "shape")


def as_text(rows: list[dict[str, Any]]) -> str:
    """One entry in full, or a line for each of several."""
    entries = list({row["code"]: row for row in rows}.values())
    if len(entries) > 1:
        names = ("code", "name", "status", "life_model")
        return "\n".join(aligned(names, [[entry[name] for name in names] for entry in entries]))
    [entry] = entries
    lines = [
        f"{entry['code']}: {entry['name']} ({entry['status']})",
        f"{entry['report']}, {entry['place']}",
        f"Life model: {entry['life_model']}",
    ]
    if terms := [[row[name] for name in _TERM] for row in rows if row["form"]]:
        lines += ["", *aligned(_TERM, terms)]
    return "\n".join([*lines, *(["", *textwrap.wrap(entry["note"], 100)] if entry["note"] else [])])

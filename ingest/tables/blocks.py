"""The "Component: ..." lines that a lab writes above a table."""

import re
from collections.abc import Iterable

from orbitrel.errors import FileRefused
from orbitrel.ingest.formats.grid import Row
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.tables.headings import read_heading

Pair = tuple[str, str]

LABEL = re.compile(r"[#\s]*([^\W\d][^:=]{0,39}?)\s*[:=]\s*(.*)", re.DOTALL)
_WIDE_GAP = re.compile(r"\s{2,}|\t")


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell.strip()]


def pairs_in(row: Row, separator: str | None) -> list[Pair]:
    """Labels and values: "A: x" in one cell, or "A:" and "x" in two, any number to a row."""
    cells = filled(row)
    if not cells or not LABEL.fullmatch(cells[0]):
        return [(cells[0].strip(), cells[1].strip())] if len(cells) == 2 else []
    pairs: list[list[str]] = []
    was_split = False  # Whether the last cell ended in a value that the separator may have cut.
    for cell in row.cells:
        goes_on, was_split = was_split and separator is not None, False
        for place, part in enumerate(filter(None, _WIDE_GAP.split(cell.strip()))):
            if labelled := LABEL.fullmatch(part):
                pairs.append([labelled[1], labelled[2]])
                was_split = bool(labelled[2])
            elif pairs and not pairs[-1][1]:
                pairs[-1][1], was_split = part, separator == ""
            elif pairs and (place or goes_on):
                gap = f"{separator} " if separator in (",", ";") and not place else " "
                pairs[-1][1], was_split = pairs[-1][1] + gap + part, True
    return [(label, value) for label, value in pairs if value]


def shared_column(kind: str, label: str) -> str | None:
    """The column that this label may fill for every row.

    "Result: pass" or "Quantity: 12" above a table describes the whole test, and no one unit.
    """
    heading = read_heading(kind, label)
    return heading.column if heading and heading.column in kinds()[kind].shared else None


def shared_values(kind: str, block: Iterable[Pair]) -> dict[str, str]:
    """The value for each column. A column's own name beats another header for it."""
    found: dict[tuple[int, str], str] = {}
    for label, value in block:
        if (column := shared_column(kind, label)) and (heading := read_heading(kind, label)):
            first = found.setdefault((heading.distance, column), value)
            if first.casefold() != value.casefold():
                raise FileRefused(
                    f"the lines above a table give {column} as both '{first}' and '{value}'. "
                    "Keep one, or give the table that column."
                )
    return {column: value for (_, column), value in sorted(found.items(), reverse=True)}

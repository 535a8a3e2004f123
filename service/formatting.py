"""Values and tables as text, CSV or JSON, for the command line, the report and the server."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any, TextIO

from rich.cells import cell_len

from orbitrel.release import as_csv_text

Rows = Sequence[Sequence[Any]]


def printable(text: str) -> str:
    """Keep users' text from moving the cursor or recolouring the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


def figure(value: float) -> str:
    """Six digits, or as many as show how far a probability is from 1."""
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if 0.999 < value < 1:
        return f"{value:.{min(3 - math.floor(math.log10(1 - value)), 16)}f}"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


def _short(value: float) -> str:
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"


def aligned(names: Sequence[str], rows: Rows, figure: Callable[[float], str] = _short) -> list[str]:
    """Lines of a plain table with numbers to the right. Nothing is cut to fit the terminal."""

    def shown(value: object) -> str:
        if isinstance(value, float):
            return figure(value)
        return "" if value is None else printable(str(value))

    numeric = [
        any(isinstance(row[place], int | float | Decimal) for row in rows)
        for place in range(len(names))
    ]
    cells = [list(map(shown, row)) for row in (names, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])

    def padded(cell: str, width: int, right: bool) -> str:
        gap = " " * (width - cell_len(cell))
        return gap + cell if right else cell + gap

    return ["  ".join(map(padded, row, widths, numeric)).rstrip() for row in cells]


def without_empty_columns(names: Sequence[str], rows: Rows) -> tuple[list[str], Rows]:
    used = [place for place in range(len(names)) if any(row[place] is not None for row in rows)]
    return [names[place] for place in used], [[row[place] for place in used] for row in rows]


def _write_table(names: Sequence[str], rows: Rows, out: TextIO) -> None:
    out.writelines(f"{line}\n" for line in aligned(names, rows))


def plain(value: Any) -> Any:
    """A value that strict JSON can hold."""
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _write_csv(names: Sequence[str], rows: Rows, out: TextIO) -> None:
    def cell(value: object) -> object:
        if isinstance(value, dict | list):
            return json.dumps(plain(value), ensure_ascii=False)
        return as_csv_text(value) if isinstance(value, str) else value

    # The writer quotes only the line-end characters that it is given, so it is given both.
    class Lines:
        def write(self, line: str) -> None:
            out.write(line.removesuffix("\r\n") + "\n")

    csv.writer(Lines()).writerows(map(cell, row) for row in (names, *rows))


def distinct_names(names: Iterable[str]) -> list[str]:
    """An object would keep only one of two columns with the same name."""
    keys: dict[str, None] = {}
    for name in names:
        while name in keys:
            name += "_"
        keys[name] = None
    return list(keys)


def _write_json(names: Sequence[str], rows: Rows, out: TextIO) -> None:
    keys = distinct_names(names)
    objects = (json.dumps(dict(zip(keys, map(plain, row), strict=True))) for row in rows)
    out.write("[" + ",\n ".join(objects) + "]\n")


WRITERS: dict[str, Callable[[Sequence[str], Rows, TextIO], None]] = {
    "table": _write_table,
    "csv": _write_csv,
    "json": _write_json,
}

"""What the printed releases, differences and traces share."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from orbitrel.service.formatting import aligned, printable, without_empty_columns
from orbitrel.units import FIT_HOURS

ROWS_SHOWN = 20
Row = dict[Any, Any]


def rate_text(value: float | None, in_fit: bool = False) -> str | None:
    if value is None:
        return None
    if not in_fit:
        return f"{value:.3e}"
    fit = value * FIT_HOURS
    return f"{fit:,.0f} FIT" if fit >= 1000 else f"{fit:.4g} FIT"


def rate_format(row: Row, fit: bool) -> Callable[[float | None], str | None]:
    """For a row's rates. Only those per hour can be in FIT."""
    return partial(rate_text, in_fit=fit and row["basis"] == "hours")


def place_text(row: Row) -> str:
    return " ".join(
        filter(None, (row["source_file"], row["source_sheet"], f"row {row['source_row']}"))
    )


def indented_table(
    names: Sequence[str], rows: Sequence[Sequence[Any]], most: int | None
) -> Iterator[str]:
    """Indented, and without its empty columns."""
    shown = rows[:most]
    yield from (f"  {line}" for line in aligned(*without_empty_columns(names, shown)))
    if len(rows) > len(shown):
        yield f"  and {len(rows) - len(shown):,} more; --all shows them"


def paragraphs(sections: Iterator[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)

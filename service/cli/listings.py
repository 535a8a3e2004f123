"""What the printed releases, differences and traces share."""

from collections.abc import Iterator, Sequence
from typing import Any

from orbitrel.service.formatting import aligned, printable, without_empty_columns

ROWS_SHOWN = 20
Row = dict[Any, Any]


def rate_text(value: float | None) -> str | None:
    return None if value is None else f"{value:.3e}"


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

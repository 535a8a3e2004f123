"""Apply a profile: a source's rows become the kind's columns, still as text."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

import duckdb
import pandas as pd
import pyarrow as pa

from orbitrel.errors import FileRefused
from orbitrel.ingest.batch import Batch, Fault
from orbitrel.ingest.grids import Row
from orbitrel.ingest.kinds import kinds
from orbitrel.ingest.profiles import Profile
from orbitrel.ingest.recognition import Match, match_header
from orbitrel.vocabulary import fold
from orbitrel.warehouse.reading import CONFINED, time_limit

_EXPRESSION_SECONDS = 300
_BLANKS = frozenset(
    ["", "-", "--", "\u2013", "\u2014", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan"]
)


def _cleaned(cell: str) -> str | None:
    text = cell.strip()
    if text in _BLANKS:
        return None
    return cell if len(text) == len(cell) else text  # Keeps a Numeral a Numeral.


def _names(header: Sequence[str]) -> list[str]:
    """A distinct lower-case name for each column."""
    names: list[str] = []
    for place, cell in enumerate(header, start=1):
        name = " ".join(cell.lower().split()) or f"column {place}"
        names.append(f"{name} {place}" if name in names else name)
    return names


def _tabulate(
    match: Match, rows: Iterable[Row], profiles: Mapping[str, Profile]
) -> tuple[pd.DataFrame, dict[int, list[Fault]]]:
    header = match.header.cells
    named = max(place for place, cell in enumerate(header, start=1) if cell.strip())
    # Matching a header is slow, so only rows that hold one of these words are tried.
    marks = {"spacecraft_id", "component", *header[:named]} - {""}
    comment = match.profile.comment
    numbers, table, faults = [], [], {}
    for row in rows:
        cells = list(map(_cleaned, row.cells))
        if not any(cells) or (comment and row.cells[0].startswith(comment)):
            continue
        fault = row.fault
        if not fault and not marks.isdisjoint(cells) and match_header(row, profiles):
            if list(map(fold, row.cells)) != list(map(fold, header)):
                raise FileRefused(
                    f"row {row.number} starts a second table with other columns. Give each "
                    "table its own sheet or file."
                )
            fault = "This repeats the header. Remove it."
        if not fault and (len(cells) < named or any(cells[len(header) :])):
            fault = (
                f"The row has {len(cells)} fields and the header {len(header)}. Give every "
                "field, and quote text that holds the separator."
            )
        if fault:
            faults[row.number] = [Fault(None, " | ".join(row.cells), fault)]
        else:
            numbers.append(row.number)
            table.append(cells[: len(header)] + [None] * (len(header) - len(cells)))
    index = pd.Index(numbers, dtype="int64", name="source_row")
    return pd.DataFrame(table, index=index, columns=_names(header), dtype=object), faults


def _derive(source: pd.DataFrame, match: Match) -> dict[str, list[str | None]]:
    """Evaluate the profile's SQL expressions where they can reach nothing but these rows."""
    if not match.profile.derived:
        return {}
    table = pa.table({name: pa.array(source[name], pa.string()) for name in source})
    derived = {}
    with duckdb.connect(config={**CONFINED, "threads": 1}) as connection:
        relation = connection.from_arrow(table.append_column("#", pa.arange(0, len(source))))
        for column, sql in match.profile.derived.items():
            try:
                with time_limit(connection, _EXPRESSION_SECONDS):
                    expression = duckdb.SQLExpression(sql).cast("VARCHAR").alias("derived")
                    rows = relation.select(expression, "#").order('"#"').fetchall()
            except duckdb.Error as error:
                raise FileRefused(
                    f"[derived] {column} in profile {match.name} fails: "
                    f"{str(error).splitlines()[0]}. Correct the value or the expression."
                ) from None
            if len(rows) != len(source):
                raise FileRefused(f"[derived] {column} in {match.name} must give one value a row.")
            derived[column] = [(row[0] and _cleaned(row[0])) or None for row in rows]
    return derived


def _near_misses(attributes: Iterable[str], unused: Iterable[str]) -> list[str]:
    """A misspelt optional column would otherwise change the results without a word."""
    columns = {fold(column): column for column in unused}
    return [
        f"Column '{name}' is kept as an attribute only. If it is {columns[near[0]]}, rename it."
        for name in attributes
        if (near := get_close_matches(fold(name), columns, n=1, cutoff=0.8))
    ]


def map_rows(match: Match, rows: Iterable[Row], profiles: Mapping[str, Profile]) -> Batch:
    header, kind = match.header.cells, kinds()[match.profile.kind]
    positions = match.profile.positions(header)
    for column, places in positions.items():
        if len(places) > 1:
            both = " and ".join(f"'{header[place].strip()}'" for place in places)
            raise FileRefused(f"{both} in row {match.header.number} both mean {column}. Keep one.")
    source, faults = _tabulate(match, rows, profiles)
    text = pd.DataFrame(index=source.index, columns=list(kind.fields), dtype=object)
    for column, (place,) in positions.items():
        text[column] = source.iloc[:, place]
    for column, values in _derive(source, match).items():
        text[column] = pd.Series(values, index=source.index, dtype=object)
    headers = {column: header[place].strip() for column, (place,) in positions.items()}
    headers |= {column: column for column in match.profile.derived}
    # A value map can merge the source's terms, so those stay on as attributes.
    used = [place for column, (place,) in positions.items() if column not in match.profile.values]
    attributes = source.drop(columns=source.columns[used]).dropna(axis="columns", how="all")
    notes = []
    if not match.profile.signature:
        notes = _near_misses(attributes.columns, kind.fields.keys() - headers.keys())
    return Batch(text, headers, attributes, faults, notes)

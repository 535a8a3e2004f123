"""Apply a profile: a source's rows become the kind's columns, still as text."""

from collections.abc import Sequence

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orbitrel.errors import FileRefused, first_few
from orbitrel.ingest import limits
from orbitrel.ingest.formats.cells import Column, as_mask, cleaned, constant, is_given
from orbitrel.ingest.formats.grid import TEXT
from orbitrel.ingest.tables.batch import Batch, Fault
from orbitrel.ingest.tables.blocks import shared_column, shared_values
from orbitrel.ingest.tables.recognition import Match
from orbitrel.ingest.tables.sections import Section
from orbitrel.ingest.tables.side_columns import name_near_misses
from orbitrel.ingest.tables.stated_units import check_stated_units
from orbitrel.ingest.tables.tabulation import Table, tabulate
from orbitrel.vocabulary import fold
from orbitrel.warehouse import connections
from orbitrel.warehouse.reading import time_limit

_EXPRESSION_SECONDS = 300
_MAY_BE_THE_RIG = "equipment"


def _names(header: Sequence[str]) -> list[str]:
    """A distinct lower-case name for each column."""
    names: dict[str, None] = {}
    for place, cell in enumerate(header, start=1):
        name = " ".join(cell.lower().split()) or f"column {place}"
        while name in names:
            name = f"{name} {place}"
        names[name] = None
    return list(names)


def _evaluate(source: duckdb.DuckDBPyRelation, sql: str) -> pa.Table:
    """Each row's value, and whether the expression works on that row."""

    def select(value: str, works: str) -> pa.Table:
        columns = [duckdb.SQLExpression(value).alias("value"), duckdb.SQLExpression(works)]
        return source.select(*columns, "#").order('"#"').to_arrow_table()

    text = str(duckdb.SQLExpression(sql).cast("VARCHAR"))
    try:
        return select(text, "true")
    except (duckdb.DataError, duckdb.InvalidInputException):
        return select(f"TRY({text})", f"TRY(({text}) IS NULL) IS NOT NULL")


def _derive(batch: Batch, source: dict[str, Column], match: Match) -> None:
    """Evaluate the profile's SQL expressions where they can reach nothing but these rows."""
    length, profile = len(batch.index), match.profile
    # An expression names a column as the profile spells it, however the file does.
    by_fold = {fold(name): column for name, column in reversed(source.items())}
    for name in _names([*profile.signature, *profile.optional]):
        source = {name: by_fold.get(fold(name), constant(None, length)), **source}
    with connections.connect(temp_directory="", memory_limit="4GB") as connection:
        connections.confine(connection)
        relation = connection.from_arrow(pa.table({**source, "#": pa.arange(0, length)}))
        for column, sql in profile.derived.items():
            try:
                with time_limit(connection, _EXPRESSION_SECONDS):
                    values, works, _ = _evaluate(relation, sql).columns
            except duckdb.Error as error:
                raise FileRefused(
                    f"[derived] {column} in profile {match.name} fails: "
                    f"{str(error).splitlines()[0]}. Correct the value or the expression."
                ) from None
            if len(values) != length:
                raise FileRefused(f"[derived] {column} in {match.name} must give one value a row.")
            batch.text[column], batch.headers[column] = cleaned(values.cast(TEXT)), column
            used = [name for name in source if name in sql.lower()]
            for place in np.flatnonzero(~as_mask(works)).tolist():
                shown = ", ".join(f"{name} = {source[name][place]}" for name in used)
                why = f"Profile {match.name} cannot derive it from these values. Correct them."
                batch.add_fault(batch.index[place], Fault(column, shown, why))


def _places(match: Match) -> dict[str, int]:
    header = match.header
    for column, spots in match.headings.items():
        if len(spots) > 1:
            both = " and ".join(f"'{header.cells[place].strip()}'" for place in spots)
            where = f" in row {header.number}" if header.number else ""
            raise FileRefused(
                f"{both}{where} both mean {column}. Rename one, or name the right one in a profile."
            )
    return {column: min(spots) for column, spots in match.headings.items()}


def _reject_odd_cells(batch: Batch, table: Table, match: Match, places: dict[str, int]) -> None:
    for column, place in places.items():
        if place in table.merged and column not in match.kind.shared:
            why = "This cell is merged with the one above. Unmerge it and fill in each row."
            batch.reject(np.isin(table.numbers, table.merged[place]), column, why)
    most = limits.FIELD_CHARACTERS
    for cell, values in zip(match.header.cells, table.columns, strict=True):
        if (pc.max(pc.binary_length(values)).as_py() or 0) > most.most:
            for row in table.numbers[as_mask(pc.greater(pc.utf8_length(values), most.most))]:
                batch.add_fault(row, Fault(cell, None, most.reason))


def _weigh_labels(batch: Batch, section: Section) -> None:
    """Settle what the rows are about where the lines above them and a column both say."""
    kind = section.match.kind
    for column, value in shared_values(kind.name, section.block).items():
        if column not in section.subjects:
            continue
        text, heading = batch.text[column], batch.headings.get(column)
        if section.stray:
            why = (
                f"This stands under '{section.stray}', so it may not belong to {value}. Write "
                f"'{column}: ...' above it, or remove that line."
            )
            batch.reject(~is_given(text), column, why)
        if heading is None or heading.distance < 2:
            continue
        header = batch.headers[column]
        others = [n for n in text.drop_null().unique().to_pylist() if fold(n) != fold(value)]
        is_exact = any(fold(label) == fold(column) for label, _ in section.block)
        if others and is_exact and fold(header) == _MAY_BE_THE_RIG and not section.stray:
            batch.attributes[_MAY_BE_THE_RIG], batch.text[column] = text, constant(None, len(text))
            batch.notes.append(
                f"Column '{header}' is kept as an attribute only, since a line above gives "
                f"{column} as {value}. If it is {column}, rename it."
            )
        elif others:
            batch.notes.append(
                f"A line above gives {column} as {value}, but column '{header}' was used: "
                f"{first_few(others)}. If that is not {column}, rename it."
            )


def _fill_in(batch: Batch, section: Section) -> None:
    """The block above the table, and then the profile's defaults, stand in for blanks."""
    match, length = section.match, len(batch.index)
    for values in (shared_values(match.kind.name, section.block), match.profile.defaults):
        for column, value in values.items():
            batch.text[column] = pc.coalesce(batch.text[column], cleaned(constant(value, length)))
            batch.headers.setdefault(column, column)
    for label, value in section.block:
        if not shared_column(match.kind.name, label):
            batch.attributes.setdefault(_names([label])[0], constant(value, length))


def map_rows(section: Section, unended_row: int | None) -> Batch:
    match = section.match
    header, profile, fields = match.header.cells, match.profile, match.kind.fields
    places, table = _places(match), tabulate(section, unended_row)
    source = dict(zip(_names(header), table.columns, strict=True))
    # A value map can merge the source's terms, so those stay on as attributes.
    used = {place for column, place in places.items() if column not in profile.values}
    batch = Batch(
        index=pd.Index(table.numbers, name="source_row"),
        text=dict.fromkeys(fields, constant(None, len(table.numbers)))
        | {column: table.columns[place] for column, place in places.items()},
        headers={column: header[place].strip() for column, place in places.items()},
        headings={column: match.headings[column][place] for column, place in places.items()},
        numerals={
            c: table.numerals[place] for c, place in places.items() if place in table.numerals
        },
        attributes={
            name: values
            for place, (name, values) in enumerate(source.items())
            if place not in used and values.null_count < len(values)
        },
        faults=table.faults,
    )
    _reject_odd_cells(batch, table, match, places)
    if profile.derived:
        _derive(batch, source, match)
    check_stated_units(batch, section, source)
    if not profile.signature:
        batch.columns_aside = list(batch.attributes)
        name_near_misses(batch, match.kind)
    _weigh_labels(batch, section)
    _fill_in(batch, section)
    last = next((c for c, place in places.items() if place == len(header) - 1), None)
    if last and fields[last].is_numeric and unended_row in batch.index[-1:]:
        batch.notes.append(
            f"Row {unended_row} has no line end. If the file was cut short, its {last} is wrong."
        )
    return batch

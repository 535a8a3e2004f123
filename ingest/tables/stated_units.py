"""Units stated outside the header: in a column, above the table, or in a second header row.

The header decides how figures are read, so a table that says otherwise elsewhere is refused.
"""

import re

from orbitrel.errors import FileRefused
from orbitrel.ingest.formats.cells import Column, constant
from orbitrel.ingest.tables.batch import Batch
from orbitrel.ingest.tables.blocks import filled
from orbitrel.ingest.tables.headings import conversion, read_scale, unit_of
from orbitrel.ingest.tables.sections import Section
from orbitrel.vocabulary import fold, term_for, terms

_ANY_UNIT = re.compile(r"units?|uom|units?ofmeasure(?:ment)?|scale|multiplier")
_TIME_UNIT = re.compile(r"(?:time|hours?|age|life)(?:units?|scale|base)|units?oftime")
_STATEMENT = re.compile(
    r"(?:^|[(\[:;,.-])\W*(?:(?:all|the|test|operating|run) )*"
    r"(?P<subject>hours|times?|durations?|ages?|cycles|values|figures)\b(?: are| is)?"
    r"(?: (?:given|shown|stated|expressed|measured|reported|recorded))?"
    r"[ :,(\[]+(?P<scale>(?:in |[x\u00d7] ?1|thousands|millions)[^;()\[\]]*?)(?:$|[;()\[\]]|[.,] )"
)
_OTHER_RATE = re.compile(
    r"\bFITs?\b|(?i:\bfp[mb]h\b|\bppm\b|\bin (?:percent|%)|[x\u00d7] ?(?:10\^|1e)"
    r"|(?:\bper|/) ?(?:[mb]illion|thousand|10\^|1e|10[\u2076\u207969]\b|1[,. ]?000"
    r"|year|yr|month|day))"
)
_SAMPLE = 1000


def _measures(batch: Batch) -> list[str]:
    return [column for column in batch.headings if unit_of(column)]


def _agrees(batch: Batch, column: str, unit: str | None, times: int) -> bool:
    factor, own = batch.headings[column].factor, unit_of(column)
    units = [unit] if unit else terms("unit")
    multiples = [times] if times > 1 else [1, 1000, 10**6]
    ratios = filter(None, (conversion(name, own) for name in units))
    return any(factor == ratio * multiple for ratio in ratios for multiple in multiples)


def _check(batch: Batch, columns: list[str], text: str, where: str) -> bool:
    """Whether the text is a unit or a multiplier. If so, one of the columns must be in it."""
    scale = read_scale(text)
    if scale and columns and not any(_agrees(batch, column, *scale) for column in columns):
        raise FileRefused(
            f"{where} says '{text.strip()}', but the header says '{batch.headers[columns[0]]}'. "
            "Give the unit in the header, as in 'Time (min)' or 'Hours (x1000)', or in each cell, "
            "as in '200 days', and nowhere else."
        )
    return scale is not None


def _check_above(batch: Batch, section: Section) -> None:
    measures, where = _measures(batch), "a line above the table"
    for label, value in section.block:
        # "Units: 1000" is how many were tested, and "Unit: D" is which.
        is_plain = _ANY_UNIT.fullmatch(fold(label)) and not re.fullmatch(r"[\d,. ]+|[A-Z]", value)
        if is_plain or _TIME_UNIT.fullmatch(fold(label)):
            _check(batch, measures, value, where)
    for line in section.titles:
        if line.startswith("("):
            _check(batch, measures, line, where)
        for found in _STATEMENT.finditer(line.lower()):
            is_any, is_cycles = (
                found["subject"] in ("values", "figures"),
                found["subject"] == "cycles",
            )
            meant = [c for c in measures if is_any or (unit_of(c) == "cycles") == is_cycles]
            _check(batch, meant, found["scale"], where)


def _holds_units(values: Column) -> bool:
    sample = values.drop_null()[:_SAMPLE].to_pylist()
    if all(re.fullmatch("[A-GI-Z]", value) for value in sample):  # Units called D and S.
        return False
    return 2 * sum(bool(term_for("unit", value)) for value in sample) > len(sample)


def _check_columns(batch: Batch, section: Section, source: dict[str, Column]) -> None:
    known = {place for spots in section.match.headings.values() for place in spots}
    for place, (name, values) in enumerate(source.items()):
        # After "Response time", a plain "Unit" is that column's.
        is_ours = _ANY_UNIT.fullmatch(fold(name)) and (place == 0 or place - 1 in known)
        if not (is_ours or _TIME_UNIT.fullmatch(fold(name))) or not _holds_units(values):
            continue
        for unit in values.drop_null().unique().to_pylist():
            if not _check(batch, _measures(batch), unit, f"column '{name}'"):
                raise FileRefused(f"'{unit}' in column '{name}' is no known unit. Correct it.")
        batch.attributes.pop(name, None)
        if place in section.match.headings.get("unit_id", ()):
            batch.text["unit_id"] = constant(None, len(values))
            del batch.headers["unit_id"]


def _check_second_row(batch: Batch, section: Section) -> None:
    match, header = section.match, section.match.header.cells
    row = next((row for row in section.rows if filled(row)), None)
    if row is None or section.start != match.header.number:
        return
    cells = [cell.strip() for cell in row.cells] + [""] * (len(header) + 1)
    has_figures = any(cell[:1].isdigit() for cell in cells)
    where = f"row {row.number}, under the header,"
    if row.fault or len(row.cells) < len(filled(match.header)):  # Its cells have no places.
        for cell in () if has_figures else filled(row):
            if len(cell) > 1:
                _check(batch, _measures(batch), cell, where)
        return
    for column in batch.headings:
        place = min(match.headings[column])
        spans = place + 1 >= len(header) or not header[place + 1].strip()
        is_split = spans and cells[place] and cells[place + 1] and not has_figures
        if is_split and match.kind.fields[column].is_numeric:
            raise FileRefused(
                f"'{batch.headers[column]}' stands over both '{cells[place]}' and "
                f"'{cells[place + 1]}' in row {row.number}. Give the table one header row, with a "
                "name for each column."
            )
        # "1000 h" is a unit only where the row holds nothing else.
        is_alone = len(filled(row)) == 1 and not cells[place].isdigit()
        if unit_of(column) and (is_alone or not cells[place][:1].isdigit()):
            _check(batch, [column], cells[place], where)


def _check_rate_units(section: Section) -> None:
    for line in (*section.titles, *map(": ".join, section.block)):
        if _OTHER_RATE.search(line):
            raise FileRefused(
                f"a line above the table says '{line:.80}', but rates are read per one hour, cycle "
                "or demand. Give the unit in the header, as in 'mean (FIT)'."
            )


def check_stated_units(batch: Batch, section: Section, source: dict[str, Column]) -> None:
    _check_second_row(batch, section)
    is_stated = any(heading.is_hourly for heading in batch.headings.values())
    if section.match.kind.name == "priors" and not is_stated:
        _check_rate_units(section)
    if _measures(batch):
        _check_above(batch, section)
        _check_columns(batch, section, source)

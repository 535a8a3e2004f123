"""Find the tables in a grid: each header, the block of labels above it, and its rows."""

import heapq
import math
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from orbitrel.errors import FileRefused, first_few
from orbitrel.ingest.blocks import LABEL, Pair, filled, pairs_in, shared_column
from orbitrel.ingest.formats.grid import Bulk, Grid, Row
from orbitrel.ingest.recognition import HEADER_ROWS, Match, Recogniser
from orbitrel.vocabulary import fold

# Both are in the syntax that Python and Arrow share.
_FIGURE = re.compile(r"^\s*[-+.]?\d|\d[ ,/-]+\d")
_LABELLED = re.compile(r"^[A-Za-z ]{2,40}:")
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\s*")


@dataclass
class Section:
    match: Match
    block: list[Pair]
    start: int  # Its rows come after this one.
    rows: list[Row] = field(default_factory=list)
    bulk: Bulk | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def anchors(self) -> list[int]:
        """The places where a row of data has a figure, and a header has none."""
        kind, headings = self.match.kind, self.match.headings
        numeric = [c for choices in kind.required for c in choices if kind.fields[c].is_numeric]
        places = [place for column in numeric for place in headings.get(column, ())]
        return places or list(range(len(self.match.header.cells) if numeric else 0))

    def is_data(self, row: Row) -> bool:
        cells = row.cells
        has_figure = any(p < len(cells) and _FIGURE.search(cells[p]) for p in self.anchors)
        return has_figure and not row.prose and not self.changes(row, None)

    def changes(self, row: Row, separator: str | None) -> list[Pair]:
        """The row's labels, if one of them fills a column that the table lacks."""
        first = next((cell for cell in row.cells if cell.strip()), "")
        labelled = LABEL.fullmatch(first) if ":" in first or "=" in first else None
        if not labelled and (first[:1].isdigit() or len(filled(row)) != 2):
            return []
        pairs = pairs_in(row, separator)
        columns = {shared_column(self.match.kind.name, label) for label, _ in pairs}
        return pairs if columns - {None, *self.match.headings} else []


class _Splitter:
    """Rows that are not plainly data are held until a header or more data shows what they are."""

    def __init__(self, grid: Grid, recogniser: Recogniser) -> None:
        self.sections: list[Section] = []
        self._separator, self._recogniser = grid.separator, recogniser
        self._held: list[Row] = []
        self._has_prose = self._has_words = False
        self._unread: list[int] = []

    def take(self, row: Row) -> None:
        ended = self._has_prose and self._has_words  # Markdown shows where its tables end.
        if self.sections and not ended and self.sections[-1].is_data(row):
            self.settle()
            self.sections[-1].rows.append(row)
        elif row.prose or not self._recogniser.is_header(row.cells) or not self._start(row):
            self._held.append(row)
            self._has_prose |= row.prose
            self._has_words |= self._has_prose and bool(filled(row))

    def _pairs(self, rows: list[Row]) -> list[Pair]:
        return [pair for row in rows for pair in pairs_in(row, self._separator)]

    def _block_start(self) -> int:
        """How many of the held rows still belong to the table before."""
        if not self.sections:
            return 0
        start = len(self._held)
        while start and (
            len(cells := filled(self._held[start - 1])) < 2 or LABEL.fullmatch(cells[0])
        ):
            start -= 1
        for index in range(max(0, start - HEADER_ROWS), start):
            if self._held[index].prose or self.sections[-1].changes(self._held[index], None):
                return index
        return start

    def _start(self, header: Row) -> bool:
        start = self._block_start()
        above = self._held[start:]
        block = self._pairs(above)
        last = self.sections[-1] if self.sections else None
        cells = list(map(fold, filled(header)))
        repeats = last is not None and cells == list(map(fold, filled(last.match.header)))
        match = self._recogniser.match(header, block)
        # A header that is merely repeated, as on a new page, keeps its block.
        goes_on = repeats and not (any(map(filled, above)) and last and last.block)
        if last and goes_on and not block and _places(header) == _places(last.match.header):
            del self._held[start:]
            self.settle()
            return True
        if match is None:
            if last and repeats:
                raise FileRefused(
                    f"the table in row {header.number} lacks {'; '.join(last.match.missing())}. "
                    "Give it above each table, or as a column."
                )
            return False
        del self._held[start:]
        self.settle()
        self.sections.append(Section(match, block, header.number))
        # A title fills a cell or two; more than that above the header may be data.
        self._unread += [r.number for r in above if len(filled(r)) > 2 and not self._is_text(r)]
        return True

    def _is_text(self, row: Row) -> bool:
        cells = filled(row)
        if self._separator is not None and any(len(cell.split()) > 5 for cell in cells):
            return not any(map(_NUMBER.fullmatch, cells))
        return bool(LABEL.fullmatch(cells[0]))

    def settle(self) -> None:
        """Give the held rows to the table that they follow."""
        held, self._held = self._held, []
        self._has_prose = self._has_words = after_gap = ended = False
        for row in held if self.sections else ():
            section, cells = self.sections[-1], filled(row)
            ended |= row.prose
            if not cells or row.prose:
                after_gap = True
            elif ended:
                self._unread.append(row.number)
            elif changed := section.changes(row, self._separator):
                kind = section.match.kind.name
                new = {shared_column(kind, label) or fold(label) for label, _ in changed}
                kept = [
                    p for p in section.block if (shared_column(kind, p[0]) or fold(p[0])) not in new
                ]
                self.sections.append(Section(section.match, kept + changed, row.number))
                after_gap = True
            elif after_gap and section.block and _is_remark(row, section.match.header):
                self._unread.append(row.number)
            else:
                section.rows.append(row)

    def finish(self, bulk: Bulk | None) -> list[Section]:
        self.settle()
        ends = [*(section.start for section in self.sections[1:]), math.inf]
        tables = []
        for section, end in zip(self.sections, ends, strict=False):
            section.bulk = bulk and bulk.between(section.start, end)
            if section.rows or (section.bulk and len(section.bulk.numbers)):
                tables.append(section)
        tables = tables or self.sections[:1]
        if tables and self._unread:
            tables[0].notes.append(
                f"Row {first_few(self._unread)} stands outside any known table and was not read."
            )
        return tables


def _places(header: Row) -> list[bool]:
    return [bool(cell.strip()) for cell in header.cells]


def _is_remark(row: Row, header: Row) -> bool:
    """Whether a line below a report's table is its closing text."""
    cells = filled(row)
    is_row = row.fault is None and len(row.cells) == len(header.cells) and len(cells) > 1
    has_label = bool(LABEL.fullmatch(cells[0]))
    return has_label or not (is_row or any(map(_NUMBER.fullmatch, cells[1:])))


def _doubtful(bulk: Bulk, section: Section) -> Bulk:
    """The rows of the bulk that may be something other than data."""
    plain = np.zeros(len(bulk.numbers), bool)
    for place in section.anchors:
        if place < len(bulk.columns) and not plain.all():
            plain |= pc.match_substring_regex(bulk.columns[place], _FIGURE.pattern).to_numpy()
    if section.block:
        plain &= ~pc.match_substring_regex(bulk.columns[0], _LABELLED.pattern).to_numpy()
    return bulk.only(~plain)


def _in_order(*lists: list[Row]) -> list[Row]:
    return list(heapq.merge(*lists, key=lambda row: row.number))


def find_sections(grid: Grid, recogniser: Recogniser) -> list[Section]:
    if grid.header:
        block = list(grid.block.items())
        match = recogniser.match(grid.header, block)
        return [Section(match, block, 0, grid.rows, grid.bulk)] if match else []
    splitter, bulk = _Splitter(grid, recogniser), grid.bulk
    early = [row for row in grid.rows[:HEADER_ROWS] if row.number <= HEADER_ROWS]
    for row in _in_order(early, bulk.between(0, HEADER_ROWS + 1).rows() if bulk else []):
        splitter.take(row)
    if not splitter.sections:
        return []
    late = grid.rows[len(early) :]
    if bulk is None:
        for row in late:
            splitter.take(row)
        return splitter.finish(None)
    bulk = bulk.between(HEADER_ROWS, math.inf)
    doubtful = _doubtful(bulk, splitter.sections[-1])
    bulk = bulk.only(~np.isin(bulk.numbers, doubtful.numbers))
    late = _in_order(late, doubtful.rows())
    passed = np.diff(np.searchsorted(bulk.numbers, [row.number for row in late]), prepend=0)
    for row, data_between in zip(late, passed, strict=True):
        if data_between:
            splitter.settle()
        splitter.take(row)
    return splitter.finish(bulk)

"""What a line between a report's rows is: page furniture, a remark, or the start of something."""

import re
from collections.abc import Iterable

from orbitrel.ingest.formats.grid import Row
from orbitrel.ingest.tables.blocks import LABEL, filled
from orbitrel.ingest.tables.totals import TOTAL
from orbitrel.vocabulary import fold

_GOES_ON = re.compile(
    r"\b(?:page|sheet|run|batch|lot|phase|round)[ :#]*\d+(?: ?(?:of|/) ?\d+)?\b"
    r"|(?:\btable [\w.-]+\W*)?\b(?:continued|cont'?d|cont)\b(?: on next page| overleaf)?"
    r"|^- ?\d+ ?-$",
    re.IGNORECASE,
)
_CONDITION = re.compile(
    r"\b(?:temp|temperature|voltage|current|load|pressure|humidity|speed|stress)\b", re.IGNORECASE
)
_REMARK = re.compile(r"notes?|nb|comments?|remarks?|observations?")
_DIGITS = re.compile(r"\d+")
_LONGEST_HEADING = 6  # Words.


def line_of(row: Row) -> str:
    return " ".join(cell.strip() for cell in filled(row))


def _gist(line: str) -> str:
    return "".join(filter(str.isalnum, fold(_GOES_ON.sub("", line))))


def goes_on(row: Row, seen: Iterable[str]) -> bool:
    """Whether the line says nothing new: "Page 2 of 3", "Run 2", or the report's title again."""
    gist = _gist(line_of(row))
    return not gist or gist in map(_gist, seen)


def is_condition(label: str) -> bool:
    return bool(_CONDITION.search(label))


def is_only_labels(row: Row) -> bool:
    """A narrative may start with "Temperature:" too, but then other cells stand beside it."""
    cells = [cell.strip() for cell in filled(row)]
    before = ["", *cells]
    return all(LABEL.fullmatch(c) or b.endswith(":") for c, b in zip(cells, before, strict=False))


def is_subheading(row: Row, before: Row | None, after_gap: bool) -> bool:
    """Whether the line may name what the rows below it are about. `before` is the last row."""
    cells = [cell.strip() for cell in filled(row)]
    if len(cells) > 2 or re.match(TOTAL, cells[0].lower()):
        return False
    if labelled := LABEL.fullmatch(cells[0]):
        return not _REMARK.fullmatch(fold(labelled[1]))
    text = cells[0]
    if len(cells) > 1 or len(text.split()) > _LONGEST_HEADING or text.endswith("."):
        return False
    # A unit's id with no results yet is a row, and so is text that has run over its line.
    first = filled(before)[0].strip() if before and filled(before) else ""
    if _DIGITS.sub("0", text) == _DIGITS.sub("0", first) or not any(map(str.isalpha, text)):
        return False
    return after_gap or not (text[0].islower() or text[0] == "(" or any(row.cells[2:]))

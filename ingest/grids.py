"""Delimited text to rows of cells. Nothing is typed yet."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

from orbitrel.errors import FileRefused

DELIMITERS = (",", "\t", ";", "|")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: list[str]
    fault: str | None = None


def _evident_encoding(content: bytes) -> str:
    head = content[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Damaged UTF-8, or whole words outside ASCII, would be garbled as cp1252.
        partly_utf8 = not content.decode("utf-8", errors="ignore").isascii()
        if not partly_utf8 and not re.search(rb"[\x80-\xff]{4}", content):
            return "cp1252"
    return "utf-8"


def decode(content: bytes, stated: str | None) -> tuple[list[str], list[str]]:
    """A text file's lines, and a note if its encoding had to be assumed."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = marked or stated or _evident_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise FileRefused(
            f"line {line} is not {encoding} text. Save the file as UTF-8 CSV or as a workbook, or "
            "set `encoding` under [ingest] in orbitrel.toml."
        ) from None
    if "\0" in text:
        raise FileRefused("it is neither text nor a workbook. Save it as CSV, TSV, xlsx or xls.")
    notes = []
    if encoding == "cp1252" and not stated:
        notes.append("It is not UTF-8 and was read as cp1252; set `encoding` if that is wrong.")
    return io.StringIO(text.rstrip("\x1a"), newline=None).readlines(), notes


def text_rows(
    lines: list[str], delimiter: str, quotes: bool = True, start: int = 0
) -> Iterator[Row]:
    """Rows from line index `start`, numbered by their first line. Broken quoting costs one line."""
    while start < len(lines):
        reader = csv.reader(
            map(lines.__getitem__, range(start, len(lines))),
            delimiter=delimiter,
            quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=True,
        )
        done = 0
        try:
            for cells in reader:
                yield Row(start + done + 1, cells)
                done = reader.line_num
            return
        except csv.Error as error:
            start += done + 1
            yield _loosely_quoted(start, lines[start - 1], delimiter, str(error))


def _loosely_quoted(number: int, line: str, delimiter: str, error: str) -> Row:
    if "field limit" in error:
        fault = f"A field is over {csv.field_size_limit():,} characters. Shorten it."
    elif line.count('"') % 2:
        fault = "A quotation mark is never closed. Close it, or double it inside a quoted field."
    else:
        # Spaces after a closing quote, or a field that merely starts with a quoted word.
        parts = re.split(f'{re.escape(delimiter)}(?=(?:[^"]*"[^"]*")*[^"]*$)', line.rstrip("\n"))
        whole = (re.fullmatch(r'\s*"((?:[^"]|"")*)"\s*', part) for part in parts)
        cells = [m[1].replace('""', '"') if m else p for m, p in zip(whole, parts, strict=True)]
        return Row(number, cells)
    return Row(number, [line.strip()], fault)

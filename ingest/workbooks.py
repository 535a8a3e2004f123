"""A workbook's bytes to rows of text, one list for each sheet."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from datetime import date

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from orbitrel.errors import FileRefused
from orbitrel.ingest.grids import Row

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_VALUE = re.compile(rb'\bt="e"|(?:</f>|<f [^>]*/>)(?:<v\s*/>|<v></v>)?</c>')


class Numeral(str):
    """A workbook's fractional number, whose point is a decimal point in every locale."""

    __slots__ = ()


@dataclass(frozen=True)
class Worksheet:
    name: str
    hidden: bool
    rows: list[Row]
    merged_rows: list[int]  # Where cells are merged down over several rows.


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else Numeral(repr(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _broken_cells(content: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """An xlsx's error cells and formulas never calculated, which calamine gives as blanks."""
    if not content.startswith(_ZIP):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [n for n in archive.namelist() if re.fullmatch(r"xl/worksheets/.*\.xml", n)]
        if not any(_NO_VALUE.search(archive.read(part)) for part in parts):
            return {}
    from openpyxl import load_workbook  # Slow, so only when there is something to find.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = load_workbook(io.BytesIO(content), data_only=True)
        formulas = load_workbook(io.BytesIO(content))
    broken: dict[str, dict[tuple[int, int], str]] = {}
    for sheet in formulas.worksheets:
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            if cell.data_type in ("e", "f") and cell.row and cell.column:
                shown = values[sheet.title].cell(cell.row, cell.column)
                if shown.data_type == "e" or (shown.value is None and shown.data_type == "n"):
                    text = str(shown.value or cell.value)
                    broken.setdefault(sheet.title, {})[cell.row, cell.column] = text
    return broken


def _worksheets(content: bytes) -> list[Worksheet]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    broken = _broken_cells(content)
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        texts = broken.get(about.name, {})
        grid = [list(map(_cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        for (row, column), text in texts.items():
            if row <= len(grid) and column <= len(grid[row - 1]):
                grid[row - 1][column - 1] = text
        merged = [top + 1 for (top, _), (low, _) in sheet.merged_cell_ranges or () if low > top]
        rows = [Row(number, cells) for number, cells in enumerate(grid, start=1)]
        sheets.append(
            Worksheet(about.name, about.visible != SheetVisibleEnum.Visible, rows, merged)
        )
    return sheets


def worksheets(content: bytes) -> list[Worksheet]:
    try:
        return _worksheets(content)
    except BaseException as error:
        # A damaged file can panic calamine. A panic is no Exception and cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise FileRefused(
            f"it cannot be opened as a workbook ({error}). If it is damaged, incomplete or "
            "password-protected, save a plain copy."
        ) from None

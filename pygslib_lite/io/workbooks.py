"""Takes the cells of an xlsx workbook as text, which `delimited.py` then reads as it does those of a CSV file."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError
from pygslib_lite.io.files import plain_characters
from pygslib_lite.io.table import UNCALCULATED

#: The cells that hold anything, by row and then by column. Both count from 1.
_Cells = dict[int, dict[int, str]]
#: The number and the cells of each row.
_Rows = list[tuple[int, list[str]]]

_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
#: A format that shows a number with zeros before or after it, such as 000 or 0.00.
_ZEROS_FORMAT = re.compile(r"0+(\.(0+))?")


def visible_sheets(path: Path, raw: bytes) -> Iterator[_Rows]:
    """The rows of each visible sheet that holds anything. A sheet is read only when it is asked for."""
    openpyxl = optional("openpyxl", f"reading {path}")
    found = False
    try:
        workbook = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        hidden = [sheet.title for sheet in workbook.worksheets if sheet.sheet_state != "visible"]
        for sheet in workbook.worksheets:
            if sheet.title in hidden:
                continue
            cells = _stored_cells(sheet)
            _mark_uncalculated(openpyxl, raw, sheet.title, cells)
            rows = _rows(cells)
            if rows:
                found = True
                yield rows
    except Exception as error:  # A damaged archive can fail in any way.
        raise GslibError(f"{path} is a binary file, and not a readable .xlsx workbook ({error})") from None
    if hidden and not found:
        raise GslibError(f"{path} has nothing on its visible sheets; unhide the one to read: {', '.join(hidden)}")


def _rows(cells: _Cells) -> _Rows:
    """The rows that hold anything, all as wide as the widest."""
    filled = {line: row for line, row in cells.items() if any(row.values())}
    width = max((column for row in filled.values() for column, text in row.items() if text), default=0)
    return [(line, [filled[line].get(column, "") for column in range(1, width + 1)]) for line in sorted(filled)]


def _parsed_cells(sheet: Any) -> Any:
    """The cells that a sheet's file lists, whether or not they have a value."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # The size that a file states may be wrong.
    for row in sheet.iter_rows():
        yield from [cell for cell in row if cell is not EMPTY_CELL]


def _stored_cells(sheet: Any) -> _Cells:
    """The values of a sheet as text. A formula that gave empty text has one; a cell with only a format has none."""
    cells: _Cells = {}
    for cell in _parsed_cells(sheet):
        if cell.value is not None or cell.data_type == "str":
            cells.setdefault(cell.row, {})[cell.column] = _text(cell)
    return cells


def _text(cell: Any) -> str:
    """A cell's value with every digit. The zeros of its format are kept, since they may spell a label such as 001."""
    if cell.value is None:
        return ""
    if type(cell.value) not in (int, float):
        return plain_characters(str(cell.value)).strip()
    zeros = _ZEROS_FORMAT.fullmatch(cell.number_format)
    if zeros:
        shown = f"{cell.value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        if float(shown) == cell.value:
            return shown
    return str(cell.value)


def _mark_uncalculated(openpyxl: Any, raw: bytes, title: str, cells: _Cells) -> None:
    """Mark the formulas whose value was never stored, as in a workbook that a script wrote."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = archive.namelist()
        if not any(_FORMULA_TAG.search(archive.read(name)) for name in names if "sheet" in name):
            return
        awaits_calculation = any(_TO_BE_CALCULATED.search(archive.read(name)) for name in names if "workbook" in name)
    sheet = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[title]
    formulas = [(cell.row, cell.column) for cell in _parsed_cells(sheet) if cell.data_type == "f"]
    stored = [cells.get(row, {}).get(column) for row, column in formulas]
    # Some writers store 0 for every formula, and ask the spreadsheet to calculate them on opening.
    are_placeholders = awaits_calculation and not any(text is not None and text.strip("0.") for text in stored)
    for (row, column), text in zip(formulas, stored, strict=True):
        if text is None or (text and are_placeholders):
            cells.setdefault(row, {})[column] = UNCALCULATED

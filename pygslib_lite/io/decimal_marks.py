"""Reads the numbers of a delimited table that have a decimal comma or grouped thousands, such as 1.234,5.

A number such as 1,234 could be either. It is read by the mark that the rest of the file uses, or that the user names.
Otherwise its column is refused, since a wrong guess would be out by a factor of a thousand.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.io.table import Table, parse_cells

# Thousands may be grouped by the other mark, a blank, an apostrophe or a narrow no-break space.
#: 0,5 or 1.234,5
_COMMA_DECIMAL = re.compile(r"[-+]?(\d+|\d{1,3}([. '\u202f]\d{3})+)?,\d+([eEdD][-+]?\d+)?")
#: 1.234.567, in a file with decimal commas
_GROUPED_WHOLE_NUMBER = re.compile(r"[-+]?\d{1,3}([. '\u202f]\d{3})+")
#: 1,234,567 or 1,234.5
_GROUPED_POINT_DECIMAL = re.compile(r"[-+]?\d{1,3}([, '\u202f]\d{3})+(\.\d*)?")
#: 1,234 or 1.234
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_marked_number(cell: str) -> bool:
    """Whether a cell is a number with a decimal comma or grouped thousands."""
    return bool(_COMMA_DECIMAL.fullmatch(cell) or _GROUPED_POINT_DECIMAL.fullmatch(cell))


def decimal_mark(columns: list[list[str]], values: Floats, delimiter: str) -> str | None:
    """The mark that the file's unambiguous numbers use, or None if they use both or neither.

    `values` are the cells as the engine read them, which knows only decimal points.
    """
    uses_commas = False
    uses_points = False
    for cells, numbers in zip(columns, values.T, strict=True):
        is_word = np.isnan(numbers)
        if not uses_commas:
            words = (cells[row] for row in np.flatnonzero(is_word))
            uses_commas = any(_COMMA_DECIMAL.fullmatch(word) and not _AMBIGUOUS.fullmatch(word) for word in words)
        if not uses_points:
            plain_numbers = (cells[row] for row in np.flatnonzero(~is_word))
            uses_points = any("." in cell and not _AMBIGUOUS.fullmatch(cell) for cell in plain_numbers)
    if uses_commas != uses_points:
        return "," if uses_commas else "."
    # Spreadsheets separate cells by semicolons in the countries whose decimal mark is the comma.
    if delimiter == ";" and not any("." in cell for cells in columns for cell in cells):
        return ","
    return None


def settle_column(table: Table, column: int, cells: list[str], mark: str | None, from_workbook: bool) -> None:
    """Put the numbers with decimal commas or grouped thousands into a column of the table, and note its words."""
    numbers = table.values[:, column - 1]
    mark_is_stated = table.options.decimal is not None
    # With decimal commas, 1.234 was misread, so every cell needs a look. A workbook's own numbers always have points.
    points_group_thousands = mark == "," and not from_workbook
    rows: Iterable[int] = range(len(cells)) if points_group_thousands else np.flatnonzero(np.isnan(numbers)).tolist()

    respelled = {}
    for row in rows:
        cell = cells[row]
        has_suspect_mark = "," in cell or (points_group_thousands and "." in cell)
        if has_suspect_mark and not mark_is_stated and _AMBIGUOUS.fullmatch(cell):
            is_settled_by_file = mark is not None and mark in cell
            if not is_settled_by_file:
                table.doubts.setdefault(column, _doubt(table.where(row, column), cell))
        if mark != "." and _COMMA_DECIMAL.fullmatch(cell):
            respelled[row] = re.sub(r"[. '\u202f]", "", cell).replace(",", ".")
        elif points_group_thousands and _GROUPED_WHOLE_NUMBER.fullmatch(cell):
            respelled[row] = re.sub(r"[. '\u202f]", "", cell)
        elif mark != "," and _GROUPED_POINT_DECIMAL.fullmatch(cell):
            respelled[row] = re.sub(r"[, '\u202f]", "", cell)
    numbers[list(respelled)] = parse_cells(list(respelled.values()))

    words = {row: cells[row] for row in np.flatnonzero(np.isnan(numbers)).tolist() if cells[row]}
    if words:
        table.words[column] = words
    if column not in table.doubts and not table.text_records(column):
        for row, cell in respelled.items():  # As a label, 1,10 is 1.10.
            cells[row] = cell


def _doubt(where: str, cell: str) -> str:
    """The message for a cell whose mark could be either kind."""
    mark_name = "comma" if "," in cell else "point"
    return (
        f"{where}: in {cell!r} the {mark_name} could be a decimal mark or separate thousands; "
        "say which mark is the decimal one with --decimal (in Python, decimal=)"
    )

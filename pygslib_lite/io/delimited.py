"""Reading CSV, TSV and xlsx tables."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.table import Options, Table, detection_limit, parse_cells

#: A line number, and the cells that start on it.
Row: TypeAlias = tuple[int, list[str]]

_COMMA_DECIMAL = re.compile(r"[-+]?(\d+|\d{1,3}([. '\u202f]\d{3})+)?,\d+([eEdD][-+]?\d+)?")
_POINT_DECIMAL = re.compile(r"[-+]?\d{1,3}([, '\u202f]\d{3})+(\.\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal mark, or one between thousands
_SUMMARY = re.compile(r"((grand |sub)?total(es|s)?|suma?|mean|average|promedio)([ :].*)?", flags=re.IGNORECASE)
_CAUSES = {
    ",": "; decimal commas in a comma-separated file need quotation marks",
    " ": "; a name with a blank in it needs quotation marks",
}
_GROUPED = {",": re.compile(r"[-+]?\d{1,3}([. '\u202f]\d{3})+"), ".": _POINT_DECIMAL}


def read_delimited(path: Path, text: str, options: Options) -> Table:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max("\t;|, ", key=lambda mark: _fitness(text[: 1 << 16], mark))
    return _headed_table(path, _rows(path, text, delimiter), options, delimiter)


def read_named(path: Path, text: str, skipped: int, title: str, names: list[str], options: Options) -> Table:
    """The records of a GeoEAS file that has a column of names, `skipped` lines into the file."""
    first = text.strip().partition("\n")[0]
    delimiter = next((mark for mark in "\t;," if first.count(mark) >= len(names) - 1 > 0), " ")
    rows = [(line + skipped, cells) for line, cells in _rows(path, text, delimiter)]
    return _table(path, title, names, rows, options, delimiter)


def _rows(path: Path, text: str, delimiter: str) -> list[Row]:
    try:
        return list(_split(text, delimiter))
    except csv.Error as error:
        raise GslibError(f"{path} is not a readable table ({error}); look for an unclosed quotation mark") from None


def read_workbook(path: Path, raw: bytes, options: Options) -> Table:
    """The first sheet that holds anything."""
    openpyxl = optional("openpyxl", f"reading {path}")
    rows: list[Row] = []
    try:
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            cells = (["" if c is None else str(c).strip() for c in row] for row in sheet.iter_rows(values_only=True))
            if rows := [(line, row) for line, row in enumerate(cells, 1) if any(row)]:
                break
    except Exception as error:  # a damaged archive can fail in any way
        raise GslibError(f"{path} is a binary file, and not a readable .xlsx workbook ({error})") from None
    width = max((len(row) for _, row in rows), default=0)
    return _headed_table(path, [(line, row + [""] * (width - len(row))) for line, row in rows], options, "")


def _split(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    if strict:  # blanks after a closing quotation mark are harmless
        text = re.sub(rf'" +(?=[\n{re.escape(delimiter.strip(" "))}])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells) and not (cells[0].startswith("#") and line > 1 and len(cells) == 1):
            yield line, cells
        line = reader.line_num + 1


def _fitness(start: str, delimiter: str) -> tuple[bool, float]:
    """Whether a delimiter gives rows of like width under a header of that width, and how many of them."""
    rows = [cells for _, cells in islice(_split(start, delimiter, strict=False), 60)]
    if not rows:
        return False, 0.0
    width, agreeing = Counter(len(row) for row in reversed(rows)).most_common(1)[0]
    headed = any(len(row) == width and _is_header(row) for row in rows[:20])
    return width > 1 and (headed or delimiter != " "), headed + min(agreeing / len(rows), 0.5)


def _numeric(cells: list[str]) -> list[bool]:
    known = np.isfinite(parse_cells(cells)).tolist()
    return [
        ok or bool(_COMMA_DECIMAL.fullmatch(c) or _POINT_DECIMAL.fullmatch(c)) or detection_limit(c) is not None
        for ok, c in zip(known, cells, strict=True)
    ]


def _is_header(cells: list[str]) -> bool:
    return not any(_numeric(cells))


def _find_header(path: Path, rows: list[Row]) -> tuple[int, int]:
    """The header's place among the rows, and that of the first record."""
    start = rows[:60]
    filled = [sum(map(bool, cells)) for _, cells in start]
    numbers = [sum(_numeric(cells)) for _, cells in start]
    if len(rows) == 1 and not numbers[0] and filled[0] > 1:
        return 0, 1
    usual = sorted(filled)[len(filled) // 2] if filled else 0
    for place in range(min(len(start) - 1, 40)):
        # Names may be numbers, such as cutoffs or years, but not all of them; a row of units may follow them.
        named = 2 * numbers[place] < max(numbers[place + 1 :]) or (
            numbers[place] < min(numbers[place + 1 :]) and filled[place] >= usual and _is_header(start[place][1][:2])
        )
        if filled[place] >= max(usual - 1, min(usual, 2)) and named:
            units = not numbers[place + 1] and place + 2 < len(start)
            if not units:
                return place, place + 1
            if filled[place] >= filled[place + 1] and numbers[place + 2] and not _is_title(start, place):
                return place, place + 2
    raise GslibError(
        f"{path} is neither a GeoEAS file (a title, the number of columns, then a name on each line) "
        "nor a table with a row of column names above its numbers"
    )


def _is_title(rows: list[Row], place: int) -> bool:
    """Whether the row below this one is the header, and not the units of its columns."""
    below = [cell for cell in rows[place + 1][1] if cell]
    units = [c for c in below if re.fullmatch(r"[(\[].*|%.*|m|ft|ppm|ppb|g/t|oz/t|t/m3|-", c, flags=re.IGNORECASE)]
    return 2 * len(units) < len(below)


def _headed_table(path: Path, rows: list[Row], options: Options, delimiter: str) -> Table:
    place, first = _find_header(path, rows)
    names, records = rows[place][1], rows[first:]
    while not names[-1] and not any(any(cells[len(names) - 1 :]) for _, cells in records):
        names = names[:-1]
    title = " ".join(cell for cell in rows[0][1] if cell) if place else path.name
    return _table(path, title, names, records, options, delimiter)


def _table(path: Path, title: str, names: list[str], records: list[Row], options: Options, delimiter: str) -> Table:
    for line, cells in records:
        if len(cells) < len(names):
            raise GslibError(
                f"{path}, line {line}, column {len(cells) + 1} ({names[len(cells)]}): the record is cut short, "
                f"with {counted(len(cells), 'cell')} where the header names {len(names)}"
            )
        if any(cells[len(names) :]):
            cause = _CAUSES.get(delimiter, "")
            raise GslibError(f"{path}, line {line}: {len(cells)} cells where the header names {len(names)}{cause}")

    for total in filter(_SUMMARY.fullmatch, records[-1][1] if records else ()):
        if not any(total in cells for _, cells in records[:-1]):
            raise GslibError(f"{path}, line {records[-1][0]}: the row {total!r} is a summary, not a sample; delete it")

    values = np.empty((len(records), len(names)))
    table = Table(path, title, names, values, np.array([line for line, _ in records], dtype=int), {}, options)
    columns = [[cells[j] for _, cells in records] for j in range(len(names))]
    for j, cells in enumerate(columns):
        values[:, j] = parse_cells(cells)
    mark = options.decimal or _decimal_mark(columns, values, delimiter)
    for j, cells in enumerate(columns):
        _settle_column(table, j + 1, cells, mark, typed_numbers=not delimiter)
    return table


def _decimal_mark(columns: list[list[str]], values: Floats, delimiter: str) -> str | None:
    """The mark that the file's unambiguous numbers use. None if they use both, or neither."""
    commas = points = False
    for cells, numbers in zip(columns, values.T, strict=True):
        words = [cells[row] for row in np.flatnonzero(np.isnan(numbers))]
        commas = commas or any(_COMMA_DECIMAL.fullmatch(w) and not _EITHER.fullmatch(w) for w in words)
        dotted = (cells[row] for row in np.flatnonzero(~np.isnan(numbers)) if "." in cells[row])
        points = points or any(not _EITHER.fullmatch(cell) for cell in dotted)
    if commas != points:
        return "," if commas else "."
    has_points = any("." in cell for cells in columns for cell in cells)
    return "," if delimiter == ";" and not has_points else None


def _settle_column(table: Table, column: int, cells: list[str], mark: str | None, typed_numbers: bool) -> None:
    """Read a column's decimal commas and grouped thousands, and note its words."""
    numbers = table.values[:, column - 1]
    stated = table.options.decimal is not None
    pointed = mark == "," and not typed_numbers
    rows = range(len(cells)) if pointed else np.flatnonzero(np.isnan(numbers)).tolist()
    plain = {}
    for row in rows:
        cell = cells[row]
        either = ("," in cell or (pointed and "." in cell)) and _EITHER.fullmatch(cell)
        if either and not stated and (mark is None or mark not in cell):
            table.doubts.setdefault(
                column,
                f"{table.where(row, column)}: in {cell!r} the {'comma' if ',' in cell else 'point'} could be a decimal "
                "mark or separate thousands; say which mark is the decimal one with --decimal (in Python, decimal=)",
            )
        if mark != "." and (_COMMA_DECIMAL.fullmatch(cell) or (pointed and _GROUPED[","].fullmatch(cell))):
            plain[row] = re.sub(r"[. '\u202f]", "", cell).replace(",", ".")
        elif mark != "," and _GROUPED["."].fullmatch(cell):
            plain[row] = re.sub(r"[, '\u202f]", "", cell)
    numbers[list(plain)] = parse_cells(list(plain.values()))
    if words := {row: cells[row] for row in np.flatnonzero(np.isnan(numbers)).tolist() if cells[row]}:
        table.words[column], table.texts[column] = words, cells

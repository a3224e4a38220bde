"""Reads CSV, TSV and xlsx tables.

The steps are to guess the delimiter, split the text into rows of cells, find the header among them, and check the
records. `decimal_marks.py` then reads the numbers that have decimal commas or grouped thousands.
"""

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

from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.decimal_marks import decimal_mark, is_marked_number, settle_column
from pygslib_lite.io.spreadsheets import unguarded
from pygslib_lite.io.table import UNCALCULATED, Options, Table, detection_limit, parse_cells
from pygslib_lite.io.workbooks import visible_sheets

#: A line number, and the cells that start on it.
Row: TypeAlias = tuple[int, list[str]]

#: The delimiters to try. Of two that fit equally well, the earlier is taken.
_DELIMITERS = "\t;|, "
#: The delimiter of a workbook, whose cells need no splitting.
_NO_DELIMITER = ""

# The delimiter and the header are guessed from the start of the file.
_SAMPLED_CHARACTERS = 1 << 16
_SAMPLED_ROWS = 60
_LAST_HEADER_ROW = 40

#: A cell that marks a closing row of totals or means, in English or Spanish.
_SUMMARY = re.compile(r"((grand |sub)?total(es|s)?|suma?|mean|average|promedio)([ :].*)?", flags=re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*|%.*|m|ft|ppm|ppb|g/t|oz/t|t/m3|-", flags=re.IGNORECASE)
#: The likely cause of a record with too many cells, by delimiter.
_CAUSES = {
    ",": "; decimal commas in a comma-separated file need quotation marks",
    " ": "; a name with a blank in it needs quotation marks",
}


def read_delimited(path: Path, text: str, options: Options) -> Table:
    """The table in delimited text. Excel's first line `sep=;` names the delimiter; otherwise it is guessed."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        delimiter = declared[1]
        text = text[declared.end() - 1 :]  # Its newline stays, so that the later lines keep their numbers.
    else:
        start = text[:_SAMPLED_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(start, candidate))
    rows = _rows(path, text, delimiter)
    if "'" in text:
        rows = [(line, [unguarded(cell) for cell in cells]) for line, cells in rows]
    return _headed_table(path, rows, options, delimiter)


def read_named(path: Path, text: str, skipped: int, title: str, names: list[str], options: Options) -> Table:
    """The records of a GeoEAS file that has a column of names, `skipped` lines into the file."""
    first_line = text.strip().partition("\n")[0]
    delimiter = " "
    for candidate in "\t;,":
        if len(names) > 1 and first_line.count(candidate) >= len(names) - 1:
            delimiter = candidate
            break
    rows = [(line + skipped, cells) for line, cells in _rows(path, text, delimiter)]
    return _table(path, title, names, rows, options, delimiter)


def read_workbook(path: Path, raw: bytes, options: Options) -> Table:
    """The table on the first visible sheet that has one. Sheets of notes may come before it."""
    for rows in visible_sheets(path, raw):
        try:
            _find_header(path, rows)
        except GslibError:
            continue
        return _headed_table(path, rows, options, _NO_DELIMITER)
    raise GslibError(f"{path} has no visible sheet with a row of column names above its numbers")


def _rows(path: Path, text: str, delimiter: str) -> list[Row]:
    """All the rows of a text, or an error if its quotation marks do not pair up."""
    try:
        return list(_split(text, delimiter))
    except csv.Error as error:
        raise GslibError(f"{path} is not a readable table ({error}); look for an unclosed quotation mark") from None


def _split(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    """The rows of a text, without the empty ones and the comments. Unless `strict`, bad quoting is let through."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    if strict:  # Blanks after a closing quotation mark are harmless, but the csv module would refuse them.
        text = re.sub(rf'" +(?=[\n{re.escape(delimiter.strip(" "))}])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        is_comment = line > 1 and len(cells) == 1 and cells[0].startswith("#")
        if any(cells) and not is_comment:
            yield line, cells
        line = reader.line_num + 1


def _fitness(start: str, delimiter: str) -> tuple[bool, float]:
    """How well a delimiter fits the start of a text: whether it is plausible at all, and then a score.

    The score is 1 for a header of the commonest width, plus the share of the rows that have that width, up to a half.
    """
    rows = [cells for _, cells in islice(_split(start, delimiter, strict=False), _SAMPLED_ROWS)]
    if not rows:
        return False, 0.0
    widths = Counter(len(row) for row in reversed(rows))  # Reversed, a tie goes to the records and not the title.
    width, agreeing = widths.most_common(1)[0]
    has_header = any(len(row) == width and _is_header(row) for row in rows[:20])
    # Any text has blanks, so they count as a delimiter only under a header.
    plausible = width > 1 and (has_header or delimiter != " ")
    score = int(has_header) + min(agreeing / len(rows), 0.5)
    return plausible, score


def _count_numbers(cells: list[str]) -> int:
    """How many cells are numbers, in any spelling, or assays below detection."""
    is_plain_number = np.isfinite(parse_cells(cells)).tolist()
    return sum(
        is_plain or is_marked_number(cell) or detection_limit(cell) is not None or cell == UNCALCULATED
        for is_plain, cell in zip(is_plain_number, cells, strict=True)
    )


def _is_header(cells: list[str]) -> bool:
    """Whether cells could all be names."""
    return _count_numbers(cells) == 0


def _find_header(path: Path, rows: list[Row]) -> tuple[int, int]:
    """The index of the header among the rows, and that of the first record. A row of units may lie between them."""
    sample = [cells for _, cells in rows[:_SAMPLED_ROWS]]
    filled = [sum(map(bool, cells)) for cells in sample]
    numbers = [_count_numbers(cells) for cells in sample]
    if len(rows) == 1 and numbers[0] == 0 and filled[0] > 1:  # The table is a header with no records.
        return 0, 1
    usual_width = sorted(filled)[len(filled) // 2] if filled else 0
    least_width = max(usual_width - 1, min(usual_width, 2))  # One column may lack a name.

    for row in range(min(len(sample) - 1, _LAST_HEADER_ROW)):
        # Names may be numbers, such as cutoffs or years, but not all of them.
        numbers_below = numbers[row + 1 :]
        has_few_numbers = 2 * numbers[row] < max(numbers_below)
        starts_with_names = (
            numbers[row] < min(numbers_below) and filled[row] >= usual_width and _is_header(sample[row][:2])
        )
        if filled[row] < least_width or not (has_few_numbers or starts_with_names):
            continue
        next_may_be_units = numbers[row + 1] == 0 and row + 2 < len(sample)
        if not next_may_be_units:
            return row, row + 1
        if filled[row] >= filled[row + 1] and numbers[row + 2] and _are_units(sample[row + 1]):
            return row, row + 2
    raise GslibError(
        f"{path} is neither a GeoEAS file (a title, the number of columns, then a name on each line) "
        "nor a table with a row of column names above its numbers"
    )


def _are_units(cells: list[str]) -> bool:
    """Whether at least half of a row's words are units. If not, it is the header, and the row above is a title."""
    words = [cell for cell in cells if cell]
    units = [word for word in words if _UNIT.fullmatch(word)]
    return 2 * len(units) >= len(words)


def _headed_table(path: Path, rows: list[Row], options: Options, delimiter: str) -> Table:
    """The table of rows that include their own header, and perhaps a title above it."""
    header_row, first_record = _find_header(path, rows)
    _, names = rows[header_row]
    records = rows[first_record:]
    # Spreadsheets leave columns at the end that have neither a name nor a value.
    while not names[-1] and not any(any(cells[len(names) - 1 :]) for _, cells in records):
        names = names[:-1]
    title = path.name
    if header_row > 0:
        _, title_cells = rows[0]
        title = " ".join(cell for cell in title_cells if cell)
    return _table(path, title, names, records, options, delimiter)


def _table(path: Path, title: str, names: list[str], records: list[Row], options: Options, delimiter: str) -> Table:
    """Check the records, and read their cells as numbers and words."""
    _check_widths(path, names, records, delimiter)
    _refuse_summary_row(path, records)
    columns = [[cells[index] for _, cells in records] for index in range(len(names))]
    values = np.empty((len(records), len(names)))
    for index, cells in enumerate(columns):
        values[:, index] = parse_cells(cells)
    lines = np.array([line for line, _ in records], dtype=int)
    table = Table(path, title, names, values, lines, {}, options, cells=lambda column: columns[column - 1])
    mark = options.decimal or decimal_mark(columns, values, delimiter)
    for column, cells in enumerate(columns, start=1):
        settle_column(table, column, cells, mark, from_workbook=delimiter == _NO_DELIMITER)
    return table


def _check_widths(path: Path, names: list[str], records: list[Row], delimiter: str) -> None:
    """Refuse a record with too few cells, or with something beyond the last column."""
    for line, cells in records:
        if len(cells) < len(names):
            raise GslibError(
                f"{path}, line {line}, column {len(cells) + 1} ({names[len(cells)]}): the record is cut short, "
                f"with {counted(len(cells), 'cell')} where the header names {len(names)}"
            )
        if any(cells[len(names) :]):
            cause = _CAUSES.get(delimiter, "")
            raise GslibError(f"{path}, line {line}: {len(cells)} cells where the header names {len(names)}{cause}")


def _refuse_summary_row(path: Path, records: list[Row]) -> None:
    """Refuse a last row with a word such as Total, unless an earlier row shows that the word is a label."""
    if not records:
        return
    line, last_cells = records[-1]
    for word in last_cells:
        if _SUMMARY.fullmatch(word) and not any(word in cells for _, cells in records[:-1]):
            raise GslibError(f"{path}, line {line}: the row {word!r} is a summary, not a sample; delete it")

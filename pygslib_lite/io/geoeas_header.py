"""Recognizes and reads the header of a GeoEAS file: a title, the number of columns, and a line for each name.

A file's extension says little, so this also decides whether a text is GeoEAS at all. The hard cases are a CSV table
whose first record begins with a whole number, and a header that a spreadsheet has padded with commas or empty lines.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.errors import GslibError
from pygslib_lite.io.table import parse_cells

#: A doubtful file with one of these extensions is a delimited table.
_TABLE_EXTENSIONS = (".csv", ".tsv")
_SEPARATORS = re.compile(r"[\s,;]+")
#: What a spreadsheet leaves at the end of a short line.
_PADDING = ",;\t "
#: A line of counts, and then a line that starts with a name.
_COUNTS_AND_A_NAME = re.compile(rb"\s*\d+[ \t,;\d.]*\n\s*[A-Za-z]")
#: The shape of a grid as SGeMS writes it in the title, such as (40x30x12).
_SHAPE_IN_TITLE = re.compile(r"(?:^|\()(\d+)[ x]+(\d+)[ x]+(\d+)(?:$|\))")
_MOST_COUNTS = 12
_LOOKED_AHEAD = 1 << 16  # bytes


class Header(NamedTuple):
    """The header of a GeoEAS file."""

    title: str
    counts: list[float]  # The number of columns, and whatever numbers follow it on its line.
    names: list[str]
    end: int  # The offset of the first record in the text.
    lines: int  # How many lines come before the first record.

    def grid(self) -> dict[str, Any] | None:
        """The arguments of a `Grid`, from the counts or else from the title, or None if neither gives one."""
        numbers = self.counts[1:]
        in_title = _SHAPE_IN_TITLE.search(self.title)
        if len(numbers) < 3 and in_title:
            numbers = [float(digits) for digits in in_title.groups()]
        shape = numbers[:3]
        origin = numbers[3:6]
        spacing = numbers[6:9]
        if len(shape) < 3 or not all(cells >= 1 and cells.is_integer() for cells in shape):
            return None
        grid: dict[str, Any] = {"shape": tuple(int(cells) for cells in shape)}
        if len(spacing) == 3 and min(spacing) > 0:
            grid["origin"] = tuple(origin)
            grid["spacing"] = tuple(spacing)
        return grid


class _Line(NamedTuple):
    """A line of the file, without blanks at its ends."""

    text: str
    number: int  # From 1.
    end: int  # The offset of the next line.


def read_header(path: Path, text: bytes) -> Header | None:
    """The header of a text, or None if the text does not start as a GeoEAS file does."""
    lines = _lines(text)
    title = None
    for line in lines:
        counts = _leading_numbers(line.text) if line.number > 1 else []
        # After empty lines, a line of numbers is still the title if the count of columns comes next.
        is_numeric_title = title is None and _COUNTS_AND_A_NAME.match(text[line.end : line.end + 400])
        if counts and not is_numeric_title:
            if not counts[0].is_integer() or counts[0] < 1:
                return None
            return _read_names(path, text, title or "", counts, line, lines)
        if line.text.strip(",;\t") and title is not None:  # A second line of words.
            return None
        title = line.text.rstrip(_PADDING) or title
    return None


def _lines(text: bytes) -> Iterator[_Line]:
    """The lines of a text, one at a time, since a header is a tiny part of its file."""
    for number, match in enumerate(re.finditer(rb"[^\n]*\n", text), start=1):
        yield _Line(match[0].decode().strip(), number, match.end())


def _read_names(
    path: Path, text: bytes, title: str, counts: list[float], count_line: _Line, lines: Iterator[_Line]
) -> Header | None:
    """Complete a header from the lines after its counts. The result is None if they show a delimited table instead."""
    columns = int(counts[0])
    has_table_extension = path.suffix.lower() in _TABLE_EXTENSIONS
    count_line_width = len(_cells(count_line.text.rstrip(_PADDING)))
    if count_line_width > 1 and count_line.text.count('"') % 2:
        return None  # This is a record of a table, with a line break in one of its cells.
    names: list[str] = []
    empty_positions: list[int] = []
    previous = count_line
    for line in lines:
        name = line.text.rstrip(_PADDING)
        words = [word for word in _SEPARATORS.split(name) if word]
        cells = _cells(name)
        numbers = _count_numbers(words)
        only_numbers = numbers > 0 and numbers == len(words)

        if not names and numbers and 1 < count_line_width <= len(cells):
            return None  # This line and the one taken for the counts are two records of a table.
        if only_numbers and numbers >= min(2, columns) and len(names) + len(empty_positions) >= columns:
            # This is the first record, so the empty lines were columns without names.
            for position in empty_positions[: columns - len(names)]:
                names.insert(position, "")
            return Header(title, counts, names, previous.end, previous.number)
        has_numeric_cells = _count_numbers(cells) > 1
        if has_numeric_cells and not only_numbers and count_line_width == 1:
            names_due = columns - len(names) - 1
            has_numeric_cells = not _is_unlike_records(cells, text[line.end : line.end + _LOOKED_AHEAD], names_due)
        if (only_numbers and numbers > 1) or has_numeric_cells:
            # This is a record, although names are still due.
            if not names or has_table_extension:
                return None
            last_name_is_table_header = len(cells) > 1 and len(_cells(names[-1])) == len(cells)
            if last_name_is_table_header:
                return None
            break
        if only_numbers and not names and has_table_extension:
            return None  # The file is a table of one column.

        if name:
            names.append(name)
        else:
            empty_positions.append(len(names) + len(empty_positions))
        if len(names) == columns:
            return Header(title, counts, names, line.end, line.number)
        previous = line
    if not names:
        return None
    raise GslibError(f"{path}: the header announces {columns} columns, but names only {len(names)}")


def _is_unlike_records(cells: list[str], following: bytes, names_due: int) -> bool:
    """Whether a line such as `Cu grade, 2019, 2020` is a name, since the first record has another form.

    The record comes in the `following` text, after the names that are still due.
    """
    filled = [line.text for line in _lines(following) if line.text.strip(_PADDING)]
    if len(filled) <= names_due:
        return False
    record = _cells(filled[names_due].rstrip(_PADDING))
    is_all_numbers = _count_numbers(record) == len(record)
    return is_all_numbers or len(record) == 1 or len(record) > len(cells)


def _cells(line: str) -> list[str]:
    """The cells of a line, if it were a row of a delimited table."""
    return [cell.strip() for cell in re.split("[,;\t]", line)]


def _count_numbers(words: list[str]) -> int:
    """How many of the words are numbers."""
    return int(np.isfinite(parse_cells(words)).sum())


def _leading_numbers(line: str) -> list[float]:
    """The numbers before the first word of a line."""
    words = _SEPARATORS.split(line)[:_MOST_COUNTS]
    numbers = []
    for value in parse_cells(words).tolist():
        if np.isnan(value):
            break
        numbers.append(value)
    return numbers

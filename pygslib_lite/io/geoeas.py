"""Reads the records of a GeoEAS file, whose header `geoeas_header.py` has found.

The engine parses the numbers, a block of text at a time. This file cuts the blocks, respells what the engine would
not understand, and turns its faults into messages.
"""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.geoeas_header import Header
from pygslib_lite.io.table import NEWLINE, Options, Table, parse_cells

_BLOCK = 1 << 24  # So many bytes are parsed between chances to take Ctrl-C.
#: The engine's fault for a record with too few values. Its only other fault is commas that are ambiguous.
_CUT_SHORT = 1
#: There is room for so many words at first. A block that has more is parsed again.
_USUAL_WORDS = 1024
_PADDED = re.compile(r"-?\d*\.(\d{3,})")
_THOUSANDS_COMMA = re.compile(rb"(?<=\d),(?=\d{3}(?!\d))")
_NUMBERS_WITH_SEMICOLONS = re.compile(rb"\s*[-+.,\deE]+;[-+.,\d;]")


class _Parsed(NamedTuple):
    """What the engine made of a block of text.

    Attributes:
        values: A row for each complete record, and a last one with what there is of the next record.
        lines: The line on which each of those rows starts, from 1 within the block.
        words: The cells that are not numbers, each with its index in the flattened `values`.
        fault: Why the parsing stopped early, or 0.
        filled: How many values the last row has.
    """

    values: Any
    lines: Any
    words: list[tuple[int, str]]
    fault: int
    filled: int


def read_records(path: Path, text: bytes, header: Header, options: Options) -> Table:
    """The table of the records that follow the header in a text."""
    table = _read_blocks(path, text, header, options)
    _refuse_stray_words(table)
    if any(table.text_records(column) for column in table.words):
        # Names may hold blanks, so each record must be one line with just its cells.
        from pygslib_lite.io.delimited import read_named

        table = read_named(path, text[header.end :].decode(), header.lines, header.title, header.names, options)
        typed = table.cells
    else:
        typed = partial(_typed_column, text, header, table.values)
    table.cells = lambda column: _unless_padded(typed(column))
    table.grid = header.grid()
    return table


def _typed_column(text: bytes, header: Header, values: Floats, column: int) -> list[str] | None:
    """The cells of a column as they were typed, or None unless each record is a line of plain values."""
    if not len(values):
        return None
    records = io.BytesIO(text.replace(b",", b" "))
    records.seek(header.end)
    try:
        read = np.loadtxt(records, dtype=object, usecols=column - 1, comments=None, ndmin=1, encoding="utf-8")
    except ValueError:
        return None
    cells: list[str] = read.tolist()
    return cells if np.array_equal(parse_cells(cells), values[:, column - 1], equal_nan=True) else None


def _unless_padded(cells: Sequence[str] | None) -> Sequence[str] | None:
    """The cells, or None if a fixed format wrote them all, so that the zeros of 1.500 are not part of a label."""
    if cells is None:
        return None
    matches = [_PADDED.fullmatch(cell) for cell in set(cells)]
    decimals = {len(match[1]) if match else 0 for match in matches}
    is_padded = len(decimals) == 1 and 0 not in decimals
    return None if is_padded else cells


def _read_blocks(path: Path, text: bytes, header: Header, options: Options) -> Table:
    """Have the engine parse the records a block at a time, and join the blocks."""
    columns = len(header.names)
    values = [np.empty((0, columns))]
    lines = [np.empty(0, dtype=int)]
    words: dict[int, dict[int, str]] = {}
    start = header.end
    lines_before = header.lines
    records_before = 0
    block_size = _BLOCK
    while start < len(text):
        newline = text.find(b"\n", start + block_size)
        end = newline + 1 if newline >= 0 else len(text)
        is_last_block = end == len(text)
        block = text[start:end]
        parsed = _parse(_respelled(block, columns, options), columns)
        if parsed.fault and (is_last_block or not _near_end(block, parsed.lines[-1], columns)):
            raise _fault(path, header, lines_before + parsed.lines[-1], parsed)

        if is_last_block:
            records = len(parsed.values) - 1
        else:
            records = _settled_records(parsed)
            if records == 0:  # One record is longer than the block.
                block_size *= 2
                continue
            end = start + _start_of_line(block, parsed.lines[records])

        for cell, word in parsed.words:
            record, column = divmod(cell, columns)
            if record < records:
                words.setdefault(column + 1, {})[records_before + record] = word
        values.append(parsed.values[:records])
        lines.append(parsed.lines[:records] + lines_before)
        start = end
        lines_before += int(parsed.lines[records]) - 1
        records_before += records
    return Table(path, header.title, header.names, np.concatenate(values), np.concatenate(lines), words, options)


def _settled_records(parsed: _Parsed) -> int:
    """How many records of a block cannot depend on what follows. The last one begun is read again with the next."""
    complete = len(parsed.values) - 1
    if parsed.fault:
        return complete
    return max(complete - 1, 0)


def whole_records(block: bytes, columns: int, options: Options) -> int:
    """How many bytes of these lines can be read before what follows them is known. A record may wrap."""
    if columns == 1:
        return len(block)
    parsed = _parse(_respelled(block, columns, options), columns)
    if parsed.fault and not _near_end(block, parsed.lines[-1], columns):
        return len(block)  # Reading them will report the fault.
    records = _settled_records(parsed)
    if records == 0:
        return 0
    return _start_of_line(block, parsed.lines[records])


def _start_of_line(block: bytes, line: int) -> int:
    """The offset of a line, other than the first, within a block. Lines count from 1."""
    line_ends = np.flatnonzero(np.frombuffer(block, np.int8) == NEWLINE)
    return int(line_ends[line - 2]) + 1


def _respelled(block: bytes, columns: int, options: Options) -> bytes:
    """The records in the spelling that the engine reads, on the same lines. Each slow step has a quick test first."""
    if b"<" in block:  # "< 0.01" is one cell.
        block = re.sub(rb"<[ \t]+", b"<", block)
    if b"/" in block:  # Fortran lets a slash end a record.
        block = re.sub(rb"(?m)(?<=\d)/ *$", b"", block)
    has_semicolons = b";" in block[:200] and _NUMBERS_WITH_SEMICOLONS.match(block)
    if options.decimal == "," or has_semicolons:
        block = block.replace(b",", b".").replace(b";", b",")
    if options.decimal == ".":
        block = _without_thousands_commas(block, columns)
    if b"\t\t" in block and b"," not in block and _has_empty_tabbed_cells(block, columns):
        block = block.replace(b"\t", b",")
    return block


def _without_thousands_commas(block: bytes, columns: int) -> bytes:
    """Drop the commas between thousands from each line that has all its values without splitting at commas.

    Every other comma gets a blank before it, so that the engine cannot take it for a decimal mark.
    """
    lines = []
    for line in block.split(b"\n"):
        has_all_values = len(line.split()) == columns
        lines.append(_THOUSANDS_COMMA.sub(b"", line) if has_all_values else line)
    return b"\n".join(lines).replace(b",", b" ,")


def _has_empty_tabbed_cells(block: bytes, columns: int) -> bool:
    """Whether the lines are a spreadsheet's rows, with some cells empty, and more cells than there are columns."""
    lines = [line for line in block.split(b"\n") if line.strip()]
    tab_counts = {line.count(b"\t") for line in lines}
    value_counts = {len(line.split()) for line in lines}
    return len(tab_counts) == 1 and len(value_counts) > 1 and min(tab_counts) >= columns


def _parse(block: bytes, columns: int) -> _Parsed:
    """Call the engine on a block of text."""
    text = np.frombuffer(block, dtype=np.int8)
    most_records = block.count(b"\n") + 1
    if b"*" not in block:  # Without repeats such as 9*0, each value takes a byte at least.
        most_records = min(most_records, len(block) // columns + 2)
    values = np.empty((most_records, columns))
    lines = np.zeros(most_records, dtype=np.int32)
    word_count = _USUAL_WORDS
    while True:
        word_spans = np.empty((word_count, 4), dtype=np.int64)
        records, word_count, fault, filled = loader.fortran.text_api.read_records(text, values.T, lines, word_spans.T)
        if word_count <= len(word_spans):
            break
    words = []
    for cell, offset, length, _ in word_spans[:word_count].tolist():
        words.append((cell, block[offset : offset + length].decode()))
    return _Parsed(values[: records + 1], lines[: records + 1], words, fault, filled)


def _near_end(block: bytes, line: int, columns: int) -> bool:
    """Whether a record that starts on this line may only have been cut by the end of the block."""
    from_line_on = block.split(b"\n", line - 1)[-1]
    values = from_line_on.split(maxsplit=columns)
    return len(values) <= columns


def _fault(path: Path, header: Header, line: int, parsed: _Parsed) -> GslibError:
    """The error for the record, on this line of the file, at which the engine stopped."""
    if parsed.fault != _CUT_SHORT:
        return GslibError(
            f"{path}, line {line}: the commas could be decimal marks, separate thousands or separate values; "
            "say which mark is the decimal one with --decimal (in Python, decimal=)"
        )
    columns = len(header.names)
    message = (
        f"{path}, line {line}, column {parsed.filled + 1} ({header.names[parsed.filled]}): the record is cut short, "
        f"with {counted(parsed.filled, 'value')} where the header names {columns}"
    )
    # The asterisks of an overflowed field can join two values into one word, which would explain the missing value.
    first_cell = (len(parsed.values) - 1) * columns
    for cell, word in parsed.words:
        if first_cell <= cell < first_cell + parsed.filled and "*" in word:
            return GslibError(f"{message}; {word!r} holds a number that overflowed its field")
    return GslibError(message)


def _refuse_stray_words(table: Table) -> None:
    """Refuse overflowed fields, and names in a column that is mostly numbers.

    Without delimiters, a stray word may have shifted its record's values, so no column is safe.
    """
    for column, words in table.words.items():
        strays = [record for record, word in words.items() if "*" in word]
        with_names = table.text_records(column)
        if 2 * len(with_names) <= len(table):
            strays += with_names
        for record in strays:
            table.meaning(words[record], record, column)  # This raises the error that names the cell.

"""Outputs that repeat the records of an input beside new columns."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.table import MISSING_WORDS, Options, Table, detection_limit, parse_cells
from pygslib_lite.io.writing import EXACT, Column, write_header, write_rows

#: Significant digits of a computed coordinate: all that are not rounding error.
COORDINATE = 15
_SPLITS_A_CELL = re.compile(r'[\s,;*|"]')
_ROWS_AT_ONCE = 1 << 14


class _Text(NamedTuple):
    name: str
    cells: list[str]


def echo(
    path: PathLike,
    title: str,
    table: Table,
    after: Sequence[Column] = (),
    *,
    before: Sequence[Column] = (),
    rows: slice = slice(None),
    counts: Sequence[float] | None = None,
) -> None:
    """Write the table's `rows` with every digit, and with its text. By default the header keeps its grid."""
    columns = [*before, *(_repeated(table, column, rows) for column in range(1, len(table.names) + 1)), *after]
    if counts is None:
        counts = [n for numbers in (table.grid or {}).values() for n in numbers]
    numeric = [column for column in columns if isinstance(column, Column)]
    with replacing(path) as file:
        write_header(file, title, [column.name for column in columns], counts)
        if len(numeric) == len(columns):
            write_rows(file, numeric)
            return
        for start in range(0, len(numeric[0].values), _ROWS_AT_ONCE):
            cells = [_cells(column, slice(start, start + _ROWS_AT_ONCE)) for column in columns]
            file.write("".join(" ".join(row) + "\n" for row in zip(*cells, strict=True)).encode())


def _cells(column: Column | _Text, rows: slice) -> list[str]:
    if isinstance(column, _Text):
        return [f"{cell:>13}" for cell in column.cells[rows]]
    text = io.BytesIO()
    write_rows(text, [column._replace(values=column.values[rows])])
    return text.getvalue().decode().splitlines()


def _repeated(table: Table, column: int, rows: slice) -> Column | _Text:
    name, words = table.names[column - 1] or f"column {column}", table.words.get(column, {})
    if table.text_records(column):
        return _Text(name, _labels(table, column, rows))
    limits = {record: limit for record, word in words.items() if (limit := detection_limit(word)) is not None}
    if not limits or table.options.below_detection != "error" or column in table.doubts:
        return Column(name, table.numbers(column)[rows], EXACT)
    # No policy was given and none is needed yet, so these assays are passed on undecided.
    for record in words.keys() - limits.keys():
        table.meaning(words[record], record, column)
    cells = _cells(Column(name, table.values[:, column - 1], EXACT), slice(None))
    for record, limit in limits.items():
        cells[record] = f"<{limit!r}"
    return _Text(name, cells[rows])


def _labels(table: Table, column: int, rows: slice) -> list[str]:
    """A column of text, spelled so that it reads back from a GeoEAS file as one distinct word for each label."""
    numbers: Floats = table.values[rows, column - 1]
    typed = [
        repr(number) if label and "," in label and not np.isnan(number) else label or "nan"
        for label, number in zip(table.labels(column)[rows], numbers.tolist(), strict=True)
    ]
    spelling = {label: label for label in typed}
    taken = set(spelling)
    for label in filter(_SPLITS_A_CELL.search, list(spelling)):
        word = _SPLITS_A_CELL.sub("_", re.sub(r"^<\s+", "<", label))
        while word in taken and not word.startswith("<"):
            word += "_"
        spelling[label] = word
        taken.add(word)
    cells = [spelling[label] for label in typed]
    names = sum(
        cell.lower() not in MISSING_WORDS and detection_limit(cell) is None
        for cell, worded in zip(cells, np.isnan(numbers).tolist(), strict=True)
        if worded
    )
    # The reader takes a few words among numbers for damage; quoted, every cell is a word.
    return cells if 2 * names > len(cells) else [f'"{cell}"' for cell in cells]


def write_labelled(path: Path, title: str, columns: Mapping[str, Any], labelled: int) -> None:
    """A table whose first `labelled` columns are labels, spelled as `echo` spells those of the data."""
    names = list(columns)
    texts = {place: [str(label) for label in columns[name]] for place, name in enumerate(names[:labelled], 1)}
    numbers = np.column_stack([parse_cells(cells) for cells in texts.values()])
    words = {
        place: {row: cell for row, cell in enumerate(cells) if np.isnan(numbers[row, place - 1])}
        for place, cells in texts.items()
    }
    table = Table(path, title, names[:labelled], numbers, np.arange(len(numbers)), words, Options(), texts=texts)
    echo(path, title, table, [Column(name, np.asarray(columns[name], dtype=float)) for name in names[labelled:]])

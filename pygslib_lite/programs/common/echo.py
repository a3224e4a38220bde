"""Outputs that repeat the records of an input beside new columns, as those of nscore and declus do.

GeoEAS files are meant for numbers, so a column of labels is respelled in a way that reads back.
"""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import label_of
from pygslib_lite.errors import GslibError
from pygslib_lite.io import gsb
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.label_columns import guessed_labels
from pygslib_lite.io.table import MISSING_WORDS, Options, Table, detection_limit, parse_cells
from pygslib_lite.io.writing import COMPUTED, EXACT, MISSING, Column, write_header, write_rows, write_table

#: Significant digits of a computed coordinate: all that are not rounding error.
COORDINATE = 15
_SPLITS_A_CELL = re.compile(r'[\s,;*|"]')
_ROWS_AT_ONCE = 1 << 14


class _Text(NamedTuple):
    """A column whose cells are already spelled."""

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
    """Write the table's `rows` with every digit and its text, between the columns `before` and `after`.

    The `counts` follow the number of columns in the header. By default they are the table's own grid.
    """
    repeated = [_repeated(table, column, rows) for column in range(1, len(table.names) + 1)]
    columns = [*before, *repeated, *after]
    if counts is None:
        grid = table.grid or {}
        counts = [*grid.get("shape", ()), *grid.get("origin", ()), *grid.get("spacing", ())]
    _write_columns(path, title, columns, counts)


def _write_columns(path: PathLike, title: str, columns: Sequence[Column | _Text], counts: Sequence[float]) -> None:
    """Write a GeoEAS file whose columns are numbers or text."""
    numeric = [column for column in columns if isinstance(column, Column)]
    if len(numeric) == len(columns):
        write_table(path, title, numeric, counts)
        return
    if gsb.is_named(path):
        raise GslibError(f"{path} would have a column of text, which GSB cannot hold; choose another extension")
    with replacing(path) as file:
        write_header(file, title, [column.name for column in columns], counts)
        first = columns[0]
        row_count = len(first.cells if isinstance(first, _Text) else first.values)
        for start in range(0, row_count, _ROWS_AT_ONCE):
            cells = [_cells(column, slice(start, start + _ROWS_AT_ONCE)) for column in columns]
            file.write("".join(" ".join(row) + "\n" for row in zip(*cells, strict=True)).encode())


def _cells(column: Column | _Text, rows: slice) -> list[str]:
    """Some rows of a column as text."""
    if isinstance(column, _Text):
        return [f"{cell:>13}" for cell in column.cells[rows]]
    text = io.BytesIO()
    write_rows(text, [column._replace(values=column.values[rows])])
    return text.getvalue().decode().splitlines()


def _repeated(table: Table, column: int, rows: slice) -> Column | _Text:
    """A column of the input as it is to be written: numbers where possible, and otherwise text."""
    name = table.names[column - 1] or f"column {column}"
    if table.text_records(column):
        return _Text(name, _labels(table, column, rows))
    spelled = table.spellings(column) if column in table.label_columns else guessed_labels(table, column)
    if spelled is not None and column not in table.doubts:
        return _Text(name, [label or label_of(MISSING) for label in spelled[rows]])
    words = table.words.get(column, {})
    limits = {}
    for record, word in words.items():
        limit = detection_limit(word)
        if limit is not None:
            limits[record] = limit
    if not limits or table.options.below_detection != "error" or column in table.doubts:
        return Column(name, table.numbers(column)[rows], EXACT)
    # No policy was given and none is needed yet, so these assays are passed on undecided.
    for record in words.keys() - limits.keys():
        table.meaning(words[record], record, column)  # Any other bad word is still an error.
    cells = _cells(Column(name, table.values[:, column - 1], EXACT), slice(None))
    for record, limit in limits.items():
        cells[record] = f"<{limit!r}"
    return _Text(name, cells[rows])


def _labels(table: Table, column: int, rows: slice) -> list[str]:
    """A column of text, spelled so that it reads back from a GeoEAS file as one distinct word for each label."""
    numbers: Floats = table.values[rows, column - 1]
    typed = []
    for label, number in zip(table.labels(column)[rows], numbers.tolist(), strict=True):
        if not label:
            typed.append("nan")
        elif "," in label and not np.isnan(number):  # It is a number with a decimal comma.
            typed.append(repr(number))
        else:
            typed.append(label)
    spelling = _single_words(typed)
    cells = [spelling[label] for label in typed]

    # The reader takes a few names among numbers for damage. Within quotes, every cell is a name.
    words = [cell for cell, is_word in zip(cells, np.isnan(numbers).tolist(), strict=True) if is_word]
    names = [word for word in words if word.lower() not in MISSING_WORDS and detection_limit(word) is None]
    if 2 * len(names) > len(cells):
        return cells
    return [f'"{cell}"' for cell in cells]


def _single_words(labels: list[str]) -> dict[str, str]:
    """A spelling for each label that has no separator in it, and that no other label has."""
    spelling = {label: label for label in labels}
    taken = set(spelling)
    for label in list(spelling):
        if not _SPLITS_A_CELL.search(label):
            continue
        word = re.sub(r"^<\s+", "<", label)  # An assay below detection must stay one.
        word = _SPLITS_A_CELL.sub("_", word)
        while word in taken and not word.startswith("<"):
            word += "_"
        spelling[label] = word
        taken.add(word)
    return spelling


def write_labelled(
    path: Path,
    title: str,
    columns: Mapping[str, Any],
    labelled: Collection[str],
    *,
    digits: int = COMPUTED,
    options: Options | None = None,
) -> None:
    """Write a table in which the `labelled` columns are labels, spelled as `echo` spells those of the data."""
    written: list[Column | _Text] = []
    for name, cells in columns.items():
        if name in labelled:
            table = _table_of_labels(path, name, [str(cell) for cell in cells], options or Options())
            written.append(_repeated(table, 1, slice(None)))
        else:
            written.append(Column(name, np.asarray(cells, dtype=float), digits))
    _write_columns(path, title, written, counts=())


def _table_of_labels(path: Path, name: str, texts: list[str], options: Options) -> Table:
    """The table that reading a file with this one column would give."""
    numbers = parse_cells(texts)
    words = {row: texts[row] for row in np.flatnonzero(np.isnan(numbers)).tolist()}
    lines = np.arange(len(texts))
    return Table(
        path, "", [name], numbers[:, None], lines, {1: words}, options, cells=lambda _: texts, label_columns={1}
    )

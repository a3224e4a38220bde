"""Writes GeoEAS files. The engine formats the numbers, since Python's formatting would cost more than the kriging."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.io import gsb
from pygslib_lite.io.files import PathLike, replacing

MISSING = -999.0
#: The significant digits of a computed value.
COMPUTED = 9
#: In place of a number of digits: as many as it takes for a value to read back unchanged.
EXACT = 0

_VALUES_AT_ONCE = 1 << 18
_MOST_BYTES_PER_VALUE = 27
_MOST_ROWS_ON_ONE_THREAD = 4096


class Column(NamedTuple):
    """A column to write, with its number of significant digits."""

    name: str
    values: Floats
    digits: int = COMPUTED


def write_table(
    path: PathLike,
    title: str,
    columns: Sequence[Column],
    counts: Sequence[float] = (),
    missing: float = MISSING,
) -> None:
    """Write a whole file. The `counts`, such as a grid's, follow the number of columns on the second line."""
    with replacing(path) as file:
        if gsb.is_named(path):
            gsb.write(file, title, columns, counts[:3], missing)
            return
        write_header(file, title, [column.name for column in columns], counts)
        write_rows(file, columns, missing)


def write_header(file: BinaryIO, title: str, names: Sequence[str], counts: Sequence[float] = ()) -> None:
    """Write the title, the counts and the names. A line break in a title or a name becomes a blank."""
    count_line = " ".join(f"{number:.15g}" for number in (len(names), *counts))
    for text in (title, count_line, *names):
        line = " ".join(text.splitlines()) + "\n"
        file.write(line.encode(errors="replace"))


def write_rows(file: BinaryIO, columns: Sequence[Column], missing: float = MISSING) -> None:
    """Write the records, with `missing` for NaN. Each thread formats its share of the rows into its own buffer."""
    digits = [column.digits for column in columns]
    rows = len(columns[0].values)
    rows_at_once = max(1, _VALUES_AT_ONCE // len(columns))
    threads = thread_count() if rows > _MOST_ROWS_ON_ONE_THREAD else 1
    rows_per_thread = min(rows, rows_at_once) // threads + 1
    buffers = np.empty((threads, _MOST_BYTES_PER_VALUE * len(columns) * rows_per_thread), dtype=np.int8)
    for start in range(0, rows, rows_at_once):
        table = np.stack([column.values[start : start + rows_at_once] for column in columns], axis=1, dtype=float)
        lengths = loader.fortran.text_api.write_rows(table.T, digits, missing, buffers.T)
        for buffer, length in zip(buffers, lengths, strict=True):
            file.write(buffer[:length].data)

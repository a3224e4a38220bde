"""Writing GeoEAS files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.io.files import PathLike, replacing

MISSING = -999.0
#: Significant digits of a computed value, and the code for as many as it takes to read back unchanged.
COMPUTED, EXACT = 9, 0
_VALUES_AT_ONCE = 1 << 18


class Column(NamedTuple):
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
    """`counts` follow the number of columns on the second line."""
    with replacing(path) as file:
        write_header(file, title, [column.name for column in columns], counts)
        write_rows(file, columns, missing)


def write_header(file: BinaryIO, title: str, names: Sequence[str], counts: Sequence[float] = ()) -> None:
    lines = [title, " ".join(f"{n:.15g}" for n in (len(names), *counts)), *names]
    file.write("".join(" ".join(line.splitlines()) + "\n" for line in lines).encode(errors="replace"))


def write_rows(file: BinaryIO, columns: Sequence[Column], missing: float = MISSING) -> None:
    digits = [column.digits for column in columns]
    step = max(1, _VALUES_AT_ONCE // len(columns))
    rows = len(columns[0].values)
    parts = thread_count() if rows > 4096 else 1
    text = np.empty((parts, 27 * len(columns) * (min(rows, step) // parts + 1)), dtype=np.int8)
    for start in range(0, rows, step):
        table = np.stack([column.values[start : start + step] for column in columns], axis=1, dtype=float)
        lengths = loader.fortran.text_api.write_rows(table.T, digits, missing, text.T)
        for part, length in zip(text, lengths, strict=True):
            file.write(part[:length].data)

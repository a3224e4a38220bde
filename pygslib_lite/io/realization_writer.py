"""Writes a grid file one realization at a time, as GeoEAS text or as GSB."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from pygslib_lite.io import gsb
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.writing import MISSING, Column, write_header, write_rows


@contextmanager
def realization_writer(
    path: PathLike,
    title: str,
    names: Sequence[str],
    counts: Sequence[float],
    realizations: int,
    missing: float = MISSING,
    *,
    binary: bool = False,
) -> Iterator[Callable[[Sequence[Column]], None]]:
    """Give a function that writes the columns of the next realization.

    The `counts` follow the number of columns in a GeoEAS header, and start with the grid's shape. The file is GSB
    if it is named so, or is to be `binary`.
    """
    with replacing(path) as file:
        if binary or gsb.is_named(path):
            gsb.write_header(file, title, names, counts[:3], realizations)
            yield lambda columns: gsb.write_realization(file, [column.values for column in columns], missing)
        else:
            write_header(file, title, names, counts)
            yield lambda columns: write_rows(file, columns, missing)

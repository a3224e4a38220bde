"""The table of variograms that varcalc, varmodel and varsim write, and that varmodel and vargplt read.

It is a GeoEAS file with a row for each lag. Clients pick its columns by name, so the names are part of the format.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.io.files import read_lines
from pygslib_lite.io.table import Table
from pygslib_lite.io.writing import COMPUTED, EXACT, MISSING, Column, write_table

_INDEX = "Variogram Index"
_DISTANCE = "Lag Distance"
_PAIRS = "Number of Pairs"
_VALUE = "Variogram Value"
_NUMBER = "Variogram Number"
_AZIMUTH = "Calculation Azimuth"
_DIP = "Calculation Dip"
_TYPE = "Variogram Type"
_MODEL_NAMES = (_INDEX, _DISTANCE, _PAIRS, _VALUE, _NUMBER, _AZIMUTH, _DIP)
_NAMES = (*_MODEL_NAMES, _TYPE, "Variogram Tail Index", "Variogram Head Index")
_LINES_OF_HEADER = 40

#: How the par reference describes the table.
COLUMNS = ", ".join(f"`{name}`" for name in _NAMES) + ". An empty lag has distance 0, 0 pairs and the value -999."


class Block(NamedTuple):
    """One variogram in one direction. The fields are in the order of the table's columns, after the index."""

    distance: Floats
    pairs: Floats
    value: Floats
    number: int
    azimuth: float
    dip: float
    type: int = 1
    tail: int = 1
    head: int = 1

    def only(self, lags: np.ndarray) -> Block:
        """The block with just the flagged lags."""
        return self._replace(distance=self.distance[lags], pairs=self.pairs[lags], value=self.value[lags])


def write(path: Path, title: str, blocks: Sequence[Block], *, of_model: bool = False) -> None:
    """Write the blocks, indexed from 1. The points of a model have no type, tail or head."""
    rows = []
    for index, block in enumerate(blocks, 1):
        has_pairs = block.pairs > 0
        distance = np.where(has_pairs, block.distance, 0.0)
        value = np.where(has_pairs, block.value, np.nan)
        rows.append(np.column_stack(np.broadcast_arrays(index, *block._replace(distance=distance, value=value))))
    names = _MODEL_NAMES if of_model else _NAMES
    columns = []
    for name, values in zip(names, np.concatenate(rows).T, strict=False):
        columns.append(Column(name, values, EXACT if name == _PAIRS else COMPUTED))
    write_table(path, title, columns)


def is_table(path: Path) -> bool:
    """Whether a file is such a table, and not the titled curves that gamv writes."""
    return any(_INDEX.lower() in line.lower() for line in read_lines(path)[:_LINES_OF_HEADER])


def blocks(table: Table) -> dict[int, Block]:
    """The blocks of a table by their index, each without its empty lags."""
    indices = _column(table, _INDEX)
    distance = _column(table, _DISTANCE)
    pairs = _column(table, _PAIRS)
    value = _column(table, _VALUE)
    azimuth = _column(table, _AZIMUTH)
    dip = _column(table, _DIP)
    numbers = _column(table, _NUMBER, absent=1)
    types = _column(table, _TYPE, absent=1)
    usable = (pairs > 0) & (distance > 0) & ~np.isnan(value) & (value != MISSING)

    found = {}
    for index in np.unique(indices[~np.isnan(indices)]):
        in_block = indices == index
        first = in_block.argmax()
        if np.isnan([numbers[first], azimuth[first], dip[first], types[first]]).any():
            raise GslibError(f"{table.path}, line {table.lines[first]}: a number is missing")
        whole = Block(distance, pairs, value, int(numbers[first]), azimuth[first], dip[first], int(types[first]))
        found[int(index)] = whole.only(in_block & usable)
    return found


def _column(table: Table, name: str, absent: float | None = None) -> Floats:
    """The column of this name. If it may be `absent`, that number then fills it."""
    names = [other.strip().lower() for other in table.names]
    if name.lower() in names:
        return table.numbers(names.index(name.lower()) + 1)
    if absent is None:
        raise GslibError(f"{table.path} is not a table from varcalc: it has no column {name!r}")
    return np.full(len(table), absent)

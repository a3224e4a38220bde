"""The rows of a block model that is to be written: which block each lies in, and which part of it."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.io.spreadsheets import DIGITS, PLAIN_NUMBER, Labels, numbers_or_labels
from pygslib_lite.io.writing import MISSING

Columns: TypeAlias = dict[str, Floats | Labels]

CENTRES = ("x", "y", "z")
SIZES = ("dx", "dy", "dz")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
#: How far a given centre may be from its place, as a share of the row's size. It may have been rounded in a file.
_OFF_CENTRE = 0.05
#: A row whose sides are this near to a block's, as a share of them, is a whole block.
_WHOLE = 1e-4


@dataclass(frozen=True)
class BlockRows:
    """A table on a grid.

    Attributes:
        grid: The parent blocks.
        columns: All but the centres and the sizes.
        blocks: The number of each row's block.
        sizes: Each row's sides as (rows, 3), or None if the table gives none.
        shifts: Each row's centre from that of its block, along the grid's axes, as (rows, 3); None without sizes.
    """

    grid: Grid
    columns: Columns
    blocks: Ints
    sizes: Floats | None = None
    shifts: Floats | None = None

    def indices(self) -> Ints:
        """The position of each row's block along the grid's axes, from 0, as (rows, 3)."""
        return np.column_stack(np.unravel_index(self.blocks, self.grid.shape, order="F"))

    def offsets(self) -> Floats:
        """Each row's centre from the grid's first centre, along the grid's axes."""
        offsets = self.indices() * np.array(self.grid.spacing)
        return offsets if self.shifts is None else offsets + self.shifts

    def sides(self) -> Floats:
        """Each row's sides, as (rows, 3)."""
        return np.broadcast_to(self.grid.spacing, (len(self.blocks), 3)) if self.sizes is None else self.sizes

    @property
    def has_sub_blocks(self) -> bool:
        """Whether some row is less than its block."""
        return self.sizes is not None and bool((self.sizes != self.grid.spacing).any())

    @property
    def is_whole_grid(self) -> bool:
        """Whether the rows are all the blocks, in their order."""
        return not self.has_sub_blocks and np.array_equal(self.blocks, np.arange(self.grid.size))

    def table(self) -> Columns:
        """All the columns, with the centres and any sizes first."""
        table: Columns = dict(zip(CENTRES, self.grid._to_world(self.offsets()).T, strict=True))
        if self.sizes is not None:
            table.update(zip(SIZES, self.sizes.T, strict=True))
        return table | self.columns

    def spread(self, rows: Ints) -> Columns:
        """Some rows, no two of one block, as columns with a value for every block. Other blocks are missing."""
        spread: Columns = {}
        for name, column in self.columns.items():
            if isinstance(column, Labels):
                codes = np.full(self.grid.size, -1)
                codes[self.blocks[rows]] = column.codes[rows]
                spread[name] = Labels(column.names, codes)
            else:
                values = np.full(self.grid.size, np.nan)
                values[self.blocks[rows]] = column[rows]
                spread[name] = values
        return spread

    def on_plain_grid(self, what: str, remedy: str) -> Columns:
        """The columns for a format that holds one value for each block of an unrotated grid."""
        if self.grid.azimuth:
            raise GslibError(f"{what} cannot take a rotated grid; {remedy}")
        if self.has_sub_blocks or np.bincount(self.blocks).max() > 1:
            raise GslibError(f"{what} cannot hold sub-blocks, or several rows for a block; {remedy}")
        return self.spread(np.arange(len(self.blocks)))


def block_rows(grid: Grid, given: Any) -> BlockRows:
    """Check a user's table, and place its rows: by their centres if it has them, and else in the grid's order."""
    named = _named(given)
    centre_names = CENTRES[:2] if grid._plan and "z" not in named else CENTRES
    if not all(name in named for name in centre_names):
        return _in_grid_order(grid, named)

    length = np.size(named["x"])
    if not length:
        raise GslibError("the table has no rows, so there is no block to write")
    columns = {name: numbers_or_labels(f"column {name!r}", values, length, "block") for name, values in named.items()}
    xyz = np.zeros((length, 3))
    xyz[:, : len(centre_names)] = _taken(columns, centre_names)
    offsets = grid._from_world(xyz)
    indices = np.round(offsets / grid.spacing)
    _refuse_rows((indices < 0) | (indices >= grid.shape), xyz, "outside the grid")
    blocks = np.ravel_multi_index(tuple(indices.astype(int).T), grid.shape, order="F")
    shifts = offsets - indices * grid.spacing
    if not all(name in columns for name in SIZES):
        off_centre = np.abs(shifts) > _OFF_CENTRE * np.array(grid.spacing)
        _refuse_rows(off_centre, xyz, "not at the centres of the grid's blocks (sub-blocks need dx, dy and dz)")
        return BlockRows(grid, columns, blocks)

    sizes = _taken(columns, SIZES)
    _refuse_rows(sizes <= 0, xyz, "without a positive size")
    overhangs = np.abs(shifts) + sizes / 2 - np.divide(grid.spacing, 2)
    _refuse_rows(overhangs > _OFF_CENTRE * sizes, xyz, "not within one block of the grid")
    is_whole = np.abs(sizes / grid.spacing - 1) < _WHOLE
    return BlockRows(grid, columns, blocks, np.where(is_whole, grid.spacing, sizes), np.where(is_whole, 0.0, shifts))


def _named(given: Any) -> dict[str, Any]:
    """The user's columns under names that can be printed."""
    if hasattr(type(given), "to_frame"):  # A DataFrame's own attributes include its columns, so ask its class.
        given = given.to_frame()
    if not hasattr(given, "items"):
        raise GslibError(
            f"columns must be a mapping of names to columns, a DataFrame or a result, not {type(given).__name__}"
        )
    named = {}
    for key, values in given.items():
        name = _UNPRINTABLE.sub(" ", str(key)).strip()
        if not name or name in named:
            raise GslibError(f"each column needs a name of its own, but {key!r} is {'repeated' if name else 'empty'}")
        named[name] = values
    return named


def _in_grid_order(grid: Grid, named: dict[str, Any]) -> BlockRows:
    """A table with a row for each block. A coordinate that it has must agree with that order."""
    columns = {
        name: numbers_or_labels(f"column {name!r}", values, grid.size, "block") for name, values in named.items()
    }
    for axis, name in enumerate(CENTRES):
        if name not in columns:
            continue
        given = columns.pop(name)
        tolerance = _OFF_CENTRE * grid.spacing[axis]
        if isinstance(given, Labels) or not (np.abs(given - grid.coordinates()[:, axis]) <= tolerance).all():
            raise GslibError(
                f"column {name!r} is not the centres of the grid's blocks, x fastest; "
                "check the grid and the order of the rows, or rename the column"
            )
    return BlockRows(grid, columns, np.arange(grid.size))


def _taken(columns: Columns, names: tuple[str, ...]) -> Floats:
    """Take some columns that must be numbers out of the table, as (rows, names)."""
    taken = []
    for name in names:
        column = columns.pop(name)
        if isinstance(column, Labels) or np.isnan(column).any():
            raise GslibError(f"column {name!r} places the blocks, so it needs a number in every row")
        taken.append(column)
    return np.column_stack(taken)


def _refuse_rows(faults: Any, xyz: Floats, what: str) -> None:
    """Raise an error if any row has a fault along any axis."""
    rows = np.flatnonzero(faults.any(axis=1))
    if len(rows):
        first = ", ".join(f"{coordinate:.10g}" for coordinate in xyz[rows[0]])
        raise GslibError(
            f"the table has {counted(len(rows), 'row')} {what}; the first is row {rows[0] + 1}, at ({first}). "
            "Check the grid's origin, spacing and azimuth"
        )


def coded(column: Floats | Labels) -> tuple[Floats, list[str]]:
    """A column as numbers, and the key to any labels that are not their own number."""
    if not isinstance(column, Labels):
        return column, []
    label_of_number: dict[float, str] = {}
    numeric_labels = [label for label in column.names if PLAIN_NUMBER.fullmatch(label)]
    for label in sorted(numeric_labels, key=len):  # "1" has a better claim to the number 1 than "01" has.
        number = float(label)
        survives_writing = abs(number) < 10**DIGITS and float(f"{number:.{DIGITS}g}") == number
        if survives_writing and number != MISSING:
            label_of_number.setdefault(number, label)

    codes = {label: number for number, label in label_of_number.items()}
    spare_codes = (code for code in count(1) if code not in label_of_number)
    key = []
    for label in column.names:
        if label not in codes:
            codes[label] = next(spare_codes)
            key.append(f"{codes[label]} = {json.dumps(label, ensure_ascii=False)}")
    look_up = np.array([*(codes[label] for label in column.names), np.nan])
    return look_up[column.codes], key

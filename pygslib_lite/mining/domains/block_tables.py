"""Places the rows of a table of blocks in a grid, by their coordinates."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.mining.drill_holes.length_units import split_header

if TYPE_CHECKING:
    import pandas as pd

#: The block of a row that lies beyond the grid.
OUTSIDE = -1
_AXIS_WORDS = ("x|east|easting|este", "y|north|northing|norte", "z|elev|elevation|rl|cota")
_CENTRE_WORDS = "c|cen|cent|centre|center|centro|centroid|mid|coord|coordinate|world|block|utm|loc|location|pos"
#: How far a row may be from its block's centre, in blocks. Its coordinates may have been rounded.
_OFF_CENTRE = 0.25


@aligned()
def locate_blocks(table: pd.DataFrame, grid: Grid) -> Ints:
    """The block of a grid that each row of a table describes.

    The rows may be in any order, and of only some blocks. A table without coordinates must have every block, x fastest.

    Args:
        table: A table with the blocks' centres, under headers such as `x`, `XC`, `centroid_x` or `Easting`.
        grid: The blocks.

    Returns:
        (rows,) numbers of the blocks from 0, x fastest. A row beyond the grid has -1, and gets a warning.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"centroid_x": [15, 5], "centroid_y": [15, 5], "centroid_z": [5, 5]})
    >>> locate_blocks(table, Grid((2, 2, 1), (5, 5, 5), 10)).tolist()
    [3, 0]
    """
    import pandas as pd

    checks.instance("table", table, pd.DataFrame)
    checks.instance("grid", grid, Grid)
    names = coordinate_columns(table.columns)
    centres = {axis: checks.floats(f"column {name!r}", table[name]) for axis, name in names.items()}
    return blocks_at(centres, len(table), grid, lambda row: f"row {row + 1}")


def coordinate_columns(headers: Iterable[Any]) -> dict[int, Any]:
    """The header of each axis that has one. Where several fit, a plain x, y or z comes first, and then the earliest."""
    plain_first = sorted(headers, key=lambda header: split_header(header)[0] not in ("x", "y", "z"))
    found = {}
    for axis, words in enumerate(_AXIS_WORDS):
        pattern = re.compile(f"({_CENTRE_WORDS})*({words})({_CENTRE_WORDS})*")
        fitting = [header for header in plain_first if pattern.fullmatch(split_header(header)[0])]
        if fitting:
            found[axis] = fitting[0]
    return found


def blocks_at(centres: dict[int, Floats], row_count: int, grid: Grid, row_name: Callable[[int], str]) -> Ints:
    """The result of `locate_blocks`, given the coordinates along those axes that have any."""
    lacking = [
        axis for axis in range(3) if axis not in centres and (grid.shape[axis] > 1 or (grid.azimuth and axis < 2))
    ]
    if lacking or not centres:
        _check_grid_order(centres, row_count, grid, row_name)
        return np.arange(grid.size)

    xyz = np.column_stack([centres.get(axis, np.full(row_count, grid.origin[axis])) for axis in range(3)])
    unlocated = np.flatnonzero(np.isnan(xyz).any(axis=1))
    if len(unlocated):
        raise GslibError(f"a coordinate is missing in {counted(len(unlocated), 'row')}, from {row_name(unlocated[0])}")
    position = grid._from_world(xyz) / grid.spacing
    index = np.round(position)
    misplaced = np.flatnonzero(~(np.abs(position - index) <= _OFF_CENTRE).all(axis=1))
    if len(misplaced):
        place = ", ".join(f"{coordinate:.10g}" for coordinate in xyz[misplaced[0]])
        raise GslibError(
            f"{row_name(misplaced[0])}, at ({place}), is not at a block's centre ({counted(len(misplaced), 'row')} in "
            "all); check the grid's spacing, and that its origin is the centre of the first block"
        )
    inside = ((index >= 0) & (index < grid.shape)).all(axis=1)
    if not inside.any():
        raise GslibError("no row of the blocks lies in the grid; check its origin and the units")
    if not inside.all():
        first = row_name(int(np.argmin(inside)))
        warn(f"{counted(int(np.sum(~inside)), 'block')} beyond the grid left out, from {first}")
    cells = np.full(row_count, OUTSIDE)
    cells[inside] = np.ravel_multi_index(tuple(index[inside].astype(int).T), grid.shape, order="F")
    return cells


def _check_grid_order(centres: dict[int, Floats], row_count: int, grid: Grid, row_name: Callable[[int], str]) -> None:
    """Without all its coordinates, a table has a row for each block, x fastest. Those it has must bear that out."""
    remedy = "give the blocks' centres in columns x, y and z"
    if row_count != grid.size:
        raise GslibError(f"there are {counted(row_count, 'record')}, but the grid has {grid.size:,} blocks; {remedy}")
    for axis, coordinates in centres.items():
        offsets = np.abs(coordinates - grid.coordinates()[:, axis])
        misplaced = np.flatnonzero(offsets > _OFF_CENTRE * grid.spacing[axis])
        if len(misplaced):
            raise GslibError(f"{row_name(misplaced[0])} is not at its block's centre; sort by z, y and x, or {remedy}")

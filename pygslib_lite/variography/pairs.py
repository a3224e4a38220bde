"""Has the engine find the pairs of samples in each bin, and sum over them.

The bins are the lags of a direction (`in_lags`), the cells of a variogram map (`in_cells`), or offsets on a grid
(`at_offsets`). Each function returns sums of the shape (measures, ..., SUMS_PER_BIN), which `Measure.finish` turns
into statistics. The loops over pairs are in fortran/methods/pairs.f90.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import sin_cos
from pygslib_lite.engine import loader
from pygslib_lite.engine.neighbours import kd_tree
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.variography.directions import ANY_ANGLE, Direction
from pygslib_lite.variography.measures import SUMS_PER_BIN, Measure, engine_arguments

MAX_LAGS = 100_000
_MAX_MAP_CELLS = 10**8
_BYTES_PER_MAP_CELL = 320.0  # For each measure.
_PAIRS_PER_CHUNK = 5e7  # Between chunks, Python reports progress and takes Ctrl-C.
_SAMPLES_PER_LEAF = 32
_MOST_PARTIAL_SUMS = 64
_BINS_IN_PARTIAL_SUMS = 2**18  # This bounds the memory of the partial sums, unless there are only two.
_PROGRESS_PER_STAGE = 1000


class _Mirror(IntEnum):
    """Whether a pair also counts with its tail and head exchanged. The codes are those of pair_sums.f90."""

    NEVER = 0
    IF_THE_PAIR_COUNTS = 1
    ALWAYS = 2


class _Window(NamedTuple):
    """The separations that count, in the order of the arguments of `sum_scattered` in pairs_api.f90."""

    is_map: bool
    #: The number of lags, and their spacing, along x, y and z. A direction uses only the first of each.
    lag_counts: Sequence[int]
    spacing: Sequence[float]
    #: The lag tolerance; the sine and cosine of the azimuth, and of the dip; the least cosines that the azimuth and
    #: dip tolerances allow; and the two bandwidths. A map uses none of these nine.
    limits: ArrayLike
    #: Half the sides of a box that holds every separation that counts.
    extents: Floats
    mirror: _Mirror


def in_lags(
    xyz: Floats,
    measures: Sequence[Measure],
    directions: Sequence[Direction],
    lag_count: int,
    spacing: float,
    tolerance: float,
    *,
    holes: Ints | None = None,
    lone_mirrors: bool = False,
) -> Floats:
    """Sums over scattered samples, as (measures, directions, lag_count + 2, SUMS_PER_BIN).

    The first bin is zero separation, and the lags from 0 to `lag_count` follow. With `holes`, only pairs within one
    hole count. A direction that takes every azimuth counts each pair again as its mirror image, with the tail and
    head exchanged. GSLIB skips the mirror image when the pair itself lacks a value; `lone_mirrors` keeps it.
    """
    rows = _usable_rows(xyz, measures, holes)
    sums = []
    for number, direction in enumerate(directions):
        window = _direction_window(direction, lag_count, spacing, tolerance, lone_mirrors)
        sine, cosine = sin_cos(direction.azimuth)
        box_axes = np.array([[sine, cosine, 0], [-cosine, sine, 0], [0, 0, 1]])
        stage = (number, len(directions))
        sums.append(_sum_scattered(xyz, rows, holes, measures, box_axes, window, lag_count + 2, stage))
    return np.stack(sums, axis=1)


def _direction_window(
    direction: Direction, lag_count: int, spacing: float, tolerance: float, lone_mirrors: bool
) -> _Window:
    """The window of one direction. The axes of its box run along the azimuth, across it, and up."""
    reach = (lag_count + 0.5) * spacing
    sin_azimuth, cos_azimuth = sin_cos(direction.azimuth)
    sin_dip, cos_dip = sin_cos(direction.dip)
    least_azimuth_cosine = _least_cosine(direction.tolerance)
    least_dip_cosine = _least_cosine(direction.dip_tolerance)
    bandwidth = min(direction.bandwidth, 2 * reach)
    vertical_bandwidth = min(direction.vertical_bandwidth, 2 * reach)
    limits = (
        tolerance,
        sin_azimuth,
        cos_azimuth,
        sin_dip,
        cos_dip,
        least_azimuth_cosine,
        least_dip_cosine,
        bandwidth,
        vertical_bandwidth,
    )

    off_dip = min(vertical_bandwidth, reach * _greatest_sine(least_dip_cosine))
    along = min(reach, reach * abs(cos_dip) + off_dip * abs(sin_dip))
    across = min(bandwidth, along * _greatest_sine(least_azimuth_cosine))
    up = min(reach, reach * abs(sin_dip) + off_dip * abs(cos_dip))
    extents = np.array([along, across, up]) + 1e-4 * reach  # The margin keeps pairs on a limit inside the box.

    if direction.tolerance < ANY_ANGLE:
        mirror = _Mirror.NEVER
    elif lone_mirrors:
        mirror = _Mirror.ALWAYS
    else:
        mirror = _Mirror.IF_THE_PAIR_COUNTS
    return _Window(False, (lag_count, 0, 0), (spacing, spacing, spacing), limits, extents, mirror)


def _least_cosine(tolerance: float) -> float:
    """The cosine of an angular tolerance, or -1 if it takes every angle."""
    if tolerance >= ANY_ANGLE:
        return -1.0
    _, cosine = sin_cos(tolerance)
    return cosine


def _greatest_sine(least_cosine: float) -> float:
    """How far a separation of length 1 can stray from the direction's line."""
    return math.sqrt(1 - max(least_cosine, 0) ** 2)


def in_cells(
    xyz: Floats | Grid, measures: Sequence[Measure], lag_counts: Sequence[int], spacing: Sequence[float]
) -> Floats:
    """Sums in the cells of a variogram map, as (measures, cells, SUMS_PER_BIN).

    On each axis the cells run from -lag_count to lag_count, and x changes fastest.
    """
    cell_count = math.prod(2 * int(count) + 1 for count in lag_counts)
    checks.whole("the number of cells in the map", cell_count, most=_MAX_MAP_CELLS)
    require_memory("the variogram map", _BYTES_PER_MAP_CELL * cell_count * len(measures))
    if isinstance(xyz, Grid):
        return _grid_in_cells(xyz, measures, lag_counts, spacing)

    extents = (np.array(lag_counts) + 0.5) * spacing * 1.0001  # The margin keeps pairs on a limit inside the box.
    window = _Window(True, lag_counts, spacing, np.zeros(9), extents, _Mirror.NEVER)
    rows = _usable_rows(xyz, measures, None)
    return _sum_scattered(xyz, rows, None, measures, np.eye(3), window, cell_count, stage=(0, 1))


def _grid_in_cells(
    grid: Grid, measures: Sequence[Measure], lag_counts: Sequence[int], spacing: Sequence[float]
) -> Floats:
    """The map of gridded data: the sums at each offset between nodes, added to the cell that holds the offset."""
    axis_offsets = []
    axis_cells = []
    for node_count, node_spacing, cell_side, lag_count in zip(
        grid.shape, grid.spacing, spacing, lag_counts, strict=True
    ):
        steps = np.arange(1 - node_count, node_count)
        # An offset on the face between two cells goes to the outer one, whatever the rounding.
        length_in_cells = np.abs(steps) * node_spacing / cell_side * (1 + 1e-9)
        cells = np.sign(steps) * np.floor(length_in_cells + 0.5)
        on_map = np.abs(cells) <= lag_count
        axis_offsets.append(steps[on_map])
        axis_cells.append(cells[on_map].astype(int) + lag_count)

    map_shape = [2 * count + 1 for count in lag_counts]
    offsets = np.stack(np.meshgrid(*axis_offsets, indexing="ij"), axis=-1).reshape(-1, 3)
    cell_of_offset = np.ravel_multi_index(np.meshgrid(*axis_cells, indexing="ij"), map_shape, order="F").ravel()
    sums = np.zeros((math.prod(map_shape), len(measures), SUMS_PER_BIN))
    np.add.at(sums, cell_of_offset, at_offsets(grid, measures, offsets).swapaxes(0, 1))
    return sums.swapaxes(0, 1)


def at_offsets(grid: Grid, measures: Sequence[Measure], offsets: Ints) -> Floats:
    """Sums over a grid's nodes at (n, 3) offsets in nodes, as (measures, n, SUMS_PER_BIN).

    As in GSLIB's gam, the tail value is at the far end of an offset.
    """
    checks.whole("the number of nodes for a variogram", grid.size)
    values, terms = engine_arguments(measures, slice(None), gridded=True)
    offsets = np.clip(offsets, -np.array(grid.shape), grid.shape)
    offsets_per_chunk = max(thread_count(), int(_PAIRS_PER_CHUNK / grid.size / len(measures)))
    chunks = []
    for start in range(0, len(offsets), offsets_per_chunk):
        stop = min(start + offsets_per_chunk, len(offsets))
        sums = loader.fortran.pairs_api.sum_gridded(grid.shape, offsets[start:stop].T, values, terms, thread_count())
        chunks.append(sums.T[:, :, 0])  # Each offset has a single bin.
        progress.report(stop, len(offsets))
    return np.concatenate(chunks).swapaxes(0, 1)


def _usable_rows(xyz: Floats, measures: Sequence[Measure], holes: Ints | None) -> Ints:
    """The samples that have a value for some measure, their coordinates, and a hole if holes are used."""
    has_value = np.zeros(len(xyz), dtype=bool)
    for measure in measures:
        has_value |= ~np.isnan(measure.ends).all(axis=1)
    usable = checks.located(xyz, has_value)
    if holes is not None:
        without_hole = int(np.count_nonzero(usable & (holes <= 0)))
        if without_hole:
            warn(f"{counted(without_hole, 'sample')} left out for a missing hole")
        usable &= holes > 0
    if not usable.any():
        raise GslibError("there is no sample with a value and coordinates")
    return np.flatnonzero(usable)


def _sum_scattered(
    xyz: Floats,
    rows: Ints,
    holes: Ints | None,
    measures: Sequence[Measure],
    box_axes: Floats,
    window: _Window,
    bin_count: int,
    stage: tuple[int, int],
) -> Floats:
    """Sums over the pairs in one window, as (measures, bins, SUMS_PER_BIN).

    The rows of `box_axes` are the axes of the window's box. `stage` is for the progress bar: the number of windows
    that are done, and the number in all.
    """
    # In the tree's frame the box reaches 1 along each axis, so leaves that are further apart hold no pairs.
    tree = kd_tree(xyz[rows] - xyz[rows[0]], box_axes / window.extents[:, None], _SAMPLES_PER_LEAF)
    rows = rows[tree.order - 1]
    hole_of_row = np.zeros(len(rows)) if holes is None else holes[rows]
    records = np.array([*xyz[rows].T, rows, hole_of_row]).T
    values, terms = engine_arguments(measures, rows, gridded=window.is_map)

    # The number of partial sums does not depend on the threads, and so neither does the rounding.
    part_count = _BINS_IN_PARTIAL_SUMS // (bin_count * len(measures))
    part_count = min(_MOST_PARTIAL_SUMS, max(2, part_count))
    partial_sums = np.zeros((part_count, len(measures), bin_count, SUMS_PER_BIN))

    # Finding a pair costs about as much as summing two measures, so a pair with one measure costs 3.
    affordable_leaves = int(_PAIRS_PER_CHUNK * 3 / _SAMPLES_PER_LEAF / len(rows) / (2 + len(measures)))
    leaves_for_all_threads = min(part_count, 2 * thread_count())
    leaves_per_chunk = max(leaves_for_all_threads, affordable_leaves)
    leaf_count = (tree.boxes.shape[1] + 1) // 2
    stages_done, stage_count = stage
    for first in range(1, leaf_count + 1, leaves_per_chunk):
        last = min(first + leaves_per_chunk - 1, leaf_count)
        loader.fortran.pairs_api.sum_scattered(
            *tree, records, values, terms, *window, first, last, thread_count(), partial_sums.T
        )
        done = _PROGRESS_PER_STAGE * stages_done + _PROGRESS_PER_STAGE * last // leaf_count
        progress.report(done, _PROGRESS_PER_STAGE * stage_count)
    return partial_sums.sum(axis=0)

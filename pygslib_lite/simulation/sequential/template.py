"""The search template: the grid offsets, in order, at which sequential simulation looks for informed nodes.

This is the Python side of node_search.f90.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import metric
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.grid import Grid
from pygslib_lite.search import Search

_BYTES_PER_OFFSET = 120.0
_BITS_PER_WORD = 64
#: The coarsest of the multiple grids has every so many nodes along each axis.
_LONGEST_STRIDE = 16
# The table of covariances has up to 8 entries for each node of the grid, within these limits.
_SMALLEST_TABLE = 20_000
_LARGEST_TABLE = 2**21
_TABLE_ENTRIES_AT_ONCE = 2**16
#: The position of an offset that lies beyond the table. The engine computes its covariances.
_NOT_IN_TABLE = 2**31 - 1


def candidate_offsets(grid: Grid, search: Search, reach: Sequence[int] | None = None) -> Ints:
    """The (n, 3) offsets in the box around the search ellipsoid, with x slowest and z fastest.

    `reach` limits the number of nodes on either side along each axis.
    """
    to_grid_frame = np.linalg.inv(metric(search.angles, search.radii))
    extents = search.radii[0] * np.linalg.norm(to_grid_frame, axis=1) / grid.spacing
    # The small margin keeps a node that lies on the ellipsoid, however the extent is rounded.
    half_widths = np.floor(np.minimum(extents, 1e9) * 1.001)
    half_widths = np.minimum(half_widths, np.array(grid.shape) - 1)
    if reach is not None:
        half_widths = np.minimum(half_widths, reach)
    half_widths = half_widths.astype(np.int32)

    widths = 2 * half_widths + 1
    count = math.prod(widths.tolist())
    require_memory("the nodes within the search radii", _BYTES_PER_OFFSET * count)
    checks.whole("the number of nodes within the search radii", count)
    from_corner = np.indices(widths, dtype=np.int32).reshape(3, -1).T
    return from_corner - half_widths


class Template:
    """Offsets from a node, in the order in which they are searched.

    Attributes:
        offsets: (entries, 3), in nodes.
        lags: The same in units of length.
        reach: The largest offset along each axis.
    """

    def __init__(self, grid: Grid, offsets: Ints) -> None:
        if len(offsets) == 0:
            # The engine needs an entry, and the zero offset never finds a node.
            offsets = np.zeros((1, 3), dtype=np.int32)
        self.grid = grid
        self.offsets = np.ascontiguousarray(offsets, dtype=np.int32)
        self.lags = self.offsets * np.array(grid.spacing)
        self.reach = np.abs(self.offsets).max(axis=0)

        nx, ny, nz = grid.shape
        self._node_steps = self.offsets @ np.array([1, nx, nx * ny], dtype=np.int32)
        self._octants = _octants(self.offsets)
        self._coarsest_strides = coarsest_strides(*self.offsets.T)

        # The engine marks informed nodes with a bit each, on a grid that is padded so that no offset wraps around.
        bits_per_row = nx + int(self.reach[0])
        bits_per_layer = bits_per_row * (ny + int(self.reach[1]))
        bit_strides = np.array([1, bits_per_row, bits_per_layer], dtype=np.int64)
        margin = int(self.reach @ bit_strides)
        self._bit_layout = np.array([margin, bits_per_row, bits_per_layer])
        self._bit_steps = self.offsets @ bit_strides
        self._word_count = (2 * margin + bits_per_layer * nz) // _BITS_PER_WORD + 1

    @cached_property
    def node_strides(self) -> Ints:
        """For each node, the stride of the coarsest of the multiple grids that has it."""
        x, y, z = (np.arange(count).astype(np.int8) for count in self.grid.shape)
        return coarsest_strides(x, y[:, None], z[:, None, None]).ravel()

    @classmethod
    def nearest_first(cls, grid: Grid, search: Search) -> Template:
        """The offsets inside the search ellipsoid, by increasing anisotropic distance."""
        offsets = candidate_offsets(grid, search)
        lags = offsets * grid.spacing
        distances = np.linalg.norm(lags @ metric(search.angles, search.radii).T, axis=1)
        inside = np.flatnonzero((distances > 0) & (distances <= search.radii[0] * (1 + 1e-9)))
        # In single precision, distances that differ only by rounding are ties.
        order = np.argsort(distances[inside].astype(np.float32), kind="stable")
        return cls(grid, offsets[inside[order]])

    def start_marks(self, known: Flags) -> Ints:
        """The bits in which `find` records a path's progress, with the `known` nodes marked as informed."""
        marks = np.zeros((self._word_count, 2), dtype=np.int64)
        known_numbers = np.flatnonzero(known) + 1
        loader.fortran.simulation_api.start_marks(self.grid.shape, self._bit_layout, known_numbers, marks.T)
        return marks

    def find(
        self,
        nodes: Ints,
        ranks: Ints,
        marks: Ints,
        *,
        max_nodes: int,
        max_per_octant: int,
        is_soft: Ints,
        max_soft: int,
        stride: int,
        threads: int,
    ) -> tuple[Ints, Ints, Ints]:
        """The informed neighbours of the next `nodes` of a path, which are numbered from 0.

        `ranks` is each node's position on the path. The results are the neighbours' entries in the template and
        their node numbers, both from 1, and their counts. A node with a soft datum has its number negated.

        These and all the informed nodes lie a multiple of `stride` nodes apart along each axis, so other offsets
        need no look.
        """
        tried: Ints | slice = slice(None)
        if stride > 1:
            tried = np.flatnonzero(self._coarsest_strides >= stride)
            tried = tried if len(tried) else np.zeros(1, dtype=int)
        entries, neighbours, counts = loader.fortran.simulation_api.find_nodes(
            self.grid.shape,
            self._bit_layout,
            self.offsets[tried].T,
            self._node_steps[tried],
            self._bit_steps[tried],
            self._octants[tried],
            max_per_octant,
            max_soft,
            ranks,
            is_soft,
            nodes + 1,
            max_nodes,
            threads,
            marks.T,
        )
        if not isinstance(tried, slice):
            return np.append(0, tried + 1).astype(np.int32)[entries.T], neighbours.T, counts
        return entries.T, neighbours.T, counts

    def covariance_table(self, covariance: Covariance) -> tuple[Floats, Ints]:
        """The covariances between any two of the nearer offsets, and each offset's position from the table's centre."""
        # Two offsets differ by up to twice the reach, in either direction.
        most_entries = min(_LARGEST_TABLE, max(_SMALLEST_TABLE, 8 * self.grid.size))
        reach = self.reach.astype(int)
        while math.prod((4 * reach + 1).tolist()) > most_entries:
            reach = np.where(reach == 1, 1, reach * 7 // 8)
        shape = 4 * reach + 1
        origin = -2 * reach * self.grid.spacing
        separations = Grid(shape.tolist(), origin.tolist(), self.grid.spacing)

        # A covariance is symmetric, so the second half of the table mirrors the first.
        half_size = separations.size // 2
        chunks = np.array_split(np.arange(half_size), half_size // _TABLE_ENTRIES_AT_ONCE + 1)
        first_half = np.concatenate([covariance.at(separations._centres(chunk)).ravel() for chunk in chunks])
        table = np.concatenate([first_half, [covariance.at_zero.item()], first_half[::-1]])

        positions = self.offsets @ np.array([1, shape[0], shape[0] * shape[1]])
        in_table = (np.abs(self.offsets) <= reach).all(axis=1)
        return table, np.where(in_table, positions, _NOT_IN_TABLE).astype(np.int32)


def coarsest_strides(x: Ints, y: Ints, z: Ints) -> Ints:
    """The largest power of two, up to 16, that divides all three of some indices or offsets."""
    bits = (x | y | z | _LONGEST_STRIDE).astype(np.int8)
    return bits & -bits


def _octants(offsets: Ints) -> Ints:
    """The octant of each offset, from 0 to 7. Those below the node are the last four."""
    x, y, z = offsets.T
    north_east = (x > 0) & (y >= 0)
    south_west = (x < 0) & (y <= 0)
    south_east = (x >= 0) & (y < 0)
    quadrants = np.select([north_east, south_west, south_east], [1, 2, 3], default=0)
    return np.where(z < 0, quadrants + 4, quadrants).astype(np.int8)

"""The targets of a job: the locations to estimate or simulate, whether a grid or scattered points.

Every method wraps its `targets` argument in `Targets`, so that it need not care which of the two it was given.
The targets are divided in two ways:

- A *tile* is a run of consecutive targets. It is the unit of work of a cluster, and what a store saves at one time.
- A *chunk* is the targets of one call of the engine. It takes a fraction of a second, so that Python can show
  progress and take Ctrl-C between calls. Its targets lie close together, so that they share their neighbours.

A grid's coordinates are worked out a chunk at a time, and are never all in memory.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints, Triple
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid

#: How many targets are sorted along the space-filling curve at a time. This bounds the memory of the sort.
_SLAB_SIZE = 1 << 18

# Stores are laid out by tiles, so these three numbers are part of their format.
_PREFERRED_TILE_COUNT = 16
_SMALLEST_TILE = 256
_LARGEST_TILE = 1 << 18

#: A position on the curve is one 64-bit integer, which has room for this many bits of each of the three axes.
_CURVE_BITS = 21
#: A long cell of a grid is split along the curve at most this many times, each time in two.
_MOST_HALVINGS = 6


class Targets:
    """A grid or scattered points, numbered from 0. Points with a missing coordinate are never visited.

    Attributes:
        grid: The grid, or None for scattered points.
        given: The points as the user gave them, (n, 2) or (n, 3). It is empty for a grid.
        points: The same points as (n, 3).
        count: The number of targets, including those that are skipped.
        first: For a tile, the number of its first target among all the targets; otherwise 0.
        wanted: Which targets to visit, (count,), or None for all of them.
    """

    def __init__(self, locations: Grid | ArrayLike) -> None:
        self.grid: Grid | None
        if isinstance(locations, Grid):
            self.grid = locations
            self.given: Floats = np.empty((0, 3))
            self.count = locations.size
        else:
            self.grid = None
            self.given = checks.coordinates("targets", locations)
            self.count = len(self.given)
        self.points = checks.in_space(self.given)
        self.first = 0
        self.wanted: Flags | None = None
        self.skip(np.isnan(self.points).any(axis=1))

    # Where the targets are.

    def at(self, numbers: Ints) -> Floats:
        """The coordinates of the targets that have these numbers, as (n, 3)."""
        among_all = self.first + numbers
        if self.grid:
            return self.grid._centres(among_all)
        return self.points[among_all]

    @property
    def spacing(self) -> Triple | None:
        """The size of a cell, or None for scattered points."""
        return self.grid.spacing if self.grid else None

    @property
    def azimuth(self) -> float:
        """The angle by which the cells are turned, which is 0 for scattered points."""
        return self.grid.azimuth if self.grid else 0.0

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of the box that holds the targets."""
        if self.grid:
            nx, ny, _ = self.grid.shape
            corner_cells = np.array([0, nx - 1, nx * (ny - 1), self.count - 1])
            points = self.grid._centres(corner_cells)
        else:
            points = self.points[~np.isnan(self.points).any(axis=1)]
        if len(points) == 0:
            return np.zeros(3), np.zeros(3)
        return points.min(axis=0), points.max(axis=0)

    @property
    def _is_plan(self) -> bool:
        """Whether the targets were given by two coordinates."""
        if self.grid:
            return self.grid._plan
        return self.given.shape[1] == 2

    def beside(self, xyz: Floats) -> Floats:
        """The coordinates of the data as (n, 3). If the data or the targets have only two, both go on one level."""
        if xyz.shape[1] == 2:
            low, high = self.bounds
            if low[2] != high[2]:
                raise GslibError("the data have two coordinates, but the targets lie on several levels")
            return checks.in_space(xyz, low[2])
        if self._is_plan:
            elevations = xyz[:, 2]
            levels = np.unique(elevations[~np.isnan(elevations)])
            if len(levels) > 1:
                raise GslibError("the targets have two coordinates, but the data lie on several levels")
            return checks.in_space(xyz[:, :2])
        return checks.in_space(xyz)

    # Leaving some targets out.

    def skip(self, unwanted: Flags | np.bool_) -> None:
        """Stop visiting the flagged targets, in addition to those that are skipped already."""
        if not unwanted.any():
            return
        wanted_so_far = True if self.wanted is None else self.wanted
        self.wanted = np.where(unwanted, False, wanted_so_far)

    def only(self, wanted: Flags) -> Targets:
        """A copy that also skips the targets that are not `wanted`."""
        subset = copy.copy(self)
        subset.skip(~wanted)
        return subset

    # Tiles, for a cluster or a store.

    @property
    def tile_size(self) -> int:
        """The number of targets in a full tile. On a grid, a tile is whole layers, or whole rows of one layer.

        It depends on the targets alone, so that a store can be resumed on a cluster of another size.
        """
        size = self.count // _PREFERRED_TILE_COUNT
        size = min(max(size, _SMALLEST_TILE), _LARGEST_TILE)
        if not self.grid:
            return size
        nx, ny, _ = self.grid.shape
        if nx * ny <= size:
            layers = size // (nx * ny)
            return layers * nx * ny
        rows = max(size // nx, 1)
        return rows * nx

    def tiles(self) -> list[slice]:
        """The numbers of the targets of each tile, in order."""
        size = self.tile_size
        # No tile crosses the end of a section. That is a layer if tiles are smaller than one, or else everything.
        section = max(self.count, 1)
        if self.grid:
            nx, ny, _ = self.grid.shape
            if size < nx * ny:
                section = nx * ny
        tiles = []
        for section_start in range(0, self.count, section):
            section_stop = section_start + section
            for start in range(section_start, section_stop, size):
                tiles.append(slice(start, min(start + size, section_stop)))
        return tiles

    def tile(self, rows: slice) -> Targets:
        """Some consecutive targets, numbered from 0. The grid, the points and the bounds stay those of the whole."""
        tile = copy.copy(self)
        tile.bounds = self.bounds
        tile.first = rows.start
        tile.count = rows.stop - rows.start
        if self.wanted is not None:
            tile.wanted = self.wanted[rows]
        return tile

    @property
    def rows(self) -> slice:
        """Where these targets lie in an array that has a row for each of all the targets."""
        return slice(self.first, self.first + self.count)

    # Chunks, for the engine.

    def chunks(self, axes: Floats | None, cost: float, most: int) -> Iterator[tuple[Ints, Floats]]:
        """The wanted targets, a chunk at a time, with progress reported on the way.

        Args:
            axes: The search's 3 x 3 matrix of rotation and scaling. The targets come along a space-filling curve in
                its frame, so that successive ones share their neighbours. With None they come in their own order.
            cost: The most arithmetic operations that one target can take, which sets the size of the first chunk.
            most: The most targets in a chunk.

        Yields:
            The numbers of a chunk's targets, (n,), and their coordinates, (n, 3).
        """
        slab_starts = range(0, self.count, _SLAB_SIZE)
        for slab, start in enumerate(slab_starts):
            numbers = np.arange(start, min(start + _SLAB_SIZE, self.count))
            if self.wanted is not None:
                numbers = numbers[self.wanted[numbers]]
            if axes is not None and len(numbers):
                numbers = numbers[np.argsort(self._curve_keys(numbers, axes))]
            stage = (slab, len(slab_starts))
            for chunk in paced(len(numbers), cost, most, stage):
                yield numbers[chunk], self.at(numbers[chunk])

    def _curve_keys(self, numbers: Ints, axes: Floats) -> Ints:
        """The position of each target along a space-filling curve through a lattice of small cells."""
        low, high = self.bounds
        stretch = np.linalg.norm(axes, axis=0)  # The search's distance for a unit step along x, y and z.
        if self.grid and not self.azimuth:
            # The lattice follows the nodes. Its cells are as near to cubes, for the search, as halving allows.
            step_lengths = np.where(high > low, stretch * self.grid.spacing, np.nan)
            shortest_step = np.fmin.reduce(step_lengths)
            halvings = np.nan_to_num(np.round(np.log2(step_lengths / shortest_step)))
            cell = self.grid.spacing / 2 ** np.minimum(halvings, _MOST_HALVINGS)
            low = low - cell / 2
        else:
            longest_side = np.max((high - low) * stretch) or 1.0
            cell = longest_side / stretch / 2 ** (_CURVE_BITS - 1)
        most_cells = int(np.max((high - low) / cell))
        bits = min(_CURVE_BITS, most_cells.bit_length())
        return loader.fortran.search_api.curve_keys(self.at(numbers).T, low, cell, bits)

    def _fingerprint(self) -> Fingerprint:
        return "tuple", [self.grid, self.points, self.wanted]

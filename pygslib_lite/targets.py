"""The places to estimate, and the order and pace at which the engine is fed them."""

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

_SLAB = 1 << 18  # targets put in order at a time
_TILES, _LEAST_TILE = 16, 256


class Targets:
    """A grid or scattered points. Points with a missing coordinate are never visited."""

    def __init__(self, places: Grid | ArrayLike) -> None:
        self.grid = places if isinstance(places, Grid) else None
        self.given = np.empty((0, 3)) if isinstance(places, Grid) else checks.coordinates("targets", places)
        self.points = checks.in_space(self.given)
        self.count = self.grid.size if self.grid else len(self.points)
        self.first = 0  # of a tile, among all the targets
        self.wanted: Flags | None = None
        self.skip(np.isnan(self.points).any(axis=1))

    def only(self, wanted: Flags) -> Targets:
        """A copy that also skips the targets not wanted."""
        some = copy.copy(self)
        some.skip(~wanted)
        return some

    @property
    def tile_size(self) -> int:
        """It depends on the targets alone. On a grid it is whole layers, or whole rows of one."""
        size = min(max(self.count // _TILES, _LEAST_TILE), _SLAB)
        nx, ny, _ = self.grid.shape if self.grid else (1, 1, 1)
        unit = nx * ny if nx * ny <= size else nx
        return max(size // unit, 1) * unit

    def tiles(self) -> list[slice]:
        size, layer = self.tile_size, self.grid.shape[0] * self.grid.shape[1] if self.grid else 1
        run = layer if size < layer else max(self.count, 1)
        return [slice(a + b, a + min(b + size, run)) for a in range(0, self.count, run) for b in range(0, run, size)]

    def tile(self, rows: slice) -> Targets:
        """Some of the targets, numbered from 0. The grid, points and bounds stay those of the whole."""
        some = copy.copy(self)
        some.bounds, some.first, some.count = self.bounds, rows.start, rows.stop - rows.start
        some.wanted = None if self.wanted is None else self.wanted[rows]
        return some

    @property
    def spacing(self) -> Triple | None:
        """The size of a cell; None for scattered points."""
        return self.grid.spacing if self.grid else None

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.count)

    def skip(self, unwanted: Flags | np.bool_) -> None:
        if unwanted.any():
            self.wanted = np.where(unwanted, False, True if self.wanted is None else self.wanted)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        corners = self.grid._centres(np.array([0, self.count - 1])) if self.grid else self.points
        corners = corners[~np.isnan(corners).any(axis=1)]
        return (corners.min(axis=0), corners.max(axis=0)) if len(corners) else (np.zeros(3), np.zeros(3))

    def beside(self, xyz: Floats) -> Floats:
        """The data in three dimensions. If they or the targets are a plan, both go on one level."""
        low, high = self.bounds
        if xyz.shape[1] == 2:
            if low[2] != high[2]:
                raise GslibError("the data have two coordinates, but the targets lie on several levels")
            return checks.in_space(xyz, low[2])
        if self.grid._plan if self.grid else self.given.shape[1] == 2:
            if len(np.unique(xyz[:, 2][~np.isnan(xyz[:, 2])])) > 1:
                raise GslibError("the targets have two coordinates, but the data lie on several levels")
            return checks.in_space(xyz[:, :2])
        return checks.in_space(xyz)

    def chunks(self, axes: Floats | None, cost: float, most: int) -> Iterator[tuple[Ints, Floats]]:
        """Numbers and coordinates of the wanted targets, a beat's work and at most `most` at a time.

        They come along a space-filling curve in the frame of `axes`, so that successive targets share
        their neighbours. `cost` is the most arithmetic operations that one target can take.
        """
        slabs = range(0, self.count, _SLAB)
        for start in slabs:
            numbers = np.arange(start, min(start + _SLAB, self.count))
            if self.wanted is not None:
                numbers = numbers[self.wanted[numbers]]
            if axes is not None and len(numbers):
                numbers = numbers[np.argsort(self._curve_keys(numbers, axes))]
            for part in paced(len(numbers), cost, most, (start // _SLAB, len(slabs))):
                yield numbers[part], self.at(numbers[part])

    def at(self, numbers: Ints) -> Floats:
        return self.grid._centres(self.first + numbers) if self.grid else self.points[self.first + numbers]

    def _curve_keys(self, numbers: Ints, axes: Floats) -> Ints:
        low, high = self.bounds
        stretch = np.linalg.norm(axes, axis=0)
        if self.grid:  # whole nodes, in tiles as near to cubes as powers of two allow
            lengths = np.where(high > low, stretch * self.grid.spacing, np.nan)
            doublings = np.nan_to_num(np.round(np.log2(lengths / np.fmin.reduce(lengths))))
            cell = self.grid.spacing / 2 ** np.minimum(doublings, 6)
            low = low - cell / 2
        else:
            cell = (np.max((high - low) * stretch) or 1.0) / stretch / 2**20
        bits = min(21, int(np.max((high - low) / cell)).bit_length())
        return loader.fortran.search_api.curve_keys(self.at(numbers).T, low, cell, bits)

    def _fingerprint(self) -> Fingerprint:
        return "tuple", [self.grid, self.points, self.wanted]

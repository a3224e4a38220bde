"""The offsets along which sequential simulation looks for informed nodes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import metric
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.grid import Grid
from pygslib_lite.search import Search

_LATTICE_ENTRIES = 1 << 21


def candidates(grid: Grid, search: Search, reach: Sequence[int] | None = None) -> Ints:
    """The offsets in the box around the search ellipsoid, and within `reach`; x slowest and z fastest."""
    box = search.radii[0] * np.linalg.norm(np.linalg.inv(metric(search.angles, search.radii)), axis=1) / grid.spacing
    halves = np.minimum(np.floor(np.minimum(box, 1e9) * 1.001), np.array(grid.shape) - 1)
    halves = np.minimum(halves, halves if reach is None else reach).astype(np.int32)
    count = math.prod((2 * halves + 1).tolist())
    require_memory("the nodes within the search radii", 120.0 * count)
    checks.whole("the number of nodes within the search radii", count)
    return np.indices(2 * halves + 1, dtype=np.int32).reshape(3, -1).T - halves


class Template:
    def __init__(self, grid: Grid, offsets: Ints) -> None:
        """With no offset at all, the zero one stands in: it never finds a node."""
        self.grid = grid
        self.offsets = np.ascontiguousarray(offsets if len(offsets) else [[0, 0, 0]], dtype=np.int32)
        self.lags = self.offsets * np.array(grid.spacing)
        x, y, z = self.offsets.T
        quadrant = np.select([(x > 0) & (y >= 0), (x < 0) & (y <= 0), (x >= 0) & (y < 0)], [1, 2, 3])
        self.reach = np.abs(self.offsets).max(axis=0)
        bits = np.cumprod([1, *(grid.shape + self.reach.astype(np.int64))[:2]])  # between neighbours along each axis
        margin = int(self.reach @ bits)
        self._words = (2 * margin + int(bits[2]) * grid.shape[2]) // 64 + 1
        steps = self.offsets @ np.array([1, grid.shape[0], grid.shape[0] * grid.shape[1]], dtype=np.int32)
        octants = (quadrant + 4 * (z < 0)).astype(np.int8)
        self._arguments = grid.shape, np.array([margin, *bits[1:]]), self.offsets.T, steps, self.offsets @ bits, octants

    @classmethod
    def nearest_first(cls, grid: Grid, search: Search) -> Template:
        offsets = candidates(grid, search)
        distances = np.linalg.norm(offsets * grid.spacing @ metric(search.angles, search.radii).T, axis=1)
        kept = np.flatnonzero((distances > 0) & (distances <= search.radii[0] * (1 + 1e-9)))
        return cls(grid, offsets[kept[np.argsort(distances[kept].astype(np.float32), kind="stable")]])

    def marks(self, known: Flags) -> Ints:
        """What `find` keeps of a path's progress."""
        marks = np.zeros((self._words, 2), dtype=np.int64)
        loader.fortran.simulation_api.start_marks(*self._arguments[:2], np.flatnonzero(known) + 1, marks.T)
        return marks

    def find(
        self, nodes: Ints, rank: Ints, marks: Ints, most: int, per_octant: int, soft: Ints, most_soft: int
    ) -> tuple[Ints, Ints, Ints]:
        """For the next nodes of a path, from 0: template entries and informed nodes, both from 1, and their counts."""
        entries, found, counts = loader.fortran.simulation_api.find_nodes(
            *self._arguments, per_octant, most_soft, rank, soft, nodes + 1, most, thread_count(), marks.T
        )
        return entries.T, found.T, counts

    def lattice(self, covariance: Covariance) -> tuple[Floats, Ints]:
        """The covariances between any two of the nearer offsets, and each offset's place among them."""
        halves, room = self.reach.astype(int), min(_LATTICE_ENTRIES, max(20_000, 8 * self.grid.size))
        while math.prod((4 * halves + 1).tolist()) > room:
            halves = halves * 7 // 8 + (halves == 1)
        shape = 4 * halves + 1
        box = Grid(shape.tolist(), (-2 * halves * self.grid.spacing).tolist(), self.grid.spacing)
        half = np.concatenate([covariance.at(box._centres(part)).ravel() for part in _pieces(box.size // 2)])
        places = self.offsets @ np.array([1, shape[0], shape[0] * shape[1]])
        inside = (np.abs(self.offsets) <= halves).all(axis=1)
        return np.r_[half, covariance.at_zero.item(), half[::-1]], np.where(inside, places, 2**31 - 1).astype(np.int32)


def _pieces(count: int) -> list[Ints]:
    return np.array_split(np.arange(count), count // 65536 + 1)

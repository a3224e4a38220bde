"""The regular grid of cells or blocks, as GSLIB defines it: a count, a first centre and a spacing on each axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints, Triple
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError

#: The three coordinates of a cell, and the temporary arrays that work them out.
_BYTES_PER_CENTRE = 56


@dataclass(frozen=True, init=False)
class Grid:
    """A regular grid of cells along x (east), y (north) and z (up), numbered with x fastest.

    A grid given by two axes is a plan: it has one layer, which lies at the level of the data.

    Args:
        shape: The number of cells along each of two or three axes.
        origin: The centre of the first cell, in the units of the coordinates. By default it is 0 on each axis.
        spacing: The size of a cell along each axis, or one size for all, in the same units.

    Attributes:
        shape, origin, spacing: The same, always as three numbers.

    >>> Grid(shape=(2, 1, 1), origin=(5, 5, 2.5), spacing=(10, 10, 5)).coordinates().tolist()
    [[5.0, 5.0, 2.5], [15.0, 5.0, 2.5]]
    """

    shape: tuple[int, int, int]
    origin: Triple
    spacing: Triple
    _plan: bool = field(repr=False, compare=False)

    def __init__(
        self,
        shape: Sequence[int],
        origin: Sequence[float] | None = None,
        spacing: Sequence[float] | float = 1.0,
    ) -> None:
        axes = np.size(shape)
        if axes not in (2, 3):
            raise GslibError(f"a grid's shape must be two or three counts, not {shape!r}")
        if origin is None:
            origin = (0.0,) * axes
        if np.size(origin) != axes or np.size(spacing) not in (1, axes):
            raise GslibError(f"the grid's shape has {axes} axes, so its origin and spacing need {axes} numbers each")
        counts = tuple(checks.whole("a grid's count", n, least=1) for n in checks.triple("shape", shape, 1))
        if math.prod(counts) > checks.MAX_NODES:
            raise GslibError(f"the grid has {math.prod(counts):,} nodes, beyond the limit of {checks.MAX_NODES:,}")
        first_centre = checks.triple("the grid's origin", origin, 0.0)
        steps = checks.triple("the grid's spacing", spacing, None, positive=True)
        for start, count, step in zip(first_centre, counts, steps, strict=True):
            if abs(start) + count * step > checks.MAX_COORDINATE:
                raise GslibError(f"the grid reaches beyond the largest coordinate, {checks.MAX_COORDINATE:g}")
        # The class is frozen, so its attributes cannot be assigned in the usual way.
        vars(self).update(shape=counts, origin=first_centre, spacing=steps, _plan=axes == 2)

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    def axes(self) -> tuple[Floats, Floats, Floats]:
        """The cell centres along x, y and z."""
        x, y, z = (self.origin[i] + self.spacing[i] * np.arange(self.shape[i], dtype=float) for i in range(3))
        return x, y, z

    def coordinates(self) -> Floats:
        """The centre of every cell, as (size, 3)."""
        require_memory(f"the coordinates of {self.size:,} cells", _BYTES_PER_CENTRE * self.size)
        return self._centres(np.arange(self.size))

    def _centres(self, cells: Ints) -> Floats:
        """The centres of the cells that have these numbers, as (n, 3)."""
        centres = np.empty((len(cells), 3))
        remaining = cells
        for axis in range(3):
            quotient = remaining // self.shape[axis]
            index = remaining - quotient * self.shape[axis]
            centres[:, axis] = self.origin[axis] + self.spacing[axis] * index
            remaining = quotient
        return centres

    def _coincident(self, xyz: Floats, tolerance: float) -> tuple[Flags, Ints]:
        """Which points lie on a node, and the numbers of those nodes."""
        last_index = np.array(self.shape) - 1
        nearest_index = np.clip(np.round((xyz - self.origin) / self.spacing), 0, last_index)
        nearest_centre = self.origin + nearest_index * self.spacing
        on_node = np.linalg.norm(nearest_centre - xyz, axis=1) < tolerance
        ix, iy, iz = nearest_index[on_node].astype(int).T
        return on_node, np.ravel_multi_index((ix, iy, iz), self.shape, order="F")

    def _refined(self, points: Sequence[int]) -> Grid:
        """The grid of the discretization points of every cell, with so many `points` along each axis of a cell."""
        shape = [cells * per_cell for cells, per_cell in zip(self.shape, points, strict=True)]
        spacing = np.array(self.spacing) / points
        origin = self.origin - (np.array(points) - 1) / 2 * spacing
        return Grid(shape, origin.tolist(), spacing.tolist())

    def _averaged(self, fine: Floats, points: Sequence[int]) -> Floats:
        """Cell means of values on the refined grid, which may have a column for each variable."""
        nx, ny, nz = self.shape
        points_x, points_y, points_z = points
        by_cell = fine.reshape(nz, points_z, ny, points_y, nx, points_x, -1)
        means = by_cell.mean(axis=(1, 3, 5))
        return means.reshape(self.size, *fine.shape[1:])

    def _fingerprint(self) -> Fingerprint:
        return "Grid", [self.shape, self.origin, self.spacing, self._plan]

"""The regular grid of cells or blocks, as GSLIB defines it: a count, a first centre and a spacing on each axis."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints, Triple
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import turned
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError

#: The three coordinates of a cell, and the temporary arrays that work them out.
_BYTES_PER_CENTRE = 56


@dataclass(frozen=True, init=False, repr=False)
class Grid:
    """A regular grid of cells along x (east), y (north) and z (up), numbered with x fastest.

    A grid given by two axes is a plan: it has one layer, which lies at the level of the data. It is not equal
    to a grid of one layer at elevation 0.

    Args:
        shape: The number of cells along each of two or three axes.
        origin: The centre of the first cell, in the units of the coordinates. By default it is 0 on each axis.
        spacing: The size of a cell along each axis, or one size for all, in the same units.
        azimuth: The direction of the grid's y axis, in degrees clockwise from north. The grid is turned about the
            centre of its first cell. The angles of models and searches stay those of the world.

    Attributes:
        shape, origin, spacing: The same, always as three numbers.
        azimuth: The same, from 0 up to 360.

    >>> Grid(shape=(2, 1, 1), origin=(5, 5, 2.5), spacing=(10, 10, 5)).coordinates().tolist()
    [[5.0, 5.0, 2.5], [15.0, 5.0, 2.5]]
    """

    shape: tuple[int, int, int]
    origin: Triple
    spacing: Triple
    azimuth: float = 0.0
    _plan: bool = False

    def __init__(
        self,
        shape: Sequence[int],
        origin: Sequence[float] | None = None,
        spacing: Sequence[float] | float = 1.0,
        *,
        azimuth: float = 0.0,
        _plan: bool = False,
    ) -> None:
        axes = np.size(shape)
        if axes not in (2, 3):
            raise GslibError(f"a grid's shape must be two or three counts, not {shape!r}")
        if origin is None:
            origin = (0.0,) * axes
        # `dataclasses.replace` passes `_plan`, and three numbers for whatever it does not replace.
        sizes = (2, 3) if _plan and (axes == 2 or shape[2] == 1) else (axes,)
        if np.size(origin) not in sizes or np.size(spacing) not in (1, *sizes):
            raise GslibError(f"the grid's shape has {axes} axes, so its origin and spacing need {axes} numbers each")
        counts = tuple(checks.whole("a grid's count", n, least=1) for n in checks.triple("shape", shape, 1))
        if math.prod(counts) > checks.MAX_NODES:
            raise GslibError(f"the grid has {math.prod(counts):,} nodes, beyond the limit of {checks.MAX_NODES:,}")
        first_centre = checks.triple("the grid's origin", origin, 0.0)
        steps = checks.triple("the grid's spacing", spacing, None, positive=True)
        for start, count, step in zip(first_centre, counts, steps, strict=True):
            if abs(start) + count * step > checks.MAX_COORDINATE:
                raise GslibError(f"the grid reaches beyond the largest coordinate, {checks.MAX_COORDINATE:g}")
        azimuth = checks.number("the grid's azimuth", azimuth) % 360
        has_default_layer = counts[2] == 1 and first_centre[2] == 0 and steps[2] == steps[1]
        is_plan = (_plan or axes == 2) and has_default_layer
        # The class is frozen, so its attributes cannot be assigned in the usual way.
        vars(self).update(shape=counts, origin=first_centre, spacing=steps, azimuth=azimuth, _plan=is_plan)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def _arguments(self) -> dict[str, Any]:
        """The arguments that build this grid again."""
        axes = 2 if self._plan else 3
        arguments = {"shape": self.shape[:axes], "origin": self.origin[:axes], "spacing": self.spacing[:axes]}
        if self.azimuth:
            return arguments | {"azimuth": self.azimuth}
        return arguments

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    def axes(self) -> tuple[Floats, Floats, Floats]:
        """The cell centres along x, y and z. A rotated grid has no such axes, and is refused."""
        self._refuse_rotation("Grid.axes")
        x, y, z = (self.origin[i] + self.spacing[i] * np.arange(self.shape[i], dtype=float) for i in range(3))
        return x, y, z

    def _labelled_axes(self) -> dict[str, tuple[tuple[str, ...], Floats]]:
        """The dimensions and the values of each coordinate of a (z, y, x) cube.

        A rotated grid has no coordinates x and y. It has an easting and a northing for each column of cells.
        """
        if not self.azimuth:
            return {name: ((name,), centres) for name, centres in zip("xyz", self.axes(), strict=True)}
        nx, ny, nz = self.shape
        first_layer = self._centres(np.arange(nx * ny)).reshape(ny, nx, 3)
        return {
            "easting": (("y", "x"), first_layer[..., 0]),
            "northing": (("y", "x"), first_layer[..., 1]),
            "z": (("z",), self._centres(nx * ny * np.arange(nz))[:, 2]),
        }

    def coordinates(self) -> Floats:
        """The centre of every cell, as (size, 3)."""
        require_memory(f"the coordinates of {self.size:,} cells", _BYTES_PER_CENTRE * self.size)
        return self._centres(np.arange(self.size))

    def _centres(self, cells: Ints) -> Floats:
        """The centres of the cells that have these numbers, as (n, 3)."""
        if not len(cells):
            return np.empty((0, 3))
        centres = loader.fortran.search_api.grid_centres
        if self.azimuth:
            return self._to_world(centres(cells, self.shape, (0, 0, 0), self.spacing).T)
        return centres(cells, self.shape, self.origin, self.spacing).T

    def _to_world(self, offsets: ArrayLike) -> Floats:
        """The coordinates of points, as (..., 3), from their offsets along the grid's axes from its first centre."""
        return turned(offsets, self.azimuth) + self.origin

    def _from_world(self, xyz: Floats) -> Floats:
        """The offsets of points, as (..., 3), along the grid's axes from its first centre."""
        return turned(xyz - self.origin, -self.azimuth)

    def _from_corner(self, xyz: Floats) -> Floats:
        """The same from the outer corner of the first cell."""
        return self._from_world(xyz) + np.divide(self.spacing, 2)

    def _outer_corners(self) -> Floats:
        """The eight corners of the whole grid, as (8, 3). The first is that of the first cell."""
        in_cells = np.array(list(itertools.product((0, 1), repeat=3))) * self.shape - 0.5
        return self._to_world(in_cells * self.spacing)

    def _refuse_rotation(self, what: str) -> None:
        """Raise an error if the grid is rotated. `what` names the method or format that cannot take it."""
        if self.azimuth:
            raise GslibError(f"{what} cannot take a rotated grid, and this one has an azimuth of {self.azimuth:g}")

    def _coincident(self, xyz: Floats, tolerance: float) -> tuple[Flags, Ints]:
        """Which points lie on a node, and the numbers of those nodes."""
        last_index = np.array(self.shape) - 1
        nearest_index = np.clip(np.round(self._from_world(xyz) / self.spacing), 0, last_index)
        nearest_centre = self._to_world(nearest_index * self.spacing)
        on_node = np.linalg.norm(nearest_centre - xyz, axis=1) < tolerance
        ix, iy, iz = nearest_index[on_node].astype(int).T
        return on_node, np.ravel_multi_index((ix, iy, iz), self.shape, order="F")

    def _refined(self, points: Sequence[int]) -> Grid:
        """The grid of the discretization points of every cell, with so many `points` along each axis of a cell."""
        shape = [cells * per_cell for cells, per_cell in zip(self.shape, points, strict=True)]
        spacing = np.array(self.spacing) / points
        origin = self._to_world(-(np.array(points) - 1) / 2 * spacing)
        return Grid(shape, origin.tolist(), spacing.tolist(), azimuth=self.azimuth)

    def _averaged(self, fine: Floats, points: Sequence[int]) -> Floats:
        """Cell means of values on the refined grid, which may have a column for each variable."""
        nx, ny, nz = self.shape
        points_x, points_y, points_z = points
        by_cell = fine.reshape(nz, points_z, ny, points_y, nx, points_x, -1)
        means = by_cell.mean(axis=(1, 3, 5))
        return means.reshape(self.size, *fine.shape[1:])

    def _fingerprint(self) -> Fingerprint:
        parts: list[object] = [self.shape, self.origin, self.spacing, self._plan]
        if self.azimuth:
            parts.append(self.azimuth)
        return "Grid", parts

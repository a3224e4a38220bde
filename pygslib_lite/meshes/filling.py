"""Shares out a grid's blocks among meshes, and warns of a mesh that is not where the grid is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.meshes.rays import Columns, Role

#: The default number of rays through a column of blocks.
RAYS = 64
_MOST_RAYS = 1 << 14


class Part(NamedTuple):
    """A mesh in one role. `corners` is (triangle, corner, axis)."""

    role: Role
    corners: Floats
    name: str


#: The domain that has no solid.
THE_REST = Part(Role.EVERYWHERE, np.empty((0, 3, 3)), "the rest")


class Filling:
    """A grid, its domains in their order of priority, and the limits that all of them are cut to."""

    def __init__(self, grid: Grid, domains: Sequence[Part], limits: Sequence[Part] = ()) -> None:
        checks.instance("grid", grid, Grid)
        if grid._plan:
            raise GslibError("the grid has two axes, but the fractions of blocks need their elevations and heights")
        self.grid = grid
        self.domains = domains
        self.limits = limits

    def columns(self, grid: Grid) -> Columns:
        """The meshes over the columns of this grid or of a finer one."""
        meshes = [(part.role, part.corners) for part in (*self.domains, *self.limits)]
        return Columns(grid, meshes, len(self.domains))

    def fractions(self, rays: int) -> Floats:
        """The share of each block in each domain, as (domains, blocks)."""
        rays = checks.whole("rays", rays, least=1, most=_MOST_RAYS)
        if rays.bit_count() != 1:
            raise GslibError(f"rays must be a power of two, such as 64 or 256, not {rays}")
        require_memory(f"the fractions of {self.grid.size:,} blocks", 8.0 * self.grid.size * len(self.domains))
        nx, ny, nz = self.grid.shape
        fractions = np.empty((len(self.domains), nz, ny, nx))
        columns = self.columns(self.grid)
        for rows, slab in columns.slabs(rays):
            fractions[:, :, rows] = np.minimum(slab, 1.0)
        self._warn_of_strays(fractions)
        for part in self.limits:
            if part.role == Role.TOPOGRAPHY and columns.bare_rays:
                warn(
                    f"{part.name} does not cover {100 * columns.bare_rays / (nx * ny * rays):.3g}% of the grid's area "
                    f"in plan, so no air is removed there; {self._extents(part)}"
                )
        return fractions.reshape(len(self.domains), -1)

    def _warn_of_strays(self, fractions: Floats) -> None:
        """Name each mesh that leaves a domain without any block."""
        for part, shares in zip(self.domains, fractions, strict=True):
            if shares.any() or part.role == Role.EVERYWHERE:
                continue
            is_alone = len(self.domains) + len(self.limits) == 1
            if is_alone:
                warn(f"{part.name} misses the grid; {self._extents(part)}. Are they in the same units and coordinates?")
            else:
                Filling(self.grid, [part]).fractions(RAYS)
        if not fractions.any():
            for part in self.limits:
                side = "below" if part.role == Role.TOPOGRAPHY else "within"
                if len(self.limits) == 1 and self.domains[0].role == Role.EVERYWHERE:
                    warn(f"no block lies {side} {part.name}; {self._extents(part)}. Are they in the same units?")
                else:
                    Filling(self.grid, [THE_REST], [part]).fractions(RAYS)

    def _extents(self, part: Part) -> str:
        """Where a mesh and the grid lie, for a message."""
        return f"it spans {_span(part.corners.reshape(-1, 3))}, and the grid {_span(self.grid._outer_corners())}"


def _span(points: Floats) -> str:
    """The range of some points along each axis, in words."""
    ranges = zip("xyz", points.min(axis=0), points.max(axis=0), strict=True)
    return ", ".join(f"{axis} {low:.8g} to {high:.8g}" for axis, low, high in ranges)

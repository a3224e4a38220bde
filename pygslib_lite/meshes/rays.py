"""The Python side of the engine's rays through triangles (fortran/methods/mesh_rays.f90).

The engine takes plan coordinates as whole steps of a lattice, which has about a billion steps across the meshes and
its origin in their middle. So its tests are exact, and as fine at a UTM northing as anywhere.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.grid import Grid

#: A vertex is at most 2 to this power steps from the lattice's origin.
_LATTICE_BITS = 29
_BINS_PER_TRIANGLE = 2
_POINTS_AT_ONCE = 1 << 20
_FRACTIONS_AT_ONCE = 1 << 22
_WORK_PER_RAY = 100
#: `Triangles.folds` looks along this many verticals.
_PROBES = 1 << 17


class Role(IntEnum):
    """What a mesh stands for when blocks are filled. mesh_rays.f90 has the same codes."""

    SOLID = 1
    EVERYWHERE = 2
    TOPOGRAPHY = 3
    PIT = 4


class _Lattice:
    """The lattice that spans some points in plan. Its step is a power of two, so round coordinates lie on it."""

    def __init__(self, points: Floats) -> None:
        low = points[:, :2].min(axis=0)
        high = points[:, :2].max(axis=0)
        _, exponent = math.frexp(float(np.max(high - low)))
        self.step = math.ldexp(1.0, exponent - _LATTICE_BITS)
        self.origin = np.round((low + high) / 2 / self.step) * self.step

    def steps(self, points: Floats) -> Floats:
        """A copy of (..., 3) points with x and y in steps."""
        converted = np.array(points, order="C")
        converted[..., :2] -= self.origin
        converted[..., :2] /= self.step
        return converted

    def snapped(self, points: Floats) -> Floats:
        """The same in whole steps, rounded as the engine rounds a ray."""
        converted = self.steps(points)
        converted[..., :2] = np.floor(converted[..., :2] + 0.5)
        return converted


class Triangles:
    """Triangles, given as (triangle, corner, axis), ready for questions about points and segments."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners
        self._lattice = _Lattice(corners.reshape(-1, 3))
        self._snapped = self._lattice.snapped(corners)
        self._low = self._snapped[..., :2].min(axis=(0, 1))
        self._extent = np.maximum(self._snapped[..., :2].max(axis=(0, 1)) - self._low, 1.0)
        bins = _BINS_PER_TRIANGLE * len(corners)
        square_side = math.sqrt(self._extent.prod() / bins)
        counts = np.clip(np.round(self._extent / square_side), 1, bins).astype(np.int32)
        self._bins = (counts, self._low, self._extent / counts)

    def look_above(self, xyz: Floats) -> tuple[Ints, Floats]:
        """The winding number of each of (n, 3) points, and the top of the mesh on its vertical, or else NaN."""
        windings = np.zeros(len(xyz), dtype=np.int32)
        tops = np.full(len(xyz), np.nan)
        located = np.flatnonzero(~np.isnan(xyz).any(axis=1))
        for start in range(0, len(located), _POINTS_AT_ONCE):
            rows = located[start : start + _POINTS_AT_ONCE]
            points = self._lattice.steps(xyz[rows])
            windings[rows], tops[rows] = loader.fortran.mesh_api.windings_at(
                self._snapped.T, *self._bins, points.T, thread_count()
            )
        return windings, tops

    def folds(self) -> tuple[float, float]:
        """The volume that a closed mesh encloses more than once, and the volume that it encloses inside out."""
        points = np.zeros((_PROBES, 3))
        points[:, :2] = self._low + self._extent * ray_pattern(_PROBES)
        lengths = loader.fortran.mesh_api.folds_at(self._snapped.T, *self._bins, points.T, thread_count())
        repeated, inverted = lengths.mean(axis=1) * self._extent.prod() * self._lattice.step**2
        return float(repeated), float(inverted)

    def meetings(self, segments: Floats) -> tuple[Ints, Floats]:
        """Where (n, 2, 3) segments meet a triangle: the segment, and the share of its length. Some are repeats."""
        if not len(segments):
            return np.empty(0, dtype=int), np.empty(0)
        arguments = (self._lattice.steps(self.corners).T, *self._bins, self._lattice.steps(segments).T)
        first = np.zeros(len(segments) + 1, dtype=np.int64)
        counts = loader.fortran.mesh_api.segment_meetings(*arguments, first, thread_count(), np.empty(1))
        first[1:] = np.cumsum(counts)
        shares = np.empty(first[-1])
        if len(shares):
            loader.fortran.mesh_api.segment_meetings(*arguments, first, thread_count(), shares)
        return np.repeat(np.arange(len(segments)), counts), shares


def ray_pattern(rays: int) -> Floats:
    """Evenly spread points in the unit square, as (rays, 2). Their number must be a power of two.

    They are Hammersley's points, with every other digit flipped as Zaremba proposed. 64 of them have one point in
    each of 8 x 8 squares, and also in each of 64 strips, so they place a wall along an axis to 1/128 of the square.
    """
    numbers = np.arange(rays)
    reversed_digits = np.zeros(rays, dtype=int)
    for digit in range(rays.bit_length() - 1):
        reversed_digits = 2 * reversed_digits + ((numbers >> digit) + digit) % 2
    return (np.column_stack([numbers, reversed_digits]) + 0.5) / rays


class Columns:
    """The columns of a grid, and the meshes that share out its blocks.

    Attributes:
        bare_rays: How many of the rays so far met a domain but no topography.
    """

    def __init__(self, grid: Grid, meshes: Sequence[tuple[Role, Floats]], domains: int) -> None:
        """Put the meshes, each a role and its triangles' corners, in the grid's frame. The first are the `domains`."""
        self._grid = grid
        self._domains = domains
        self._roles = np.array([role for role, _ in meshes], dtype=np.int32)
        self.bare_rays = 0

        sizes = [len(corners) for _, corners in meshes]
        owners = np.repeat(np.arange(1, len(meshes) + 1, dtype=np.int32), sizes)
        corners = grid._from_corner(np.concatenate([corners for _, corners in meshes]))
        corners[..., 2] /= grid.spacing[2]
        extent = np.multiply(grid.shape, grid.spacing)
        near = (corners.max(axis=1) >= 0) & (corners.min(axis=1) <= extent)
        over_grid = near[:, 0] & near[:, 1]
        # A last triangle of no size is added, since the engine's binding takes no empty list of them.
        self._owners = np.append(owners[over_grid], np.int32(1))
        corners = np.concatenate([corners[over_grid], np.zeros((1, 3, 3))])
        # One lattice serves all the meshes, so that a wall between two of them leaves no gap.
        self._lattice = _Lattice(np.vstack([corners.reshape(-1, 3), extent]))
        self._corners = self._lattice.snapped(corners)

    def slabs(self, rays: int, rows_together: int = 1) -> Iterator[tuple[slice, Floats]]:
        """The fractions of a few rows of blocks at a time: which rows, and their values as (domain, z, y, x)."""
        nx, ny, nz = self._grid.shape
        pattern = np.asfortranarray(ray_pattern(rays))
        side = np.array(self._grid.spacing[:2]) / self._lattice.step
        columns = nx * rows_together
        most = max(1, _FRACTIONS_AT_ONCE // (columns * nz * self._domains))
        for groups in paced(ny // rows_together, columns * rays * _WORK_PER_RAY, most):
            rows = slice(groups.start * rows_together, groups.stop * rows_together)
            counts = (nx, rows.stop - rows.start)
            corner = self._lattice.steps(np.array([0.0, rows.start * self._grid.spacing[1], 0.0]))[:2]
            fractions = np.empty((self._domains, nz, math.prod(counts)))
            self.bare_rays += loader.fortran.mesh_api.column_fractions(
                self._corners.T, counts, corner, side, self._owners, self._roles, pattern, thread_count(), fractions.T
            )
            yield rows, fractions.reshape(self._domains, nz, -1, nx)

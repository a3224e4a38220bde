"""A mesh of triangles, which is a solid if it is closed and a surface if it is not."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.meshes import topology
from pygslib_lite.meshes.filling import RAYS, Filling, Part
from pygslib_lite.meshes.rays import Role, Triangles
from pygslib_lite.meshes.solids import NotClosedError, Solid, solid_of

#: Crossings of a segment are one if they are within this share of the mesh's size.
_SAME_CROSSING = 1e-8
#: The sides of a surface are told apart at this share of its size from a crossing.
_BESIDE_CROSSING = 1e-6
#: The most of a surface's area in plan that may be overhangs.
_MOST_OVERHANG = 0.05


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Mesh(ShortRepr):
    """A solid or a surface made of triangles, such as a domain's wireframe, a topography or a pit.

    Vertices at one location are joined, repeated triangles are dropped, and the way that a triangle faces does not
    matter. When the mesh is first used as a solid, its small holes are closed with a warning. It may have several
    shells: one that lies within another is a cavity, and those that overlap are united.

    Args:
        vertices: The coordinates, as (n, 3).
        triangles: The three vertices of each triangle, numbered from 0, as (m, 3).
        name: What messages call the mesh.

    Attributes:
        vertices, triangles, name: The same, after the joining and dropping.

    >>> corner = Mesh([[0, 0, 0], [6, 0, 0], [0, 6, 0], [0, 0, 6]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    >>> round(corner.volume, 9), corner.contains([[1, 1, 1], [3, 3, 3]]).tolist()
    (36.0, [True, False])
    """

    vertices: Floats
    triangles: Ints
    name: str

    @aligned(coordinates="vertices", one_axis=False)
    def __init__(self, vertices: ArrayLike, triangles: ArrayLike, name: str | None = None) -> None:
        name = "the mesh" if name is None else str(name)
        points = _in_space(f"the vertices of {name}", vertices)
        numbers = checks.floats(f"the triangles of {name}", triangles)
        if not numbers.size:
            raise GslibError(f"{name} has no triangles")
        if numbers.ndim != 2 or numbers.shape[1] != 3:
            raise GslibError(f"the triangles of {name} must have the shape (m, 3), not {numbers.shape}")
        unknown = numbers[(numbers != np.round(numbers)) | (numbers < 0) | (numbers >= len(points))]
        if len(unknown):
            raise GslibError(
                f"a triangle of {name} has the vertex {unknown[0]:.15g}, "
                f"but the vertices are numbered from 0 to {len(points) - 1}"
            )
        corners = numbers.astype(np.int64)
        if np.isnan(points[corners]).any():
            raise GslibError(f"a vertex of {name} has a missing coordinate")
        points, corners = topology.welded(points, corners)
        if not len(corners):
            raise GslibError(f"{name} has no triangle with three different vertices")
        corners, patches = topology.oriented(points, topology.without_repeats(corners))
        points.flags.writeable = False
        corners.flags.writeable = False
        # The class is frozen, so its attributes cannot be assigned in the usual way.
        vars(self).update(vertices=points, triangles=corners, name=name, _patches=patches)

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the box that holds the mesh, as (2, 3)."""
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @property
    def open_edges(self) -> int:
        """The number of edges at which the mesh is not closed."""
        return int(np.count_nonzero(topology.Edges(self.triangles).uses % 2))

    @property
    def is_solid(self) -> bool:
        """Whether the mesh is closed, apart from small holes."""
        return isinstance(self._closed, Solid)

    @property
    def volume(self) -> float:
        """The volume of the solid, in the units of the coordinates cubed."""
        return self._solid.volume

    @aligned(one_axis=False)
    def contains(self, xyz: ArrayLike) -> Flags:
        """Flag the points that lie in the solid.

        A point on a wall counts as lying just above, east and north of it, so it is in one of two solids that touch.

        Args:
            xyz: The points, as (n, 3). One with a missing coordinate is outside.

        Returns:
            True or False for each point, as (n,).
        """
        windings, _ = self._solid.triangles.look_above(_in_space("xyz", xyz))
        return windings > 0

    def fractions(self, grid: Grid, *, rays: int = RAYS) -> Floats:
        """Find the share of each block that lies in the solid. `block_fractions` combines several meshes.

        Args:
            grid: The blocks.
            rays: The number of vertical rays through each column of blocks, a power of two. Heights are exact.

        Returns:
            A number from 0 to 1 for each block, x fastest.
        """
        return Filling(grid, [self._as_solid()]).fractions(rays)[0]

    @aligned(coordinates="xy", one_axis=False)
    def height(self, xy: ArrayLike) -> Floats:
        """Find the elevation of the surface over or under points. Where it has several, this is the highest.

        Args:
            xy: The points, as (n, 2) or (n, 3). Their own elevations are not used.

        Returns:
            An elevation for each point, as (n,); NaN beyond the mesh.
        """
        in_plan = checks.coordinates("xy", xy)[:, :2]
        tops = self._heights(in_plan)
        # A ray on the east or north rim counts as beyond it. Such points get the height just inside.
        beyond = np.flatnonzero(np.isnan(tops))
        for nudge in [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]:
            nudged = in_plan[beyond] + np.multiply(nudge, _SAME_CROSSING * self._size)
            tops[beyond] = self._heights(nudged)
            beyond = beyond[np.isnan(tops[beyond])]
        return tops

    @aligned(segments="starts ends", coordinates="starts ends", one_axis=False)
    def crossings(self, starts: ArrayLike, ends: ArrayLike) -> tuple[Ints, Floats]:
        """Find where straight segments, such as parts of drill holes, enter or leave the solid or pass the surface.

        A segment that only touches the mesh, or that ends on it, has no crossing there.

        Args:
            starts, ends: The ends of the segments, each as (n, 3).

        Returns:
            Two arrays with an entry for each crossing: the number of its segment, from 0, and the share of that
            segment's length before it. They are in the order of the segments, and along each.
        """
        first = _in_space("starts", starts)
        last = _in_space("ends", ends)
        if len(first) != len(last):
            raise GslibError(f"each segment needs a start and an end, but there are {len(first):,} and {len(last):,}")
        steps = last - first
        lengths = np.linalg.norm(steps, axis=1)
        usable = np.flatnonzero(lengths > 0)
        triangles = self._solid.triangles if self.is_solid else self._surface
        met, shares = triangles.meetings(np.stack([first[usable], last[usable]], axis=1))
        segments = usable[met]
        segments, shares = _distinct(segments, shares, _SAME_CROSSING * self._size / lengths[segments])

        # A meeting is a crossing if the pieces of the segment before and after it lie on different sides.
        follows = np.diff(segments, prepend=-1) == 0
        precedes = np.diff(segments, append=-1) == 0
        back = (shares - np.where(follows, np.roll(shares, 1), 0.0)) / 2
        ahead = (np.where(precedes, np.roll(shares, -1), 1.0) - shares) / 2
        if not self.is_solid:  # Further away, the segment may have left the surface's outline.
            close = _BESIDE_CROSSING * self._size / lengths[segments]
            back = np.minimum(back, close)
            ahead = np.minimum(ahead, close)
        before = self._side(first[segments] + steps[segments] * (shares - back)[:, None])
        after = self._side(first[segments] + steps[segments] * (shares + ahead)[:, None])
        return segments[before != after], shares[before != after]

    def _heights(self, xy: Floats) -> Floats:
        """The highest elevation of the mesh at each point in plan; NaN on its east and north rims, and beyond it."""
        _, tops = self._surface.look_above(checks.in_space(xy[:, :2]))
        return tops

    def _side(self, xyz: Floats) -> Flags:
        """Which points are in the solid, or under the surface."""
        if self.is_solid:
            return self.contains(xyz)
        windings, _ = self._surface.look_above(xyz)
        return windings % 2 == 1

    @property
    def _size(self) -> float:
        return float(np.ptp(self.vertices, axis=0).max())

    @cached_property
    def _surface(self) -> Triangles:
        return Triangles(self.vertices[self.triangles])

    @cached_property
    def _closed(self) -> Solid | str:
        """The mesh as a solid, or why it is not closed."""
        try:
            return solid_of(self.vertices, self.triangles, vars(self)["_patches"])
        except NotClosedError as error:
            return f"{self.name}: {error}"
        except GslibError as error:
            raise GslibError(f"{self.name}: {error}") from None

    @property
    def _solid(self) -> Solid:
        """The mesh as a solid. Its repairs are reported the first time."""
        if isinstance(self._closed, str):
            raise GslibError(self._closed)
        while self._closed.notes:
            warn(f"{self.name}: {self._closed.notes.pop(0)}")
        return self._closed

    def _as_solid(self) -> Part:
        return Part(Role.SOLID, self._solid.triangles.corners, self.name)

    def _as_topography(self) -> Part:
        return Part(Role.TOPOGRAPHY, self._surface.corners, self.name)

    def _as_excavation(self) -> Part:
        """The solid of a stope or a pit, or else the surface of a pit. A broken solid is not taken for a surface."""
        if self.is_solid:
            return self._as_solid()
        upward_areas = topology.area_vectors(self._surface.corners)[:, 2]
        net_area = np.abs(np.bincount(vars(self)["_patches"], upward_areas)).sum()
        if net_area <= (1 - 2 * _MOST_OVERHANG) * np.abs(upward_areas).sum():
            raise GslibError(f"{self._closed} It cannot be a pit's surface, since much of it overhangs")
        return Part(Role.PIT, self._surface.corners, self.name)

    def _fingerprint(self) -> Fingerprint:
        return "Mesh", [self.vertices, self.triangles]


def _in_space(name: str, given: ArrayLike) -> Floats:
    """Checked (n, 3) coordinates."""
    points = checks.floats(name, given)
    if points.ndim != 2 or points.shape[1] != 3:
        raise GslibError(f"{name} must have the shape (n, 3), not {points.shape}")
    return checks.coordinates(name, points)


def _distinct(segments: Ints, shares: Floats, tolerances: Floats) -> tuple[Ints, Floats]:
    """The meetings in order, without repeats and without those at the ends of their segments."""
    order = np.lexsort((shares, segments))
    order = order[np.minimum(shares, 1 - shares)[order] > tolerances[order]]
    starts_segment = np.diff(segments[order], prepend=-1) != 0
    is_apart = np.diff(shares[order], prepend=-1.0) > tolerances[order]
    kept = order[starts_segment | is_apart]
    return segments[kept], shares[kept]

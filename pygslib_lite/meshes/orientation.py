"""Local angles of anisotropy from the smoothed normals of a surface."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.rotation import sin_cos
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.meshes.topology import area_vectors

#: A normal is averaged over so many of the points that are spread on the surface.
_NEIGHBOURS = 32
_MOST_POINTS = 1_000_000
_DEFAULT_POINTS = 40_000
_POINTS_AT_ONCE = 1 << 15
#: Steps that spread a sequence evenly over a square: the inverse powers of the plastic number.
_EVEN_STEPS = (0.7548776662466927, 0.5698402909980532)
#: A normal's component is zero if it is smaller than this.
_ROUNDING = 1e-7


@aligned(points="xyz", one_axis=False)
def surface_angles(
    surface: Mesh, xyz: ArrayLike, *, radius: float | None = None, azimuth: float | None = None
) -> Floats:
    """Find GSLIB angles that follow a surface, such as a vein's wall, at each of some points.

    The third axis is the normal of the nearest part of the surface. Normals are averaged by area as axes, without
    their signs, so the two walls of a thin solid agree, and the size of the triangles does not matter.

    Args:
        surface: A surface or a solid.
        xyz: The points, as (n, 3).
        radius: The distance over which normals are averaged, in the units of the coordinates. By default it is
            about 1/60 of the square root of the surface's area.
        azimuth: The direction in plan of the major axis, in degrees. By default that axis points down the dip.

    Returns:
        The three angles in degrees, as (n, 3); NaN for a point with a missing coordinate.

    >>> slope = Mesh([[0, 0, 0], [10, 0, -10], [0, 10, 0]], [[0, 1, 2]])
    >>> surface_angles(slope, [[2, 2, 0]]).round(6).tolist()
    [[90.0, -45.0, 0.0]]
    """
    from scipy.spatial import KDTree

    checks.instance("surface", surface, Mesh)
    targets = checks.coordinates("xyz", xyz)
    if targets.shape[1] != 3:
        raise GslibError("xyz needs three coordinates, to find the nearest part of the surface")
    if azimuth is not None:
        azimuth = checks.number("azimuth", azimuth)
    points, normals = _spread_over(surface, radius)
    # Without compact nodes, the tree is much faster for targets that are far from the surface.
    tree = KDTree(points, compact_nodes=False, balanced_tree=False)
    located = ~np.isnan(targets).any(axis=1)
    _, nearest = tree.query(targets[located], workers=thread_count())
    needed, of_target = np.unique(nearest, return_inverse=True)

    smoothed = np.empty((len(needed), 3))
    for start in range(0, len(needed), _POINTS_AT_ONCE):
        rows = slice(start, start + _POINTS_AT_ONCE)
        _, neighbours = tree.query(points[needed[rows]], _NEIGHBOURS, workers=thread_count())
        around = normals[neighbours]
        _, axes = np.linalg.eigh(around.transpose(0, 2, 1) @ around)
        smoothed[rows] = axes[:, :, -1]
    angles = np.full((len(targets), 3), np.nan)
    angles[located] = _angles(smoothed, azimuth)[of_target]
    return angles


def _spread_over(surface: Mesh, radius: float | None) -> tuple[Floats, Floats]:
    """Points spread evenly over a surface, so that a circle of the radius holds `_NEIGHBOURS`, and their normals."""
    corners = surface.vertices[surface.triangles]
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    if not areas.any():
        raise GslibError(f"{surface.name} has no area")
    count = _DEFAULT_POINTS
    if radius is not None:
        radius = checks.number("radius", radius, above=0)
        least = math.sqrt(_NEIGHBOURS * areas.sum() / (math.pi * _MOST_POINTS))
        if radius < least:
            raise GslibError(f"the radius is {radius:g}, but {surface.name} is too large for one below {least:.3g}")
        count = max(round(_MOST_POINTS * (least / radius) ** 2), _NEIGHBOURS)

    numbers = np.arange(count) + 0.5
    triangles = np.searchsorted(np.cumsum(areas), numbers / count * areas.sum())
    weights = np.outer(numbers, _EVEN_STEPS) % 1
    beyond = weights.sum(axis=1) > 1
    weights[beyond] = 1 - weights[beyond]  # The square is folded onto the triangle.
    first = corners[triangles, 0]
    points = first + np.sum(weights[:, :, None] * (corners[triangles, 1:] - first[:, None]), axis=1)
    return points, vectors[triangles] / areas[triangles, None]


def _angles(normals: Floats, azimuth: float | None) -> Floats:
    """The angles whose third axis is each unit normal. This inverts `principal_axes`."""
    upwards = np.where(normals[:, 2:] < 0, -normals, normals)
    east, north, up = np.where(np.abs(upwards) < _ROUNDING, 0.0, upwards).T
    if azimuth is None:
        azimuths = np.degrees(np.arctan2(east, north))
        ahead = np.hypot(east, north)
        right = np.zeros(len(normals))
    else:
        azimuths = np.full(len(normals), azimuth)
        sine, cosine = sin_cos(azimuth)
        ahead = east * sine + north * cosine
        right = east * cosine - north * sine
        ahead[np.abs(ahead) < _ROUNDING] = 0.0
    dips = -np.degrees(np.arctan2(ahead, up))
    plunges = np.degrees(np.arctan2(right, np.hypot(ahead, up)))
    return np.column_stack([azimuths % 360, dips, plunges]) + 0.0  # Adding 0 takes the sign off -0.0.

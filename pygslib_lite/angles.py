"""GSLIB's three angles, and the frames that they define."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.base.rotation import principal_axes, sin_cos
from pygslib_lite.errors import GslibError


def convert_angles(value: ArrayLike, source: str = "gslib", to: str = "gslib") -> Floats:
    """Convert an orientation, in degrees, between these conventions:

    - "gslib": azimuth, dip and plunge.
    - "matrix": 3 x 3, whose rows are the major, minor and third axes in (east, north, up).
    - "dip": the dip (0 to 90) and dip direction of the plane of the major and minor axes, and the pitch of
      the major axis in it (0 to 180), downwards from the strike that has the plane dipping to its right.
    - "zxz": turns about z, the new x and the new z, anticlockwise as seen from the tip of each, that bring
      x, y and z onto the major, minor and third axes.

    "dip" describes the same ellipsoid, but may reverse two of its axes.

    >>> convert_angles((60, 90, 90), source="dip").round(6).tolist()
    [90.0, -60.0, 0.0]
    """
    conventions = ("gslib", "matrix", "dip", "zxz")
    checks.one_of("to", to, conventions)
    if checks.one_of("source", source, conventions) == "matrix":
        axes = checks.floats("the matrix", value)
        if axes.shape != (3, 3) or not np.allclose(axes @ axes.T, np.eye(3), atol=2e-3) or np.linalg.det(axes) < 0:
            raise GslibError("a rotation matrix is 3 x 3, with orthogonal unit rows that form a right-handed set")
    elif np.shape(value) != (3,):
        raise GslibError(f"{source} angles are three numbers, not {value!r}")
    else:
        first, second, third = checks.triple("the angles", value, 0.0)
        turns = (180 - second, first, -third) if source == "dip" else (first, second, third)
        axes = principal_axes(turns) if source == "gslib" else _from_zxz(*turns)
    if to == "matrix":
        return axes + 0.0
    if to == "dip":
        return _to_dip(axes)
    return np.array(gslib_angles(axes) if to == "gslib" else _to_zxz(axes))


def _degrees(sine: float, cosine: float) -> float:
    return round(math.degrees(math.atan2(sine, cosine)), 11) + 0.0


def gslib_angles(axes: Floats) -> Triple:
    major, minor = axes[:2]
    level = math.hypot(major[0], major[1])
    azimuth = _degrees(major[0], major[1]) if level > 1e-12 else _degrees(minor[1], -minor[0])
    dip = _degrees(major[2], level)
    _, left, above = principal_axes((azimuth, dip, 0.0))
    return azimuth % 360, dip, _degrees(minor @ above, minor @ left)


def _from_zxz(first: float, second: float, third: float) -> Floats:
    (s1, c1), (s2, c2), (s3, c3) = map(sin_cos, (first, second, third))
    node, across = np.array([c1, s1, 0.0]), np.array([-s1 * c2, c1 * c2, s2])
    return np.array([node * c3 + across * s3, across * c3 - node * s3, np.cross(node, across)])


def _to_zxz(axes: Floats) -> Triple:
    pole = axes[2]
    tilt = math.hypot(pole[0], pole[1])
    first = _degrees(pole[0], -pole[1]) if tilt > 1e-12 else _degrees(axes[0, 1], axes[0, 0])
    second = _degrees(tilt, pole[2])
    node, across, _ = _from_zxz(first, second, 0.0)
    return first, second, _degrees(axes[0] @ across, axes[0] @ node)


def _to_dip(axes: Floats) -> Floats:
    first, second, third = _to_zxz(axes if axes[2, 2] >= 0 else axes * [[1], [-1], [-1]])
    return np.array([second, (180 - first) % 360, -third % 180])

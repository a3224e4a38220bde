"""GSLIB's three angles, and the frames that they define."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats, Triple
from .errors import GslibError

#: The least ratio of a minor range or radius to the major one. A par file's 0 stands for this.
FLATTEST = 1e-20


def sin_cos(degrees: float) -> tuple[float, float]:
    """Exact at right angles, so that axis-aligned ellipsoids keep their symmetry."""
    quarters, rest = divmod(degrees, 90.0)
    sine, cosine = math.sin(math.radians(rest)), math.cos(math.radians(rest))
    for _ in range(int(quarters % 4)):
        sine, cosine = cosine, -sine
    return sine, cosine


def principal_axes(angles: Triple) -> Floats:
    """Unit vectors of the major, minor and third axes, as rows of (east, north, up)."""
    (sin_a, cos_a), (sin_d, cos_d), (sin_t, cos_t) = map(sin_cos, angles)
    left = np.array([-cos_a, sin_a, 0.0])
    above = np.array([-sin_a * sin_d, -cos_a * sin_d, cos_d])
    major = [sin_a * cos_d, cos_a * cos_d, sin_d]
    return np.array([major, left * cos_t + above * sin_t, above * cos_t - left * sin_t])


def metric(angles: Triple, lengths: Triple) -> Floats:
    """The matrix that gives a separation in units of length along the major axis."""
    ratios = [min(max(length / lengths[0], FLATTEST), 1 / FLATTEST) for length in lengths]
    return principal_axes(angles) / np.array(ratios)[:, None]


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
    _checks.one_of("to", to, conventions)
    if _checks.one_of("source", source, conventions) == "matrix":
        axes = _checks.floats("the matrix", value)
        if axes.shape != (3, 3) or not np.allclose(axes @ axes.T, np.eye(3), atol=2e-3) or np.linalg.det(axes) < 0:
            raise GslibError("a rotation matrix is 3 x 3, with orthogonal unit rows that form a right-handed set")
    elif np.shape(value) != (3,):
        raise GslibError(f"{source} angles are three numbers, not {value!r}")
    else:
        first, second, third = _checks.triple("the angles", value, 0.0)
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

"""Converts an orientation between GSLIB's three angles and the conventions of other software.

Every conversion goes through the matrix of the three axes, which `base/rotation.py` builds from GSLIB's angles.
"""

from __future__ import annotations

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.base.rotation import principal_axes, sin_cos
from pygslib_lite.errors import GslibError

Convention = Literal["gslib", "matrix", "dip", "zxz"]

#: A unit vector with a shorter horizontal part than this is vertical, and has no azimuth of its own.
_VERTICAL = 1e-12
#: How far a matrix may be from a rotation. This lets through one that was typed to three decimals.
_MATRIX_TOLERANCE = 2e-3
#: Angles are rounded to this many decimals, so that 90 does not come back as 89.99999999999999.
_DECIMALS = 11


def convert_angles(value: ArrayLike, source: Convention = "gslib", to: Convention = "gslib") -> Floats:
    """Convert the orientation of an ellipsoid from one convention to another.

    The conventions are:

    - "gslib": azimuth, dip and plunge.
    - "matrix": 3 x 3, whose rows are the major, minor and third axes in (east, north, up).
    - "dip": the dip (0 to 90) and dip direction of the plane of the major and minor axes, and the pitch of
      the major axis in it (0 to 180), downwards from the strike that has the plane dipping to its right.
      This describes the same ellipsoid, but may reverse two of its axes.
    - "zxz": turns about z, the new x and the new z, anticlockwise as seen from the tip of each, that bring
      x, y and z onto the major, minor and third axes.

    Args:
        value: Three angles in degrees, or for "matrix" a (3, 3) array.
        source: The convention of `value`.
        to: The convention of the result.

    Returns:
        Three angles in degrees, or for "matrix" a (3, 3) array.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide, second edition.

    >>> convert_angles((60, 90, 90), source="dip").round(6).tolist()
    [90.0, -60.0, 0.0]
    """
    checks.one_of("to", to, get_args(Convention))
    checks.one_of("source", source, get_args(Convention))
    axes = _axes_of(value, source)
    if to == "matrix":
        return axes + 0.0  # Adding 0 makes a copy, and takes the sign off -0.0.
    if to == "dip":
        return np.array(_to_dip(axes))
    if to == "zxz":
        return np.array(_to_zxz(axes))
    return np.array(gslib_angles(axes))


def _axes_of(value: ArrayLike, source: Convention) -> Floats:
    """The major, minor and third axes of an orientation, as rows."""
    if source == "matrix":
        return _checked_rotation(value)
    if np.shape(value) != (3,):
        raise GslibError(f"{source} angles are three numbers, not {value!r}")
    angles = checks.triple("the angles", value, 0.0)
    if source == "gslib":
        return principal_axes(angles)
    if source == "zxz":
        return _from_zxz(*angles)
    dip, dip_direction, pitch = angles
    return _from_zxz(180 - dip_direction, dip, -pitch)


def _checked_rotation(value: ArrayLike) -> Floats:
    """A user's matrix, if it is a rotation."""
    axes = checks.floats("the matrix", value)
    is_orthonormal = axes.shape == (3, 3) and np.allclose(axes @ axes.T, np.eye(3), atol=_MATRIX_TOLERANCE)
    if not is_orthonormal or np.linalg.det(axes) < 0:
        raise GslibError("a rotation matrix is 3 x 3, with orthogonal unit rows that form a right-handed set")
    return axes


def _degrees(sine: float, cosine: float) -> float:
    """The angle, from -180 to 180, whose sine and cosine are in this proportion."""
    return round(math.degrees(math.atan2(sine, cosine)), _DECIMALS) + 0.0


def gslib_angles(axes: Floats) -> Triple:
    """The azimuth, dip and plunge of axes that are given as rows."""
    major, minor = axes[:2]
    horizontal_length = math.hypot(major[0], major[1])
    azimuth = _degrees(major[0], major[1])
    if horizontal_length <= _VERTICAL:  # The minor axis then sets the azimuth, and the plunge comes out as 0.
        azimuth = _degrees(minor[1], -minor[0])
    dip = _degrees(major[2], horizontal_length)
    # The plunge is the turn that takes the minor axis from where it would lie without one.
    _, left, above = principal_axes((azimuth, dip, 0.0))
    plunge = _degrees(minor @ above, minor @ left)
    return azimuth % 360, dip, plunge


def _from_zxz(first: float, second: float, third: float) -> Floats:
    """The axes after turns about z, the new x and the new z."""
    sin_first, cos_first = sin_cos(first)
    sin_second, cos_second = sin_cos(second)
    sin_third, cos_third = sin_cos(third)
    # These are x and y after the first two turns. The third turn is in their plane.
    turned_x = np.array([cos_first, sin_first, 0.0])
    turned_y = np.array([-sin_first * cos_second, cos_first * cos_second, sin_second])
    major = turned_x * cos_third + turned_y * sin_third
    minor = turned_y * cos_third - turned_x * sin_third
    return np.array([major, minor, np.cross(turned_x, turned_y)])


def _to_zxz(axes: Floats) -> Triple:
    """The turns about z, the new x and the new z that give these axes."""
    major, _, pole = axes
    horizontal_length = math.hypot(pole[0], pole[1])
    first = _degrees(pole[0], -pole[1])
    if horizontal_length <= _VERTICAL:  # The first and third turns are then about one axis, so the first takes both.
        first = _degrees(major[1], major[0])
    second = _degrees(horizontal_length, pole[2])
    turned_x, turned_y, _ = _from_zxz(first, second, 0.0)
    third = _degrees(major @ turned_y, major @ turned_x)
    return first, second, third


def _to_dip(axes: Floats) -> Triple:
    """The dip, dip direction and pitch of these axes."""
    if axes[2, 2] < 0:  # Half a turn about the major axis points the third one upwards, for a dip of at most 90.
        axes = axes * [[1], [-1], [-1]]
    first, dip, third = _to_zxz(axes)
    dip_direction = (180 - first) % 360
    pitch = -third % 180
    return dip, dip_direction, pitch

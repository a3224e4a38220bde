"""The frames that GSLIB's three angles define: the azimuth, the dip and the plunge, in degrees.

Models, searches and variogram directions all take their axes from here. The rounding of GSLIB's own rotation, which
only par runs of sgsim and sisim need, is repeated in gslib_compat/template.py.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats, Triple

#: The least ratio of a minor range or radius to the major one. A par file's 0 stands for this.
FLATTEST = 1e-20


def sin_cos(degrees: float) -> tuple[float, float]:
    """The sine and cosine, exact at right angles so that axis-aligned ellipsoids keep their symmetry."""
    quarter_turns, remainder = divmod(degrees, 90.0)
    sine = math.sin(math.radians(remainder))
    cosine = math.cos(math.radians(remainder))
    for _ in range(int(quarter_turns % 4)):
        previous_sine = sine
        sine = cosine
        cosine = -previous_sine
    return sine, cosine


def turned(vectors: ArrayLike, azimuth: float) -> Floats:
    """Vectors, as (..., 3), turned clockwise about the vertical, as a rotated grid and its blocks are."""
    given = np.asarray(vectors, dtype=float)
    if not azimuth:
        return given
    sine, cosine = sin_cos(azimuth)
    # A matrix product might round a vector according to its position in the array.
    result = given.copy()
    result[..., 0] = cosine * given[..., 0] + sine * given[..., 1]
    result[..., 1] = cosine * given[..., 1] - sine * given[..., 0]
    return result


def principal_axes(angles: Triple) -> Floats:
    """Unit vectors of the major, minor and third axes, as rows of (east, north, up)."""
    azimuth, dip, plunge = angles
    sin_azimuth, cos_azimuth = sin_cos(azimuth)
    sin_dip, cos_dip = sin_cos(dip)
    sin_plunge, cos_plunge = sin_cos(plunge)
    major = np.array([sin_azimuth * cos_dip, cos_azimuth * cos_dip, sin_dip])

    # Without a plunge, the other two axes point to the left of the major axis and above it.
    left = np.array([-cos_azimuth, sin_azimuth, 0.0])
    above = np.array([-sin_azimuth * sin_dip, -cos_azimuth * sin_dip, cos_dip])
    minor = left * cos_plunge + above * sin_plunge
    third = above * cos_plunge - left * sin_plunge
    return np.array([major, minor, third])


def metric(angles: Triple, lengths: Triple) -> Floats:
    """The matrix that gives a separation in units of length along the major axis."""
    return principal_axes(angles) / axis_ratios(lengths)[:, None]


def axis_ratios(lengths: Triple) -> Floats:
    """The lengths of the three axes as multiples of the major one."""
    return np.array([min(max(length / lengths[0], FLATTEST), 1 / FLATTEST) for length in lengths])

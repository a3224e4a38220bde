"""The frames that GSLIB's three angles define."""

from __future__ import annotations

import math

import numpy as np

from pygslib_lite.base.arrays import Floats, Triple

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

"""Turning about the vertical, as a rotated grid and its blocks are turned."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats


def turned(vectors: ArrayLike, azimuth: float) -> Floats:
    """Vectors, as (..., 3), turned clockwise by an azimuth in degrees. Quarter turns are exact."""
    given = np.asarray(vectors, dtype=float)
    if not azimuth:
        return given
    sine = math.sin(math.radians(azimuth))
    cosine = math.cos(math.radians(azimuth))
    if azimuth % 90 == 0:
        sine = round(sine)
        cosine = round(cosine)
    # A matrix product might round a vector according to its position in the array.
    result = given.copy()
    result[..., 0] = cosine * given[..., 0] + sine * given[..., 1]
    result[..., 1] = cosine * given[..., 1] - sine * given[..., 0]
    return result

"""Turning coordinates in plan."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError


def rotate_coordinates(xyz: ArrayLike, angle: float, *, pivot: ArrayLike = (0, 0), inverse: bool = False) -> Floats:
    """Coordinates on axes that start at `pivot`, with the new y axis at the azimuth `angle`.

    Args:
        xyz: (n, 2) or (n, 3); z is unchanged. Where x or y is missing, both results are.
        angle: degrees clockwise from north.
        pivot: x and y of the new origin, in the original coordinates.
        inverse: go back from the new coordinates to the original ones.

    >>> rotate_coordinates([[130, 200, 7]], 90, pivot=(100, 200)).tolist()
    [[0.0, 30.0, 7.0]]
    """
    points = checks.coordinates("xyz", xyz).copy()
    degrees = checks.number("angle", angle) % 360
    centre = checks.floats("pivot", pivot)
    if centre.shape != (2,) or not (np.abs(centre) <= checks.MAX_COORDINATE).all():
        raise GslibError(f"the pivot must be two coordinates, x and y, not {pivot!r}")
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    before, after, sin = (0.0, centre, -sin) if inverse else (centre, 0.0, sin)
    x, y = (points[:, :2] - before).T
    points[:, :2] = np.column_stack([x * cos - y * sin, x * sin + y * cos]) + after
    return points

"""Rotation of coordinates in plan, such as to lay a grid along the strike."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError


@aligned(one_axis=False)
def rotate_coordinates(xyz: ArrayLike, angle: float, *, pivot: ArrayLike = (0, 0), inverse: bool = False) -> Floats:
    """Give coordinates on axes that start at a pivot and are turned in plan, as GSLIB's rotcoord does.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Where x or y is missing, both results are.
        angle: The azimuth of the new y axis, in degrees clockwise from north.
        pivot: The x and y of the new origin, in the original coordinates.
        inverse: Whether to go back from the new coordinates to the original ones.

    Returns:
        The new coordinates, in the shape of `xyz`. Any z is unchanged.

    >>> rotate_coordinates([[130, 200, 7]], 90, pivot=(100, 200)).tolist()
    [[0.0, 30.0, 7.0]]
    """
    points = checks.coordinates("xyz", xyz).copy()
    degrees = checks.number("angle", angle) % 360
    centre = checks.floats("pivot", pivot)
    if centre.shape != (2,) or not (np.abs(centre) <= checks.MAX_COORDINATE).all():
        raise GslibError(f"the pivot must be two coordinates, x and y, not {pivot!r}")
    cosine = math.cos(math.radians(degrees))
    sine = math.sin(math.radians(degrees))
    if degrees % 90 == 0:  # A right angle is to be exact.
        cosine = round(cosine)
        sine = round(sine)

    if inverse:
        points[:, :2] = _turned(points[:, :2], cosine, -sine) + centre
    else:
        points[:, :2] = _turned(points[:, :2] - centre, cosine, sine) + 0.0  # Adding 0 turns -0 into 0.
    return points


def _turned(xy: Floats, cosine: float, sine: float) -> Floats:
    """Points turned anticlockwise about the origin, which is the same as turning the axes clockwise."""
    x, y = xy.T
    return np.column_stack([x * cosine - y * sine, x * sine + y * cosine])

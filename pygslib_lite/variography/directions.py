"""The directions of an experimental variogram, and the forms in which users give them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError

#: An angular tolerance of this many degrees, or more, takes every angle.
ANY_ANGLE = 90


@dataclass(frozen=True, init=False)
class Direction:
    """A direction of pairs, with GSLIB's tolerances and bandwidths.

    Args:
        azimuth: Degrees clockwise from north.
        dip: Degrees from the horizontal, positive upwards.
        tolerance: The half-angle about the azimuth, in degrees. 90 takes every azimuth, as a vertical direction
            always does.
        dip_tolerance: The half-angle about the dip, in degrees. The default is `tolerance`.
        bandwidth: The greatest horizontal distance from the direction's line, in the units of the coordinates.
            By default there is no limit.
        vertical_bandwidth: The same in the vertical plane. The default is `bandwidth`.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.

    >>> print(Direction(30, -10, bandwidth=50))
    azimuth 30°, dip -10°
    """

    azimuth: float
    dip: float
    tolerance: float
    dip_tolerance: float
    bandwidth: float
    vertical_bandwidth: float

    def __init__(
        self,
        azimuth: float = 0.0,
        dip: float = 0.0,
        *,
        tolerance: float = 22.5,
        dip_tolerance: float | None = None,
        bandwidth: float | None = None,
        vertical_bandwidth: float | None = None,
    ) -> None:
        if dip_tolerance is None:
            dip_tolerance = tolerance
        if vertical_bandwidth is None:
            vertical_bandwidth = bandwidth
        vars(self).update(
            azimuth=checks.number("azimuth", azimuth),
            dip=checks.number("dip", dip),
            tolerance=checks.number("tolerance", tolerance, least=0),
            dip_tolerance=checks.number("dip_tolerance", dip_tolerance, least=0),
            bandwidth=_checked_bandwidth("bandwidth", bandwidth),
            vertical_bandwidth=_checked_bandwidth("vertical_bandwidth", vertical_bandwidth),
        )

    def __str__(self) -> str:
        if self.tolerance >= ANY_ANGLE and self.dip_tolerance >= ANY_ANGLE:
            return "all directions"
        if is_vertical(self):
            return "vertical"
        text = "all azimuths" if self.tolerance >= ANY_ANGLE else f"azimuth {self.azimuth:.4g}°"
        if self.dip:
            text += f", dip {self.dip:.3g}°"
        return text


def _checked_bandwidth(name: str, given: float | None) -> float:
    """The bandwidth, which is infinite if none is given."""
    if given is None or given == math.inf:
        return math.inf
    return checks.number(name, given, least=0)


OMNIDIRECTIONAL = Direction(tolerance=ANY_ANGLE)


def is_vertical(direction: Direction) -> bool:
    """Whether a direction points straight up or down."""
    return abs(direction.dip) == 90


def checked_directions(given: Any) -> tuple[Direction, ...]:
    """The directions of a public argument: None, or one or more `Direction`s, azimuths or (azimuth, dip) pairs."""
    if given is None:
        return (OMNIDIRECTIONAL,)
    items = given if isinstance(given, Iterable) else [given]
    directions = []
    for item in items:
        if isinstance(item, Direction):
            direction = item
        elif np.size(item) <= 2:
            direction = Direction(*np.ravel(item))
        else:
            raise GslibError(f"a direction is a Direction, an azimuth or (azimuth, dip), not {item!r}")
        if is_vertical(direction):
            # A pair that is nearly vertical may lean towards any azimuth.
            settings = vars(direction) | {"tolerance": ANY_ANGLE}
            direction = Direction(**settings)
        directions.append(direction)
    if not directions:
        raise GslibError("there are no directions; None means omnidirectional")
    return tuple(directions)


def direction_of(vector: Floats) -> Direction:
    """The direction of an (east, north, up) vector, with no tolerance."""
    east, north, up = vector
    azimuth = np.degrees(np.arctan2(east, north))
    dip = np.degrees(np.arctan2(up, np.hypot(east, north)))
    return Direction(azimuth, dip, tolerance=0)

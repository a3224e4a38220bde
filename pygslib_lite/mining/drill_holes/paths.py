"""Desurveying: the paths of drill holes, by minimum curvature.

Between two survey stations a hole follows the circular arc that is tangent to both directions.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.mining.drill_holes.collars import NO_COLLAR, Collars
from pygslib_lite.mining.drill_holes.merging import depth_keys
from pygslib_lite.mining.drill_holes.surveys import DipSign, Stations, angles_between, survey_stations
from pygslib_lite.mining.drill_holes.tables import HoleTable, hole_tables, label_codes, listed

if TYPE_CHECKING:
    import pandas as pd

_U_TURN = np.pi - 1e-6  # radians; no one plane holds the arc between opposite directions


@aligned(points="holes depths")
def desurvey(
    collars: pd.DataFrame,
    surveys: pd.DataFrame | None,
    holes: Any,
    depths: ArrayLike,
    *,
    columns: Mapping[str, Any] | None = None,
    down: DipSign | None = None,
) -> Floats:
    """The coordinates of points down drill holes, by minimum curvature.

    A hole follows a circular arc between stations, and runs straight above the first and below the last.

    Args:
        collars: A table of hole, x, y and z. Optional columns of azimuth and dip give the station at depth 0,
            unless the surveys have one.
        surveys: A table of hole, depth, azimuth (degrees clockwise from north) and dip (degrees from the
            horizontal), or None. A hole with no direction in either table is vertical, with a warning.
        holes: (n,) hole labels, or one for all the depths.
        depths: (n,) distances along the hole, in the units of the coordinates.
        columns: The names of columns that are not recognized, by role, as in {"hole": "Sondaje", "dip": "Manteo"}.
        down: The sign of a downward dip, "negative" or "positive". By default every hole goes down,
            and dips of both signs are an error.

    Returns:
        (n, 3) coordinates, with NaN where the hole or the depth is missing.

    References:
        Sawaryn and Thorogood (2005), "A compendium of directional calculations based on the minimum curvature
        method", SPE Drilling & Completion.

    >>> import pandas as pd
    >>> collars = pd.DataFrame({"BHID": ["A"], "X": [0], "Y": [0], "Z": [100]})
    >>> surveys = pd.DataFrame({"BHID": ["A"], "AT": [0], "AZ": [90], "DIP": [-30]})
    >>> desurvey(collars, surveys, "A", [0, 40]).round(2).tolist()
    [[0.0, 0.0, 100.0], [34.64, 0.0, 80.0]]
    """
    tables = hole_tables(collars, surveys, columns=columns)
    paths = Paths(tables.collars, tables.surveys, down)

    depth = np.atleast_1d(checks.floats("depths", depths))
    labels = np.array(holes, dtype=object, ndmin=1)
    lengths_fit = len(depth) == len(labels) or 1 in (len(depth), len(labels))
    if depth.ndim != 1 or labels.ndim != 1 or not lengths_fit:
        raise GslibError(
            f"holes and depths must be lists of one length, not the shapes {labels.shape} and {depth.shape}"
        )
    hole, unknown = paths.collars.hole_numbers(*label_codes(labels))
    if unknown:
        raise GslibError(f"there is no collar for {counted(len(unknown), 'hole')}: {some_of(unknown)}")

    hole, depth = np.broadcast_arrays(hole, depth)
    known = (hole != NO_COLLAR) & ~np.isnan(depth)
    above_collar = known & (depth < 0)
    if above_collar.any():
        count, examples = listed(above_collar, "negative depth", lambda k: paths.collars.where(hole[k], depth[k]))
        raise GslibError(f"{count}: {examples}. Depths run down the hole from 0 at the collar")

    xyz = np.full((len(depth), 3), np.nan)
    xyz[known] = paths.at(hole[known], depth[known])
    return xyz


class _Arcs(NamedTuple):
    """The circular arc that leaves each station. A straight one has a curvature of 0."""

    tangent: Floats  # (n, 3) unit vectors along the hole
    normal: Floats  # (n, 3) unit vectors towards the centre of the circle
    curvature: Floats  # radians for each unit of length
    length: Floats  # to the next station; 0 at the last of a hole


class Paths:
    """The paths of the holes of a collar table and a survey table."""

    def __init__(self, collars: HoleTable, surveys: HoleTable, down: str | None) -> None:
        if down is not None:
            checks.one_of("down", down, get_args(DipSign))
        self.down = down
        self.collars = Collars(collars)
        self.surveys = surveys
        self._followed = np.zeros(len(self.collars), dtype=bool)

    def at(self, holes: Ints, depths: Floats) -> Floats:
        """(n, 3) coordinates of depths down numbered holes. Faults in other holes do not matter."""
        if not len(holes):
            return np.empty((0, 3))
        if not self._followed[holes].all():
            self._follow(np.bincount(holes, minlength=len(self.collars)) > 0)
        arcs = self._station_arcs
        above = _station_above(self._stations, holes, depths)
        length_beyond = depths - self._stations.depth[above]
        from_station = _chords(arcs.tangent[above], arcs.normal[above], arcs.curvature[above], length_beyond)
        return self.collars.xyz[holes] + (self._from_collar[above] + from_station)

    def _follow(self, wanted: Flags) -> None:
        """Check the surveys of some holes, and locate their stations. This is kept, so that each warning comes once."""
        import pandas as pd

        unlocated = wanted & np.isnan(self.collars.xyz).any(axis=1)
        if unlocated.any():
            count, examples = listed(unlocated, "hole", lambda hole: self.collars.names[hole])
            raise GslibError(f"the collars lack a coordinate for {count}: {examples}")
        stations = survey_stations(self.collars, self.surveys, wanted, self.down)
        arcs = self._arcs(stations)

        # A hole's last arc has no length, so shifting by one gives the next hole's first station a step of 0.
        step_to_next = _chords(arcs.tangent, arcs.normal, arcs.curvature, arcs.length)
        step_from_previous = np.roll(step_to_next, 1, axis=0)
        self._from_collar: Floats = pd.DataFrame(step_from_previous).groupby(stations.hole).cumsum().to_numpy()
        self._stations = stations
        self._station_arcs: _Arcs = arcs
        self._followed = wanted

    def _arcs(self, stations: Stations) -> _Arcs:
        """The arc from each station to the next."""
        hole, depth, tangent = stations
        # The last station of a hole is its own successor, so the hole runs straight on from it.
        successor = np.arange(len(hole))
        successor[np.flatnonzero(np.diff(hole) == 0)] += 1
        length = depth[successor] - depth
        next_tangent = tangent[successor]

        dogleg = angles_between(tangent, next_tangent)
        if (dogleg > _U_TURN).any():
            count, examples = listed(dogleg > _U_TURN, "station", lambda k: self.collars.where(hole[k], depth[k + 1]))
            raise GslibError(
                f"the hole turns right round at {count}: {examples}. Check the azimuths and signs of the dips"
            )

        normal = next_tangent - tangent * np.cos(dogleg)[:, None]
        normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-300)
        curvature = dogleg / np.where(length > 0, length, 1.0)
        return _Arcs(tangent, normal, curvature, length)


def _station_above(stations: Stations, holes: Ints, depths: Floats) -> Ints:
    """The last station at or above each depth of a hole."""
    return np.searchsorted(depth_keys(stations.hole, stations.depth), depth_keys(holes, depths), side="right") - 1


def _chords(tangent: Floats, normal: Floats, curvature: Floats, length: Floats) -> Floats:
    """(n, 3) vectors from the start of circular arcs to their ends, in a form that holds for straight ones too."""
    half_angle = curvature * length / 2
    chord = length * np.sinc(half_angle / np.pi)
    along_tangent = chord * np.cos(half_angle)
    along_normal = chord * np.sin(half_angle)
    return along_tangent[:, None] * tangent + along_normal[:, None] * normal

"""Checks the survey table, and turns its azimuths and dips into the stations that paths.py joins."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.mining.drill_holes.collars import Collars
from pygslib_lite.mining.drill_holes.tables import HoleTable, listed

#: The sign that a downward dip has.
DipSign = Literal["negative", "positive"]

_SAME_DIRECTION = 1e-9  # radians
#: A collar and a first station that differ by more degrees than this may follow different conventions.
_SUSPECT_TURN = 45
_STRAIGHT_DOWN = (0.0, 0.0, -1.0)


class Stations(NamedTuple):
    """Points down the holes where the direction is known."""

    hole: Ints
    depth: Floats
    tangent: Floats  # (n, 3) unit vectors


class _Readings(NamedTuple):
    """Directions as the tables give them, in degrees."""

    hole: Ints
    depth: Floats
    azimuth: Floats
    dip: Floats


def survey_stations(collars: Collars, surveys: HoleTable, wanted: Flags, down: str | None) -> Stations:
    """The stations of the `wanted` holes, in order of hole and depth. Each hole has one at depth 0."""
    surveyed = _survey_readings(collars, surveys, wanted)
    at_collars = _collar_readings(collars, surveyed, wanted)
    readings = _Readings._make(np.concatenate(pair) for pair in zip(surveyed, at_collars, strict=True))
    _check_ranges(collars, readings)
    checks.warn_of_sentinels("the column of azimuths", readings.azimuth, "leave the cell empty")
    if down is None:
        # Every hole goes down, so the two tables need not agree on the sign that says so.
        _check_one_sign(collars, surveyed)
        _check_one_sign(collars, at_collars)
    tangents = unit_vectors(readings.azimuth, _upward_angles(readings, down))

    stations = _with_vertical_holes(collars, Stations(readings.hole, readings.depth, tangents), wanted)
    order = np.lexsort((stations.depth, stations.hole))
    stations = Stations(stations.hole[order], stations.depth[order], stations.tangent[order])
    _check_one_direction_per_depth(collars, stations)
    _warn_of_turns_at_collars(collars, stations, at_collars.hole)
    return _starting_at_the_collars(stations)


def _azimuth_and_dip(table: HoleTable) -> tuple[Floats, Floats]:
    """The two columns of a direction. A vertical station needs no azimuth."""
    dip = table.numbers_for("dip")
    azimuth = np.where(np.abs(dip) == 90, 0.0, table.numbers_for("azimuth"))
    return azimuth, dip


def _unsurveyed(wanted: Flags, surveyed_holes: Ints) -> Flags:
    """Which of the wanted holes have no direction yet."""
    return wanted & (np.bincount(surveyed_holes, minlength=len(wanted)) == 0)


def _survey_readings(collars: Collars, surveys: HoleTable, wanted: Flags) -> _Readings:
    """The complete rows of the survey table that belong to wanted holes."""
    hole, unknown = collars.hole_numbers(*surveys.holes())
    if unknown:
        warn(f"the surveys of {counted(len(unknown), 'hole')} without a collar are not used: {some_of(unknown)}")
    depth = surveys.numbers_for("depth")
    azimuth, dip = _azimuth_and_dip(surveys)

    used = np.append(wanted, False)[hole]  # A hole without a collar is -1, which picks the appended entry.
    incomplete = used & np.isnan(depth + azimuth + dip)
    if incomplete.any():
        count, examples = listed(incomplete, "survey station", lambda k: collars.where(hole[k], depth[k]))
        warn(f"{count} left out for a missing depth, azimuth or dip: {examples}")
    kept = used & ~incomplete
    return _Readings(hole[kept], depth[kept], azimuth[kept], dip[kept])


def _collar_readings(collars: Collars, surveyed: _Readings, wanted: Flags) -> _Readings:
    """The collar's direction, if the table has one, for each hole that has no station at depth 0."""
    holes = np.flatnonzero(_unsurveyed(wanted, surveyed.hole[surveyed.depth == 0]))
    if not (len(holes) and collars.table.has_direction()):
        return _Readings(holes[:0], *np.empty((3, 0)))
    azimuth, dip = _azimuth_and_dip(collars.table)
    has_direction = ~np.isnan(azimuth + dip)
    holes = holes[has_direction[collars.rows[holes]]]
    rows = collars.rows[holes]
    return _Readings(holes, np.zeros(len(holes)), azimuth[rows], dip[rows])


def _warn_of_turns_at_collars(collars: Collars, stations: Stations, holes: Ints) -> None:
    """Warn where the collar's direction, which these holes start with, is far from that of their first survey."""
    hole, depth, tangent = stations
    leaves_collar = np.isin(hole[:-1], holes) & (depth[:-1] == 0) & (np.diff(hole) == 0)
    suspect = leaves_collar & (np.degrees(angles_between(tangent[:-1], tangent[1:])) > _SUSPECT_TURN)
    if suspect.any():
        count, examples = listed(suspect, "hole", lambda k: collars.where(hole[k], depth[k + 1]))
        warn(
            f"in {count} the first survey is over {_SUSPECT_TURN} degrees from the collar's direction, which is the "
            f"station at depth 0: {examples}. Check the collars' azimuths and dips"
        )


def angles_between(first: Floats, second: Floats) -> Floats:
    """The angles in radians between (n, 3) unit vectors. Unlike an arc cosine, this is accurate for small ones."""
    difference = np.linalg.norm(second - first, axis=1)
    total = np.linalg.norm(second + first, axis=1)
    return np.asarray(2 * np.arctan2(difference, total))


def _check_ranges(collars: Collars, readings: _Readings) -> None:
    """Refuse depths and angles that no survey can have."""
    hole, depth, azimuth, dip = readings

    def describe(k: int) -> str:
        return f"{collars.where(hole[k], depth[k])} (azimuth {azimuth[k]:g}, dip {dip[k]:g})"

    impossible = (depth < 0) | (np.abs(dip) > 90) | (np.abs(azimuth) > 360)
    if impossible.any():
        count, examples = listed(impossible, "station", describe)
        raise GslibError(f"a negative depth, a dip beyond 90 or an azimuth beyond 360 degrees at {count}: {examples}")


def _upward_angles(readings: _Readings, down: str | None) -> Floats:
    """The dips in degrees above the horizontal, whichever sign the user gives to a downward hole."""
    if down is None:
        return -np.abs(readings.dip)
    upward = readings.dip if down == "negative" else -readings.dip
    if (upward > 0).any() and not (upward < 0).any():
        warn(f"every inclined hole that has a survey points upward, since {down} dips are said to point down")
    return upward


def _check_one_sign(collars: Collars, readings: _Readings) -> None:
    """Dips of both signs are ambiguous until the user says which sign points down."""
    positive = readings.dip > 0
    negative = readings.dip < 0
    if not (positive.any() and negative.any()):
        return

    def describe(k: int) -> str:
        return collars.where(readings.hole[k], readings.depth[k])

    positive_count, positive_examples = listed(positive, "station", describe)
    negative_count, negative_examples = listed(negative, "station", describe)
    raise GslibError(
        f"the dip is positive at {positive_count} ({positive_examples}) "
        f"and negative at {negative_count} ({negative_examples}). Fix the signs or, "
        "if some holes do rise, say which sign points down (in Python, down='negative' or 'positive')"
    )


def unit_vectors(azimuth: Floats, upward_angle: Floats) -> Floats:
    """(n, 3) east, north and up components."""
    # The sine of the complement is exactly 0 for a vertical hole, which the cosine is not.
    horizontal = np.sin(np.radians(90 - np.abs(upward_angle)))
    east = horizontal * np.sin(np.radians(azimuth))
    north = horizontal * np.cos(np.radians(azimuth))
    up = np.sin(np.radians(upward_angle))
    return np.column_stack([east, north, up])


def _with_vertical_holes(collars: Collars, stations: Stations, wanted: Flags) -> Stations:
    """Add a downward station for each hole that has no direction in either table."""
    unsurveyed = _unsurveyed(wanted, stations.hole)
    if not unsurveyed.any():
        return stations
    count, examples = listed(unsurveyed, "hole", lambda hole: collars.names[hole])
    warn(f"{count} without a survey, taken as vertical and downward: {examples}")
    holes = np.flatnonzero(unsurveyed)
    return Stations(
        hole=np.append(stations.hole, holes),
        depth=np.append(stations.depth, np.zeros(len(holes))),
        tangent=np.vstack([stations.tangent, np.tile(_STRAIGHT_DOWN, (len(holes), 1))]),
    )


def _check_one_direction_per_depth(collars: Collars, stations: Stations) -> None:
    """A station may be repeated only with the same direction. The stations must be in order."""
    hole, depth, tangent = stations
    repeated = (np.diff(hole) == 0) & (np.diff(depth) == 0)
    turns = np.linalg.norm(np.diff(tangent, axis=0), axis=1) > _SAME_DIRECTION
    if (repeated & turns).any():
        count, examples = listed(repeated & turns, "depth", lambda k: collars.where(hole[k], depth[k]))
        raise GslibError(f"the surveys give two directions at {count}: {examples}. Keep one of each")


def _starting_at_the_collars(stations: Stations) -> Stations:
    """Repeat each hole's first station at depth 0, so that the hole runs straight down to it."""
    first = np.flatnonzero(np.diff(stations.hole, prepend=-1))
    return Stations(
        hole=np.insert(stations.hole, first, stations.hole[first]),
        depth=np.insert(stations.depth, first, 0.0),
        tangent=np.insert(stations.tangent, first, stations.tangent[first], axis=0),
    )

"""The ranges and angles of a fit: which are free, where they start, and how they are reported.

A structure's shape is a row of six entries: the logarithms of its three ranges, and its three angles in radians.
The optimizer sees only a vector of free parameters, and `Shapes` maps that vector to the table of all the shapes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.angles import gslib_angles
from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.model import Template
from pygslib_lite.variography.directions import ANY_ANGLE, Direction, is_vertical

# The columns of the table of shapes.
_MAJOR, _MINOR, _VERTICAL, _AZIMUTH, _DIP, _PLUNGE = range(6)
_RANGES = slice(_MAJOR, _AZIMUTH)
_ANGLES = slice(_AZIMUTH, None)

_HELD = -1  # This takes the place of a parameter's index, for an entry that is held.
_NEARLY_PERPENDICULAR = 0.05  # The greatest cosine between directions that count as being at right angles.
_GREATEST_EXPONENT = 1.99  # A power structure's first range is its exponent, which must stay below 2.

_MOST_STARTS = 10
_STARTING_REACHES = (0.7, 0.3, 1.5)  # The last structure's range, over the longest lag.
_STARTING_SPREADS = (6, 20)  # The ranges of the nested structures spread over up to this factor.
_STARTING_ANISOTROPY = np.array([0.0, 0.3, 0.7])  # This is taken from the three log ranges.
_RANGE_JITTER = 0.4
_ANGLE_JITTER = (np.pi / 2, 0.7, 0.7)


class _Resolved(NamedTuple):
    """Which aspects of anisotropy the directions of the experimental variograms can reveal."""

    minor_range: bool
    vertical_range: bool
    azimuth: bool
    dip_and_plunge: bool
    #: The angles, in radians, to take where they cannot be fitted. They lay the axes along the directions.
    default_angles: Floats


def _resolved_by(directions: Sequence[Direction]) -> _Resolved:
    """What some directions can reveal. Angles need more directions than the ranges use up."""
    with_azimuth = [item for item in directions if item.tolerance < ANY_ANGLE and not is_vertical(item)]
    vectors = np.array([principal_axes((item.azimuth, item.dip, 0.0))[0] for item in with_azimuth]).reshape(-1, 3)
    dips = np.abs([item.dip for item in directions if item.dip_tolerance < ANY_ANGLE])

    line_count = _distinct_lines(vectors)
    vertical_lines = 1 if np.any(dips == 90) else 0
    gently_dipping = np.count_nonzero(np.abs(vectors[:, 2]) < 0.5)  # These are within 30° of the horizontal.
    dip_and_plunge = bool(np.any(vectors[:, 2] != 0)) and line_count + vertical_lines >= 6
    azimuth = line_count >= 3 and (dip_and_plunge or gently_dipping >= 3) and not _are_three_axes(vectors)
    return _Resolved(
        minor_range=line_count >= 2,
        vertical_range=bool(np.any(dips > 0)) and len(directions) > 1,
        azimuth=bool(azimuth),
        dip_and_plunge=dip_and_plunge,
        default_angles=np.radians(_angles_along(vectors)),
    )


def _distinct_lines(vectors: Floats) -> int:
    """The number of different unit vectors, with opposite ones counted as the same."""
    if not len(vectors):
        return 0
    outer_products = np.einsum("ni,nj->nij", vectors, vectors).round(6) + 0.0  # Adding 0 turns -0 into 0.
    return len(np.unique(outer_products, axis=0))


def _are_three_axes(vectors: Floats) -> bool:
    """Whether these are three directions at right angles, as along a known ellipsoid's axes."""
    return len(vectors) == 3 and bool(np.abs(vectors @ vectors.T - np.eye(3)).max() < _NEARLY_PERPENDICULAR)


def _angles_along(vectors: Floats) -> Triple:
    """The angles with the first direction as the major axis, and the second as the minor if it is at right angles."""
    if not len(vectors):
        return 0.0, 0.0, 0.0
    gives_two_axes = len(vectors) in (2, 3) and abs(vectors[0] @ vectors[1]) <= _NEARLY_PERPENDICULAR
    if gives_two_axes and vectors[:2, 2].any():
        azimuth, dip, plunge = gslib_angles(vectors[:2])
        return azimuth, dip, (plunge + 90) % 180 - 90
    east, north, _ = vectors[0]
    return float(np.degrees(np.arctan2(east, north))), 0.0, 0.0


class Shapes:
    """The map from the free parameters of a fit to the (structures, 6) table of shapes.

    Each entry of the table is held, or is one of the parameters. Entries that the directions cannot tell apart
    share a parameter.

    Attributes:
        types: (structures,), the `StructureType` of each.
        count: The number of free parameters.
        near, far: The distances of the shortest and the longest lag.
    """

    def __init__(
        self, templates: Sequence[Template], directions: Sequence[Direction], distances: Floats, shared_angles: bool
    ) -> None:
        self.types = np.array([template.kind._type for template in templates])
        self.near = distances.min()
        self.far = distances.max()
        self._shared_angles = shared_angles
        self._resolved = _resolved_by(directions)
        self._has_ranges = self.types != StructureType.NUGGET
        self._is_power = self.types == StructureType.POWER

        # The held entries, with NaN for the others.
        self._held = np.array([[*np.log(template.ranges), *np.radians(template.angles)] for template in templates])
        self._held[~self._has_ranges] = 0.0
        left_free = np.isnan(self._held)
        self._held_level = (self._held[:, [_DIP, _PLUNGE]] == 0).all(axis=1)
        free_in_plan = left_free[:, [_MAJOR, _MINOR, _AZIMUTH]].all(axis=1)
        # These structures may be reported with any equivalent ranges and angles, as nothing that is held would change.
        self._may_reorder = left_free.all(axis=1) | (self._held_level & free_in_plan)

        self.count = 0
        self._parameter_of = np.full(self._held.shape, _HELD)
        for row, column in np.argwhere(left_free):
            self._assign(row, column)

    def _assign(self, row: int, column: int) -> None:
        """Make an entry that the user left free follow another entry, take a default, or become a new parameter."""
        leader = self._leader_of(row, column)
        if leader is not None:
            self._parameter_of[row, column] = self._parameter_of[leader]
            self._held[row, column] = self._held[leader]
        elif column >= _AZIMUTH and not self._can_fit_angle(column):
            self._held[row, column] = self._resolved.default_angles[column - _AZIMUTH]
        else:
            self._parameter_of[row, column] = self.count
            self.count += 1

    def _can_fit_angle(self, column: int) -> bool:
        """Whether the directions reveal the angle in this column."""
        return self._resolved.azimuth if column == _AZIMUTH else self._resolved.dip_and_plunge

    def _leader_of(self, row: int, column: int) -> tuple[int, int] | None:
        """The entry that this one must equal, if there is one."""
        if column == _MINOR and not self._resolved.minor_range:
            return row, _MAJOR
        if column == _VERTICAL and not self._resolved.vertical_range:
            return row, _MINOR
        if column >= _AZIMUTH and self._shared_angles:
            assigned = ~np.isnan(self._held[:, column]) | (self._parameter_of[:, column] != _HELD)
            leaders = np.flatnonzero(self._has_ranges & assigned)
            if len(leaders):
                return leaders[0], column
        return None

    def table(self, parameters: Floats) -> Floats:
        """The (structures, 6) shapes for some values of the free parameters."""
        table = self._held.copy()
        fitted = self._parameter_of != _HELD
        table[fitted] = parameters[self._parameter_of[fitted]]
        return table

    def _parameters(self, table: Floats) -> Floats:
        """The free parameters in a table. A parameter that entries share takes the value of the first of them."""
        fitted = self._parameter_of != _HELD
        _, first_entries = np.unique(self._parameter_of[fitted], return_index=True)
        return table[fitted][first_entries]

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each parameter. Angles have no bounds."""
        lowest = np.full(self._held.shape, -np.inf)
        highest = np.full(self._held.shape, np.inf)
        lowest[:, _RANGES] = np.log(self.near / 4)
        highest[:, _RANGES] = np.log(self.far * 30)
        # The ranges of a power structure are an exponent and two ratios to it, so the lags do not bound them.
        lowest[self._is_power, _RANGES] = -4.0
        highest[self._is_power, _RANGES] = (np.log(_GREATEST_EXPONENT), 4.0, 4.0)
        return self._parameters(lowest), self._parameters(highest)

    def starts(self) -> Iterator[Floats]:
        """Parameters to start from, at several scales and orientations. They are the same on every run."""
        random = np.random.default_rng(0)
        lowest, highest = self.bounds()
        # The ranges grow with each structure's position in the model, which is 1 for the last.
        position = np.cumsum(self._has_ranges) / max(self._has_ranges.sum(), 1)
        for start in range(min(_MOST_STARTS, 2 + 2 * self.count)):
            longest = self.far * _STARTING_REACHES[start % len(_STARTING_REACHES)]
            spread = _STARTING_SPREADS[start % len(_STARTING_SPREADS)]
            jitter = 0.0 if start == 0 else 1.0
            range_jitter = jitter * random.uniform(-_RANGE_JITTER, _RANGE_JITTER, (len(self.types), 3))
            angle_jitter = jitter * random.uniform(-1, 1, 3) * _ANGLE_JITTER

            table = np.zeros(self._held.shape)
            table[:, _RANGES] = np.log(longest * spread ** (position[:, None] - 1.0))
            table[self._is_power, _RANGES] = 0.0
            table[:, _RANGES] -= _STARTING_ANISOTROPY + range_jitter
            table[:, _ANGLES] = self._resolved.default_angles + angle_jitter
            yield np.clip(self._parameters(table), lowest + 1e-3, highest - 1e-3)

    def penalties(self, parameters: Floats) -> Floats:
        """What the regularization keeps small: anisotropy, and the excess of a range over the longest lag."""
        log_ranges = self.table(parameters)[:, _RANGES]
        shaped = log_ranges[self._has_ranges]
        anisotropy = shaped - shaped.mean(axis=1, keepdims=True)
        excess = np.maximum(log_ranges[self._has_ranges & ~self._is_power] - np.log(self.far), 0)
        return np.concatenate([anisotropy.ravel(), excess.ravel()])

    def report(self, table: Floats, row: int) -> tuple[Triple, Triple]:
        """One structure's ranges, and its angles in degrees, as the user is to see them."""
        ranges = np.exp(table[row, _RANGES])
        angles = np.degrees(table[row, _ANGLES])
        fitted = self._parameter_of[row, _ANGLES] != _HELD
        angles = np.where(fitted, (angles + 180) % 360 - 180, angles)

        may_reorder = self._may_reorder[self._has_ranges].all() if self._shared_angles else self._may_reorder[row]
        if may_reorder and not self._is_power.any():
            order = self._axis_order(table, row)
            ranges = ranges[order]
            angles = conventional_angles(principal_axes(tuple(angles))[order])
            if self._parameter_of[row, _VERTICAL] == self._parameter_of[row, _MINOR]:
                ranges[_VERTICAL] = ranges[_MINOR]
        return _rounded(ranges), _rounded(angles)

    def _axis_order(self, table: Floats, row: int) -> list[int]:
        """A structure's axes from the longest range to the shortest. The vertical one stays last unless it can tilt."""
        # Structures that share their angles must all take the same order, which is that of the last.
        leader = np.flatnonzero(self._has_ranges)[-1] if self._shared_angles else row
        if self._resolved.dip_and_plunge and not self._held_level[row]:
            return np.argsort(-table[leader, _RANGES], kind="stable").tolist()
        in_plan = np.argsort(-table[leader, [_MAJOR, _MINOR]], kind="stable").tolist()
        return [*in_plan, _VERTICAL]


def conventional_angles(axes: Floats) -> Floats:
    """The angles of three axes, which are reversed as needed for an azimuth below 180 and a third axis that is up."""
    major, _, third = axes
    azimuth, _, _ = gslib_angles(axes)
    if round(azimuth, 6) % 360 >= 180:
        major = -major
    if third[2] < 0:
        third = -third
    minor = np.cross(third, major)
    return np.round(gslib_angles(np.array([major, minor, third])), 9) + 0.0  # Adding 0 turns -0 into 0.


def _rounded(numbers: Floats) -> Triple:
    """Three numbers to 13 digits, so that a held value is not changed by its trip through logarithms or radians."""
    first, second, third = (float(f"{number:.13g}") for number in numbers)
    return first, second, third

"""Experimental variograms of scattered and gridded data: the public functions, and their result.

The functions check their arguments and choose the defaults. pairs.py sums over the pairs, and measures.py defines
what is measured.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.rotation import principal_axes, turned
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.variography.directions import ANY_ANGLE, OMNIDIRECTIONAL, Direction, checked_directions, direction_of
from pygslib_lite.variography.measures import SUMS_PER_BIN, MeasureName
from pygslib_lite.variography.pairs import MAX_LAGS, at_offsets, in_lags
from pygslib_lite.variography.request import Request

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Direction", "ExperimentalVariogram", "grid_variogram", "variogram"]

# These angles stand for all azimuths and all dips. The dips are the middles of three equal areas of a hemisphere.
_ALL_AZIMUTHS = tuple(30.0 * step for step in range(12))
_ALL_DIPS = tuple(np.degrees(np.arcsin([1 / 6, 1 / 2, 5 / 6])))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ExperimentalVariogram(ShortRepr):
    """The values of a measure of spatial continuity, by direction and lag.

    `variogram` and `grid_variogram` return one. Build one yourself to fit a model to values from elsewhere.
    With several variables, each array is (directions, lags, variables, variables), by tail and then head.

    Attributes:
        directions: A `Direction` for each row. It may be given as an azimuth or (azimuth, dip), and None stands
            for one omnidirectional row.
        distance: (directions, lags), the mean separation of the pairs, in the units of the coordinates. It is NaN
            where a lag has no pairs.
        value: (directions, lags), the measure; a semivariogram is in the squared units of the values. It is NaN
            where a lag has no pairs.
        pairs: (directions, lags), the number of pairs. If it is not given, it is 1 for every lag.
        measure: The name of the measure, as in `variogram`.
        names: The names of the variables, if they have any.

    >>> ExperimentalVariogram([0, 90], [10, 20], [[0.3, 0.6], [0.5, 0.9]]).distance.tolist()
    [[10.0, 20.0], [10.0, 20.0]]
    """

    directions: tuple[Direction, ...]
    distance: Floats
    value: Floats
    pairs: Floats
    measure: MeasureName
    names: tuple[str, ...]
    _flat: bool = field(repr=False)  # Whether the data lie on one level.
    _at_zero: Floats | None = field(repr=False)  # The value at zero separation, if it is known.

    def __init__(
        self,
        directions: Any,
        distance: ArrayLike,
        value: ArrayLike,
        pairs: ArrayLike = 1.0,
        *,
        measure: MeasureName = "semivariogram",
        names: Sequence[str] = (),
        _flat: bool = False,
        _at_zero: Floats | None = None,
    ) -> None:
        directions = checked_directions(directions)
        values = checks.floats("value", value)
        if values.ndim in (1, 3):  # A single direction may come without its axis.
            values = values[None]
        matrices_are_square = values.shape[2:3] == values.shape[3:]
        if values.ndim not in (2, 4) or len(values) != len(directions) or not matrices_are_square:
            raise GslibError("value must be (directions, lags), or (directions, lags, variables, variables)")
        vars(self).update(
            directions=directions,
            value=values,
            measure=checks.one_of("measure", measure, get_args(MeasureName)),
            distance=_for_each_value("distance", distance, values),
            pairs=_for_each_value("pairs", pairs, values),
            names=tuple(names),
            _flat=_flat,
            _at_zero=_at_zero,
        )

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each direction and lag, and with several variables for each tail and head."""
        import pandas as pd

        direction_of_row, lag_of_row, *variables = np.indices(self.value.shape).reshape(self.value.ndim, -1)
        azimuths = np.array([direction.azimuth for direction in self.directions])
        dips = np.array([direction.dip for direction in self.directions])
        columns = {"azimuth": azimuths[direction_of_row], "dip": dips[direction_of_row], "lag": lag_of_row}
        for end, variable in zip(("tail", "head"), variables, strict=False):
            columns[end] = np.array(self.names)[variable] if self.names else variable
        columns["distance"] = self.distance.ravel()
        columns["value"] = self.value.ravel()
        columns["pairs"] = self.pairs.ravel()
        return pd.DataFrame(columns)

    def _reordered(self, order: Sequence[int]) -> ExperimentalVariogram:
        """The same variograms with their named variables in another order: variable i is this one's `order[i]`."""
        tails, heads = np.ix_(order, order)
        return replace(
            self,
            distance=self.distance[..., tails, heads],
            value=self.value[..., tails, heads],
            pairs=self.pairs[..., tails, heads],
            names=tuple(self.names[variable] for variable in order),
            _at_zero=None if self._at_zero is None else self._at_zero[tails, heads],
        )

    def _as_omnidirectional(self) -> ExperimentalVariogram:
        """The same values, for a fit that is to be isotropic."""
        return ExperimentalVariogram([OMNIDIRECTIONAL] * len(self.directions), self.distance, self.value, self.pairs)

    def _vectors(self, direction: int) -> Floats:
        """The (n, 3) unit vectors over which a model is averaged, to compare it with the direction of this index.

        There is one vector, unless the direction takes every azimuth or every dip.
        """
        chosen = self.directions[direction]
        azimuths = (chosen.azimuth,) if chosen.tolerance < ANY_ANGLE else _ALL_AZIMUTHS
        dips = (chosen.dip,) if chosen.dip_tolerance < ANY_ANGLE else _ALL_DIPS
        if self._flat:
            dips = (0.0,) * len(dips)
        return np.array([principal_axes((azimuth, dip, 0.0))[0] for azimuth in azimuths for dip in dips])

    def _along(self, direction: int, distances: Floats, function: Callable[[Floats], Floats]) -> Floats:
        """A function of (n, 3) separations at each of some distances, averaged over the direction's `_vectors`."""
        vectors = self._vectors(direction)
        separations = distances[:, None, None] * vectors
        values = function(separations.reshape(-1, 3))
        return np.asarray(values.reshape(len(distances), len(vectors), *values.shape[1:]).mean(axis=1))


def _for_each_value(name: str, given: ArrayLike, values: Floats) -> Floats:
    """Distances or numbers of pairs, repeated over the directions and variables that they leave out."""
    array = checks.floats(name, given)
    if values.ndim == 4 and array.ndim < 4:
        array = array[..., None, None]
    try:
        repeated = np.broadcast_to(array, values.shape)
    except ValueError:
        raise GslibError(f"{name} does not fit the shape of value, {values.shape}") from None
    if (array < 0).any():
        raise GslibError(f"{name} must not be negative")
    return repeated


@also_spelled(lags="lag_count", cutoff="threshold", standardize="standardized")
@aligned(samples="xyz values holes")
def variogram(
    xyz: ArrayLike,
    values: ArrayLike,
    directions: Any = None,
    *,
    lag: float | None = None,
    lag_count: int = 15,
    lag_tolerance: float | None = None,
    measure: MeasureName = "semivariogram",
    threshold: float | None = None,
    standardized: bool = False,
    holes: ArrayLike | None = None,
) -> ExperimentalVariogram:
    """Calculate experimental variograms of scattered data, as GSLIB's gamv does.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,), or (n, variables) for all the direct and cross measures. NaN is missing.
        directions: A list, each a `Direction`, an azimuth or (azimuth, dip) in degrees. None is omnidirectional.
        lag: The spacing of the lags, in the units of the coordinates. By default the lags reach a third of the
            data's diagonal, or with `holes` half the median length of a hole.
        lag_count: The number of lags. The result starts with one more, for separations below the tolerance.
        lag_tolerance: The half-width of a lag. The default is half the spacing.
        measure: "semivariogram", "covariance" or "correlogram"; or, for one variable, "general_relative",
            "pairwise_relative", "log", "madogram", "indicator" or "category".
        threshold: For "indicator", the value at or above which the indicator is 1. For "category", the code.
        standardized: Whether to divide by the variance of the samples.
        holes: (n,) labels, for a down-hole variogram. Only pairs within one hole then count.

    Returns:
        The mean distance, the value and the number of pairs, as (directions, lag_count + 1).

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.

    >>> variogram([[0, 0], [1, 0], [2, 0]], [1.0, 2.0, 4.0], lag=1, lag_count=2).value.tolist()
    [[nan, 1.25, 4.5]]
    """
    points = checks.in_space(checks.coordinates("xyz", xyz))
    request = Request(values, len(points), measure, threshold, standardized)
    chosen = checked_directions(directions)
    codes = None if holes is None else hole_codes(holes, len(points))
    chords = np.empty((0, 3)) if codes is None else _hole_chords(points, codes)

    lag_count = checks.whole("lag_count", lag_count, least=1, most=MAX_LAGS)
    if lag is None:
        lag = default_lag(points, lag_count, chords)
    lag = checks.number("lag", lag, above=0)
    tolerance = lag / 2 if lag_tolerance is None else checks.number("lag_tolerance", lag_tolerance, above=0)

    sums = in_lags(points, request.measures, chosen, lag_count, lag, tolerance, holes=codes, lone_mirrors=True)
    mirrored = [[direction.tolerance >= ANY_ANGLE] for direction in chosen]
    distance, value, pairs = request.gather(sums, mirrored)
    # The first bin is zero separation, which is not one of the lags.
    if not pairs[:, 1:].any():
        warn("no pair of samples falls in any lag; check the lag, the directions and their tolerances")
    if len(chords) and directions is None:
        # The pairs lie along the holes, so a fit must compare them with the model in that direction.
        _, principal_directions = np.linalg.eigh(chords.T @ chords)
        chosen = (direction_of(principal_directions[:, -1]),)

    result = ExperimentalVariogram(
        chosen, distance[:, 1:], value[:, 1:], pairs[:, 1:], measure=measure, names=request.names
    )
    vars(result).update(_flat=_extents(points)[2] == 0, _at_zero=value[0, 0])
    return result


@also_spelled(lags="lag_count", cutoff="threshold", standardize="standardized")
@aligned(nodes="grid values")
def grid_variogram(
    grid: Grid,
    values: ArrayLike,
    steps: ArrayLike | None = None,
    *,
    lag_count: int = 15,
    measure: MeasureName = "semivariogram",
    threshold: float | None = None,
    standardized: bool = False,
) -> ExperimentalVariogram:
    """Calculate experimental variograms of gridded data, as GSLIB's gam does.

    Args:
        grid: The grid.
        values: (nodes,) or (nodes, variables), with x changing fastest. NaN is missing.
        steps: The directions as offsets in nodes, such as [(1, 0, 0), (1, 1, 0)]. The default is the grid's axes.
        lag_count: The number of lags. Lag k is k steps, from 1.
        measure, threshold, standardized: As in `variogram`. The tail and head of a pair are as they are there too.

    Returns:
        The distance, the value and the number of pairs, as (steps, lag_count).

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.

    >>> grid_variogram(Grid((3, 1)), [1.0, 2.0, 4.0], lag_count=2).value.tolist()
    [[1.25, 4.5]]
    """
    checks.instance("grid", grid, Grid)
    request = Request(values, grid.size, measure, threshold, standardized)
    steps = _checked_steps(steps, grid)
    lag_count = checks.whole("lag_count", lag_count, least=1, most=MAX_LAGS)

    multiples = np.arange(lag_count + 1)  # The first is zero separation, which is not one of the lags.
    offsets = (steps[:, None] * multiples[:, None]).reshape(-1, 3).astype(int)
    sums = at_offsets(grid, request.measures, -offsets)  # Reversed offsets put the tail where `variogram` has it.
    _, value, pairs = request.gather(sums.reshape(len(sums), len(steps), -1, SUMS_PER_BIN))

    vectors = turned(steps * grid.spacing, grid.azimuth)
    distance = np.outer(np.linalg.norm(vectors, axis=1), multiples[1:])
    directions = [direction_of(vector) for vector in vectors]
    result = ExperimentalVariogram(
        directions, distance, value[:, 1:], pairs[:, 1:], measure=measure, names=request.names
    )
    vars(result).update(_at_zero=value[0, 0])
    return result


def default_lag(xyz: Floats, lag_count: int, hole_chords: Floats | None = None) -> float:
    """The spacing at which the lags reach half the median hole, or without holes a third of the data's diagonal."""
    if hole_chords is not None and len(hole_chords):
        reach = np.median(np.linalg.norm(hole_chords, axis=1)) / 2
    else:
        reach = np.linalg.norm(_extents(xyz)) / 3
    return float(reach / lag_count) if reach > 0 else 1.0


def _extents(xyz: Floats) -> Floats:
    """The sides of the box around the samples, which ignores missing coordinates."""
    return np.fmax.reduce(xyz) - np.fmin.reduce(xyz)


def _checked_steps(given: ArrayLike | None, grid: Grid) -> Floats:
    """(n, 3) offsets in nodes. By default there is one along each axis that has several nodes."""
    if given is None:
        given = np.eye(3)[np.array(grid.shape) > 1]
    rows = np.atleast_2d(checks.floats("steps", given))
    steps = checks.in_space(checks.coordinates("steps", rows))
    are_whole = (steps == steps.round()).all()
    all_move = steps.any(axis=1).all()
    if not len(steps) or not are_whole or not all_move:
        raise GslibError("each step must be whole numbers of nodes, not all 0")
    return steps


def _hole_chords(xyz: Floats, holes: Ints) -> Floats:
    """The vector from the lowest to the highest sample of each hole that has a length."""
    rows = np.flatnonzero((holes > 0) & ~np.isnan(xyz).any(axis=1))
    by_hole_then_height = np.lexsort((*xyz[rows].T, holes[rows]))
    rows = rows[by_hole_then_height]
    firsts = np.flatnonzero(np.diff(holes[rows], prepend=0))
    lasts = np.roll(firsts - 1, -1)  # Each hole ends just before the next one starts.
    chords = xyz[rows[lasts]] - xyz[rows[firsts]]
    return chords[chords.any(axis=1)]

"""Experimental variograms of scattered and gridded data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.variography.measures import TYPES, Request
from pygslib_lite.variography.pairs import EVERY_WAY, MAX_LAGS, Direction, at_offsets, in_lags

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Direction", "ExperimentalVariogram", "grid_variogram", "variogram"]


@dataclass(frozen=True, init=False, eq=False)
class ExperimentalVariogram:
    """Mean `distance`, `value` and `pairs` as (directions, lags); NaN where a lag has no pairs.

    For several variables each is (directions, lags, variables, variables). To fit values from elsewhere,
    build one from them: a direction may be an azimuth or (azimuth, dip), and `pairs` defaults to 1.
    """

    directions: tuple[Direction, ...]
    distance: Floats
    value: Floats
    pairs: Floats
    measure: str
    names: tuple[str, ...]
    _flat: bool = field(repr=False)  # the data lie on one level
    _at_zero: Floats | None = field(repr=False)  # the value at zero separation

    def __init__(
        self,
        directions: Any,
        distance: ArrayLike,
        value: ArrayLike,
        pairs: ArrayLike = 1.0,
        *,
        measure: str = "semivariogram",
        names: Sequence[str] = (),
    ) -> None:
        ways, values = _directions(directions), checks.floats("value", value)
        values = values[None] if values.ndim in (1, 3) else values
        if values.ndim not in (2, 4) or len(values) != len(ways) or values.shape[2:3] != values.shape[3:]:
            raise GslibError("value must be (directions, lags), or (directions, lags, variables, variables)")
        vars(self).update(directions=ways, value=values, names=tuple(names), _flat=False, _at_zero=None)
        vars(self)["measure"] = checks.one_of("measure", measure, tuple(TYPES))
        for name, given in (("distance", distance), ("pairs", pairs)):
            array = checks.floats(name, given)
            try:
                array = array[..., None, None] if array.ndim < 4 == values.ndim else array
                vars(self)[name] = np.broadcast_to(array, values.shape)
            except ValueError:
                raise GslibError(f"{name} does not fit the shape of value, {values.shape}") from None
            if (array < 0).any():
                raise GslibError(f"{name} must not be negative")

    def to_frame(self) -> pd.DataFrame:
        """A row for each direction and lag, and for several variables each tail and head."""
        import pandas as pd

        direction, lag, *ends = np.indices(self.value.shape).reshape(self.value.ndim, -1)
        angles = np.array([(way.azimuth, way.dip) for way in self.directions])[direction]
        labels = {
            end: np.array(self.names)[v] if self.names else v for end, v in zip(("tail", "head"), ends, strict=False)
        }
        numbers = {name: getattr(self, name).ravel() for name in ("distance", "value", "pairs")}
        return pd.DataFrame({"azimuth": angles[:, 0], "dip": angles[:, 1], "lag": lag} | labels | numbers)

    def _as_omnidirectional(self) -> ExperimentalVariogram:
        """The same values, for a fit that is to be isotropic."""
        return ExperimentalVariogram([EVERY_WAY] * len(self.directions), self.distance, self.value, self.pairs)

    def _vectors(self, direction: int) -> Floats:
        """Unit vectors over which a model is averaged to compare with a direction: one, unless it is wide open."""
        way = self.directions[direction]
        azimuths = [way.azimuth] if way.tolerance < 90 else [30.0 * k for k in range(12)]
        dips = [way.dip] if way.dip_tolerance < 90 else np.degrees(np.arcsin([1 / 6, 1 / 2, 5 / 6]))
        return np.array([principal_axes((a, 0.0 if self._flat else d, 0.0))[0] for a in azimuths for d in dips])


def variogram(
    xyz: ArrayLike,
    values: ArrayLike,
    directions: Any = None,
    *,
    lag: float | None = None,
    lags: int = 15,
    lag_tolerance: float | None = None,
    measure: str = "semivariogram",
    cutoff: float | None = None,
    standardize: bool = False,
    holes: ArrayLike | None = None,
) -> ExperimentalVariogram:
    """Experimental variograms of scattered data, as gamv's.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,), or (n, variables) for all the direct and cross measures. NaN is missing.
        directions: a list of `Direction`s, azimuths, or (azimuth, dip) pairs; None is omnidirectional.
        lag: the spacing; by default the lags reach a third of the data's diagonal, or half a hole's length.
        lags: their number. The result starts with one more, for separations below the tolerance.
        lag_tolerance: the half-width of a lag; by default half the spacing.
        measure: "semivariogram", "covariance", "correlogram", "general_relative", "pairwise_relative",
            "log", "madogram", "indicator" (of values >= cutoff) or "category" (of values equal to cutoff).
        standardize: divide by the variance.
        holes: (n,) labels, for a down-hole variogram: only pairs within one hole count.

    >>> variogram([[0, 0], [1, 0], [2, 0]], [1.0, 2.0, 4.0], lag=1, lags=2).value.tolist()
    [[nan, 1.25, 4.5]]
    """
    points = checks.in_space(checks.coordinates("xyz", xyz))
    checks.same_rows(xyz, values)
    request = Request(values, len(points), measure, cutoff, standardize)
    ways = _directions(directions)
    codes = None if holes is None else hole_codes(holes, len(points))
    lags = checks.whole("lags", lags, least=1, most=MAX_LAGS)
    spans = np.fmax.reduce(points) - np.fmin.reduce(points)
    chords = np.empty((0, 3)) if codes is None else _chords(points, codes)
    if lag is None:
        reach = np.median(np.linalg.norm(chords, axis=1)) / 2 if len(chords) else np.linalg.norm(spans) / 3
        lag = float(reach / lags) if reach > 0 else 1.0
    lag = checks.number("lag", lag, above=0)
    tolerance = lag / 2 if lag_tolerance is None else checks.number("lag_tolerance", lag_tolerance, above=0)
    sums = in_lags(points, request.measures, ways, lags, lag, tolerance, holes=codes, lone_mirrors=True)
    distance, value, pairs = request.gather(sums, [[way.tolerance >= 90] for way in ways])
    if not pairs[:, 1:].any():
        warn("no pair of samples falls in any lag; check the lag, the directions and their tolerances")
    if len(chords) and directions is None:  # for fitting, the pairs lie along the holes
        ways = (_along(np.linalg.eigh(chords.T @ chords)[1][:, -1]),)
    result = ExperimentalVariogram(
        ways, distance[:, 1:], value[:, 1:], pairs[:, 1:], measure=measure, names=request.names
    )
    vars(result).update(_flat=spans[2] == 0, _at_zero=value[0, 0])
    return result


def grid_variogram(
    grid: Grid,
    values: ArrayLike,
    steps: ArrayLike | None = None,
    *,
    lags: int = 15,
    measure: str = "semivariogram",
    cutoff: float | None = None,
    standardize: bool = False,
) -> ExperimentalVariogram:
    """Experimental variograms of one value a node, as gam's.

    `steps` are the directions as offsets in nodes, such as [(1, 0, 0), (1, 1, 0)]; by default the grid's axes.
    Lag k is k steps, from 1. The other options, and the ends of a pair, are those of `variogram`.
    """
    checks.instance("grid", grid, Grid)
    request = Request(values, grid.size, measure, cutoff, standardize)
    given = np.eye(3)[np.array(grid.shape) > 1] if steps is None else np.atleast_2d(checks.floats("steps", steps))
    offsets = checks.in_space(checks.coordinates("steps", given))
    if not len(offsets) or (offsets != offsets.round()).any() or not offsets.any(axis=1).all():
        raise GslibError("each step must be whole numbers of nodes, not all 0")
    multiples = np.arange(checks.whole("lags", lags, least=1, most=MAX_LAGS) + 1)
    sums = at_offsets(grid, request.measures, -(offsets[:, None] * multiples[:, None]).reshape(-1, 3).astype(int))
    _, value, pairs = request.gather(sums.reshape(len(sums), len(offsets), -1, 8))
    vectors = offsets * grid.spacing
    distance = np.outer(np.linalg.norm(vectors, axis=1), multiples[1:])
    ways = [_along(vector) for vector in vectors]
    result = ExperimentalVariogram(ways, distance, value[:, 1:], pairs[:, 1:], measure=measure, names=request.names)
    vars(result).update(_at_zero=value[0, 0])
    return result


def _directions(given: Any) -> tuple[Direction, ...]:
    if given is None:
        return (EVERY_WAY,)
    ways = []
    for item in given if isinstance(given, Iterable) else [given]:
        if not isinstance(item, Direction) and np.size(item) > 2:
            raise GslibError(f"a direction is a Direction, an azimuth or (azimuth, dip), not {item!r}")
        way = item if isinstance(item, Direction) else Direction(*np.ravel(item))
        ways.append(Direction(**vars(way) | {"tolerance": 90}) if abs(way.dip) == 90 else way)
    if not ways:
        raise GslibError("there are no directions; None means omnidirectional")
    return tuple(ways)


def _along(vector: Floats) -> Direction:
    east, north, up = vector
    return Direction(
        np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(up, np.hypot(east, north))), tolerance=0
    )


def _chords(xyz: Floats, holes: Ints) -> Floats:
    """From the lowest to the highest sample of each hole that has a length."""
    rows = np.flatnonzero((holes > 0) & ~np.isnan(xyz).any(axis=1))
    rows = rows[np.lexsort((*xyz[rows].T, holes[rows]))]
    starts = np.flatnonzero(np.diff(holes[rows], prepend=0))
    chords = xyz[rows[np.roll(starts - 1, -1)]] - xyz[rows[starts]]
    return chords[chords.any(axis=1)]

"""Variogram maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.grid import Grid
from pygslib_lite.results import Result
from pygslib_lite.targets import Targets
from pygslib_lite.variography.measures import Request
from pygslib_lite.variography.pairs import MAX_LAGS, in_cells


@dataclass(frozen=True, eq=False, repr=False)
class VariogramMap(Result):
    """`value` and `pairs` on a `grid` of separations; the value is NaN where pairs are too few."""

    value: Floats
    pairs: Floats
    _measure: str = field(repr=False)

    @property
    def grid(self) -> Grid:
        assert self._targets.grid is not None
        return self._targets.grid


def variogram_map(
    xyz: ArrayLike | Grid,
    values: ArrayLike,
    *,
    lag: Sequence[float] | float,
    lags: Sequence[int] | int = 10,
    min_pairs: int = 1,
    measure: str = "semivariogram",
    cutoff: float | None = None,
    standardize: bool = False,
) -> VariogramMap:
    """The variogram of one variable in cells of separation, as varmap's.

    `xyz` is sample coordinates or a `Grid`. The cells have the sides `lag`, and there are `lags` of them on each
    side of zero: one number for x and y, which gives a horizontal map one cell thick, or one for each axis.
    The other options are those of `variogram`.
    """
    places = xyz if isinstance(xyz, Grid) else checks.in_space(checks.coordinates("xyz", xyz))
    length = places.size if isinstance(places, Grid) else len(places)
    request = Request(checks.column("values", values, length), length, measure, cutoff, standardize)
    spacing = checks.triple("lag", lag, None, positive=True)
    given = checks.triple("lags", np.repeat(lags, 2) if np.ndim(lags) == 0 else lags, 0)
    counts = [checks.whole("lags", n, most=MAX_LAGS) for n in given]
    _, value, pairs = request.gather(in_cells(places, request.measures, counts, spacing))
    value[pairs < checks.whole("min_pairs", min_pairs)] = np.nan
    grid = Grid([2 * n + 1 for n in counts], [-n * side for n, side in zip(counts, spacing, strict=True)], spacing)
    return VariogramMap(Targets(grid), value, pairs, measure)

"""Variogram maps, which show the variogram at every separation and so reveal the directions of anisotropy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.grid import Grid
from pygslib_lite.results import Result
from pygslib_lite.targets import Targets
from pygslib_lite.variography.measures import MeasureName
from pygslib_lite.variography.pairs import MAX_LAGS, in_cells
from pygslib_lite.variography.request import Request


@dataclass(frozen=True, eq=False, repr=False)
class VariogramMap(Result):
    """The result of `variogram_map`: a measure in each cell of a grid of separations.

    Attributes:
        value: (cells,), the measure, with x changing fastest; a semivariogram is in the squared units of the
            values. It is NaN where the pairs are too few.
        pairs: (cells,), the number of pairs.
        grid: The cells, in the units of the coordinates. The middle one is centred on zero separation.
    """

    value: Floats
    pairs: Floats
    _measure: MeasureName = field(repr=False)

    @property
    def grid(self) -> Grid:
        """The grid of separations."""
        assert self._targets.grid is not None
        return self._targets.grid


@also_spelled(lags="lag_count", cutoff="threshold", standardize="standardized")
@aligned(samples="xyz values")
def variogram_map(
    xyz: ArrayLike | Grid,
    values: ArrayLike,
    *,
    lag: Sequence[float] | float,
    lag_count: Sequence[int] | int = 10,
    min_pairs: int = 1,
    measure: MeasureName = "semivariogram",
    threshold: float | None = None,
    standardized: bool = False,
) -> VariogramMap:
    """Calculate the variogram of one variable in cells of separation, as GSLIB's varmap does.

    Args:
        xyz: (n, 2) or (n, 3) coordinates, or the `Grid` of gridded data.
        values: (n,), or one for each node. NaN is missing.
        lag: The sides of a cell, in the units of the coordinates: one number, or one for each axis.
        lag_count: The number of cells on each side of zero, for each axis. One number serves x and y, and gives
            a horizontal map that is one cell thick.
        min_pairs: A cell with fewer pairs has no value.
        measure, threshold, standardized: As in `variogram`.

    Returns:
        The value and the number of pairs in each cell, and the grid of the cells.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.

    >>> variogram_map([[0, 0], [1, 0], [2, 0]], [1.0, 2.0, 4.0], lag=1, lag_count=(2, 0)).value.tolist()
    [4.5, 1.25, 0.0, 1.25, 4.5]
    """
    locations: Floats | Grid
    if isinstance(xyz, Grid):
        xyz._refuse_rotation("variogram_map")
        locations = xyz
        length = xyz.size
    else:
        locations = checks.in_space(checks.coordinates("xyz", xyz))
        length = len(locations)
    request = Request(checks.column("values", values, length), length, measure, threshold, standardized)
    spacing = checks.triple("lag", lag, None, positive=True)
    given_counts = np.repeat(lag_count, 2) if np.ndim(lag_count) == 0 else lag_count
    counts = [checks.whole("lag_count", count, most=MAX_LAGS) for count in checks.triple("lag_count", given_counts, 0)]

    sums = in_cells(locations, request.measures, counts, spacing)
    _, value, pairs = request.gather(sums)
    value[pairs < checks.whole("min_pairs", min_pairs)] = np.nan

    shape = [2 * count + 1 for count in counts]
    origin = [-count * side for count, side in zip(counts, spacing, strict=True)]
    return VariogramMap(Targets(Grid(shape, origin, spacing)), value, pairs, measure)

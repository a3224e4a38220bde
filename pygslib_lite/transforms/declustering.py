"""Declustering: weights that make up for drilling some ground, usually the richest, more closely than the rest.

This file checks the arguments and chooses the cell size. cells.py and influence.py calculate the weights.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.results import Indexed
from pygslib_lite.transforms.cells import CentredCells, GridCells, cell_ratios
from pygslib_lite.transforms.influence import nearest_blocks

if TYPE_CHECKING:
    import pandas as pd

DeclusteringMethod: TypeAlias = Literal["cells", "centred", "nearest"]
METHODS: tuple[str, ...] = get_args(DeclusteringMethod)
MAX_SIZES = 100_000
MAX_ORIGINS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Declustering(Indexed):
    """The result of `decluster`.

    Attributes:
        weights: (n,), with a mean of 1. A sample without a value or coordinates has NaN.
        size: The chosen cell's side along x, in the units of the coordinates. It is 0 if no size improved on the
            plain mean, and NaN for the method "nearest".
        mean: The declustered mean, in the units of the values.
        sizes: (sizes,), all the sizes that were tried. It is empty for "nearest".
        means: (sizes,), the declustered mean at each of them.
    """

    weights: Floats
    size: float
    mean: float
    sizes: Floats
    means: Floats
    _xyz: Floats = field(repr=False)
    _values: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each sample: its coordinates, value and weight."""
        coordinates = dict(zip("xyz", self._xyz.T, strict=False))
        return self._frame(coordinates | {"value": self._values, "weight": self.weights})

    def _plain_mean(self) -> float:
        """The unweighted mean of the samples that were used."""
        return float(self._values[~np.isnan(self.weights)].mean())


@aligned(samples="xyz values", nodes="grid mask", result="samples")
def decluster(
    xyz: ArrayLike,
    values: ArrayLike,
    *,
    method: DeclusteringMethod = "cells",
    sizes: ArrayLike | None = None,
    anisotropy: ArrayLike = (1, 1),
    origins: int = 8,
    seek: Literal["minimum", "maximum"] = "minimum",
    grid: Grid | None = None,
    mask: ArrayLike | None = None,
) -> Declustering:
    """Calculate weights that undo the clustering of samples, as GSLIB's declus does.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,), with NaN where a value is missing.
        method: "cells" shares the weight equally among the occupied cells of a grid, and equally within each.
            "centred" weights a sample by 1 over the count in a cell centred on it, faces included.
            "nearest" weights it by the number of blocks of `grid` to which it is nearest, which may be 0.
        sizes: A cell's side along x, in the units of the coordinates. One size is used as it is. Of several, the
            one with the best mean is used. The default is 25 even steps up to half the data's extent in plan.
        anisotropy: The cell's sides along y and z, as multiples of the size. For "nearest", distances along
            y and z are divided by these.
        origins: The number of shifted grids over which the weights of "cells" are averaged.
        seek: Which mean is the best: "minimum" if the samples cluster in high values, or "maximum" if in low ones.
        grid: For "nearest", the blocks to share out.
        mask: For "nearest", (blocks,), True for the blocks that count. By default they all do.

    Returns:
        The weights, the chosen size and its mean, and the means at all the sizes. If none of several sizes improves
        on the plain mean, there is a warning, the weights are 1 and the size is 0.

    References:
        Deutsch (1989), DECLUS: a FORTRAN 77 program for determining optimum spatial declustering weights.
        Isaaks and Srivastava (1989), An Introduction to Applied Geostatistics.

    >>> result = decluster([[0, 0], [1, 0], [50, 0]], [9, 7, 2], sizes=10, origins=1)
    >>> result.weights.tolist(), result.mean
    ([0.75, 0.75, 1.5], 5.0)
    >>> decluster([[0, 0], [3, 0]], [9, 1], method="nearest", grid=Grid((8, 1))).weights.tolist()
    [0.5, 1.5]
    """
    # The result keeps both arrays, so they must not be the caller's own.
    locations = checks.coordinates("xyz", xyz).copy()
    data = checks.column("values", values, len(locations)).copy()
    origins = checks.whole("origins", origins, least=1, most=MAX_ORIGINS)
    checks.one_of("seek", seek, ("minimum", "maximum"))
    checks.warn_of_sentinels("values", data, "replace it by NaN")
    checks.one_of("method", method, METHODS)

    if method == "nearest":
        if grid is None or sizes is not None:
            raise GslibError("method='nearest' needs grid=, the blocks to share among the samples, and takes no sizes")
        return by_volumes(locations, data, anisotropy, grid, mask)
    if grid is not None or mask is not None:
        raise GslibError(f"grid and mask are for method='nearest', not {method!r}")
    return by_cells(locations, data, sizes, anisotropy, origins, highest=seek == "maximum", centred=method == "centred")


def by_volumes(
    xyz: Floats, values: Floats, anisotropy: ArrayLike, grid: Grid, mask: ArrayLike | None = None
) -> Declustering:
    """Decluster by the number of blocks that are nearest to each sample."""
    used = _usable(xyz, values)
    volumes = nearest_blocks(xyz[used], cell_ratios(anisotropy, xyz[used]), grid, mask)
    weights = np.full(len(values), np.nan)
    weights[used] = volumes / volumes.mean()
    mean = float(np.average(values[used], weights=volumes))
    return Declustering(weights, math.nan, mean, np.empty(0), np.empty(0), xyz, values)


def by_cells(
    xyz: Floats,
    values: Floats,
    sizes: ArrayLike | None,
    anisotropy: ArrayLike,
    origins: int,
    *,
    highest: bool,
    centred: bool,
) -> Declustering:
    """Decluster by cells, at the size that gives the lowest mean, or else the `highest`."""
    used = _usable(xyz, values)
    cells = CentredCells(xyz[used], anisotropy) if centred else GridCells(xyz[used], anisotropy)
    sizes = cells.default_sizes() if sizes is None else _checked_sizes(sizes)

    # Each mean is found as a shift from the plain one, so that a large mean costs no digits.
    plain_mean = values[used].mean()
    residuals = values[used] - plain_mean
    shifts = np.empty(len(sizes))
    for index, size in enumerate(sizes):
        shifts[index] = np.mean(cells.weights(size, origins) * residuals)
        progress.report(index + 1, len(sizes))
    means = plain_mean + shifts

    sign = 1 if highest else -1
    gains = sign * shifts
    rounding = 1e-12 * np.abs(residuals).max()
    tied_for_best = np.flatnonzero(gains >= gains.max() - rounding)
    chosen = tied_for_best[sizes[tied_for_best].argmin()]
    improves = gains[chosen] - sign * residuals.mean() > rounding

    weights = np.where(used, 1.0, np.nan)
    if len(sizes) > 1 and not improves:
        warn(f"no cell size {'raises' if highest else 'lowers'} the mean of {plain_mean:.6g}, so every weight is 1")
        return Declustering(weights, 0.0, float(plain_mean), sizes, means, xyz, values)
    weights[used] = cells.weights(sizes[chosen], origins)
    return Declustering(weights, float(sizes[chosen]), float(means[chosen]), sizes, means, xyz, values)


def _usable(xyz: Floats, values: Floats) -> Flags:
    """Which samples have a value and coordinates. There must be two."""
    usable = checks.located(xyz, ~np.isnan(values))
    count = np.count_nonzero(usable)
    if count < 2:
        raise GslibError(f"declustering needs at least 2 samples with a value and coordinates, not {count}")
    return usable


def _checked_sizes(given: ArrayLike) -> Floats:
    """The cell sizes to try, as a new array."""
    sizes = np.array(checks.floats("sizes", given), ndmin=1)
    if sizes.ndim != 1 or not 1 <= len(sizes) <= MAX_SIZES or not (sizes > 0).all():
        raise GslibError(f"sizes must be one number above 0, or a list of up to {MAX_SIZES:,} of them")
    return sizes

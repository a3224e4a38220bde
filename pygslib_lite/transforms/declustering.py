"""Declustering by cells, by cells centred on the samples, and by nearest-neighbour volumes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.transforms.influence import nearest_blocks

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("cells", "centred", "nearest")
MAX_SIZES = MAX_ORIGINS = 100_000
_MARGIN = 0.01  # GSLIB's first origin lies this far below the data, whatever the units
_DEFAULT_SIZES = 25
_BATCH = 2048


@dataclass(frozen=True, eq=False, repr=False)
class Declustering(ShortRepr):
    """The `weights` and `mean` of the chosen cell `size`, and the `means` of all the `sizes` tried."""

    weights: Floats
    size: float
    mean: float
    sizes: Floats
    means: Floats
    _xyz: Floats = field(repr=False)
    _values: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each sample: its coordinates, value and weight."""
        import pandas as pd

        places = dict(zip("xyz", self._xyz.T, strict=False))
        return pd.DataFrame(places | {"value": self._values, "weight": self.weights})

    def _plain_mean(self) -> float:
        return float(self._values[~np.isnan(self.weights)].mean())


def decluster(
    xyz: ArrayLike,
    values: ArrayLike,
    *,
    method: str = "cells",
    sizes: ArrayLike | None = None,
    anisotropy: ArrayLike = (1, 1),
    origins: int = 8,
    seek: str = "minimum",
    grid: Grid | None = None,
    mask: ArrayLike | None = None,
) -> Declustering:
    """Weights that undo the clustering of samples.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,), NaN where missing.
        method: "cells" shares equal influence among the occupied cells of a grid, and equally within each.
            "centred" weights a sample by 1 over the count in a cell centred on it, faces included.
            "nearest" weights it by the number of blocks of `grid` to which it is nearest, which may be 0.
        sizes: a cell's side along x. One size is used as it is; of several, the one with the best mean.
            The default is 25 even steps up to half the data's extent in plan.
        anisotropy: the cell's sides along y and z, as multiples of the size. For "nearest",
            distances along y and z are divided by these.
        origins: the number of shifted grids over which the weights of "cells" are averaged.
        seek: "minimum" if the samples cluster in high values, or "maximum" if in low ones.
        grid: for "nearest", the blocks to share out.
        mask: for "nearest", (blocks,), True for those that count; by default all.

    The result has `weights`, which average 1 and are NaN for missing samples; the chosen `size` and its
    `mean`; the scan as `sizes` and `means`; and `to_frame()`. If no size of a scan improves on the plain
    mean, there is a warning, the weights are 1 and `size` is 0. "nearest" has no scan, and its `size` is NaN.

    >>> result = decluster([[0, 0], [1, 0], [50, 0]], [9, 7, 2], sizes=10, origins=1)
    >>> result.weights.tolist(), result.mean
    ([0.75, 0.75, 1.5], 5.0)
    >>> decluster([[0, 0], [3, 0]], [9, 1], method="nearest", grid=Grid((8, 1))).weights.tolist()
    [0.5, 1.5]
    """
    places = checks.coordinates("xyz", xyz).copy()
    given = checks.column("values", values, len(places)).copy()
    origins = checks.whole("origins", origins, least=1, most=MAX_ORIGINS)
    highest = checks.one_of("seek", seek, ("minimum", "maximum")) == "maximum"
    checks.warn_of_sentinels("values", given, "replace it by NaN")
    if checks.one_of("method", method, METHODS) != "nearest":
        if grid is not None or mask is not None:
            raise GslibError(f"grid and mask are for method='nearest', not {method!r}")
        return declustered(places, given, sizes, anisotropy, origins, highest=highest, centred=method == "centred")
    if grid is None or sizes is not None:
        raise GslibError("method='nearest' needs grid=, the blocks to share among the samples, and takes no sizes")
    return by_volumes(places, given, anisotropy, grid, mask)


def by_volumes(
    xyz: Floats, values: Floats, anisotropy: ArrayLike, grid: Grid, mask: ArrayLike | None = None
) -> Declustering:
    used = _usable(xyz, values)
    volumes = nearest_blocks(xyz[used], cell_ratios(anisotropy, xyz[used]), grid, mask)
    weights = np.full(len(values), np.nan)
    weights[used] = volumes / volumes.mean()
    mean = float(np.average(values[used], weights=volumes))
    return Declustering(weights, math.nan, mean, np.empty(0), np.empty(0), xyz, values)


def declustered(
    xyz: Floats,
    values: Floats,
    sizes: ArrayLike | None,
    anisotropy: ArrayLike,
    origins: int,
    *,
    highest: bool,
    centred: bool,
) -> Declustering:
    used, sign = _usable(xyz, values), -1 if highest else 1
    cells, grades = (_CentredCells if centred else _Cells)(xyz[used], anisotropy), values[used]
    scan = cells.default_sizes() if sizes is None else _checked_sizes(sizes)

    plain = grades.mean()
    residuals = grades - plain
    shifts = np.empty(len(scan))
    for k, size in enumerate(scan):
        shifts[k] = np.mean(cells.weights(size, origins) * residuals)
        progress.report(k + 1, len(scan))
    rounding = 1e-12 * np.abs(residuals).max()
    best = np.flatnonzero(sign * shifts <= (sign * shifts).min() + rounding)
    chosen = best[scan[best].argmin()]

    weights = np.where(used, 1.0, np.nan)
    if len(scan) == 1 or sign * (shifts[chosen] - residuals.mean()) < -rounding:
        size, mean = scan[chosen], plain + shifts[chosen]
        weights[used] = cells.weights(size, origins)
    else:
        size, mean = 0.0, plain
        warn(f"no cell size {'lowers' if sign > 0 else 'raises'} the mean of {plain:.6g}, so every weight is 1")
    return Declustering(weights, float(size), float(mean), scan, plain + shifts, xyz, values)


def _usable(xyz: Floats, values: Floats) -> Flags:
    valued, placed = ~np.isnan(values), ~np.isnan(xyz).any(axis=1)
    if len(lost := np.flatnonzero(valued & ~placed)):
        warn(f"{counted(len(lost), 'sample')} left out for a missing coordinate: record {some_of((lost + 1).tolist())}")
    if (count := int(np.count_nonzero(valued & placed))) < 2:
        raise GslibError(f"declustering needs at least 2 samples with a value and coordinates, not {count}")
    return valued & placed


def _checked_sizes(sizes: ArrayLike) -> Floats:
    scan = np.array(checks.floats("sizes", sizes), ndmin=1)
    if scan.ndim != 1 or not 1 <= len(scan) <= MAX_SIZES or not (scan > 0).all():
        raise GslibError(f"sizes must be one number above 0, or a list of up to {MAX_SIZES:,} of them")
    return scan


def cell_ratios(anisotropy: ArrayLike, xyz: Floats) -> Floats:
    """A cell's relative side on each axis. That of an axis along which the data do not vary may be anything."""
    given = checks.floats("anisotropy", anisotropy)
    if given.shape != (2,) or np.isnan(given).any():
        raise GslibError(f"anisotropy must be two numbers, for y and z, not {anisotropy!r}")
    ratios = np.r_[1.0, given][: xyz.shape[1]]
    for name, ratio, axis in zip("xyz", ratios, xyz.T, strict=False):
        if ratio <= 0 and len(np.unique(axis[~np.isnan(axis)])) > 1:
            raise GslibError(f"the data vary along {name}, so its anisotropy must be above 0, not {ratio:g}")
    return np.where(ratios > 0, ratios, 1.0)


class _Cells:
    """The samples, to be counted in cells of any size."""

    def __init__(self, xyz: Floats, anisotropy: ArrayLike) -> None:
        self.ratios, self.extents = cell_ratios(anisotropy, xyz), np.ptp(xyz, axis=0)
        # The slack puts a sample on a boundary in the higher cell, however its coordinates were rounded.
        slack = 8 * np.spacing(np.abs(xyz).max(axis=0))
        self.offsets = np.ascontiguousarray((xyz - xyz.min(axis=0) + (_MARGIN + slack)).T)

    def default_sizes(self) -> Floats:
        spans = self.extents / self.ratios
        return (spans[:2].max() or spans.max() or 1.0) / 2 * np.arange(1, _DEFAULT_SIZES + 1) / _DEFAULT_SIZES

    def weights(self, size: float, origins: int) -> Floats:
        sides = np.maximum(size * self.ratios, 1e-50)
        steps = np.minimum(sides / origins, self.extents / 2)
        total = np.zeros(self.offsets.shape[1])
        for origin in range(origins):
            cell = _numbered(np.floor((self.offsets + origin * steps[:, None]) / sides[:, None]))
            counts = np.bincount(cell)
            total += 1.0 / (counts[cell] * np.count_nonzero(counts))
        return total / total.mean()


class _CentredCells(_Cells):
    """A cell about each sample, so there is no origin to shift.

    Samples are counted a batch at a time, as bits: those between a cell's faces along an axis are the
    difference of two running sets in that axis's order. Large cells make a k-d tree visit every pair.
    """

    def __init__(self, xyz: Floats, anisotropy: ArrayLike) -> None:
        super().__init__(xyz, anisotropy)
        self.order = np.argsort(xyz[:, 0])
        # The slack keeps a sample on a face inside, however its coordinates were rounded.
        self.slack = 8 * np.spacing(np.abs(xyz).max(axis=0) + _MARGIN)

    def weights(self, size: float, origins: int) -> Floats:
        places, reach = self.offsets[:, self.order], size * self.ratios / 2 + self.slack
        lows, highs = places - reach[:, None], places + reach[:, None]
        counts = np.zeros(len(self.order))
        for start in range(0, len(counts), _BATCH):
            batch = places[:, start : start + _BATCH]
            near = slice(np.searchsorted(highs[0], batch[0, 0]), np.searchsorted(lows[0], batch[0, -1], "right"))
            inside = ~np.zeros((near.stop - near.start, _BATCH // 64), dtype=np.uint64)
            for along, low, high in zip(batch, lows[:, near], highs[:, near], strict=True):
                ranked = np.argsort(along)
                sets = np.zeros((len(along) + 1, _BATCH // 64), dtype=np.uint64)
                sets[np.arange(len(along)) + 1, ranked // 64] = np.uint64(1) << (ranked % 64).astype(np.uint64)
                sets = np.bitwise_or.accumulate(sets)
                first, last = np.searchsorted(along[ranked], low), np.searchsorted(along[ranked], high, "right")
                inside &= sets.take(first, axis=0) ^ sets.take(last, axis=0)
            counts[self.order[near]] += np.bitwise_count(inside).sum(axis=1)
        return 1 / counts / np.mean(1 / counts)


def _numbered(indices: Floats) -> Ints:
    """One number for each cell of some (axes, samples) indices, never far above the count of samples."""
    indices -= indices.min(axis=1, keepdims=True)
    shape = (indices.max(axis=1) + 1).tolist()
    if math.prod(shape) >= 2**53:
        return np.unique(indices, axis=1, return_inverse=True)[1].reshape(-1)
    cell = indices[0]
    for index, count in zip(indices[1:], shape[1:], strict=True):
        cell = cell * count + index
    return cell.astype(np.intp) if math.prod(shape) <= 4 * len(cell) else np.unique(cell, return_inverse=True)[1]

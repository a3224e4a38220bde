"""Declustering weights for one cell size, from the number of samples that share a cell.

`GridCells` counts in the cells of a grid, as GSLIB's declus does. `CentredCells` counts in a cell around each sample.
declustering.py tries them at several sizes.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError

_MARGIN = 0.01  # GSLIB's first origin lies this far below the data, whatever the units.
_DEFAULT_SIZE_COUNT = 25
_EXACT_INTEGERS = 2**53  # Floats hold every whole number below this.
_SAMPLES_PER_BATCH = 2048
_BITS_PER_WORD = 64
_WORDS_PER_BATCH = _SAMPLES_PER_BATCH // _BITS_PER_WORD


def cell_ratios(anisotropy: ArrayLike, xyz: Floats) -> Floats:
    """A cell's side on each axis, over its side on x. Along an axis on which the data do not vary, any ratio serves."""
    given = checks.floats("anisotropy", anisotropy)
    if given.shape != (2,) or np.isnan(given).any():
        raise GslibError(f"anisotropy must be two numbers, for y and z, not {anisotropy!r}")
    ratios = np.array([1.0, *given])[: xyz.shape[1]]
    for name, ratio, coordinates in zip("xyz", ratios, xyz.T, strict=False):
        if ratio <= 0 and len(np.unique(coordinates[~np.isnan(coordinates)])) > 1:
            raise GslibError(f"the data vary along {name}, so its anisotropy must be above 0, not {ratio:g}")
    return np.where(ratios > 0, ratios, 1.0)


class GridCells:
    """The samples, ready to be counted in the cells of grids of any size.

    Attributes:
        ratios: (axes,), the relative sides of a cell.
        extents: (axes,), the sides of the box around the samples.
        offsets: (axes, samples), the coordinates from the first grid's origin.
    """

    def __init__(self, xyz: Floats, anisotropy: ArrayLike) -> None:
        self.ratios = cell_ratios(anisotropy, xyz)
        self.extents = np.ptp(xyz, axis=0)
        # The slack puts a sample on a boundary in the higher cell, however its coordinates were rounded.
        slack = 8 * np.spacing(np.abs(xyz).max(axis=0))
        offsets = xyz - xyz.min(axis=0) + (_MARGIN + slack)
        self.offsets = np.ascontiguousarray(offsets.T)

    def default_sizes(self) -> Floats:
        """Even steps up to half the data's extent in plan, or for a single vertical hole up to half its length."""
        spans = self.extents / self.ratios
        span = spans[:2].max() or spans.max() or 1.0
        return span / 2 * np.arange(1, _DEFAULT_SIZE_COUNT + 1) / _DEFAULT_SIZE_COUNT

    def weights(self, size: float, origins: int) -> Floats:
        """A weight for each sample, averaged over grids that are shifted diagonally. The weights have a mean of 1."""
        sides = np.maximum(size * self.ratios, 1e-50)
        origin_step = np.minimum(sides / origins, self.extents / 2)
        total = np.zeros(self.offsets.shape[1])
        for origin in range(origins):
            shifted = self.offsets + origin * origin_step[:, None]
            cell = _cell_numbers(np.floor(shifted / sides[:, None]))
            samples_in_cell = np.bincount(cell)
            occupied_cells = np.count_nonzero(samples_in_cell)
            total += 1.0 / (samples_in_cell[cell] * occupied_cells)
        return total / total.mean()


def _cell_numbers(indices: Floats) -> Ints:
    """A number for each sample's cell, from its (axes, samples) indices, which are overwritten.

    The numbers are never far above the count of samples, so that tiny cells take no more memory than large ones.
    """
    indices -= indices.min(axis=1, keepdims=True)
    shape = (indices.max(axis=1) + 1).tolist()
    cell_count = math.prod(shape)
    if cell_count >= _EXACT_INTEGERS:
        _, numbers = np.unique(indices, axis=1, return_inverse=True)
        return numbers.reshape(-1)

    position = indices[0]
    for index, count in zip(indices[1:], shape[1:], strict=True):
        position = position * count + index
    if cell_count <= 4 * len(position):
        return position.astype(np.intp)
    _, numbers = np.unique(position, return_inverse=True)
    return numbers


class CentredCells(GridCells):
    """The samples, ready to be counted in a cell that is centred on each of them.

    Large cells would make a k-d tree visit every pair. So the samples are counted a batch at a time, as sets of bits:
    those in a cell are the intersection, over the axes, of those between the cell's two faces.
    """

    def __init__(self, xyz: Floats, anisotropy: ArrayLike) -> None:
        super().__init__(xyz, anisotropy)
        self._by_x = np.argsort(xyz[:, 0])
        # The slack keeps a sample on a face inside, however its coordinates were rounded.
        self._slack = 8 * np.spacing(np.abs(xyz).max(axis=0) + _MARGIN)

    def weights(self, size: float, origins: int) -> Floats:
        """A weight for each sample, with a mean of 1. There is no grid to shift, so `origins` is ignored."""
        locations = self.offsets[:, self._by_x]
        half_sides = size * self.ratios / 2 + self._slack
        low_faces = locations - half_sides[:, None]
        high_faces = locations + half_sides[:, None]
        counts = np.zeros(len(self._by_x))
        for start in range(0, len(counts), _SAMPLES_PER_BATCH):
            batch = locations[:, start : start + _SAMPLES_PER_BATCH]
            # The samples are in order of x, so the cells that reach this batch are consecutive.
            first = np.searchsorted(high_faces[0], batch[0, 0])
            stop = np.searchsorted(low_faces[0], batch[0, -1], "right")
            inside = ~np.zeros((stop - first, _WORDS_PER_BATCH), dtype=np.uint64)
            for axis, coordinates in enumerate(batch):
                _keep_between(inside, coordinates, low_faces[axis, first:stop], high_faces[axis, first:stop])
            counts[self._by_x[first:stop]] += np.bitwise_count(inside).sum(axis=1)
        weights = 1 / counts
        return weights / weights.mean()


def _keep_between(inside: NDArray[np.uint64], coordinates: Floats, lows: Floats, highs: Floats) -> None:
    """In each cell's row of `inside`, clear the bits of the batch's samples that are not between its two faces."""
    ranked = np.argsort(coordinates)
    word = ranked // _BITS_PER_WORD
    bit = (ranked % _BITS_PER_WORD).astype(np.uint64)
    # Row k of `lowest` comes to mark the k lowest samples, so an interval is the difference between two rows.
    lowest = np.zeros((len(coordinates) + 1, _WORDS_PER_BATCH), dtype=np.uint64)
    lowest[np.arange(len(coordinates)) + 1, word] = np.uint64(1) << bit
    np.bitwise_or.accumulate(lowest, out=lowest)
    count_below = np.searchsorted(coordinates[ranked], lows)
    count_up_to = np.searchsorted(coordinates[ranked], highs, "right")
    between = lowest.take(count_below, axis=0)
    between ^= lowest.take(count_up_to, axis=0)
    inside &= between

"""Pairs of cells at whole offsets, in arrays of any number of axes, and sasim's choice of those offsets."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Ints
from pygslib_lite.grid import Grid
from pygslib_lite.model import Model

#: Variogram values that agree to so many decimals of the largest are tied.
_TIED_DECIMALS = 12
_OFFSETS_AT_ONCE = 1 << 18


def paired_slices(shape: tuple[int, ...], offset: Ints) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The cells of an array that have another at this offset, and those others. Both arguments have x last."""
    tails = []
    heads = []
    for count, step in zip(shape, offset.tolist(), strict=True):
        pairs = max(count - abs(step), 0)
        first_tail = max(-step, 0)
        first_head = max(step, 0)
        tails.append(slice(first_tail, first_tail + pairs))
        heads.append(slice(first_head, first_head + pairs))
    return tuple(tails), tuple(heads)


def closest_lags(grid: Grid, model: Model, count: int) -> Ints:
    """Up to `count` offsets in nodes, as (lags, 3): those with the least variogram, and of equals the shorter.

    They reach at most half of the grid along each axis, and there is one of each opposite pair.
    """
    reach = np.array(grid.shape) // 2
    box = tuple(2 * reach + 1)
    box_size = int(np.prod(box))
    best = np.empty((0, 3), dtype=int)
    # In the order of the box, the offsets after the middle are the opposites of those before it.
    for start in range(box_size // 2 + 1, box_size, _OFFSETS_AT_ONCE):
        positions = np.arange(start, min(start + _OFFSETS_AT_ONCE, box_size))
        offsets = np.column_stack(np.unravel_index(positions, box, order="F")) - reach
        candidates = np.vstack([best, offsets])
        separations = candidates * np.array(grid.spacing)
        variogram = model.variogram(separations)
        levels = np.round(variogram / (variogram.max() or 1.0), _TIED_DECIMALS)
        order = np.lexsort((np.sum(separations**2, axis=1), levels))
        best = candidates[order[:count]]
    return best

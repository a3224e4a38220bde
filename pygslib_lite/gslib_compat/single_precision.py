"""GSLIB's sort, random path and normal scores, which a par run must round as GSLIB does to repeat a realization.

template.py and cells.py do the same for the search template, and for the assignment of data to nodes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles

#: Rounds a number to single precision, and serves as the type of such arrays.
single: Any = np.float32

_KEYS_AT_ONCE = 2**20
_LEAST_CUMULATIVE_PROBABILITY = 2e-10


def order(keys: ArrayLike) -> Ints:
    """The indices that sort the keys in single precision, ascending, with ties in the order that GSLIB leaves."""
    return loader.fortran.simulation_api.legacy_order(np.array(keys, dtype=single))


def path(grid: Grid, uniforms: Uniforms, coarse_grids: int) -> Ints:
    """GSLIB's random path: every node, from 0, in the order of a random key that coarse grids lower."""
    keys = np.empty(grid.size, dtype=single)
    for start in range(0, grid.size, _KEYS_AT_ONCE):
        count = min(_KEYS_AT_ONCE, grid.size - start)
        keys[start : start + count] = uniforms.take(count)

    cube = keys.reshape(grid.shape[::-1])
    for level in range(1, coarse_grids + 1):
        coarse_nodes = tuple(_coarse_indices(count, step=4 * level) for count in cube.shape)
        cube[coarse_nodes] -= single(level)
    return order(keys)


def _coarse_indices(count: int, step: int) -> slice:
    """A coarse grid's indices along an axis. An axis that is too short for two steps gives only its first."""
    if count < 2 * step:
        return slice(1)
    return slice(step - 1, None, step)


def rank_scores(weights: Floats, ranked: Ints) -> Floats:
    """The normal scores of the records `ranked`, which are in ascending order of value."""
    rounded = weights.astype(single)
    # A running sum rounds as GSLIB's loop does, where `sum` would add in pairs.
    total = np.cumsum(rounded)[-1]
    shares = (rounded / total).astype(float)[ranked]
    rounding_is_harmless = abs(shares.sum() - 1) < shares[-1] / 4
    if not rounding_is_harmless:
        shares = weights[ranked] / weights.sum()
    midpoints = np.cumsum(shares) - shares / 2
    return normal_quantiles(np.clip(midpoints, _LEAST_CUMULATIVE_PROBABILITY, 1 - _LEAST_CUMULATIVE_PROBABILITY))


class ScoreTable(NamedTuple):
    """The transform table of the program sgsim: ascending values, and their normal scores."""

    values: Floats
    scores: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> ScoreTable:
        """The table of some data and their declustering weights."""
        return cls(np.sort(values), rank_scores(weights, order(values)))

    def forward(self, values: Floats) -> Floats:
        """Interpolate the scores of some values. Tied data all get their tie's lowest, unless it ends the table."""
        upper = np.maximum(np.searchsorted(self.values, values), 1)
        upper = np.where(values >= self.values[-1], len(self.values) - 1, upper)
        lower = upper - 1

        width = self.values[upper] - self.values[lower]
        fraction = np.full(values.shape, 0.5)
        np.divide(values - self.values[lower], width, out=fraction, where=width > 0)
        scores = self.scores[lower] + fraction * (self.scores[upper] - self.scores[lower])
        scores = np.clip(scores, self.scores[0], self.scores[-1])
        return np.where(values > self.values[-1], self.scores[-1], scores)

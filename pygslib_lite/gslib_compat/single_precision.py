"""GSLIB's sort, rotation, coordinates, random path and normal scores, rounded as GSLIB rounds them.

template.py, cells.py and ties.py build on these for the search template, the assignment of data to nodes, and the
choice among equally distant data.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Fingerprint, Floats, Ints, Triple
from pygslib_lite.base.rotation import FLATTEST
from pygslib_lite.engine import loader
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat import faults
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles

#: Rounds a number to single precision, and serves as the type of such arrays.
single: Any = np.float32

_KEYS_AT_ONCE = 2**20
#: Rounding that moves no sample by more than this share of the data's extent changes no printed digit.
_HARMLESS_MOVE = 1e-6
_LEAST_CUMULATIVE_PROBABILITY = 2e-10


def order(keys: ArrayLike) -> Ints:
    """The indices that sort the keys in single precision, ascending, with ties in the order that GSLIB leaves."""
    return loader.fortran.simulation_api.gslib_order(np.array(keys, dtype=single))


def gslib_rotation(angles: Triple, lengths: Triple) -> Floats:
    """The matrix of `base.rotation.metric`, with the rounding of GSLIB's rotation.

    This deliberately repeats how GSLIB rounds: the angles, their sines and cosines, and the anisotropy ratios are in
    single precision, and their products in double. The convention and the order of operations are GSLIB's.

    References:
        Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.
    """
    azimuth, dip, plunge = map(single, angles)
    east = single(90 if 0 <= azimuth < 270 else 450)
    sin_bearing, cos_bearing = _rounded_sin_cos(east - azimuth)
    sin_dip, cos_dip = _rounded_sin_cos(-dip)
    sin_plunge, cos_plunge = _rounded_sin_cos(plunge)

    major = [cos_dip * cos_bearing, cos_dip * sin_bearing, -sin_dip]
    minor = [
        -cos_plunge * sin_bearing + sin_plunge * sin_dip * cos_bearing,
        cos_plunge * cos_bearing + sin_plunge * sin_dip * sin_bearing,
        sin_plunge * cos_dip,
    ]
    third = [
        sin_plunge * sin_bearing + cos_plunge * sin_dip * cos_bearing,
        -sin_plunge * cos_bearing + cos_plunge * sin_dip * sin_bearing,
        cos_plunge * cos_dip,
    ]
    matrix = np.array([major, minor, third])
    for axis in (1, 2):
        ratio = float(single(lengths[axis]) / single(lengths[0]))
        matrix[axis] *= 1 / max(ratio, FLATTEST)
    return matrix


def _rounded_sin_cos(degrees: float) -> tuple[float, float]:
    """The sine and cosine of an angle, where the angle in radians and both results are in single precision."""
    radians_per_degree = single(math.pi) / single(180)
    radians = float(single(degrees) * radians_per_degree)
    return float(single(math.sin(radians))), float(single(math.cos(radians)))


def rounded_coordinates(xyz: Floats, source: object) -> Floats:
    """The coordinates of a file, `source`, as GSLIB holds them."""
    rounded = xyz.astype(single).astype(float)
    located = xyz[~np.isnan(xyz).any(axis=1)]
    if len(located):
        largest_move = np.nanmax(np.abs(rounded - xyz))
        if largest_move > _HARMLESS_MOVE * np.ptp(located, axis=0).max():
            faults.restored(f"single precision moves the coordinates of {source} by up to {largest_move:.2g}")
    return rounded


class SinglePrecisionGrid(Grid):
    """A grid whose nodes are where GSLIB computes them, in single precision."""

    @classmethod
    def of(cls, grid: Grid) -> SinglePrecisionGrid:
        """The same grid as GSLIB has it."""
        dimensions = 2 if grid._plan else 3
        return cls(grid.shape[:dimensions], grid.origin[:dimensions], grid.spacing[:dimensions])

    def axes(self) -> tuple[Floats, Floats, Floats]:
        """The cell centres along x, y and z."""
        x, y, z = (self._along(axis, np.arange(self.shape[axis])) for axis in range(3))
        return x, y, z

    def _centres(self, cells: Ints) -> Floats:
        nx, ny, _ = self.shape
        indices = (cells % nx, cells // nx % ny, cells // (nx * ny))
        return np.column_stack([self._along(axis, indices[axis]) for axis in range(3)])

    def _along(self, axis: int, indices: Ints) -> Floats:
        return (single(self.origin[axis]) + indices.astype(single) * single(self.spacing[axis])).astype(float)

    def _fingerprint(self) -> Fingerprint:
        return "SinglePrecisionGrid", super()._fingerprint()[1]


def path(grid: Grid, uniforms: Uniforms, coarse_grids: int, *, coarse_last: bool = False) -> Ints:
    """GSLIB's random path: every node, from 0, in the order of a random key.

    Each coarse grid lowers the keys of its nodes, so that they come first. GSLIB 2.0 raised them: `coarse_last`.
    """
    keys = np.empty(grid.size, dtype=single)
    for start in range(0, grid.size, _KEYS_AT_ONCE):
        count = min(_KEYS_AT_ONCE, grid.size - start)
        keys[start : start + count] = uniforms.take(count)

    cube = keys.reshape(grid.shape[::-1])
    for level in range(1, coarse_grids + 1):
        coarse_nodes = tuple(_coarse_indices(count, step=4 * level) for count in cube.shape)
        cube[coarse_nodes] += single(level if coarse_last else -level)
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

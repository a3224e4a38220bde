"""Simulation by the Cholesky factor of the nodes' covariance, with legacy's realization for a seed."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.dense import cholesky
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.univariate import krige
from pygslib_lite.model import Model

_SAME_PLACE = 1e-6
_WIDEST_DEVIATE = 6.0
_ROWS_AT_ONCE = 512
# Shares of the sill to add to the diagonal, tried in turn. A pivot that is 0 to rounding then gives a column that
# is 0 to rounding. Zeroing such columns one by one is unstable for smooth models.
_LIFTS = (0.0, 1e-13, 1e-11, 1e-9)


class Cholesky:
    """Realizations with the mean of ordinary kriging and the error covariance of simple kriging, as in legacy."""

    def __init__(self, grid: Grid, model: Model, xyz: Floats, values: Floats) -> None:
        """A row with NaN is left out; without rows the realizations are unconditional."""
        points = grid.size + len(xyz)
        require_memory(f"the covariances of {counted(points, 'node')} and samples", 8.0 * points * points)
        nodes = grid.coordinates()
        self.mean, self.free = np.zeros(grid.size), np.ones(grid.size, dtype=bool)
        if len(xyz):
            samples = distinct_samples(xyz, values[:, None])
            xyz, values = samples.xyz, samples.values[:, 0]
            on_node, held = grid._coincident(xyz, _SAME_PLACE)
            self.mean[held], self.free[held] = values[on_node], False
            if self.free.any():
                self.mean[self.free] = krige(xyz, values, nodes[self.free], model).estimate
        # With the data first, the nodes' corner of the whole factor is the factor of their error covariance.
        self.factor = _factor(model, np.vstack([xyz, nodes[self.free]]))[len(xyz) :, len(xyz) :]

    def realization(self, uniforms: Uniforms) -> Floats:
        deviates = normal_quantiles(uniforms.take(len(self.factor), single=True))
        for node in np.flatnonzero(np.abs(deviates) > _WIDEST_DEVIATE):
            while abs(deviates[node]) > _WIDEST_DEVIATE:
                deviates[node] = normal_quantiles(uniforms.take(1, single=True))[0]
        values = self.mean.copy()
        values[self.free] += self.factor @ deviates
        return values


def _factor(model: Model, xyz: Floats) -> Floats:
    covariance, matrix = model._covariance(), np.zeros((len(xyz),) * 2)
    for lift in _LIFTS:
        for start in range(0, len(xyz), _ROWS_AT_ONCE):
            end = min(start + _ROWS_AT_ONCE, len(xyz))
            matrix[start:end, :end] = covariance.between(xyz[:end], np.zeros(end, dtype=int), xyz[start:end], 1)[:, 0]
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + lift))
        if cholesky(matrix):
            for k, row in enumerate(matrix, 1):
                row[k:] = 0.0
            return matrix
    raise GslibError(
        "the model is not a valid covariance at these nodes and samples; "
        "it needs a sill above 0, and a hole effect may act in one direction only"
    )

"""Simulation by the Cholesky factor of the nodes' covariance matrix, with GSLIB's realization for a seed."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import counted
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.univariate import krige
from pygslib_lite.model import Model
from pygslib_lite.simulation.cholesky import lower_factor

#: A node within this distance of a datum copies it.
_ON_NODE = 1e-6
#: GSLIB draws a normal deviate again if it lies beyond this.
_LARGEST_DEVIATE = 6.0


class Cholesky:
    """Makes realizations with the mean of ordinary kriging and the error covariance of simple kriging, as GSLIB does.

    A datum with NaN is left out. Without data, the realizations are unconditional.
    """

    def __init__(self, grid: Grid, model: Model, xyz: Floats, values: Floats) -> None:
        point_count = grid.size + len(xyz)
        require_memory(f"the covariances of {counted(point_count, 'node')} and samples", 8.0 * point_count**2)
        nodes = grid.coordinates()
        self.mean = np.zeros(grid.size)
        self.free = np.ones(grid.size, dtype=bool)
        if len(xyz):
            samples = distinct_samples(xyz, values[:, None])
            xyz = samples.xyz
            values = samples.values[:, 0]
            on_node, fixed_nodes = grid._coincident(xyz, _ON_NODE)
            self.mean[fixed_nodes] = values[on_node]
            self.free[fixed_nodes] = False
            if self.free.any():
                self.mean[self.free] = krige(xyz, values, nodes[self.free], model).estimate

        # With the data first, the nodes' corner of the whole factor is the factor of their error covariance.
        whole_factor = lower_factor(model._covariance(), np.vstack([xyz, nodes[self.free]]))
        self.factor = whole_factor[len(xyz) :, len(xyz) :]

    def realization(self, uniforms: Uniforms) -> Floats:
        """The value of each node, in Gaussian units."""
        deviates = normal_quantiles(uniforms.take(len(self.factor), single=True))
        for node in np.flatnonzero(np.abs(deviates) > _LARGEST_DEVIATE):
            while abs(deviates[node]) > _LARGEST_DEVIATE:
                deviates[node] = normal_quantiles(uniforms.take(1, single=True))[0]
        values = self.mean.copy()
        values[self.free] += self.factor @ deviates
        return values

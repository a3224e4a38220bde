"""Sequential Gaussian simulation as GSLIB's program sgsim does it, with the oddities in docs/gslib-differences.md."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance, Term
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.cells import Cells
from pygslib_lite.gslib_compat.layout import Layout
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles
from pygslib_lite.gslib_compat.template import gslib_template
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.simulation.sequential.path import Chunk, DataSearch, PathSearch
from pygslib_lite.simulation.sequential.secondaries import add_collocated
from pygslib_lite.simulation.sequential.weights import PathKriging, advance

#: With fewer neighbours than this, GSLIB turns ordinary kriging into simple kriging.
_FEWEST_FOR_ORDINARY = 4
#: When the data stay at their locations, a node nearer than this to a datum copies it. It is in units of length.
_COPYING_DISTANCE = 1.0


class KrigingType(IntEnum):
    """The codes of sgsim's par file."""

    SIMPLE = 0
    ORDINARY = 1
    LOCAL_MEAN = 2
    EXTERNAL_DRIFT = 3
    COLLOCATED = 4


class Collocated(NamedTuple):
    """The secondary variable of collocated cokriging: its score at each node, and its correlation with the primary."""

    scores: Floats
    correlation: float

    @classmethod
    def of(cls, secondary: Floats, correlation: float, scale: float) -> Collocated:
        """Transform a secondary grid to normal scores. As in GSLIB, `scale` multiplies those, and not the variance."""
        ranked = single_precision.order(secondary)
        scores = np.empty(len(secondary))
        scores[ranked] = scale * single_precision.rank_scores(np.ones(len(secondary)), ranked)
        return cls(scores, correlation)


class GaussianSimulator:
    """Makes the realizations of one par run.

    Args:
        layout: The grid, path and search.
        terms: The variogram model.
        kriging_type: The type of kriging.
        xyz, scores: The (n, 3) coordinates of the data, and their values in Gaussian units.
        secondary: The local mean or the external drift at each node, for those types of kriging.
        drift_at_data: The external drift at each datum. Where it is missing, that of the datum's cell serves.
    """

    def __init__(
        self,
        layout: Layout,
        terms: Sequence[Term],
        kriging_type: KrigingType,
        xyz: Floats,
        scores: Floats,
        secondary: Floats | None = None,
        drift_at_data: Floats | None = None,
    ) -> None:
        self._layout = layout
        self._kriging_type = kriging_type
        self._covariance = Covariance(terms)
        template = gslib_template(layout.grid, layout.search, layout.table_shape, terms, "sgsim")
        self._search = PathSearch(template, layout.max_nodes, layout.search.max_per_octant or 0)
        self._drift = secondary if kriging_type == KrigingType.EXTERNAL_DRIFT else None

        cells = layout.cells(xyz)
        self._mean: Floats | float = 0.0
        residuals = scores
        if kriging_type == KrigingType.LOCAL_MEAN and secondary is not None:
            self._mean = secondary
            residuals = scores - secondary[cells.node]

        # Some nodes are fixed at the value of a datum. They inform other nodes only if the data are assigned.
        if layout.assigned:
            rows = layout.rows_on_nodes(cells, np.ones(len(xyz), dtype=bool), rounded_down=True)
        else:
            rows = layout.rows_on_nodes(cells, cells.distance < _COPYING_DISTANCE)
        self._fixed_nodes = cells.node[rows]
        self._fixed_scores = scores[rows]
        self._fixed_residuals = residuals[rows]
        self._known = np.zeros(layout.grid.size, dtype=bool)
        self._known[self._fixed_nodes] = layout.assigned
        self._free = np.ones(layout.grid.size, dtype=bool)
        self._free[self._fixed_nodes] = False

        self._data_residuals: Floats = np.empty(0)
        if not layout.assigned and len(xyz):
            self._add_data(xyz, residuals, cells, drift_at_data)
        self._kriging = PathKriging(self._search, self._covariance)

    def _add_data(self, xyz: Floats, residuals: Floats, cells: Cells, drift_at_data: Floats | None) -> None:
        """Search for the data at their own locations, and take the nodes with too few of them off the path."""
        drift = np.zeros(len(xyz)) if self._drift is None else self._drift[cells.node]
        if drift_at_data is not None:
            drift = np.where(np.isnan(drift_at_data), drift, drift_at_data)
        samples = distinct_samples(xyz, residuals[:, None], drift[:, None])

        search = self._layout.search
        data_search = DataSearch(self._layout.data_index(xyz, samples.xyz), self._layout.grid, self._free)
        if search.min_data:
            self._free &= data_search.counts(self._free) >= search.min_data
        if self._layout.use_data:
            self._search.add_data(data_search, samples.xyz)
            self._data_residuals = samples.values[:, 0]
            if self._drift is not None:
                self._drift = np.concatenate([self._drift, samples.external[:, 0]])

    @property
    def missing_nodes(self) -> int:
        """The number of nodes that are not simulated, because they have too few data."""
        return self._layout.grid.size - int(self._free.sum()) - len(self._fixed_nodes)

    @property
    def draws_per_realization(self) -> int:
        """The uniform numbers that a realization takes: one a node for the path, and one for each simulated node."""
        return self._layout.grid.size + int(self._free.sum())

    @property
    def stabilised(self) -> int:
        """The number of singular systems so far."""
        return self._kriging.stabilised

    def realization(self, uniforms: Uniforms, threads: int, collocated: Collocated | None = None) -> Floats:
        """The value of each node in Gaussian units, with NaN at the nodes that have too few data."""
        node_count = self._layout.grid.size
        residuals = np.full((node_count + len(self._data_residuals), 1), np.nan)
        residuals[self._fixed_nodes, 0] = self._fixed_residuals
        residuals[node_count:, 0] = self._data_residuals

        path = self._layout.path(uniforms, self._free)
        for chunk in self._search.chunks(path, self._known, threads):
            weights, variances = self._weights(chunk, threads)
            from_secondary: Floats | float = 0.0
            if collocated is not None:
                secondary_weights = add_collocated(weights, variances, self._kriging.sill, collocated.correlation)
                secondary_weights[chunk.counts == 0] = 0.0
                from_secondary = secondary_weights * collocated.scores[chunk.nodes]

            # As in GSLIB, a node that cannot be kriged is standard normal, whatever the sill.
            uninformed = (chunk.counts == 0) | np.isnan(variances)
            if uninformed.any():
                weights[uninformed] = 0.0
                variances[uninformed] = 1.0
            deviates = normal_quantiles(uniforms.take(len(variances)))
            base = from_secondary + np.sqrt(np.maximum(variances, 0)) * deviates
            advance(residuals, chunk.nodes, chunk.sources, weights, base[:, None], threads)

        scores = residuals[:node_count, 0]
        scores += self._mean
        scores[self._fixed_nodes] = self._fixed_scores
        return scores

    def _weights(self, chunk: Chunk, threads: int) -> tuple[Floats, Floats]:
        """The kriging weights and variances of a chunk, without a collocated secondary."""
        if self._drift is None:
            ordinary = (self._kriging_type == KrigingType.ORDINARY) & (chunk.counts >= _FEWEST_FOR_ORDINARY)
            return self._kriging.weights(chunk, ordinary, threads)

        weights, variances = self._kriging.weights(chunk, ordinary=True, threads=threads, drift=self._drift)
        # There is no solution where the drift is the same at every neighbour, and ordinary kriging serves there.
        unsolved = np.isnan(variances)
        if unsolved.any():
            weights[unsolved], _ = self._kriging.weights(chunk.select(unsolved), ordinary=True, threads=threads)
        return weights, self._variances_without_multipliers(chunk, weights)

    def _variances_without_multipliers(self, chunk: Chunk, weights: Floats) -> Floats:
        """GSLIB's variance under an external drift, which leaves out the Lagrange multipliers."""
        # The padding of a row has weights of 0, so any source can stand in for it.
        sources = np.maximum(chunk.sources, 1)
        source_xyz = self._search.coordinates(sources.ravel()).reshape(*weights.shape, 3)
        lags = source_xyz - self._layout.grid._centres(chunk.nodes)[:, None]
        covariances = self._covariance.at(lags.reshape(-1, 3)).reshape(weights.shape)
        return self._covariance.at_zero.item() - np.sum(weights * covariances, axis=1)

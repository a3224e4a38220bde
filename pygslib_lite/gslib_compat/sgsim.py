"""Sequential Gaussian simulation as the program sgsim does it, oddities included."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.covariance import Covariance, Term
from pygslib_lite.engine.neighbours import Index
from pygslib_lite.errors import counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles
from pygslib_lite.gslib_compat.single_precision import Cells
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.search import Search
from pygslib_lite.simulation.sequential.path import DataSearch, Step, Walk, Weigher, advance

SIMPLE, ORDINARY, LOCAL_MEAN, EXTERNAL_DRIFT, COLLOCATED = range(5)
_LEAST_FOR_ORDINARY = 4


class Layout(NamedTuple):
    """The grid, path and search of a legacy run."""

    grid: Grid
    search: Search  # of data in place
    use_data: bool  # false if the maximum of data is 0
    most_nodes: int
    assigned: bool
    coarse_grids: int
    table: Sequence[int] | None

    def cells(self, xyz: Floats) -> Cells:
        cells = Cells.of(xyz, self.grid)
        outside = int(np.count_nonzero(~cells.inside))
        if outside and self.assigned:
            warn(f"{counted(outside, 'sample')} outside the grid left out; GSLIB would move them to its edge")
        elif outside and outside == len(xyz):
            warn(f"all {counted(outside, 'sample')} lie outside the grid; check the coordinates")
        require_memory(f"a simulation of {self.grid.size:,} nodes", 45.0 * self.grid.size)
        return cells

    def path(self, uniforms: Uniforms, free: Flags) -> Ints:
        path = single_precision.path(self.grid, uniforms, self.coarse_grids)
        return path[free[path]]


class Gaussian:
    """`secondary` is on the grid, for a local mean or an external drift; `drift` is the latter's at the data."""

    def __init__(
        self,
        layout: Layout,
        terms: Sequence[Term],
        kind: int,
        xyz: Floats,
        scores: Floats,
        secondary: Floats | None = None,
        drift: Floats | None = None,
    ) -> None:
        grid, search = layout.grid, layout.search
        self.layout, self.kind, self.covariance = layout, kind, Covariance(terms)
        template = single_precision.template(grid, search, layout.table, terms, sisim=False)
        self.walk = Walk(template, layout.most_nodes, search.max_per_octant or 0)
        self.mean = secondary if kind == LOCAL_MEAN and secondary is not None else np.zeros(1)
        self.external = secondary if kind == EXTERNAL_DRIFT else None

        cells = layout.cells(xyz)
        rows = cells.holders(cells.inside, rounded_down=True) if layout.assigned else cells.holders(cells.offset < 1)
        self.held, self.held_scores = cells.node[rows], scores[rows]
        self.free, self.known = np.ones(grid.size, dtype=bool), np.zeros(grid.size, dtype=bool)
        self.free[self.held], self.known[self.held] = False, layout.assigned
        residuals = scores - (self.mean[cells.node] if kind == LOCAL_MEAN else 0.0)
        self.held_residuals, self.data = residuals[rows], np.empty(0)
        if not layout.assigned and len(xyz):
            own = np.zeros(len(xyz)) if self.external is None else self.external[cells.node]
            own = own if drift is None else np.where(np.isnan(drift), own, drift)
            samples = distinct_samples(xyz, residuals[:, None], own[:, None])
            data = DataSearch(Index(samples.xyz, search), template, self.free)
            if search.min_data:
                self.free &= data.counts(self.free) >= search.min_data
            if layout.use_data:
                self.walk.add_data(data, samples.xyz)
                self.data = samples.values[:, 0]
                self.external = None if self.external is None else np.r_[self.external, samples.external[:, 0]]
        self.weigher = Weigher(self.walk, self.covariance)

    def realization(self, uniforms: Uniforms, collocated: Floats | None = None, correlation: float = 0.0) -> Floats:
        """In Gaussian units; NaN at nodes with too few data."""
        size = self.layout.grid.size
        values = np.full((size + len(self.data), 1), np.nan)
        values[self.held, 0], values[size:, 0] = self.held_residuals, self.data
        for step in self.walk.steps(self.layout.path(uniforms, self.free), self.known):
            weights, variances = self._weights(step)
            shift = 0.0
            if collocated is not None:  # one more datum changes the simple kriging weights by a common factor
                explained = self.covariance.at_zero.item() - variances
                own = correlation * (1 - explained) / np.maximum(1 - correlation**2 * explained, 1e-12)
                own[step.counts == 0] = 0.0
                weights *= (1 - correlation * own)[:, None]
                variances = variances - correlation * own * (1 - explained)
                shift = own * collocated[step.nodes]
            if (alone := (step.counts == 0) | np.isnan(variances)).any():
                weights[alone], variances[alone] = 0.0, 1.0
            base = shift + np.sqrt(np.maximum(variances, 0)) * normal_quantiles(uniforms.take(len(variances)))
            advance(values, step.nodes, step.sources, weights, base[:, None])
        result = values[:size, 0]
        result += self.mean
        result[self.held] = self.held_scores
        return result

    def _weights(self, step: Step) -> tuple[Floats, Floats]:
        if self.external is None:
            return self.weigher.weigh(step, (self.kind == ORDINARY) & (step.counts >= _LEAST_FOR_ORDINARY))
        weights, variances = self.weigher.weigh(step, True, self.external)
        if (level := np.isnan(variances)).any():  # the drift is the same at every neighbour
            weights[level] = self.weigher.weigh(Step._make(part[level] for part in step), True)[0]
        lags = self.walk.places(np.maximum(step.sources, 1).ravel()).reshape(*weights.shape, 3)
        covariances = self.covariance.at((lags - self.layout.grid._centres(step.nodes)[:, None]).reshape(-1, 3))
        # Legacy leaves the multipliers out of this variance.
        return weights, self.covariance.at_zero.item() - np.sum(weights * covariances.reshape(weights.shape), axis=1)

"""Kriges the chunks of a simulation path, and applies the weights to the values."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine import kernel, loader, single
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.neighbours import SKIPPED, Neighbours
from pygslib_lite.engine.system import STABILISED, Observations, Solution, System
from pygslib_lite.simulation.sequential.path import Chunk, PathSearch


class SoftVariable(NamedTuple):
    """The sources from `first_source` on are of a second variable, and `covariance` is the model of the two."""

    first_source: int
    covariance: Covariance


class PathKriging:
    """Kriges chunks under one model.

    A node whose sources are all nodes takes its covariances from a table. The others compute them from coordinates.

    Attributes:
        stabilised: The number of singular systems so far.
        sill: The model's variance.
    """

    def __init__(self, search: PathSearch, covariance: Covariance, soft: SoftVariable | None = None) -> None:
        self.stabilised = 0
        self.sill: float = covariance.at_zero.item()
        self._search = search
        self._covariance = covariance
        self._soft = soft

    @cached_property
    def _tabled_systems(self) -> dict[bool, System]:
        """The systems whose observations are the template's entries, by whether the kriging is ordinary."""
        template = self._search.template
        table = template.covariance_table(self._covariance)
        systems = {}
        for ordinary in (False, True):
            systems[ordinary] = System(_observations(template.lags), self._covariance, _mean_basis(1, ordinary))
            systems[ordinary].lattice = table
        return systems

    def weights(
        self,
        chunk: Chunk,
        ordinary: Flags | bool,
        threads: int,
        *,
        drift: Floats | None = None,
        usable: Flags | None = None,
    ) -> tuple[Floats, Floats]:
        """The weights, shaped like `chunk.sources`, and the kriging variances. Both are NaN without a solution.

        Args:
            chunk: The nodes and their sources.
            ordinary: Whether to use ordinary kriging and not simple, for all the nodes or for each.
            threads: The number of threads.
            drift: An external drift, at every source.
            usable: Which of `chunk.sources` count, at the nodes that have data.
        """
        off_table = chunk.has_data if drift is None else np.ones(len(chunk.nodes), dtype=bool)
        if not off_table.any() and not np.any(ordinary) and chunk.entries.shape == chunk.sources.shape:
            # This is the commonest case, and it needs no copies.
            return self._solve(self._tabled_systems[False], Neighbours(chunk.entries, chunk.counts), threads)

        weights = np.zeros(chunk.sources.shape)
        variances = np.empty(len(chunk.nodes))
        for is_ordinary, tabled_system in self._tabled_systems.items():
            of_this_type = ordinary == is_ordinary
            rows = np.flatnonzero(of_this_type & ~off_table)
            if len(rows):
                neighbours = Neighbours(chunk.entries[rows], chunk.counts[rows])
                width = chunk.entries.shape[1]
                weights[rows, :width], variances[rows] = self._solve(tabled_system, neighbours, threads)

            rows = np.flatnonzero(of_this_type & off_table)
            if len(rows):
                sources = chunk.sources[rows]
                if usable is not None:
                    sources = np.where(usable[rows], sources, 0)
                nodes = chunk.nodes[rows]
                weights[rows], variances[rows] = self._from_coordinates(nodes, sources, is_ordinary, drift, threads)
        weights[np.isnan(variances)] = np.nan
        return weights, variances

    def _from_coordinates(
        self, nodes: Ints, sources: Ints, ordinary: bool, drift: Floats | None, threads: int
    ) -> tuple[Floats, Floats]:
        """Krige some nodes without the table. Each entry of `sources` but 0 becomes an observation of its own."""
        present = sources > 0
        observation_numbers = np.cumsum(present).reshape(present.shape)
        neighbours = Neighbours.of(np.where(present, observation_numbers, 0))
        # The engine needs an observation even if no node has a source, so the first node is added as a spare.
        observed = np.append(sources[present], 1)

        data = _observations(self._search.coordinates(observed))
        covariance = self._covariance
        if self._soft is not None:
            covariance = self._soft.covariance
            data = data._replace(variable=(observed >= self._soft.first_source).astype(int))
        drift_at_nodes = None
        if drift is not None:
            data = data._replace(external=drift[observed - 1, None])
            drift_at_nodes = drift[nodes, None]

        system = System(data, covariance, _mean_basis(covariance.variables, ordinary))
        points = self._search.grid._centres(nodes)
        packed_weights, variances = self._solve(system, neighbours, threads, points, drift_at_nodes)
        weights = np.zeros(present.shape)
        weights[present] = packed_weights[neighbours.lists > 0]
        return weights, variances

    def _solve(
        self,
        system: System,
        neighbours: Neighbours,
        threads: int,
        points: Floats | None = None,
        drift: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The weights and variances at some points. By default those are at 0, the centre of the template."""
        count = len(neighbours.counts)
        if points is None:
            points = np.zeros((count, 3))
        if drift is None:
            drift = np.empty((count, 0))
        solution = kernel.solve(system, points, drift, neighbours, weights=True, threads=threads)
        stabilised = int(np.count_nonzero(solution.status & STABILISED))
        if stabilised:
            self.stabilised += stabilised
        return solution.weights[:, 0], solution.errors[:, 0, 0]


class SinglePathKriging(PathKriging):
    """The same, with simple kriging in single precision wherever that is enough. Any data must be competing ones."""

    def __init__(self, search: PathSearch, covariance: Covariance) -> None:
        super().__init__(search, covariance)
        entries = _observations(np.concatenate([search.template.lags, search.data_xyz]))
        self._system = System(entries, covariance, _mean_basis(1, ordinary=False))

    def weights(
        self,
        chunk: Chunk,
        ordinary: Flags | bool,
        threads: int,
        *,
        drift: Floats | None = None,
        usable: Flags | None = None,
    ) -> tuple[Floats, Floats]:
        """As `PathKriging.weights`."""
        node_count, width = chunk.entries.shape
        if drift is not None or usable is not None or not single.suits(self._covariance, width):
            return super().weights(chunk, ordinary, threads, drift=drift, usable=usable)
        solution = Solution.empty(self._system, node_count, width)
        neighbours = Neighbours(chunk.entries, np.where(ordinary, SKIPPED, chunk.counts))
        points = self._search.grid._centres(chunk.nodes)
        offset_count = len(self._search.template.lags)
        left = ~single.solve(self._system, points, neighbours, solution, threads, relative=offset_count)
        weights = solution.weights[:, 0]
        variances = solution.errors[:, 0, 0]
        if left.any():
            ordinary = np.broadcast_to(ordinary, node_count)[left]
            weights[left], variances[left] = super().weights(chunk.select(left), ordinary, threads)
        return weights, variances


def _mean_basis(variables: int, ordinary: bool) -> Floats:
    """The `means` of a `System`: one unknown mean for all the variables in ordinary kriging, and none in simple."""
    return np.ones((variables, 1 if ordinary else 0))


def _observations(xyz: Floats) -> Observations:
    """Observations of the first variable. They have no values, since only their weights are wanted."""
    no_columns = np.empty((len(xyz), 0))
    return Observations(xyz, np.zeros(len(xyz), dtype=int), no_columns, no_columns)


def advance(values: Floats, nodes: Ints, sources: Ints, weights: Floats, base: Floats, threads: int) -> None:
    """Set the value of each node in turn to its `base` plus the weighted values of its sources.

    `values` has a row for each source and `base` one for each of `nodes`. Both have a column for each realization.
    """
    loader.fortran.simulation_api.advance(nodes + 1, sources.T, weights.T, base.T, threads, values.T)

"""The neighbours and kriging weights along a simulation path. They do not depend on the values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.rotation import metric
from pygslib_lite.engine import kernel, loader
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.neighbours import Exclusion, Index, Neighbours
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.system import STABILISED, Observations, System
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.targets import Targets

#: The ranks of nodes that inform from the start, and of those that never do.
KNOWN, NEVER = -1, 2**31 - 1
_KEPT_ENTRIES = 1 << 26  # data neighbours worth keeping between realizations


class Step(NamedTuple):
    """A stretch of the path. Sources number the nodes from 1, then the data; each row ends in zeros."""

    nodes: Ints  # from 0
    sources: Ints
    counts: Ints
    entries: Ints  # the template's, for the rows whose sources are all nodes
    mixed: Flags  # the other rows


class DataSearch:
    """The data around each node. A path is in random order, so they are found beforehand where memory allows."""

    def __init__(self, index: Index, template: Template, wanted: Flags, nearest_first: bool = False) -> None:
        self.index, self.grid = index, template.grid
        self.exclusion = Exclusion(1e-300) if nearest_first else None  # a search under rules keeps that order
        self.lists = None
        if self.grid.size * index.most <= _KEPT_ENTRIES:
            self.lists = np.zeros((self.grid.size, index.most), dtype=np.int32)
            for nodes, found in self._sweep(wanted):
                self.lists[nodes] = found.lists

    def _sweep(self, wanted: Flags) -> Iterator[tuple[Ints, Neighbours]]:
        places = Targets(self.grid)
        places.skip(~wanted)
        for nodes, points in places.chunks(self.index.axes, 100 * self.index.most, (1 << 21) // self.index.most):
            yield nodes, self.index.find(points, nodes, self.exclusion)

    def counts(self, wanted: Flags) -> Ints:
        counts = np.zeros(self.grid.size, dtype=np.int32)
        for nodes, found in self._sweep(wanted):
            counts[nodes] = found.counts
        return counts

    def of(self, nodes: Ints) -> Ints:
        if self.lists is not None:
            return self.lists[nodes]
        return self.index.find(self.grid._centres(nodes), nodes, self.exclusion).lists


class Walk:
    """How the nodes of a path get their neighbours."""

    def __init__(self, template: Template, most_nodes: int, per_octant: int = 0) -> None:
        checks.whole("the number of nodes of a sequential simulation", template.grid.size, most=2 * 10**9)
        self.template, self.grid, self.per_octant = template, template.grid, per_octant
        self.most_nodes = min(most_nodes, len(template.offsets))
        self.xyz = np.empty((0, 3))
        self.data: DataSearch | None = None
        self.source_of = np.zeros(1, dtype=np.int32)  # for each datum of the search, from 1; 0 drops it
        self.distances: Floats | None = None
        self.soft_at = np.empty(0, dtype=np.int32)  # for each node, the source of its soft datum, or 0
        self.most_soft = 0

    def add_data(self, data: DataSearch, xyz: Floats, sources: Ints | None = None, *, compete: bool = False) -> None:
        """With `compete`, the data and the nodes share the places of the search, nearest first."""
        self.data, self.xyz = data, xyz
        numbers = self.grid.size + 1 + np.arange(len(xyz)) if sources is None else sources
        self.source_of = np.r_[0, numbers].astype(np.int32)
        if compete:
            self.most_nodes = data.index.search.max_data
            search = data.index.search
            self.distances = np.sum((self.template.lags @ metric(search.angles, search.radii).T) ** 2, axis=1)

    def steps(self, path: Ints, known: Flags, realizations: int = 1, systems: int = 1) -> Iterator[Step]:
        """`known` nodes inform from the start; those neither known nor on the path never do."""
        rank = np.where(known, np.int32(KNOWN), np.int32(NEVER))
        rank[path] = np.arange(len(path), dtype=np.int32)
        soft, marks = (self.soft_at > 0).astype(np.int8), self.template.marks(known)
        width = self.most_nodes + (self.data.index.most if self.data else 0) + 1
        cost = systems * (width**3 / 6 + 40 * width**2) + 4 * realizations * width
        for part in paced(len(path), cost, (1 << 19) // max(width * systems, realizations // 4)):
            nodes = path[part]
            entries, sources, counts = self.template.find(
                nodes, rank, marks, max(self.most_nodes, 1), self.per_octant, soft, self.most_soft
            )
            if not self.most_nodes:
                entries[:] = sources[:] = counts[:] = 0
            mixed: Flags = np.zeros(len(nodes), dtype=bool)
            if len(soft):
                mixed = sources.min(axis=1) < 0
                sources = np.where(sources < 0, self.soft_at[np.abs(sources) - 1], sources)
            if self.data:
                data = self.data.of(nodes)
                if self.distances is not None:
                    places = self.data.index.axes.T, self.xyz.T, self.grid._centres(nodes).T
                    loader.fortran.simulation_api.merge_data(
                        self.distances, *places, entries.T, sources.T, counts, data.T
                    )
                data = self.source_of[data]
                mixed |= data.any(axis=1)
                sources, counts = Neighbours.of(np.hstack([sources, data]))
                sources = np.ascontiguousarray(sources[:, : max(counts.max(), entries.shape[1])])
            yield Step(nodes, sources, counts, entries, mixed)

    def places(self, sources: Ints) -> Floats:
        """The coordinates of some sources."""
        xyz, datum = self.grid._centres(sources - 1), sources > self.grid.size
        xyz[datum] = self.xyz[sources[datum] - self.grid.size - 1]
        return xyz


class Weigher:
    """Kriges the steps of a walk under one model. Rows of nodes alone take their covariances from a table."""

    def __init__(self, walk: Walk, covariance: Covariance, soft: tuple[int, Covariance] | None = None) -> None:
        """`soft` is the first source that is of a second variable, and the model of the two."""
        self.walk, self.covariance, self.soft = walk, covariance, soft
        self.stabilised = 0
        lattice, offsets = walk.template.lattice(covariance), _observations(walk.template.lags)
        self._tabled = [System(offsets, covariance, np.ones((1, drifts))) for drifts in (0, 1)]
        for system in self._tabled:
            system.lattice = lattice

    def weigh(
        self, step: Step, ordinary: Flags | bool, external: Floats | None = None, used: Flags | None = None
    ) -> tuple[Floats, Floats]:
        """Weights like `step.sources`, and variances; NaN where there are none.

        `external` is a drift for every source, and `used` marks the sources of mixed rows that count.
        """
        mixed = step.mixed | (external is not None)
        groups = [(g, o, (mixed == g) & (ordinary == o)) for g in (False, True) for o in (False, True)]
        if groups[0][2].all() and step.entries.shape == step.sources.shape:
            return self._solve(self._tabled[0], Neighbours(step.entries, step.counts))
        weights, variances = np.zeros(step.sources.shape), np.empty(len(step.nodes))
        for general, unknown_mean, chosen in groups:
            if not len(rows := np.flatnonzero(chosen)):
                continue
            if general:
                present = (step.sources[rows] > 0) & (True if used is None else used[rows])
                weights[rows], variances[rows] = self._general(step, rows, present, unknown_mean, external)
            else:
                found = self._solve(self._tabled[unknown_mean], Neighbours(step.entries[rows], step.counts[rows]))
                weights[rows, : step.entries.shape[1]], variances[rows] = found
        weights[np.isnan(variances)] = np.nan
        return weights, variances

    def _general(
        self, step: Step, rows: Ints, present: Flags, ordinary: bool, external: Floats | None
    ) -> tuple[Floats, Floats]:
        sources, nodes = step.sources[rows][present], step.nodes[rows]
        neighbours = Neighbours.of(np.where(present, np.cumsum(present).reshape(present.shape), 0))
        sources = np.r_[sources, 1]  # the engine needs an observation even if no row has one
        first_soft, covariance = self.soft or (NEVER, self.covariance)
        data = _observations(self.walk.places(sources))._replace(variable=(sources >= first_soft).astype(int))
        if external is not None:
            data = data._replace(external=external[sources - 1, None])
        system = System(data, covariance, np.ones((covariance.variables, int(ordinary))))
        at_targets = None if external is None else external[nodes, None]
        packed, variances = self._solve(system, neighbours, self.walk.grid._centres(nodes), at_targets)
        weights = np.zeros(present.shape)
        weights[present] = packed[neighbours.lists > 0]
        return weights, variances

    def _solve(
        self, system: System, neighbours: Neighbours, points: Floats | None = None, external: Floats | None = None
    ) -> tuple[Floats, Floats]:
        points = np.zeros((len(neighbours.counts), 3)) if points is None else points
        solution = kernel.solve(
            system, points, points[:, :0] if external is None else external, neighbours, weights=True
        )
        if stabilised := int(np.count_nonzero(solution.status & STABILISED)):
            self.stabilised += stabilised
        return solution.weights[:, 0], solution.errors[:, 0, 0]


def _observations(xyz: Floats) -> Observations:
    return Observations(xyz, np.zeros(len(xyz), dtype=int), xyz[:, :0], xyz[:, :0])


def advance(values: Floats, nodes: Ints, sources: Ints, weights: Floats, base: Floats) -> None:
    """In turn, values[node] = base + the weighted values of its sources. Both have a column for each realization."""
    loader.fortran.simulation_api.advance(nodes + 1, sources.T, weights.T, base.T, thread_count(), values.T)

"""Finds the neighbours of the nodes along a simulation path, a chunk at a time.

A neighbour is called a source. Sources number the grid's nodes from 1, and then the data that stay at their own
locations. The number 0 stands for no source.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine.neighbours import Index, Neighbours
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.grid import Grid
from pygslib_lite.search import Search
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.targets import Targets

# A node informs the nodes of a higher rank on the path. These are the ranks of the nodes that are not on it.
_ALWAYS_INFORMED = -1
_NEVER_INFORMED = 2**31 - 1

_MOST_NODES = 2 * 10**9
# These limits on memory count the entries of neighbour lists.
_MOST_STORED_ENTRIES = 2**26
_ENTRIES_PER_DATA_SEARCH = 2**21
_ENTRIES_PER_CHUNK = 2**19


class Chunk(NamedTuple):
    """Consecutive nodes of a path, with their neighbours.

    Attributes:
        nodes: The nodes, numbered from 0.
        sources: (nodes, neighbours). Each row ends in zeros.
        counts: The number of sources of each node.
        entries: The sources' entries in the template. Competing data follow the template's entries. With other data,
            the entries hold only for the nodes that have none.
        has_data: Whether a node has a datum, hard or soft, among its sources.
    """

    nodes: Ints
    sources: Ints
    counts: Ints
    entries: Ints
    has_data: Flags

    def select(self, rows: Flags) -> Chunk:
        """The chunk of only some of the nodes."""
        return Chunk._make(array[rows] for array in self)


class DataSearch:
    """Finds the data around nodes.

    A search is faster in the grid's order than in a path's random order, and every realization needs the same one.
    So the data of all the `wanted` nodes are found beforehand where memory allows.
    """

    def __init__(self, index: Index, grid: Grid, wanted: Flags) -> None:
        self.index = index
        self.grid = grid
        self._stored = None
        if grid.size * index.most <= _MOST_STORED_ENTRIES:
            self._stored = np.zeros((grid.size, index.most), dtype=np.int32)
            for nodes, neighbours in self._sweep(wanted):
                self._stored[nodes] = neighbours.lists

    def _sweep(self, wanted: Flags) -> Iterator[tuple[Ints, Neighbours]]:
        """Search around all the wanted nodes, a chunk at a time."""
        targets = Targets(self.grid)
        targets.skip(~wanted)
        cost = 100 * self.index.most
        chunk_size = _ENTRIES_PER_DATA_SEARCH // self.index.most
        for nodes, points in targets.chunks(self.index.axes, cost, chunk_size):
            yield nodes, self.index.find(points, nodes)

    def counts(self, wanted: Flags) -> Ints:
        """The number of data around each node of the grid, and 0 where it is not wanted."""
        counts = np.zeros(self.grid.size, dtype=np.int32)
        for nodes, neighbours in self._sweep(wanted):
            counts[nodes] = neighbours.counts
        return counts

    def around(self, nodes: Ints, threads: int) -> Ints:
        """A row of data for each node, numbered from 1 and padded with zeros."""
        if self._stored is not None:
            return self._stored[nodes]
        return self.index.find(self.grid._centres(nodes), nodes, threads=threads).lists


class PathSearch:
    """Finds the sources of the nodes of a path: informed nodes by a template, and data by a `DataSearch`.

    Attributes:
        data_xyz: The coordinates of the sources that follow the nodes.
    """

    def __init__(self, template: Template, max_nodes: int, max_per_octant: int = 0) -> None:
        checks.whole("the number of nodes of a sequential simulation", template.grid.size, most=_MOST_NODES)
        self.template = template
        self.grid = template.grid
        self.data_xyz = np.empty((0, 3))
        self._max_nodes = min(max_nodes, len(template.offsets))
        self._max_per_octant = max_per_octant
        self._data_search: DataSearch | None = None
        self._source_of_datum = np.zeros(1, dtype=np.int32)
        self._competing_data: Index | None = None
        self._squared_distances = np.empty(0)
        self._soft_source_of_node: Ints = np.empty(0, dtype=np.int32)
        self._max_soft = 0

    def add_data(self, data_search: DataSearch, xyz: Floats, sources: Ints | None = None) -> None:
        """Search for data as well as nodes, each up to its own maximum.

        `sources` has the source of each datum of the search, or 0 to drop it once it is found. By default they are
        those of `xyz` in order.
        """
        self._data_search = data_search
        self.data_xyz = xyz
        if sources is None:
            sources = self.grid.size + 1 + np.arange(len(xyz))
        self._source_of_datum = np.concatenate([[0], sources]).astype(np.int32)

    def add_competing_data(self, xyz: Floats, search: Search) -> None:
        """Search for data as well as nodes, with a maximum that counts both together, nearest first."""
        self._competing_data = Index(xyz, search)
        self.data_xyz = xyz
        self._max_nodes = search.max_data
        self._squared_distances = np.sum((self.template.lags @ self._competing_data.axes.T) ** 2, axis=1)

    def add_soft_nodes(self, nodes: Ints, sources: Ints, max_soft: int) -> None:
        """Let some nodes stand for the soft data `sources`, and use at most `max_soft` of them in a neighbourhood."""
        self._soft_source_of_node = np.zeros(self.grid.size, dtype=np.int32)
        self._soft_source_of_node[nodes] = sources
        self._max_soft = max_soft

    def coordinates(self, sources: Ints) -> Floats:
        """The (n, 3) coordinates of some sources."""
        xyz = self.grid._centres(sources - 1)
        is_datum = sources > self.grid.size
        xyz[is_datum] = self.data_xyz[sources[is_datum] - self.grid.size - 1]
        return xyz

    def chunks(
        self, path: Ints, known: Flags, threads: int, *, realizations: int = 1, systems: int = 1
    ) -> Iterator[Chunk]:
        """Go along a path. The `known` nodes inform from the start, and other nodes that are not on it never do.

        The numbers of `realizations` that share the path, and of kriging `systems` at a node, set the chunks' size.
        """
        ranks = np.where(known, np.int32(_ALWAYS_INFORMED), np.int32(_NEVER_INFORMED))
        ranks[path] = np.arange(len(path), dtype=np.int32)
        is_soft = (self._soft_source_of_node > 0).astype(np.int8)
        marks = self.template.start_marks(known)
        # While only a coarse grid is informed, the template need try only the offsets between its nodes.
        strides = self.template.node_strides
        stride = 1 if len(is_soft) else strides[known].min(initial=strides.max())
        for part in self._parts(len(path), threads, realizations, systems):
            if stride > 1:
                stride = strides[path[part]].min(initial=stride)
            chunk = self._informed_nodes(path[part], ranks, marks, is_soft, int(stride), threads)
            if self._data_search is not None:
                chunk = self._with_data(chunk, self._data_search, threads)
            elif self._competing_data is not None:
                chunk = self._with_competing_data(chunk, self._competing_data, threads)
            yield chunk

    def _parts(self, length: int, threads: int, realizations: int, systems: int) -> Iterator[slice]:
        """Cut a path into slices that are bounded in both time and memory."""
        size = self._max_nodes + 1
        if self._data_search is not None:
            size += self._data_search.index.most
        operations = systems * (size**3 / 6 + 40 * size**2) + 4 * realizations * size
        # `paced` counts on all the threads, of which this path may have only some.
        cost = operations * thread_count() / threads
        entries_per_node = max(size * systems, realizations // 4)
        return paced(length, cost, _ENTRIES_PER_CHUNK // entries_per_node)

    def _informed_nodes(self, nodes: Ints, ranks: Ints, marks: Ints, is_soft: Ints, stride: int, threads: int) -> Chunk:
        """The chunk of some nodes, with the sources that the template finds."""
        entries, sources, counts = self.template.find(
            nodes,
            ranks,
            marks,
            max_nodes=max(self._max_nodes, 1),
            max_per_octant=self._max_per_octant,
            is_soft=is_soft,
            max_soft=self._max_soft,
            stride=stride,
            threads=threads,
        )
        if self._max_nodes == 0:
            entries.fill(0)
            sources.fill(0)
            counts.fill(0)
        has_data: Flags = np.zeros(len(nodes), dtype=bool)
        if len(is_soft):
            has_data = sources.min(axis=1) < 0
            soft_sources = self._soft_source_of_node[np.abs(sources) - 1]
            sources = np.where(sources < 0, soft_sources, sources)
        return Chunk(nodes, sources, counts, entries, has_data)

    def _with_competing_data(self, chunk: Chunk, index: Index, threads: int) -> Chunk:
        """Keep the nearest of each node's sources and of the data together."""
        points = self.grid._centres(chunk.nodes)
        sources = Neighbours(chunk.sources, chunk.counts)
        data_counts = index.compete(points, self._squared_distances, self.grid.size, chunk.entries, sources, threads)
        return chunk._replace(has_data=data_counts > 0)

    def _with_data(self, chunk: Chunk, data_search: DataSearch, threads: int) -> Chunk:
        """Add the data around each node to its sources."""
        data = data_search.around(chunk.nodes, threads)
        data_sources = self._source_of_datum[data]
        has_data = chunk.has_data | data_sources.any(axis=1)
        sources, counts = Neighbours.of(np.hstack([chunk.sources, data_sources]))
        width = max(counts.max(), chunk.entries.shape[1])
        return Chunk(chunk.nodes, np.ascontiguousarray(sources[:, :width]), counts, chunk.entries, has_data)

"""Which samples touch each other. Adjacency is a graph, given as (edges, 2) indices of samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints

_FLAT = 1e-7  # A direction is dropped if the points' spread along it is below this share of their widest.


def delaunay_edges(points: Floats) -> Ints:
    """The edges, each once, of the Delaunay triangulation of distinct points in as many dimensions as they span."""
    from scipy.spatial import Delaunay

    centred = points - points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    projected = centred @ axes[spreads > _FLAT * spreads[0]].T
    dimensions = projected.shape[1]
    if dimensions == 1:
        order = np.argsort(projected[:, 0])
        return np.column_stack([order[:-1], order[1:]])
    if len(points) <= dimensions + 1:  # The points are the corners of one simplex, so all of them touch.
        return np.column_stack(np.triu_indices(len(points), 1))

    # QJ joggles the points, because those of drill holes and grids have no unique triangulation.
    triangulation = Delaunay(projected, qhull_options="QJ Qbb")
    starts, neighbours = triangulation.vertex_neighbor_vertices
    owners = np.repeat(np.arange(len(points)), np.diff(starts))
    return np.column_stack([owners, neighbours])[owners < neighbours]


def pieces(edges: Ints, count: int) -> Any:
    """For each of `count` nodes, the number from 0 of its connected piece."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(edges)), edges.T), shape=(count, count))
    _, piece = connected_components(graph, directed=False)
    return piece


def compressed_rows(edges: Ints, weights: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    """The graph by node: where each of `count` nodes' entries start, and each entry's other node and weight."""
    from scipy.sparse import coo_array

    both_directions = np.vstack([edges, edges[:, ::-1]])
    graph = coo_array((np.tile(weights, 2), both_directions.T), shape=(count, count)).tocsr()
    return graph.indptr, graph.indices, graph.data


def same_label(labels: Ints, edges: Ints) -> Flags:
    """Whether the two ends of each edge have the same label."""
    return labels[edges[:, 0]] == labels[edges[:, 1]]


def differences(values: Floats, edges: Ints) -> Floats:
    """The values, or coordinates, at the first end of each edge less those at the second."""
    return values[edges[:, 0]] - values[edges[:, 1]]


def borders(labels: Ints, edges: Ints) -> tuple[Flags, Ints, Ints]:
    """Group the edges that join two clusters by the border that they cross.

    Returns:
        Which edges cross a border; the (borders, 2) clusters on either side of each border, in ascending order; and
        for each crossing edge, the row of its border.
    """
    clusters = int(labels.max()) + 1
    ends = np.sort(labels[edges], axis=1).astype(np.int64)
    crossing = ends[:, 0] < ends[:, 1]
    keys = ends[crossing] @ [clusters, 1]  # One number for a pair sorts much faster than two.
    distinct_keys, border = np.unique(keys, return_inverse=True)
    return crossing, np.column_stack(np.divmod(distinct_keys, clusters)), border

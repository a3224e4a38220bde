"""Which samples touch each other."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints


def delaunay_edges(points: Floats) -> Ints:
    """(edges, 2), each once, of distinct points in as many dimensions as they span."""
    from scipy.spatial import Delaunay

    centred = points - points.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    flat = centred @ axes[sizes > 1e-7 * sizes[0]].T
    if flat.shape[1] == 1:
        order = np.argsort(flat[:, 0])
        return np.column_stack([order[:-1], order[1:]])
    if len(points) <= flat.shape[1] + 1:
        return np.column_stack(np.triu_indices(len(points), 1))
    starts, others = Delaunay(flat, qhull_options="QJ Qbb").vertex_neighbor_vertices  # joggled, for holes and grids
    pairs = np.column_stack([np.repeat(np.arange(len(points)), np.diff(starts)), others])
    return pairs[pairs[:, 0] < pairs[:, 1]]


def pieces(edges: Ints, count: int) -> Any:
    """For each of `count` nodes, the number from 0 of its connected piece."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(edges)), edges.T), shape=(count, count)), directed=False)[1]

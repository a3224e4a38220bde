"""Moves data to the nodes of their cells, and orders a template by covariance."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.grid import Grid
from pygslib_lite.search import Search
from pygslib_lite.simulation.sequential.template import Template


def cells_of(grid: Grid, xyz: Floats) -> tuple[Ints, Flags]:
    """The nearest node of each (n, 3) point, and whether the point lies within the grid or on one of its faces."""
    positions = (xyz - grid.origin) / grid.spacing + 0.5
    inside = np.all((positions >= 0) & (positions <= grid.shape), axis=1)
    indices = np.clip(np.floor(positions), 0, np.array(grid.shape) - 1).astype(int)
    return np.ravel_multi_index(tuple(indices.T), grid.shape, order="F"), np.asarray(inside)


def assigned_to_nodes(grid: Grid, xyz: Floats, values: Floats) -> tuple[Floats, Ints, Floats]:
    """One datum for each cell that has any. The data outside the grid follow them, and stay where they are.

    Returns:
        The new coordinates, the row of the datum that was nearest to each, and the mean value of the data in each.
    """
    nodes, inside = cells_of(grid, xyz)
    distances = np.linalg.norm(xyz - grid._centres(nodes), axis=1)
    rows = np.flatnonzero(inside)
    rows = rows[np.argsort(distances[rows], kind="stable")]
    filled_nodes, nearest, cell = np.unique(nodes[rows], return_index=True, return_inverse=True)
    means = np.bincount(cell, values[rows]) / np.bincount(cell)

    outside = np.flatnonzero(~inside)
    moved = np.vstack([grid._centres(filled_nodes), xyz[outside]])
    return moved, np.concatenate([rows[nearest], outside]), np.concatenate([means, values[outside]])


def by_covariance(grid: Grid, search: Search, covariance: Covariance) -> Template:
    """The offsets inside the search ellipsoid by falling covariance, and nearest first where that is equal."""
    template = Template.nearest_first(grid, search)
    # In single precision, covariances that differ only by rounding are ties.
    covariances = covariance.at(template.lags).ravel().astype(np.float32)
    return Template(grid, template.offsets[np.argsort(-covariances, kind="stable")])

"""Volumes of influence: the blocks that are nearest to each sample, for declustering."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.targets import Targets

_BLOCKS_PER_CHUNK = 1 << 17
_WORK_PER_BLOCK = 1e3  # A rough cost, from which the size of the first chunks is set.


def nearest_blocks(xyz: Floats, ratios: Floats, grid: Grid, mask: ArrayLike | None) -> Floats:
    """How many active blocks each sample is nearest to, with distances along each axis divided by its ratio.

    Locations that tie for a block share it equally, and so do the samples at one location.
    """
    from scipy.spatial import KDTree

    blocks = _active_blocks(grid, mask)
    locations, location_of_sample, samples_at_location = np.unique(
        blocks.beside(xyz), axis=0, return_inverse=True, return_counts=True
    )
    low, high = blocks.bounds
    half_sides = np.multiply(grid.shape, grid.spacing) / 2
    outside = np.abs(grid._from_corner(locations) - half_sides) > half_sides
    if outside[:, :2].any(axis=1).all():
        warn("no sample lies within the grid in plan, so the outermost take all the weight; check the grid's origin")

    scale = np.append(ratios, 1.0)[:3]
    tree = KDTree((locations - low) / scale)
    largest_coordinate = np.abs([locations[0], locations[-1], low, high]).max()
    rounding = 16 * np.spacing(largest_coordinate) / scale.min()
    volumes = np.zeros(len(locations))
    for _, centres in blocks.chunks(None, _WORK_PER_BLOCK, _BLOCKS_PER_CHUNK):
        _share_out((centres - low) / scale, tree, rounding, volumes)
    return (volumes / samples_at_location)[location_of_sample.reshape(-1)]


def _active_blocks(grid: Grid, mask: ArrayLike | None) -> Targets:
    """The grid's blocks, without those that the mask leaves out."""
    checks.instance("grid", grid, Grid)
    blocks = Targets(grid)
    if mask is not None:
        active = checks.column("mask", mask, grid.size, "block")
        if not np.isin(active, (0, 1)).all() or not active.any():
            raise GslibError("mask must be True or False (1 or 0) for each block, and True for at least one")
        blocks.skip(active == 0)
    return blocks


def _share_out(centres: Floats, tree: Any, rounding: float, volumes: Floats) -> None:
    """Add each block to the volumes of the tree's nearest locations. Distances within `rounding` are equal."""
    neighbour_count = 2
    while len(centres):
        distances, nearest = tree.query(centres, neighbour_count, workers=thread_count())
        tied = distances <= distances[:, :1] + rounding
        # If even the last neighbour ties there may be more, so that block is searched again with more neighbours.
        settled = ~tied[:, -1]
        tie_counts = tied[settled].sum(axis=1)
        winners = nearest[tied & settled[:, None]]
        shares = np.repeat(1 / tie_counts, tie_counts)
        volumes += np.bincount(winners, shares, len(volumes))
        centres = centres[~settled]
        neighbour_count *= 3

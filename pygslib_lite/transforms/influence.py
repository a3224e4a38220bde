"""Volumes of influence: the blocks that are nearest to each sample."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.targets import Targets


def nearest_blocks(xyz: Floats, ratios: Floats, grid: Grid, mask: ArrayLike | None) -> Floats:
    """How many active blocks each sample is nearest to, with distances along each axis divided by its ratio.

    Places that tie for a block share it equally, and so do the samples at one place.
    """
    from scipy.spatial import KDTree

    checks.instance("grid", grid, Grid)
    blocks = Targets(grid)
    if mask is not None:
        active = checks.column("mask", mask, grid.size, "block")
        if not np.isin(active, (0, 1)).all() or not active.any():
            raise GslibError("mask must be True or False (1 or 0) for each block, and True for at least one")
        blocks.skip(active == 0)
    places, place, copies = np.unique(blocks.beside(xyz), axis=0, return_inverse=True, return_counts=True)
    low, high = blocks.bounds
    beyond = np.abs(places - (low + high) / 2) > (high - low + grid.spacing) / 2
    if beyond[:, :2].any(axis=1).all():
        warn("no sample lies within the grid in plan, so the outermost take all the weight; check the grid's origin")
    scale = np.append(ratios, 1.0)[:3]
    tree = KDTree((places - low) / scale)
    rounding = 16 * np.spacing(np.abs([*places[[0, -1]], low, high]).max()) / scale.min()
    volumes = np.zeros(len(places))
    for _, centres in blocks.chunks(None, 1e3, 1 << 17):
        points, tried = (centres - low) / scale, 2
        while len(points):
            distances, nearest = tree.query(points, tried, workers=thread_count())
            tied = distances <= distances[:, :1] + rounding
            settled = ~tied[:, -1]  # else there may be more at the same distance
            ties = tied[settled].sum(axis=1)
            volumes += np.bincount(nearest[tied & settled[:, None]], np.repeat(1 / ties, ties), len(places))
            points, tried = points[~settled], 3 * tried
    return (volumes / copies)[place.reshape(-1)]

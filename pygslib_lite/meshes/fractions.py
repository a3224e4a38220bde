"""The shares of blocks in several solids at once, below a topography and within a pit or a stope."""

from __future__ import annotations

from collections.abc import Sequence

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.meshes.filling import RAYS, THE_REST, Filling
from pygslib_lite.meshes.mesh import Mesh


def block_fractions(
    grid: Grid,
    solids: Sequence[Mesh | None] = (None,),
    *,
    topography: Mesh | None = None,
    within: Mesh | None = None,
    rays: int = RAYS,
) -> Floats:
    """Find the share of each block in each of several domains, without the air and within a pit or a stope.

    All the meshes cut the same vertical rays into intervals, so a block that several contacts cross is shared out
    properly, which a product of separate fractions would not do.

    Args:
        grid: The blocks. It may be rotated.
        solids: The solid of each domain. Where they overlap, the earlier wins. None stands for all that the earlier
            ones leave, so the default is a single domain that fills the grid.
        topography: A surface, above which nothing counts. Beyond its outline nothing is removed, with a warning.
        within: A solid, inside which alone a block counts; or a pit's surface, above which alone it does.
        rays: The number of vertical rays through each column of blocks, a power of two. Heights are exact.

    Returns:
        Shares from 0 to 1 as (domains, blocks), with x fastest.

    >>> ground = Mesh([[-9, -9, 3], [90, -9, 3], [-9, 90, 3]], [[0, 1, 2]])
    >>> block_fractions(Grid((1, 1, 3), (1, 1, 1), 2), topography=ground).tolist()
    [[1.0, 0.5, 0.0]]
    """
    return filling_of(grid, solids, topography, within).fractions(rays)


def filling_of(grid: Grid, solids: Sequence[Mesh | None], topography: Mesh | None, within: Mesh | None) -> Filling:
    """Check a user's meshes, and give each its role."""
    if not isinstance(solids, Sequence) or isinstance(solids, str) or not solids:
        raise GslibError("solids must be a list with a Mesh for each domain, or None for a domain that takes the rest")
    domains = []
    for solid in solids:
        if solid is None:
            domains.append(THE_REST)
        else:
            checks.instance("each of the solids", solid, Mesh)
            domains.append(solid._as_solid())
    limits = []
    if topography is not None:
        checks.instance("topography", topography, Mesh)
        limits.append(topography._as_topography())
    if within is not None:
        checks.instance("within", within, Mesh)
        limits.append(within._as_excavation())
    return Filling(grid, domains, limits)

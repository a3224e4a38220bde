"""Splits the blocks that a contact crosses into sub-blocks, and merges those again where they can be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.grid import Grid
from pygslib_lite.meshes.filling import RAYS, Filling
from pygslib_lite.meshes.fractions import filling_of
from pygslib_lite.meshes.mesh import Mesh

if TYPE_CHECKING:
    import pandas as pd

_RAYS_IN_A_CELL = 16
_MOST_CELLS_ALONG_AN_AXIS = 1000
#: A fraction this near to 1 is a whole block, and one this near to 1/2 is a half.
_ROUNDING = 1e-9
#: A warning is given if a domain's sub-blocks miss its volume by more than this share.
_COARSE = 0.05

# A box is a row of whole numbers: its parent block, its domain, and its limits in cells along x, y and z.
_PARENT = 0
_DOMAIN = 1
_STARTS = [2, 3, 4]
_STOPS = [5, 6, 7]


@dataclass(frozen=True, eq=False, repr=False)
class SubBlocks(ShortRepr):
    """Boxes that each lie in one block and one domain, in the order of their blocks.

    Attributes:
        grid: The grid of the parent blocks.
        block: The number of each sub-block's parent, from 0 with x fastest, as (n,).
        domain: The position of its solid in the list of solids, from 0, as (n,).
        xyz: Its centre, as (n, 3).
        size: Its sides along the grid's axes, as (n, 3).
        volume_error: For each domain, the volume of its sub-blocks less its volume by `block_fractions`.
        volume_error_bound: For each domain, the sum of those differences block by block, without their signs.
            No selection of blocks, such as those above a cutoff, has a larger error of volume.
    """

    grid: Grid
    block: Ints
    domain: Ints
    xyz: Floats
    size: Floats
    volume_error: Floats
    volume_error_bound: Floats

    @property
    def volume(self) -> Floats:
        """The volume of each sub-block, as (n,)."""
        return self.size.prod(axis=1)

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with the columns x, y, z, dx, dy, dz, block and domain, which `write_blocks` takes."""
        import pandas as pd

        frame = pd.DataFrame(np.hstack([self.xyz, self.size]), columns=["x", "y", "z", "dx", "dy", "dz"])
        return frame.assign(block=self.block, domain=self.domain)


def sub_blocks(
    grid: Grid,
    solids: Sequence[Mesh | None] = (None,),
    splits: Sequence[int] = (4, 4, 4),
    *,
    topography: Mesh | None = None,
    within: Mesh | None = None,
) -> SubBlocks:
    """Fill domains with whole blocks, and with sub-blocks where a contact crosses a block.

    Such a block is split into equal cells. A cell is kept if at least half of it lies in the domains, and goes to the
    one that has most of it. The cells of a domain are then merged into boxes along x, along y and along z.

    Args:
        grid: The parent blocks. It may be rotated.
        solids, topography, within: The domains and their limits, as `block_fractions` takes them.
        splits: The number of cells along each axis of a block.

    Returns:
        The sub-blocks, and the error that they make in each domain's volume.

    >>> ground = Mesh([[-9, -9, 3], [90, -9, 3], [-9, 90, 3]], [[0, 1, 2]])
    >>> sub_blocks(Grid((1, 1, 3), (1, 1, 1), 2), topography=ground).size.tolist()
    [[2.0, 2.0, 2.0], [2.0, 2.0, 1.0]]
    """
    if np.shape(splits) != (3,):
        raise GslibError(f"splits must be three counts, such as (4, 4, 4), not {splits!r}")
    counts = [checks.whole("a count of sub-blocks", n, least=1, most=_MOST_CELLS_ALONG_AN_AXIS) for n in splits]
    filling = filling_of(grid, solids, topography, within)
    fractions = filling.fractions(RAYS)

    domains, parents = np.nonzero(fractions >= 1 - _ROUNDING)
    whole = np.column_stack([parents, domains, np.tile([0, 0, 0, *counts], (len(parents), 1))])
    is_crossed = fractions.sum(axis=0) > 0
    is_crossed[parents] = False
    boxes = np.vstack([whole, *_split_blocks(filling, np.flatnonzero(is_crossed), counts)])
    boxes = boxes[np.argsort(boxes[:, _PARENT], kind="stable")]

    low = boxes[:, _STARTS] / counts
    high = boxes[:, _STOPS] / counts
    indices = np.column_stack(np.unravel_index(boxes[:, _PARENT], grid.shape, order="F"))
    xyz = grid._to_world((indices + (low + high - 1) / 2) * grid.spacing)
    sides = (boxes[:, _STOPS] - boxes[:, _STARTS]) / counts

    errors = -fractions
    np.add.at(errors, (boxes[:, _DOMAIN], boxes[:, _PARENT]), sides.prod(axis=1))
    for part, error, total in zip(filling.domains, errors.sum(axis=1), fractions.sum(axis=1), strict=True):
        if abs(error) > _COARSE * total:
            warn(
                f"the sub-blocks change the volume of {part.name} by {error / total:+.1%}; split the blocks more finely"
            )
    block_volume = math.prod(grid.spacing)
    return SubBlocks(
        grid=grid,
        block=boxes[:, _PARENT].copy(),
        domain=boxes[:, _DOMAIN].copy(),
        xyz=xyz,
        size=sides * grid.spacing,
        volume_error=errors.sum(axis=1) * block_volume,
        volume_error_bound=np.abs(errors).sum(axis=1) * block_volume,
    )


def _split_blocks(filling: Filling, parents: Ints, counts: list[int]) -> list[Ints]:
    """The merged boxes of some blocks, a few rows of the grid at a time."""
    nx, _, nz = filling.grid.shape
    along_x, along_y, along_z = counts
    domains = len(filling.domains)
    require_memory("the sub-blocks of a row of blocks", 24.0 * domains * nx * nz * math.prod(counts))
    ix, iy, iz = np.unravel_index(parents, filling.grid.shape, order="F")
    boxes = []
    for rows, slab in filling.columns(filling.grid._refined(counts)).slabs(_RAYS_IN_A_CELL, along_y):
        first_row = rows.start // along_y
        here = np.flatnonzero((iy >= first_row) & (iy < rows.stop // along_y))
        by_block = slab.reshape(domains, nz, along_z, -1, along_y, nx, along_x).transpose(1, 3, 5, 6, 4, 2, 0)
        shares = by_block[iz[here], iy[here] - first_row, ix[here]]  # (block, cell along x, y and z, domain)
        block, *cell = np.nonzero(shares.sum(axis=-1) >= 0.5 - _ROUNDING)
        # Rounding must not decide between two domains that share a cell equally.
        domain = np.round(shares[block, *cell] / _ROUNDING).argmax(axis=-1)
        starts = np.column_stack(cell)
        merged = np.column_stack([parents[here][block], domain, starts, starts + 1])
        for axis in range(3):
            merged = _merged_along(merged, axis)
        boxes.append(merged)
    return boxes


def _merged_along(boxes: Ints, axis: int) -> Ints:
    """Join the boxes that follow one another along an axis, and are alike in all else."""
    if not len(boxes):
        return boxes
    start = _STARTS[axis]
    stop = _STOPS[axis]
    others = [column for column in range(boxes.shape[1]) if column not in (start, stop)]
    boxes = boxes[np.lexsort(boxes[:, [start, *others]].T)]
    is_alike = (boxes[1:, others] == boxes[:-1, others]).all(axis=1)
    continues = is_alike & (boxes[1:, start] == boxes[:-1, stop])
    joined = boxes[np.append(True, ~continues)]
    joined[:, stop] = boxes[np.append(~continues, True), stop]
    return joined

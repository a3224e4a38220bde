"""The grid, path and search of a par run, which the programs sgsim and sisim have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.cells import Cells
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.search import Search

#: The memory that a run needs, at most.
BYTES_PER_NODE = 45.0


class Layout(NamedTuple):
    """The grid, path and search of a sequential simulation.

    Attributes:
        grid: The grid to simulate.
        search: The search for data that stay at their locations. Its ellipsoid also bounds the template.
        use_data: False if the par file's maximum of data is 0.
        max_nodes: The most simulated nodes in a neighbourhood.
        assigned: Whether the data move to their nearest nodes.
        coarse_grids: The number of multiple grids.
        table_shape: The size of GSLIB's covariance table, which also bounds the template; None if there is none.
    """

    grid: Grid
    search: Search
    use_data: bool
    max_nodes: int
    assigned: bool
    coarse_grids: int
    table_shape: Sequence[int] | None

    def cells(self, xyz: Floats) -> Cells:
        """Locate the data on the grid, and warn of those outside it where that is a likely mistake."""
        cells = Cells.of(xyz, self.grid)
        outside = int(np.count_nonzero(~cells.inside))
        if outside and self.assigned:
            warn(f"{counted(outside, 'sample')} outside the grid left out; GSLIB would move them to its edge")
        elif outside and outside == len(xyz):
            warn(f"all {counted(outside, 'sample')} lie outside the grid; check the coordinates")
        require_memory(f"a simulation of {self.grid.size:,} nodes", BYTES_PER_NODE * self.grid.size)
        return cells

    def path(self, uniforms: Uniforms, free: Flags) -> Ints:
        """The `free` nodes in the order of the next random path. It takes a uniform number for every node."""
        path = single_precision.path(self.grid, uniforms, self.coarse_grids)
        return path[free[path]]

"""The grid, path and search of a par run, which the programs sgsim and sisim have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.neighbours import Index
from pygslib_lite.errors import counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat import faults, single_precision
from pygslib_lite.gslib_compat.cells import Cells
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.gslib_compat.ties import gslib_indexer
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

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
        coarse_last: Whether the coarse grids come last on the path, as they did in GSLIB 2.0.
        as_legacy: Whether GSLIB's faults are restored.
    """

    grid: Grid
    search: Search
    use_data: bool
    max_nodes: int
    assigned: bool
    coarse_grids: int
    table_shape: Sequence[int] | None
    coarse_last: bool = False
    as_legacy: bool = False

    def cells(self, xyz: Floats) -> Cells:
        """Locate the data on the grid, and warn of those outside it where that is a likely mistake."""
        cells = Cells.of(xyz, self.grid)
        outside = int(np.count_nonzero(~cells.inside))
        if outside and self.assigned and not self.as_legacy:
            warn(
                f"{counted(outside, 'sample')} outside the grid left out; GSLIB would move them to its edge, "
                "and --as-legacy does"
            )
        elif outside and outside == len(xyz):
            warn(f"all {counted(outside, 'sample')} lie outside the grid; check the coordinates")
        require_memory(f"a simulation of {self.grid.size:,} nodes", BYTES_PER_NODE * self.grid.size)
        return cells

    def rows_on_nodes(self, cells: Cells, eligible: Flags, *, rounded_down: bool = False) -> Ints:
        """The rows of the `eligible` data that give their values to nodes. See `Cells.assigned_rows`."""
        rows = cells.assigned_rows(eligible & cells.inside, rounded_down=rounded_down)
        if not self.as_legacy:
            return rows
        gslib_rows = cells.assigned_rows(eligible, rounded_down=rounded_down)
        if set(gslib_rows.tolist()) != set(rows.tolist()):
            outside = int(np.count_nonzero(eligible & ~cells.inside))
            faults.restored(f"{counted(outside, 'sample')} outside the grid moved to the nodes on its edge")
        return gslib_rows

    def data_index(self, records: Floats, samples: Floats) -> Index:
        """The search for data in place. `samples` are the distinct locations among the `records`."""
        indexer = gslib_indexer(records, self.grid, Targets(self.grid), as_legacy=self.as_legacy)
        return indexer(samples, self.search, None)

    def path(self, uniforms: Uniforms, free: Flags) -> Ints:
        """The `free` nodes in the order of the next random path. It takes a uniform number for every node."""
        path = single_precision.path(self.grid, uniforms, self.coarse_grids, coarse_last=self.coarse_last)
        return path[free[path]]

"""What `sgsim` and `sisim` share: their checks of the grid and the search, their neighbours, and their random path."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import masked_targets
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.simulation.sequential.path import PathSearch
from pygslib_lite.simulation.sequential.template import Template

# Each realization has two random streams, with these keys.
PATH_STREAM = 0
DRAW_STREAM = 1

_BYTES_PER_NODE = 48.0
_MOST_POINTS_WITHOUT_SEARCH = 2000


def active_nodes(method: str, grid: Any, mask: ArrayLike | None) -> Flags:
    """Whether each node is to be simulated, once the grid is known to suit a sequential `method`."""
    if not isinstance(grid, Grid):
        raise GslibError(f"{method} needs a Grid; tbsim takes scattered targets")
    grid._refuse_rotation(f"{method}, unlike tbsim,")
    require_memory(f"a simulation of {grid.size:,} nodes", _BYTES_PER_NODE * grid.size)
    wanted = masked_targets(grid, mask).wanted
    return np.ones(grid.size, dtype=bool) if wanted is None else wanted


def checked_search(method: str, search: Search | None, point_count: int) -> Search:
    """The search without its minimums. For None, it is one that takes all the nodes and data."""
    if search is None:
        checks.whole("without a search, the number of nodes and data", point_count, most=_MOST_POINTS_WITHOUT_SEARCH)
        search = unlimited_search(max_data=point_count + 1)
    checks.instance("search", search, Search)
    if search.max_per_hole:
        raise GslibError(f"{method} takes no max_per_hole")
    if search.high_grade:
        raise GslibError(f"{method} takes no high_grade")
    return search._without_minimums()


def search_along_path(template: Template, search: Search, data_xyz: Floats) -> PathSearch:
    """The search around the nodes, in which the data between the nodes compete with the nodes."""
    path_search = PathSearch(template, search.max_data, search.max_per_octant or 0)
    if len(data_xyz):
        path_search.add_competing_data(data_xyz, search)
    return path_search


def multiple_grid_path(template: Template, nodes: Ints, generator: np.random.Generator) -> Ints:
    """The nodes in a random order that visits every 16th along each axis first, then every 8th, and so on."""
    shuffled = generator.permutation(nodes)
    return shuffled[np.argsort(-template.node_strides[shuffled], kind="stable")]

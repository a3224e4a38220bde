"""`sgsim`: sequential Gaussian simulation on a grid.

The par program of the same name repeats GSLIB's realizations instead; its simulator is gslib_compat/sgsim.py.
"""

from __future__ import annotations

from contextlib import closing
from functools import partial
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.covariance import ZERO_LAG, Covariance
from pygslib_lite.engine.neighbours import Index
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import masked_targets
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.simulation.realizations import (
    checked_count,
    checked_data,
    checked_seed,
    stream,
    warn_of_no_conditioning,
)
from pygslib_lite.simulation.sequential.concurrency import concurrently
from pygslib_lite.simulation.sequential.path import DataSearch, PathSearch
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.simulation.sequential.weights import PathKriging, advance
from pygslib_lite.targets import Targets

# Each realization has two random streams, with these keys.
_PATH_STREAM = 0
_DEVIATE_STREAM = 1

_COARSE_GRIDS = 4
_NEGLIGIBLE_WEIGHT = 1e-8
_BYTES_PER_NODE = 48.0
_MOST_POINTS_WITHOUT_SEARCH = 2000


@aligned(samples="xyz values", targets="targets mask", result="targets")
def sgsim(
    xyz: ArrayLike | None,
    values: ArrayLike | None,
    targets: Grid,
    model: Model,
    search: Search | None = None,
    *,
    realizations: int = 1,
    seed: int | None = None,
    mean: float | None = 0.0,
    mask: ArrayLike | None = None,
    shared_path: bool = False,
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Realizations:
    """Simulate a Gaussian field on a grid, node by node, coarse grids first.

    Each node is drawn from the normal distribution that kriging gives it, from the data and the nodes before it.
    The path is random within multiple grids: it visits every 16th node along each axis, then every 8th, and so on.

    Args:
        xyz: The (n, 2) or (n, 3) coordinates of the data, or None for an unconditional simulation. The data stay
            where they are, and a node on a datum takes its value.
        values: The (n,) data in Gaussian units, such as normal scores, with NaN where missing. None goes with
            `xyz=None`.
        targets: The grid to simulate.
        model: The variogram model of one variable. It must have a sill.
        search: The neighbourhood. Its `max_data` counts data and simulated nodes together, and its minimums play no
            part. None uses everything, and allows at most 2,000 nodes and data.
        realizations: The number of realizations.
        seed: The random seed. Realization k of a seed is the same however many are asked for. None takes a fresh
            seed, which the result records.
        mean: The mean for simple kriging, in Gaussian units. None makes the kriging ordinary.
        mask: True for each node to simulate, as (nodes,) or (nz, ny, nx). The other nodes are NaN.
        shared_path: Whether all the realizations use one path, and so one set of weights. That is many times
            faster, but the realizations then share whatever error the search makes.
        client: A Dask client whose workers share the realizations, as in `krige`.
        store: The path of a Zarr store that keeps the result, and from which an interrupted run resumes.

    Returns:
        The realizations, whose `values` are (realizations, nodes) in Gaussian units.

    References:
        Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.
        Tran, T. T. (1994). Improving variogram reproduction on dense simulation grids.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1, 10)])
    >>> result = gs.sgsim([[0, 0]], [1.5], gs.Grid((8, 8)), model, gs.Search(10), realizations=2, seed=1)
    >>> result.values[:, 0].tolist()
    [1.5, 1.5]
    """
    if not isinstance(targets, Grid):
        raise GslibError("sgsim needs a Grid; tbsim takes scattered targets")
    grid = targets
    grid._refuse_rotation("sgsim, unlike tbsim,")
    covariance = single_variable(model)
    nodes = Targets(grid)
    if not covariance.bounded:
        raise GslibError("a power structure has no sill, so it cannot be simulated")
    count = checked_count(realizations)
    seed = checked_seed(seed, store)
    require_memory(f"a simulation of {grid.size:,} nodes", _BYTES_PER_NODE * grid.size)
    if mean is not None:
        mean = checks.number("mean", mean)
    active = masked_targets(grid, mask).wanted
    if active is None:
        active = np.ones(grid.size, dtype=bool)

    data_xyz = np.empty((0, 3))
    data_values = np.empty((0, 1))
    given = checked_data(xyz, values, nodes, covariance)
    if given is not None:
        samples = distinct_samples(*given)
        data_xyz = samples.xyz
        data_values = samples.values
    search = _checked_search(search, point_count=int(active.sum()) + len(data_xyz))

    # A store's fingerprint is made of these, in this order.
    inputs = (grid, active, data_xyz, data_values, covariance, search, mean, seed, shared_path)
    simulate = partial(_simulate, *inputs)
    simulated = by_realizations(simulate, count, nodes, None, seed, client=client, store=store, inputs=inputs)
    return Realizations(nodes, simulated, seed)


def _checked_search(search: Search | None, point_count: int) -> Search:
    """The search without its minimums. For None, it is one that takes all the nodes and data."""
    if search is None:
        checks.whole("without a search, the number of nodes and data", point_count, most=_MOST_POINTS_WITHOUT_SEARCH)
        search = unlimited_search(max_data=point_count + 1)
    checks.instance("search", search, Search)
    if search.max_per_hole:
        raise GslibError("sgsim takes no max_per_hole")
    return search._without_minimums()


def _simulate(
    grid: Grid,
    active: Flags,
    data_xyz: Floats,
    data_values: Floats,
    covariance: Covariance,
    search: Search,
    mean: float | None,
    seed: int,
    shared_path: bool,
    numbers: range,
    template: Template | None = None,
) -> Floats:
    """The (realizations, nodes) values of the realizations with these `numbers`. By default nearer nodes go first."""
    on_node, known_nodes = grid._coincident(data_xyz, ZERO_LAG)
    known = np.zeros(grid.size, dtype=bool)
    known[known_nodes] = True
    free = active & ~known
    free_nodes = np.flatnonzero(free).astype(np.int32)
    path_search = _path_search(template or Template.nearest_first(grid, search), search, data_xyz[~on_node], free)
    kriging = PathKriging(path_search, covariance)

    # The residuals from the mean have a row for each source, and a column for each realization. A shared path
    # sweeps all the realizations at once, so it keeps a row together in memory. Separate paths keep a column together.
    known_mean = mean or 0.0
    source_count = grid.size + len(path_search.data_xyz)
    residuals = np.empty((source_count, len(numbers)), order="C" if shared_path else "F")
    residuals[known_nodes] = data_values[on_node] - known_mean
    residuals[grid.size :] = data_values[~on_node] - known_mean

    # Sources count from 1: the nodes, and then the data between them.
    is_datum = np.concatenate([[False], known, np.ones(len(path_search.data_xyz), dtype=bool)])
    ignores_data = len(data_xyz) > 0 and not (known & active).any()

    def follow_path(column: int, threads: int) -> Floats:
        """Fill one column of the residuals, or all of them if the path is shared."""
        nonlocal ignores_data
        columns = slice(None) if shared_path else slice(column, column + 1)
        path_number = 0 if shared_path else numbers[column]
        path = _multiple_grid_path(grid, free_nodes, stream(seed, path_number, _PATH_STREAM))
        generators = [stream(seed, number, _DEVIATE_STREAM) for number in numbers[columns]]
        for chunk in path_search.chunks(path, known, threads, realizations=len(generators)):
            # Ordinary kriging needs a neighbour.
            ordinary = (mean is None) & (chunk.counts > 0)
            weights, variances = kriging.weights(chunk, ordinary, threads)
            if ignores_data and (np.abs(weights[is_datum[chunk.sources]]) > _NEGLIGIBLE_WEIGHT).any():
                ignores_data = False
            standard_deviations = np.sqrt(np.maximum(variances, 0))
            deviates = np.array([generator.standard_normal(len(variances)) for generator in generators])
            errors = np.multiply(deviates.T, standard_deviations[:, None], order="C")
            advance(residuals[:, columns], chunk.nodes, chunk.sources, weights, errors, threads)
        return residuals[:, columns]

    path_count = 1 if shared_path else len(numbers)
    with closing(concurrently(follow_path, range(path_count), grid.size)) as finished_paths:
        for position in range(path_count):
            with progress.stage(position, path_count):
                next(finished_paths)
    warn_of_stabilised(kriging.stabilised)
    if ignores_data:
        warn_of_no_conditioning(len(free_nodes))

    result = residuals[: grid.size]
    result[~active] = np.nan
    result += known_mean
    return result.T


def _path_search(template: Template, search: Search, data_xyz: Floats, free: Flags) -> PathSearch:
    """The search around the `free` nodes, in which the data between the nodes compete with the nodes."""
    path_search = PathSearch(template, search.max_data, search.max_per_octant or 0)
    if len(data_xyz):
        data_search = DataSearch(Index(data_xyz, search), template.grid, free, nearest_first=True)
        path_search.add_data(data_search, data_xyz, compete=True)
    return path_search


def _multiple_grid_path(grid: Grid, nodes: Ints, generator: np.random.Generator) -> Ints:
    """The nodes in a random order that visits every 16th along each axis first, then every 8th, and so on."""
    x_levels, y_levels, z_levels = (_grid_levels(count) for count in grid.shape)
    # A node belongs to the finest of the grids that its three indices belong to.
    row_levels = np.maximum.outer(z_levels, y_levels)
    levels = np.maximum.outer(row_levels, x_levels).ravel()
    shuffled = generator.permutation(nodes)
    return shuffled[np.argsort(levels[shuffled], kind="stable")]


def _grid_levels(count: int) -> Ints:
    """For each index along an axis, the number of coarse grids that skip it."""
    indices = np.arange(count)
    levels = np.zeros(count, dtype=np.int8)
    for power in range(1, _COARSE_GRIDS + 1):
        levels += indices % 2**power != 0
    return levels

"""Sequential Gaussian simulation."""

from __future__ import annotations

from contextlib import closing
from functools import partial
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.covariance import ZERO_LAG, Covariance
from pygslib_lite.engine.neighbours import Index
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.sweep import warn_of_stabilised
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.simulation.realizations import checked_data, checked_seed, stream
from pygslib_lite.simulation.sequential.concurrency import concurrently
from pygslib_lite.simulation.sequential.path import DataSearch, Walk, Weigher, advance
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.targets import Targets

_PATH, _DEVIATES = range(2)
_COARSE_GRIDS = 4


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

    Args:
        xyz, values: the data in Gaussian units, such as normal scores; None for no conditioning. They stay
            where they are, and a node on a datum takes its value.
        search: `max_data` counts data and simulated nodes together. The minimums play no part. None uses
            everything, which suits only small grids.
        seed: realization k of a seed is the same however many are asked for.
        mean: for simple kriging; None makes it ordinary.
        mask: True for each node to simulate; the others are NaN.
        shared_path: use one path, and so one set of weights, for all the realizations. It is many times
            quicker, and the realizations share whatever error the search makes.
        client, store: as in `krige`; the workers share the realizations.

    >>> import pygslib_lite as gs
    >>> model, grid = gs.Model([gs.Spherical(1, 10)]), gs.Grid((8, 8))
    >>> gs.sgsim([[0, 0]], [1.5], grid, model, gs.Search(10), realizations=2, seed=1).values[:, 0].tolist()
    [1.5, 1.5]
    """
    if not isinstance(grid := targets, Grid):
        raise GslibError("sgsim needs a Grid; tbsim takes scattered targets")
    covariance, places = single_variable(model), Targets(grid)
    if not covariance.bounded:
        raise GslibError("a power structure has no sill, so it cannot be simulated")
    count, seed = checks.whole("realizations", realizations, least=1), checked_seed(seed, store)
    require_memory(f"a simulation of {grid.size:,} nodes", 48.0 * grid.size)
    mean = None if mean is None else checks.number("mean", mean)
    active = _checked_mask(mask, grid)
    given = checked_data(xyz, values, places, covariance)
    points, data = (np.empty((0, 3)), np.empty((0, 1))) if given is None else distinct_samples(*given)[:2]
    if search is None:
        checks.whole("without a search, the number of nodes and data", int(active.sum()) + len(points), most=2000)
    search = search or unlimited_search(max_data=int(active.sum()) + len(points) + 1)
    checks.instance("search", search, Search)
    search = search._without_minimums()
    if search.max_per_hole:
        raise GslibError("sgsim takes no max_per_hole")

    inputs = grid, active, points, data, covariance, search, mean, seed, shared_path
    found = by_realizations(
        partial(_simulate, *inputs), count, places, None, seed, client=client, store=store, inputs=inputs
    )
    return Realizations(places, found, seed)


def _simulate(
    grid: Grid,
    active: Flags,
    points: Floats,
    data: Floats,
    covariance: Covariance,
    search: Search,
    mean: float | None,
    seed: int,
    shared_path: bool,
    numbers: range,
) -> Floats:
    count, level = len(numbers), mean or 0.0
    on_node, nodes = grid._coincident(points, ZERO_LAG)
    known = np.zeros(grid.size, dtype=bool)
    known[nodes] = True
    walk = Walk(Template.nearest_first(grid, search), search.max_data, search.max_per_octant or 0)
    if len(apart := points[~on_node]):
        walk.add_data(DataSearch(Index(apart, search), walk.template, active & ~known, True), apart, compete=True)
    weigher = Weigher(walk, covariance)

    # A realization's values lie together, unless one sweep serves them all.
    shape = (grid.size + len(apart), count)
    field = np.empty(shape) if shared_path else np.empty(shape[::-1]).T
    field[nodes], field[grid.size :] = data[on_node] - level, data[~on_node] - level
    free = np.flatnonzero(active & ~known).astype(np.int32)

    def follow_path(first: int) -> Floats:
        some = numbers if shared_path else [numbers[first]]
        streams, own_field = [stream(seed, k, _DEVIATES) for k in some], field[:, first : first + len(some)]
        path = _path(grid, free, stream(seed, 0 if shared_path else some[0], _PATH))
        for step in walk.steps(path, known, len(some)):
            weights, variances = weigher.weigh(step, (mean is None) & (step.counts > 0))
            deviates = np.array([own.standard_normal(len(variances)) for own in streams])
            base = np.multiply(deviates.T, np.sqrt(np.maximum(variances, 0))[:, None], order="C")
            advance(own_field, step.nodes, step.sources, weights, base)
        return own_field

    paths = range(1 if shared_path else count)
    with closing(concurrently(follow_path, paths, grid.size)) as each:
        for first in paths:
            with progress.stage(first, len(paths)):
                next(each)
    warn_of_stabilised(weigher.stabilised)
    result = field[: grid.size]
    result[~active] = np.nan
    result += level
    return result.T


def _checked_mask(mask: ArrayLike | None, grid: Grid) -> Flags:
    if mask is None:
        return np.ones(grid.size, dtype=bool)
    flags = checks.floats("mask", mask)
    if flags.shape not in ((grid.size,), grid.shape[::-1], grid.shape[1::-1]) or flags.size != grid.size:
        raise GslibError(f"mask must have the shape ({grid.size},) or {grid.shape[::-1]}, not {flags.shape}")
    return np.nan_to_num(flags).ravel() != 0


def _path(grid: Grid, nodes: Ints, generator: np.random.Generator) -> Ints:
    """A random order that visits every 16th node along each axis first, then every 8th, and so on."""
    x, y, z = (sum(np.arange(n) % 2**k > 0 for k in range(1, _COARSE_GRIDS + 1)) for n in grid.shape)
    lateness = np.maximum(np.maximum.outer(z, y).astype(np.int8)[:, :, None], np.int8(x)).ravel()
    shuffled = generator.permutation(nodes)
    return shuffled[np.argsort(lateness[shuffled], kind="stable")]

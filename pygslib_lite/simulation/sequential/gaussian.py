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
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.engine.covariance import ZERO_LAG, Covariance
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations
from pygslib_lite.search import Search
from pygslib_lite.simulation.realizations import (
    checked_count,
    checked_data,
    checked_seed,
    stream,
    warn_of_no_conditioning,
)
from pygslib_lite.simulation.sequential.concurrency import concurrently, in_the_background
from pygslib_lite.simulation.sequential.multiple_grids import (
    DRAW_STREAM,
    PATH_STREAM,
    active_nodes,
    checked_search,
    multiple_grid_path,
    search_along_path,
)
from pygslib_lite.simulation.sequential.path import Chunk
from pygslib_lite.simulation.sequential.secondaries import Secondary, checked_secondary, weights_with
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.simulation.sequential.weights import PathKriging, SinglePathKriging, advance
from pygslib_lite.targets import Targets

_NEGLIGIBLE_WEIGHT = 1e-8


@aligned(
    samples="xyz values local_mean[0] external_drift[0]",
    targets="targets mask local_mean[1] external_drift[1] collocated[0]",
    result="targets",
)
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
    local_mean: tuple[ArrayLike | None, ArrayLike] | None = None,
    external_drift: tuple[ArrayLike | None, ArrayLike] | None = None,
    collocated: tuple[ArrayLike, float] | None = None,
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
        local_mean: Known means in Gaussian units, in place of `mean`, as a pair: (n,) at the samples, or None without
            data, and (nodes,) on the grid. The model is then that of the residuals.
        external_drift: A secondary variable of which the mean is a linear function, as the same kind of pair. The
            model is that of the residuals.
        collocated: For collocated cokriging under the Markov model, a pair: the (nodes,) normal scores of a secondary
            variable, and their correlation with the values. The model's sill must be 1. A node where any of these
            three secondaries is NaN is not simulated.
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
    grid = targets
    active = active_nodes("sgsim", grid, mask)
    covariance = single_variable(model)
    nodes = Targets(grid)
    if not covariance.bounded:
        raise GslibError("a power structure has no sill, so it cannot be simulated")
    count = checked_count(realizations)
    seed = checked_seed(seed, store)
    if mean is not None:
        mean = checks.number("mean", mean)

    xyz_and_values = checked_data(xyz, values, nodes, covariance) or (np.empty((0, 3)), np.empty((0, 1)))
    secondary = checked_secondary(xyz_and_values[1], grid, covariance, mean, local_mean, external_drift, collocated)
    data_xyz, data_values = xyz_and_values
    if len(data_xyz):
        samples = distinct_samples(data_xyz, data_values, None if secondary is None else secondary.at_data[:, None])
        data_xyz = samples.xyz
        data_values = samples.values
        if secondary is not None:
            secondary = secondary._replace(at_data=samples.external[:, 0])
    if secondary is not None:
        active = active & ~np.isnan(secondary.at_nodes)
    search = checked_search("sgsim", search, point_count=int(active.sum()) + len(data_xyz))

    # A store's fingerprint is made of these, in this order.
    inputs = (grid, active, data_xyz, data_values, covariance, search, mean, seed, shared_path)
    simulate = partial(simulate_nodes, *inputs, secondary=secondary, single=True)
    fingerprinted = inputs if secondary is None else (*inputs, tuple(secondary))
    simulated = by_realizations(simulate, count, nodes, None, seed, client=client, store=store, inputs=fingerprinted)
    return Realizations(nodes, simulated, seed)


def simulate_nodes(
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
    secondary: Secondary | None = None,
    single: bool = False,
) -> Floats:
    """The (realizations, nodes) values of the realizations with these `numbers`. By default nearer nodes go first.

    With `single`, the weights are found in single precision where that is enough.
    """
    on_node, known_nodes = grid._coincident(data_xyz, ZERO_LAG)
    known = np.zeros(grid.size, dtype=bool)
    known[known_nodes] = True
    free = active & ~known
    free_nodes = np.flatnonzero(free).astype(np.int32)
    path_search = search_along_path(template or Template.nearest_first(grid, search), search, data_xyz[~on_node])
    kriging = SinglePathKriging(path_search, covariance) if single else PathKriging(path_search, covariance)

    # The residuals from the mean have a row for each source, and a column for each realization. A shared path
    # sweeps all the realizations at once, so it keeps a row together in memory. Separate paths keep a column together.
    source_count = grid.size + len(path_search.data_xyz)
    residuals = np.empty((source_count, len(numbers)), order="C" if shared_path else "F")
    means = np.broadcast_to(mean or 0.0, (source_count, 1))
    at_sources = np.empty(0)
    if secondary is not None:
        at_sources = secondary.at_sources(on_node, known_nodes)
        if secondary.kind == "local_mean":
            means = at_sources[:, None]
    residuals[known_nodes] = data_values[on_node] - means[known_nodes]
    residuals[grid.size :] = data_values[~on_node] - means[grid.size :]

    # Sources count from 1: the nodes, and then the data between them.
    is_datum = np.concatenate([[False], known, np.ones(len(path_search.data_xyz), dtype=bool)])
    ignores_data = len(data_xyz) > 0 and not (known & active).any()

    def follow_path(column: int, threads: int) -> Floats:
        """Fill one column of the residuals, or all of them if the path is shared."""
        nonlocal ignores_data
        columns = slice(None) if shared_path else slice(column, column + 1)
        path_number = 0 if shared_path else numbers[column]
        path = multiple_grid_path(path_search.template, free_nodes, stream(seed, path_number, PATH_STREAM))
        generators = [stream(seed, number, DRAW_STREAM) for number in numbers[columns]]
        draw = partial(_draw, residuals[:, columns], generators, max(threads // 2, 1))
        with in_the_background(threads, grid.size) as start:
            for chunk in path_search.chunks(path, known, threads, realizations=len(generators)):
                weights, variances, from_secondary = weights_with(
                    secondary, at_sources, kriging, chunk, mean is None, threads
                )
                if ignores_data and (np.abs(weights[is_datum[chunk.sources]]) > _NEGLIGIBLE_WEIGHT).any():
                    ignores_data = False
                start(partial(draw, chunk, weights, variances, from_secondary))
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
    if means.any():
        result += means[: grid.size]
    return result.T


def _draw(
    residuals: Floats,
    generators: list[np.random.Generator],
    threads: int,
    chunk: Chunk,
    weights: Floats,
    variances: Floats,
    from_secondary: Floats | None,
) -> None:
    """Simulate the nodes of a chunk in the (sources, realizations) residuals, each realization by its generator."""
    deviates = np.empty((len(generators), len(variances)))
    for generator, row in zip(generators, deviates, strict=True):
        generator.standard_normal(out=row)
    deviates *= np.sqrt(np.maximum(variances, 0))
    if from_secondary is not None:
        deviates += from_secondary
    advance(residuals, chunk.nodes, chunk.sources, weights, np.ascontiguousarray(deviates.T), threads)

"""`sisim`: sequential indicator simulation of categories or of a grade, on a grid.

The par programs repeat GSLIB's realizations instead; their simulator is gslib_compat/sisim.py.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.categories import category_codes
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.engine.covariance import ZERO_LAG, Covariance
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, quietly, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.kriging.indicator import checked_thresholds, code
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations
from pygslib_lite.search import Search
from pygslib_lite.simulation.realizations import (
    checked_count,
    checked_seed,
    checked_table,
    stream,
    warn_of_no_conditioning,
)
from pygslib_lite.simulation.sequential import multiple_grids
from pygslib_lite.simulation.sequential.indicator_draws import Classes, advance_indicators, checked_probabilities
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.simulation.sequential.weights import PathKriging
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.distribution_shape import NO_SHAPE, Shape, shape_of
from pygslib_lite.transforms.tails import TailModel


@aligned(samples="xyz values weights", targets="targets mask local_proportions", result="targets")
def sisim(
    xyz: ArrayLike | None,
    values: ArrayLike | None,
    targets: Grid,
    thresholds: ArrayLike,
    model: Model | Sequence[Model],
    search: Search | None = None,
    *,
    categorical: bool = False,
    proportions: ArrayLike | None = None,
    local_proportions: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    ordinary: bool = False,
    limits: tuple[float, float] | None = None,
    lower_tail: TailModel | Literal["table"] = "table",
    middle: TailModel | Literal["table"] = "table",
    upper_tail: TailModel | Literal["table"] = "table",
    realizations: int = 1,
    seed: int | None = None,
    mask: ArrayLike | None = None,
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Realizations:
    """Simulate categories, or a grade, node by node from its kriged indicators.

    At each node of a random path, coarse grids first, the indicators of the data and of the earlier nodes are kriged.
    Their order relations are corrected, and the node is drawn from the distribution that they give.

    Args:
        xyz: The (n, 2) or (n, 3) coordinates of the data, or None for an unconditional simulation. The data stay
            where they are, and a node on a datum takes its value.
        values: The (n,) grades or category codes, with NaN where missing. None goes with `xyz=None`.
        targets: The grid to simulate.
        thresholds: Ascending grades, or if `categorical` the code of every category.
        model: An indicator variogram model for each threshold, or a single one for all, which is much faster.
        search: The neighbourhood, as in `sgsim`.
        categorical: Whether the values are categories.
        proportions: The (thresholds,) probabilities of being at or below each threshold, or of each category. By
            default they are those of the data.
        local_proportions: The same for each node, as (nodes, thresholds), in place of `proportions`. The residuals
            from them are kriged, and a datum has those of its nearest node. A node with NaN is not simulated.
        weights: The (n,) declustering weights, for the default proportions and for the parts that follow the data.
        ordinary: Whether to use ordinary kriging. The proportions then serve only nodes without neighbours.
        limits: The lowest and the highest grade. By default they are those of the data and the thresholds.
        lower_tail, middle, upper_tail: How a grade is distributed below, between and above the thresholds, as in
            `summarize_distributions`. "table" follows the data, and is "linear" without any.
        realizations: The number of realizations.
        seed: The random seed, as in `sgsim`.
        mask: True for each node to simulate, as (nodes,) or (nz, ny, nx). The other nodes are NaN.
        client: A Dask client whose workers share the realizations, as in `krige`.
        store: The path of a Zarr store that keeps the result, and from which an interrupted run resumes.

    Returns:
        The realizations, whose `values` are (realizations, nodes) grades or codes.

    References:
        Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(0.25, 10)])
    >>> rock = gs.sisim([[0, 0], [7, 7]], [1, 2], gs.Grid((8, 8)), [1, 2], model, categorical=True, seed=1)
    >>> rock.values[0, [0, -1]].tolist()
    [1.0, 2.0]
    """
    grid = targets
    active = multiple_grids.active_nodes("sisim", grid, mask)
    nodes = Targets(grid)
    levels = checked_thresholds(thresholds, categorical)
    covariances = _covariances(model, len(levels))
    count = checked_count(realizations)
    seed = checked_seed(seed, store)
    data_xyz, data_values, data_weights = _samples(xyz, values, weights, nodes)
    if categorical:
        data_values = _codes(data_values, levels)

    if local_proportions is None:
        priors = _global_proportions(proportions, code(data_values, levels, categorical), data_weights)
    elif proportions is not None or ordinary:
        raise GslibError("local_proportions cannot be combined with proportions, or with ordinary kriging")
    else:
        priors = checks.columns("local_proportions", local_proportions, grid.size, "node")
        active = active & ~np.isnan(priors).any(axis=1)
    priors = checked_probabilities("the proportions", priors, len(levels), categorical)

    parts = (lower_tail, middle, upper_tail)
    shape = NO_SHAPE if categorical else _shape(levels, limits, parts, data_values, data_weights)

    search = multiple_grids.checked_search("sisim", search, point_count=int(active.sum()) + len(data_xyz))
    classes = Classes(levels, priors, categorical, shape)
    inputs = (grid, active, data_xyz, data_values, covariances, search, ordinary, seed)
    simulate = partial(_simulate, classes, *inputs)
    fingerprinted = ("sisim", levels, priors, categorical, shape.arguments, *inputs)
    simulated = by_realizations(simulate, count, nodes, None, seed, client=client, store=store, inputs=fingerprinted)
    return Realizations(nodes, simulated, seed)


def _covariances(model: Model | Sequence[Model], thresholds: int) -> tuple[Covariance, ...]:
    """One covariance for each threshold, or a single one for all."""
    models = list(model) if isinstance(model, Sequence) else [model]
    if isinstance(model, Sequence) and len(models) != thresholds:
        raise GslibError(f"there are {counted(thresholds, 'threshold')}, but {counted(len(models), 'model')}")
    covariances = tuple(single_variable(each) for each in models)
    if not all(covariance.bounded for covariance in covariances):
        raise GslibError("a power structure has no sill, so it cannot be simulated")
    return covariances


def _samples(
    xyz: ArrayLike | None, values: ArrayLike | None, weights: ArrayLike | None, nodes: Targets
) -> tuple[Floats, Floats, Floats]:
    """The coordinates, values and weights of the samples, with one sample at each location."""
    table = checked_table(xyz, values, nodes, variables=1)
    if table is None:
        return np.empty((0, 3)), np.empty(0), np.empty(0)
    coordinates, columns = table
    grades = checks.variable("values", columns)
    declustering = checked_weights(weights, grades)
    rows = np.flatnonzero(checks.located(coordinates, ~np.isnan(grades)))
    if not len(rows):
        raise GslibError("there is no sample with a value and coordinates")
    # Of several samples at one location the first stands for all, since categories cannot be averaged.
    kept = rows[same_places(coordinates[rows])[0]]
    if len(kept) < len(rows):
        warn(f"{counted(len(rows) - len(kept), 'sample')} left out for sharing an earlier one's location")
    return coordinates[kept], grades[kept], declustering[kept]


def _codes(values: Floats, categories: Floats) -> Floats:
    """The samples' codes. One that is not among the categories is an error, since no node could take it."""
    codes = category_codes(values)
    unlisted = np.setdiff1d(codes, category_codes(categories))
    if len(unlisted):
        listed = some_of([f"{code:g}" for code in unlisted])
        raise GslibError(f"values has codes that are not among the categories: {listed}; use NaN for a missing one")
    return codes


def _global_proportions(given: ArrayLike | None, indicators: Floats, weights: Floats) -> Floats:
    """The (1, thresholds) proportions: those given, or else the weighted means of the data's indicators."""
    if given is not None:
        proportions = checks.column("proportions", given, indicators.shape[1], "threshold")
        if np.isnan(proportions).any():
            raise GslibError("proportions must have no NaN")
        return proportions[None]
    if not len(indicators):
        raise GslibError("an unconditional simulation needs proportions, or local_proportions")
    return np.average(indicators, axis=0, weights=weights)[None]


def _shape(
    thresholds: Floats,
    limits: tuple[float, float] | None,
    parts: Sequence[TailModel | Literal["table"]],
    values: Floats,
    weights: Floats,
) -> Shape:
    """How a grade is distributed between and beyond its thresholds. The samples are the table."""
    if limits is None:
        if not len(values):
            raise GslibError("an unconditional simulation of a grade needs its limits")
        limits = (min(values.min(), thresholds[0]), max(values.max(), thresholds[-1]))
    if not len(values):
        parts = ["linear" if part == "table" else part for part in parts]
    lower_tail, middle, upper_tail = parts
    reference = (values, weights) if len(values) else (None, None)
    with quietly():  # The samples have had their warnings.
        return shape_of(limits, lower_tail, middle, upper_tail, *reference).checked(thresholds)


def _simulate(
    classes: Classes,
    grid: Grid,
    active: Flags,
    data_xyz: Floats,
    data_values: Floats,
    covariances: Sequence[Covariance],
    search: Search,
    ordinary: bool,
    seed: int,
    numbers: range,
) -> Floats:
    """The (realizations, nodes) values of the realizations that have these `numbers`."""
    on_node, known_nodes = grid._coincident(data_xyz, ZERO_LAG)
    known = np.zeros(grid.size, dtype=bool)
    known[known_nodes] = True
    free = active & ~known
    free_nodes = np.flatnonzero(free).astype(np.int32)
    template = Template.nearest_first(grid, search)
    path_search = multiple_grids.search_along_path(template, search, data_xyz[~on_node])
    krigings = [PathKriging(path_search, covariance) for covariance in covariances]
    is_local = len(classes.priors) > 1
    if is_local:
        classes = classes._replace(priors=_priors_of_sources(classes.priors, grid, data_xyz[~on_node]))

    threads = thread_count()
    results = np.empty((len(numbers), grid.size))
    uses_data = not len(data_xyz) or bool(known.any())
    for position, number in enumerate(numbers):
        values = np.concatenate([np.full(grid.size, np.nan), data_values[~on_node]])
        values[known_nodes] = data_values[on_node]
        path = multiple_grids.multiple_grid_path(
            path_search.template, free_nodes, stream(seed, number, multiple_grids.PATH_STREAM)
        )
        generator = stream(seed, number, multiple_grids.DRAW_STREAM)
        with progress.stage(position, len(numbers)):
            for chunk in path_search.chunks(path, known, threads, systems=len(krigings)):
                weights = np.array([kriging.weights(chunk, ordinary, threads)[0] for kriging in krigings])
                uniforms = generator.random(len(chunk.nodes))
                advance_indicators(values, classes, chunk, weights, uniforms, ordinary=ordinary, residuals=is_local)
                uses_data = uses_data or bool(chunk.has_data.any())
        results[position] = np.where(active, values[: grid.size], np.nan)
    warn_of_stabilised(max(kriging.stabilised for kriging in krigings))
    if not uses_data:
        warn_of_no_conditioning(len(free_nodes))
    return results


def _priors_of_sources(at_nodes: Floats, grid: Grid, xyz: Floats) -> Floats:
    """The local proportions of the nodes and then of the data. Their mean stands in where they are missing."""
    indices = np.clip(np.round((xyz - grid.origin) / grid.spacing), 0, np.array(grid.shape) - 1)
    nearest_nodes = np.ravel_multi_index(tuple(indices.astype(int).T), grid.shape, order="F")
    is_missing = np.isnan(at_nodes).any(axis=1)
    filled = at_nodes.copy()
    filled[is_missing] = at_nodes[~is_missing].mean(axis=0)
    return np.vstack([filled, filled[nearest_nodes]])

"""Sparse matrices that turn a Gaussian field at the data into white noise.

With the covariance matrix C, such a matrix W has W C W' = I, so that W'W is the precision matrix that a Gibbs
sampler needs.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import kernel
from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.system import Observations, System

#: The most observations for which the matrix is exact.
EXACT_UP_TO = 800
#: The number of locations from which the approximation kriges each observation.
NEIGHBOURS = 30
_ROWS_AT_ONCE = 8192
#: A kriging variance is at least this share of the nugget, so that rounding cannot make it 0.
_LEAST_VARIANCE = 1e-6


def whitening(covariance: Covariance, xyz: Floats, numbers: Ints, exact_up_to: int = EXACT_UP_TO) -> Any:
    """The matrix W, as a SciPy sparse array by columns.

    `numbers` is (locations, variables). It numbers the observations from 1, and has 0 where there is none.
    """
    if np.count_nonzero(numbers) <= exact_up_to:
        return _inverse_cholesky(covariance, xyz, numbers)
    return _vecchia(covariance, xyz, numbers)


def _inverse_cholesky(covariance: Covariance, xyz: Floats, numbers: Ints) -> Any:
    """The exact W, which is the inverse of the Cholesky factor."""
    from scipy.linalg import solve_triangular
    from scipy.sparse import csc_array

    locations, variables = np.nonzero(numbers)
    count = len(locations)
    with_every_variable = covariance.between(xyz[locations], variables, xyz[locations], covariance.variables)
    matrix = with_every_variable[np.arange(count), variables]
    return csc_array(solve_triangular(np.linalg.cholesky(matrix), np.eye(count), lower=True))


def _vecchia(covariance: Covariance, xyz: Floats, numbers: Ints) -> Any:
    """The approximation of Vecchia (1988), which is a valid model in itself.

    Each observation is kriged from the nearest that precede it in a random order. Its row of W gives the error of
    that kriging, over the error's standard deviation.
    """
    from scipy.sparse import coo_array

    locations, variables = np.nonzero(numbers)
    count = len(locations)
    earlier_locations = earlier_neighbours(xyz @ _dominant_axes(covariance).T, NEIGHBOURS)
    no_columns = np.empty((count, 0))
    observations = Observations(xyz[locations], variables, no_columns, no_columns)
    no_unknown_means = np.empty((covariance.variables, 0))
    system = System(observations, covariance, no_unknown_means, sides=covariance.variables)
    cost = kernel.cost(system, (NEIGHBOURS + 1) * covariance.variables)

    all_entries = []
    all_rows = []
    all_columns = []
    for chunk in paced(count, cost, _ROWS_AT_ONCE):
        rows = np.arange(chunk.start, chunk.stop)
        location = locations[chunk]
        variable = variables[chunk]
        neighbours = _earlier_observations(numbers, location, variable, earlier_locations[location])
        solution = kernel.solve(system, xyz[location], no_columns[chunk], neighbours, weights=True)

        # The solution is for every variable at a location, and each observation takes that of its own.
        in_chunk = np.arange(len(rows))
        weights = solution.weights[in_chunk, variable]
        least_variances = covariance.nugget[variable, variable] * _LEAST_VARIANCE
        variances = np.maximum(solution.errors[in_chunk, variable, variable], least_variances)
        entries = np.column_stack([np.ones(len(rows)), -weights]) / np.sqrt(variances)[:, None]
        columns = np.column_stack([rows, neighbours.lists - 1])
        used = columns >= 0
        all_entries.append(entries[used])
        all_rows.append(np.repeat(rows, neighbours.counts + 1))
        all_columns.append(columns[used])
    indices = (np.concatenate(all_rows), np.concatenate(all_columns))
    return coo_array((np.concatenate(all_entries), indices), shape=(count, count)).tocsc()


def _earlier_observations(numbers: Ints, locations: Ints, variables: Ints, earlier_locations: Ints) -> Neighbours:
    """For some observations: all those at their earlier locations, and those of earlier variables at their own."""
    is_location = earlier_locations[..., None] >= 0
    elsewhere = np.where(is_location, numbers[earlier_locations], 0).reshape(len(locations), -1)
    is_earlier_variable = np.arange(numbers.shape[1]) < variables[:, None]
    collocated = np.where(is_earlier_variable, numbers[locations], 0)
    return Neighbours.of(np.hstack([elsewhere, collocated]))


def earlier_neighbours(points: Floats, most: int) -> Ints:
    """For each point, up to `most` of the nearest that precede it in a fixed random order. A row ends in -1s."""
    from scipy.spatial import KDTree

    order = np.random.default_rng(0).permutation(len(points))
    shuffled = points[order]
    neighbours = np.full((len(points), most), -1)
    start = 1
    while start < len(points):
        # Each batch adds half as many points again. So most of a tree's points precede any one of the batch, and
        # twice the wanted number of neighbours nearly always holds enough that do.
        end = min(max(3 * start // 2, 2 * most), len(points))
        _, ranks = KDTree(shuffled[:end]).query(shuffled[start:end], k=2 * most)
        is_earlier = ranks < np.arange(start, end)[:, None]
        earlier_first = np.argsort(~is_earlier, axis=1, kind="stable")[:, :most]
        ranks = np.take_along_axis(ranks, earlier_first, axis=1)
        is_earlier = np.take_along_axis(is_earlier, earlier_first, axis=1)
        # A tree with too few points gives the rank `end` for those that it lacks.
        candidates = order[np.minimum(ranks, end - 1)]
        neighbours[order[start:end]] = np.where(is_earlier, candidates, -1)
        start = end
    return neighbours


def _dominant_axes(covariance: Covariance) -> Floats:
    """The axes of the structure, other than the nugget, that has the largest share of the variance."""
    variances = np.diagonal(covariance.sills, axis1=1, axis2=2)
    shares = variances @ covariance.scale**-2
    shares[covariance.types == StructureType.NUGGET] = -1
    return covariance.axes[np.argmax(shares)]

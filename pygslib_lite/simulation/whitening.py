"""Sparse matrices that turn a Gaussian field at the data into white noise."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import kernel
from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.system import Observations, System

EXACT_UP_TO = 800  # observations
NEIGHBOURS = 30  # places


def whitening(covariance: Covariance, xyz: Floats, numbers: Ints, exact_up_to: int = EXACT_UP_TO) -> Any:
    """W, by columns, with W C W' = I. `numbers` is (places, variables): the observations from 1, and 0 for none.

    For few observations it is the inverse of the Cholesky factor. For more it is Vecchia's approximation, a valid
    model in itself: each observation is kriged from the nearest that precede it in a random order.
    """
    from scipy.linalg import solve_triangular
    from scipy.sparse import coo_array, csc_array

    place, variable = np.nonzero(numbers)
    n, variables = len(place), covariance.variables
    if n <= exact_up_to:
        matrix = covariance.between(xyz[place], variable, xyz[place], variables)[np.arange(n), variable]
        return csc_array(solve_triangular(np.linalg.cholesky(matrix), np.eye(n), lower=True))

    padded = np.vstack([np.zeros(variables, dtype=numbers.dtype), numbers])
    earlier = earlier_neighbours(xyz @ _frame(covariance).T, NEIGHBOURS)
    data = Observations(xyz[place], variable, np.empty((n, 0)), np.empty((n, 0)))
    system, parts = System(data, covariance, np.empty((variables, 0)), sides=variables), []
    for rows in paced(n, kernel.cost(system, (NEIGHBOURS + 1) * variables), 8192):
        at, own, count = place[rows], variable[rows], len(place[rows])
        beside = np.where(np.arange(variables) < own[:, None], numbers[at], 0)
        found = Neighbours.of(np.hstack([padded[earlier[at] + 1].reshape(count, -1), beside]))
        solution = kernel.solve(system, xyz[at], np.empty((count, 0)), found, weights=True)
        each, numbered = np.arange(count), np.arange(n)[rows]
        errors = np.maximum(solution.errors[each, own, own], covariance.nugget[own, own] * 1e-6)
        entries = np.column_stack([np.ones(count), -solution.weights[each, own]]) / np.sqrt(errors)[:, None]
        columns = np.column_stack([numbered, found.lists - 1])
        parts.append((entries[columns >= 0], np.repeat(numbered, found.counts + 1), columns[columns >= 0]))
    entries, row, column = map(np.concatenate, zip(*parts, strict=True))
    return coo_array((entries, (row, column)), shape=(n, n)).tocsc()


def earlier_neighbours(points: Floats, most: int) -> Ints:
    """For each point, up to `most` of the nearest that precede it in a fixed random order; -1 fills the row."""
    from scipy.spatial import KDTree

    order = np.random.default_rng(0).permutation(len(points))
    found, start = np.full((len(points), most), -1), 1
    while start < len(points):
        end = min(max(3 * start // 2, 2 * most), len(points))
        _, ranks = KDTree(points[order[:end]]).query(points[order[start:end]], k=2 * most)
        earlier = ranks < np.arange(start, end)[:, None]
        first = np.argsort(~earlier, axis=1, kind="stable")[:, :most]
        ranks, earlier = (np.take_along_axis(array, first, axis=1) for array in (ranks, earlier))
        found[order[start:end]], start = np.where(earlier, order[np.minimum(ranks, end - 1)], -1), end
    return found


def _frame(covariance: Covariance) -> Floats:
    """The axes of the structure with the largest share of the variance."""
    shares = np.einsum("svv->sv", covariance.sills) @ covariance.scale**-2
    return covariance.axes[np.argmax(np.where(covariance.types == StructureType.NUGGET, -1, shares))]

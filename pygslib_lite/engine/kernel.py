"""Solves a kriging system for targets whose neighbours are known.

Every kind of kriging, and the conditioning of simulations, ends in `solve`. It sends small neighbourhoods to the
Fortran kernel (fortran/methods/kriging.f90), and large ones to LAPACK (dense.py).
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader, single
from pygslib_lite.engine.dense import DenseSystem
from pygslib_lite.engine.neighbours import NOT_ORIENTED, SKIPPED, Neighbours
from pygslib_lite.engine.system import Solution, System
from pygslib_lite.engine.threads import thread_count

#: The most observations in a system of the Fortran kernel, where it is called `span`. Larger systems go to LAPACK.
BATCHED = 384
#: The operations that a target costs whatever its neighbours.
_OVERHEAD = 2000


def solve(
    system: System,
    points: Floats,
    external: Floats,
    neighbours: Neighbours,
    *,
    numbers: Ints | None = None,
    weights: bool = False,
    overlap: Floats | None = None,
    threads: int | None = None,
) -> Solution:
    """Krige each target from its own neighbours.

    Args:
        system: The observations, the model, the drift and the support.
        points: (targets, 3) centres of the targets.
        external: (targets, external drifts) values on the targets.
        neighbours: The observations of each target. A target with a negative count stays unestimated.
        numbers: (targets,) their numbers among all the targets, which a system with an orientation needs.
        weights: Whether the solution also holds the weights, in the order of the neighbours' lists.
        overlap: A (targets, estimated variables) array that receives each estimate's covariance with the truth.
        threads: The number of threads, if not the usual one.
    """
    weights_per_target = neighbours.lists.shape[1] if weights else 0
    solution = Solution.empty(system, len(points), weights_per_target)
    assert system.orientation is None or numbers is not None
    threads = threads or thread_count()
    if system.tries_single and single.suits(system.covariance, neighbours.lists.shape[1]):
        solved = single.solve(system, points, neighbours, solution, threads)
        neighbours = Neighbours(neighbours.lists, np.where(solved, SKIPPED, neighbours.counts))
    _solve_in_batches(system, points, numbers, external, neighbours, solution, overlap, threads)

    shareable = system.drift_is_shiftable and system.orientation is None
    for members, rows in _large_neighbourhoods(neighbours, shareable):
        own_system = system if numbers is None or system.orientation is None else system.of_target(numbers[rows[0]])
        dense = DenseSystem(own_system, members, points[rows[0]])
        part = dense.solve(points[rows], external[rows], weights=weights or overlap is not None)
        if overlap is not None:
            overlap[rows] = np.sum(dense.covariances_to(points[rows]) * part.weights, axis=2)
        if weights:
            # The dense system has its observations in ascending order, and each target's list has its own.
            ranks = np.searchsorted(members, neighbours.lists[rows, : len(members)] - 1)
            part = part._replace(weights=np.take_along_axis(part.weights, ranks[:, None, :], axis=2))
        solution.put(rows, part)
    return solution


def _solve_in_batches(
    system: System,
    points: Floats,
    numbers: Ints | None,
    external: Floats,
    neighbours: Neighbours,
    solution: Solution,
    overlap: Floats | None,
    threads: int,
) -> None:
    """Call the Fortran kernel, which fills in the solution of each target with at most `BATCHED` neighbours.

    The arguments are in the groups of `krige` in fortran/api/kriging_api.f90, which gives their shapes. Fortran has
    its axes in the opposite order, so `.T` passes an array without a copy.
    """
    data = system.data
    types, axes, exponents, sills = system.covariance.arguments
    lattice, lattice_index = system.lattice
    orientation = NOT_ORIENTED if system.orientation is None else system.orientation[numbers]

    # A result with no rows is one that is not wanted.
    weights = solution.weights
    if not len(weights):
        weights = np.empty((0, system.sides, neighbours.lists.shape[1]))
    if overlap is None:
        overlap = np.empty((0, system.sides))

    loader.fortran.kriging_api.krige(
        # The model.
        types=types,  # each structure's StructureType
        axes=axes,  # turn a separation into units of each structure's range
        exponents=exponents,  # of power structures
        sills=sills,
        scale=system.scale,  # a typical standard deviation of each variable
        # The observations.
        xyz=data.xyz.T,
        variable=system.variable_numbers,  # from 1
        values=data.values.T,
        data_external=data.external.T,
        noise=system.noise,  # the variances of their measurement errors
        # The drift.
        means=system.means,  # a basis of the possible means
        ordinary=system.is_ordinary,
        powers=system.powers.T,  # of x, y and z in each monomial
        averages=system.averages,  # of each monomial over a target
        corner=system.corner,  # the monomials' origin, from a target's centre
        trend=system.trend,  # whether to estimate the drift in place of the variable
        nonnegative=system.nonnegative,  # whether to correct negative weights
        # The support of a target.
        offsets=system.offsets.T,  # its points, from its centre
        priors=system.priors(numbers).T,  # the covariances of the estimated variables on it
        # The lattice: tabulated covariances, which only sequential simulation has.
        lattice=lattice,
        lattice_index=lattice_index,
        # The targets.
        targets=points.T,
        target_external=external.T,
        orientation=orientation.T,  # the angles that replace every structure's
        lists=neighbours.lists.T,  # the observations that each one uses, from 1
        counts=np.where(neighbours.counts > BATCHED, SKIPPED, neighbours.counts),
        # The results, which are written in place.
        estimates=solution.estimates.T,
        errors=solution.errors.T,  # covariances of the estimation errors
        weights=weights.T,
        overlap=overlap.T,  # each estimate's covariance with the truth
        status=solution.status,  # the bits named in system.py
        threads=threads,
    )


def _large_neighbourhoods(neighbours: Neighbours, shareable: bool) -> list[tuple[Ints, Ints]]:
    """The observations (from 0) of each neighbourhood that is too large to batch, and the targets that have it.

    Targets with the same observations are listed together if they can share one factorisation.
    """
    members_of: dict[bytes | int, Ints] = {}
    targets_of: dict[bytes | int, list[int]] = {}
    for row in np.flatnonzero(neighbours.counts > BATCHED).tolist():
        members = np.sort(neighbours.lists[row, : neighbours.counts[row]]) - 1
        key = members.tobytes() if shareable else row
        members_of[key] = members
        targets_of.setdefault(key, []).append(row)
    return [(members_of[key], np.array(rows)) for key, rows in targets_of.items()]


def cost(system: System, neighbours: int) -> float:
    """About the most operations that the engine spends on a target with that many neighbours."""
    size = min(neighbours, BATCHED)
    factorisation = size**3 / 6
    covariances = 4 * len(system.offsets) * len(system.covariance.types) * size
    substitution = system.sides * size**2
    return _OVERHEAD + factorisation + covariances + substitution

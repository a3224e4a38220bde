"""Solves a system for targets whose neighbours are known."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.dense import DenseSystem
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.engine.system import Solution, System
from pygslib_lite.engine.threads import thread_count

#: The engine's `span`. Larger systems go to LAPACK.
BATCHED = 384


def solve(
    system: System,
    points: Floats,
    external: Floats,
    neighbours: Neighbours,
    *,
    weights: bool = False,
    overlap: Floats | None = None,
    threads: int | None = None,
) -> Solution:
    """Targets with a negative count stay unestimated. `overlap` receives each estimate's covariance with the truth."""
    lists, counts = neighbours
    solution = Solution.empty(system, len(points), lists.shape[1] if weights else 0)
    data = system.data
    loader.fortran.kriging_api.krige(
        *system.covariance.arguments,
        data.xyz.T,
        system.variable_numbers,
        data.values.T,
        data.external.T,
        system.means,
        system.powers.T,
        system.averages,
        system.corner,
        system.offsets.T,
        system.prior,
        system.scale,
        system.trend,
        *system.lattice,
        points.T,
        external.T,
        lists.T,
        np.where(counts > BATCHED, -1, counts),
        threads or thread_count(),
        solution.estimates.T,
        solution.errors.T,
        solution.weights.T if weights else np.empty((0, system.sides, lists.shape[1])).T,
        (np.empty((0, system.sides)) if overlap is None else overlap).T,
        solution.status,
    )
    for members, rows in _distinct_large(neighbours, system.drift_is_shiftable):
        dense = DenseSystem(system, members, points[rows[0]])
        part = dense.solve(points[rows], external[rows], weights=weights or overlap is not None)
        if overlap is not None:
            c = system.covariance.between(dense.xyz, dense.variable, points[rows], system.sides, system.offsets)
            overlap[rows] = np.sum(c * part.weights, axis=2)
        if weights:  # from ascending order back to that of each list
            ranks = np.searchsorted(members, lists[rows, : len(members)] - 1)
            part = part._replace(weights=np.take_along_axis(part.weights, ranks[:, None, :], axis=2))
        solution.put(rows, part)
    return solution


def _distinct_large(neighbours: Neighbours, shareable: bool) -> list[tuple[Ints, Ints]]:
    """The observations of each large neighbourhood, and the targets that have it."""
    groups: dict[object, tuple[Ints, list[int]]] = {}
    for row in np.flatnonzero(neighbours.counts > BATCHED).tolist():
        members = np.sort(neighbours.lists[row, : neighbours.counts[row]]) - 1
        groups.setdefault(members.tobytes() if shareable else row, (members, []))[1].append(row)
    return [(members, np.array(rows)) for members, rows in groups.values()]


def cost(system: System, neighbours: int) -> float:
    """About the most operations that the engine spends on a target."""
    n = min(neighbours, BATCHED)
    return 2000 + n**3 / 6 + (4 * len(system.offsets) * len(system.covariance.types) + n * system.sides) * n

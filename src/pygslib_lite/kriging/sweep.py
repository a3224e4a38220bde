"""Runs a system over all its targets, and says what went wrong on the way."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._checks import Floats, Ints
from .._neighbours import Exclusion, Index, Neighbours
from .._targets import Targets
from ..errors import counted, warn
from . import kernel
from .dense import DenseSystem
from .system import IMPOSSIBLE_DRIFT, STABILISED, Solution, System

_LIST_ENTRIES = 1 << 21  # the most neighbours held at once, over all the targets of a chunk


class Finder(NamedTuple):
    """How targets get their observations."""

    find: Callable[[Floats, Ints], Neighbours]  # from coordinates and target numbers
    most: int
    axes: Floats | None  # the frame in which near targets share neighbours

    @classmethod
    def of(cls, index: Index, min_data: int, exclusion: Exclusion | None = None) -> "Finder":
        def find(points: Floats, numbers: Ints) -> Neighbours:
            lists, counts = index.find(points, numbers, exclusion)
            return Neighbours(lists, np.where(counts < min_data, -1, counts))

        return cls(find, index.most, index.axes)


def neighbourhoods(system: System, targets: Targets, finder: Finder) -> Iterator[tuple[Ints, Floats, Neighbours]]:
    """Target numbers, coordinates and neighbours, a chunk at a time."""
    most = _LIST_ENTRIES // max(finder.most, system.sides * system.data.values.shape[1])
    for numbers, points in targets.chunks(finder.axes, kernel.cost(system, finder.most), most):
        yield numbers, points, finder.find(points, numbers)


def sweep(system: System, targets: Targets, finder: Finder | None, external: Floats | None = None) -> Solution:
    """Solve for every wanted target. Without a finder each has all the observations."""
    solution = Solution.empty(system, targets.count)
    external = np.empty((targets.count, 0)) if external is None else external
    n = len(system.data.xyz)
    if finder is None and system.drift_is_shiftable:
        dense = DenseSystem(system, np.arange(n), system.data.xyz.mean(axis=0))
        points_each = len(system.offsets) * system.sides
        most = _LIST_ENTRIES // max(max(n, system.data.values.shape[1]) * system.sides, 9 * len(system.offsets))
        for numbers, points in targets.chunks(None, n * (n / 8 + 8 * points_each), most):
            solution.put(numbers, dense.solve(points, external[numbers]))
        return solution
    for numbers, points, neighbours in neighbourhoods(system, targets, finder or everything(n)):
        solution.put(numbers, kernel.solve(system, points, external[numbers], neighbours))
    return solution


def everything(n: int) -> Finder:
    def find(points: Floats, numbers: Ints) -> Neighbours:
        return Neighbours(np.tile(np.arange(1, n + 1, dtype=np.int32), (len(points), 1)), np.full(len(points), n))

    return Finder(find, n, None)


def warn_of_stabilised(found: int) -> None:
    if found:
        warn(
            f"the kriging system was singular, or nearly so, at {counted(found, 'target')}, and was stabilised. "
            "Usual causes: samples almost at one place, a Gaussian structure without a nugget, or variables that "
            "are linear in each other. A small nugget mends the first two"
        )


def warn_of_trouble(status: Ints, estimates: Floats) -> None:
    """Warn of stabilised, impossible and absent estimates, which are (targets, variables)."""
    warn_of_stabilised(int(np.count_nonzero(status & STABILISED)))
    if found := int(np.count_nonzero((status & IMPOSSIBLE_DRIFT > 0) & np.isnan(estimates).any(axis=1))):
        warn(f"{counted(found, 'target')} unestimated because the neighbours do not determine the mean or drift")
    elif len(estimates) and np.isnan(estimates).all():
        warn(
            f"all {counted(len(estimates), 'target')} are unestimated; check that the targets overlap the data, "
            "the coordinate columns, the search radii and the minimum of data"
        )


def warn_of_implausible(estimates: Floats, variances: Floats, values: Floats, sill: float) -> None:
    """Of one variable."""
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 2 * (high - low) + 1e-6 * max(abs(low), abs(high))
    if found := int(np.count_nonzero((estimates < low - margin) | (estimates > high + margin))):
        warn(
            f"{counted(found, 'estimate')} far outside the range of the data, {low:.6g} to {high:.6g}: a drift is "
            "extrapolated, or the model is too smooth for these data and needs a nugget"
        )
    if found := int(np.count_nonzero(variances < -1e-4 * sill)):
        warn(f"{counted(found, 'kriging variance')} negative: the model is not a valid covariance here")

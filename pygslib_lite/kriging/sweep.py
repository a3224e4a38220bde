"""Runs a system over all its targets, and says what went wrong on the way."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import kernel
from pygslib_lite.engine.dense import DenseSystem
from pygslib_lite.engine.neighbours import Exclusion, Index, Neighbours
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, STABILISED, Solution, System
from pygslib_lite.errors import counted, warn
from pygslib_lite.targets import Targets

_LIST_ENTRIES = 1 << 21  # the most neighbours held at once, over all the targets of a chunk


class Finder(NamedTuple):
    """How targets get their observations."""

    find: Callable[[Floats, Ints], Neighbours]  # from coordinates and target numbers
    most: int
    axes: Floats | None  # the frame in which near targets share neighbours

    @classmethod
    def of(cls, index: Index, min_data: int, exclusion: Exclusion | None = None) -> Finder:
        def find(points: Floats, numbers: Ints) -> Neighbours:
            lists, counts = index.find(points, numbers, exclusion)
            return Neighbours(lists, np.where(counts < min_data, -1, counts))

        return cls(find, index.most, index.axes)


def neighbourhoods(system: System, targets: Targets, finder: Finder) -> Iterator[tuple[Ints, Floats, Neighbours]]:
    """Target numbers, coordinates and neighbours, a chunk at a time."""
    most = _LIST_ENTRIES // max(finder.most, system.sides * system.data.values.shape[1])
    for numbers, points in targets.chunks(finder.axes, kernel.cost(system, finder.most), most):
        yield numbers, points, finder.find(points, targets.first + numbers)


def sweep(system: System, targets: Targets, finder: Finder | None, external: Floats | None = None) -> Solution:
    """Solve for every wanted target. Without a finder each has all the observations."""
    return sweeper(system, targets, finder, external)(targets)


def sweeper(
    system: System, targets: Targets, finder: Finder | None, external: Floats | None = None
) -> Callable[[Targets], Solution]:
    """The same, for the targets or for any of their tiles."""
    drift, n = np.empty((targets.count, 0)) if external is None else external, len(system.data.xyz)

    def moving(some: Targets) -> Solution:
        solution = Solution.empty(system, some.count)
        for numbers, points, neighbours in neighbourhoods(system, some, finder or everything(n)):
            solution.put(numbers, kernel.solve(system, points, drift[some.first + numbers], neighbours))
        return solution

    if finder is not None or not system.drift_is_shiftable:
        return moving
    dense, tiles = DenseSystem(system, np.arange(n), system.data.xyz.mean(axis=0)), targets.tiles()
    most = _LIST_ENTRIES // max(n * system.sides, 9 * len(system.offsets))
    step = int(max(1, min(most, 1e9 / (n * system.sides * (n / 8 + 8 * len(system.offsets))))))

    def unique(some: Targets) -> Solution:
        """LAPACK's rounding depends on the batch, so the batches are the same for a tile as for the whole."""
        solution = Solution.empty(system, some.count)
        for tile in tiles if some.count == targets.count else [slice(0, some.count)]:
            for start in range(tile.start, tile.stop, step):
                numbers = np.arange(start, min(start + step, tile.stop))
                if len(numbers := numbers if some.wanted is None else numbers[some.wanted[numbers]]):
                    solution.put(numbers, dense.solve(some.at(numbers), drift[some.first + numbers]))
                progress.report(min(start + step, tile.stop), some.count)
        return solution

    return unique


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


def count_trouble(status: Ints, estimates: Floats) -> list[int]:
    """The targets, and those stabilised, impossible and unestimated. The estimates are (targets, variables)."""
    absent = np.isnan(estimates)
    kinds = status & STABILISED, (status & IMPOSSIBLE_DRIFT > 0) & absent.any(axis=1), absent.all(axis=1)
    return [len(status), *(int(np.count_nonzero(kind)) for kind in kinds)]


def warn_of_trouble(targets: int, stabilised: int, impossible: int, absent: int) -> None:
    warn_of_stabilised(stabilised)
    if impossible:
        warn(f"{counted(impossible, 'target')} unestimated because the neighbours do not determine the mean or drift")
    elif absent == targets > 0:
        warn(
            f"all {counted(targets, 'target')} are unestimated; check that the targets overlap the data, "
            "the coordinate columns, the search radii and the minimum of data"
        )


def count_implausible(estimates: Floats, variances: Floats, low: float, high: float, sill: float) -> list[int]:
    """Of one variable whose data lie from `low` to `high`: the wild estimates, and the negative variances."""
    margin = 2 * (high - low) + 1e-6 * max(abs(low), abs(high))
    kinds = (estimates < low - margin) | (estimates > high + margin), variances < -1e-4 * sill
    return [int(np.count_nonzero(kind)) for kind in kinds]


def warn_of_implausible(wild: int, negative: int, low: float, high: float) -> None:
    if wild:
        warn(
            f"{counted(wild, 'estimate')} far outside the range of the data, {low:.6g} to {high:.6g}: a drift is "
            "extrapolated, or the model is too smooth for these data and needs a nugget"
        )
    if negative:
        warn(f"{counted(negative, 'kriging variance')} negative: the model is not a valid covariance here")

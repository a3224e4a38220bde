"""Solves a kriging system at all its targets, a chunk at a time.

With a moving neighbourhood, a `Finder` gives each chunk of targets its neighbours, and the kernel solves for them.
With a unique neighbourhood, in which every target has all the data, one factorisation serves them all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import kernel
from pygslib_lite.engine.dense import DenseSystem
from pygslib_lite.engine.neighbours import Exclusion, Index, Neighbours
from pygslib_lite.engine.system import MONOMIALS, Solution, System
from pygslib_lite.targets import Targets

#: The most entries in an array that has a row for each target of a chunk.
_CHUNK_ENTRIES = 2**21
#: About the most operations in a chunk of a unique neighbourhood.
_CHUNK_OPERATIONS = 1e9


class Finder(NamedTuple):
    """How targets get their observations.

    This is all that kriging knows of a search, so any rule can be plugged in. `Finder.of` gives the usual one, and
    gslib_compat/cokb3d.py has another.

    Attributes:
        find: Gives the neighbours of a chunk of targets, from their (targets, 3) coordinates and their numbers among
            all the targets. Its answer for a target must not depend on the rest of the chunk.
        most: The most observations that a target can get.
        axes: The frame in which near targets share neighbours, so that they are visited together. With None they are
            visited in their own order.
    """

    find: Callable[[Floats, Ints], Neighbours]
    most: int
    axes: Floats | None

    @classmethod
    def of(cls, index: Index, min_data: int, exclusion: Exclusion | None = None) -> Finder:
        """The finder that searches an index, and skips the targets with fewer than `min_data` neighbours."""

        def find(points: Floats, numbers: Ints) -> Neighbours:
            return index.find(points, numbers, exclusion).at_least(min_data)

        return cls(find, index.most, index.axes)


def everything(observations: int) -> Finder:
    """The finder that gives every target all the observations."""
    whole_list = np.arange(1, observations + 1, dtype=np.int32)

    def find(points: Floats, numbers: Ints) -> Neighbours:
        return Neighbours(np.tile(whole_list, (len(points), 1)), np.full(len(points), observations))

    return Finder(find, observations, None)


def neighbourhoods(system: System, targets: Targets, finder: Finder) -> Iterator[tuple[Ints, Floats, Neighbours]]:
    """The numbers, coordinates and neighbours of the wanted targets, a chunk at a time."""
    estimates_per_target = system.sides * system.data.values.shape[1]
    largest_chunk = _CHUNK_ENTRIES // max(finder.most, estimates_per_target)
    for numbers, points in targets.chunks(finder.axes, kernel.cost(system, finder.most), largest_chunk):
        yield numbers, points, finder.find(points, targets.first + numbers)


def sweep(system: System, targets: Targets, finder: Finder | None, external: Floats | None = None) -> Solution:
    """Solve for every wanted target. Without a finder, each has all the observations.

    `external` is the (targets, external drifts) values on the targets.
    """
    solve = sweeper(system, targets, finder, external)
    return solve(targets)


def sweeper(
    system: System, targets: Targets, finder: Finder | None, external: Floats | None = None
) -> Callable[[Targets], Solution]:
    """A function that does what `sweep` does, for the targets or for any one of their tiles."""
    if external is None:
        external = np.empty((targets.count, 0))
    if finder is None and system.drift_is_shiftable:
        return _unique_sweeper(system, targets, external)
    return _moving_sweeper(system, finder or everything(len(system.data.xyz)), external)


def _moving_sweeper(system: System, finder: Finder, external: Floats) -> Callable[[Targets], Solution]:
    """A sweeper that solves a system for each target."""

    def solve(targets: Targets) -> Solution:
        solution = Solution.empty(system, targets.count)
        for numbers, points, neighbours in neighbourhoods(system, targets, finder):
            among_all = targets.first + numbers
            part = kernel.solve(system, points, external[among_all], neighbours, numbers=among_all)
            solution.put(numbers, part)
        return solution

    return solve


def _unique_sweeper(system: System, all_targets: Targets, external: Floats) -> Callable[[Targets], Solution]:
    """A sweeper that factors the system of all the observations once.

    LAPACK's rounding depends on the chunk. So the chunks have a fixed size and start afresh at each tile, which gives
    a tile the same result alone as within the whole.
    """
    dense = DenseSystem(system, np.arange(len(system.data.xyz)), system.data.xyz.mean(axis=0))
    all_tiles = all_targets.tiles()
    chunk_size = _unique_chunk_size(system)

    def solve(targets: Targets) -> Solution:
        solution = Solution.empty(system, targets.count)
        is_whole = targets.count == all_targets.count
        tiles = all_tiles if is_whole else [slice(0, targets.count)]
        for tile in tiles:
            for start in range(tile.start, tile.stop, chunk_size):
                stop = min(start + chunk_size, tile.stop)
                numbers = np.arange(start, stop)
                if targets.wanted is not None:
                    numbers = numbers[targets.wanted[numbers]]
                if len(numbers):
                    solution.put(numbers, dense.solve(targets.at(numbers), external[targets.first + numbers]))
                progress.report(stop, targets.count)
        return solution

    return solve


def _unique_chunk_size(system: System) -> int:
    """The targets in a chunk of a unique neighbourhood: as many as the limits on memory and on time allow."""
    observations = len(system.data.xyz)
    block_points = len(system.offsets)
    covariances = observations * system.sides
    by_memory = _CHUNK_ENTRIES // max(covariances, len(MONOMIALS) * block_points)

    # For each covariance: its share of a triangular solve, which BLAS does quickly, and its mean over the block.
    operations = covariances * (observations / 8 + 8 * block_points)
    by_time = _CHUNK_OPERATIONS / operations
    return int(max(1, min(by_memory, by_time)))

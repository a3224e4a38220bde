"""The cheapest way to compute a field at the cells of a grid that a mask leaves.

A sum of waves is far cheaper for each node of a grid than for each scattered point. So a compact mask is covered by a
few boxes, and only a sparse one by its own points.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.grid import Grid
from pygslib_lite.targets import Targets

#: A scattered point costs about as much as this many nodes of a grid.
POINT_COST = 30
_MOST_BOXES = 8
#: Setting up the waves of a box costs about as much as this many of its nodes.
_BOX_COST = 20_000


class Cover:
    """Sets of targets that together hold every wanted target.

    Attributes:
        parts: The sets of targets.
    """

    def __init__(self, targets: Targets) -> None:
        self.parts = [targets]
        self._count = targets.count
        #: For each part, the numbers of the wanted targets among all, and their numbers within the part.
        self._numbers: list[tuple[Ints, Ints]] | None = None
        if targets.wanted is None:
            return
        wanted = np.flatnonzero(targets.wanted)
        self.parts = [Targets(targets.at(wanted))]
        self._numbers = [(wanted, np.arange(len(wanted)))]
        if targets.grid is None or not len(wanted):
            return

        least_cost = POINT_COST * len(wanted)
        for box_count in (1, _MOST_BOXES):
            runs = np.array_split(wanted, min(box_count, len(wanted)))
            boxes = [_box_around(targets.grid, run) for run in runs]
            cost = sum(box.size + _BOX_COST for box, _ in boxes)
            if cost < least_cost:
                least_cost = cost
                self.parts = [Targets(box) for box, _ in boxes]
                self._numbers = [(run, within) for run, (_, within) in zip(runs, boxes, strict=True)]

    def gathered(self, values: Sequence[Floats]) -> Floats:
        """The (targets, variables) values, from those of each part. A target that is not wanted gets NaN."""
        if self._numbers is None:
            return values[0]
        result = np.full((self._count, values[0].shape[1]), np.nan)
        for (among_all, within), part_values in zip(self._numbers, values, strict=True):
            result[among_all] = part_values[within]
        return result


def _box_around(grid: Grid, nodes: Ints) -> tuple[Grid, Ints]:
    """The smallest part of a grid that holds some nodes, and their numbers within it."""
    indices = np.array(np.unravel_index(nodes, grid.shape, order="F"))
    lowest = indices.min(axis=1)
    shape = (indices.max(axis=1) - lowest + 1).tolist()
    origin = grid._to_world(lowest * grid.spacing)
    within = np.ravel_multi_index(tuple(indices - lowest[:, None]), shape, order="F")
    return Grid(shape, origin.tolist(), grid.spacing, azimuth=grid.azimuth), np.asarray(within)

"""Assigns data to the nodes of a grid as GSLIB's sequential simulators do."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.single_precision import SinglePrecisionGrid, single

#: A datum is on an outer face if it is within this share of the grid's length from it.
_ON_FACE = 1e-6


class Cells(NamedTuple):
    """Where each datum lies on a grid.

    Attributes:
        node: The node of its cell, from 0. A datum outside the grid has the nearest node on the edge.
        inside: Whether it lies inside the grid, or on one of its outer faces.
        distance: |dx| + |dy| + |dz| from that node.
    """

    node: Ints
    inside: Flags
    distance: Floats

    @classmethod
    def of(cls, xyz: Floats, grid: Grid) -> Cells:
        """Locate (n, 3) coordinates, in single precision unless that is too coarse for the grid."""
        as_gslib = isinstance(grid, SinglePrecisionGrid) or _single_precision_resolves(grid)
        precision = single if as_gslib else float
        points = np.array(xyz, dtype=precision)
        origin = np.array(grid.origin, dtype=precision)
        spacing = np.array(grid.spacing, dtype=precision)
        with np.errstate(over="ignore"):
            # GSLIB's indices count from 1, which affects the rounding.
            indices = np.trunc((points - origin) / spacing + precision(1.5)) - 1
        clamped = np.clip(indices, 0, np.array(grid.shape) - 1).astype(precision)
        inside = ((indices == clamped) | _within_faces(xyz, grid)).all(axis=1)
        nodes = np.ravel_multi_index(tuple(clamped.astype(int).T), grid.shape, order="F")
        dx, dy, dz = np.abs(origin + clamped * spacing - points).T
        return cls(nodes, inside, (dx + dy + dz).astype(float))

    def assigned_rows(self, eligible: Flags, *, rounded_down: bool = False) -> Ints:
        """The rows of the data that give their values to nodes, one for each cell that has an `eligible` datum.

        A later datum replaces an earlier one unless it is farther from the node. With `rounded_down`, the later
        one's distance is first rounded down to a whole number, as in sgsim.
        """
        nodes = self.node.tolist()
        distances = self.distance.tolist()
        row_of_node: dict[int, int] = {}
        for row in np.flatnonzero(eligible).tolist():
            node = nodes[row]
            distance = math.floor(distances[row]) if rounded_down else distances[row]
            if node not in row_of_node or distance <= distances[row_of_node[node]]:
                row_of_node[node] = row
        return np.array(list(row_of_node.values()), dtype=int)


def _within_faces(xyz: Floats, grid: Grid) -> Flags:
    """(n, 3) flags: whether each coordinate lies between the grid's two faces on its axis, or on one."""
    lengths = np.array(grid.shape) * grid.spacing
    middle = np.array(grid.origin) + (lengths - grid.spacing) / 2
    return np.abs(xyz - middle) <= lengths * (0.5 + _ON_FACE)


def _single_precision_resolves(grid: Grid) -> bool:
    """Whether single precision gives the grid's coordinates to a tenth of a cell, on each axis with several nodes."""
    corners = grid._centres(np.array([0, grid.size - 1]))
    resolution = np.spacing(np.abs(corners).max(axis=0).astype(single))
    too_coarse = (resolution > np.array(grid.spacing) / 10) & (np.array(grid.shape) > 1)
    return not too_coarse.any()

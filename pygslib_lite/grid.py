"""The regular grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints, Triple
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError


@dataclass(frozen=True, init=False)
class Grid:
    """Cells along x (east), y (north) and z (up), numbered with x fastest.

    `origin` is the centre of the first cell. A grid given by two axes is a plan: it has one layer,
    which lies at the level of the data.

    >>> Grid(shape=(2, 1, 1), origin=(5, 5, 2.5), spacing=(10, 10, 5)).coordinates().tolist()
    [[5.0, 5.0, 2.5], [15.0, 5.0, 2.5]]
    """

    shape: tuple[int, int, int]
    origin: Triple
    spacing: Triple
    _plan: bool = field(repr=False, compare=False)

    def __init__(
        self,
        shape: Sequence[int],
        origin: Sequence[float] | None = None,
        spacing: Sequence[float] | float = 1.0,
    ) -> None:
        axes = np.size(shape)
        if axes not in (2, 3):
            raise GslibError(f"a grid's shape must be two or three counts, not {shape!r}")
        origin = (0.0,) * axes if origin is None else origin
        if np.size(origin) != axes or np.size(spacing) not in (1, axes):
            raise GslibError(f"the grid's shape has {axes} axes, so its origin and spacing need {axes} numbers each")
        counts = tuple(checks.whole("a grid's count", n, least=1) for n in checks.triple("shape", shape, 1))
        if math.prod(counts) > checks.MAX_NODES:
            raise GslibError(f"the grid has {math.prod(counts):,} nodes, beyond the limit of {checks.MAX_NODES:,}")
        first = checks.triple("the grid's origin", origin, 0.0)
        steps = checks.triple("the grid's spacing", spacing, None, positive=True)
        if max(abs(x) + n * dx for x, n, dx in zip(first, counts, steps, strict=True)) > checks.MAX_COORDINATE:
            raise GslibError(f"the grid reaches beyond the largest coordinate, {checks.MAX_COORDINATE:g}")
        vars(self).update(shape=counts, origin=first, spacing=steps, _plan=axes == 2)

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    def axes(self) -> tuple[Floats, Floats, Floats]:
        """The cell centres along x, y and z."""
        x, y, z = (self.origin[i] + self.spacing[i] * np.arange(self.shape[i], dtype=float) for i in range(3))
        return x, y, z

    def coordinates(self) -> Floats:
        """The centre of every cell, as (size, 3)."""
        require_memory(f"the coordinates of {self.size:,} cells", 56 * self.size)
        return self._centres(np.arange(self.size))

    def _centres(self, cells: Ints) -> Floats:
        centres = np.empty((len(cells), 3))
        for axis in range(3):
            above = cells // self.shape[axis]
            centres[:, axis] = self.origin[axis] + self.spacing[axis] * (cells - above * self.shape[axis])
            cells = above
        return centres

    def _coincident(self, xyz: Floats, tolerance: float) -> tuple[Flags, Ints]:
        """Which points lie on a node, and those nodes."""
        cells = np.clip(np.round((xyz - self.origin) / self.spacing), 0, np.array(self.shape) - 1)
        on_node = np.linalg.norm(self.origin + cells * self.spacing - xyz, axis=1) < tolerance
        return on_node, np.ravel_multi_index(tuple(cells[on_node].astype(int).T), self.shape, order="F")

    def _refined(self, points: Sequence[int]) -> Grid:
        """The grid of the discretization points of every cell."""
        spacing = np.array(self.spacing) / points
        origin = self.origin - (np.array(points) - 1) / 2 * spacing
        return Grid([n * m for n, m in zip(self.shape, points, strict=True)], origin.tolist(), spacing.tolist())

    def _averaged(self, fine: Floats, points: Sequence[int]) -> Floats:
        """Cell means of values on the refined grid, which may have a column for each variable."""
        split = [n for pair in zip(self.shape[::-1], points[::-1], strict=True) for n in pair]
        return fine.reshape(*split, -1).mean(axis=(1, 3, 5)).reshape(self.size, *fine.shape[1:])

    def _fingerprint(self) -> Fingerprint:
        return "Grid", [self.shape, self.origin, self.spacing, self._plan]

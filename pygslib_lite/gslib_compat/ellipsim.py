"""Boolean simulation of ellipsoids, with GSLIB's random numbers and its rounding.

References:
    Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints, Triple
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.gslib_compat.single_precision import gslib_rotation, single

#: GSLIB discards this many random numbers before it uses any.
DISCARDED = 10_000
BYTES_PER_NODE = 24.0
_NUMBERS_PER_ELLIPSOID = 4
_MOST_ELLIPSOIDS_AT_ONCE = 4096
_NODES_AT_ONCE = 50_000_000
#: Beyond this margin, in nodes, a number in single precision can no longer pick every centre.
_WIDEST_MARGIN = 2**22


class Shape(NamedTuple):
    """An ellipsoid's three radii and three angles, and its weight among the shapes."""

    radii: Triple
    angles: Triple
    weight: float


class Ellipsoids:
    """Makes realizations in which ellipsoids cover at least a `proportion` of the nodes, from one stream of numbers."""

    def __init__(self, grid: Grid, shapes: Sequence[Shape], proportion: float, uniforms: Uniforms) -> None:
        weights = np.array([shape.weight for shape in shapes])
        if not weights.any():
            raise GslibError("there must be a shape with a weight above 0")
        self._uniforms = uniforms
        self._unused = np.empty((0, _NUMBERS_PER_ELLIPSOID), dtype=single)
        self._cumulative_shares = np.cumsum((weights / weights.sum()).astype(single))
        self._last_shape = np.flatnonzero(weights)[-1]
        self._cells = np.array(grid.shape)
        self._spacing = np.array(grid.spacing, dtype=single)
        self._axes = np.array([gslib_rotation(shape.angles, shape.radii) for shape in shapes])

        longest = max(shape.radii[0] for shape in shapes)
        long_axes = self._cells > 1
        if (longest > _WIDEST_MARGIN * np.array(grid.spacing)[long_axes]).any():
            raise GslibError(f"a radius of {longest:g} spans more than {_WIDEST_MARGIN:,} cells")
        self._margins = np.zeros(3, dtype=int)
        self._margins[long_axes] = 1 + np.floor(single(longest) / self._spacing[long_axes])
        major_radii = np.array([shape.radii[0] for shape in shapes], dtype=single)
        self._squared_radii = major_radii * major_radii
        self._reaches = self._reaches_in_nodes(major_radii)

        wanted = single(proportion)
        for count in grid.shape:
            wanted *= single(count)
        self._wanted = min(int(np.ceil(wanted)), grid.size)

    def realization(self) -> Floats:
        """The next realization: 1 at each node inside an ellipsoid, and 0 elsewhere."""
        image = np.zeros(self._cells[::-1], dtype=np.int8)
        largest_box = np.minimum(2 * self._reaches + 1, self._cells).prod(axis=1).max()
        at_once = int(np.clip(_NODES_AT_ONCE // largest_box, 1, _MOST_ELLIPSOIDS_AT_ONCE))
        covered = 0
        while covered < self._wanted:
            if not len(self._unused):
                self._unused = self._uniforms.take(_NUMBERS_PER_ELLIPSOID * at_once).astype(single).reshape(at_once, -1)
            shapes, centres = self._placed(self._unused)
            covered, used = loader.fortran.annealing_api.add_ellipsoids(
                shapes + 1,
                centres.T,
                self._reaches.T,
                self._axes.T,
                self._squared_radii,
                self._spacing,
                self._wanted,
                covered,
                image.T,
            )
            self._unused = self._unused[used:]
            progress.report(min(covered, self._wanted), self._wanted)
        return image.ravel().astype(float)

    def _placed(self, numbers: Floats) -> tuple[Ints, Ints]:
        """For each row of four numbers, the shape from 0, and the centre's indices on the widened grid from 1."""
        shapes = np.searchsorted(self._cumulative_shares, numbers[:, 0], side="right")
        widened = (self._cells + 2 * self._margins).astype(single)
        centres = np.floor(numbers[:, 1:] * widened).astype(int) - self._margins
        centres[:, self._cells == 1] = 1
        return np.minimum(shapes, self._last_shape), centres

    def _reaches_in_nodes(self, major_radii: Floats) -> Ints:
        """How far each shape can matter along x, y and z, with a node to spare for rounding."""
        # The rows of a shape's matrix are its axes, each divided by its share of the major radius.
        squared_lengths = np.sum(self._axes**2, axis=2, keepdims=True)
        half_extents = major_radii[:, None] * np.linalg.norm(self._axes / squared_lengths, axis=1)
        reaches = np.ceil(half_extents / self._spacing) + 1
        return np.minimum(reaches, self._cells + self._margins).astype(int)

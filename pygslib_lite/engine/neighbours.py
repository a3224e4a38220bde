"""A spatial index of the data, searched under the rules of a `Search`."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints, Triple
from pygslib_lite.base.holes import NO_HOLES
from pygslib_lite.base.rotation import metric
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError

#: The radius of a search that reaches every sample. Its square is still a finite number.
UNLIMITED_RADIUS = 1e100


class SearchRules(Protocol):
    """What the engine reads of a `Search`, which is defined above it and documents each rule."""

    @property
    def radii(self) -> Triple: ...
    @property
    def angles(self) -> Triple: ...
    @property
    def min_data(self) -> int: ...
    @property
    def max_data(self) -> int: ...
    @property
    def max_per_octant(self) -> int | None: ...
    @property
    def max_per_hole(self) -> int | None: ...
    @property
    def min_octants(self) -> int: ...
    @property
    def min_holes(self) -> int: ...


class Tree(NamedTuple):
    points: Floats
    order: Ints  # each point's row in the input, from 1
    boxes: Floats


def kd_tree(xyz: Floats, axes: Floats, leaf: int) -> Tree:
    """A tree of the points in the frame of `axes`, with at most `leaf` points in a leaf."""
    leaves = 1 << ((len(xyz) - 1) // leaf).bit_length()
    return Tree(*loader.fortran.search_api.index_points(xyz.T, axes.T, 2 * leaves - 1))


class Neighbours(NamedTuple):
    """For each target, `counts` data numbered from 1 at the start of its row of `lists`, and then zeros."""

    lists: Ints
    counts: Ints

    def usable(self) -> Neighbours:
        """Of the targets whose count is not negative."""
        kept = self.counts >= 0
        return self if kept.all() else Neighbours(self.lists[kept], self.counts[kept])

    @classmethod
    def of(cls, lists: Ints, enough: Flags | bool = True) -> Neighbours:
        """From lists with zeros anywhere. Targets without `enough` data get a negative count."""
        lists = np.array(lists, dtype=np.int32, order="C")
        return cls(lists, np.where(enough, loader.fortran.search_api.close_gaps(lists.T), -1))


class Exclusion(NamedTuple):
    """What a target that is itself a sample must not use."""

    apart: float = 0.0  # data nearer than this, in |dx| + |dy| + |dz|
    holes: Ints | None = None  # for each target, the hole to leave out
    fills_octants: bool = False  # as in legacy, excluded data use up places in their octants


class Index:
    def __init__(self, xyz: Floats, search: SearchRules, holes: Ints | None = None) -> None:
        """`holes` count from 1. A datum with 0 is in no hole, and one with -1 is always excluded."""
        if (search.max_per_hole or search.min_holes) and holes is None:
            raise GslibError(f"{'max_per_hole' if search.max_per_hole else 'min_holes'} {NO_HOLES}")
        self.origin = np.sort(xyz[:101], axis=0)[
            min(len(xyz), 101) // 2
        ]  # small numbers keep ties exact at UTM coordinates
        self.xyz, self.search = xyz - self.origin, search
        self.holes = np.zeros(len(xyz), dtype=np.int32) if holes is None else holes.astype(np.int32)
        self.axes = metric(search.angles, search.radii)
        self.most = min(search.max_data, len(xyz), 8 * (search.max_per_octant or len(xyz)))
        self._tree = kd_tree(self.xyz, self.axes, leaf=16)

    def find(
        self,
        points: Floats,
        targets: Ints | None = None,
        exclusion: Exclusion | None = None,
        *,
        threads: int | None = None,
    ) -> Neighbours:
        """The neighbours of some points, which are the rows `targets` of the exclusion."""
        apart, holes, fills_octants = exclusion or Exclusion()
        own = np.zeros(len(points), dtype=np.int32) if holes is None else holes[targets]
        lists, counts = loader.fortran.search_api.search_index(
            *self._tree,
            self.xyz.T,
            self.holes,
            self.axes.T,
            min(self.search.radii[0], UNLIMITED_RADIUS),
            self.most,
            self.search.max_per_octant or 0,
            self.search.max_per_hole or 0,
            self.search.min_octants,
            self.search.min_holes,
            apart,
            fills_octants,
            (points - self.origin).T,
            own,
            threads or thread_count(),
        )
        return Neighbours(lists.T, counts)

    def takes_all(self, low: Floats, high: Floats) -> bool:
        """Whether every target in a box has all the data as its neighbours."""
        rules = self.search
        if (
            self.most < len(self.xyz)
            or rules.max_per_octant
            or rules.max_per_hole
            or rules.min_octants
            or rules.min_holes
        ):
            return False
        span = np.maximum(self.xyz.max(axis=0) + self.origin - low, high - self.origin - self.xyz.min(axis=0))
        return bool(np.linalg.norm(np.abs(self.axes) @ span) < self.search.radii[0])

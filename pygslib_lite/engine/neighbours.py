"""A spatial index of the data, searched under the rules of a `Search`.

This is the Python side of fortran/core/neighbours.f90. The search is exact, and breaks ties in the order of the data.
Kriging does not call it directly, but through a `Finder` (kriging/sweep.py), so another search can take its place.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints, Triple
from pygslib_lite.base.holes import NO_HOLES
from pygslib_lite.base.rotation import axis_ratios, metric
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError

#: The radius of a search that reaches every sample. Its square is still a finite number.
UNLIMITED_RADIUS = 1e100
#: The count of neighbours of a target that is to stay unestimated.
SKIPPED = -1
#: The hole of a datum that belongs to none. Real holes count from 1.
NO_HOLE = 0
#: The hole of a datum that no target may use.
ALWAYS_EXCLUDED = -1

#: The error of a method that cannot honour a search's restriction of high grades.
NO_HIGH_GRADE = (
    "this method takes no high_grade in its search; krige, estimate_blocks and the cross-validation of one variable do"
)
#: The orientation of targets that have no angles of their own.
NOT_ORIENTED = np.empty((0, 3))

_OCTANTS = 8
_POINTS_IN_A_LEAF = 16
_MOST_BINS_PER_POINT = 4
_BIN_GROWTH = 1.1
#: An offset up to this counts as zero when it decides an octant, so that the rounding of a coordinate does not.
_ON_AXIS = 1e-8
#: The index has its origin at the median of this many of the first data.
_DATA_FOR_ORIGIN = 101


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
    @property
    def high_grade(self) -> tuple[float, Triple] | None: ...


class Tree(NamedTuple):
    """A k-d tree, as fortran/core/kdtree.f90 builds it."""

    points: Floats  # in the tree's frame and order
    order: Ints  # each point's row in the input, from 1
    boxes: Floats  # the bounds of each node


def kd_tree(xyz: Floats, axes: Floats, leaf: int = _POINTS_IN_A_LEAF) -> Tree:
    """A tree of the points in the frame of `axes`, with at most `leaf` points in a leaf."""
    depth = ((len(xyz) - 1) // leaf).bit_length()
    leaves = 2**depth
    nodes = 2 * leaves - 1
    return Tree(*loader.fortran.search_api.index_points(xyz.T, axes.T, nodes))


class Bins(NamedTuple):
    """The points of a tree in cubic bins, as fortran/core/bins.f90 reads them."""

    corner: Floats
    side: float
    counts: Ints  # of the bins along each axis
    starts: Ints  # the number of members before each bin, and then of all
    members: Ints  # the points' positions in the tree, from 1, bin by bin
    points: Floats  # (3, members): their coordinates

    @classmethod
    def of(cls, tree: Tree) -> Bins:
        """The smallest bins of which there are only a few for each point."""
        corner = tree.points.min(axis=0)
        offsets = tree.points - corner
        extents = offsets.max(axis=0)
        most_bins = _MOST_BINS_PER_POINT * len(offsets)
        side = float(extents.max()) / most_bins or 1.0
        while np.prod(np.floor(extents / side) + 1) > most_bins:
            side *= _BIN_GROWTH
        counts = (extents / side).astype(int) + 1
        bin_of_point = np.ravel_multi_index(tuple((offsets / side).astype(int).T), tuple(counts), order="F")
        starts = np.cumsum(np.bincount(bin_of_point + 1, minlength=counts.prod() + 1), dtype=np.int32)
        order = np.argsort(bin_of_point).astype(np.int32)
        return cls(corner, side, counts, starts, order + 1, np.asfortranarray(tree.points[order].T))


class Neighbours(NamedTuple):
    """The data that each target uses."""

    lists: Ints  # (targets, most neighbours): data numbered from 1, and then zeros
    counts: Ints  # (targets,): the data in each list, or SKIPPED

    def usable(self) -> Neighbours:
        """The neighbours of the targets that are not skipped."""
        kept = self.counts >= 0
        if kept.all():
            return self
        return Neighbours(self.lists[kept], self.counts[kept])

    def at_least(self, min_data: int) -> Neighbours:
        """The same neighbours, with the targets skipped that have fewer than `min_data`."""
        return Neighbours(self.lists, np.where(self.counts < min_data, SKIPPED, self.counts))

    @classmethod
    def of(cls, lists: Ints, enough: Flags | bool = True) -> Neighbours:
        """Neighbours from lists with zeros anywhere. Targets without `enough` data are skipped."""
        lists = np.array(lists, dtype=np.int32, order="C")
        counts = loader.fortran.search_api.close_gaps(lists.T)
        return cls(lists, np.where(enough, counts, SKIPPED))


class Exclusion(NamedTuple):
    """What a target that is itself a sample must not use."""

    apart: float = 0.0  # data nearer than this, in |dx| + |dy| + |dz|
    holes: Ints | None = None  # for each target, the hole to leave out
    fills_octants: bool = False  # as in GSLIB, excluded data count towards the maximum of their octants


class Index:
    """The data in a k-d tree, ready to be searched.

    Attributes:
        origin: (3,) a point among the data. Measuring from it keeps ties exact at UTM coordinates.
        xyz: (data, 3) coordinates from `origin`.
        search: The rules.
        holes: (data,) each datum's hole.
        axes: (3, 3) the matrix that turns the search ellipsoid into a sphere. With an `orientation` it only scales,
            so that no distance is longer than in any target's own frame.
        radius: That sphere's radius.
        most: The most neighbours that a target can get.
    """

    def __init__(
        self,
        xyz: Floats,
        search: SearchRules,
        holes: Ints | None = None,
        *,
        axes: Floats | None = None,
        tie_margin: float = 0.0,
        grades: Floats | None = None,
        orientation: Floats | None = None,
    ) -> None:
        """`holes` count from 1, or are `NO_HOLE` or `ALWAYS_EXCLUDED`.

        A search with a `high_grade` needs the (data,) `grades`. `orientation` is the (targets, 3) angles that replace
        the search's, for all the targets.

        The other two arguments serve gslib_compat/ties.py. `axes` replace those of the search's ellipsoid. Squared
        distances that differ by less than the share `tie_margin` count as tied, and the radius grows by as much.
        """
        if holes is None:
            if search.max_per_hole:
                raise GslibError(f"max_per_hole {NO_HOLES}")
            if search.min_holes:
                raise GslibError(f"min_holes {NO_HOLES}")
            holes = np.full(len(xyz), NO_HOLE)

        first_data = np.sort(xyz[:_DATA_FOR_ORIGIN], axis=0)
        self.origin = first_data[len(first_data) // 2]
        self.xyz = xyz - self.origin
        self.search = search
        self.holes = holes.astype(np.int32)
        self.axes = metric(search.angles, search.radii) if axes is None else axes
        self.radius = min(search.radii[0], UNLIMITED_RADIUS) * (1 + tie_margin) ** 0.5
        self._tie_margin = tie_margin
        self.most = min(search.max_data, len(xyz))
        if search.max_per_octant:
            self.most = min(self.most, _OCTANTS * search.max_per_octant)

        ratios = axis_ratios(search.radii)
        self._high = np.empty(0, dtype=np.int32)
        self._high_stretch = np.zeros(3)
        if search.high_grade:
            if grades is None:
                raise GslibError(NO_HIGH_GRADE)
            threshold, radii = search.high_grade
            self._high = (grades > threshold).astype(np.int32)
            self._high_stretch = ratios / radii

        self._orientation = orientation
        self._stretch = np.ones(3)
        if orientation is not None:
            self.axes = np.eye(3) / ratios.max()
            self._stretch = ratios.max() / ratios
        self._tree = kd_tree(self.xyz, self.axes)

    def find(
        self,
        points: Floats,
        targets: Ints | None = None,
        exclusion: Exclusion | None = None,
        *,
        threads: int | None = None,
    ) -> Neighbours:
        """The neighbours of some points. `targets` are the points' rows in the orientation and the exclusion."""
        exclusion = exclusion or Exclusion()
        if exclusion.holes is None:
            target_holes: Ints = np.full(len(points), NO_HOLE, dtype=np.int32)
        else:
            target_holes = exclusion.holes[targets]
        threads = threads or thread_count()
        if self._orientation is None:
            return self._search(points, target_holes, exclusion, threads)
        neighbours, _ = self._search_and_mark_ties(points, target_holes, exclusion, threads, self._orientation[targets])
        return neighbours

    def _search(self, points: Floats, target_holes: Ints, exclusion: Exclusion, threads: int) -> Neighbours:
        """The exact search, with ties in the data's order."""
        neighbours, _ = self._search_and_mark_ties(points, target_holes, exclusion, threads)
        return neighbours

    def _search_and_mark_ties(
        self, points: Floats, target_holes: Ints, exclusion: Exclusion, threads: int, orientation: Floats = NOT_ORIENTED
    ) -> tuple[Neighbours, Ints]:
        """The exact search, and a flag for each target at which a tie, within the margin, decided what it took."""
        lists, counts, tied = loader.fortran.search_api.search_index(
            # The data.
            *self._tree,
            self.xyz.T,
            self.holes,
            # The rules, in which a maximum of 0 is none.
            self.axes.T,
            self.radius,
            self.most,
            self.search.max_per_octant or 0,
            self.search.max_per_hole or 0,
            self.search.min_octants,
            self.search.min_holes,
            exclusion.apart,
            exclusion.fills_octants,
            0.0 if self._tie_margin else _ON_AXIS,
            self._tie_margin,
            self._high,
            self._high_stretch,
            orientation.T,
            self._stretch,
            # The targets.
            (points - self.origin).T,
            target_holes,
            threads,
        )
        return Neighbours(lists.T, counts), tied

    @cached_property
    def _bins(self) -> Bins:
        return Bins.of(self._tree)

    def compete(
        self, points: Floats, distances: Floats, node_count: int, entries: Ints, sources: Neighbours, threads: int
    ) -> Ints:
        """Let the data compete with the nodes that a template found around some points, and count the data taken.

        `entries` and `sources` change in place. fortran/methods/competing_data.f90 describes the arguments.
        """
        return loader.fortran.simulation_api.merge_data(
            *self._tree,
            *self._bins,
            self.xyz.T,
            self.axes.T,
            self.radius,
            self.search.max_per_octant or 0,
            _ON_AXIS,
            distances,
            (points - self.origin).T,
            node_count,
            threads,
            entries.T,
            sources.lists.T,
            sources.counts,
        )

    def takes_all(self, low: Floats, high: Floats) -> bool:
        """Whether every target in the box from `low` to `high` is sure to have all the data as its neighbours."""
        rules = self.search
        if self.most < len(self.xyz) or self._high.any() or self._orientation is not None:
            return False
        if rules.max_per_octant or rules.max_per_hole or rules.min_octants or rules.min_holes:
            return False
        farthest_above = self.xyz.max(axis=0) + self.origin - low
        farthest_below = high - self.origin - self.xyz.min(axis=0)
        longest_lag = np.maximum(farthest_above, farthest_below)
        return bool(np.linalg.norm(np.abs(self.axes) @ longest_lag) * (1 + self._tie_margin) < rules.radii[0])


def search_distances(search: SearchRules, lags: Floats, orientation: Floats | None = None) -> Floats:
    """The lengths of (targets, k, 3) separations in a search's ellipsoid, in units of its major axis.

    `orientation` is the (targets, 3) angles that replace the search's.
    """
    if orientation is None or not len(orientation):
        scaled = lags @ metric(search.angles, search.radii).T
    else:
        frames = loader.fortran.search_api.frames(orientation.T).T
        scaled = lags @ frames.swapaxes(1, 2) / axis_ratios(search.radii)
    return np.sqrt(np.einsum("tki,tki->tk", scaled, scaled))


#: Builds an index from the data's coordinates, the rules and the holes. It is `Index` itself, except in par runs.
Indexer = Callable[[Floats, SearchRules, Ints | None], Index]

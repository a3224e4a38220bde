"""The search of a par run, which chooses among equally distant data as GSLIB does.

Drilling is regular and coordinates are rounded, so the last place in a neighbourhood is often tied. GSLIB's choice
follows from its single-precision distances, from the order in which it lists the data, and from its unstable sort.

`GslibIndex` runs the usual fast search on coordinates rounded as GSLIB's are. That search marks the targets at which
a near tie decided anything, and fortran/methods/gslib_ties.f90 replays GSLIB's search for those alone. Only the choice
of neighbours is affected: they are then kriged from their true coordinates.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.neighbours import Exclusion, Index, Indexer, Neighbours, SearchRules, Tree, kd_tree
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat import faults
from pygslib_lite.gslib_compat.single_precision import SinglePrecisionGrid, gslib_rotation, order, single
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.targets import Targets

#: GSLIB covers the grid with at most this many boxes along an axis, and lists its data box by box.
_MOST_BOXES = 50
#: GSLIB's choice is repeated only where single precision resolves this share of the smallest side of a cell.
_NEEDED_RESOLUTION = 0.01
#: The largest relative error of one operation in single precision.
_ROUNDING = 2.0**-24
#: About the largest number in single precision.
_LARGEST = 1e37
#: Only an ellipsoid that is flattened and tilted beyond any use would need a wider margin.
_WIDEST_MARGIN = 0.01


def gslib_indexer(
    records: Floats, grid: Grid, targets: Targets, *, as_legacy: bool = False, kb2d: bool = False
) -> Indexer:
    """What builds the searches of a par run.

    Args:
        records: (records, 3) coordinates of the records that GSLIB's program keeps, in file order, with duplicates.
        grid: The par file's grid.
        targets: The grid again, or the points of a cross-validation or a jackknife.
        as_legacy: Whether to follow GSLIB even where single precision is too coarse for the grid.
        kb2d: Whether the program is kb2d, which has its own rule.

    Returns:
        A stand-in for `Index`. Where single precision is too coarse, as it is for UTM northings, GSLIB's choice is
        an error of its own, and this is `Index` itself: exact distances, with ties in file order.
    """
    resolution = float(np.spacing(single(np.abs(targets.bounds).max())))
    cell_sides = grid.spacing[:2] if kb2d else grid.spacing
    # The reader gives an axis with one cell and no spacing a tiny one, which is no side at all.
    smallest_side = min((side for side in cell_sides if side > np.finfo(single).eps), default=np.inf)
    if resolution > _NEEDED_RESOLUTION * smallest_side:
        if not as_legacy:
            return Index
        faults.restored(f"the search is in single precision, which resolves only {resolution:g} at these coordinates")
    located = records[~np.isnan(records).any(axis=1)]
    run = _Run(located, grid, on_grid=targets.grid is not None, kb2d=kb2d)

    def index(xyz: Floats, search: SearchRules, holes: Ints | None = None) -> Index:
        if not _fits_single_precision(search):
            return Index(xyz, search, holes)
        return GslibIndex(run, xyz, search, holes)

    return index


def _fits_single_precision(search: SearchRules) -> bool:
    """Whether GSLIB could have held the search's angles, its radii and their ratios."""
    major = search.radii[0]
    longest = max(search.radii)
    largest_angle = max(abs(angle) for angle in search.angles)
    return major > 1 / _LARGEST and longest < _LARGEST * min(major, 1) and largest_angle < _LARGEST


class _Run(NamedTuple):
    """What GSLIB's search depends on, beyond its rules."""

    records: Floats
    grid: Grid
    on_grid: bool  # whether the targets are the grid's nodes
    kb2d: bool


class _Listing(NamedTuple):
    """The records in the order in which GSLIB lists them, and the data of each."""

    tree: Tree
    xyz: Floats  # (records, 3), in single precision
    starts: Ints  # (records + 1,): where each record's entries start in `data`, from 1
    data: Ints  # the index's data, from 1


class GslibIndex(Index):
    """An `Index` that breaks ties as GSLIB does. Each of its data must lie at one of the run's records."""

    def __init__(self, run: _Run, xyz: Floats, search: SearchRules, holes: Ints | None) -> None:
        axes = np.eye(3) if run.kb2d else gslib_rotation(search.angles, search.radii)
        super().__init__(xyz.astype(single).astype(float), search, holes, axes=axes, tie_margin=_tie_margin(axes))
        self._run = run
        self._true_xyz = xyz

    def _search(self, points: Floats, target_holes: Ints, exclusion: Exclusion, threads: int) -> Neighbours:
        rounded = self._rounded(points)
        neighbours, tied = self._search_and_mark_ties(rounded, target_holes, exclusion, threads)
        rows = np.flatnonzero(tied)
        if len(rows):
            replayed = self._replay(rounded[rows], target_holes[rows], exclusion, threads)
            neighbours.lists[rows] = replayed.lists
            neighbours.counts[rows] = replayed.counts
        return neighbours

    def _rounded(self, points: Floats) -> Floats:
        """The targets as GSLIB holds them. It computes a node's coordinates, and reads those of a point."""
        if not self._run.on_grid or self._nodes_are_held_as_given:
            return points.astype(single)
        grid = self._run.grid
        indices = np.rint((points - grid.origin) / grid.spacing).astype(single)
        return np.array(grid.origin, dtype=single) + indices * np.array(grid.spacing, dtype=single)

    @cached_property
    def _nodes_are_held_as_given(self) -> bool:
        """Whether rounding a node's coordinates gives what GSLIB computes, as it does on a grid of round numbers."""
        grid = self._run.grid
        held = SinglePrecisionGrid.of(grid)
        return all(
            np.array_equal(true.astype(single), axis) for true, axis in zip(grid.axes(), held.axes(), strict=True)
        )

    def _replay(self, targets: Floats, target_holes: Ints, exclusion: Exclusion, threads: int) -> Neighbours:
        """GSLIB's own search, for some targets in single precision."""
        listing = self._listing
        with np.errstate(over="ignore"):
            largest_key = single(self.search.radii[0]) * single(self.search.radii[0])
        lists, counts = loader.fortran.ties_api.replay(
            # The records.
            *listing.tree,
            record_xyz=listing.xyz.T,
            starts=listing.starts,
            data=listing.data,
            largest_key=largest_key,
            kb2d=self._run.kb2d,
            # The data and the rules.
            origin=self.origin,
            xyz=self.xyz.T,
            holes=self.holes,
            axes=self.axes.T,
            radius=self.radius,
            most=self.most,
            per_octant=self.search.max_per_octant or 0,
            apart=exclusion.apart,
            excluded_fill_octants=exclusion.fills_octants,
            # The targets.
            targets=targets.T,
            target_holes=target_holes,
            threads=threads,
        )
        return Neighbours(lists.T, counts)

    @cached_property
    def _listing(self) -> _Listing:
        """It is built at the first tie, so a run without any never pays for it."""
        records = self._run.records
        listed = np.arange(len(records)) if self._run.kb2d else listing_order(records, self._run.grid)
        position_of_record = np.argsort(listed)

        # A datum belongs to the first record at its location. Later ones were averaged into it.
        first_rows, locations = same_places(np.vstack([records, self._true_xyz]))
        position_of_datum = position_of_record[first_rows[locations[len(records) :]]]
        data = np.argsort(position_of_datum, kind="stable")
        starts = np.searchsorted(position_of_datum[data], np.arange(len(records) + 1))

        xyz = records[listed].astype(single)
        return _Listing(kd_tree(xyz - self.origin, self.axes), xyz, starts + 1, data + 1)


def listing_order(records: Floats, grid: Grid) -> Ints:
    """The rows of some (records, 3) coordinates, in the order in which GSLIB's search lists them.

    GSLIB sorts the records by box once, with x fastest. Its sort is not stable, and so sets the order within a box.
    A search then visits the boxes with z fastest.
    """
    cells = np.array(grid.shape)
    boxes = np.clip(cells // 2, 1, _MOST_BOXES)
    spacing = np.array(grid.spacing, dtype=single)
    width = cells.astype(single) * spacing / boxes.astype(single)
    first_centre = (np.array(grid.origin, dtype=single) - single(0.5) * spacing) + single(0.5) * width
    with np.errstate(over="ignore"):
        # GSLIB's indices count from 1, which affects the rounding.
        box = np.trunc((records.astype(single) - first_centre) / width + single(1.5))
    indices = tuple(np.clip(box, 1, boxes).astype(int).T - 1)

    sorted_once = order(np.ravel_multi_index(indices, tuple(boxes), order="F"))
    visited = np.ravel_multi_index(indices, tuple(boxes), order="C")
    return sorted_once[np.argsort(visited[sorted_once], kind="stable")]


def _tie_margin(axes: Floats) -> float:
    """The share by which two squared distances must differ for GSLIB's keys to be sure to have the same order.

    GSLIB rounds each component of a separation, and a rotated, elongated ellipsoid magnifies that error by up to
    Skeel's condition number. Squaring doubles it, the key is rounded too, and each of the two keys has its own error.
    """
    unit_rows = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    inverse = unit_rows.T / np.linalg.norm(axes, axis=1)
    condition = np.linalg.norm(np.abs(axes) @ np.abs(inverse))
    safety = 2.0
    return min(safety * 2 * (2 * float(condition) + 1) * _ROUNDING, _WIDEST_MARGIN)

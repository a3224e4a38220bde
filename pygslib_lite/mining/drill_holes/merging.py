"""Lays several from-to tables over each other, so that each piece of core has at most one row of each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.mining.drill_holes.intervals import Intervals
from pygslib_lite.mining.drill_holes.tables import TOLERANCE

#: The row of a table at a depth that it does not describe.
NO_ROW = -1


def depth_keys(hole: Ints, depth: Floats) -> Floats:
    """Keys that sort by hole and then by depth, as NumPy sorts complex numbers by real and then imaginary part."""
    return np.asarray(hole + 1j * depth)


def segments_between(hole: Ints, depth: Floats) -> Intervals:
    """The lengths between successive depths of each hole, in order. Their `row` numbers them."""
    keys = np.unique(depth_keys(hole, depth))
    holes = keys.real.astype(int)
    depths = keys.imag
    starts = np.flatnonzero((np.diff(holes) == 0) & (np.diff(depths) > TOLERANCE))
    return Intervals(np.arange(len(starts)), holes[starts], depths[starts], depths[starts + 1])


def merged(tables: Sequence[Intervals], rounding: float) -> Intervals:
    """The segments from the top to the bottom of each hole, cut at every depth of every table.

    A gap is a segment too, unless it is no longer than `rounding`.
    """
    holes = np.concatenate([np.tile(table.hole, 2) for table in tables])
    depths = np.concatenate([np.append(table.top, table.bottom) for table in tables])
    segments = segments_between(holes, depths)
    described = np.any([rows_at(table, segments) != NO_ROW for table in tables], axis=0)
    return segments.only(described | (segments.length > rounding))


def cut_at(segments: Intervals, hole: Ints, depth: Floats) -> Intervals:
    """The segments, cut again at some depths."""
    holes = np.concatenate([segments.hole, segments.hole, hole])
    depths = np.concatenate([segments.top, segments.bottom, depth])
    pieces = segments_between(holes, depths)
    return pieces.only(rows_at(segments, pieces) != NO_ROW)


def rows_at(table: Intervals, segments: Intervals) -> Ints:
    """The row of a table's interval at the middle of each segment, or NO_ROW. The intervals must be in order."""
    above = np.searchsorted(depth_keys(table.hole, table.top), depth_keys(segments.hole, segments.middle)) - 1
    covers = (above >= 0) & (table.hole[above] == segments.hole) & (table.bottom[above] > segments.middle)
    return np.where(covers, table.row[above], NO_ROW)

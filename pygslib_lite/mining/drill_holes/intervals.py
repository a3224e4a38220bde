"""The from-to intervals of an assay table: checking them, and cutting them at the ends of composites."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.mining.drill_holes.collars import NO_COLLAR, Collars
from pygslib_lite.mining.drill_holes.tables import TOLERANCE, HoleTable, listed

_BYTES_PER_PIECE = 300


class Intervals(NamedTuple):
    """Lengths of hole: assays, or composites."""

    row: Ints  # in the assay table; for a composite, that of its first assay
    hole: Ints
    top: Floats
    bottom: Floats

    @property
    def length(self) -> Floats:
        return self.bottom - self.top

    def where(self, k: int, collars: Collars) -> str:
        """One interval, in the words of a message."""
        return f"hole {collars.names[self.hole[k]]} from {self.top[k]:.10g} to {self.bottom[k]:.10g}"


class Pieces(NamedTuple):
    """The parts of the assays that fall in one composite each."""

    row: Ints  # in the assay table
    composite: Ints
    length: Floats


def assay_intervals(assays: HoleTable, collars: Collars) -> Intervals:
    """The intervals that have a length, checked, in order of hole and depth."""
    given = _read_intervals(assays, collars)
    has_length = _check_depths(given, collars)
    order = np.lexsort((given.top, given.hole))
    order = order[has_length[order]]
    intervals = Intervals(order, given.hole[order], given.top[order], given.bottom[order])

    same_hole = np.diff(intervals.hole) == 0
    gap_below = np.where(same_hole, intervals.top[1:] - intervals.bottom[:-1], 0.0)
    _check_gaps(intervals, gap_below, collars)
    # The overlaps that remain are rounding errors. The upper interval gives way.
    intervals.bottom[:-1] = np.where(gap_below < 0, intervals.top[1:], intervals.bottom[:-1])
    return intervals


def _read_intervals(assays: HoleTable, collars: Collars) -> Intervals:
    """The intervals in the order of the table. Each hole must have a collar."""
    codes, names = assays.holes()
    hole, unknown = collars.hole_numbers(codes, names)
    top = assays.numbers_for("from")
    bottom = assays.numbers_for("to")
    rows = np.arange(len(hole))
    if unknown:
        _, first_rows = np.unique(codes, return_index=True)
        starts_unknown_hole = np.isin(rows, first_rows) & (hole == NO_COLLAR)
        count, examples = listed(starts_unknown_hole, "hole", lambda k: f"hole {names[codes[k]]} from {top[k]:.10g}")
        raise GslibError(
            f"there is no collar for {count} of the assays: {examples}. Add the collars or drop the assays"
        )
    return Intervals(rows, hole, top, bottom)


def _check_depths(intervals: Intervals, collars: Collars) -> Flags:
    """Refuse impossible depths, and return which intervals have a length."""

    def describe(k: int) -> str:
        return intervals.where(k, collars)

    has_depths = (intervals.top >= 0) & (intervals.bottom >= 0)
    faults = {
        "a missing or negative depth": ~has_depths,
        "from and to reversed": intervals.bottom < intervals.top - TOLERANCE,
    }
    for fault, flagged in faults.items():
        if flagged.any():
            count, examples = listed(flagged, "interval", describe)
            raise GslibError(f"the assays have {fault} in {count}: {examples}")

    has_length = intervals.bottom > intervals.top + TOLERANCE
    if not has_length.any():
        raise GslibError("the assays have no interval of any length")
    if not has_length.all():
        count, examples = listed(~has_length, "interval", describe)
        warn(f"{count} of no length left out: {examples}")
    return has_length


def _check_gaps(intervals: Intervals, gap_below: Floats, collars: Collars) -> None:
    """Refuse overlaps, which are negative gaps, and warn of the other gaps."""

    def describe_overlap(k: int) -> str:
        following = f"from {intervals.top[k + 1]:.10g} to {intervals.bottom[k + 1]:.10g}"
        return f"{intervals.where(k, collars)} and {following}"

    overlaps = gap_below < -TOLERANCE
    if overlaps.any():
        count, examples = listed(overlaps, "overlap", describe_overlap)
        raise GslibError(
            f"the assays have {count}, which would count metal twice: {examples}. Keep one assay for each depth"
        )
    has_gap = gap_below > TOLERANCE
    if has_gap.any():
        gaps = intervals._replace(top=intervals.bottom, bottom=intervals.top[1:])
        count, examples = listed(has_gap, "gap", lambda k: gaps.where(k, collars))
        warn(
            f"the assays have {count}, {gap_below.sum():.6g} long in all, "
            f"taken as unassayed and not as barren: {examples}"
        )


def cut_into_composites(assays: Intervals, domains: Ints, length: float) -> tuple[Pieces, Intervals]:
    """Split the assays at the ends of the composites, and return the pieces and the composites that hold any.

    A run is a stretch of one domain in one hole. Its composites are counted from 0 at its top.
    """
    starts_run = _starts_a_group(assays.hole, domains)
    ends_run = np.roll(starts_run, -1)
    run = np.cumsum(starts_run) - 1
    run_top = assays.top[starts_run][run]
    run_bottom = assays.bottom[ends_run][run]

    # These are the first and the last composite of its run that each assay reaches into.
    # The tolerance keeps rounding from shaving a sliver off an assay that ends with a composite.
    first = np.floor((assays.top - run_top + TOLERANCE) / length)
    last = np.maximum(np.ceil((assays.bottom - run_top - TOLERANCE) / length) - 1, first)
    require_memory(f"compositing to a length of {length:g}", _BYTES_PER_PIECE * (last - first + 1).sum())
    piece_counts = (last - first + 1).astype(int)

    # From here on, each array has an entry for each piece.
    assay = np.repeat(np.arange(len(piece_counts)), piece_counts)
    pieces_before = np.cumsum(piece_counts) - piece_counts
    index_in_run = first[assay] + np.arange(len(assay)) - pieces_before[assay]
    composite_top = run_top[assay] + index_in_run * length
    full_bottom = run_top[assay] + (index_in_run + 1) * length
    composite_bottom = np.where(full_bottom > run_bottom[assay] - TOLERANCE, run_bottom[assay], full_bottom)
    piece_top = np.where(index_in_run == first[assay], assays.top[assay], composite_top)
    piece_bottom = np.where(index_in_run == last[assay], assays.bottom[assay], full_bottom)

    starts_composite = _starts_a_group(run[assay], index_in_run)
    pieces = Pieces(row=assays.row[assay], composite=np.cumsum(starts_composite) - 1, length=piece_bottom - piece_top)
    first_assay = assay[starts_composite]
    composites = Intervals(
        row=assays.row[first_assay],
        hole=assays.hole[first_assay],
        top=composite_top[starts_composite],
        bottom=composite_bottom[starts_composite],
    )
    return pieces, composites


def _starts_a_group(major_key: Ints, minor_key: Ints | Floats) -> Flags:
    """True at the first entry, and wherever either key differs from the entry before."""
    changes = (np.diff(major_key) != 0) | (np.diff(minor_key) != 0)
    return np.append(True, changes)

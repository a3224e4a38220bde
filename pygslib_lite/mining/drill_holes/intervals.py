"""The from-to intervals of a table: checking them, and cutting them at the ends of composites."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.mining.drill_holes.collars import NO_COLLAR, Collars
from pygslib_lite.mining.drill_holes.length_units import METRES
from pygslib_lite.mining.drill_holes.tables import TOLERANCE, HoleTable, listed

#: What becomes of the last composite of a run, if it is under half the length.
Residual = Literal["keep", "merge", "drop"]

_BYTES_PER_PIECE = 300
#: Overlaps and gaps of up to this many metres come from the rounding of depths.
_ROUNDING = 0.0051


class Intervals(NamedTuple):
    """Lengths of hole: assays, or composites."""

    row: Ints  # in their table; for a composite, that of its first assay
    hole: Ints
    top: Floats
    bottom: Floats

    @property
    def length(self) -> Floats:
        return self.bottom - self.top

    @property
    def middle(self) -> Floats:
        return (self.top + self.bottom) / 2

    def only(self, kept: Flags) -> Intervals:
        """Some of the intervals, with their rows numbered anew."""
        return Intervals(np.arange(np.count_nonzero(kept)), self.hole[kept], self.top[kept], self.bottom[kept])

    def where(self, k: int, collars: Collars) -> str:
        """One interval, in the words of a message."""
        return f"hole {collars.names[self.hole[k]]} from {self.top[k]:.10g} to {self.bottom[k]:.10g}"


class Pieces(NamedTuple):
    """The parts of the assays that fall in one composite each."""

    row: Ints  # in the assay table
    composite: Ints
    length: Floats


def rounding_in(length_unit: str) -> float:
    """The longest overlap or gap that is put down to rounding."""
    return _ROUNDING / METRES[length_unit]


def checked_intervals(table: HoleTable, collars: Collars, rounding: float) -> Intervals:
    """The intervals that have a length, checked, in order of hole and depth."""
    given = _read_intervals(table, collars)
    has_length = _check_depths(given, table, collars)
    order = np.lexsort((given.top, given.hole))
    order = order[has_length[order]]
    intervals = Intervals(order, given.hole[order], given.top[order], given.bottom[order])

    gap_below = _gaps_below(intervals)
    _check_overlaps(intervals, gap_below < -rounding, table, collars)
    # The overlaps that remain are rounding errors. The upper interval gives way.
    intervals.bottom[:-1] = np.where(gap_below < 0, intervals.top[1:], intervals.bottom[:-1])
    return intervals


def _read_intervals(table: HoleTable, collars: Collars) -> Intervals:
    """The intervals in the order of the table. Each hole must have a collar."""
    codes, names = table.holes()
    hole, unknown = collars.hole_numbers(codes, names)
    top = table.numbers_for("from")
    bottom = table.numbers_for("to")
    rows = np.arange(len(hole))
    if unknown:
        _, first_rows = np.unique(codes, return_index=True)
        starts_unknown_hole = np.isin(rows, first_rows) & (hole == NO_COLLAR)
        count, examples = listed(starts_unknown_hole, "hole", lambda k: f"hole {names[codes[k]]} from {top[k]:.10g}")
        raise GslibError(
            f"there is no collar for {count} of {table.title}: {examples}. Add the collars or drop those rows"
        )
    return Intervals(rows, hole, top, bottom)


def _check_depths(intervals: Intervals, table: HoleTable, collars: Collars) -> Flags:
    """Refuse impossible depths, and return which intervals have a length."""

    def describe(k: int) -> str:
        return f"{intervals.where(k, collars)} ({table.row_name(k)})"

    has_depths = (intervals.top >= 0) & (intervals.bottom >= 0)
    faults = {
        "a missing or negative depth": ~has_depths,
        "from and to reversed": intervals.bottom < intervals.top - TOLERANCE,
    }
    for fault, flagged in faults.items():
        if flagged.any():
            count, examples = listed(flagged, "interval", describe)
            raise GslibError(f"{table.title} have {fault} in {count}: {examples}")

    has_length = intervals.bottom > intervals.top + TOLERANCE
    if not has_length.any():
        raise GslibError(f"{table.title} have no interval of any length")
    if not has_length.all():
        count, examples = listed(~has_length, "interval", describe)
        warn(f"{count} of no length left out: {examples}")
    return has_length


def _gaps_below(intervals: Intervals) -> Floats:
    """The distance from each interval but the last to the next of its hole. An overlap is a negative one."""
    same_hole = np.diff(intervals.hole) == 0
    return np.where(same_hole, intervals.top[1:] - intervals.bottom[:-1], 0.0)


def _check_overlaps(intervals: Intervals, overlaps: Flags, table: HoleTable, collars: Collars) -> None:
    """Refuse the intervals that overlap the next."""

    def describe(k: int) -> str:
        following = f"from {intervals.top[k + 1]:.10g} to {intervals.bottom[k + 1]:.10g}"
        return f"{intervals.where(k, collars)} and {following} ({table.row_name(intervals.row[k + 1])})"

    if overlaps.any():
        count, examples = listed(overlaps, "overlap", describe)
        raise GslibError(
            f"{table.title} have {count}, which would count that core twice: {examples}. Keep one row for each depth"
        )


def warn_of_gaps(intervals: Intervals, collars: Collars, rounding: float) -> None:
    """Warn of the gaps between assays, and give their share of the length."""
    gap_below = _gaps_below(intervals)
    has_gap = gap_below > rounding
    if has_gap.any():
        gaps = intervals._replace(top=intervals.bottom, bottom=intervals.top[1:])
        count, examples = listed(has_gap, "gap", lambda k: gaps.where(k, collars))
        share = gap_below.sum() / (gap_below.sum() + intervals.length.sum())
        warn(
            f"the assays have {count}, {gap_below.sum():.6g} long in all ({100 * share:.3g}% of the length), "
            f"taken as unassayed and not as barren: {examples}. `unassayed` says what they become"
        )


def cut_into_composites(assays: Intervals, domains: Ints, length: float, residual: str) -> tuple[Pieces, Intervals]:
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
    run_length = run_bottom - run_top
    last_of_run = np.maximum(np.ceil((run_length - TOLERANCE) / length) - 1, 0)
    if residual == "merge":
        is_short = run_length - last_of_run * length < length / 2 - TOLERANCE
        last_of_run = np.maximum(last_of_run - is_short, 0)
    first = np.minimum(first, last_of_run)
    last = np.minimum(last, last_of_run)
    require_memory(f"compositing to a length of {length:g}", _BYTES_PER_PIECE * (last - first + 1).sum())
    piece_counts = (last - first + 1).astype(int)

    # From here on, each array has an entry for each piece.
    assay = np.repeat(np.arange(len(piece_counts)), piece_counts)
    pieces_before = np.cumsum(piece_counts) - piece_counts
    index_in_run = first[assay] + np.arange(len(assay)) - pieces_before[assay]
    composite_top = run_top[assay] + index_in_run * length
    full_bottom = run_top[assay] + (index_in_run + 1) * length
    composite_bottom = np.where(index_in_run == last_of_run[assay], run_bottom[assay], full_bottom)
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

"""Compares our output with an old one, to the digits that the old one has."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.cli.verify.printed import Printed, read_printed

#: What GSLIB's programs write where they have no result.
_NO_RESULT = (-999.0, -99.0, -9.9999)
#: GSLIB computes in single precision, so even its own builds differ by about this share of a column's range.
_NOISE = 2e-5
#: It also holds each result in single precision, whose steps are at most this share of the value.
_SINGLE_STEP = 2.0**-23


class Comparison(NamedTuple):
    """Two outputs side by side. A record is a row of a GeoEAS file, or a line of numbers in any other.

    Attributes:
        ours, old: (numbers,) the values of the two files. If their counts differ, nothing is compared.
        differs: (numbers,) which pairs differ by more than printing and single precision explain.
        record, column: (numbers,) where each pair stands, from 0.
        names: The names of the columns.
        lines: The line of each record in a file without columns; otherwise empty.
    """

    ours: Floats
    old: Floats
    differs: Flags
    record: Ints
    column: Ints
    names: list[str]
    lines: Ints

    @property
    def comparable(self) -> bool:
        """Whether the files hold equally many numbers."""
        return len(self.ours) == len(self.old)

    @property
    def unreadable(self) -> int:
        """How many of the old fields hold no number, such as those that overflowed into asterisks."""
        return int(np.count_nonzero(np.isnan(self.old)))

    @property
    def same(self) -> bool:
        """Whether something was compared, and nothing differs."""
        return self.comparable and self.unreadable < len(self.old) and not self.differs.any()

    @property
    def records(self) -> int:
        """The number of records in our output."""
        return int(self.record.max(initial=-1)) + 1

    @property
    def differing_records(self) -> Ints:
        """The records, from 0, in which some value differs."""
        return np.unique(self.record[self.differs])

    @property
    def in_one_only(self) -> Flags:
        """The pairs in which one file has a result, and the other has none."""
        return self.differs & (has_no_result(self.ours) != has_no_result(self.old))


def has_no_result(values: Floats) -> Flags:
    """Which values are one of GSLIB's codes for that."""
    return np.isin(values, _NO_RESULT)


def compare(our_path: Path, old_path: Path) -> Comparison:
    """Read two outputs of one program, and compare them."""
    ours = read_printed(our_path)
    old = read_printed(old_path, geoeas=bool(ours.names))
    record, column = _places(ours)
    names = ours.names or [f"number {k + 1} of a line" for k in range(column.max(initial=0) + 1)]

    differs = np.zeros(len(ours.values), dtype=bool)
    if len(old.values) == len(ours.values):
        for k in range(len(names)):
            in_column = np.flatnonzero(column == k)
            theirs = old.values[in_column]
            gaps = np.abs(ours.values[in_column] - theirs)
            agrees = gaps <= _tolerances(theirs, old.steps[in_column])
            differs[in_column] = ~agrees & ~np.isnan(theirs)
    return Comparison(ours.values, old.values, differs, record, column, names, old.lines)


def _places(printed: Printed) -> tuple[Ints, Ints]:
    """The record and the column of each number, from 0."""
    index = np.arange(len(printed.values))
    if printed.names:
        return np.divmod(index, len(printed.names))
    record = np.searchsorted(printed.starts, index, side="right") - 1
    return record, index - printed.starts[record]


def _tolerances(values: Floats, steps: Floats) -> Floats:
    """How far a value of ours may be from each old value of one column."""
    is_result = ~np.isnan(values) & ~has_no_result(values)
    if not steps[is_result].any():
        # These are counts or codes.
        return np.zeros(len(values))
    spread = np.ptp(values[is_result])
    return _finest_steps(values, steps) / 2 + _NOISE * spread + 2 * _SINGLE_STEP * np.abs(values)


def _finest_steps(values: Floats, steps: Floats) -> Floats:
    """For each value, the finest step among those of its order of magnitude.

    A file may leave out trailing zeros, so that 0.5 stands for 0.5000000. Its neighbours show how many digits it has.
    """
    _, exponents = np.frexp(np.nan_to_num(values))
    orders = (exponents - exponents.min()) // 3  # Three binary digits are nearly a decimal one.
    finest = np.full(orders.max() + 1, np.inf)
    np.minimum.at(finest, orders, np.where(steps > 0, steps, np.inf))
    return np.minimum(steps, finest[orders])

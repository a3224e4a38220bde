"""Columns of the input files that a par file names, read by GSLIB's rules.

Columns count from 1, column 0 means that there is none, and the trimming limits decide which values are missing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pygslib_lite.base import checks, dry_run
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.axes import warn_of_names
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.labels import Labels, label_of, labels
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.single_precision import rounded_coordinates
from pygslib_lite.io.table import Table
from pygslib_lite.io.writing import MISSING
from pygslib_lite.programs.schema import Parameters


def labels_in_a_file(column: Any, name: str = "domains") -> Labels:
    """The labels of a column. One is missing if it is empty, or is the code that we write for a missing value."""
    found = labels(column, name=name)
    return np.where(found == label_of(MISSING), "", found)


class Input:
    """The table of the par item `name`. Errors about columns blame the line of the item `columns`."""

    def __init__(self, par: Parameters, name: str, columns: str) -> None:
        self.par = par
        self.columns = columns
        self.table: Table = par.table(name)
        self.title = self.table.title

    def __len__(self) -> int:
        return len(self.table)

    def name(self, column: int) -> str:
        """The name of a column in the file."""
        return self.table.names[column - 1]

    def _named(self, column: int) -> str:
        """The words that name a column in a message."""
        return f"{self.table.path}, column {column} ({self.name(column)})"

    def raw(self, column: int, blame: str = "") -> Floats:
        """A column as it stands; NaN where empty, and throughout for column 0."""
        if column == 0:
            return np.full(len(self), np.nan)
        with self.par.blame(blame or self.columns):
            self.table.require(column)
        return self._noted(column, self.table.numbers(column), "have a value")

    def _noted(self, column: int, values: Floats, which: str) -> Floats:
        """Return a column's values, and in a dry run note their count and range for `check` to show."""
        findings = dry_run.findings.get()
        if findings is not None:
            known = values[~np.isnan(values)]
            span = f", from {known.min():.9g} to {known.max():.9g}" if len(known) else ""
            findings[self.table.path, column] = (
                f"{self._named(column)}: {len(known):,} of {counted(len(values), 'record')} {which}{span}"
            )
        return values

    def trimmed(self, column: int, *, needed: bool = False) -> Floats:
        """A column with NaN outside the trimming limits. If it is `needed`, some value must be left."""
        values = self.raw(column)
        values[(values < self.par.lowest) | (values >= self.par.highest)] = np.nan
        where = self.warn_of_sentinels(column, values, "set the trimming limits to leave it out")
        if needed and np.isnan(values).all():
            raise self.par.error("lowest", f"{where} has no value within the trimming limits")
        return self._noted(column, values, "are within the trimming limits") if column else values

    def warn_of_sentinels(self, column: int, values: Floats, remedy: str) -> str:
        """Warn of missing-value codes in a column, and return the words that name the column in a message."""
        where = f"{self._named(column)},"
        checks.warn_of_sentinels(where, values, remedy)
        return where

    def located(self, xyz: Floats, values: Floats) -> Flags:
        """Which records have a value and all their coordinates. A warning names those that have only the value."""
        return checks.located(xyz, ~np.isnan(values), source=self.table.path)

    def coordinates(self, columns: Sequence[int], absent: Sequence[float] = (0.0, 0.0, 0.0), blame: str = "") -> Floats:
        """The coordinates as (records, 3). An axis with column 0, or with none, takes its `absent` value."""
        xyz = np.tile(np.array(absent, dtype=float), (len(self), 1))
        for axis, column in enumerate(columns):
            if column:
                xyz[:, axis] = self.raw(column, blame)
                where = f"{self.table.path}, coordinate column {column} ({self.name(column)}),"
                checks.warn_of_sentinels(where, xyz[:, axis], "remove those records")
        warn_of_names(self.table.path, [self.name(column) if column else "" for column in columns])
        xyz = checks.coordinates(str(self.table.path), xyz)
        return rounded_coordinates(xyz, self.table.path) if self.par.as_legacy else xyz

    def holes(self, column: int) -> Ints | None:
        """The code of each record's drill hole, or None for column 0."""
        return hole_codes(self.typed(column), len(self), self._named(column)) if column else None

    def typed(self, column: int, blame: str = "") -> Any:
        """A column of labels as the file has them: numbers, or text."""
        with self.par.blame(blame or self.columns):
            self.table.require(column)
        self.table.label_columns.add(column)
        typed = self.table.labels(column)
        if typed.dtype == object:
            typed[self.table.values[:, column - 1] == MISSING] = None
        return typed

    def labels(self, column: int) -> Labels:
        """A column of domain labels as text. The trimming limits are for grades, and do not apply."""
        return labels_in_a_file(self.typed(column), self._named(column))

    def weights(self, column: int, values: Floats) -> Floats:
        """A weight for each value: 1 without a column, and 0 where the value or the weight is missing."""
        given = self.raw(column) if column else np.ones(len(self))
        if column:
            self.warn_of_sentinels(column, given[given > 0], "empty those cells")
        unusable = np.isnan(given) | (given < 0)
        lost = int(np.count_nonzero(unusable & ~np.isnan(values)))
        if lost:
            warn(f"{self.table.path}: the means leave out {counted(lost, 'value')} with a negative or missing weight")
        with self.par.blame(self.columns):
            return checked_weights(np.maximum(given, 0), values)

    def on_grid(self, values: Floats, grid: Grid, realization: int | None = None) -> Floats:
        """One grid's worth of records: a realization's, or for None the only one that the file should hold."""
        if realization:
            spare_records = len(values) % grid.size
        else:
            spare_records = len(values) - grid.size
            realization = 1
        stop = realization * grid.size
        if len(values) < stop:
            which = f"realization {realization} of " if realization > 1 else ""
            raise GslibError(
                f"{self.table.path} has {counted(len(values), 'record')}, too few for {which}{grid.size:,} cells"
            )
        if spare_records or not self._header_agrees_with(grid):
            warn(f"{self.table.path} seems to hold another grid than the par file's {' x '.join(map(str, grid.shape))}")
        return values[stop - grid.size : stop]

    def _header_agrees_with(self, grid: Grid) -> bool:
        """Whether the grid in the file's header, if any, is this one. A grid of one cell is taken as none."""
        stated = self.table.grid
        if not stated or np.prod(stated["shape"]) <= 1:
            return True
        return all(np.allclose(numbers, getattr(grid, key), rtol=1e-6) for key, numbers in stated.items())

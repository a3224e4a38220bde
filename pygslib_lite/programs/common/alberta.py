"""What the programs in the Alberta layouts share: lines borrowed from GSLIB's, refusals, and grids of rock types."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.common.realization_files import Realizations
from pygslib_lite.programs.schema import Entry, Item, Parameters, Schema


def borrowed(schema: Schema, first: str, last: str) -> list[Item]:
    """A run of another program's items. Its ends are given by the first of their names in GSLIB."""
    # An item without lines of its own has no name.
    names = ["".join(entry.gslib_names for entry in item.entries()[:1]).split(",")[0] for item in schema.items]
    return list(schema.items[names.index(first) : names.index(last) + 1])


def refusal(option: str, unknown: str) -> str:
    """The message for an option whose meaning has not been published."""
    return f"{option} is not supported, because {unknown} is unknown"


@dataclass(frozen=True)
class Stem:
    """A line with a name from which the names of several files are made. It stays text."""

    name: str
    example: str
    label: str
    note: str = ""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        stem = cursor.file_name(self.label)
        if not stem:
            raise cursor.error(self.label, "the name is missing")
        par.set(self.name, stem, self.label)

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, note=self.note)]


def rock_grids(par: Parameters, realizations: int) -> Floats:
    """The codes in `par.rock_grid`, as (realizations, cells). A file with one grid serves every realization."""
    source = Input(par, "rock_grid", "rock_column")
    codes = source.raw(par.rock_column or -1)  # Column 0 is a mistake here, and -1 has it refused as one.
    with par.blame("rock_grid"):
        first = source.on_grid(codes, par.grid, realization=1)
    grid_count = len(codes) // par.grid.size
    if grid_count == 1:
        return np.broadcast_to(first, (realizations, par.grid.size))
    if grid_count < realizations:
        problem = f"{par.rock_grid} has {counted(grid_count, 'grid')}; it needs one, or one for each realization"
        raise par.error("rock_grid", problem)
    return codes[: realizations * par.grid.size].reshape(realizations, -1)


def trimmed_realizations(par: Parameters) -> Iterator[Floats]:
    """Each realization of `par.data` as (cells, `par.columns`), with NaN outside the trimming limits."""
    readers = [Realizations(par, "data", column, "columns") for column in par.columns]
    for number, columns in enumerate(zip(*readers, strict=True)):
        values = np.column_stack(columns)
        values[(values < par.lowest) | (values >= par.highest)] = np.nan
        if number == 0:
            checks.warn_of_sentinels(str(par.data), values, "set the trimming limits to leave it out")
        yield values

"""The collar table, which numbers the holes and says where each one starts."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.axes import warn_of_names
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.mining.drill_holes.tables import HoleTable, listed

NO_COLLAR = -1


class HoleNames:
    """The names of the holes that have a collar, by which the rows of other tables find their hole."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._number_of_name = _numbers_by_name(names)

    def __len__(self) -> int:
        return len(self.names)

    def hole_numbers(self, codes: Ints, keys: list[str]) -> tuple[Ints, list[str]]:
        """For the `label_codes` of another table: each row's hole or NO_COLLAR, and the names without a collar."""
        numbers = [self._number(key) for key in keys]
        unknown = [key for key, number in zip(keys, numbers, strict=True) if number == NO_COLLAR]
        # A missing label has the code -1, which picks the appended entry.
        return np.array([*numbers, NO_COLLAR])[codes], unknown

    def _number(self, name: str) -> int:
        """The hole of this name, or else of this name without its leading zeros."""
        if name in self._number_of_name:
            return self._number_of_name[name]
        return self._number_of_name.get(_without_zeros(name) or name, NO_COLLAR)

    def where(self, hole: int, depth: float) -> str:
        """A point of a hole, in the words of a message."""
        return f"hole {self.names[hole]} at {depth:.10g}"


class Collars(HoleNames):
    """The holes, numbered from 0 in the order of the collar table.

    Attributes:
        table: The collar table.
        names: The name of each hole, as `label_of` spells it.
        rows: (holes,) The first row of each hole in the table.
        labels: The name of each hole as the user typed it.
        xyz: (holes, 3) The coordinates of the collars.
    """

    def __init__(self, table: HoleTable) -> None:
        self.table = table
        hole_of_row, names = table.holes()
        super().__init__(names)
        _, self.rows = np.unique(hole_of_row, return_index=True)
        self.labels = table.frame[table.column_for("hole")].iloc[self.rows]

        warn_of_names("the collars", [str(table.column_for(axis)) for axis in "xyz"])
        xyz = checks.coordinates("the collars", np.column_stack([table.numbers_for(axis) for axis in "xyz"]))
        checks.warn_of_sentinels("the table of collars", xyz, "fix it")
        self.xyz = xyz[self.rows]
        self._check_duplicates(hole_of_row, xyz)

    def _check_duplicates(self, hole_of_row: Ints, xyz: Floats) -> None:
        """A hole may be listed twice only with the same coordinates."""
        first_row = self.rows[hole_of_row]

        def describe(row: int) -> str:
            numbers = self.table.row_numbers
            both = f"{self.table.row_noun}s {numbers[first_row[row]]} and {numbers[row]}"
            return f"hole {self.names[hole_of_row[row]]} in {both}"

        agrees = np.isclose(xyz, xyz[first_row], rtol=0, atol=1e-6, equal_nan=True).all(axis=1)
        if not agrees.all():
            count, examples = listed(np.asarray(~agrees), "duplicate collar", describe)
            raise GslibError(f"{count} with different coordinates: {examples}. Keep one row for each hole")
        repeated = first_row != np.arange(len(first_row))
        if repeated.any():
            count, examples = listed(repeated, "duplicate collar", describe)
            warn(f"{count} with the same coordinates, used once: {examples}")


def _without_zeros(name: str) -> str:
    """A name made of digits without its leading zeros; "" for any other name."""
    return name.lstrip("0") if name.isdigit() else ""


def _numbers_by_name(names: list[str]) -> dict[str, int]:
    """The number of each hole, by its name and, where that is unambiguous, by its name without leading zeros.

    A reader turns 007 into 7 in a table that has only such names, and leaves it in one that has others.
    """
    shortened = [_without_zeros(name) for name in names]
    short_names, holes, copies = np.unique(shortened, return_index=True, return_counts=True)
    unambiguous = copies == 1
    by_short_name = dict(zip(short_names[unambiguous].tolist(), holes[unambiguous].tolist(), strict=True))
    return by_short_name | {name: hole for hole, name in enumerate(names)}

"""Adds up the tonnes and metal at or above cutoffs, one block model at a time."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.cutoffs import below, least_ore_grades
from pygslib_lite.base.missing_codes import is_code
from pygslib_lite.errors import GslibError, counted, warn

#: Kriging's negative grades cancel far less than this share of the metal. A signed quantity cancels more.
_MOST_NEGATIVE_METAL = 0.1


class Tally:
    """Gives the sums of each block model, and keeps what deserves a warning until the last.

    Args:
        cutoffs: (cutoffs,) in any order.
        variable: The position of the variable that they apply to.
    """

    def __init__(self, cutoffs: Floats, variable: int = 0) -> None:
        self._least_grades, self._original_order = np.unique(least_ore_grades(cutoffs), return_inverse=True)
        self._holds_every_block = -np.inf in self._least_grades
        self._variable = variable
        self._most_without_tonnes = 0
        self._most_incomplete = 0
        self._seems_signed = False

    def sums(self, grades: Floats, tonnes: Floats) -> Floats:
        """The tonnes and then each metal as (cutoffs, 1 + variables), from (blocks, variables) grades."""
        has_grade = ~np.isnan(grades[:, self._variable])
        if (has_grade & (tonnes < 0)).any():
            raise GslibError("tonnes must not be negative")
        kept = has_grade & (tonnes > 0)
        if self._holds_every_block:
            # A missing-value code is no estimate, so it stays below the cutoff of 0.
            kept &= ~is_code(grades[:, self._variable])
        grades = grades[kept]

        without_tonnes = int(np.count_nonzero(has_grade & np.isnan(tonnes)))
        self._most_without_tonnes = max(self._most_without_tonnes, without_tonnes)
        self._most_incomplete = max(self._most_incomplete, int(np.isnan(grades).any(axis=1).sum()))
        if self._holds_every_block and _seems_signed(grades[:, self._variable]):
            self._seems_signed = True
        return self._sums_above(grades, tonnes[kept])[self._original_order]

    def _sums_above(self, grades: Floats, tonnes: Floats) -> Floats:
        """The sums at the ascending cutoffs, from one pass that puts the blocks in classes between them."""
        classes = np.searchsorted(self._least_grades, grades[:, self._variable], side="right")
        metals = np.nan_to_num(grades).T * tonnes
        sums = [np.bincount(classes, quantity, len(self._least_grades) + 1) for quantity in (tonnes, *metals)]
        per_class = np.array(sums, dtype=float).T[1:]  # Class 0 is below the lowest cutoff.
        return np.cumsum(per_class[::-1], axis=0)[::-1]

    def give_warnings(self) -> None:
        """Warn of the blocks that did not count as a user may expect."""
        if self._most_without_tonnes:
            warn(f"{counted(self._most_without_tonnes, 'block')} with a grade but no tonnes left out")
        if self._most_incomplete:
            blocks = counted(self._most_incomplete, "block")
            warn(f"another variable is missing in {blocks}, where it counts as a grade of 0")
        if self._seems_signed:
            warn(
                "a cutoff of 0 holds every block, and many of these are negative; if the values are not grades, "
                "add a negative cutoff, and 0 will leave them out"
            )


def _seems_signed(grades: Floats) -> bool:
    """Whether the negative values are too large to be the slips of kriging."""
    negative = -grades[below(grades, 0)].sum()
    positive = grades[grades > 0].sum()
    return bool(negative > _MOST_NEGATIVE_METAL * positive)

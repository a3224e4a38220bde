"""The one rule for the side of a cutoff: ore is at or above it.

A value that only rounding has put below a cutoff is on it. The mean of three nodes of 0.7 is 0.6999999999999998, and
a block kriged from zeros may be -1e-17.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Flags, Floats

#: A value that falls short of a cutoff by this share of it is on it.
_RELATIVE_ROUNDING = 1e-12
#: A negative value that is no further than this from 0 is 0.
_ROUNDING_OF_ZERO = 1e-10


def least_ore(cutoffs: ArrayLike) -> Floats:
    """The least value that counts as at or above each cutoff."""
    levels = np.asarray(cutoffs, dtype=float)
    return np.where(levels == 0, -_ROUNDING_OF_ZERO, levels - _RELATIVE_ROUNDING * np.abs(levels))


def at_or_above(values: ArrayLike, cutoff: ArrayLike) -> Flags:
    """Which values are at or above the cutoff. A NaN is on neither side."""
    return np.asarray(np.asarray(values) >= least_ore(cutoff))


def below(values: ArrayLike, cutoff: ArrayLike) -> Flags:
    """Which values are below the cutoff. A NaN is on neither side."""
    return np.asarray(np.asarray(values) < least_ore(cutoff))


def least_ore_grades(cutoffs: ArrayLike) -> Floats:
    """As `least_ore`, for the cutoffs of a grade-tonnage table, in which 0 means no cutoff at all.

    Kriging can give a block a negative grade, and it is still a block of the model. A table that has a negative cutoff
    is of a signed quantity, such as a profit, and there 0 is a cutoff like any other.
    """
    levels = np.asarray(cutoffs, dtype=float)
    if (levels < 0).any():
        return least_ore(levels)
    return np.where(levels == 0, -np.inf, least_ore(levels))

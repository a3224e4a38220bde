"""The tables of normal scores that nscore and unscore make, and the names under which ubacktr finds unscore's."""

from __future__ import annotations

from pathlib import PurePosixPath

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.nscore import gslib_scores
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.transforms.normal_scores import ScoreTable
from pygslib_lite.transforms.tails import LARGEST_SCORE

_LEAST_WEIGHT = 1e-10  # As in GSLIB, a weight must be above this to count.


def weights(source: Input, column: int, values: Floats) -> Floats:
    """The weight of each record. It is 1 without a column, and 0 where the column's is negative, missing or tiny."""
    if column <= 0:
        return np.ones(len(values))
    given = source.raw(column)
    unusable = int(np.count_nonzero(~np.isnan(values) & (np.isnan(given) | (given < 0))))
    if unusable:
        left_out = counted(unusable, "value")
        warn(f"{source.table.path}: the table leaves out {left_out} with a negative or missing weight")
    return np.where(given > _LEAST_WEIGHT, given, 0.0)


def scores(table: ScoreTable, values: Floats) -> Floats:
    """The scores of the values, with a warning of any that lie far outside the table."""
    found = gslib_scores(table, values)
    extreme = int(np.count_nonzero(np.abs(found) > LARGEST_SCORE))
    if extreme:
        warn(
            f"{counted(extreme, 'value')} far outside the table got a score beyond ±{LARGEST_SCORE:g} by extrapolation"
        )
    return found


def numbered_name(stem: str, variable: int, category: float | None) -> str:
    """The name of a table. For variable 1, t.dat gives t1.dat, or t1_7.dat in the category 7."""
    extension = PurePosixPath(stem.replace("\\", "/")).suffix
    category_part = "" if category is None else f"_{category:.15g}"
    return f"{stem.removesuffix(extension)}{variable}{category_part}{extension}"

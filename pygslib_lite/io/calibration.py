"""Reads the calibration file that bicalib writes and sisim_gs uses.

It has three parts, each after a line of text: the number of secondary thresholds and those thresholds, a row of prior
probabilities for each class between them, and the coefficient B of each primary threshold.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.io.files import read_lines
from pygslib_lite.io.parfile import leading_numbers
from pygslib_lite.simulation.sequential.indicator_draws import SUM_TOLERANCE


class CalibrationTable(NamedTuple):
    """The contents of a calibration file.

    Attributes:
        thresholds: (classes - 1,) ascending values of the secondary. A class holds its upper limit.
        priors: (classes, primary thresholds) probabilities.
        coefficients: (primary thresholds,) B, from 0 if the secondary says nothing to 1 if it says all.
    """

    thresholds: Floats
    priors: Floats
    coefficients: Floats

    def priors_at(self, secondary: Floats) -> Floats:
        """The row of `priors` for each secondary value, or NaN for a missing one."""
        rows = self.priors[np.searchsorted(self.thresholds, secondary)]
        return np.where(np.isnan(secondary)[:, None], np.nan, rows)


def read_calibration(path: Path, primary_thresholds: int, *, categorical: bool) -> CalibrationTable:
    """Read a calibration for so many primary thresholds, or categories."""
    lines = enumerate(read_lines(path), start=1)
    next(lines, None)
    (count,) = _numbers(path, lines, 1, "the number of secondary thresholds")
    if count < 0 or not count.is_integer():
        raise GslibError(f"{path}: the number of secondary thresholds is {count:g}")
    thresholds = np.array([_numbers(path, lines, 1, "a secondary threshold")[0] for _ in range(int(count))])
    next(lines, None)
    priors = np.array(
        [_numbers(path, lines, primary_thresholds, "a row of probabilities") for _ in range(int(count) + 1)]
    )
    next(lines, None)
    coefficients = np.array([_numbers(path, lines, 1, "a coefficient B")[0] for _ in range(primary_thresholds)])

    if (np.diff(thresholds) <= 0).any():
        raise GslibError(f"{path}: the secondary thresholds must ascend")
    for name, values in (("probability", priors), ("coefficient B", coefficients)):
        outside = values[~((values >= 0) & (values <= 1))]
        if len(outside):
            raise GslibError(f"{path}: each {name} must lie from 0 to 1, but one is {outside[0]:g}")
    if categorical and (np.abs(priors.sum(axis=1) - 1) > SUM_TOLERANCE).any():
        warn(f"{path}: the rows do not sum to 1. Categories need proportions, and bicalib writes cumulative ones")
    return CalibrationTable(thresholds, priors, coefficients)


def _numbers(path: Path, lines: Iterator[tuple[int, str]], count: int, what: str) -> list[float]:
    """The next `count` numbers, which start a line, may wrap, and end one."""
    found: list[float] = []
    for number, text in lines:
        on_line = leading_numbers(text)
        if text.strip() and not on_line:
            raise GslibError(f"{path}, line {number}: expected {what}, but found text")
        found += on_line
        if len(found) > count:
            raise GslibError(
                f"{path}, line {number}: {what} has {len(found)} numbers here, and the par file needs {count}"
            )
        if len(found) == count:
            return found
    raise GslibError(f"{path} ends where {what} should follow")

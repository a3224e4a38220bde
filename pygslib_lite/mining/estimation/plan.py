"""What a plan file holds once it is read. programs/mining/plan_file.py reads it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.estimation.sensitivity import Settings
from pygslib_lite.mining.estimation.study import Study


@dataclass(frozen=True)
class Plan:
    """A study, with what its file asks to be reported."""

    title: str
    study: Study
    variable: str  # the name of the grade
    unit: str  # of the grade; a key of UNITS
    cutoff: float  # of the headline
    cutoffs: tuple[float, ...]  # of the grade-tonnage tables, in rising order
    settings: Settings  # of the sensitivity study
    outputs: dict[str, list[Path]]  # by their keys in [output]
    inputs: tuple[Path, ...]  # the plan first
    notes: tuple[str, ...] = ()  # the warnings that reading it gave


def default_cutoffs(grades: Floats) -> list[float]:
    """Zero, and the deciles of the grades to two significant digits."""
    deciles = np.nanquantile(grades, np.arange(1, 10) / 10)
    return [0.0, *(float(f"{decile:.2g}") for decile in deciles)]

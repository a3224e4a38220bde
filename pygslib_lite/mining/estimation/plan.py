"""What a plan file holds once it is read. programs/mining/plan_file.py reads it, and resource.py carries it out."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.estimation.classes import ResourceClass
from pygslib_lite.mining.estimation.sensitivity import Settings
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.mining.uncertainty.settings import SimulationSettings

if TYPE_CHECKING:
    import pandas as pd


class Database(NamedTuple):
    """The drill-hole tables behind a plan's composites."""

    faults: pd.DataFrame  # of `check_holes`
    #: The core before compositing: hole, from, to, length, x, y, z, each grade with NaN where blank, and domain.
    intervals: pd.DataFrame
    traces: pd.DataFrame  # hole, depth, x, y, z: points down each hole, from its collar to its end
    length: float  # of a composite
    residual: str
    blank_grades: dict[str, float]  # what a blank of each grade became; NaN if it was left out


class Geometry(NamedTuple):
    """The meshes that shape a plan's blocks."""

    solids: dict[str, Mesh]  # by domain, in the order in which they win where they overlap
    topography: Mesh | None = None
    within: Mesh | None = None  # the pit or stope
    sub_blocks: tuple[int, int, int] | None = None


class Outputs(NamedTuple):
    """What a plan writes."""

    files: dict[str, list[Path]]  # by their keys in [output]
    brief: bool  # whether block files have the short layout of a single grade, which is called `estimate` there
    only_domains: bool  # whether block files leave out the blocks that are in no domain


@dataclass(frozen=True, eq=False)
class Plan:
    """The study of each grade, with what the file asks to be reported. Grades go by the plan's names for them."""

    title: str
    studies: dict[str, Study]  # of each grade, and of the density if it is estimated; all have the same blocks
    units: dict[str, str]  # of each grade and then each derived grade; keys of UNITS
    derived: dict[str, dict[str, float]]  # the weight of each grade in each derived one
    density: str | None  # the key of the density's study, if there is one
    cutoff_on: str  # a key of `units`
    cutoff: float  # of the headline
    cutoffs: tuple[float, ...]  # of the grade-tonnage tables, in rising order
    #: A row for each sample of the studies: hole, x, y, z, domain and the uncapped grades; composites have more.
    samples: pd.DataFrame
    database: Database | None  # None for a file of samples
    geometry: Geometry
    classes: tuple[ResourceClass, ...]
    majority_filter: bool
    class_columns: dict[str, Any]  # the block file's columns that classes test, with a value for each row of the blocks
    settings: Settings  # of the sensitivity study
    outputs: Outputs
    inputs: tuple[Path, ...]  # the plan first
    simulation: SimulationSettings | None = None
    selective_unit: Triple | None = None  # the sides of the unit of [recovery]
    neighbourhood_analysis: dict[str, Any] | None = None  # the arguments that its table gives
    notes: tuple[str, ...] = ()  # the warnings that reading it gave

    @property
    def cutoff_weights(self) -> dict[str, float]:
        """The weight of each grade in the one that cutoffs apply to."""
        return self.derived.get(self.cutoff_on, {self.cutoff_on: 1.0})

    @property
    def main_grade(self) -> str:
        """The grade whose samples, passes and slopes decide the classes: `cutoff_on`, or the first of its terms."""
        return next(iter(self.cutoff_weights))

    @property
    def study(self) -> Study:
        """The study of the main grade."""
        return self.studies[self.main_grade]

    @property
    def has_recovery(self) -> bool:
        """Whether the plan tells what lies above the cutoffs within its blocks."""
        has_mik = any(recipe.method == "mik" for recipe in self.study.recipes.values())
        return self.selective_unit is not None or (has_mik and self.cutoff_on not in self.derived)

    @property
    def unit(self) -> str:
        """The unit of the cutoffs."""
        return self.units[self.cutoff_on]


def default_cutoffs(grades: Floats) -> list[float]:
    """Zero, and the deciles of the grades to two significant digits. None is below zero."""
    known = grades[~np.isnan(grades)]
    deciles = np.quantile(known, np.arange(1, 10) / 10) if len(known) else known
    return [0.0, *(float(f"{decile:.2g}") for decile in deciles if decile > 0)]

"""Simulated deposits that resemble a study's, so that an estimate can be judged against known block grades."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import about
from pygslib_lite.mining.estimation.modelling import fitted_model
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.simulation.unconditional import Field
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores

_TURNING_BANDS_LINES = 500
_BYTES_PER_POINT = 40.0
#: A sample that no block is nearest to still belongs to the histogram, with this weight.
_LEAST_WEIGHT = 1e-3
#: The first key of the fields' random streams. Those of the mistakes have another.
_FIELD_STREAM = 1


class _GradeField(NamedTuple):
    """A Gaussian random field, and the transform from its values to grades."""

    gaussian: Field
    transform: NormalScores

    def grades(self, gaussian_values: Floats) -> Floats:
        """Back-transform the field's values, first scaled to the unit variance that a fitted sill only comes near."""
        return self.transform.inverse(gaussian_values[:, 0] / self.gaussian.covariance.scale)


class Truths:
    """Deposits like that of a study.

    Each domain is a Gaussian field with the declustered histogram of its uncapped grades and the variogram of their
    normal scores. The fields are not conditioned, so drilling each deposit gives new samples.
    """

    def __init__(self, study: Study, seed: int, first_field: int = 0) -> None:
        self.study = study
        self.point_grid = study.blocks.grid._refined(study.blocks.support.counts)
        require_memory(f"a simulated truth of {self.point_grid.size:,} points", _BYTES_PER_POINT * self.point_grid.size)
        all_scores = NormalScores(study.samples.grade).scores
        self.fields = {
            label: self._field(label, all_scores, seed, number)
            for number, label in enumerate(study.recipes, first_field)
        }

    def _field(self, label: str, all_scores: Floats, seed: int, domain_number: int) -> _GradeField | float:
        """A domain's field. A domain with one grade has that constant, and one with no samples has NaN."""
        samples = self.study.samples
        grades = np.where(samples.domain == label, samples.grade, np.nan)
        distinct = np.unique(grades[~np.isnan(grades)])
        if len(distinct) < 2:
            return float(distinct[0]) if len(distinct) else np.nan
        weights = np.maximum(self.study.weights(label), _LEAST_WEIGHT)
        transform = NormalScores(grades, weights=weights, xyz=samples.xyz)
        with about(f"domain {self.study.recipes[label].name}"):
            model = fitted_model(samples.xyz, transform.scores, samples.holes, all_scores)
        gaussian = Field(model._covariance(), seed, _TURNING_BANDS_LINES, key=(_FIELD_STREAM, domain_number))
        return _GradeField(gaussian, transform)

    def draw(self, number: int) -> tuple[Study, Floats]:
        """The study drilled in one truth, and that truth's block grades."""
        samples = self.study.samples
        blocks = self.study.blocks
        sample_grades = np.full(len(samples.xyz), np.nan)
        block_grades = np.full(len(blocks.cell), np.nan)
        for label, field in self.fields.items():
            drilled = (samples.domain == label) & ~np.isnan(samples.grade)
            inside = blocks.domain == label
            if isinstance(field, float):
                sample_grades[drilled] = field
                block_grades[inside] = field
                continue
            on_grid, at_samples = field.gaussian.at(number, Targets(self.point_grid), Targets(samples.xyz[drilled]))
            sample_grades[drilled] = field.grades(at_samples)
            block_means = blocks.grid._averaged(field.grades(on_grid), blocks.support.counts)
            block_grades[inside] = block_means[blocks.cell[inside]]
        return replace(self.study, samples=samples._replace(grade=sample_grades)), block_grades

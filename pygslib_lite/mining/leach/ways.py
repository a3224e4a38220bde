"""The three ways of cokriging a leach study, and the projection that makes their estimates consistent.

The four assays and three minerals are linearly dependent. So each way cokriges only the assays, and derives the
minerals from those. That gives what the singular system of the way's own variables would: the minerals of a sample
say no more and no less than its TCu, S1 and S2. The ways differ in what they assume of the means.
"""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, Support
from pygslib_lite.errors import GslibError, counted, quietly, warn
from pygslib_lite.kriging.cokriging import checked_means
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.mining.leach.minerals import ASSAYS, DETERMINING, MINERALS, S1, S1_AND_S2, S3, TCU, Chemistry
from pygslib_lite.mining.leach.model import combined, model_of_combinations
from pygslib_lite.mining.leach.study import Study
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

Way = Literal["assays", "joint", "minerals"]
WAYS: tuple[Way, ...] = get_args(Way)

#: The columns of every array of estimates.
VARIABLES = (*ASSAYS, *MINERALS)
ASSAY_COLUMNS = slice(0, len(ASSAYS))
MINERAL_COLUMNS = slice(len(ASSAYS), len(VARIABLES))

_ROUNDING = 1e-9  # A variance that is negative by less than this share of its terms is zero.


def way_named(way: Any) -> str:
    """The name of a way that is given by its name, or by its number in Rojas Riveros (2020)."""
    is_number = isinstance(way, int | np.integer) and not isinstance(way, bool)
    if is_number and 1 <= way <= len(WAYS):
        return WAYS[int(way) - 1]
    return checks.one_of("way", way, WAYS)


class Consistent(NamedTuple):
    """Estimates after their projection on non-negative minerals.

    Attributes:
        values: (targets, 7).
        distance: (targets,) how far the minerals moved, in weight %.
        clipped: (targets,) the change in S3, in % Cu.
    """

    values: Floats
    distance: Floats
    clipped: Floats

    @classmethod
    def of(cls, raw: Floats, chemistry: Chemistry) -> Consistent:
        """Project (targets, 7) cokriging estimates."""
        raw_minerals = chemistry.minerals(raw)
        minerals = chemistry.projected(raw_minerals)
        infeasible = (raw_minerals < 0).any(axis=1)

        values = raw.copy()
        values[:, MINERAL_COLUMNS] = minerals
        values[infeasible, S1_AND_S2] = chemistry.s1_and_s2(minerals[infeasible])
        # Every assay lies from 0 to TCu. For S1 and S2, this only removes rounding.
        total = np.maximum(raw[:, [TCU]], 0)
        values[:, ASSAY_COLUMNS] = np.clip(values[:, ASSAY_COLUMNS], 0, total)
        distance = np.linalg.norm(minerals - raw_minerals, axis=1)
        return cls(values, distance, values[:, S3] - raw[:, S3])

    @property
    def moved(self) -> Flags:
        """Which estimates were inconsistent."""
        return (self.distance > 0) | (np.abs(self.clipped) > 0)


def cokriged(
    study: Study,
    way: str,
    targets: Targets,
    search: Search | None,
    support: Support | None = None,
    exclusion: Exclusion | None = None,
) -> tuple[Floats, Floats]:
    """The (targets, 7) estimates, before projection, and their cokriging variances."""
    assays = study.assays[:, : study.assay_count]
    in_model = study.assays_by_minerals_in_model() if way == "minerals" else study.assays_in_model()
    covariance = model_of_combinations(study.model, in_model)._covariance()
    xyz = targets.beside(study.xyz)

    def job_with(relations: Floats | None) -> Kriging:
        """The cokriging of the assays, under some relations between their means."""
        has_relations = relations is not None and len(relations) > 0
        if study.known_means is not None or has_relations:
            mean_model = checked_means(assays, covariance, study.known_means, False, relations)
        else:
            mean_model = MeanModel(means=np.diag(covariance.scale))
        options: dict[str, Any] = {"support": support, "holes": study.holes, "duplicates": study.duplicates}
        return Kriging(xyz, assays, covariance, search, mean_model, **options)

    related = study.known_means is None
    job = job_with(_mean_relations(study, way) if related else None)
    solution = job.solve(targets, exclusion)

    # Where the neighbours lack an assay, the way's relations may leave a mean undetermined. Stricter ones fix it.
    unestimated = np.isnan(solution.estimates).any(axis=(1, 2))
    undetermined = unestimated & (solution.status & IMPOSSIBLE_DRIFT > 0)
    proportions = _proportional_means(study)
    if related and undetermined.any() and not np.isnan(proportions).any():
        with quietly():
            retry = job_with(proportions).solve(targets.only(undetermined), exclusion)
        solution.estimates[undetermined] = retry.estimates[undetermined]
        solution.errors[undetermined] = retry.errors[undetermined]
        solution.status[undetermined] = retry.status[undetermined]
        warn(
            f"the neighbours of {counted(int(undetermined.sum()), 'target')} lack an assay, so the soluble means there "
            "are taken as proportional to that of TCu; more data, or fewer from each hole, would avoid it"
        )

    to_variables = _assays_to_variables(study)
    estimates = combined(job.finish(solution)[0], to_variables)
    variances = _variances(solution.errors, to_variables, covariance.scale)
    if not study.has_s3:
        estimates[:, S3] = np.nan
        variances[:, S3] = np.nan
    return estimates, variances


def _assays_to_variables(study: Study) -> Floats:
    """The (7, assays) matrix that keeps the assays, and adds the minerals that the dissolution table gives."""
    to_assays = np.eye(len(ASSAYS), study.assay_count)
    to_minerals = study.chemistry.inverse @ to_assays[DETERMINING]
    return np.vstack([to_assays, to_minerals])


def _mean_relations(study: Study, way: str) -> Floats:
    """The rows R of the relations R m = 0 between the assays' unknown means m."""
    if way == "assays":
        return _proportional_means(study)[:2]  # These are for S1 and S2. The mean of S3 stays free.
    if way == "minerals" or not study.has_s3:
        return np.empty((0, study.assay_count))
    s3_on_assays = _s3_on_minerals(study) @ study.chemistry.inverse
    return np.array([[*s3_on_assays, -1]])


def _proportional_means(study: Study) -> Floats:
    """The relations that make each soluble mean proportional to that of TCu."""
    slopes = study.on_total.coefficients[S1 : study.assay_count]
    return np.column_stack([slopes, -np.eye(len(slopes))])


def _s3_on_minerals(study: Study) -> Floats:
    """The coefficients of the regression of S3 on the minerals."""
    coefficients = study.on_minerals.coefficients[S3]
    if np.isnan(coefficients).any():
        raise GslibError("too few samples have all four assays to relate S3 to the minerals; use the way 'assays'")
    return coefficients


def _variances(error_covariances: Floats, to_variables: Floats, scale: Floats) -> Floats:
    """The variance a' C a of each variable, for its row a of `to_variables` and each target's error covariances C."""
    products = to_variables[:, :, None] * to_variables[:, None, :]
    products = products.reshape(len(to_variables), -1)
    flattened = error_covariances.reshape(len(error_covariances), products.shape[1])
    variances = combined(flattened, products)
    rounding = _ROUNDING * np.abs(products) @ np.outer(scale, scale).ravel()
    variances[(variances < 0) & (variances > -rounding)] = 0.0
    return variances

"""Indicator kriging: local distributions of a grade, or probabilities of categories.

The values are coded as indicators (`code`), these are kriged (`krige_indicators`), and the estimates are corrected
into valid probabilities (`in_order`). `indicator_krige` and the program ik3d both take these three steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine import kernel, loader
from pygslib_lite.engine.neighbours import ALWAYS_EXCLUDED, NO_HOLE, SKIPPED, Exclusion, Index, Indexer, Neighbours
from pygslib_lite.engine.system import Observations, Support, System
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import masked_targets
from pygslib_lite.kriging.diagnostics import (
    count_skipped,
    count_trouble,
    is_out_of_reach,
    warn_of_no_reach,
    warn_of_trouble,
)
from pygslib_lite.kriging.samples import Samples, distinct_samples
from pygslib_lite.kriging.sweep import Finder, neighbourhoods, sweep
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: Soft data this near a sample, and samples this near a cross-validated one, are left out: |dx| + |dy| + |dz|.
SAME_PLACE = 1e-5
#: A soft probability may lie outside 0 to 1 by this much.
_PROBABILITY_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class IndicatorEstimates(Result):
    """The local distribution at each target. An unestimated target has a row of NaN.

    Attributes:
        probability: (targets, thresholds) probabilities of a value at or below each threshold, or of each category.
        raw: (targets, thresholds) kriged indicators, before their order relations were corrected. They can lie
            outside 0 to 1.
    """

    probability: Floats
    raw: Floats


@aligned(
    samples="xyz values holes", targets="targets mask", soft="soft[0] soft[1]", coordinates="soft[0]", result="targets"
)
def indicator_krige(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    thresholds: ArrayLike,
    model: Model | Sequence[Model],
    search: Search | None = None,
    *,
    categorical: bool = False,
    mean: ArrayLike | None = None,
    soft: tuple[ArrayLike, ArrayLike] | None = None,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
) -> IndicatorEstimates:
    """Krige the indicators of value <= threshold, or of categories, and correct their order relations.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples, in the units of the model's ranges.
        values: (n,) values or category codes. A row with NaN is left out.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        thresholds: (k,) ascending thresholds in the units of the values, or the codes of the categories.
        model: An indicator variogram model for each threshold, or a single one for median indicator kriging.
        search: The moving neighbourhood. None uses all the data for every target.
        categorical: Whether the values and the thresholds are category codes.
        mean: (k,) global probabilities, for simple kriging. The default is ordinary kriging.
        soft: Imprecise data as a pair: (s, 2) or (s, 3) coordinates, and (s, k) probabilities. NaN is missing at that
            threshold.
        discretization: The number of points along each axis of a block. The result is then the share of the block's
            points below each threshold, which is not the distribution of the block's grade.
        block_size: The lengths of a block along the axes, in the units of `xyz`. The default is the grid's spacing.
        mask: True for each target to estimate, as (m,) or in the grid's shape. The others are NaN, and cost no time.
        holes: (n,) drill-hole labels of any kind, for the search's `max_per_hole` and `min_holes`. Soft data belong
            to no hole.

    Returns:
        The (m, k) corrected `probability`, and the `raw` estimates.

    References:
        Journel, A. G. (1983). Nonparametric estimation of spatial distributions.
        Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(0.25, 100)])
    >>> gs.indicator_krige([[0, 0], [10, 0]], [1, 3], [[5, 0]], [2, 4], model).probability.round(6).tolist()
    [[0.5, 1.0]]
    """
    locations = masked_targets(targets, mask)
    coordinates = checks.coordinates("xyz", xyz)
    levels = checked_thresholds(thresholds, categorical)
    models = list(model) if isinstance(model, Sequence) else [model] * len(levels)
    if len(models) != len(levels):
        raise GslibError(f"there are {counted(len(levels), 'threshold')}, but {counted(len(models), 'model')}")
    means = None
    if mean is not None:
        means = checks.column("mean", mean, len(levels), "threshold")
        if not ((means >= 0) & (means <= 1)).all():
            raise GslibError("mean must be probabilities, from 0 to 1")

    hard_xyz = locations.beside(coordinates)
    hard_values = checks.variable("values", values, len(coordinates))
    hole_numbers = None if holes is None else hole_codes(holes, len(coordinates))
    data = Indicators(hard_xyz, code(hard_values, levels, categorical), hole_numbers)
    if soft is not None:
        if not isinstance(soft, tuple | list) or len(soft) != 2:
            raise GslibError("soft must be a pair: (coordinates, probabilities)")
        soft_xyz = locations.beside(checks.coordinates("the soft coordinates", soft[0]))
        data = data.with_soft(soft_xyz, checks.columns("the soft probabilities", soft[1], len(soft_xyz)))

    support = Support.of(discretization, block_size, locations.spacing, locations.azimuth)
    raw = krige_indicators(data, locations, models, search, means, support=support)
    names = tuple(f"{level:g}" for level in levels)
    return IndicatorEstimates(locations, in_order(raw, categorical), raw, _names=names)


def checked_thresholds(given: ArrayLike, categorical: bool) -> Floats:
    """Thresholds that ascend, or category codes that all differ."""
    levels = np.atleast_1d(checks.floats("thresholds", given))
    steps = np.diff(np.sort(levels) if categorical else levels)
    if levels.ndim != 1 or not len(levels) or np.isnan(levels).any() or (steps <= 0).any():
        raise GslibError("the category codes must all differ" if categorical else "the thresholds must ascend")
    return levels


def code(values: Floats, thresholds: Floats, categorical: bool) -> Floats:
    """The (values, thresholds) indicators, which are NaN for a missing value."""
    missing = np.isnan(values)
    if categorical:
        # GSLIB truncates where this rounds, and so takes the code -1 for 0.
        indicators = np.floor(values[:, None] + 0.5) == np.floor(thresholds + 0.5)
        unlisted = int(np.count_nonzero(~indicators.any(axis=1) & ~missing))
        if unlisted:
            warn(f"{counted(unlisted, 'sample')} in none of the categories listed")
    else:
        indicators = values[:, None] <= thresholds
    return np.where(missing[:, None], np.nan, indicators)


def in_order(raw: Floats, categorical: bool) -> Floats:
    """A copy of (targets, thresholds) estimates, with their order relations corrected."""
    corrected = np.array(raw, order="C")
    if len(corrected):
        loader.fortran.distributions_api.order_relations(corrected.T, categorical)
    return corrected


class Indicators(NamedTuple):
    """Data coded as probabilities: 0 or 1 for a sample, and anything between for a soft datum."""

    xyz: Floats  # (rows, 3)
    values: Floats  # (rows, thresholds)
    holes: Ints | None = None

    def with_soft(self, xyz: Floats, probabilities: Floats) -> Indicators:
        """These data followed by soft data, which belong to no hole, and give way to a sample at their location."""
        from scipy.spatial import KDTree

        thresholds = self.values.shape[1]
        out_of_range = np.abs(probabilities - 0.5) > 0.5 + _PROBABILITY_ROUNDING
        if probabilities.shape[1] != thresholds or out_of_range.any():
            raise GslibError(f"each soft datum needs {thresholds} probabilities, from 0 to 1")

        complete = ~np.isnan(np.hstack([self.xyz, self.values])).any(axis=1)
        distances, _ = KDTree(self.xyz[complete]).query(np.nan_to_num(xyz), p=1)
        on_a_sample = distances <= SAME_PLACE
        probabilities = np.where(on_a_sample[:, None], np.nan, probabilities)

        holes = None
        if self.holes is not None:
            holes = np.concatenate([self.holes, np.full(len(xyz), NO_HOLE)])
        return Indicators(np.vstack([self.xyz, xyz]), np.vstack([self.values, probabilities]), holes)


def krige_indicators(
    data: Indicators,
    targets: Targets,
    models: Sequence[Model],
    search: Search | None,
    means: Floats | None,
    *,
    support: Support | None = None,
    exclusion: Exclusion | None = None,
    fallback: Floats | None = None,
    indexer: Indexer = Index,
) -> Floats:
    """Krige the indicators, with one search for all the thresholds and one solve for each distinct model.

    A threshold that some soft data lack has a search of its own.

    Args:
        data: The indicators.
        targets: The targets.
        models: A model for each threshold.
        search: The moving neighbourhood. None uses all the data.
        means: (thresholds,) global probabilities for simple kriging, or None for ordinary kriging.
        support: The targets' block. The default is a point.
        exclusion: What each target must not use. As in GSLIB, the minimum of data is judged before it applies.
        fallback: (thresholds,) estimates for a target that has enough data, but none that it may use.
        indexer: What builds the searches. ik3d's breaks ties as GSLIB does.

    Returns:
        The (targets, thresholds) raw estimates. A target that lacks one of them has none.
    """
    samples = distinct_samples(data.xyz, data.values, holes=data.holes)
    groups = _group_thresholds(samples, models)
    job = _IndicatorKriging(samples, targets, means, support)
    for group in groups:
        if search is None:
            job.krige_with_all_data(group)
        else:
            checks.instance("search", search, Search)
            job.krige_with_search(group, search, indexer, exclusion, fallback)

    estimates = job.estimates
    estimates[np.isnan(estimates).any(axis=1)] = np.nan
    warn_of_trouble(count_trouble(job.status, estimates).without(count_skipped(targets)))
    if search is None and job.out_of_reach:
        warn_of_no_reach(targets)
    return estimates


class _ThresholdGroup(NamedTuple):
    """Thresholds that the same samples lack, and that can therefore share a search."""

    lacking: Flags  # (samples,)
    by_model: dict[Model, list[int]]  # the thresholds of each model, which also share their weights


def _group_thresholds(samples: Samples, models: Sequence[Model]) -> list[_ThresholdGroup]:
    """Sort the thresholds by the samples that lack them, and then by their models."""
    groups: dict[bytes, _ThresholdGroup] = {}
    for threshold, model in enumerate(models):
        single_variable(model)
        lacking = np.isnan(samples.values[:, threshold])
        group = groups.setdefault(lacking.tobytes(), _ThresholdGroup(lacking, {}))
        group.by_model.setdefault(model, []).append(threshold)
    return list(groups.values())


class _IndicatorKriging:
    """Fills in the (targets, thresholds) `estimates` and the targets' `status`, a group of thresholds at a time."""

    def __init__(self, samples: Samples, targets: Targets, means: Floats | None, support: Support | None) -> None:
        thresholds = samples.values.shape[1]
        self.samples = samples
        self.targets = targets
        self.support = support
        self.unknown_means = 1 if means is None else 0
        self.known_means = np.zeros(thresholds) if means is None else means

        # There is room for the solution, the raw estimates and the corrected ones.
        require_memory(f"the results for {targets.count:,} targets", 3 * 8.0 * targets.count * thresholds)
        self.estimates = np.full((targets.count, thresholds), np.nan)
        self.status = np.zeros(targets.count, dtype=np.int8)
        self.out_of_reach = True  # until some model correlates a target with a datum

    def krige_with_all_data(self, group: _ThresholdGroup) -> None:
        """Krige a group's thresholds from all the samples that have them."""
        for model, thresholds in group.by_model.items():
            if group.lacking.all():
                raise GslibError(f"no datum has a value at threshold {thresholds[0] + 1}")
            system = self._system(model, thresholds, ~group.lacking)
            self.out_of_reach = self.out_of_reach and is_out_of_reach(system, self.targets)
            solution = sweep(system, self.targets, None)
            self.estimates[:, thresholds] = solution.estimates[:, 0] + self.known_means[thresholds]
            self.status |= solution.status

    def krige_with_search(
        self,
        group: _ThresholdGroup,
        search: Search,
        indexer: Indexer,
        exclusion: Exclusion | None,
        fallback: Floats | None,
    ) -> None:
        """Krige a group's thresholds from one search."""
        all_samples = indexer(self.samples.xyz, search, self.samples.holes)
        usable_samples = all_samples
        if group.lacking.any():
            holes = np.where(group.lacking, ALWAYS_EXCLUDED, all_samples.holes)
            usable_samples = indexer(self.samples.xyz, search, holes)
        some_are_left_out = group.lacking.any() or (exclusion is not None and exclusion.apart > 0)
        finder = Finder.of(usable_samples, 0, exclusion)
        systems = [self._system(model, thresholds, slice(None)) for model, thresholds in group.by_model.items()]

        for numbers, points, (lists, counts) in neighbourhoods(systems[0], self.targets, finder):
            counts_of_all = all_samples.find(points).counts if some_are_left_out else counts
            enough = counts_of_all >= search.min_data
            solvable = enough & (counts >= self.unknown_means)
            neighbours = Neighbours(lists, np.where(solvable, counts, SKIPPED))
            no_external_drift = np.empty((len(points), 0))

            for system, thresholds in zip(systems, group.by_model.values(), strict=True):
                solution = kernel.solve(system, points, no_external_drift, neighbours)
                self.estimates[numbers[:, None], thresholds] = solution.estimates[:, 0] + self.known_means[thresholds]
                self.status[numbers] |= solution.status
                if fallback is not None:
                    left_without_data = numbers[enough & (counts == 0)]
                    self.estimates[left_without_data[:, None], thresholds] = fallback[thresholds]

    def _system(self, model: Model, thresholds: list[int], rows: Flags | slice) -> System:
        """The system of some samples, with a set of values for each of the thresholds."""
        xyz = self.samples.xyz[rows]
        residuals = np.nan_to_num(self.samples.values - self.known_means)
        observations = Observations(
            xyz=xyz,
            variable=np.zeros(len(xyz), dtype=int),
            values=np.ascontiguousarray(residuals[rows][:, thresholds]),
            external=np.empty((len(xyz), 0)),
        )
        return System(observations, model._covariance(), np.ones((1, self.unknown_means)), support=self.support)

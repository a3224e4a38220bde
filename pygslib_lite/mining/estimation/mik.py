"""Multiple indicator kriging (MIK) of blocks: the mean grade, and the tonnes and metal above cutoffs within each.

Each threshold is one run of an `Estimator`, so MIK has passes, hole rules and dynamic anisotropy. `GradeClasses` then
turns the kriged probabilities into grades.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.cutoffs import least_ore_grades
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.weights import checked_weights, quantiles
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, quietly
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import checked_orientation, masked_targets
from pygslib_lite.kriging.indicator import checked_thresholds, in_order
from pygslib_lite.mining.estimation.passes import BlockEstimates, Estimator, checked_passes
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.postprocess.moments import ratio
from pygslib_lite.postprocess.support import checked_cutoffs
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: The default thresholds are these quantiles. They are closer at the top, where most of the metal is.
_DEFAULT_QUANTILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
#: A sample without weight still belongs to its class, with this share of the mean weight.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class MikEstimates(Result):
    """The result of `mik`. An unestimated block has NaN.

    Attributes:
        estimate: (targets,) mean grades, in the units of the values.
        tonnage: (targets, cutoffs) the share of the block's tonnes at or above each cutoff, from 0 to 1.
        metal: (targets, cutoffs) their metal for each tonne of the block, in the units of the values.
        grade: (targets, cutoffs) their mean grade, or NaN if there are none.
    """

    estimate: Floats
    tonnage: Floats
    metal: Floats
    grade: Floats


@aligned(samples="xyz values weights holes", targets="targets mask orientation", result="targets")
def mik(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | Sequence[Model],
    passes: Search | Sequence[Search],
    cutoffs: ArrayLike,
    *,
    thresholds: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    variance_ratio: float = 1.0,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    orientation: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    client: Client = None,
) -> MikEstimates:
    """Estimate the distribution of grades within each block, by ordinary kriging of indicators.

    Between two thresholds, grades follow the declustered histogram of the samples there, so no tail has to be chosen.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) grades of one domain. A sample with NaN is left out.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        model: An indicator variogram model for each threshold, or a single one for median indicator kriging.
        passes: A `Search`, or a list of them with the strictest first.
        cutoffs: One number or a list, in the units of the values. A cutoff of 0 holds the whole block.
        thresholds: Ascending grades. The default is the declustered deciles, and the 95th, 97.5th and 99th percentiles.
        weights: (n,) declustering weights.
        variance_ratio: The variance of the selected units within a block, over that of points. The distribution is
            shrunk about its mean to match (the affine correction). With 1, selection is on the samples' support.
        discretization: The number of points along each axis of a block.
        block_size: The sides of a block, in the units of the coordinates; by default the grid's spacing.
        orientation: (m, 3) angles of each target, for dynamic anisotropy, as in `krige`.
        mask: True for each target to estimate, as (m,) or in the grid's shape. The others are NaN, and cost no time.
        holes: (n,) labels of any kind, for the searches' `max_per_hole` and `min_holes`.
        client: A `dask.distributed.Client`, to share the targets among its workers.

    Returns:
        The mean of each block, and its share of tonnes, its metal and its grade at or above each cutoff.

    References:
        Journel, A. G. (1983). Nonparametric estimation of spatial distributions.

    >>> import pygslib_lite as gs
    >>> found = gs.mik([[0, 0], [10, 0]], [1, 3], [[5, 0]], gs.Model([gs.Spherical(0.25, 100)]), gs.Search(50), 2)
    >>> found.estimate.round(6).tolist(), found.tonnage.round(6).tolist(), found.grade.round(6).tolist()
    ([2.0], [[0.5]], [[3.0]])
    """
    locations = masked_targets(targets, mask)
    points = locations.beside(checks.coordinates("xyz", xyz))
    grades = checks.variable("values", values, len(points))
    if np.isnan(grades).all():
        raise GslibError("no sample has a value")
    sample_weights = checked_weights(weights, grades)
    levels = checked_cutoffs(cutoffs)
    if not 0 < checks.number("variance_ratio", variance_ratio) <= 1:
        raise GslibError(f"variance_ratio must be above 0 and at most 1, not {variance_ratio}")
    if thresholds is None:
        if isinstance(model, Sequence):
            raise GslibError("a list of models needs thresholds, one for each")
        thresholds = default_thresholds(grades, sample_weights)
    limits = checked_thresholds(thresholds, categorical=False)
    models = list(model) if isinstance(model, Sequence) else [model] * len(limits)
    if len(models) != len(limits):
        raise GslibError(f"there are {counted(len(limits), 'threshold')}, but {counted(len(models), 'model')}")

    searches = checked_passes(passes)
    estimator = Mik(limits, [Estimator("ordinary", own, searches) for own in models])
    probabilities, _ = estimator.run(
        points,
        grades,
        None if holes is None else hole_codes(holes, len(points)),
        locations,
        Support.of(discretization, block_size, locations.spacing, locations.azimuth),
        orientation=checked_orientation(orientation, locations),
        client=client,
    )
    classes = GradeClasses(grades, sample_weights, limits)
    tonnage, metal = classes.recovered(probabilities, levels, variance_ratio)
    names = tuple(f"{cutoff:.12g}" for cutoff in levels)
    return MikEstimates(locations, classes.mean(probabilities), tonnage, metal, ratio(metal, tonnage), _names=names)


def default_thresholds(grades: Floats, weights: Floats) -> Floats:
    """The distinct declustered quantiles of the grades."""
    return np.unique(quantiles(grades, np.nan_to_num(weights) * ~np.isnan(grades), _DEFAULT_QUANTILES))


@dataclass(frozen=True)
class Mik:
    """An estimator for each threshold, ready to run on checked arrays."""

    thresholds: Floats
    estimators: Sequence[Estimator]

    def run(
        self,
        xyz: Floats,
        values: Floats,
        holes: Ints | None,
        targets: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        orientation: Floats | None = None,
        client: Client = None,
    ) -> tuple[Floats, BlockEstimates]:
        """The (targets, thresholds) probabilities at or below each threshold, and the record of one kriging.

        The arguments are those of `Estimator.run`.
        """
        raw = np.empty((targets.count, len(self.thresholds)))
        counts_below = [np.count_nonzero(values <= threshold) for threshold in self.thresholds]
        for number, (threshold, estimator) in enumerate(zip(self.thresholds, self.estimators, strict=True)):
            if number and counts_below[number] == counts_below[number - 1]:
                raw[:, number] = raw[:, number - 1]  # No sample lies between the two, so no block may.
                continue
            indicators = np.where(np.isnan(values), np.nan, values <= threshold)
            # Every threshold has the same samples, and would repeat the warnings of the first.
            with progress.stage(number, len(self.thresholds)), quietly() if number else nullcontext():
                record = replace(estimator, of_indicator=True).run(
                    xyz, indicators, holes, targets, support, exclusion, orientation=orientation, client=client
                )
            raw[:, number] = record.estimate
        estimated = ~np.isnan(raw).any(axis=1)
        probabilities = np.full(raw.shape, np.nan)
        probabilities[estimated] = in_order(raw[estimated], categorical=False)
        return probabilities, record


class GradeClasses:
    """The declustered histogram of the samples, cut into classes at the thresholds."""

    def __init__(self, grades: Floats, weights: Floats, thresholds: Floats) -> None:
        known = np.flatnonzero(~np.isnan(grades))
        ascending = known[np.argsort(grades[known])]
        own_weights = np.nan_to_num(weights[ascending])
        own_weights = np.maximum(own_weights / (own_weights.mean() or 1), _LEAST_WEIGHT)
        self._grades = grades[ascending]
        # Entry i of each is the sum over the samples from the ith up.
        self._weight_above = np.append(np.cumsum(own_weights[::-1])[::-1], 0)
        self._metal_above = np.append(np.cumsum((own_weights * self._grades)[::-1])[::-1], 0)
        edges = np.searchsorted(self._grades, thresholds, side="right")
        self._starts = np.append(0, edges)
        self._ends = np.append(edges, len(ascending))

    def mean(self, probabilities: Floats) -> Floats:
        """The mean grade of each distribution, from its (targets, thresholds) cumulative probabilities."""
        return self._above(probabilities, np.full(len(probabilities), -np.inf))[1]

    def recovered(self, probabilities: Floats, cutoffs: Floats, variance_ratio: float) -> tuple[Floats, Floats]:
        """The (targets, cutoffs) share of the tonnes and the metal, after an affine correction of support."""
        mean = self.mean(probabilities)
        shrinkage = np.sqrt(variance_ratio)
        tonnage = np.empty((len(mean), len(cutoffs)))
        metal = np.empty_like(tonnage)
        for column, cutoff in enumerate(least_ore_grades(cutoffs)):
            share, metal_of_points = self._above(probabilities, mean + (cutoff - mean) / shrinkage)
            tonnage[:, column] = share
            metal[:, column] = shrinkage * metal_of_points + (1 - shrinkage) * mean * share
        return tonnage, metal

    def _above(self, probabilities: Floats, least_grades: Floats) -> tuple[Floats, Floats]:
        """The share and the metal of the points that are at or above each target's own least grade."""
        first_ore = np.searchsorted(self._grades, least_grades)
        class_shares = np.diff(probabilities, prepend=0, append=1)
        share = np.zeros(len(probabilities))
        metal = np.zeros(len(probabilities))
        for class_share, start, end in zip(class_shares.T, self._starts, self._ends, strict=True):
            if start == end:
                continue
            first = np.clip(first_ore, start, end)
            share_of_a_weight = class_share / (self._weight_above[start] - self._weight_above[end])
            share += share_of_a_weight * (self._weight_above[first] - self._weight_above[end])
            metal += share_of_a_weight * (self._metal_above[first] - self._metal_above[end])
        return np.minimum(share, 1), metal

"""Local distributions from kriging weights, for kt3d's options -1 and -2.

The weights of a target's neighbours, shifted so that the smallest is 0, serve as the probabilities of their values.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.engine import kernel
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, REDUNDANT_DRIFT
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import neighbourhoods
from pygslib_lite.targets import Targets

_LEAST_TOTAL_WEIGHT = 1e-5  # The shifted weights sum to no more than this when the weights were all alike.


def local_cdfs(job: Kriging, targets: Targets, exclusion: Exclusion | None, min_data: int, cutoffs: Floats) -> Floats:
    """The probability of a value at or below each cutoff, as (targets, cutoffs). It is NaN without a distribution."""
    external_drifts = job.at_targets(targets)
    finder = job.finder(targets, exclusion or Exclusion(), max(min_data, 2))
    assert finder is not None
    location_values = _mean_at_each_location(job)
    cdfs = np.full((targets.count, len(cutoffs)), np.nan)
    for numbers, points, neighbours in neighbourhoods(job.system, targets, finder):
        solution = kernel.solve(job.system, points, external_drifts[numbers], neighbours, weights=True)
        solved = (solution.status & (REDUNDANT_DRIFT | IMPOSSIBLE_DRIFT)) == 0
        is_neighbour = np.arange(finder.most) < neighbours.counts[:, None]
        weights = _shifted(solution.weights[:, 0], used=is_neighbour & solved[:, None])
        totals = weights.sum(axis=1)
        totals[totals <= _LEAST_TOTAL_WEIGHT] = np.nan
        neighbour_values = location_values[neighbours.lists - 1]  # The engine counts from 1.
        for index, cutoff in enumerate(cutoffs):
            cdfs[numbers, index] = weights.sum(axis=1, where=neighbour_values <= cutoff) / totals
    return cdfs


def _mean_at_each_location(job: Kriging) -> Floats:
    """The first variable at each distinct location, averaged over the samples that share it."""
    kept = job.samples.place >= 0
    location_of_sample = job.samples.place[kept]
    return np.bincount(location_of_sample, job.values[kept, 0]) / np.bincount(location_of_sample)


def _shifted(weights: Floats, used: Flags) -> Floats:
    """Each target's weights less the smallest one in use, with 0 for those that are not in use."""
    smallest = weights.min(axis=1, where=used, initial=1e300, keepdims=True)
    return np.where(used, weights - smallest, 0.0)

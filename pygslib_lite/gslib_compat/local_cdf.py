"""Local distributions from kriging weights, for kt3d's options -1 and -2."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import kernel
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, REDUNDANT_DRIFT
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import neighbourhoods
from pygslib_lite.targets import Targets


def local_cdfs(job: Kriging, places: Targets, exclusion: Exclusion | None, min_data: int, cutoffs: Floats) -> Floats:
    """(targets, cutoffs): the neighbours' cdf under their weights less the smallest; NaN where there is none."""
    external = job.at_targets(places)
    finder = job.finder(places, exclusion or Exclusion(), max(min_data, 2))
    assert finder is not None
    kept = job.samples.place >= 0
    values = np.bincount(job.samples.place[kept], job.values[kept, 0]) / np.bincount(job.samples.place[kept])
    cdfs = np.full((places.count, len(cutoffs)), np.nan)
    for numbers, points, neighbours in neighbourhoods(job.system, places, finder):
        solution = kernel.solve(job.system, points, external[numbers], neighbours, weights=True)
        solved = solution.status & (REDUNDANT_DRIFT | IMPOSSIBLE_DRIFT) == 0
        used = (np.arange(finder.most) < neighbours.counts[:, None]) & solved[:, None]
        weights = solution.weights[:, 0]
        weights = np.where(used, weights - weights.min(axis=1, where=used, initial=1e300, keepdims=True), 0.0)
        totals = weights.sum(axis=1)
        totals[totals <= 1e-5] = np.nan
        for k, cutoff in enumerate(cutoffs):
            cdfs[numbers, k] = weights.sum(axis=1, where=values[neighbours.lists - 1] <= cutoff) / totals
    return cdfs

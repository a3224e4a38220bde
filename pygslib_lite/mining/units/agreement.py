"""How steady a clustering is: the agreement between its runs on subsamples."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Ints
from pygslib_lite.errors import GslibError, quietly, warn

_ONE_LEFT_OUT_IN = 10


def subsample_agreement(cluster: Callable[[Ints], Ints], labels: Ints, subsamples: int) -> float:
    """The mean adjusted Rand index between any two runs, on the samples that they share. NaN if it is undefined.

    Args:
        cluster: It gives the labels of the samples in some rows, from those alone.
        labels: (n,) the labels from all the samples, which count as one of the runs.
        subsamples: The number of further runs. Their progress is reported as the stages that follow stage 0.
    """
    from sklearn.metrics import adjusted_rand_score

    count = len(labels)
    left_out = count // _ONE_LEFT_OUT_IN
    units = int(labels.max()) + 1
    if not subsamples or not left_out or not 1 < units < count - left_out:
        return np.nan

    generator = np.random.default_rng(0)
    runs = [labels]
    for stage in range(1, subsamples + 1):
        rows = np.sort(generator.permutation(count)[left_out:])
        run = np.full(count, -1)
        try:
            with quietly(), progress.stage(stage, subsamples + 1):
                run[rows] = cluster(rows)
        except GslibError as error:
            warn(f"the agreement is unknown, because a subsample of 90% could not be clustered: {error}")
            return np.nan
        runs.append(run)

    indices = []
    for first, second in combinations(runs, 2):
        shared = (first >= 0) & (second >= 0)
        indices.append(adjusted_rand_score(first[shared], second[shared]))
    return float(np.mean(indices))

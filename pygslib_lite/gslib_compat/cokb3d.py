"""The neighbourhood of GSLIB's cokb3d."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.neighbours import Index, Neighbours
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import Finder
from pygslib_lite.search import Search


def primary_and_secondaries(job: Kriging, primary: Search, secondary: Search, min_data: int) -> Finder:
    """Legacy's neighbourhood: the nearest primary values, and the nearest of all the secondary values together."""
    groups = [(job.numbers[:, :1], primary), (job.numbers[:, 1:], secondary)]
    numbers = [np.r_[0, table[table > 0]].astype(np.int32) for table, _ in groups]
    indexes = [
        (Index(job.system.data.xyz[own[1:] - 1], search), own)
        for own, (_, search) in zip(numbers, groups, strict=True)
        if len(own) > 1
    ]

    def find(points: Floats, targets: Ints) -> Neighbours:
        lists = np.hstack([own[index.find(points).lists] for index, own in indexes])
        lists.sort(axis=1)  # brings the values of one sample together, so that they share their correlations
        found = job.completed(lists, points, targets, True)
        return Neighbours(found.lists, np.where(found.counts < min_data, -1, found.counts))

    return Finder(find, sum(index.most for index, _ in indexes) + job.values.shape[1], indexes[0][0].axes)

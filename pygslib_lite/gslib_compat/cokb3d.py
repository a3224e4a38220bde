"""The neighbourhood of GSLIB's cokb3d.

`cokrige` takes the nearest sample locations, each with all its values. cokb3d searches twice, and counts values.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.neighbours import Index, Neighbours
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import Finder
from pygslib_lite.search import Search


def primary_and_secondaries(job: Kriging, primary: Search, secondary: Search, min_data: int) -> Finder:
    """A finder of the nearest primary values, and of the nearest values of all the secondaries together."""
    indexes = []
    observation_numbers = []  # for each index: 0, and then the job's number for each of the index's points
    for table, search in [(job.numbers[:, :1], primary), (job.numbers[:, 1:], secondary)]:
        observations = table[table > 0]
        if len(observations):
            indexes.append(Index(job.system.data.xyz[observations - 1], search))
            observation_numbers.append(np.insert(observations, 0, 0))

    def find(points: Floats, target_numbers: Ints) -> Neighbours:
        found = []
        for index, numbers in zip(indexes, observation_numbers, strict=True):
            found.append(numbers[index.find(points).lists])
        lists = np.hstack(found)
        lists.sort(axis=1)  # This brings the values of one sample together, so that they share their correlations.
        return job.with_collocated(lists, points, target_numbers, enough=True).at_least(min_data)

    most_collocated = job.values.shape[1]
    most = sum(index.most for index in indexes) + most_collocated
    return Finder(find, most, indexes[0].axes)

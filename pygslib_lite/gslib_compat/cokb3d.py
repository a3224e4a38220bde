"""The neighbourhood of GSLIB's cokb3d, and the fault in its variance.

`cokrige` takes the nearest sample locations, each with all its values. cokb3d searches twice, and counts values.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import kernel
from pygslib_lite.engine.covariance import POINT
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.engine.system import System
from pygslib_lite.gslib_compat import faults
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.sweep import Finder, neighbourhoods
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: An error below this share of the sill is only rounding.
_ROUNDING = 1e-9


def primary_and_secondaries(job: Kriging, primary: Search, secondary: Search, min_data: int) -> Finder:
    """A finder of the nearest primary values, and of the nearest values of all the secondaries together."""
    indexes = []
    observation_numbers = []  # for each index: 0, and then the job's number for each of the index's points
    for table, search in [(job.numbers[:, :1], primary), (job.numbers[:, 1:], secondary)]:
        observations = table[table > 0]
        if len(observations):
            indexes.append(job.indexer(job.system.data.xyz[observations - 1], search, None))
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


def variance_faults(job: Kriging, targets: Targets, finder: Finder, sill: float) -> Floats:
    """(targets, 1) errors of GSLIB's ordinary cokriging variances. `sill` is the primary's.

    The variance should lose the Lagrange multiplier of the weights that sum to 1. GSLIB takes off the sum of all
    the multipliers, divided by the sill. The engine does not give them, so this solves each system for its weights.
    """
    system = job.system
    errors = np.zeros((targets.count, 1))
    for numbers, points, neighbours in neighbourhoods(system, targets, finder):
        solution = kernel.solve(system, points, np.empty((len(points), 0)), neighbours, weights=True)
        multipliers = _multipliers(system, points, neighbours.lists, solution.weights[:, 0])
        errors[numbers, 0] = np.nan_to_num(multipliers[:, 0] - multipliers.sum(axis=1) / sill)
    largest = np.abs(errors).max()
    if largest > _ROUNDING * sill:
        faults.restored(f"the variances of ordinary cokriging are wrong by up to {largest:.3g}")
    return errors


def _multipliers(system: System, points: Floats, lists: Ints, weights: Floats) -> Floats:
    """(targets, unknown means) Lagrange multipliers, which are 0 for a mean that no neighbour has.

    A neighbour's kriging equation says that its covariance with the target, less the weighted sum of its covariances
    with the neighbours, is the multiplier of its mean. The first neighbour with each mean serves.
    """
    data = system.data
    xyz = data.xyz[lists - 1]
    variables = data.variable[lists - 1]
    weights = np.where(lists > 0, weights, 0.0)
    rows = np.arange(len(points))

    multipliers = np.zeros((len(points), system.means.shape[1]))
    for mean, of_variable in enumerate(system.means.T):
        has_mean = (lists > 0) & (of_variable[variables] > 0)
        first = has_mean.argmax(axis=1)
        own_xyz = xyz[rows, first]
        own_variable = variables[rows, first]

        with_target = system.covariance.at(own_xyz - points, system.offsets)[rows, 0, own_variable]
        lags = (xyz - own_xyz[:, None]).reshape(-1, 3)
        tables = system.covariance.between(lags, variables.ravel(), POINT, system.covariance.variables)[0]
        with_neighbours = tables.reshape(-1, *lists.shape)[own_variable, rows]
        residuals = with_target - np.sum(weights * with_neighbours, axis=1)
        multipliers[:, mean] = np.where(has_mean.any(axis=1), residuals, 0.0)
    return multipliers

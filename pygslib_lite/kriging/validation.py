"""Cross-validation of kriging and cokriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import NO_HOLES, hole_codes
from pygslib_lite.engine.neighbours import Exclusion, Neighbours
from pygslib_lite.engine.system import Solution
from pygslib_lite.errors import GslibError
from pygslib_lite.kriging.cokriging import checked_means, checked_variables
from pygslib_lite.kriging.job import SAME_PLACE, Kriging
from pygslib_lite.kriging.sweep import Finder, everything, sweep
from pygslib_lite.kriging.univariate import checked_mean_model
from pygslib_lite.model import Model
from pygslib_lite.results import Estimates, names_of
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Estimates):
    """As `Estimates`, for each sample, with its `true` value and `error` = estimate - true."""

    true: Floats
    error: Floats


def cross_validate(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    holes: ArrayLike | None = None,
    leave_out: str | None = None,
    mean: ArrayLike | None = None,
    local_mean: ArrayLike | None = None,
    drift: str | Sequence[str] = (),
    external_drift: ArrayLike | None = None,
    standardized: bool = False,
    related_means: ArrayLike | None = None,
    duplicates: str = "average",
) -> CrossValidation:
    """Estimate each value from the rest, by kriging or, with an LMC, by cokriging.

    `leave_out` is "value", "sample" (all its variables) or "hole"; by default the hole if `holes` are given, and
    else the sample. The other arguments are those of `krige` and `cokrige`, with `local_mean` and `external_drift`
    given at the samples. The results have a row for each row of `xyz`, and NaN where the value is missing.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Nugget(1.0)])
    >>> gs.cross_validate([[0, 0], [1, 0], [2, 0]], [1.0, 2.0, 6.0], model).error.round(6).tolist()
    [3.0, 1.5, -4.5]
    """
    given = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    true, covariance = checked_variables(values, len(given), model)
    unit = leave_out or ("sample" if holes is None else "hole")
    if checks.one_of("leave_out", unit, ("value", "sample", "hole")) == "hole" and holes is None:
        raise GslibError(f"leaving out holes {NO_HOLES}")
    if not (several := np.ndim(model.sill) > 0) and not standardized and related_means is None:
        local, external = (None if array is None else (array, array) for array in (local_mean, external_drift))
        mean_model = checked_mean_model(given, len(given), mean, local, drift, external, False)
    elif local_mean is not None or external_drift is not None or len(drift):
        raise GslibError("local_mean, drift and external_drift are for one variable")
    else:
        mean_model = checked_means(true, covariance, mean, standardized, related_means)

    places = Targets(given)
    places.skip(np.isnan(true).all(axis=1))
    codes = None if holes is None else hole_codes(holes, len(given))
    job = Kriging(places.points, true, covariance, search, mean_model, holes=codes, duplicates=duplicates)
    own_holes = codes if unit == "hole" else None
    solution = _with_all_data(job, unit, own_holes) if search is None else None
    if solution is None and unit == "value" and true.shape[1] > 1:
        solution = _value_by_value(job, places)
    estimate, variance = job.finish(solution or job.solve(places, Exclusion(SAME_PLACE, own_holes)))
    estimate, variance = (np.where(np.isnan(true), np.nan, array) for array in (estimate, variance))
    arrays = (array if several else array[:, 0] for array in (estimate, variance, true.copy(), estimate - true))
    return CrossValidation(places, *arrays, _names=names_of(values, true.shape[1]))


def _with_all_data(job: Kriging, unit: str, holes: Ints | None) -> Solution | None:
    place = np.nonzero(job.numbers[1:])[0]
    if holes is None or job.samples.holes is None:
        return job.leave_out_at_once(np.arange(len(place)) if unit == "value" else place)
    kept = job.samples.place >= 0
    if (holes[kept] != job.samples.holes[job.samples.place[kept]]).any():
        return None
    return job.leave_out_at_once(np.where(job.samples.holes[place] > 0, job.samples.holes[place], -1 - place))


def _value_by_value(job: Kriging, places: Targets) -> Solution:
    """A sweep for each variable, in which a sample keeps its others."""
    solution = Solution.empty(job.system, places.count)
    own = job.numbers[job.samples.place + 1]
    lone = np.count_nonzero(own, axis=1) == 1  # these leave no sample behind, so it takes no place in the search
    present = job.finder(places) or everything(len(job.system.data.xyz))
    absent = job.finder(places, Exclusion(SAME_PLACE))

    def without(numbers: Ints) -> Finder:
        def find(points: Floats, targets: Ints) -> Neighbours:
            lists, counts = present.find(points, targets)
            return Neighbours.of(np.where(lists == numbers[targets, None], 0, lists), counts >= 0)

        return present._replace(find=find)

    for v, numbers in enumerate(own.T):
        for rows, finder in (((numbers > 0) & ~lone, without(numbers)), ((numbers > 0) & lone, absent)):
            part = sweep(job.system, places.only(rows), finder)
            solution.estimates[rows, v], solution.errors[rows, v, v] = part.estimates[rows, v], part.errors[rows, v, v]
            solution.status[rows] |= part.status[rows]
    return solution

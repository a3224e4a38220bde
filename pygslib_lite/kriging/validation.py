"""Cross-validation of kriging and cokriging.

With a search, the samples are the targets, and each one's neighbours exclude what is left out. With all the data,
one factorisation gives every result, unless the system is too near to singular for that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import NO_HOLES, hole_codes
from pygslib_lite.engine.dense import DenseSystem
from pygslib_lite.engine.neighbours import NO_HOLE, Exclusion, Neighbours
from pygslib_lite.engine.system import EQUAL_DATA, Solution, System
from pygslib_lite.errors import GslibError
from pygslib_lite.kriging.arguments import checked_noise, checked_orientation
from pygslib_lite.kriging.cokriging import checked_means, checked_variables
from pygslib_lite.kriging.job import SAME_PLACE, Kriging
from pygslib_lite.kriging.samples import DROPPED, Duplicates
from pygslib_lite.kriging.sweep import Finder, everything, sweep
from pygslib_lite.kriging.univariate import Drift, checked_mean_model
from pygslib_lite.model import Model
from pygslib_lite.results import Estimates, names_of
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: What is left out at a time.
LeaveOut = Literal["value", "sample", "hole"]


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Estimates):
    """Each value beside its estimate from the rest of the data.

    Every array is (n,), or (n, variables) for a linear model of coregionalization. It has a row for each row of the
    input, and NaN where the value is missing.

    Attributes:
        estimate: The estimate, in the units of the values. It is NaN where there were too few neighbours.
        variance: The kriging variance, in the squared units of the values.
        true: The value that was left out.
        error: The estimate minus the true value.
    """

    true: Floats
    error: Floats


@aligned(
    samples="xyz values holes error_variance orientation local_mean external_drift",
    variables="values model mean related_means error_variance",
    result="samples",
)
def cross_validate(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    holes: ArrayLike | None = None,
    leave_out: LeaveOut | None = None,
    mean: ArrayLike | None = None,
    local_mean: ArrayLike | None = None,
    drift: Drift | Sequence[str] = (),
    external_drift: ArrayLike | None = None,
    standardized: bool = False,
    related_means: ArrayLike | None = None,
    error_variance: ArrayLike | None = None,
    filter_nugget: bool = False,
    correct_negative_weights: bool = False,
    orientation: ArrayLike | None = None,
    duplicates: Duplicates = "average",
) -> CrossValidation:
    """Estimate each value from the rest, by kriging or, with a model of several variables, by cokriging.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples, in the units of the model's ranges.
        values: (n,) or (n, variables) values, with NaN for the missing.
        model: The variogram model, or a linear model of coregionalization.
        search: The moving neighbourhood. None uses all the other data.
        holes: (n,) drill-hole labels of any kind.
        leave_out: What is left out at a time: one "value", a "sample" with all its variables, or a whole "hole". The
            default is the hole if `holes` are given, and otherwise the sample.
        mean: The known mean, or (variables,) known means, for simple kriging.
        local_mean: (n,) known means at the samples, for simple kriging of one variable.
        drift: A polynomial drift of one variable, as in `krige`.
        external_drift: (n,) or (n, k) secondary variables at the samples, of which the mean of one variable is a
            linear function.
        standardized: Whether to use standardized ordinary cokriging, as in `cokrige`.
        related_means: (relations, variables) rows R with R m = 0 for the unknown means m, as in `cokrige`.
        error_variance: The variances of the measurement errors, as in `krige` and `cokrige`. The result's `variance`
            is theirs too, so the expected squared `error` is that plus the sample's own error variance.
        filter_nugget: Whether to estimate the variables without their nugget, which the `variance` then lacks.
        correct_negative_weights: Whether to set negative weights to 0 and rescale the rest, as in `krige`.
        orientation: (n, 3) angles at each sample, for dynamic anisotropy of one variable, as in `krige`.
        duplicates: Whether to "average" the samples at one location, with a warning, or to raise an "error".

    Returns:
        The `estimate`, `variance`, `true` value and `error`, with a row for each row of `xyz`.

    References:
        Dubrule, O. (1983). Cross validation of kriging in a unique neighborhood.
        Isaaks, E. H. and Srivastava, R. M. (1989). An Introduction to Applied Geostatistics.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Nugget(1.0)])
    >>> gs.cross_validate([[0, 0], [1, 0], [2, 0]], [1.0, 2.0, 6.0], model).error.round(6).tolist()
    [3.0, 1.5, -4.5]
    """
    coordinates = checks.coordinates("xyz", xyz)
    count = len(coordinates)
    true, covariance = checked_variables(values, count, model)
    if not leave_out:
        leave_out = "sample" if holes is None else "hole"
    checks.one_of("leave_out", leave_out, get_args(LeaveOut))
    if leave_out == "hole" and holes is None:
        raise GslibError(f"leaving out holes {NO_HOLES}")

    if orientation is not None and covariance.variables > 1:
        raise GslibError("orientation is for one variable")

    has_sill_matrices = np.ndim(model.sill) > 0
    if has_sill_matrices or standardized or related_means is not None:
        if local_mean is not None or external_drift is not None or len(drift):
            raise GslibError("local_mean, drift and external_drift are for one variable")
        mean_model = checked_means(true, covariance, mean, standardized, related_means)
    else:
        # The samples are also the targets.
        local_pair = None if local_mean is None else (local_mean, local_mean)
        external_pair = None if external_drift is None else (external_drift, external_drift)
        mean_model = checked_mean_model(coordinates, count, mean, local_pair, drift, external_pair, trend=False)

    missing = np.isnan(true)
    targets = Targets(coordinates)
    targets.skip(missing.all(axis=1))
    hole_numbers = None if holes is None else hole_codes(holes, count)
    job = Kriging(
        targets.points,
        true,
        covariance,
        search,
        mean_model,
        holes=hole_numbers,
        duplicates=duplicates,
        noise=checked_noise(error_variance, true),
        filter_nugget=filter_nugget,
        nonnegative=correct_negative_weights,
        orientation=checked_orientation(orientation, targets),
        of_grades=covariance.variables == 1,
    )
    holes_left_out = hole_numbers if leave_out == "hole" else None
    estimate, variance = job.finish(_solve(job, targets, leave_out, holes_left_out))

    estimate = np.where(missing, np.nan, estimate)
    variance = np.where(missing, np.nan, variance)
    names = names_of(values, true.shape[1])
    job.warn_of_negative(estimate, names)
    arrays = [estimate, variance, true.copy(), estimate - true]
    if not has_sill_matrices:
        arrays = [array[:, 0] for array in arrays]
    return CrossValidation(targets, *arrays, _names=names)


def _solve(job: Kriging, targets: Targets, leave_out: LeaveOut, holes: Ints | None) -> Solution:
    """The solution at each row, by the fastest method that is sound. `holes` are given if they are left out whole."""
    by_value = leave_out == "value" and job.values.shape[1] > 1
    # A sample's other variables tell of its nugget, which one factorisation cannot then take out of the estimate.
    filters_nugget = len(job.system.offsets) > 1
    needs_own_systems = job.system.nonnegative or job.system.orientation is not None or (by_value and filters_nugget)
    if job.search is None and job.system.drift_is_shiftable and not needs_own_systems:
        labels = _group_labels(job, leave_out, holes)
        solution = None if labels is None else _from_one_factorisation(job, labels)
        if solution is not None:
            return solution
    if by_value:
        return _value_by_value(job, targets)
    return job.solve(targets, Exclusion(SAME_PLACE, holes))


def _group_labels(job: Kriging, leave_out: LeaveOut, holes: Ints | None) -> Ints | None:
    """A label for each observation, which those that are left out together share.

    There are no such groups, and the result is None, if rows of different holes were merged into one sample.
    """
    samples = job.samples
    sample_of_observation, _ = np.nonzero(job.numbers[1:])
    if leave_out == "value":
        return np.arange(len(sample_of_observation))
    if holes is None or samples.holes is None:
        return sample_of_observation

    kept = samples.place != DROPPED
    if (holes[kept] != samples.holes[samples.place[kept]]).any():
        return None
    hole = samples.holes[sample_of_observation]
    label_of_its_own = -1 - sample_of_observation  # negative, unlike any hole
    return np.where(hole > NO_HOLE, hole, label_of_its_own)


def _from_one_factorisation(job: Kriging, labels: Ints) -> Solution | None:
    """The solution at each row from all the data but its group, or None where one factorisation is not sound."""
    order = np.argsort(labels, kind="stable")
    group_starts = np.flatnonzero(np.diff(labels[order])) + 1
    dense = DenseSystem(job.system, np.arange(len(labels)), job.system.data.xyz.mean(axis=0))
    groups = np.split(order, group_starts)
    results = dense.leave_out(groups)
    if results is None:
        return None

    # These are indexed by the observations' numbers, which start at 1. Entry 0 stands for a missing value.
    estimates = np.full(len(labels) + 1, np.nan)
    variances = np.full(len(labels) + 1, np.nan)
    estimates[order + 1] = np.concatenate([group_estimates[:, 0] for group_estimates, _ in results])
    variances[order + 1] = np.concatenate([errors.diagonal() for _, errors in results])

    # The factorisation gives the errors against the measurements, which hold their noise and any filtered nugget.
    system = job.system
    filtered = (system.covariance.at_zero - system.prior).diagonal()
    variances[1:] -= dense.noise + filtered[system.data.variable]
    from_equal_data = np.append(np.nan, _estimates_from_equal_data(system, groups))
    is_exact = ~np.isnan(from_equal_data)
    estimates[is_exact] = from_equal_data[is_exact]

    observations = _observations_by_row(job)
    variables = np.arange(observations.shape[1])
    solution = Solution.empty(job.system, len(observations))
    solution.estimates[..., 0] = estimates[observations]
    solution.errors[:, variables, variables] = variances[observations]
    solution.status[is_exact[observations].any(axis=1)] |= EQUAL_DATA
    return solution


def _estimates_from_equal_data(system: System, groups: Sequence[Ints]) -> Floats:
    """Each observation's estimate if the data outside its group are all equal, and otherwise NaN."""
    values = system.data.values[:, 0]
    estimates = np.full(len(values), np.nan)
    distinct_count = len(np.unique(values))
    for group in groups:
        if distinct_count <= len(group) + system.sides:  # otherwise too many different values remain
            others = np.delete(np.arange(len(values)), group)
            estimates[group] = system.equal_values(others)[system.data.variable[group], 0]
    return estimates


def _value_by_value(job: Kriging, targets: Targets) -> Solution:
    """The solution at each row from a sweep for each variable, in which a sample keeps its other variables."""
    observations = _observations_by_row(job)
    with_own_sample = job.finder(targets) or everything(len(job.system.data.xyz))
    # A sample that loses its only value is gone, and must not count towards the search's maximum.
    has_one_value = np.count_nonzero(observations, axis=1) == 1
    without_own_sample = job.finder(targets, Exclusion(SAME_PLACE))

    solution = Solution.empty(job.system, targets.count)
    for variable, left_out in enumerate(observations.T):
        measured = left_out > 0
        sweeps = [
            (measured & ~has_one_value, _without(with_own_sample, left_out)),
            (measured & has_one_value, without_own_sample),
        ]
        for rows, finder in sweeps:
            part = sweep(job.system, targets.only(rows), finder)
            solution.estimates[rows, variable] = part.estimates[rows, variable]
            solution.errors[rows, variable, variable] = part.errors[rows, variable, variable]
            solution.status[rows] |= part.status[rows]
    return solution


def _without(finder: Finder, left_out: Ints) -> Finder:
    """A finder like another, but without one observation for each target."""

    def find(points: Floats, target_numbers: Ints) -> Neighbours:
        lists, counts = finder.find(points, target_numbers)
        remaining = np.where(lists == left_out[target_numbers, None], 0, lists)
        return Neighbours.of(remaining, enough=counts >= 0)

    return finder._replace(find=find)


def _observations_by_row(job: Kriging) -> Ints:
    """(rows, variables) numbers of the observations at each row's sample, from 1, with 0 for none."""
    return job.numbers[job.samples.place + 1]

"""What the realizations say at each target: moments, quantiles, and the probability of meeting limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.cutoffs import at_or_above, below
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.postprocess.moments import Moments, quantiles_across, ratio
from pygslib_lite.postprocess.source import Source, number_list
from pygslib_lite.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class RealizationSummaries(Result):
    """The statistics of the realizations at each target, from `summarize_realizations`.

    Several variables add an axis after the targets. A statistic is NaN at an inactive target, and so is the mean of
    no values.

    Attributes:
        mean: (targets,) the E-type estimate, in the units of the values.
        variance: (targets,) the variance with the divisor `count`, in those units squared.
        count: (targets,) the number of realizations that have a value.
        quantile: (targets, quantiles), in the units of the values.
        probability_above: (targets, cutoffs) the share of the realizations at or above each cutoff.
        mean_above: (targets, cutoffs) the mean of the values at or above each cutoff.
        mean_below: (targets, cutoffs) the mean of the other values.
    """

    mean: Floats
    variance: Floats
    count: Floats
    quantile: Floats
    probability_above: Floats
    mean_above: Floats
    mean_below: Floats
    _quantiles: Floats = field(repr=False)
    _cutoffs: Floats = field(repr=False)  # (variables, cutoffs)

    def _columns(self) -> dict[str, Floats]:
        """A column for each statistic, variable, and quantile or cutoff."""
        columns = {}
        for statistic in ("mean", "variance", "count", "quantile", "probability_above", "mean_above", "mean_below"):
            for variable, name in enumerate(self._names):
                heading = statistic
                array = getattr(self, statistic)
                if self.mean.ndim == 2:
                    heading = f"{statistic}_{name}"
                    array = array[:, variable]
                if array.ndim == 1:
                    columns[heading] = array
                    continue
                levels = self._quantiles if statistic == "quantile" else self._cutoffs[variable]
                for level, column in zip(levels, array.T, strict=True):
                    columns[f"{heading}_{level:.12g}"] = column
        return columns


@aligned(targets="realizations grid", stacked="realizations", result="targets")
def summarize_realizations(
    realizations: Any, *, quantiles: ArrayLike = (), cutoffs: ArrayLike = (), grid: Grid | None = None
) -> RealizationSummaries:
    """The mean, variance, quantiles and recovery above cutoffs at each target, in constant memory.

    A target is summarised over the realizations in which it is not NaN. The variance divides by their number.

    Args:
        realizations: A simulation's result, the path of a store, an array (realizations, targets[, variables]) in
            memory or on disk, or an iterable of single realizations.
        quantiles: Probabilities from 0 to 1. The kth of n sorted values has the probability (k - 1/2) / n.
        cutoffs: A list, or a list for each variable, in the units of the values. A value on a cutoff is above it.
        grid: The grid of realizations that do not carry one. It gives `to_frame` coordinates, and allows `to_xarray`.

    Returns:
        The statistics, with a row for each target.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide, on postsim.

    >>> found = summarize_realizations([[1.0], [2.0], [6.0]], quantiles=0.5, cutoffs=1.5)
    >>> found.mean.tolist(), found.quantile.tolist(), found.mean_above.tolist()
    ([3.0], [[2.0]], [[4.0]])
    """
    probabilities = number_list("quantiles", quantiles)
    if ((probabilities < 0) | (probabilities > 1)).any():
        raise GslibError("quantiles must lie from 0 to 1; the median is 0.5")
    source = Source(realizations, grid)
    limits = _cutoffs_by_variable(cutoffs, source.variables)
    shape = (source.size, source.variables)
    working_arrays = 8 + len(probabilities) + 6 * limits.shape[1]
    require_memory("the summaries", 8.0 * np.prod(shape) * working_arrays)

    totals = _Totals(shape, source.as_stored(limits).T)
    quantile = np.empty((*shape, len(probabilities)))
    if len(probabilities):
        for part, slab in source.slabs(totals.add):
            quantile[part] = quantiles_across(slab, probabilities)
    else:
        for realization in source:
            totals.add(realization)

    def by_cutoff(array: Floats) -> Floats:
        return source.shaped(np.moveaxis(array, 0, -1))

    count = totals.moments.count
    return RealizationSummaries(
        source.targets,
        mean=source.shaped(totals.moments.mean),
        variance=source.shaped(totals.moments.variance),
        count=source.shaped(count),
        quantile=source.shaped(quantile),
        probability_above=by_cutoff(ratio(totals.count_above, count)),
        mean_above=by_cutoff(ratio(totals.sum_above, totals.count_above)),
        mean_below=by_cutoff(ratio(totals.sum_below, count - totals.count_above)),
        _quantiles=probabilities,
        _cutoffs=limits,
        _names=source.names,
    )


def _cutoffs_by_variable(given: ArrayLike, variables: int) -> Floats:
    """The cutoffs as (variables, cutoffs). A single list serves every variable."""
    cutoffs = np.atleast_2d(checks.floats("cutoffs", given))
    if cutoffs.ndim > 2 or len(cutoffs) not in (1, variables) or np.isnan(cutoffs).any():
        raise GslibError("cutoffs must be a list of numbers, or one such list for each variable, without NaN")
    return np.broadcast_to(cutoffs, (variables, cutoffs.shape[1])).copy()


class _Totals:
    """The running moments, and the sums on each side of the cutoffs as (cutoffs, targets, variables)."""

    def __init__(self, shape: tuple[int, int], cutoffs: Floats) -> None:
        self.cutoffs = cutoffs  # (cutoffs, variables)
        self.moments = Moments(shape)
        self.count_above = np.zeros((len(cutoffs), *shape))
        self.sum_above = np.zeros((len(cutoffs), *shape))
        self.sum_below = np.zeros((len(cutoffs), *shape))

    def add(self, realization: Floats) -> None:
        """Take in one more realization. A NaN counts on neither side."""
        self.moments.add(realization)
        for index, cutoff in enumerate(self.cutoffs):
            above = at_or_above(realization, cutoff)
            self.count_above[index] += above
            self.sum_above[index] += np.where(above, realization, 0.0)
            self.sum_below[index] += np.where(below(realization, cutoff), realization, 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class JointProbability(Result):
    """How often each target meets limits on several variables together, from `joint_probability`.

    Attributes:
        probability: (targets,) the share of the realizations in which all the conditions hold.
        mean: (targets[, variables]) the mean values in those realizations, or NaN if there are none.
    """

    probability: Floats
    mean: Floats


@aligned(targets="realizations grid", stacked="realizations", result="targets")
def joint_probability(
    realizations: Any, *, above: Any = None, below: Any = None, grid: Grid | None = None
) -> JointProbability:
    """The share of realizations in which a target meets every condition, and its mean grades in those.

    A realization counts at a target if it has a value of every variable that has a limit.

    Args:
        realizations: Realizations in any form that `summarize_realizations` takes.
        above, below: Limits in the units of the values. A value on a limit is above it, and not below it. Each is a
            mapping from a variable's name or position to its limit, or a list with a limit or None for each variable.
        grid: The grid of realizations that do not carry one.

    Returns:
        The probability and the mean grades at each target.

    >>> copper_and_arsenic = [[[0.8, 150.0]], [[0.9, 400.0]], [[0.3, 90.0]], [[0.6, 50.0]]]
    >>> found = joint_probability(copper_and_arsenic, above={0: 0.5}, below={1: 200})
    >>> found.probability.tolist(), found.mean.tolist()
    ([0.5], [[0.7, 100.0]])
    """
    source = Source(realizations, grid)
    lower = _limits("above", above, source)
    upper = _limits("below", below, source)
    limited_variables = np.flatnonzero(~np.isnan(lower) | ~np.isnan(upper))
    if not len(limited_variables):
        raise GslibError("there is no condition; give above= or below=")
    if (lower >= upper).any():
        raise GslibError("no value can meet the conditions: a variable's above= must be less than its below=")

    trials = np.zeros(source.size)
    successes = np.zeros(source.size)
    sums = np.zeros((source.size, source.variables))
    counts = np.zeros((source.size, source.variables))
    for realization in source:
        known = ~np.isnan(realization)
        meets_limits = np.asarray(known[:, limited_variables].all(axis=1))
        trials += meets_limits
        meets_limits &= _within(realization, lower, upper)
        successes += meets_limits
        in_mean = known & meets_limits[:, None]
        counts += in_mean
        sums += np.where(in_mean, realization, 0.0)
    mean = source.shaped(ratio(sums, counts))
    return JointProbability(source.targets, ratio(successes, trials), mean, _names=source.names)


def _within(realization: Floats, lower: Floats, upper: Floats) -> Flags:
    """Which targets break no limit. An absent limit is NaN, which no value is above or below."""
    breaks_limit = below(realization, lower) | at_or_above(realization, upper)
    return np.asarray(~breaks_limit.any(axis=1))


def _limits(name: str, given: Any, source: Source) -> Floats:
    """The limit of each variable, with NaN for one that has none."""
    limits = np.full(source.variables, np.nan)
    if isinstance(given, Mapping) or hasattr(given, "to_dict"):
        for variable, limit in given.items():
            limits[source.position(variable)] = checks.number(f"{name}[{variable!r}]", limit)
    elif given is not None:
        limits = np.atleast_1d(checks.floats(name, given))
        if limits.shape != (source.variables,):
            raise GslibError(f"{name} needs a limit or None for each of {counted(source.variables, 'variable')}")
    return source.as_stored(limits)

"""Checks whether the spread of realizations matches their errors, against true values or by a jack-knife."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.postprocess.moments import Moments, ratio
from pygslib_lite.postprocess.source import Source
from pygslib_lite.results import Result, names_of
from pygslib_lite.simulation.realizations import checked_seed, stream
from pygslib_lite.targets import Targets

_LEFT_OUT = -1  # This is the fold of a sample that has no coordinates or no value.
#: A sample is badly predicted if its standardized error is larger than this.
_LARGE_ERROR = 2.5
#: A mean error is a bias if it is beyond so many standard errors, and also this share of the values' mean size.
_BIAS_IN_STANDARD_ERRORS = 2.0
_LEAST_BIAS = 0.05
_FEWEST_HOLES_TO_JUDGE = 20


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy(Result):
    """Realizations compared with true values, from `accuracy` or `jackknife`.

    Several variables add a last axis to every array but `probability`. `to_frame` has a row for each sample.

    Attributes:
        true: (samples,) the true values.
        mean: (samples,) the mean of the realizations, in the same units.
        variance: (samples,) their unbiased variance, in those units squared.
        error: (samples,) the mean less the true value.
        standardized_error: (samples,) the error in standard deviations, or NaN where the realizations are all alike.
        probability: (19,) the probabilities of the central intervals, from 0.05 to 0.95.
        share: (19,) the share of the true values that lie in each interval.
        correlation: Pearson's coefficient between `true` and `mean`.
        share_beyond: The share of the standardized errors beyond 2.5 either way. Under 5% is the usual demand.
    """

    true: Floats
    mean: Floats
    variance: Floats
    error: Floats
    standardized_error: Floats
    _ranks: Floats = field(repr=False)  # (2, samples[, variables]): the ends of each true value's step of probability

    @property
    def probability(self) -> Floats:
        """The probabilities of the central intervals."""
        return np.arange(1, 20) / 20

    @property
    def share(self) -> Floats:
        """The share of the true values in each central interval."""
        # A true value is like one more realization, so it falls in any of the n + 1 gaps with equal probability.
        # Spreading it evenly over its gap, and over its ties, is unbiased for any n.
        gap_start, gap_end = self._ranks
        parts_inside = []
        for probability in self.probability:
            start = np.maximum(gap_start, 0.5 - probability / 2)
            end = np.minimum(gap_end, 0.5 + probability / 2)
            parts_inside.append((end - start).clip(0) / (gap_end - gap_start))
        compared = np.count_nonzero(~np.isnan(gap_start), axis=0)
        return ratio(np.nansum(parts_inside, axis=1), compared)

    @property
    def correlation(self) -> Floats:
        """The correlation between the true values and the means of the realizations."""
        compared = ~np.isnan(self.error)
        deviations = []
        for array in (self.true, self.mean):
            centre = ratio(np.sum(array, axis=0, where=compared), compared.sum(axis=0))
            deviations.append(np.where(compared, array - centre, 0))
        true, mean = deviations
        return ratio(np.sum(true * mean, axis=0), np.sqrt(np.sum(true**2, axis=0) * np.sum(mean**2, axis=0)))[()]

    @property
    def share_beyond(self) -> Floats:
        """The share of the standardized errors that are beyond 2.5 either way."""
        beyond = np.abs(self.standardized_error) > _LARGE_ERROR
        return ratio(beyond.sum(axis=0), np.count_nonzero(~np.isnan(self.standardized_error), axis=0))[()]


@aligned(targets="realizations true", stacked="realizations", variables="realizations true", result="targets")
def accuracy(true: ArrayLike, realizations: Any) -> Accuracy:
    """Compare realizations with true values that did not condition them.

    If the model is right, each `share` is its `probability` on average, however few the realizations.

    Args:
        true: (samples,) or (samples, variables), in the units of the realizations. A NaN is left out.
        realizations: The realizations at those samples, in any form that `summarize_realizations` takes.

    Returns:
        The error at each sample, and the share of the true values in each central interval.

    References:
        Deutsch (1997), Direct assessment of local accuracy and precision.

    >>> found = accuracy([2.5, 9.0], [[1.0, 1.0], [2.0, 2.0], [3.0, 3.0]])
    >>> found.error.tolist(), found.probability[9].item(), found.share[9].item()
    ([-0.5, -7.0], 0.5, 0.5)
    """
    source = Source(realizations)
    table = checks.columns("true", true, source.size, "target")
    checks.warn_of_sentinels("true", table, "replace it with NaN")
    names = names_of(true, table.shape[1]) if hasattr(true, "columns") else source.names
    comparison = _compare(table, source, names)
    _warn_of_unsimulated(table, comparison[0])
    return _result(source.targets, table, comparison, names, source.has_variable_axis)


@aligned(samples="xyz values holes", result="samples")
def jackknife(
    xyz: ArrayLike,
    values: ArrayLike,
    simulate: Callable[[Any, Any, Any], Any],
    *,
    holes: ArrayLike | None = None,
    folds: int | None = 10,
    seed: int = 0,
) -> Accuracy:
    """Withhold each group of holes in turn, simulate its samples from the rest, and compare as `accuracy` does.

    There is a warning of a mean error that is beyond two standard errors, and also 5% of the values.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples.
        values: (n,) or (n, variables), with NaN where a value is missing.
        simulate: A function that is called as `simulate(xyz_kept, values_kept, targets)`, with pandas objects if
            those were given. It returns realizations at the targets, in the units of `values`.
        holes: (n,) labels. A sample without one is withheld by itself, which flatters a model of drill-hole data.
        folds: The number of groups, at most one for each hole. None withholds one hole at a time.
        seed: The seed with which the holes are dealt to the groups.

    Returns:
        The error at each sample, and the share of the true values in each central interval.

    References:
        Deutsch (1997), Direct assessment of local accuracy and precision.

    >>> def nearby(xyz, values, targets):
    ...     return [np.full(len(targets), value) for value in values]
    >>> jackknife([[0, 0], [0, 1], [9, 0], [9, 1]], [1, 3, 4, 8], nearby, holes=list("AABB")).error.tolist()
    [5.0, 3.0, -2.0, -6.0]
    """
    points = checks.coordinates("xyz", xyz)
    table = checks.columns("values", values, len(points))
    checks.warn_of_sentinels("values", table, "replace it with NaN")
    if not callable(simulate):
        raise GslibError("simulate must be a function of (xyz, values, targets) that returns realizations")
    has_value = ~np.isnan(table).all(axis=1)
    usable = checks.located(points, has_value)
    hole_of_sample = _hole_numbers(holes, usable)
    fold_of_sample, fold_count = _deal_into_folds(hole_of_sample, usable, folds, seed)
    has_variable_axis = np.ndim(values) == 2
    value_array = table if has_variable_axis else table[:, 0]
    names = names_of(values, table.shape[1])

    comparison = np.full((4, *table.shape), np.nan)
    for fold in range(fold_count):
        withheld = fold_of_sample == fold
        kept = usable & ~withheld
        kept_xyz = _rows(xyz, points, kept)
        kept_values = _rows(values, value_array, kept)
        targets = _rows(xyz, points, withheld)
        with about(f"fold {fold + 1} of {fold_count}", warnings=False):
            source = Source(simulate(kept_xyz, kept_values, targets))
            if source.size != len(targets):
                raise GslibError(
                    f"simulate gave {counted(source.size, 'value')} a realization for {len(targets)} targets"
                )
            comparison[:, withheld] = _compare(table[withheld], source, names)
    _warn_of_unsimulated(table[usable], comparison[0, usable])
    for name, true, mean in zip(names, table[usable].T, comparison[0, usable].T, strict=True):
        _warn_of_bias(name, true, mean, hole_of_sample)
    return _result(Targets(points), table, comparison, names, has_variable_axis)


def _hole_numbers(holes: ArrayLike | None, usable: Flags) -> Ints:
    """The hole of each usable sample, from 0."""
    sample_count = len(usable)
    if holes is None:
        codes = np.zeros(sample_count, dtype=int)
    else:
        codes = hole_codes(holes, sample_count)
        unlabelled = int(np.count_nonzero(usable & (codes == 0)))
        if unlabelled:
            warn(f"{counted(unlabelled, 'sample')} without a hole label, each taken as a hole of its own")
    # The holes have codes above 0, so a negative code makes a sample a hole of its own.
    codes = np.where(codes > 0, codes, -1 - np.arange(sample_count))
    return np.unique(codes[usable], return_inverse=True)[1]


def _deal_into_folds(hole_of_sample: Ints, usable: Flags, folds: int | None, seed: int) -> tuple[Ints, int]:
    """The fold of each sample, with every hole kept whole, and the number of folds."""
    hole_count = len(np.unique(hole_of_sample))
    if hole_count < 2:
        raise GslibError("a jack-knife needs at least two holes with values")

    fold_count = hole_count
    if folds is not None:
        fold_count = min(checks.whole("folds", folds, least=2), hole_count)
    fold_of_hole = stream(checked_seed(seed)).permutation(hole_count) % fold_count
    fold_of_sample = np.full(len(usable), _LEFT_OUT)
    fold_of_sample[usable] = fold_of_hole[hole_of_sample]
    return fold_of_sample, fold_count


def _rows(given: Any, array: Floats, rows: Flags) -> Any:
    """Some rows of what the user gave if it is a pandas object, and otherwise of its checked array."""
    return given.iloc[rows] if hasattr(given, "iloc") else array[rows]


def _compare(true: Floats, source: Source, names: tuple[str, ...]) -> Floats:
    """The mean, the variance, and the two ends of the true value's gap of probability, as (4, samples, variables)."""
    if true.shape[1] != source.variables:
        raise GslibError(f"the realizations have {counted(source.variables, 'variable')}, the truth {true.shape[1]}")
    if names != source.names and sorted(names) == sorted(source.names):
        raise GslibError(f"the true values must have their columns in the order {', '.join(source.names)}")
    rounded_true = source.as_stored(true)
    moments = Moments(true.shape)
    count_below = np.zeros(true.shape)
    count_at_or_below = np.zeros(true.shape)
    for realization in source:
        moments.add(realization)
        count_below += realization < rounded_true
        count_at_or_below += realization <= rounded_true
    missing = np.isnan(true) | np.isnan(moments.mean)
    gaps = np.where(missing, np.nan, moments.count + 1)
    gap_start = count_below / gaps
    gap_end = (count_at_or_below + 1) / gaps
    return np.array([moments.mean, moments.unbiased_variance, gap_start, gap_end])


def _warn_of_unsimulated(true: Floats, mean: Floats) -> None:
    """Warn of the samples that have a true value but no simulated one. It is an error if that leaves none."""
    if np.isnan(true + mean).all():
        raise GslibError("no sample has both a true value and a simulated one")
    not_simulated = ~np.isnan(true) & np.isnan(mean)
    missed = int(not_simulated.any(axis=1).sum())
    if missed:
        warn(f"{counted(missed, 'sample')} left out, having a true value but no simulated one")


def _warn_of_bias(name: str, true: Floats, mean: Floats, holes: Ints) -> None:
    """Warn of one variable's mean error. The errors of a hole go together, so they count as one."""
    compared = ~np.isnan(true + mean)
    if len(np.unique(holes[compared])) < _FEWEST_HOLES_TO_JUDGE:
        return
    errors = mean[compared] - true[compared]
    bias = errors.mean()
    standard_error = np.linalg.norm(np.bincount(holes[compared], errors - bias)) / len(errors)
    size = np.abs(true[compared]).mean()
    if abs(bias) > max(_BIAS_IN_STANDARD_ERRORS * standard_error, _LEAST_BIAS * size):
        warn(
            f"variable {name} is biased: its mean error on the withheld samples is {bias:+.3g}, with a "
            f"standard error of {standard_error:.2g}, where the true values average {true[compared].mean():.3g}"
        )


def _result(
    targets: Targets, true: Floats, comparison: Floats, names: tuple[str, ...], has_variable_axis: bool
) -> Accuracy:
    """The result for a comparison from `_compare`."""
    mean, variance, gap_start, gap_end = comparison
    if not has_variable_axis:
        true = true[:, 0]
        mean, variance, gap_start, gap_end = comparison[..., 0]
    error = mean - true
    standardized_error = ratio(error, np.sqrt(variance))
    ranks = np.array([gap_start, gap_end])
    return Accuracy(targets, true.copy(), mean, variance, error, standardized_error, ranks, _names=names)

"""Whether the spread of realizations matches their errors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.postprocess.source import Moments, Source, ratio
from pygslib_lite.results import Result, names_of
from pygslib_lite.simulation.realizations import checked_seed, stream
from pygslib_lite.targets import Targets


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy(Result):
    """The `share` (intervals[, variables]) of true values in the central interval of each `probability`.

    For each sample, as (samples[, variables]): the `true` value, the `mean` and unbiased `variance` of its
    realizations, `error` = mean - true, and `standardized_error`, which is NaN where the realizations are all alike.
    `to_frame` has these.
    """

    true: Floats
    mean: Floats
    variance: Floats
    error: Floats
    standardized_error: Floats
    _ranks: Floats = field(repr=False)  # (2, samples[, variables]): the ends of each true value's step of probability

    @property
    def probability(self) -> Floats:
        return np.arange(1, 20) / 20

    @property
    def share(self) -> Floats:
        # A true value is like one more realization, so it falls in any of the n + 1 gaps with equal probability.
        # Spreading it evenly over its gap, and over its ties, is unbiased for any n.
        low, high = self._ranks
        inside = [(np.minimum(high, 0.5 + p / 2) - np.maximum(low, 0.5 - p / 2)).clip(0) for p in self.probability]
        return ratio(np.nansum(inside / (high - low), axis=1), np.count_nonzero(~np.isnan(low), axis=0))


def accuracy(true: ArrayLike, realizations: Any) -> Accuracy:
    """Compare realizations with true values that did not condition them.

    Args:
        true: (samples,) or (samples, variables); NaN is left out.
        realizations: at those samples, in any form that `summarize_realizations` takes.

    If the model is right, each `share` is its `probability` on average, however few the realizations.

    >>> found = accuracy([2.5, 9.0], [[1.0, 1.0], [2.0, 2.0], [3.0, 3.0]])
    >>> found.error.tolist(), found.probability[9].item(), found.share[9].item()
    ([-0.5, -7.0], 0.5, 0.5)
    """
    source = Source(realizations)
    table = checks.columns("true", true, source.size, "target")
    checks.warn_of_sentinels("true", table, "replace it with NaN")
    names = names_of(true, table.shape[1]) if hasattr(true, "columns") else source.names
    return _result(source.places, table, _compared(table, source, names), names, source.several)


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

    Args:
        xyz, values: the samples; values is (n,) or (n, variables), with NaN where missing.
        simulate: called as `simulate(xyz_kept, values_kept, targets)`, with pandas objects if those were given. It
            returns realizations at the targets, in the units of `values`.
        holes: (n,) labels. A sample without one is withheld by itself, which flatters a model of drill-hole data.
        folds: the number of groups, at most one for each hole; None withholds one hole at a time.
        seed: of the random deal of holes to groups.

    >>> def nearby(xyz, values, targets):
    ...     return [np.full(len(targets), value) for value in values]
    >>> jackknife([[0, 0], [0, 1], [9, 0], [9, 1]], [1, 3, 4, 8], nearby, holes=list("AABB")).error.tolist()
    [5.0, 3.0, -2.0, -6.0]
    """
    points = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    table = checks.columns("values", values, len(points))
    checks.warn_of_sentinels("values", table, "replace it with NaN")
    if not callable(simulate):
        raise GslibError("simulate must be a function of (xyz, values, targets) that returns realizations")
    usable = ~np.isnan(points).any(axis=1) & ~np.isnan(table).all(axis=1)
    codes = np.zeros(len(points), dtype=int) if holes is None else hole_codes(holes, len(points))
    if holes is not None and (lone := int(np.count_nonzero(usable & (codes == 0)))):
        warn(f"{counted(lone, 'sample')} without a hole label, each taken as a hole of its own")
    labels, hole = np.unique(np.where(codes > 0, codes, -1 - np.arange(len(codes)))[usable], return_inverse=True)
    if len(labels) < 2:
        raise GslibError("a jack-knife needs at least two holes with values")
    count = len(labels) if folds is None else min(checks.whole("folds", folds, least=2), len(labels))
    fold = np.full(len(points), -1)
    fold[usable] = stream(checked_seed(seed)).permutation(len(labels))[hole] % count
    several, names = np.ndim(values) == 2, names_of(values, table.shape[1])
    found = np.full((4, *table.shape), np.nan)
    for k in range(count):
        out, kept = fold == k, usable & (fold != k)
        data = _rows(xyz, points, kept), _rows(values, table if several else table[:, 0], kept)
        with about(f"fold {k + 1} of {count}", warnings=False):
            source = Source(simulate(*data, _rows(xyz, points, out)))
            if source.size != out.sum():
                raise GslibError(f"simulate gave {counted(source.size, 'value')} a realization for {out.sum()} targets")
            found[:, out] = _compared(table[out], source, names)
    return _result(Targets(points), table, found, names, several)


def _rows(given: Any, array: Floats, rows: Flags) -> Any:
    return given.iloc[rows] if hasattr(given, "iloc") else array[rows]


def _compared(true: Floats, source: Source, names: tuple[str, ...]) -> Floats:
    """The mean, the variance, and the two ends of the true value's probability, as (4, samples, variables)."""
    if true.shape[1] != source.variables:
        raise GslibError(f"the realizations have {counted(source.variables, 'variable')}, the truth {true.shape[1]}")
    if names != source.names and sorted(names) == sorted(source.names):
        raise GslibError(f"the true values must have their columns in the order {', '.join(source.names)}")
    moments, (below, up_to), stored = Moments(true.shape), np.zeros((2, *true.shape)), source.as_stored(true)
    for one in source:
        moments.add(one)
        below += one < stored
        up_to += one <= stored
    gaps = np.where(np.isnan(true + moments.mean), np.nan, moments.count + 1)
    return np.array([moments.mean, ratio(moments.squares, moments.count - 1), below / gaps, (up_to + 1) / gaps])


def _result(places: Targets, true: Floats, found: Floats, names: tuple[str, ...], several: bool) -> Accuracy:
    if np.isnan(found[2]).all():
        raise GslibError("no sample has both a true value and a simulated one")
    if missed := int((~np.isnan(true) & np.isnan(found[0])).any(axis=1).sum()):
        warn(f"{counted(missed, 'sample')} left out, having a true value but no simulated one")
    true, found = (true.copy(), found) if several else (true[:, 0].copy(), found[..., 0])
    mean, variance, error = found[0], found[1], found[0] - true
    return Accuracy(places, true, mean, variance, error, ratio(error, np.sqrt(variance)), found[2:], _names=names)

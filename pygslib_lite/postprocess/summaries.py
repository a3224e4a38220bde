"""What the realizations say at each target."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.postprocess.source import Moments, Source, levels, quantiles_across, ratio
from pygslib_lite.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class RealizationSummaries(Result):
    """`mean`, `variance` and the `count` of realizations with a value, as (targets[, variables]).

    `quantile` has a last axis for the quantiles; `probability_above`, `mean_above` and `mean_below` have one for the
    cutoffs. NaN at an inactive target, and for the mean of nothing.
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
        columns, several = {}, self.mean.ndim == 2
        for name in ("mean", "variance", "count", "quantile", "probability_above", "mean_above", "mean_below"):
            for v, label in enumerate(self._names):
                key, array = (f"{name}_{label}", vars(self)[name][:, v]) if several else (name, vars(self)[name])
                if array.ndim == 1:
                    columns[key] = array
                else:
                    steps = self._quantiles if name == "quantile" else self._cutoffs[v]
                    columns |= {f"{key}_{step:.12g}": a for step, a in zip(steps, array.T, strict=True)}
        return columns


def summarize_realizations(
    realizations: Any, *, quantiles: ArrayLike = (), cutoffs: ArrayLike = (), grid: Grid | None = None
) -> RealizationSummaries:
    """The mean, variance, quantiles and recovery above cutoffs at each target, in constant memory.

    Args:
        realizations: a simulation's result, an array (realizations, targets[, variables]) in memory or on disk, or an
            iterable of single realizations. A target is summarised over the realizations in which it is not NaN.
        quantiles: probabilities from 0 to 1. The kth of n sorted values has (k - 1/2) / n.
        cutoffs: a list, or a list for each variable. A value on a cutoff is not above it.
        grid: for realizations that do not carry one; it gives `to_frame` coordinates, and allows `to_xarray`.

    The variance divides by the number of realizations.

    >>> found = summarize_realizations([[1.0], [2.0], [6.0]], quantiles=0.5, cutoffs=1.5)
    >>> found.mean.tolist(), found.quantile.tolist(), found.mean_above.tolist()
    ([3.0], [[2.0]], [[4.0]])
    """
    shares, limits = levels("quantiles", quantiles), np.atleast_2d(checks.floats("cutoffs", cutoffs))
    if ((shares < 0) | (shares > 1)).any():
        raise GslibError("quantiles must lie from 0 to 1; the median is 0.5")
    source = Source(realizations, grid)
    if limits.ndim > 2 or len(limits) not in (1, source.variables) or np.isnan(limits).any():
        raise GslibError("cutoffs must be a list of numbers, or one such list for each variable, without NaN")
    limits, shape = np.broadcast_to(limits, (source.variables, limits.shape[1])).copy(), (source.size, source.variables)
    require_memory("the summaries", 8.0 * np.prod(shape) * (8 + len(shares) + 6 * limits.shape[1]))
    moments, stored = Moments(shape), source.as_stored(limits).T
    hits, above, below = np.zeros((3, len(stored), *shape))

    def add(one: Floats) -> None:
        moments.add(one)
        for c, limit in enumerate(stored):
            hits[c] += (over := one > limit)
            above[c] += np.where(over, one, 0.0)
            below[c] += np.where(one <= limit, one, 0.0)

    quantile = np.empty((*shape, len(shares)))
    if len(shares):
        for part, slab in source.slabs(add):
            quantile[part] = quantiles_across(slab, shares)
    else:
        for one in source:
            add(one)
    count = moments.count
    arrays = {"mean": moments.mean, "variance": ratio(moments.squares, count), "count": count, "quantile": quantile}
    recovery = {"probability_above": (hits, count), "mean_above": (above, hits), "mean_below": (below, count - hits)}
    arrays |= {name: np.moveaxis(ratio(*pair), 0, -1) for name, pair in recovery.items()}
    arrays = {name: source.shaped(array) for name, array in arrays.items()}
    return RealizationSummaries(source.places, **arrays, _quantiles=shares, _cutoffs=limits, _names=source.names)


@dataclass(frozen=True, eq=False, repr=False)
class JointProbability(Result):
    """The `probability` (targets,) that all the conditions hold, and the `mean` (targets[, variables]) when they do."""

    probability: Floats
    mean: Floats


def joint_probability(
    realizations: Any, *, above: Any = None, below: Any = None, grid: Grid | None = None
) -> JointProbability:
    """The share of realizations in which a target meets every condition, and its mean grades in those.

    Args:
        realizations, grid: as for `summarize_realizations`.
        above, below: strict limits, as {name or position: limit}, or a list with one for each variable and None
            where there is none.

    A realization counts at a target if it has every variable that has a limit. The mean of nothing is NaN.

    >>> copper_and_arsenic = [[[0.8, 150.0]], [[0.9, 400.0]], [[0.3, 90.0]], [[0.6, 50.0]]]
    >>> found = joint_probability(copper_and_arsenic, above={0: 0.5}, below={1: 200})
    >>> found.probability.tolist(), found.mean.tolist()
    ([0.5], [[0.7, 100.0]])
    """
    source = Source(realizations, grid)
    low, high = _limits("above", above, source), _limits("below", below, source)
    limited = np.flatnonzero(~np.isnan(low) | ~np.isnan(high))
    if not len(limited):
        raise GslibError("there is no condition; give above= or below=")
    if (low >= high).any():
        raise GslibError("no value can meet the conditions: a variable's above= must be less than its below=")
    (active, hits), (sums, counts) = np.zeros((2, source.size)), np.zeros((2, source.size, source.variables))
    for one in source:
        known = ~np.isnan(one)
        active += (holds := known[:, limited].all(axis=1))
        for v in limited:
            holds &= ~((one[:, v] <= low[v]) | (one[:, v] >= high[v]))
        hits += holds
        known[~holds] = False
        counts += known
        sums += np.where(known, one, 0.0)
    return JointProbability(source.places, ratio(hits, active), source.shaped(ratio(sums, counts)), _names=source.names)


def _limits(name: str, given: Any, source: Source) -> Floats:
    """One for each variable; NaN for none."""
    limits = np.full(source.variables, np.nan)
    if isinstance(given, Mapping) or hasattr(given, "to_dict"):
        for variable, limit in given.items():
            limits[source.position(variable)] = checks.number(f"{name}[{variable!r}]", limit)
    elif given is not None:
        limits = np.atleast_1d(checks.floats(name, given))
        if limits.shape != (source.variables,):
            raise GslibError(f"{name} needs a limit or None for each of {counted(source.variables, 'variable')}")
    return source.as_stored(limits)

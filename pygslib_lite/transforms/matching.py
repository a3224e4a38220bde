"""Giving values the distribution of a target, while keeping their ranks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.acorn import MODULUS, Acorn
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.weights import midpoints
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.transforms.tails import BackTransform, TailModel, Tails, checked_tails, usable_weights


def match_distribution(
    values: ArrayLike,
    target: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    target_weights: ArrayLike | None = None,
    limits: ArrayLike | None = None,
    lower_tail: TailModel = "linear",
    upper_tail: TailModel = "linear",
    grid: Grid | None = None,
    window: ArrayLike | None = None,
    variances: ArrayLike | None = None,
    control: float = 0.5,
    seed: int = 69069,
) -> Floats:
    """Replace each value by the target's quantile at its own rank. Equal values rank in their given order.

    Args:
        values: (n,), or (realizations, n) to transform each row alone. The result has the same shape.
        target: values that have the wanted distribution.
        weights, target_weights: (n,), and one for each target value.
        limits, lower_tail, upper_tail: as for `NormalScores`. Results are clipped to the limits.
        grid, window: together, they say that the values are category codes on a grid. Each node is ranked by
            the mean code within `window` nodes of it along x, y and z, and the target's proportions are imposed.
        variances: (n,) kriging variances. A node takes the share (variance / largest) ** (0.165 + 1.335 * control)
            of its change: none on a datum, and all where the variance is NaN. For a category the share is a chance.
        control: from 0 to 1; the higher, the further from the data values are held back.
        seed: of the draws that decide which categories change.

    >>> match_distribution([0.7, 0.1, 0.4], [10, 20, 60]).tolist()
    [60.0, 10.0, 20.0]
    """
    given = checks.floats("values", values)
    if given.ndim not in (1, 2) or not given.size:
        raise GslibError(f"values must have the shape (n,) or (realizations, n), not {given.shape}")
    checks.warn_of_sentinels("values", given, "replace it by NaN")
    sets = given.reshape(1, -1) if given.shape[1:] in ((), (1,)) else given
    wanted = checks.variable("target", target)
    shares = usable_weights("target_weights", target_weights, wanted)

    rule: Rule
    if grid is None and window is None:
        rule = Quantiles(wanted, shares, checked_tails(limits, lower_tail, upper_tail, wanted))
    elif limits is not None or (lower_tail, upper_tail) != ("linear", "linear"):
        raise GslibError("limits and tails are for a continuous variable; grid and window are for categories")
    else:
        shape, reach = _layout(grid, window, sets.shape[1])
        rule = Proportions(wanted, shares, shape, reach, checks.whole("seed", seed, least=1))

    if (control := checks.number("control", control, least=0)) > 1:
        raise GslibError(f"control must be from 0 to 1, not {control:g}")
    if variances is not None:
        variances = checks.column("variances", variances, sets.shape[1], "value")
        if (variances < 0).any():
            raise GslibError("variances must not be negative; use NaN for a node that has none")
    result = np.empty(sets.shape)
    for row, one in zip(result, sets, strict=True):
        row[:] = matched(one, weights, rule, variances, control)
    return result.reshape(given.shape)


def _layout(grid: Grid | None, window: ArrayLike | None, count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    if grid is None or window is None:
        raise GslibError("categories need both grid= and window=; for a continuous variable give neither")
    checks.instance("grid", grid, Grid)
    if grid.size != count:
        raise GslibError(f"the grid has {counted(grid.size, 'node')}, but a realization has {counted(count, 'value')}")
    return grid.shape, tuple(checks.whole("window", n) for n in checks.triple("window", window, None))


class Rule(Protocol):
    def keys(self, values: Floats) -> Floats:
        """What the values are ranked by."""

    def quantiles(self, probabilities: Floats) -> Floats: ...

    def partly(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        """The values after only a share of their change."""


def matched(values: Floats, weights: ArrayLike | None, rule: Rule, variances: Floats | None, control: float) -> Floats:
    """One set of values, transformed."""
    result = np.full(len(values), np.nan)
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        return result
    order = rows[np.argsort(rule.keys(values)[rows], kind="stable")]
    result[order] = rule.quantiles(midpoints(usable_weights("weights", weights, values)[order]).clip(0, 1))
    if variances is not None and len(held := rows[~np.isnan(variances[rows])]):
        shares = np.sqrt(variances[held] / (np.nanmax(variances) or 1.0)) ** (0.33 + 2.67 * control)
        result[held] = rule.partly(values[held], result[held], shares)
    return result


class Quantiles:
    """A continuous target. As in GSLIB, a value without weight is still a point on its cdf."""

    def __init__(self, target: Floats, weights: Floats, tails: Tails) -> None:
        order = np.argsort(target, kind="stable")[: np.count_nonzero(~np.isnan(target))]
        probabilities = np.maximum.accumulate(midpoints(weights[order]).clip(0, 1))
        self._back = BackTransform(target[order], probabilities, tails, gaussian=False)
        if problem := tails.uncovered(target):
            warn(f"{problem}, of the target; the results are clipped to the limits")

    def keys(self, values: Floats) -> Floats:
        return values

    def quantiles(self, probabilities: Floats) -> Floats:
        return self._back(probabilities)

    def partly(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        return (1 - shares) * old + shares * new


@dataclass
class Proportions:
    """A categorical target, for a grid of this shape. One stream of draws runs on through the sets."""

    target: Floats
    weights: Floats
    shape: tuple[int, ...]
    window: tuple[int, ...]
    seed: int

    def __post_init__(self) -> None:
        codes, weights = self.target[self.weights > 0], self.weights[self.weights > 0]
        if broken := int(np.count_nonzero(codes % 1)):
            warn(f"the target has {counted(broken, 'category code')} with a fraction, rounded to the nearest whole")
        if self.seed % MODULUS == 0:
            warn(f"the seed {self.seed} draws only zeros, so no category is held back; use a large odd number")
        self._codes, category = np.unique(np.floor(codes + 0.5), return_inverse=True)
        self._bounds = np.cumsum(np.bincount(category, weights))[:-1] / weights.sum()
        self._draws = Acorn(self.seed, skip=10_000)

    def keys(self, values: Floats) -> Floats:
        sums = np.array([np.nan_to_num(values), ~np.isnan(values)]).reshape(2, *self.shape[::-1])
        for axis, count, reach in zip((3, 2, 1), self.shape, self.window, strict=True):
            running, node = np.insert(sums.cumsum(axis), 0, 0, axis), np.arange(count)
            ends = np.minimum(node + min(reach, count) + 1, count), np.maximum(node - min(reach, count), 0)
            sums = running.take(ends[0], axis) - running.take(ends[1], axis)
        return (sums[0] / np.maximum(sums[1], 1)).reshape(-1)

    def quantiles(self, probabilities: Floats) -> Floats:
        return self._codes[np.searchsorted(self._bounds + 1e-12, probabilities)]  # a bound belongs to the lower code

    def partly(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        return np.where(self._draws.take(len(old)) > shares, old, new)

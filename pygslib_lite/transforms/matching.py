"""Giving values the distribution of a target, while keeping their ranks.

`match_distribution` and the program trans each build a `Rule` for the target, and call `matched` for each realization.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.acorn import MODULUS, Acorn
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.categories import category_codes
from pygslib_lite.base.weights import midpoints
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.transforms.tails import BackTransform, TailModel, Tails, checked_tails, usable_weights

_DISCARDED_DRAWS = 10_000  # GSLIB's trans discards this many random numbers before it uses any.


@aligned(nodes="values weights variances grid", reference="target target_weights", stacked="values")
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
    """Replace each value by the target's quantile at its own rank, as GSLIB's trans does.

    Equal values rank in their given order.

    Args:
        values: (n,), or (realizations, n) to transform each row alone. NaN is missing.
        target: (m,) values that have the wanted distribution.
        weights: (n,) declustering weights of the values.
        target_weights: (m,) declustering weights of the target.
        limits, lower_tail, upper_tail: As in `NormalScores`. Results are clipped to the limits.
        grid, window: Together, they say that the values are category codes on a grid. Each node is ranked by
            the mean code within `window` nodes of it along x, y and z, and the target's proportions are imposed.
        variances: (n,) kriging variances. A node takes the share (variance / largest) ** (0.165 + 1.335 * control)
            of its change: none on a datum, and all where the variance is NaN. For a category the share is a chance.
        control: From 0 to 1. The higher it is, the further from the data the values are held back.
        seed: The seed of the draws that decide which categories change.

    Returns:
        The new values, in the shape of `values` and the units of `target`.

    References:
        Journel and Xu (1994), Posterior identification of histograms conditional to local data.

    >>> match_distribution([0.7, 0.1, 0.4], [10, 20, 60]).tolist()
    [60.0, 10.0, 20.0]
    """
    given = checks.floats("values", values)
    if given.ndim not in (1, 2) or not given.size:
        raise GslibError(f"values must have the shape (n,) or (realizations, n), not {given.shape}")
    checks.warn_of_sentinels("values", given, "replace it by NaN")
    is_one_column = given.ndim == 1 or given.shape[1] == 1
    realizations = given.reshape(1, -1) if is_one_column else given
    length = realizations.shape[1]
    target = checks.variable("target", target)
    target_weights = usable_weights("target_weights", target_weights, target)

    rule: Rule
    if grid is None and window is None:
        rule = Quantiles(target, target_weights, checked_tails(limits, lower_tail, upper_tail, target))
    elif limits is not None or lower_tail != "linear" or upper_tail != "linear":
        raise GslibError("limits and tails are for a continuous variable; grid and window are for categories")
    else:
        shape, half_widths = _checked_window(grid, window, length)
        rule = Proportions(target, target_weights, shape, half_widths, checks.whole("seed", seed, least=1))

    control = checks.number("control", control, least=0)
    if control > 1:
        raise GslibError(f"control must be from 0 to 1, not {control:g}")
    if variances is not None:
        variances = checks.column("variances", variances, length, "value")
        if (variances < 0).any():
            raise GslibError("variances must not be negative; use NaN for a node that has none")

    result = np.empty(realizations.shape)
    for row, realization in enumerate(realizations):
        result[row] = matched(realization, weights, rule, variances, control)
    return result.reshape(given.shape)


def _checked_window(grid: Grid | None, window: ArrayLike | None, count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The grid's shape and the window's half-widths, for realizations of `count` categories."""
    if grid is None or window is None:
        raise GslibError("categories need both grid= and window=; for a continuous variable give neither")
    checks.instance("grid", grid, Grid)
    if grid.size != count:
        raise GslibError(f"the grid has {counted(grid.size, 'node')}, but a realization has {counted(count, 'value')}")
    half_widths = tuple(checks.whole("window", nodes) for nodes in checks.triple("window", window, None))
    return grid.shape, half_widths


class Rule(Protocol):
    """The steps that differ between a continuous target (`Quantiles`) and a categorical one (`Proportions`)."""

    def keys(self, values: Floats) -> Floats:
        """What the values are ranked by."""

    def quantiles(self, probabilities: Floats) -> Floats:
        """The target's values at some cumulative probabilities."""

    def partly(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        """The values after only a share of their change."""


def matched(values: Floats, weights: ArrayLike | None, rule: Rule, variances: Floats | None, control: float) -> Floats:
    """One realization, transformed to the rule's target."""
    result = np.full(len(values), np.nan)
    rows = np.flatnonzero(~np.isnan(values))
    if not len(rows):
        return result
    ranked = rows[np.argsort(rule.keys(values)[rows], kind="stable")]
    weights = usable_weights("weights", weights, values)
    probabilities = midpoints(weights[ranked]).clip(0, 1)
    result[ranked] = rule.quantiles(probabilities)
    if variances is None:
        return result

    held_back = rows[~np.isnan(variances[rows])]
    if len(held_back):
        largest_variance = np.nanmax(variances) or 1.0
        relative_standard_deviations = np.sqrt(variances[held_back] / largest_variance)
        exponent = 0.33 + 2.67 * control  # GSLIB maps the control to exponents from 0.33 to 3.
        shares = relative_standard_deviations**exponent
        result[held_back] = rule.partly(values[held_back], result[held_back], shares)
    return result


class Quantiles:
    """The `Rule` of a continuous target. As in GSLIB, a value without weight is still a point on its cdf."""

    def __init__(self, target: Floats, weights: Floats, tails: Tails) -> None:
        known_count = np.count_nonzero(~np.isnan(target))
        ranked = np.argsort(target, kind="stable")[:known_count]  # NaN sorts last.
        probabilities = midpoints(weights[ranked]).clip(0, 1)
        probabilities = np.maximum.accumulate(probabilities)  # Rounding must not make them fall.
        self._back = BackTransform(target[ranked], probabilities, tails, gaussian=False)
        problem = tails.uncovered(target)
        if problem:
            warn(f"{problem}, of the target; the results are clipped to the limits")

    def keys(self, values: Floats) -> Floats:
        return values

    def quantiles(self, probabilities: Floats) -> Floats:
        return self._back(probabilities)

    def partly(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        return (1 - shares) * old + shares * new


class Proportions:
    """The `Rule` of a categorical target, on a grid. One stream of draws runs on through all the realizations."""

    def __init__(
        self, target: Floats, weights: Floats, shape: tuple[int, ...], window: tuple[int, ...], seed: int
    ) -> None:
        self._shape = shape
        self._window = window
        codes = target[weights > 0]
        weights = weights[weights > 0]
        fractional = int(np.count_nonzero(codes % 1))
        if fractional:
            warn(f"the target has {counted(fractional, 'category code')} with a fraction, rounded to the nearest whole")
        if seed % MODULUS == 0:
            warn(f"the seed {seed} draws only zeros, so no category is held back; use a large odd number")
        self._codes, category = np.unique(category_codes(codes), return_inverse=True)
        category_weights = np.bincount(category, weights)
        self._bounds = np.cumsum(category_weights)[:-1] / weights.sum()
        self._draws = Acorn(seed, skip=_DISCARDED_DRAWS)

    def keys(self, values: Floats) -> Floats:
        """The mean code in the window around each node."""
        totals = self._window_sums(np.nan_to_num(values))
        counts = self._window_sums((~np.isnan(values)).astype(float))
        return totals / np.maximum(counts, 1)

    def _window_sums(self, values: Floats) -> Floats:
        """The sum in the window around each node, from differences of running sums along x, then y, then z."""
        sums = values.reshape(self._shape[::-1])
        for axis, node_count, half_width in zip((2, 1, 0), self._shape, self._window, strict=True):
            running = np.insert(sums.cumsum(axis), 0, 0, axis)
            nodes = np.arange(node_count)
            reach = min(half_width, node_count)
            starts = np.maximum(nodes - reach, 0)
            stops = np.minimum(nodes + reach + 1, node_count)
            sums = running.take(stops, axis) - running.take(starts, axis)
        return sums.reshape(-1)

    def quantiles(self, probabilities: Floats) -> Floats:
        # A probability on a bound belongs to the lower code, whatever the rounding.
        return self._codes[np.searchsorted(self._bounds + 1e-12, probabilities)]

    def partly(self, old: Floats, new: Floats, shares: Floats) -> Floats:
        return np.where(self._draws.take(len(old)) > shares, old, new)

"""Experimental variograms of the indicators at each variable's quantiles."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.weights import quantiles
from pygslib_lite.errors import GslibError, about, quietly, warn
from pygslib_lite.results import names_of
from pygslib_lite.transforms.tails import usable_weights
from pygslib_lite.variography.experimental import ExperimentalVariogram, _directions, variogram

_TOLERATED = 0.05  # how far ties may move the share below a quantile without a warning


def indicator_variograms(
    xyz: ArrayLike,
    values: ArrayLike,
    directions: Any = None,
    *,
    probabilities: ArrayLike = (0.25, 0.5, 0.75),
    weights: ArrayLike | None = None,
    lag: float | None = None,
    lags: int = 15,
    lag_tolerance: float | None = None,
) -> dict[float, ExperimentalVariogram]:
    """For each probability, the direct and cross variograms of the indicators that a variable is below its quantile.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,) or (n, variables), in any units. NaN is missing; a cross variogram takes the samples with both.
        directions: these and the lags are as in `variogram`.
        probabilities: between 0 and 1.
        weights: (n,) or (n, variables), such as those of `decluster`. They set the quantiles. Pairs are not weighted,
            so each variogram is rescaled from its indicator's variance in the samples to the weighted one.

    Values equal to a quantile stay together, on the side that brings the share below it nearer to the probability.

    >>> found = indicator_variograms([[0, 0], [1, 0], [2, 0], [3, 0]], [1, 2, 4, 8], lag=1, lags=2)
    >>> found[0.5].value.round(3).tolist()
    [[nan, 0.167, 0.5]]
    """
    points = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    table = checks.columns("values", values, len(points))
    levels = np.atleast_1d(checks.floats("probabilities", probabilities))
    if levels.ndim != 1 or not len(levels) or not ((levels > 0) & (levels < 1)).all():
        raise GslibError(f"probabilities must be one or more numbers between 0 and 1, not {probabilities!r}")
    size = table.shape[1]
    shares = np.ones((len(table), 1)) if weights is None else checks.columns("weights", weights, len(table))
    if shares.shape[1] not in (1, size):
        raise GslibError(f"weights must have one column, or one for each variable ({size}), not {shares.shape[1]}")
    coded, scales = np.empty((len(levels), *table.shape)), np.empty((len(levels), size))
    for v, name in enumerate(names_of(values, size)):
        with about(f"variable {name}") if size > 1 else nullcontext():
            own = checks.variable("values", table[:, v])
            usable = usable_weights("weights", shares[:, v % shares.shape[1]], own)
            coded[..., v] = _indicators(own, usable, levels)
            scales[:, v] = _scales(coded[..., v], usable)

    ways = _directions(directions)
    labels = getattr(values, "columns", [getattr(values, "name", None)])
    found: dict[float, ExperimentalVariogram] = {}
    coded = coded if np.ndim(values) == 2 else coded[..., 0]
    for level, columns, scale in zip(levels.tolist(), coded, scales, strict=True):
        with quietly() if found else nullcontext():  # every probability has the same pairs
            found[level] = variogram(points, columns, ways, lag=lag, lags=lags, lag_tolerance=lag_tolerance)
        vars(found[level]).update(names=tuple(map(str, labels)) if labels[0] is not None else ())
        if weights is not None:
            vars(found[level]).update(value=np.clip(found[level].value * np.outer(scale, scale), -0.5, 0.5))
    return found


def _scales(coded: Floats, weights: Floats) -> Floats:
    """For (levels, n) indicators, the weighted deviation over the plain one.

    Close drilling of rich ground lowers the sill at low quantiles and raises it at high ones. A fit would take that
    for a difference in continuity.
    """
    plain, weighted = np.nanmean(coded, axis=1), np.clip(np.nansum(coded * weights, axis=1) / weights.sum(), 0, 1)
    return np.sqrt(weighted * (1 - weighted) / np.maximum(plain * (1 - plain), 1e-300))


def _indicators(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """(levels, n)."""
    rows = []
    for level, cutoff in zip(levels, quantiles(values, weights, levels), strict=True):
        sides = values <= cutoff, values < cutoff
        shares = np.array([weights[side].sum() for side in sides]) / weights.sum()
        nearer = int(np.argmin(np.abs(shares - level).round(12)))
        if abs(shares[nearer] - level) > _TOLERATED and (tied := np.count_nonzero(values == cutoff)) > 1:
            warn(
                f"{tied:,} values equal the {level:g} quantile, {cutoff:g}, so its indicator marks "
                f"{shares[nearer]:.0%} of the data; choose another probability, or pass despiked normal scores"
            )
        rows.append(np.where(np.isnan(values), np.nan, sides[nearer]))
    return np.array(rows)

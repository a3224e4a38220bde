"""Experimental variograms of the indicators at each variable's quantiles.

They show whether low and high values are equally continuous, and the max-Gaussian model is fitted to them.
"""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.weights import quantiles
from pygslib_lite.errors import GslibError, about, quietly, warn
from pygslib_lite.results import names_of
from pygslib_lite.transforms.tails import usable_weights
from pygslib_lite.variography.directions import checked_directions
from pygslib_lite.variography.experimental import ExperimentalVariogram, variogram
from pygslib_lite.variography.request import variable_names

_TOLERATED_SHIFT = 0.05  # Ties may move the share below a quantile this far without a warning.
_GREATEST_VARIOGRAM = 0.5  # No direct or cross variogram of indicators can exceed this in magnitude.


@also_spelled(lags="lag_count")
@aligned(samples="xyz values weights", variables="values weights")
def indicator_variograms(
    xyz: ArrayLike,
    values: ArrayLike,
    directions: Any = None,
    *,
    probabilities: ArrayLike = (0.25, 0.5, 0.75),
    weights: ArrayLike | None = None,
    lag: float | None = None,
    lag_count: int = 15,
    lag_tolerance: float | None = None,
) -> dict[float, ExperimentalVariogram]:
    """Calculate the direct and cross variograms of the indicators that each variable is below its quantiles.

    Values equal to a quantile stay together, on the side that brings the share below it nearer to the probability.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,) or (n, variables), in any units. NaN is missing; a cross variogram takes the samples with both.
        directions, lag, lag_count, lag_tolerance: As in `variogram`.
        probabilities: The cumulative probabilities of the quantiles, between 0 and 1.
        weights: (n,) or (n, variables), such as those of `decluster`. They set the quantiles. Pairs are not weighted,
            so each variogram is rescaled from its indicator's variance in the samples to the weighted one.

    Returns:
        An `ExperimentalVariogram` for each probability.

    References:
        Journel (1983), Nonparametric estimation of spatial distributions.

    >>> found = indicator_variograms([[0, 0], [1, 0], [2, 0], [3, 0]], [1, 2, 4, 8], lag=1, lag_count=2)
    >>> found[0.5].value.round(3).tolist()
    [[nan, 0.167, 0.5]]
    """
    points = checks.coordinates("xyz", xyz)
    table = checks.columns("values", values, len(points))
    levels = np.atleast_1d(checks.floats("probabilities", probabilities))
    if levels.ndim != 1 or not len(levels) or not ((levels > 0) & (levels < 1)).all():
        raise GslibError(f"probabilities must be one or more numbers between 0 and 1, not {probabilities!r}")
    variable_count = table.shape[1]
    weight_table = _weights_by_variable(weights, table)

    indicators = np.empty((len(levels), *table.shape))
    scales = np.empty((len(levels), variable_count))
    for variable, name in enumerate(names_of(values, variable_count)):
        with about(f"variable {name}") if variable_count > 1 else nullcontext():
            column = checks.variable("values", table[:, variable])
            column_weights = usable_weights("weights", weight_table[:, variable], column)
            indicators[..., variable] = _indicators(column, column_weights, levels)
            scales[:, variable] = _declustering_scales(indicators[..., variable], column_weights)
    if np.ndim(values) != 2:
        indicators = indicators[..., 0]

    directions = checked_directions(directions)
    results: dict[float, ExperimentalVariogram] = {}
    for probability, coded, scale in zip(levels.tolist(), indicators, scales, strict=True):
        # Every probability has the same pairs, so only the first need warn about them.
        with quietly() if results else nullcontext():
            result = variogram(points, coded, directions, lag=lag, lag_count=lag_count, lag_tolerance=lag_tolerance)
        vars(result).update(names=variable_names(values))
        if weights is not None:
            rescaled = result.value * np.outer(scale, scale)
            vars(result).update(value=np.clip(rescaled, -_GREATEST_VARIOGRAM, _GREATEST_VARIOGRAM))
        results[probability] = result
    return results


def _weights_by_variable(weights: ArrayLike | None, table: Floats) -> Floats:
    """Weights in the shape of the (n, variables) table. A single column serves every variable."""
    if weights is None:
        return np.ones(table.shape)
    columns = checks.columns("weights", weights, len(table))
    if columns.shape[1] not in (1, table.shape[1]):
        raise GslibError(
            f"weights must have one column, or one for each variable ({table.shape[1]}), not {columns.shape[1]}"
        )
    return np.broadcast_to(columns, table.shape)


def _declustering_scales(indicators: Floats, weights: Floats) -> Floats:
    """For (probabilities, n) indicators, the weighted standard deviation of each over its plain one.

    Close drilling of rich ground lowers the sill at low quantiles and raises it at high ones. A fit would take that
    for a difference in continuity.
    """
    plain_mean = np.nanmean(indicators, axis=1)
    weighted_mean = np.clip(np.nansum(indicators * weights, axis=1) / weights.sum(), 0, 1)
    plain_variance = plain_mean * (1 - plain_mean)
    weighted_variance = weighted_mean * (1 - weighted_mean)
    return np.sqrt(weighted_variance / np.maximum(plain_variance, 1e-300))


def _indicators(values: Floats, weights: Floats, probabilities: Floats) -> Floats:
    """(probabilities, n) indicators: 1 below the quantile, 0 above it, and NaN where the value is missing."""
    rows = []
    for probability, threshold in zip(probabilities, quantiles(values, weights, probabilities), strict=True):
        candidates = (values <= threshold, values < threshold)
        shares = np.array([weights[marked].sum() for marked in candidates]) / weights.sum()
        nearer = int(np.argmin(np.abs(shares - probability).round(12)))
        tied = np.count_nonzero(values == threshold)
        if abs(shares[nearer] - probability) > _TOLERATED_SHIFT and tied > 1:
            warn(
                f"{tied:,} values equal the {probability:g} quantile, {threshold:g}, so its indicator marks "
                f"{shares[nearer]:.0%} of the data; choose another probability, or pass despiked normal scores"
            )
        rows.append(np.where(np.isnan(values), np.nan, candidates[nearer]))
    return np.array(rows)

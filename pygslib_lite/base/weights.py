"""Weighted distributions, with GSLIB's mid-point probabilities."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError


def checked_weights(weights: ArrayLike | None, values: Floats) -> Floats:
    """A weight for each value: 1 by default, and 0 where the value or the weight is missing."""
    given = np.ones(len(values)) if weights is None else checks.column("weights", weights, len(values))
    usable = np.where(np.isnan(values) | np.isnan(given), 0.0, given)
    if (usable < 0).any():
        raise GslibError("weights must not be negative")
    if not usable.any():
        raise GslibError("there is no value with a weight above 0")
    return usable


def midpoints(weights: Floats) -> Floats:
    """The probability of each of the sorted values that have these weights."""
    return (np.cumsum(weights) - weights / 2) / weights.sum()


def sorted_with_probabilities(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The values that have weight, ascending with ties in their given order, and their probabilities."""
    kept = np.flatnonzero(weights > 0)
    order = kept[np.argsort(values[kept], kind="stable")]
    return values[order], midpoints(weights[order])


def quantiles(values: Floats, weights: Floats, probabilities: ArrayLike) -> Floats:
    """Linear between the sorted values, and their minimum or maximum beyond them."""
    sorted_values, their_probabilities = sorted_with_probabilities(values, weights)
    return np.interp(np.asarray(probabilities, dtype=float), their_probabilities, sorted_values)

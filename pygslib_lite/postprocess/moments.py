"""Statistics across realizations, which leave out every NaN. The summaries, the curves and postsim share them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats


def ratio(numerator: Any, denominator: Any) -> Floats:
    """The quotient, with NaN wherever the denominator is not above 0."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def quantiles_across(values: Floats, probabilities: ArrayLike) -> Floats:
    """The quantiles along the first axis of `values`. They make the last axis of the result.

    The kth of n sorted values has the probability (k - 1/2) / n, as in `base.weights.quantiles` with equal weights.
    """
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()  # NaN sorts to the end.
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    last_rank = np.maximum(count - 1, 0)
    rank = np.clip(count * np.asarray(probabilities) - 0.5, 0, last_rank)
    below = np.take_along_axis(ordered, np.floor(rank).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(rank).astype(int), -1)
    return below + (above - below) * (rank % 1)


class Moments:
    """The running count, mean and sum of squared deviations of each element of an array.

    Welford's (1962) update keeps the variance accurate when the mean is far larger than the spread.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = np.zeros(shape)
        self.squares = np.zeros(shape)
        self._mean = np.zeros(shape)

    def add(self, values: Floats) -> None:
        """Take in one more realization."""
        known = ~np.isnan(values)
        difference = np.where(known, values - self._mean, 0.0)
        self.count += known
        change_of_mean = difference / np.maximum(self.count, 1)
        self._mean += change_of_mean
        self.squares += difference * (difference - change_of_mean)

    @property
    def mean(self) -> Floats:
        """The mean, or NaN where there has been no value."""
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def variance(self) -> Floats:
        """The variance with the divisor n."""
        return ratio(self.squares, self.count)

    @property
    def unbiased_variance(self) -> Floats:
        """The variance with the divisor n - 1."""
        return ratio(self.squares, self.count - 1)

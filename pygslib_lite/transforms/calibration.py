"""Markov-Bayes calibration: what the class of a secondary value says about the distribution of a primary one.

References:
    Zhu, H. and Journel, A. G. (1993). Formatting and integrating soft data: stochastic imaging via the Markov-Bayes
    algorithm. Geostatistics Tróia '92.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import some_of, warn


class Group(NamedTuple):
    """The pairs on one side of a primary threshold: their number, and the moments of the priors that they are given."""

    pairs: int
    mean: float
    variance: float


class Calibration(NamedTuple):
    """The calibration for K primary and J secondary thresholds. Each class holds its upper limit.

    Attributes:
        secondary_thresholds: (J,) ascending.
        joint_shares: (J + 1, K + 1) the share of the weight in each joint class.
        cdf: (K,) the primary's cumulative probability at each threshold.
        priors: (J + 1, K) the same within each secondary class.
        below, above: For each primary threshold, the pairs at or below it, and the others.
    """

    secondary_thresholds: Floats
    joint_shares: Floats
    cdf: Floats
    priors: Floats
    below: list[Group]
    above: list[Group]

    @property
    def hardness(self) -> Floats:
        """B for each threshold: 1 if the secondary tells the sides apart, 0 if it says nothing, or NaN."""
        return np.array([below.mean - above.mean for below, above in zip(self.below, self.above, strict=True)])


def calibrate(
    primary: Floats, secondary: Floats, weights: Floats, primary_thresholds: Floats, secondary_thresholds: Floats
) -> Calibration:
    """The calibration from weighted pairs, none of which is missing."""
    primary_class = np.searchsorted(primary_thresholds, primary)
    secondary_class = np.searchsorted(secondary_thresholds, secondary)
    joint_shares = np.zeros((len(secondary_thresholds) + 1, len(primary_thresholds) + 1))
    np.add.at(joint_shares, (secondary_class, primary_class), weights / weights.sum())

    cumulative = np.cumsum(joint_shares, axis=1)
    overall = cumulative.sum(axis=0)
    cdf = overall[:-1] / overall[-1]
    class_shares = cumulative[:, -1:]
    priors = np.tile(cdf, (len(joint_shares), 1))
    np.divide(cumulative[:, :-1], class_shares, out=priors, where=class_shares > 0)
    empty_classes = np.flatnonzero(class_shares == 0) + 1
    if len(empty_classes):
        warn(f"secondary classes without pairs get the primary's overall cdf: {some_of(empty_classes.tolist())}")

    below = []
    above = []
    for index in range(len(primary_thresholds)):
        given = priors[secondary_class, index]
        is_below = primary_class <= index
        below.append(group_of(given[is_below], weights[is_below]))
        above.append(group_of(given[~is_below], weights[~is_below]))
    return Calibration(secondary_thresholds, joint_shares, cdf, priors, below, above)


def group_of(values: Floats, weights: Floats) -> Group:
    """The number of some values, and their weighted mean and variance, which are NaN if they have no weight."""
    if not weights.any():
        return Group(len(values), np.nan, np.nan)
    mean = float(np.average(values, weights=weights))
    return Group(len(values), mean, float(np.average((values - mean) ** 2, weights=weights)))

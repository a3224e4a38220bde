"""Smooths a histogram: probabilities at equally spaced values, with a given mean, variance and quantiles.

References:
    Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.errors import warn
from pygslib_lite.simulation.annealing.schedule import (
    Outcome,
    Problem,
    Schedule,
    engine_state,
    minimize,
    random_probabilities,
)

COMPONENTS = ("mean", "variance", "smoothness", "quantiles")
#: GSLIB multiplies the user's weights by these.
_EMPHASIS = np.array([1.0, 1.0, 5.0, 4.0])
_PROBES = 100
#: A miss by this share of the standard deviation, or of the variance, deserves a warning.
_LARGE_MISS = 0.1


class HistogramTargets(NamedTuple):
    """What a smoothed histogram should match. `quantiles` are the values at the cumulative probabilities `levels`."""

    mean: float
    variance: float
    levels: Floats
    quantiles: Floats


def smooth_histogram(
    values: Floats,
    targets: HistogramTargets,
    half_width: int,
    weights: Floats,
    schedule: Schedule,
    generator: np.random.Generator,
) -> tuple[Floats, Outcome]:
    """The probability of each of the equally spaced `values`, and how the run ended.

    A probability is smooth if it equals the mean of the others within `half_width` values, which must be from 1 to a
    quarter of their number. There is a weight for each of the `COMPONENTS`.
    """
    count = len(values)
    probabilities = random_probabilities(generator, count)
    residuals = probabilities - _neighbour_means(probabilities, half_width)
    # GSLIB places a quantile as if the values were as many equal classes.
    positions = count * (targets.quantiles - values[0]) / (values[-1] - values[0])
    quantile_ends = np.clip(1 + np.floor(positions), 0, count).astype(np.int32)
    cumulative = np.append(0.0, np.cumsum(probabilities))

    # The moments are taken about the first value, so that a distant origin costs the variance no digits.
    offsets = values - values[0]
    moments = [np.sum(probabilities * offsets), np.sum(probabilities * offsets**2)]
    sums = np.concatenate([moments, [np.sum(residuals**2)], cumulative[quantile_ends]])
    routine = partial(
        loader.fortran.annealing_api.histogram_tries,
        offsets,
        half_width,
        targets.mean - values[0],
        targets.variance,
        quantile_ends,
        targets.levels,
        probabilities,
        residuals,
    )
    cost = 40 * half_width + 4 * len(quantile_ends)
    problem = Problem(routine, sums, COMPONENTS, weights * _EMPHASIS, _PROBES, cost)
    outcome = minimize(problem, schedule, engine_state(generator))
    _warn_of_missed_moments(values, probabilities, targets, weights)
    return probabilities, outcome


def _warn_of_missed_moments(values: Floats, probabilities: Floats, targets: HistogramTargets, weights: Floats) -> None:
    """Warn if the other components, or too few tries, have kept the mean or the variance far from its target."""
    mean = np.sum(probabilities * values)
    variance = np.sum(probabilities * (values - mean) ** 2)
    remedy = "raise the weights of both the mean and the variance, or allow more tries"
    if weights[0] and abs(mean - targets.mean) > _LARGE_MISS * np.sqrt(variance):
        warn(f"the smoothed mean is {mean:.4g}, and its target {targets.mean:.4g}; {remedy}")
    if weights[1] and abs(variance - targets.variance) > _LARGE_MISS * variance:
        warn(f"the smoothed variance is {variance:.4g}, and its target {targets.variance:.4g}; {remedy}")


def _neighbour_means(probabilities: Floats, half_width: int) -> Floats:
    """The mean of the other probabilities in each one's window, which is cut short at the ends."""
    indices = np.arange(len(probabilities))
    first = np.maximum(indices - half_width, 0)
    last = np.minimum(indices + half_width, len(probabilities) - 1)
    cumulative = np.append(0.0, np.cumsum(probabilities))
    return (cumulative[last + 1] - cumulative[first] - probabilities) / (last - first)

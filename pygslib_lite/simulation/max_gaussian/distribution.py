"""The distribution of the maximum of independent normal variables.

In both functions, the first axis of `means` and of the standard deviations `stds` is the fields.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats

#: The tail probability beyond this normal score nears the smallest floating-point number.
LARGEST_SCORE = 37.0
_MOST_NEWTON_STEPS = 100
_RELATIVE_TOLERANCE = 1e-9


def log_cdf(y: Floats, means: Floats, stds: Floats) -> Floats:
    """The log of the probability that every field lies below y."""
    from scipy.special import log_ndtr

    return np.sum([log_ndtr((y - mean) / std) for mean, std in zip(means, stds, strict=True)], axis=0)


def maximum_at(scores: Floats, means: Floats, stds: Floats) -> Floats:
    """The maximum's quantiles at the probabilities of some normal scores.

    The log cdf is concave, so Newton's steps rise to the root from the highest of the fields' own quantiles.
    """
    from scipy.special import log_ndtr

    scores = np.clip(scores, -LARGEST_SCORE, LARGEST_SCORE)
    wanted_log_cdf = log_ndtr(scores)
    fields = list(zip(means, stds, strict=True))
    y = np.max([mean + std * scores for mean, std in fields], axis=0)
    for _ in range(_MOST_NEWTON_STEPS):
        shortfall = wanted_log_cdf
        slope = 0.0
        for mean, std in fields:
            z = (y - mean) / std
            field_log_cdf = log_ndtr(z)
            shortfall = shortfall - field_log_cdf
            slope = slope + np.exp(-z * z / 2 - field_log_cdf) / (std * np.sqrt(2 * np.pi))
        y = y + shortfall / slope
        # The test is written so that a NaN counts as converged.
        if not (np.abs(shortfall) > _RELATIVE_TOLERANCE * np.abs(wanted_log_cdf)).any():
            break
    return y

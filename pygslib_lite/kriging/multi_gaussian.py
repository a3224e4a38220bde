"""Multi-Gaussian kriging: from kriged normal scores to means and probabilities in the units of the grade.

Given the data, a target's score is normal, with the simple kriging estimate as its mean and the kriging variance as
its variance. The grade is the back-transform of that score. Its mean is not the back-transform of the mean score,
which is only its median, and lies too low for skewed grades.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.cutoffs import at_or_above
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.results import Estimates, Result
from pygslib_lite.transforms.normal_scores import NormalScores

#: The standard normal deviates at which a distribution is summed. A back-transform has corners and steps, for which
#: even spacing does better than Gauss-Hermite nodes.
_DEVIATES = np.linspace(-7.0, 7.0, 281)
_TARGETS_AT_ONCE = 1024
#: No normal distribution of scores has any probability beyond this score.
_FARTHEST_SCORE = 40.0
_BISECTIONS = 64
#: A typical estimate or variance above this is not that of normal scores.
_IMPLAUSIBLE = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class MultiGaussianEstimates(Result):
    """The result of `multi_gaussian`. It is NaN where a target is unestimated.

    Attributes:
        mean: (targets,) the expected grade, in the units of the data.
        variance: (targets,) the conditional variance of the grade, in those units squared.
        probability_above: (targets, cutoffs) the probability of a grade at or above each cutoff.
    """

    mean: Floats
    variance: Floats
    probability_above: Floats


@aligned(targets="kriged", result="targets")
def multi_gaussian(kriged: Estimates, normal: NormalScores, cutoffs: ArrayLike = ()) -> MultiGaussianEstimates:
    """Turn kriged normal scores into the mean grade, and the probability of reaching each cutoff.

    The results are for points. To get a block's mean, krige points within it and average their means.

    Args:
        kriged: The result of `krige` on the normal scores at points, as a rule with `mean=0`.
        normal: The transform that gave the scores.
        cutoffs: One or (k,) cutoffs, in the units of the data. Ore is at or above the cutoff.

    Returns:
        The (m,) `mean` and `variance` of the grade, and the (m, k) `probability_above`.

    References:
        Verly, G. (1983). The multigaussian approach and its applications to the estimation of local reserves.

    >>> import pygslib_lite as gs
    >>> normal = gs.NormalScores([1.0, 2.0, 9.0])
    >>> model = gs.Model([gs.Spherical(1.0, 5)])
    >>> kriged = gs.krige([[0, 0], [10, 0], [20, 0]], normal.scores, [[50, 0]], model, mean=0)
    >>> gs.multi_gaussian(kriged, normal, cutoffs=2).probability_above.round(3).tolist()
    [[0.5]]
    """
    from scipy.special import ndtr

    checks.instance("normal", normal, NormalScores)
    levels = np.atleast_1d(checks.floats("cutoffs", cutoffs))
    if levels.ndim != 1 or np.isnan(levels).any():
        raise GslibError(f"cutoffs must be a number or a list of numbers, not {cutoffs!r}")
    score, spread = _checked_scores(kriged)
    mean, variance = _moments(score, spread, normal)

    probability = np.full((len(score), len(levels)), np.nan)
    uncertain = spread > 0
    certain = spread == 0
    margins = score[uncertain, None] - _least_scores_reaching(levels, normal)
    probability[uncertain] = ndtr(margins / spread[uncertain, None])
    probability[certain] = at_or_above(mean[certain, None], levels)
    names = tuple(f"{level:.12g}" for level in levels)
    return MultiGaussianEstimates(kriged._targets, mean, variance, probability, _names=names)


def _checked_scores(kriged: Estimates) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each target's score."""
    checks.instance("kriged", kriged, Estimates)
    score = np.asarray(kriged.estimate)
    variance = np.asarray(kriged.variance)
    if score.ndim != 1:
        raise GslibError("kriged must hold one variable, as the result of krige does")
    if (variance < 0).any():
        raise GslibError(f"kriged has {counted(int((variance < 0).sum()), 'negative variance')}; the model is invalid")
    estimated = ~np.isnan(score)
    if estimated.any() and max(np.median(np.abs(score[estimated])), np.median(variance[estimated])) > _IMPLAUSIBLE:
        warn("the estimates or variances are too large for normal scores; krige `normal.scores`, with a sill near 1")
    return score, np.sqrt(variance)


def _moments(score: Floats, spread: Floats, normal: NormalScores) -> tuple[Floats, Floats]:
    """The mean and the variance of the back-transform of normal distributions."""
    density = np.exp(-(_DEVIATES**2) / 2)
    density /= density.sum()
    mean = np.full(len(score), np.nan)
    variance = np.full(len(score), np.nan)
    estimated = np.flatnonzero(~np.isnan(score))
    for start in range(0, len(estimated), _TARGETS_AT_ONCE):
        rows = estimated[start : start + _TARGETS_AT_ONCE]
        # Differences from the median are summed, so that a grade that is certain comes back exactly.
        median = normal.inverse(score[rows])
        differences = normal.inverse(score[rows, None] + spread[rows, None] * _DEVIATES) - median[:, None]
        shift = np.sum(differences * density, axis=1)
        mean[rows] = median + shift
        variance[rows] = np.sum((differences - shift[:, None]) ** 2 * density, axis=1)
        progress.report(start + len(rows), len(estimated))
    return mean, variance


def _least_scores_reaching(cutoffs: Floats, normal: NormalScores) -> Floats:
    """The least score whose grade is at or above each cutoff. So data that are tied on a cutoff all count as ore."""
    low = np.full(len(cutoffs), -_FARTHEST_SCORE)
    high = np.full(len(cutoffs), _FARTHEST_SCORE)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        reaches = at_or_above(normal.inverse(middle), cutoffs)
        high = np.where(reaches, middle, high)
        low = np.where(reaches, low, middle)
    return high

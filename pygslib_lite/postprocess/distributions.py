"""Summaries of local distributions that are known at a few thresholds, as indicator kriging gives them.

transforms/distribution_shape.py says how such a distribution is completed between and beyond its thresholds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.cutoffs import at_or_above, least_ore
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError
from pygslib_lite.kriging.indicator import checked_thresholds
from pygslib_lite.results import Indexed
from pygslib_lite.transforms.distribution_shape import Shape, shape_of
from pygslib_lite.transforms.tails import TailModel

if TYPE_CHECKING:
    import pandas as pd

Correction = Literal["none", "affine", "lognormal"]

MAX_STEPS = 10**6
#: The position of a change-of-support correction is its code in the engine.
CORRECTIONS: tuple[str, ...] = get_args(Correction)
_QUANTILES_PER_CHUNK = 4_000_000
_LEAST_PROBABILITY = 1e-6  # A hyperbolic tail has no finite quantile at a probability of 1.


@dataclass(frozen=True, eq=False, repr=False)
class Summaries(Indexed):
    """The statistics of each local distribution, from `summarize_distributions`.

    A statistic is NaN where the distribution is missing, where it was not asked for, and for the mean of no values.

    Attributes:
        mean: (targets,) the E-type estimate, in the units of the thresholds.
        variance: (targets,) the conditional variance, in those units squared.
        probability_above: (targets,) the probability of a value at or above the cutoff.
        mean_above: (targets,) the mean of the values at or above the cutoff.
        mean_below: (targets,) the mean of the other values.
        quantile: (targets,) the value at the probability that was asked for.
    """

    mean: Floats
    variance: Floats
    probability_above: Floats
    mean_above: Floats
    mean_below: Floats
    quantile: Floats

    def to_frame(self) -> pd.DataFrame:
        """The statistics as a table with a row for each target."""
        return self._frame({name: values for name, values in vars(self).items() if name != "_index"})


@also_spelled(cutoff="cutoffs", quantile="quantiles", table="reference", table_weights="reference_weights")
@aligned(targets="probability", reference="reference reference_weights", result="targets")
def summarize_distributions(
    probability: ArrayLike,
    thresholds: ArrayLike,
    *,
    limits: tuple[float, float],
    cutoffs: float | None = None,
    quantiles: float = 0.5,
    lower_tail: TailModel | Literal["table"] = "linear",
    middle: TailModel | Literal["table"] = "linear",
    upper_tail: TailModel | Literal["table"] = "linear",
    reference: ArrayLike | None = None,
    reference_weights: ArrayLike | None = None,
    correction: Correction = "none",
    variance_ratio: float = 1.0,
    steps: int = 200,
) -> Summaries:
    """The mean, variance, a quantile and the recovery above a cutoff of local distributions, as postik gives them.

    Args:
        probability: (targets, thresholds) cumulative probabilities, as from `indicator_krige`.
        thresholds: (thresholds,) increasing values.
        limits: The lowest and the highest possible value.
        cutoffs: One cutoff, in the units of the thresholds. Without it there is no recovery.
        quantiles: The probability of one quantile, from 0 to 1.
        lower_tail, middle, upper_tail: The shape below, between and above the thresholds: "linear", ("power", w), or
            "table" for the shape of `reference`. The upper tail may also be ("hyperbolic", w).
        reference: (n,) values whose distribution a "table" part follows.
        reference_weights: (n,) their declustering weights.
        correction: "affine" or "lognormal" (indirect) changes the support, by moving the thresholds.
        variance_ratio: The variance of blocks over that of points, for the correction.
        steps: The number of quantiles from which the moments are taken.

    Returns:
        The statistics of each distribution.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide, on postik.
        Isaaks and Srivastava (1989), An Introduction to Applied Geostatistics, on the change of support.

    >>> summarize_distributions([[0.5]], [1.0], limits=(0, 3), cutoffs=2).probability_above.round(9).tolist()
    [0.25]
    """
    levels = checked_thresholds(thresholds, categorical=False)
    rows = np.atleast_2d(checks.floats("probability", probability))
    if rows.shape[1:] != levels.shape or np.shape(limits) != (2,):
        raise GslibError("probability needs a column for each threshold, and limits two numbers")
    shape = shape_of(limits, lower_tail, middle, upper_tail, reference, reference_weights)
    checks.one_of("correction", correction, CORRECTIONS)
    if correction == "none" and variance_ratio != 1:
        raise GslibError("variance_ratio needs a correction: 'affine' or 'lognormal'")

    # The engine always needs a cutoff. If none was asked for, the results for this one are dropped below.
    cutoff = levels[0] if cutoffs is None else checks.number("cutoffs", cutoffs)
    found = summarize(
        rows,
        levels,
        shape.checked(levels),
        steps=checks.whole("steps", steps, least=1, most=MAX_STEPS),
        correction=CORRECTIONS.index(correction),
        variance_ratio=checks.number("variance_ratio", variance_ratio),
        cutoff=float(least_ore(cutoff)),  # As in postik, the engine counts what is strictly above.
        probability=checks.number("quantiles", quantiles),
    )
    if at_or_above(shape.limits[0], cutoff):
        # The engine would split a spike on the lower limit, such as barren rock at 0.
        found.probability_above[~np.isnan(found.mean)] = 1.0
    if cutoffs is None:
        for recovery in (found.probability_above, found.mean_above, found.mean_below):
            recovery.fill(np.nan)
    return found


def summarize(
    rows: Floats,
    thresholds: Floats,
    shape: Shape,
    steps: int,
    correction: int,
    variance_ratio: float,
    cutoff: float,
    probability: float,
) -> Summaries:
    """Have the engine summarise the distributions in `rows`, a chunk at a time. The program postik calls this too."""
    if not (0 <= variance_ratio <= 1 and 0 <= probability <= 1):
        raise GslibError("the variance ratio and the quantile's probability must lie from 0 to 1")
    if CORRECTIONS[correction] == "lognormal" and shape.limits[0] < 0:
        raise GslibError("the lognormal correction needs values that cannot be negative; raise the lower limit to 0")
    probability = min(max(probability, _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY)
    request = (steps, correction, variance_ratio, cutoff, probability, thread_count())
    statistics = np.empty((6, len(rows)))  # There is a row for each attribute of Summaries.
    chunk_size = max(1, _QUANTILES_PER_CHUNK // steps)
    for start in range(0, len(rows), chunk_size):
        stop = min(start + chunk_size, len(rows))
        statistics[:, start:stop] = loader.fortran.distributions_api.summaries(
            *shape.arguments, thresholds, rows[start:stop].T, *request
        )
        progress.report(stop, len(rows))
    return Summaries(*statistics)

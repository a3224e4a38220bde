"""Summaries of distributions that are known at a few thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights, sorted_with_probabilities
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError
from pygslib_lite.kriging.indicator import checked_thresholds
from pygslib_lite.transforms.tails import HYPERBOLIC, Tail, TailModel, tail_of

if TYPE_CHECKING:
    import pandas as pd

TABLE = 3
MAX_STEPS = 10**6
CORRECTIONS = ("none", "affine", "lognormal")


class Shape(NamedTuple):
    """How a distribution runs below, between and above its thresholds."""

    limits: tuple[float, float]
    parts: Sequence[Tail]
    table: tuple[Floats, Floats] | None = None  # ascending values and their probabilities

    def checked(self, thresholds: Floats) -> Shape:
        if not self.limits[0] <= thresholds[0] <= thresholds[-1] <= self.limits[1]:
            raise GslibError(f"the limits, {self.limits[0]:g} to {self.limits[1]:g}, must enclose the thresholds")
        if self.table is None and any(part.option == TABLE for part in self.parts):
            raise GslibError("a tabulated part needs a table of values")
        if self.parts[2].option == HYPERBOLIC:
            self.parts[2].require_reach(thresholds[-1])
        return self

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The leading arguments of the engine's routines."""
        options, parameters = zip(*self.parts, strict=True)
        return self.limits, parameters, options, *(self.table or (np.zeros(1), np.ones(1)))


@dataclass(frozen=True, eq=False, repr=False)
class Summaries(ShortRepr):
    """A number for each distribution; NaN where it is missing or was not asked for, and for the mean of nothing."""

    mean: Floats
    variance: Floats
    probability_above: Floats
    mean_above: Floats
    mean_below: Floats
    quantile: Floats

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(vars(self))


def summarize_distributions(
    probability: ArrayLike,
    thresholds: ArrayLike,
    *,
    limits: tuple[float, float],
    cutoff: float | None = None,
    quantile: float = 0.5,
    lower_tail: TailModel = "linear",
    middle: TailModel = "linear",
    upper_tail: TailModel = "linear",
    table: ArrayLike | None = None,
    table_weights: ArrayLike | None = None,
    correction: str = "none",
    variance_ratio: float = 1.0,
    steps: int = 200,
) -> Summaries:
    """The mean, variance, a quantile and the recovery above a cutoff of local distributions, as postik's.

    Args:
        probability: (targets, thresholds), as from `indicator_krige`.
        limits: the lowest and highest possible value.
        lower_tail, middle, upper_tail: "linear", ("power", w), or "table" for the shape of the values in `table`;
            the upper tail may also be ("hyperbolic", w).
        correction: "affine" or "lognormal" (indirect) changes the support, by moving the thresholds.
        variance_ratio: the variance of blocks over that of points, for the correction.
        steps: the number of quantiles from which moments are taken.

    >>> summarize_distributions([[0.5]], [1.0], limits=(0, 3), cutoff=2).probability_above.tolist()
    [0.25]
    """
    levels = checked_thresholds(thresholds, categorical=False)
    rows = np.atleast_2d(checks.floats("probability", probability))
    if rows.shape[1:] != levels.shape or np.shape(limits) != (2,):
        raise GslibError("probability needs a column for each threshold, and limits two numbers")
    given = {"lower_tail": lower_tail, "middle": middle, "upper_tail": upper_tail}
    parts = [
        Tail(TABLE) if part == "table" else tail_of(name, part, ("power", "hyperbolic")[: 1 + (name == "upper_tail")])
        for name, part in given.items()
    ]
    values = None if table is None else checks.variable("table", table)
    ordered = None if values is None else sorted_with_probabilities(values, checked_weights(table_weights, values))
    shape = Shape((checks.number("limits", limits[0]), checks.number("limits", limits[1])), parts, ordered)
    kind = CORRECTIONS.index(checks.one_of("correction", correction, CORRECTIONS))
    if not kind and variance_ratio != 1:
        raise GslibError("variance_ratio needs a correction: 'affine' or 'lognormal'")
    level = levels[0] if cutoff is None else checks.number("cutoff", cutoff)
    steps = checks.whole("steps", steps, least=1, most=MAX_STEPS)
    ratio, share = checks.number("variance_ratio", variance_ratio), checks.number("quantile", quantile)
    found = summarize(rows, levels, shape.checked(levels), steps, kind, ratio, level, share)
    if cutoff is None:
        found.probability_above[:] = found.mean_above[:] = found.mean_below[:] = np.nan
    return found


def summarize(
    rows: Floats, thresholds: Floats, shape: Shape, steps: int, correction: int, ratio: float, cutoff: float, p: float
) -> Summaries:
    if not (0 <= ratio <= 1 and 0 <= p <= 1):
        raise GslibError("the variance ratio and the quantile's probability must lie from 0 to 1")
    if CORRECTIONS[correction] == "lognormal" and shape.limits[0] < 0:
        raise GslibError("the lognormal correction needs values that cannot be negative; raise the lower limit to 0")
    found, step = np.empty((6, len(rows))), max(1, 4_000_000 // steps)
    request = (steps, correction, ratio, cutoff, min(max(p, 1e-6), 1 - 1e-6), thread_count())
    for start in range(0, len(rows), step):
        some = rows[start : start + step].T
        found[:, start : start + step] = loader.fortran.distributions_api.summaries(
            *shape.arguments, thresholds, some, *request
        )
        progress.report(min(start + step, len(rows)), len(rows))
    return Summaries(*found)

"""Turns Gaussian or uniform numbers into categories (gtsim), grades (pfsim) and records (draw), by GSLIB's rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.checks import SENTINELS
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.gslib_compat import faults
from pygslib_lite.gslib_compat.random_numbers import LEAST_PROBABILITY, Uniforms, normal_quantiles
from pygslib_lite.transforms.distribution_shape import Shape
from pygslib_lite.transforms.tails import to_probabilities

#: How far proportions may sum from 1.
ROUNDING = 0.01 + 1e-9
_DRAWS_AT_ONCE = 2**16


def without_codes(field: Floats) -> Floats:
    """The field with NaN for the missing-value codes, which no Gaussian or uniform value comes near."""
    return np.where(field <= max(SENTINELS), np.nan, field)


class Truncation:
    """Cuts Gaussian values into categories.

    Args:
        codes: The code of each category.
        proportions: A row for each category but the last, with one column or with one for each node.
    """

    def __init__(self, codes: Floats, proportions: Floats) -> None:
        cumulative = np.cumsum(proportions, axis=0)
        excessive = np.flatnonzero((cumulative > 1 + ROUNDING).any(axis=0))
        if len(excessive):
            record = excessive[0]
            raise GslibError(f"the proportions of record {record + 1} sum to {cumulative[-1, record]:g}, above 1")
        self.codes = codes
        self.thresholds = normal_quantiles(np.minimum(cumulative, 1))

    def __call__(self, scores: Floats) -> Floats:
        """The code of each node's category, and NaN where its score is missing."""
        categories = np.count_nonzero(scores >= self.thresholds, axis=0)
        return np.where(np.isnan(scores), np.nan, self.codes[categories])


class Field(NamedTuple):
    """A realization of a probability field, which holds probabilities if `uniform` and otherwise normal scores."""

    values: Floats
    uniform: bool

    def probabilities(self) -> Floats:
        """The field as probabilities."""
        if not self.uniform:
            return to_probabilities(self.values)
        outside = self.values[(self.values < 0) | (self.values > 1)]
        if len(outside):
            raise GslibError(f"the field holds {outside[0]:g}, which is not a probability; if it is Gaussian, give 0")
        return self.values

    def scores(self) -> Floats:
        """The field as normal scores."""
        if not self.uniform:
            return self.values
        return normal_quantiles(np.clip(self.probabilities(), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))

    def from_gaussian(self, mean: Floats, variance: Floats) -> Floats:
        """Draw from each node's normal distribution. The result is NaN where the variance is negative."""
        standard_deviation = np.sqrt(np.where(variance >= 0, variance, np.nan))
        return mean + standard_deviation * self.scores()

    def from_indicators(self, distributions: Floats, thresholds: Floats, shape: Shape, categorical: bool) -> Floats:
        """Draw from (nodes, thresholds) distributions. The result is NaN where one has a negative probability."""
        probabilities = self.probabilities()
        valid = (distributions >= 0).all(axis=1) & ~np.isnan(probabilities)
        values = np.full(len(distributions), np.nan)
        if valid.any():
            values[valid] = loader.fortran.distributions_api.draws(
                *shape.arguments, thresholds, distributions[valid].T, probabilities[valid], categorical
            )
        return values


def drawn_records(weights: Floats, count: int, uniforms: Uniforms, *, as_legacy: bool = False) -> Iterator[Ints]:
    """Chunks of record indices, drawn with replacement and with chances in proportion to the weights.

    A record whose weight is NaN is trimmed. GSLIB takes the last record whose mid-point is below the random number,
    which gives each the mean of its own weight and the next one's.
    """
    kept = np.flatnonzero(~np.isnan(weights))
    cumulative = np.cumsum(weights[kept])
    cdf = cumulative / cumulative[-1]
    midpoints = cdf - weights[kept] / cumulative[-1] / 2
    changed = 0
    for start in range(0, count, _DRAWS_AT_ONCE):
        probabilities = uniforms.take(min(_DRAWS_AT_ONCE, count - start), single=True)
        drawn = np.searchsorted(cdf, probabilities)
        if as_legacy:
            faulty = np.maximum(np.searchsorted(midpoints, probabilities) - 1, 0)
            changed += int(np.count_nonzero(faulty != drawn))
            drawn = faulty
        yield kept[drawn]
    if changed:
        faults.restored(f"the mid-point rule gives another record in {changed:,} of {counted(count, 'draw')}")

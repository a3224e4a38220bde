"""From Gaussian or uniform numbers to categories, grades and records, by legacy's rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.checks import SENTINELS
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles
from pygslib_lite.postprocess.distributions import Shape
from pygslib_lite.transforms.tails import to_probabilities

#: How far proportions may sum from 1.
ROUNDING = 0.01 + 1e-9
_LEAST_PROBABILITY = 2.0**-31
_DRAWS_AT_ONCE = 1 << 16


def without_codes(field: Floats) -> Floats:
    """NaN for the missing-value codes, which no Gaussian or uniform value comes near."""
    return np.where(field <= max(SENTINELS), np.nan, field)


class Truncation:
    """Cuts Gaussian values into categories."""

    def __init__(self, codes: Floats, proportions: Floats) -> None:
        """`proportions` has a row for each category but the last, and one column or one for each node."""
        sums = np.cumsum(proportions, axis=0)
        if len(over := np.flatnonzero((sums > 1 + ROUNDING).any(axis=0))):
            raise GslibError(f"the proportions of record {over[0] + 1} sum to {sums[-1, over[0]]:g}, above 1")
        self.codes, self.limits = codes, normal_quantiles(np.minimum(sums, 1))

    def __call__(self, scores: Floats) -> Floats:
        return np.where(np.isnan(scores), np.nan, self.codes[(scores >= self.limits).sum(axis=0)])


class Field(NamedTuple):
    """A realization of a probability field, which holds probabilities if `uniform` and otherwise normal scores."""

    values: Floats
    uniform: bool

    def probabilities(self) -> Floats:
        if not self.uniform:
            return to_probabilities(self.values)
        if len(outside := self.values[(self.values < 0) | (self.values > 1)]):
            raise GslibError(f"the field holds {outside[0]:g}, which is not a probability; if it is Gaussian, give 0")
        return self.values

    def scores(self) -> Floats:
        if not self.uniform:
            return self.values
        return normal_quantiles(np.clip(self.probabilities(), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))

    def from_gaussian(self, mean: Floats, variance: Floats) -> Floats:
        """NaN where the variance is negative."""
        return mean + np.sqrt(np.where(variance >= 0, variance, np.nan)) * self.scores()

    def from_indicators(self, rows: Floats, levels: Floats, shape: Shape, categorical: bool) -> Floats:
        """`rows` is (nodes, levels). NaN where one of a node's probabilities is negative."""
        p, values = self.probabilities(), np.full(len(rows), np.nan)
        known = (rows >= 0).all(axis=1) & ~np.isnan(p)
        if known.any():
            draws = loader.fortran.distributions_api.draws
            values[known] = draws(*shape.arguments, levels, rows[known].T, p[known], categorical)
        return values


def drawn_records(weights: Floats, count: int, uniforms: Uniforms) -> Iterator[Ints]:
    """Runs of places drawn with replacement, each with a chance in proportion to its weight."""
    sums = np.cumsum(weights)
    shares = sums / sums[-1]
    for start in range(0, count, _DRAWS_AT_ONCE):
        yield np.searchsorted(shares, uniforms.take(min(_DRAWS_AT_ONCE, count - start), single=True))

"""The back-transform of the program sgsim, whose tails take their probabilities as GSLIB does."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.gslib_compat.single_precision import single
from pygslib_lite.transforms.tails import BackTransform

# The constants of formula 26.2.17 of Abramowitz and Stegun, Handbook of Mathematical Functions.
_SCALE = 0.2316419
_DENSITY_AT_ZERO = 0.3989422803
_COEFFICIENTS = (0.0, 0.31938153, -0.356563782, 1.781477937, -1.821255978, 1.330274429)
#: GSLIB gives no probability to scores further from 0 than this.
_LAST_SCORE = 6.0


def normal_cdf(scores: Floats) -> Floats:
    """GSLIB's normal distribution function: an approximation that is good to 1e-7, rounded to single precision."""
    distance = np.abs(scores)
    polynomial = np.polynomial.polynomial.polyval(1 / (1 + _SCALE * distance), _COEFFICIENTS)
    tail = _DENSITY_AT_ZERO * np.exp(-(distance**2) / 2) * polynomial
    tail = np.where(distance > _LAST_SCORE, 0.0, tail)
    return np.where(scores < 0, tail, 1 - tail).astype(single).astype(float)


class GslibBackTransform(BackTransform):
    """A tail is so steep that the last digit of a probability shows in the printed grades."""

    def _share_further_out(self, scores: Floats, *, upper: bool) -> Floats:
        end = self.scores[-1:] if upper else self.scores[:1]
        beyond_scores = normal_cdf(scores)
        beyond_end = normal_cdf(end)
        if upper:
            beyond_scores = 1 - beyond_scores
            beyond_end = 1 - beyond_end
        if not beyond_end.all():  # The table reaches further than single precision does.
            return super()._share_further_out(scores, upper=upper)
        return np.minimum(beyond_scores / beyond_end, 1)

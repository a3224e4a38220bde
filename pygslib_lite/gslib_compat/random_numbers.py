"""GSLIB's uniform and normal random numbers. Par runs need them to repeat its realizations."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.acorn import MODULUS, Acorn
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError

#: This stands in for a uniform number of 0. It is half of the generator's step.
LEAST_PROBABILITY = 2.0**-31

# The rational approximation of the normal quantile by Odeh and Evans (1974), with the highest power first.
_NUMERATOR = (0.0000453642210148, 0.0204231210245, 0.342242088547, 1.0, 0.322232431088)
_DENOMINATOR = (0.0038560700634, 0.103537752850, 0.531103462366, 0.588581570495, 0.0993484626060)
_SMALLEST_TAIL = 1e-10
_SCORE_BEYOND_TAIL = 1e10


class Uniforms:
    """The uniform numbers of a run, after the first `skip`, which GSLIB discards."""

    def __init__(self, seed: int, skip: int = 1000) -> None:
        if seed % MODULUS == 0:
            raise GslibError("the seed must not be 0, or a multiple of 2^30")
        self._seed = seed
        self._skip = skip
        self._stream = Acorn(seed, skip=skip)

    def after(self, count: int) -> Uniforms:
        """The stream that starts `count` numbers after this one's start."""
        return Uniforms(self._seed, self._skip + count)

    def take(self, count: int, *, single: bool = False) -> Floats:
        """The next numbers, which are all above 0. `single` rounds them to single precision."""
        numbers = np.maximum(self._stream.take(count), LEAST_PROBABILITY)
        if single:
            return numbers.astype(np.float32).astype(float)
        return numbers


def normal_quantiles(probabilities: Floats) -> Floats:
    """The approximation that GSLIB uses, good to 1.5e-8. Within 1e-10 of 0 or 1 it gives -1e10 or 1e10."""
    tail = np.minimum(probabilities, 1 - probabilities)
    root = np.sqrt(-2 * np.log(np.maximum(tail, _SMALLEST_TAIL)))
    magnitude = root - np.polyval(_NUMERATOR, root) / np.polyval(_DENOMINATOR, root)
    magnitude = np.where(tail < _SMALLEST_TAIL, _SCORE_BEYOND_TAIL, magnitude)
    return magnitude * np.sign(probabilities - 0.5)

"""Legacy's uniform and normal numbers. Par runs need them to repeat its realizations."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.acorn import MODULUS, Acorn
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError

# Odeh and Evans (1974), highest power first.
_ABOVE = (0.0000453642210148, 0.0204231210245, 0.342242088547, 1.0, 0.322232431088)
_BELOW = (0.0038560700634, 0.103537752850, 0.531103462366, 0.588581570495, 0.0993484626060)


class Uniforms:
    """The stream of a run, after the numbers that legacy discards."""

    def __init__(self, seed: int, skip: int = 1000) -> None:
        if seed % MODULUS == 0:
            raise GslibError("the seed must not be 0, or a multiple of 2^30")
        self._seed, self._skip, self._stream = seed, skip, Acorn(seed, skip=skip)

    def after(self, count: int) -> Uniforms:
        """The stream that starts so many numbers after this one's start."""
        return Uniforms(self._seed, self._skip + count)

    def take(self, count: int, *, single: bool = False) -> Floats:
        """The next numbers, above 0; `single` rounds them to single precision."""
        numbers = np.maximum(self._stream.take(count), 2.0**-31)
        return numbers.astype(np.float32).astype(float) if single else numbers


def normal_quantiles(probabilities: Floats) -> Floats:
    """Legacy's approximation, good to 1.5e-8. Within 1e-10 of 0 or 1 it gives -1e10 or 1e10."""
    tail = np.minimum(probabilities, 1 - probabilities)
    t = np.sqrt(-2 * np.log(np.maximum(tail, 1e-10)))
    size = np.where(tail < 1e-10, 1e10, t - np.polyval(_ABOVE, t) / np.polyval(_BELOW, t))
    return size * np.sign(probabilities - 0.5)

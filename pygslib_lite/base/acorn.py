"""GSLIB's random numbers: the additive congruential generator (ACORN) of order 12."""

from __future__ import annotations

import math

import numpy as np

from pygslib_lite.base.arrays import Floats

MODULUS = 1 << 30
_ORDER = 12
_AT_ONCE = 1 << 15  # So many numbers stay in the cache through all the running sums.


class Acorn:
    """The stream whose n-th number is seed * binomial(n + 11, 12) mod 2^30, over 2^30, from n = `skip` + 1.

    >>> Acorn(69069, skip=1000).take(2).round(9).tolist()
    [0.021160891, 0.24319279]
    """

    def __init__(self, seed: int, *, skip: int = 0) -> None:
        self._seed = int(seed) % MODULUS
        # The generator is 12 running sums, each of the one before. This is where they stand after `skip` numbers.
        self._sums = [self._seed * math.comb(skip + order - 1, order) % MODULUS for order in range(1, _ORDER + 1)]

    def take(self, count: int) -> Floats:
        """The next numbers, in [0, 1)."""
        numbers = np.empty(count)
        for start in range(0, count, _AT_ONCE):
            # Unsigned sums wrap at a multiple of the modulus, so one reduction at the end is enough.
            terms = np.full(min(_AT_ONCE, count - start), self._seed, dtype=np.uint32)
            for level, carried in enumerate(self._sums):
                terms[:1] += carried
                np.cumsum(terms, dtype=np.uint32, out=terms)
                self._sums[level] = int(terms[-1])
            numbers[start : start + _AT_ONCE] = (terms & (MODULUS - 1)) / MODULUS
        return numbers

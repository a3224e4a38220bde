"""Draws records with replacement, by the rules of GSLIB's program draw."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import counted
from pygslib_lite.gslib_compat import faults
from pygslib_lite.gslib_compat.random_numbers import Uniforms

_DRAWS_AT_ONCE = 2**16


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

"""Summaries of realizations by the definitions of GSLIB's postsim.

A NaN is left out, and every other value counts, even one below the trimming limit. A value on the cutoff is above it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.missing_codes import is_code
from pygslib_lite.gslib_compat import faults
from pygslib_lite.postprocess.moments import Moments, quantiles_across, ratio

#: Ranks are rounded to this many decimals, so that one that should be whole is.
_RANK_DECIMALS = 9


class Presence:
    """Notes, as realizations pass, the nodes that have a value of at least `lowest`. The others are missing."""

    def __init__(self, nodes: int, lowest: float) -> None:
        self.lowest = lowest
        self.present = np.zeros(nodes, dtype=bool)
        self._has_suspect_value = np.zeros(nodes, dtype=bool)

    def watch(self, realizations: Iterable[Floats]) -> Iterator[Floats]:
        """Pass the realizations on unchanged."""
        for values in realizations:
            self.present |= values >= self.lowest
            self._has_suspect_value |= (values < self.lowest) | is_code(values)
            yield values

    @property
    def doubtful(self) -> int:
        """How many of the present nodes also have a lower value, or a missing-value code."""
        return int(np.count_nonzero(self.present & self._has_suspect_value))


def moments(realizations: Iterable[Floats], nodes: int) -> tuple[Floats, Floats]:
    """The mean, and the variance with the divisor n."""
    running = Moments((nodes,))
    for values in realizations:
        running.add(values)
    return running.mean, running.variance


def about_cutoff(realizations: Iterable[Floats], nodes: int, cutoff: float) -> tuple[Floats, Floats, Floats]:
    """The share of the values at or above the cutoff, the mean of those, and the mean of the rest."""
    count_above = np.zeros(nodes)
    count_below = np.zeros(nodes)
    sum_above = np.zeros(nodes)
    sum_below = np.zeros(nodes)
    for values in realizations:
        above = values >= cutoff
        below = values < cutoff
        count_above += above
        count_below += below
        sum_above += np.where(above, values, 0.0)
        sum_below += np.where(below, values, 0.0)
    share_above = ratio(count_above, count_above + count_below)
    return share_above, ratio(sum_above, count_above), ratio(sum_below, count_below)


def quantiles(slabs: Iterable[Floats], probabilities: Sequence[float], *, as_legacy: bool = False) -> Floats:
    """The quantiles as (probabilities, nodes), from slabs of (realizations, some nodes)."""
    parts = []
    largest_error = 0.0
    for slab in slabs:
        part = quantiles_across(slab, probabilities)
        if as_legacy:
            faulty = quantiles_across(slab, _with_exchanged_weights(probabilities, len(slab)))
            largest_error = max(largest_error, np.nan_to_num(np.abs(faulty - part)).max())
            part = faulty
        parts.append(part)
    if largest_error:
        faults.restored(
            f"the quantiles' interpolation weights are exchanged, which moves them by up to {largest_error:.3g}"
        )
    return np.vstack(parts).T


def _with_exchanged_weights(probabilities: Sequence[float], count: int) -> Floats:
    """The probabilities whose true quantiles GSLIB gives: each mirrored between the two sorted values around it.

    A probability on a sorted value's own position counts as the end of the interval below it.
    """
    given = np.array(probabilities)
    ranks = np.round(count * given - 0.5, _RANK_DECIMALS)
    upper = np.ceil(ranks)
    mirrored = (upper - 1) + (upper - ranks)
    is_interpolated = (ranks > 0) & (ranks < count - 1) & (mirrored != ranks)
    return np.where(is_interpolated, (mirrored + 0.5) / count, given)


def central_interval(slabs: Iterable[Floats], probability: float, *, as_legacy: bool = False) -> Floats:
    """The lower and upper ends of the symmetric interval that has this probability, as (2, nodes)."""
    return quantiles(slabs, [(1 - probability) / 2, (1 + probability) / 2], as_legacy=as_legacy)

"""Summaries of realizations by the definitions of GSLIB's postsim.

A NaN is left out, and every other value counts, even one below the trimming limit. A value on the cutoff is above it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.checks import SENTINELS
from pygslib_lite.postprocess.moments import Moments, quantiles_across, ratio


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
            self._has_suspect_value |= (values < self.lowest) | np.isin(values, SENTINELS)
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


def quantiles(slabs: Iterable[Floats], probabilities: Sequence[float]) -> Floats:
    """The quantiles as (probabilities, nodes), from slabs of (realizations, some nodes)."""
    return np.vstack([quantiles_across(slab, probabilities) for slab in slabs]).T


def central_interval(slabs: Iterable[Floats], probability: float) -> Floats:
    """The lower and upper ends of the symmetric interval that has this probability, as (2, nodes)."""
    return quantiles(slabs, [(1 - probability) / 2, (1 + probability) / 2])

"""Summaries of realizations by postsim's definitions. A NaN is left out, and every other value counts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.checks import SENTINELS
from pygslib_lite.postprocess.source import Moments, quantiles_across, ratio


class Presence:
    """Notes, as realizations pass, the nodes that have a value of at least `lowest`."""

    def __init__(self, nodes: int, lowest: float) -> None:
        self.lowest = lowest
        self.present, self._low = np.zeros((2, nodes), dtype=bool)

    def watch(self, realizations: Iterable[Floats]) -> Iterator[Floats]:
        for values in realizations:
            self.present |= values >= self.lowest
            self._low |= (values < self.lowest) | np.isin(values, SENTINELS)
            yield values

    @property
    def doubtful(self) -> int:
        """How many of them also have a lower value, or a missing-value code."""
        return int(np.count_nonzero(self.present & self._low))


def moments(realizations: Iterable[Floats], nodes: int) -> tuple[Floats, Floats]:
    """The mean, and the variance with divisor n."""
    found = Moments((nodes,))
    for values in realizations:
        found.add(values)
    return found.mean, ratio(found.squares, found.count)


def about_cutoff(realizations: Iterable[Floats], nodes: int, cutoff: float) -> tuple[Floats, Floats, Floats]:
    """The share at or above the cutoff, the mean of those, and the mean of the rest."""
    counts, totals = np.zeros((2, 2, nodes))
    for values in realizations:
        for side, inside in enumerate((values >= cutoff, values < cutoff)):
            counts[side] += inside
            totals[side] += np.where(inside, values, 0.0)
    above, below = ratio(totals, counts)
    return ratio(counts[0], counts.sum(axis=0)), above, below


def quantiles(blocks: Iterable[Floats], probabilities: Sequence[float]) -> Floats:
    """(probabilities, nodes), from runs of nodes as (realizations, some nodes). Rank i stands at (i - 1/2)/n."""
    return np.vstack([quantiles_across(block, probabilities) for block in blocks]).T

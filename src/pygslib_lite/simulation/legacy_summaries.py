"""Summaries of realizations by postsim's definitions. A NaN is left out, and every other value counts."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._checks import SENTINELS, Floats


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
    """The mean, and the variance with divisor n, by Welford's updates."""
    count, mean, squares = np.zeros((3, nodes))
    for values in realizations:
        known = ~np.isnan(values)
        count += known
        before = np.where(known, values - mean, 0.0)
        step = before / np.maximum(count, 1)
        mean += step
        squares += before * (before - step)
    return np.where(count > 0, mean, np.nan), _ratio(squares, count)


def about_cutoff(realizations: Iterable[Floats], nodes: int, cutoff: float) -> tuple[Floats, Floats, Floats]:
    """The share at or above the cutoff, the mean of those, and the mean of the rest."""
    counts, totals = np.zeros((2, 2, nodes))
    for values in realizations:
        for side, inside in enumerate((values >= cutoff, values < cutoff)):
            counts[side] += inside
            totals[side] += np.where(inside, values, 0.0)
    above, below = _ratio(totals, counts)
    return _ratio(counts[0], counts.sum(axis=0)), above, below


def quantiles(blocks: Iterable[Floats], probabilities: Sequence[float]) -> Floats:
    """(probabilities, nodes), from runs of nodes as (realizations, some nodes). Rank i stands at (i - 1/2)/n."""
    found = []
    for block in blocks:
        ordered, last = np.sort(block, axis=0), np.maximum(np.count_nonzero(~np.isnan(block), axis=0) - 1, 0)
        rank = np.clip(np.outer(probabilities, last + 1) - 0.5, 0, last)
        low, high = (np.take_along_axis(ordered, end(rank).astype(int), axis=0) for end in (np.floor, np.ceil))
        found.append(low + (high - low) * (rank % 1))
    return np.hstack(found)


def _ratio(totals: Floats, counts: Floats) -> Floats:
    return totals / np.where(counts > 0, counts, np.nan)

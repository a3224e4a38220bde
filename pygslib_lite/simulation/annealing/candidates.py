"""The distributions from which sasim draws a node's candidates, and its joint classes of primary and secondary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.weights import sorted_with_probabilities
from pygslib_lite.errors import GslibError, counted


class Pool(NamedTuple):
    """Sorted values. A candidate is uniform in a gap between two of them, which is picked by `cumulative`.

    That holds, for each value, the probability of the gaps below it. The engine takes the first as 0 and the last as 1.
    """

    values: Floats
    cumulative: Floats

    @classmethod
    def weighted(cls, values: Floats, weights: Floats) -> Pool:
        """The pool of a reference distribution, whose probabilities are the plotting positions of its values."""
        pool = cls(*sorted_with_probabilities(values, weights))
        if len(pool.values) < 2:
            raise GslibError("the reference distribution needs at least two values")
        return pool

    @classmethod
    def even(cls, values: Floats) -> Pool:
        """The pool in which every gap is as likely as any other."""
        return cls(np.sort(values), np.linspace(0, 1, len(values)))

    def quantiles(self, levels: Floats) -> Floats:
        """The values at some cumulative probabilities."""
        return np.interp(levels, self.cumulative, self.values)


def joined(pools: Sequence[Pool]) -> tuple[Floats, Floats, Ints]:
    """Several pools as the engine takes them: all their values, their probabilities, and where each pool starts."""
    starts = np.cumsum([1, *(len(pool.values) for pool in pools)]).astype(np.int32)
    values = np.concatenate([pool.values for pool in pools])
    cumulative = np.concatenate([pool.cumulative for pool in pools])
    return values, cumulative, starts


class JointClasses(NamedTuple):
    """Classes that hold equal numbers of calibration pairs. A value on a limit belongs above it.

    Attributes:
        secondary_limits: (J,) the limits between the secondary classes.
        primary_limits: (J + 1, K) the limits of the primary within each of those.
        pools: The primary values of each secondary class.
    """

    secondary_limits: Floats
    primary_limits: Floats
    pools: list[Pool]

    @classmethod
    def of(cls, primary: Floats, secondary: Floats, primary_count: int, secondary_count: int) -> JointClasses:
        """The classes of some pairs, with so many limits of the primary and of the secondary."""
        class_count = secondary_count + 1
        if len(primary) < 2 * class_count:
            classes = counted(class_count, "secondary class", "secondary classes")
            raise GslibError(f"{counted(len(primary), 'pair')} cannot fill {classes}; each needs at least two")
        order = np.argsort(secondary, kind="stable")
        ends = len(order) * np.arange(1, class_count) // class_count
        pools = [Pool.even(part) for part in np.split(primary[order], ends)]
        steps = np.arange(1, primary_count + 1)
        limits = [pool.values[(len(pool.values) - 1) * steps // (primary_count + 1)] for pool in pools]
        return cls(secondary[order][ends - 1], np.array(limits), pools)

    def secondary_class(self, secondary: Floats) -> Ints:
        """The class of each secondary value, from 0."""
        return np.searchsorted(self.secondary_limits, secondary, side="right")

    def counts(self, primary: Floats, secondary_class: Ints) -> Floats:
        """How many values lie in each joint class, as (J + 1, K + 1)."""
        rows = []
        for row, limits in enumerate(self.primary_limits):
            primary_class = np.searchsorted(limits, primary[secondary_class == row], side="right")
            rows.append(np.bincount(primary_class, minlength=len(limits) + 1))
        return np.array(rows, dtype=float)

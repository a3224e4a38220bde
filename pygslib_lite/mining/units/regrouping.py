"""Regrouping: the assignment of small, nearly pure pieces to units, by simulated annealing (regrouping.f90).

Merging never undoes a join, and single samples move too slowly to do so. Whole pieces can. The score here is only a
sum over pairs of adjacent pieces, so the caller polishes the best few assignments, and judges them by the likelihood.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.mining.units.adjacency import compressed_rows, same_label

_CHAINS = 100
_SWEEPS = 100
#: The first and last temperatures, as shares of the mean absolute gain of a pair.
_HOTTEST = 1.0
_COLDEST = 0.05


def regroupings(
    pairs: Ints, gains: Floats, sizes: Ints, size_prior: Floats, units: int, generator: np.random.Generator
) -> list[Ints]:
    """Distinct assignments of the pieces to connected units, the best first.

    Args:
        pairs: (pairs, 2) the pieces that touch.
        gains: (pairs,) what each pair gains by sharing a unit.
        sizes: (pieces,) the number of samples in each piece.
        size_prior: The log prior of a unit of 0, 1, ... samples, up to all of them.
        units: The number of units.
        generator: The source of random numbers.
    """
    count = len(sizes)
    starts, adjacent, adjacent_gains = compressed_rows(pairs, gains, count)
    temperatures = max(np.abs(gains).mean(), 1) * np.geomspace(_HOTTEST, _COLDEST, _SWEEPS)

    scored = {}
    for _ in range(_CHAINS):
        labels = np.zeros(count, dtype=np.int32)  # Each unit grows from one random piece.
        labels[generator.permutation(count)[:units]] = np.arange(units) + 1
        uniforms = generator.random((_SWEEPS, count))
        loader.fortran.clustering_api.unit_regrouping(
            starts, adjacent + 1, adjacent_gains, sizes, size_prior, temperatures, uniforms.T, units, labels
        )
        if not labels.all():  # The units did not reach the end of a long line of pieces.
            continue
        together = same_label(labels, pairs)
        unit_sizes = np.bincount(labels - 1, sizes).astype(int)
        score = gains[together].sum() + size_prior[unit_sizes].sum()
        scored[together.tobytes()] = (score, labels - 1)
    return [labels for _, labels in sorted(scored.values(), key=lambda entry: -entry[0])]

"""The burn-in of a mixture of Gaussian fields: a contest of several starts for the posterior's best mode."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.mining.units.adjacency import pieces
from pygslib_lite.mining.units.mixture_chains import Chains, Layout

_STARTS = 12
_ROUNDS = 6
_FIRM = 6.0  # a bond that keeps units from fraying while all but the plain mixture settle
_HOT = 1.5
_MOST_TO_FIT = 2000


class Patches:
    """Divisions of the samples, from coarse to fine, within which pieces move."""

    def __init__(self, layout: Layout, generator: np.random.Generator) -> None:
        self.filled = _filled(layout)
        n = len(layout.points)
        self.merged = [level for _ in range(4) for level in _merged(layout, self.filled, generator)]
        counts = np.geomspace(min(4, n), max(n // 4, min(4, n)), 16).astype(int)
        divisions = [*self.merged, *(_cells(layout.points, count, generator) for count in counts)]
        self.divisions = np.array(sorted(divisions, key=np.max), dtype=np.int32)

    def choices(self, generator: np.random.Generator, chains: int, steps: int, coarsest: float, finest: float) -> Ints:
        """Rows of `divisions`, between two shares of the way from coarse to fine."""
        return (len(self.divisions) * generator.uniform(coarsest, finest, (chains, steps))).astype(int)


def _filled(layout: Layout) -> Floats:
    """With the nearest value in place of a missing one; only for starts and patches."""
    from scipy.spatial import KDTree

    filled = layout.values.copy()
    for column in filled.T:
        if (missing := np.isnan(column)).any():
            column[missing] = column[~missing][KDTree(layout.points[~missing]).query(layout.points[missing])[1]]
    return filled


def _cells(points: Floats, count: int, generator: np.random.Generator) -> Ints:
    """The first step of k-means from a random start; further steps would only make the divisions more alike."""
    from scipy.spatial import KDTree

    return KDTree(points[generator.choice(len(points), count, replace=False)]).query(points)[1]


def _merged(layout: Layout, filled: Floats, generator: np.random.Generator) -> list[Ints]:
    """Ever fewer connected clusters. In each round, some join the neighbour across whose border the jumps are least."""
    n = len(filled)
    jumps = (np.subtract(*filled[layout.edges.T]) ** 2 / layout.scatter).mean(axis=1) ** 0.5
    labels, edges, levels = np.arange(n), layout.edges, []
    while (count := int(labels.max()) + 1) > 2:
        ends = np.sort(labels[edges], axis=1).astype(np.int64)
        across = ends[:, 0] < ends[:, 1]
        edges, jumps = edges[across], jumps[across]
        keys, border = np.unique(ends[across] @ [count, 1], return_inverse=True)
        cost = (np.bincount(border, jumps) + 2) / (np.bincount(border) + 1) * generator.lognormal(0, 0.2, len(keys))
        pairs = np.column_stack(np.divmod(keys, count))[np.argsort(cost, kind="stable")]
        first_choices = np.unique(np.unique(pairs, return_index=True)[1] // 2)
        labels = pieces(pairs[first_choices[: count // 2]], count)[labels]
        if labels.max() < n // 3:
            levels.append(labels)
    return levels


def _plain_mixture(table: Floats, units: int, generator: np.random.Generator) -> Ints:
    from sklearn.mixture import GaussianMixture

    seed = int(generator.integers(2**31))
    mixture = GaussianMixture(
        units, init_params="k-means++", reg_covar=1e-4, tol=3e-3, max_iter=10_000, random_state=seed
    )
    return mixture.fit(generator.permutation(table)[:_MOST_TO_FIT]).predict(table)


def _k_means(table: Floats, units: int, generator: np.random.Generator) -> Ints:
    """The best of a few runs."""
    from scipy.cluster.vq import kmeans, vq

    some = generator.permutation(table)[:_MOST_TO_FIT]
    return vq(table, kmeans(some, units, 3, 1e-3, seed=generator)[0])[0]


def _starts(layout: Layout, patches: Patches, units: int, count: int, generator: np.random.Generator) -> Ints:
    """A plain mixture; then in turn clusters of the means of merged pieces, and of ever smoother values."""
    starts = [_plain_mixture(patches.filled, units, generator)]
    for number in range(1, count):
        table, turn = patches.filled, number // 2
        if number % 2 == 0:
            for _ in range(min(turn, 6) ** 2):
                table = (table + layout.adjacent @ table) / (1 + np.diff(layout.adjacent.indptr))[:, None]
        elif levels := [level for level in patches.merged if 2 * units <= level.max() < 40 * units]:
            level = levels[generator.integers(len(levels))]
            table = np.column_stack([np.bincount(level, column) / np.bincount(level) for column in table.T])[level]
        starts.append(_k_means(table, units, generator))
    return np.array(starts)


def burnt_in(
    layout: Layout, patches: Patches, units: int, chains: int, steps: int, generator: np.random.Generator
) -> Chains:
    """Chains after about so many iterations, the best first."""
    count = max(_STARTS, chains) if units > 1 else chains
    pool = Chains.starting(layout, _starts(layout, patches, units, count, generator), units, generator)
    with progress.stage(0, _ROUNDS + 1):  # parameters to suit each start
        list(pool.run(patches.divisions[:1], np.zeros((count, 4), dtype=int), np.zeros(4)))
    each = max(steps // _ROUNDS, 2)
    for number in range(_ROUNDS):
        count = len(pool.labels)
        # Another chain's units as patches let a chain take over just the places where that one does better.
        divisions = np.vstack([patches.divisions, pool.labels, np.zeros_like(pool.labels[:1])])
        choices = patches.choices(generator, count, each, 0, 1)
        choices[:, 1::3] = generator.integers(len(patches.divisions), len(divisions), choices[:, 1::3].shape)
        temperatures = np.maximum(np.linspace(_HOT, 2 - _HOT, each), 1)
        weakest = np.where(np.arange(count) > 0, _FIRM, 0.0) if number == 0 else 0.0
        with progress.stage(number + 1, _ROUNDS + 1):
            traces = [trace.densities for trace in pool.run(divisions, choices, temperatures, weakest)]
        densities = np.concatenate(traces, axis=1).sum(axis=2)[:, -max(each // 3, 2) :]
        kept = np.argsort(-densities.mean(axis=1), kind="stable")[
            : max(chains, (2 * count + 2) // 3 if number < _ROUNDS - 1 else 0)
        ]
        pool = pool.taken(kept, generator)
    return pool

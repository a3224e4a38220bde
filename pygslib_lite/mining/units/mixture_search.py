"""The burn-in of a mixture of Gaussian fields: a contest of several starts for the posterior's best mode.

Moves of single samples cannot shift a whole body from one unit to another, so the chains also move the pieces that
`Patches` cuts out.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.mining.units.adjacency import borders, differences, pieces
from pygslib_lite.mining.units.mixture_chains import Chains, Layout

_STARTS = 12
_ROUNDS = 6
#: The iterations that fit the parameters to each start, while its labels are held.
_FITTING_ITERATIONS = 4
#: In the first round, this Potts strength keeps the units of every start but the plain mixture from fraying.
_FIRM_POTTS_STRENGTH = 6.0
#: Each round starts at this temperature, and has cooled to 1 halfway.
_HOT = 1.5
#: The starts are fitted to at most this many samples.
_MOST_TO_FIT = 2000
_MOST_SMOOTHING_PASSES = 36

_AGGLOMERATIONS = 4
_VORONOI_DIVISIONS = 16


class Patches:
    """Divisions of the samples, from coarse to fine, within which pieces move.

    Attributes:
        filled: (n, variables) the values, with none missing.
        merged: The divisions from agglomerative merging, which follow the jumps in the values.
        divisions: (divisions, n) those and random Voronoi cells, in ascending order of their number of patches.
    """

    def __init__(self, layout: Layout, generator: np.random.Generator) -> None:
        self.filled = _filled(layout)
        self.merged: list[Ints] = []
        for _ in range(_AGGLOMERATIONS):
            self.merged += _agglomerated(layout, self.filled, generator)

        fewest_cells = min(4, len(layout.points))
        most_cells = max(len(layout.points) // 4, fewest_cells)
        cell_counts = np.geomspace(fewest_cells, most_cells, _VORONOI_DIVISIONS).astype(int)
        cells = [_voronoi_cells(layout.points, count, generator) for count in cell_counts]
        self.divisions = np.array(sorted(self.merged + cells, key=np.max), dtype=np.int32)

    def choices(self, generator: np.random.Generator, chains: int, steps: int, coarsest: float, finest: float) -> Ints:
        """(chains, steps) random rows of `divisions`, between two limits on a scale from 0 (coarse) to 1 (fine)."""
        fineness = generator.uniform(coarsest, finest, (chains, steps))
        return (len(self.divisions) * fineness).astype(int)


def _filled(layout: Layout) -> Floats:
    """The values, with the nearest one for each that is missing. They serve only the starts and the patches."""
    from scipy.spatial import KDTree

    filled = layout.values.copy()
    for column in filled.T:
        missing = np.isnan(column)
        if missing.any():
            _, nearest = KDTree(layout.points[~missing]).query(layout.points[missing])
            column[missing] = column[~missing][nearest]
    return filled


def _voronoi_cells(points: Floats, count: int, generator: np.random.Generator) -> Ints:
    """The cells around random samples. Steps of k-means from there would only make the divisions more alike."""
    from scipy.spatial import KDTree

    centres = points[generator.choice(len(points), count, replace=False)]
    _, cells = KDTree(centres).query(points)
    return cells


def _agglomerated(layout: Layout, filled: Floats, generator: np.random.Generator) -> list[Ints]:
    """Divisions into ever fewer connected clusters.

    In each round, some clusters join the neighbour across whose border the values jump least.
    """
    edges = layout.edges
    jumps = (differences(filled, edges) ** 2 / layout.scatter).mean(axis=1) ** 0.5
    labels = np.arange(len(filled))
    clusters = len(filled)
    divisions = []
    while clusters > 2:
        crossing, pairs, border = borders(labels, edges)
        edges = edges[crossing]
        jumps = jumps[crossing]
        # Each border gets one more edge with a jump of 2, so that a short border cannot look smooth by chance.
        mean_jumps = (np.bincount(border, jumps) + 2) / (np.bincount(border) + 1)
        costs = mean_jumps * generator.lognormal(0, 0.2, len(pairs))
        pairs = pairs[np.argsort(costs, kind="stable")]

        _, first_mention = np.unique(pairs, return_index=True)
        first_choices = np.unique(first_mention // 2)  # The mentions are counted along the flattened pairs.
        labels = pieces(pairs[first_choices[: clusters // 2]], clusters)[labels]
        clusters = int(labels.max()) + 1
        if clusters <= len(filled) // 3:
            divisions.append(labels)
    return divisions


def _plain_mixture(values: Floats, units: int, generator: np.random.Generator) -> Ints:
    """The labels from a Gaussian mixture that ignores space."""
    from sklearn.mixture import GaussianMixture

    seed = int(generator.integers(2**31))
    mixture = GaussianMixture(
        units, init_params="k-means++", reg_covar=1e-4, tol=3e-3, max_iter=10_000, random_state=seed
    )
    subset = generator.permutation(values)[:_MOST_TO_FIT]
    return mixture.fit(subset).predict(values)


def _k_means(values: Floats, units: int, generator: np.random.Generator) -> Ints:
    """The labels from the best of three runs of k-means."""
    from scipy.cluster.vq import kmeans, vq

    subset = generator.permutation(values)[:_MOST_TO_FIT]
    centres, _ = kmeans(subset, units, iter=3, thresh=1e-3, seed=generator)
    labels, _ = vq(values, centres)
    return labels


def _smoothed(layout: Layout, values: Floats, passes: int) -> Floats:
    """The values after each has been averaged with its neighbours' so many times."""
    neighbour_counts = np.diff(layout.adjacent.indptr)
    for _ in range(passes):
        values = (values + layout.adjacent @ values) / (1 + neighbour_counts)[:, None]
    return values


def _patch_means(patches: Patches, units: int, generator: np.random.Generator) -> Floats:
    """Each sample's patch's mean, in a random merged division with several patches for each unit, if there is one."""
    suitable = [division for division in patches.merged if 2 * units <= division.max() < 40 * units]
    if not suitable:
        return patches.filled
    patch = suitable[generator.integers(len(suitable))]
    means = np.column_stack([np.bincount(patch, column) / np.bincount(patch) for column in patches.filled.T])
    return means[patch]


def _starts(layout: Layout, patches: Patches, units: int, count: int, generator: np.random.Generator) -> Ints:
    """(count, n) labels: a plain mixture, and then by turns clusters of patches' means and of ever smoother values."""
    starts = [_plain_mixture(patches.filled, units, generator)]
    for number in range(1, count):
        if number % 2:
            values = _patch_means(patches, units, generator)
        else:
            passes = min((number // 2) ** 2, _MOST_SMOOTHING_PASSES)
            values = _smoothed(layout, patches.filled, passes)
        starts.append(_k_means(values, units, generator))
    return np.array(starts)


def burnt_in(
    layout: Layout, patches: Patches, units: int, chains: int, steps: int, generator: np.random.Generator
) -> Chains:
    """The best chains after about `steps` iterations, with the best first. Each round drops the worst third."""
    start_count = max(_STARTS, chains) if units > 1 else chains
    pool = Chains.starting(layout, _starts(layout, patches, units, start_count, generator), units, generator)
    with progress.stage(0, _ROUNDS + 1):
        no_choices = np.zeros((start_count, _FITTING_ITERATIONS), dtype=int)
        list(pool.run(patches.divisions[:1], no_choices, temperatures=np.zeros(_FITTING_ITERATIONS)))

    iterations = max(steps // _ROUNDS, 2)
    for number in range(_ROUNDS):
        least_strength = np.zeros(len(pool.labels))
        if number == 0:
            least_strength[1:] = _FIRM_POTTS_STRENGTH
        with progress.stage(number + 1, _ROUNDS + 1):
            scores = _tempered_round(pool, patches, iterations, least_strength, generator)

        survivors = chains
        if number < _ROUNDS - 1:
            two_thirds = (2 * len(scores) + 2) // 3
            survivors = max(chains, two_thirds)
        pool = pool.copies(np.argsort(-scores, kind="stable")[:survivors], generator)
    return pool


def _tempered_round(
    pool: Chains, patches: Patches, iterations: int, least_strength: Floats, generator: np.random.Generator
) -> Floats:
    """Heat and cool the chains, and return each one's mean log posterior over the last third of the iterations."""
    # Every third iteration takes another chain's units as its patches, so that a chain can take over just the
    # regions where that one does better. A last division, of one patch, lets whole bodies move.
    one_patch = np.zeros_like(pool.labels[:1])
    divisions = np.vstack([patches.divisions, pool.labels, one_patch])
    choices = patches.choices(generator, len(pool.labels), iterations, 0, 1)
    choices[:, 1::3] = generator.integers(len(patches.divisions), len(divisions), choices[:, 1::3].shape)

    temperatures = np.maximum(np.linspace(_HOT, 2 - _HOT, iterations), 1)
    densities = [trace.densities for trace in pool.run(divisions, choices, temperatures, least_strength)]
    log_posteriors = np.concatenate(densities, axis=1).sum(axis=2)
    last = max(iterations // 3, 2)
    return log_posteriors[:, -last:].mean(axis=1)

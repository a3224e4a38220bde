"""Likelihood merging: connected units that are independent fields of one model.

The score of a division is its log likelihood, plus a Potts prior for short boundaries and a prior for units of even
size. The likelihood is Vecchia's: a term for each sample, given the samples of its unit that precede it.

Plain merging gives nearly pure pieces, but then joins them into poor units. So the search regroups the pieces by
annealing (`regrouping`), moves samples across the boundaries of the best groupings, and repeats that from new pieces.
`Merger.search` is where to start reading.

Labels and samples count from 0 here, and from 1 in the engine (clustering.f90).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.mining.units.adjacency import (
    borders,
    compressed_rows,
    delaunay_edges,
    differences,
    pieces,
    same_label,
)
from pygslib_lite.mining.units.factors import Factors
from pygslib_lite.mining.units.regrouping import regroupings
from pygslib_lite.simulation.whitening import earlier_neighbours

#: Each sample looks for those of its own unit among this many that precede it.
_EARLIER = 30
#: The log prior of a short edge that lies within a unit.
_POTTS_STRENGTH = 0.75
#: An edge is short up to this many times the median distance between nearest samples.
_SHORT_EDGE = 2.5
#: The edges for each sample in a plane. Space has more, and they share the same prior.
_EDGES_PER_SAMPLE = 3
#: The log prior of each unit is this times the logarithm of its size.
_EVENNESS = 20.0
#: A cluster below this part of an even share of the samples does not count as a unit.
_SMALL = 0.1

#: The share of the clusters that join another between two evaluations of the gains.
_MERGED_PER_ROUND = 0.25
#: The temperature of each sweep over the boundaries.
_COOLING = (1.0, 1.0, 0.7, 0.7, 0.4, 0.4, 0.0, 0.0)
#: A move must gain more than rounding could.
_LEAST_GAIN = 1e-9

#: The pieces that are regrouped have about this many samples.
_PIECE_SIZE = 16
#: They are larger if there would be more than both of these.
_FEW_PIECES = 40
_PIECES_PER_UNIT = 6
#: The standard deviation of the noise that is added to the gains of merges, to get new pieces.
_GAIN_NOISE = 0.5
#: So many of the best regroupings are judged by their score, and so many of those are then polished.
_JUDGED = 12
_POLISHED = 2
#: The rounds of regrouping. Many samples show the boundaries plainly, so they get fewer, and about this many in all.
_MOST_ROUNDS = 8
_SAMPLES_IN_ALL_ROUNDS = 10_000
#: If the pieces had to be made larger, the best division is cut anew and regrouped so many times.
_RECUTS = 4
#: The best division is polished up to so many times more, or until so many in a row fail to improve it.
_MOST_REFINEMENTS = 12
_MOST_FAILURES = 3

#: The engine caches up to this many likelihood terms in all.
_CACHED_TERMS = 2**23
_FEWEST_SLOTS = 4
_MOST_SLOTS = 2048
#: The engine returns after a chunk of this size, which lets Python take Ctrl-C.
_TERMS_PER_CHUNK = 2**16
_MOVES_PER_CHUNK = 4096


class Merger:
    """The search for the division of some samples into `units` that has the highest score."""

    def __init__(self, factors: Factors, units: int) -> None:
        self.units = units
        self.points = factors.isotropic_coordinates()
        self.count = len(self.points)
        self.small = _SMALL * self.count / units
        self.most_pieces = max(_FEW_PIECES, _PIECES_PER_UNIT * units)
        self.earlier = earlier_neighbours(self.points, _EARLIER)
        self.edges = delaunay_edges(self.points)
        self.strengths = _potts_strengths(self.points, self.edges)
        self.generator = np.random.default_rng(0)

        engine_earlier = (self.earlier + 1).astype(np.int32)
        self.sample_arguments = (*factors.arguments(), engine_earlier.T, _term_cache(self.count).T)
        self.graph_arguments = _graph_arguments(self.earlier, self.edges, self.strengths)

    def search(self) -> tuple[Ints, Ints]:
        """The best labels found, and the pairs of samples whose clusters plain merging joins, in its order."""
        joined: list[Any] = []
        piece_count = max(self.units, self.count // _PIECE_SIZE)
        parts = self.merged(np.arange(self.count), piece_count, joined)
        self.merged(parts, 1, joined)  # This only completes the dendrogram.
        parts = self.coarsened(parts)
        best = self.settled(parts)

        affordable_rounds = max(_SAMPLES_IN_ALL_ROUNDS // self.count, 1)
        rounds = min(affordable_rounds, _MOST_ROUNDS, piece_count - self.units)  # Few pieces have few groupings.
        for number in range(rounds):
            progress.report(number + 1, rounds + 1)
            if number > 0:
                parts = self.merged(np.arange(self.count), piece_count, noise=_GAIN_NOISE)
                parts = self.coarsened(parts)
            if number % 2:  # Every other round keeps the best boundaries so far among those of its pieces.
                parts = self.common_pieces(best, self.merged(parts, max(self.units, (int(parts.max()) + 1) // 2)))
            # Annealing ranks poorly where the units differ mainly in their means, and there merging does better.
            merged = [self.settled(parts)] if number % 2 else []
            best = max([best, *merged, *self.regrouped(parts)], key=self.score)
        if piece_count > self.most_pieces:  # Coarsened pieces may straddle a contact, which only a new cut reveals.
            for _ in range(_RECUTS):
                best = max([best, *self.regrouped(self.recut(best))], key=self.score)
        best = self.refined(best)
        progress.report(1, 1)
        return best, np.array(joined)

    def coarsened(self, parts: Ints) -> Ints:
        """Move and merge by turns, until the pieces are few enough for annealing to find their best grouping."""
        while parts.max() >= self.most_pieces:
            half = (int(parts.max()) + 1) // 2
            parts = self.merged(self.moved(parts), max(half, self.most_pieces))
        return parts

    def recut(self, labels: Ints) -> Ints:
        """The pieces into which patches around random samples cut a division. The slivers join their neighbours."""
        from scipy.spatial import KDTree

        centres = self.generator.permutation(self.points)[: self.most_pieces]
        _, nearest_centre = KDTree(centres).query(self.points)
        parts = self.common_pieces(labels, nearest_centre)
        large_parts = int(np.sum(np.bincount(parts) >= _PIECE_SIZE))
        return self.merged(parts, max(large_parts, self.most_pieces))

    def regrouped(self, parts: Ints) -> list[Ints]:
        """The best few divisions into units that annealing makes of some connected pieces, each one polished."""
        pairs, likelihood, contact = self._border_gains(parts)
        size_prior = self.evenness(np.arange(self.count + 1))
        groupings = regroupings(pairs, likelihood + contact, np.bincount(parts), size_prior, self.units, self.generator)
        divisions = [unit_of_piece[parts] for unit_of_piece in groupings[:_JUDGED]]
        divisions.sort(key=self.score, reverse=True)
        return [self.polished(labels) for labels in divisions[:_POLISHED]]

    def polished(self, labels: Ints) -> Ints:
        """Move samples across the boundaries, and merge what that cuts off."""
        return self.merged(self.moved(labels), self.units)

    def refined(self, best: Ints) -> Ints:
        """Polish a division again and again, until that no longer finds a better one."""
        labels = best
        failures = 0
        for _ in range(_MOST_REFINEMENTS):
            labels = self.polished(labels)
            if self.score(labels) > self.score(best):
                best = labels
                failures = 0
            else:
                failures += 1
            if failures == _MOST_FAILURES:
                break
        return best

    def score(self, labels: Ints) -> float:
        """The log posterior of a division, up to a constant."""
        likelihood = self.terms(labels).sum()
        evenness = self.evenness(np.bincount(labels)).sum()
        potts = self.strengths[same_label(labels, self.edges)].sum()
        return float(likelihood + evenness + potts)

    def terms(self, labels: Ints, samples: Ints | None = None, joined_to: Ints | None = None) -> Floats:
        """The log likelihood terms of some samples, or of all; each as if its cluster were `joined_to` another."""
        if samples is None:
            samples = np.arange(self.count)
        if joined_to is None:
            joined_to = labels[samples]
        terms = np.empty(len(samples))
        for start in range(0, len(samples), _TERMS_PER_CHUNK):
            chunk = slice(start, start + _TERMS_PER_CHUNK)
            terms[chunk] = loader.fortran.clustering_api.unit_terms(
                *self.sample_arguments, labels + 1, samples[chunk] + 1, joined_to[chunk] + 1, thread_count()
            )
        return terms

    def evenness(self, sizes: Ints) -> Floats:
        """The log prior of clusters of these sizes."""
        return _EVENNESS * np.log1p(sizes / self.small)

    def gains(self, labels: Ints) -> tuple[Ints, Floats]:
        """The pairs of adjacent clusters, and what each would gain by merging, over the root of its contact.

        Without that divisor the largest cluster would take all the others one by one.
        """
        pairs, likelihood, contact = self._border_gains(labels)
        sizes = np.bincount(labels)[pairs]
        evenness = self.evenness(sizes.sum(axis=1)) - self.evenness(sizes).sum(axis=1)
        return pairs, (likelihood + contact + evenness) / np.sqrt(contact)

    def _border_gains(self, labels: Ints) -> tuple[Ints, Floats, Floats]:
        """The pairs of adjacent clusters, and what each would gain by merging: in likelihood, and in Potts prior."""
        crossing, pairs, border = borders(labels, self.edges)
        contact = np.bincount(border, self.strengths[crossing]).astype(float)
        return pairs, self._likelihood_gains(labels, pairs), contact

    def _likelihood_gains(self, labels: Ints, pairs: Ints) -> Floats:
        """The gain in log likelihood from merging each of some pairs of clusters, which are in ascending order."""
        # A merge changes the term of a sample only if one of its earlier neighbours is in the other cluster.
        own = labels[:, None]
        nearby = np.where(self.earlier >= 0, labels[self.earlier], own)
        nearby = np.sort(nearby, axis=1).astype(np.int64)
        first_of_its_cluster = np.diff(nearby, prepend=-1) > 0
        samples, column = np.nonzero(first_of_its_cluster & (nearby != own))
        clusters = labels[samples].astype(np.int64)
        others = nearby[samples, column]

        # Look each such pair of clusters up among the adjacent ones.
        pair_keys = pairs @ [self.count, 1]
        keys = np.minimum(clusters, others) * self.count + np.maximum(clusters, others)
        pair = np.minimum(np.searchsorted(pair_keys, keys), len(pairs) - 1)
        adjacent = pair_keys[pair] == keys
        samples = samples[adjacent]

        distinct, position = np.unique(samples, return_inverse=True)
        after = self.terms(labels, samples, others[adjacent])
        before = self.terms(labels, distinct)[position]
        return np.bincount(pair[adjacent], after - before, len(pairs)).astype(float)

    def merged(self, labels: Ints, until: int, joined: list[Any] | None = None, noise: float = 0) -> Ints:
        """Merge down to `until` clusters, with `noise` as the standard deviation of a random part in each gain.

        The list `joined` gets a sample from each side of every merge.
        """
        clusters = int(labels.max()) + 1
        while clusters > until:
            batch = min(int(_MERGED_PER_ROUND * (clusters - 2 * self.units)), clusters - until)
            pairs = self._best_merges(labels, noise)[: max(1, batch)]
            if joined is not None:
                _, first_sample = np.unique(labels, return_index=True)
                joined.extend(first_sample[pairs].tolist())
            labels = pieces(pairs, clusters)[labels]
            clusters = int(labels.max()) + 1
        return labels

    def _best_merges(self, labels: Ints, noise: float) -> Ints:
        """Pairs of clusters that can merge in one round, with the highest gain first."""
        pairs, gains = self.gains(labels)
        gains += noise * self.generator.standard_normal(len(gains))
        sizes = np.bincount(labels)
        large = sizes >= self.small
        if large.sum() <= self.units < len(sizes):  # Every large cluster is needed as a unit.
            gains[large[pairs].all(axis=1)] = -np.inf
        pairs = pairs[np.argsort(-gains, kind="stable")]
        ranks = np.arange(len(pairs))

        # A merge must be the first choice of its smaller side. The merges then form no cycle, and use no stale gain.
        first_choice = np.full(len(sizes), len(pairs))
        np.minimum.at(first_choice, pairs.ravel(), ranks.repeat(2))
        smaller_side = pairs[ranks, np.argmin(sizes[pairs], axis=1)]
        return pairs[first_choice[smaller_side] == ranks]

    def moved(self, labels: Ints) -> Ints:
        """Let the samples on the boundaries change sides by annealing, and split the clusters that fall apart."""
        # The engine updates these three in place.
        terms = self.terms(labels)
        sizes = np.bincount(labels).astype(np.int32)
        engine_labels = (labels + 1).astype(np.int32)
        for temperature in _COOLING:
            proposals = self._proposals(engine_labels) + 1
            thresholds = _LEAST_GAIN - temperature * self.generator.exponential(size=len(proposals))
            for start in range(0, len(proposals), _MOVES_PER_CHUNK):
                chunk = slice(start, start + _MOVES_PER_CHUNK)
                movers, partners = proposals[chunk].T
                loader.fortran.clustering_api.unit_moves(
                    *self.sample_arguments,
                    *self.graph_arguments,
                    movers,
                    partners,
                    thresholds[chunk],
                    terms,
                    sizes,
                    engine_labels,
                )
        return self.common_pieces(engine_labels)

    def _proposals(self, labels: Ints) -> Ints:
        """Each sample on a boundary, in random order, with one random neighbour whose cluster it may join."""
        crossing = self.edges[~same_label(labels, self.edges)]
        both_directions = np.vstack([crossing, crossing[:, ::-1]])
        shuffled = self.generator.permutation(both_directions)
        _, first_of_each_sample = np.unique(shuffled[:, 0], return_index=True)
        return shuffled[np.sort(first_of_each_sample)]

    def settled(self, labels: Ints) -> Ints:
        """Move and merge by turns. Each turn halves the number of clusters, and the last two end at the units."""
        clusters = (int(labels.max()) + 1) // 2
        while clusters > self.units:
            labels = self.merged(self.moved(labels), clusters)
            clusters //= 2
        for _ in range(2):
            labels = self.polished(labels)
        return labels

    def common_pieces(self, *divisions: Ints) -> Ints:
        """The connected pieces that none of the divisions cuts."""
        uncut = np.all([same_label(labels, self.edges) for labels in divisions], axis=0)
        return pieces(self.edges[uncut], self.count)


def _potts_strengths(points: Floats, edges: Ints) -> Floats:
    """The log prior that each edge adds if it lies within a unit.

    Long edges, along the hull or between drill holes, say little of a boundary and so are weak.
    """
    lengths = np.linalg.norm(differences(points, edges), axis=1)
    to_nearest = np.full(len(points), np.inf)
    np.minimum.at(to_nearest, edges, lengths[:, None])
    weights = np.minimum(_SHORT_EDGE * np.median(to_nearest) / lengths, 1) ** 2
    dilution = min(1, _EDGES_PER_SAMPLE * len(points) / weights.sum())
    return weights * (_POTTS_STRENGTH * dilution)


def _term_cache(count: int) -> Floats:
    """The engine's empty hash tables: (samples, slots, 2) keys and terms, with a power of two of slots."""
    affordable = min(max(_CACHED_TERMS // count, _FEWEST_SLOTS), _MOST_SLOTS)
    slots = 2 ** (affordable.bit_length() - 1)
    return np.zeros((count, slots, 2))


def _graph_arguments(earlier: Ints, edges: Ints, strengths: Floats) -> tuple[Any, ...]:
    """For `unit_moves`, as compressed rows: the later samples that depend on each sample, and those that touch it."""
    from scipy.sparse import coo_array

    shape = (len(earlier), len(earlier))
    sample, column = np.nonzero(earlier >= 0)
    later = coo_array((np.ones(len(sample)), (earlier[sample, column], sample)), shape=shape).tocsr()
    starts, adjacent, adjacent_strengths = compressed_rows(edges, strengths, len(earlier))
    return later.indptr, later.indices + 1, starts, adjacent + 1, adjacent_strengths

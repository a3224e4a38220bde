"""Likelihood merging: connected units that are independent fields of one model.

The score of a division is its log likelihood, plus a prior for short boundaries and for units of even size.
Plain merging finds a poor local best, so the search also moves samples across the boundaries, and merges afresh
from the pieces into which other divisions cut its best so far.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.mining.units.adjacency import delaunay_edges, pieces
from pygslib_lite.mining.units.factors import Factors
from pygslib_lite.simulation.whitening import earlier_neighbours

_EARLIER = 30  # samples among which each looks for those of its own unit
_BOND = 0.6  # the log prior for a short edge within a unit
_EDGES = 3  # for each sample in a plane; the more that space has share the same prior
_ROUND = 0.25  # the share of the clusters that join another between evaluations of the gains
_COOLING = (1.0, 1.0, 0.7, 0.7, 0.4, 0.4, 0.0, 0.0)
_EVENNESS = 8.0  # the log prior, for each unit, times the log of its size
_REMEMBERED = 1 << 23  # terms
_ATTEMPTS, _PLENTY = 3, 5000  # with plenty of samples the boundaries are plain, and one attempt serves
_OFFERS = 4096  # between chances to take Ctrl-C
_SMALL = 0.1  # of an even share of the samples: a cluster below it is no unit while larger ones are short


class Merger:
    def __init__(self, factors: Factors, units: int) -> None:
        from scipy.sparse import coo_array

        points, self.count = factors.framed(), len(factors.xyz)
        self.earlier, self.edges = earlier_neighbours(points, _EARLIER), delaunay_edges(points)
        slots = 1 << min(max(_REMEMBERED // self.count, 4).bit_length() - 1, 11)
        self.points, memory = points, np.zeros((self.count, slots, 2))
        self.arguments = *factors.arguments(), (self.earlier + 1).astype(np.int32).T, memory.T
        lengths = np.linalg.norm(np.subtract(*points[self.edges.T]), axis=1)
        nearest = np.full(self.count, np.inf)
        np.minimum.at(nearest, self.edges, lengths[:, None])
        # Long edges, along the hull or between drill holes, say little of a boundary.
        self.bonds = np.minimum(2.5 * np.median(nearest) / lengths, 1) ** 2
        self.bonds *= _BOND * min(1, _EDGES * self.count / self.bonds.sum())
        shape, (sample, place) = (self.count,) * 2, np.nonzero(self.earlier >= 0)
        later = coo_array((np.ones(len(sample)), (self.earlier[sample, place], sample)), shape=shape).tocsr()
        adjacent = coo_array((np.tile(self.bonds, 2), np.r_[self.edges, self.edges[:, ::-1]].T), shape=shape).tocsr()
        self.lists = later.indptr, later.indices + 1, adjacent.indptr, adjacent.indices + 1, adjacent.data
        self.units, self.small = units, _SMALL * self.count / units
        self.generator = np.random.default_rng(0)

    def terms(self, labels: Ints, which: Ints | None = None, others: Ints | None = None) -> Floats:
        which = np.arange(self.count) if which is None else which
        others = labels[which] if others is None else others
        found, routine = np.empty(len(which)), loader.fortran.clustering_api.unit_terms
        for start in range(0, len(which), step := 1 << 16):
            part = slice(start, start + step)
            found[part] = routine(*self.arguments, labels + 1, which[part] + 1, others[part] + 1, thread_count())
        return found

    def evenness(self, sizes: Ints) -> Floats:
        return _EVENNESS * np.log1p(sizes / self.small)

    def score(self, labels: Ints) -> float:
        return float(
            self.terms(labels).sum()
            + self.evenness(np.bincount(labels)).sum()
            + self.bonds[np.equal(*labels[self.edges.T])].sum()
        )

    def gains(self, labels: Ints) -> tuple[Ints, Floats]:
        """The pairs of adjacent clusters, and what each would gain by merging, over the root of its contact.

        Without that divisor the largest cluster would take all the others one by one.
        """
        ends = np.sort(labels[self.edges], axis=1).astype(np.int64)
        across = ends[:, 0] < ends[:, 1]
        keys, pair = np.unique(ends[across] @ [self.count, 1], return_inverse=True)
        near = np.sort(np.where(self.earlier >= 0, labels[self.earlier], labels[:, None]), axis=1).astype(np.int64)
        which, place = np.nonzero((np.diff(near, prepend=-1) > 0) & (near != labels[:, None]))
        own, others = labels[which].astype(np.int64), near[which, place]
        wanted = np.minimum(own, others) * self.count + np.maximum(own, others)
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        which, others, at = (array[keys[at] == wanted] for array in (which, others, at))
        distinct, back = np.unique(which, return_inverse=True)
        changes = self.terms(labels, which, others) - self.terms(labels, distinct)[back]
        bonds = np.bincount(pair, self.bonds[across])
        pairs = np.column_stack(np.divmod(keys, self.count))
        sizes = np.bincount(labels)[pairs]
        evenness = self.evenness(sizes.sum(axis=1)) - self.evenness(sizes).sum(axis=1)
        return pairs, (np.bincount(at, changes, len(keys)) + bonds + evenness) / np.sqrt(bonds)

    def merged(self, labels: Ints, until: int, record: list[Any] | None = None) -> Ints:
        """Merge down to `until` clusters. The record gets a sample from each side of every merge."""
        while (clusters := int(labels.max()) + 1) > until:
            pairs, gains = self.gains(labels)
            large = np.bincount(labels) >= self.small
            if large.sum() <= self.units < clusters:
                gains[large[pairs].all(axis=1)] = -np.inf
            order = np.argsort(-gains, kind="stable")
            # A merge must be the first choice of the smaller side, which stays a forest and keeps stale gains out.
            first = np.full(clusters, len(order))
            np.minimum.at(first, pairs[order].ravel(), np.arange(len(order)).repeat(2))
            smaller = pairs[order, np.argmin(np.bincount(labels)[pairs[order]], axis=1)]
            chosen = order[first[smaller] == np.arange(len(order))]
            chosen = chosen[: max(1, min(int(_ROUND * (clusters - 2 * self.units)), clusters - until))]
            if record is not None:
                record.extend(np.unique(labels, return_index=True)[1][pairs[chosen]].tolist())
            labels = pieces(pairs[chosen], clusters)[labels]
        return labels

    def moved(self, labels: Ints) -> Ints:
        """Let the samples on the boundaries change sides, and split what that leaves in pieces."""
        labels, terms, sizes = (labels + 1).astype(np.int32), self.terms(labels), np.bincount(labels).astype(np.int32)
        for temperature in _COOLING:
            offers = self.edges[np.not_equal(*labels[self.edges.T])]
            offers = self.generator.permutation(np.r_[offers, offers[:, ::-1]])
            offers = offers[np.sort(np.unique(offers[:, 0], return_index=True)[1])] + 1
            hurdles = 1e-9 - temperature * self.generator.exponential(size=len(offers))
            for part in (slice(start, start + _OFFERS) for start in range(0, len(offers), _OFFERS)):
                loader.fortran.clustering_api.unit_moves(
                    *self.arguments, *self.lists, *offers[part].T, hurdles[part], terms, sizes, labels
                )
        return self.crossed(labels)

    def settled(self, labels: Ints) -> Ints:
        """Move and merge by turns, halving the clusters each time."""
        start = int(labels.max()) + 1
        for until in [start >> k for k in range(1, start.bit_length()) if start >> k > self.units] + [self.units] * 2:
            labels = self.merged(self.moved(labels), until)
        return labels

    def patches(self, count: int) -> Ints:
        """Of the samples around random centres."""
        from scipy.spatial import KDTree

        return self.crossed(KDTree(self.generator.permutation(self.points)[:count]).query(self.points)[1])

    def crossed(self, *divisions: Ints) -> Ints:
        """The connected pieces that no division cuts."""
        return pieces(self.edges[np.all([np.equal(*labels[self.edges.T]) for labels in divisions], axis=0)], self.count)

    def search(self) -> tuple[Ints, Ints]:
        """The labels, and the pairs of samples whose clusters plain merging joins, in its order."""
        record: list[Any] = []
        start = max(self.units, self.count // 12)
        labels = self.merged(np.arange(self.count), start, record)
        self.merged(labels, 1, record)
        best = self.settled(labels)
        attempts = _ATTEMPTS if self.count < _PLENTY else 1
        for attempt in range(attempts):
            progress.report(attempt + 1, attempts + 1)
            fresh = self.settled(self.patches(2 * start))
            best = max(best, fresh, self.settled(self.crossed(best, fresh)), key=self.score)
            best = max(best, self.settled(self.crossed(best, self.patches(8 * self.units))), key=self.score)
        progress.report(1, 1)
        return best, np.array(record)

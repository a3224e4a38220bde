"""The samples of a mixture of Gaussian fields as the engine takes them, and chains that run over them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.simulation.whitening import earlier_neighbours

EARLIER = 20  # samples among which each looks for those of its own unit
VOTERS = 8  # the nearest of those, whose units bear on its own
_ADJACENT = 6

#: Places in a unit's parameters. Its means follow, and then its covariance matrix.
RANGE, NUGGET, BOND, MEANS = range(4)


class Layout:
    def __init__(self, points: Floats, values: Floats) -> None:
        """`points` are distinct, in an isotropic frame; `values` is (n, variables), standardised, with NaN."""
        from scipy.sparse import coo_array
        from scipy.spatial import KDTree

        self.points, self.values, (n, self.variables) = points, values, values.shape
        self.earlier = earlier_neighbours(points, EARLIER)
        voters = self.earlier[:, :VOTERS]
        lengths = np.linalg.norm(points[voters] - points[:, None], axis=2).clip(1e-12 * np.ptp(points))
        self.votes = np.where(voters >= 0, (lengths[:, :1] / lengths) ** 2, 0)
        self.votes /= self.votes.sum(axis=1, keepdims=True).clip(1)
        sample, place = np.nonzero(self.earlier >= 0)
        listed = self.earlier[sample, place]
        later = np.column_stack([sample, place])[np.argsort(listed, kind="stable")] + 1

        near = KDTree(points).query(points, k=range(2, min(_ADJACENT + 1, n) + 1))[1]
        # The nearest samples are all in one drill hole; the links to earlier ones tie the holes together.
        ends = np.r_[np.arange(n).repeat(near.shape[1]), sample[place == 0]], np.r_[near.ravel(), listed[place == 0]]
        self.adjacent = coo_array((np.ones(2 * len(ends[0])), np.hstack([ends, ends[::-1]])), shape=(n, n)).tocsr()
        self.adjacent.data[:] = 1
        self.edges = np.column_stack(self.adjacent.nonzero())
        self.edges = self.edges[self.edges[:, 0] < self.edges[:, 1]]

        self.scatter = np.array([_local_variance(column, self.edges) for column in values.T])
        self.usual_range = float(np.sqrt(points.var(axis=0).sum()) / 2)
        # Both weights offset the cost of boundaries, which grows more slowly than the number of samples.
        self.size_weight = 1.2 * n**0.5
        self.variance_weight = 0.25 * min(1, 600 / n) ** (1 / 3) / self.variables
        self.arguments = (
            np.asfortranarray(points.T),
            np.asfortranarray(values.T),
            (self.earlier + 1).astype(np.int32).T,
            self.votes.T,
            np.r_[0, np.cumsum(np.bincount(listed, minlength=n))].astype(np.int32),
            later.astype(np.int32).T,
            self.adjacent.indptr.astype(np.int32),
            (self.adjacent.indices + 1).astype(np.int32),
            self.scatter,
            np.array([self.usual_range, self.size_weight, self.variance_weight]),
        )


def _local_variance(column: Floats, edges: Ints) -> float:
    """Between adjacent samples; from a median, so that the jumps between units do not count."""
    jumps = np.abs(np.subtract(*column[edges.T]))
    jumps = jumps[jumps > 0]
    return max(float(np.median(jumps) / 0.954) ** 2, 1e-10) if len(jumps) else 0.1


class Trace(NamedTuple):
    """Of some iterations; each array begins with (chains, iterations)."""

    labels: Any  # (..., samples), from 1
    parameters: Floats  # (..., units, parameters)
    densities: Floats  # (..., 3): logarithms of those of the labels and of the values, and of the contrast weight


@dataclass
class Chains:
    layout: Layout
    labels: Any  # (chains, samples), from 1
    parameters: Floats  # (chains, units, parameters)
    states: Ints

    @classmethod
    def starting(cls, layout: Layout, labels: Ints, units: int, generator: np.random.Generator) -> Chains:
        """From (chains, samples) labels that count from 0."""
        p, known = layout.variables, ~np.isnan(layout.values)
        parameters = np.zeros((len(labels), units, MEANS + p + p * p))
        parameters[..., :MEANS] = layout.usual_range, 0.1, 4.0
        parameters[..., MEANS + p :] = np.diag(2 * layout.scatter).ravel()
        for own, chain in zip(labels, parameters, strict=True):
            members = own == np.arange(units)[:, None]
            chain[:, MEANS : MEANS + p] = members @ np.nan_to_num(layout.values) / (members @ (1.0 * known)).clip(1)
        return cls(layout, (labels + 1).astype(np.int8), parameters, _states(generator, len(labels)))

    def taken(self, which: Ints, generator: np.random.Generator) -> Chains:
        """Copies of some, which go their own ways."""
        return Chains(self.layout, self.labels[which], self.parameters[which], _states(generator, len(which)))

    def run(
        self, patches: Ints, choices: Ints, temperatures: Floats, weakest: Floats | float = 0.0, exact: bool = False
    ) -> Iterator[Trace]:
        """Iterate, a beat's work at a time.

        `choices` is (chains, iterations): the row of `patches` that bounds the pieces which move. A temperature
        of 0 holds the labels. `weakest` is a floor under each chain's bond.
        """
        (count, n), threads = self.labels.shape, thread_count()
        patches, floors = np.ascontiguousarray(patches, dtype=np.int32), np.broadcast_to(weakest, count)
        cost = 3000.0 * n * self.layout.variables
        each = max(threads, int(2.5e8 * threads / cost))
        for steps in paced(len(temperatures), cost * count / 4, 100):
            parts = [
                loader.fortran.mixture_api.mixture_steps(
                    *self.layout.arguments,
                    patches.T,
                    choices[some, steps].T + 1,
                    temperatures[steps],
                    floors[some],
                    exact,
                    threads,
                    self.states[some].T,
                    self.labels[some].T,
                    self.parameters[some].T,
                )
                for some in (slice(first, first + each) for first in range(0, count, each))
            ]
            yield Trace(*(np.concatenate([array.T for array in arrays]) for arrays in zip(*parts, strict=True)))


def _states(generator: np.random.Generator, count: int) -> Ints:
    return generator.integers(-(2**63), 2**63, size=(count, 4))

"""The samples of a mixture of Gaussian fields as the engine (mixture.f90) takes them, and chains that run over them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.mining.units.adjacency import differences
from pygslib_lite.simulation.whitening import earlier_neighbours

#: Each sample looks for those of its own unit among this many that precede it.
EARLIER = 20
#: The units of the nearest of those bear on its own, through the Potts prior.
VOTERS = 8
#: A sample is adjacent to this many nearest ones.
_ADJACENT = 6

# These are positions in a unit's vector of parameters. The means are followed by their coefficients for each
# covariate in turn, and then by the matrix of sills.
RANGE = 0
NUGGET = 1
POTTS_STRENGTH = 2
MEANS = 3

_STARTING_NUGGET = 0.1
_STARTING_POTTS_STRENGTH = 4.0
#: The median absolute difference of two independent standard normal values.
_MEDIAN_JUMP = 0.954

_OPERATIONS_PER_VALUE = 3000.0  # This is a rough cost of one iteration of one chain.
_OPERATIONS_PER_CALL = 2.5e8  # A thread returns after about this many, which lets Python take Ctrl-C.
_MOST_ITERATIONS_PER_CHUNK = 100


def parameter_count(variables: int, covariates: int) -> int:
    """The length of a unit's vector of parameters."""
    return MEANS + variables * (1 + covariates) + variables**2


class Layout:
    """The samples, their neighbours, and the scales of the priors.

    Attributes:
        points: (n, 3) distinct coordinates, in an isotropic frame.
        values: (n, variables), standardized, with NaN where missing.
        covariates: (n, covariates), standardized. There may be none.
        design: (n, 1 + covariates) the regressors of a unit's mean: 1, and then the covariates.
        first_sill: The position of the matrix of sills in a unit's vector of parameters.
        earlier: (n, EARLIER) the nearest samples that precede each in a fixed random order, padded with -1.
        votes: (n, VOTERS) the weights of the nearest of those in the Potts prior.
        nearest: (n, up to EARLIER) each sample's nearest others, whatever their order.
        adjacent, edges: Which samples are adjacent, as a sparse matrix and as (edges, 2).
        scatter: (variables,) the variance between adjacent samples of one unit, which scales the sills' prior.
        usual_range: The median of the ranges' prior.
        size_weight, variance_weight: How much the contrast weight favours large units, and uniform ones.
        arguments: The first arguments of `mixture_steps` in mixture_api.f90, where samples count from 1.
    """

    def __init__(self, points: Floats, values: Floats, covariates: Floats | None = None) -> None:
        count = len(points)
        self.points = points
        self.values = values
        self.variables = values.shape[1]
        self.covariates = np.empty((count, 0)) if covariates is None else covariates
        self.design = np.column_stack([np.ones(count), self.covariates])
        self.first_sill = MEANS + self.variables * self.design.shape[1]
        self.earlier = earlier_neighbours(points, EARLIER)
        self.nearest = nearest_others(points, EARLIER)
        self.votes = vote_weights(points, self.earlier[:, :VOTERS])
        self.adjacent = _adjacency(nearest_others(points, _ADJACENT), self.earlier[:, 0])
        both_directions = np.column_stack(self.adjacent.nonzero())
        self.edges = both_directions[both_directions[:, 0] < both_directions[:, 1]]

        self.scatter = np.array([_local_variance(column, self.edges) for column in values.T])
        self.usual_range = float(np.sqrt(points.var(axis=0).sum()) / 2)
        # Both weights offset the cost of boundaries, which grows more slowly than the number of samples.
        self.size_weight = 1.2 * count**0.5
        self.variance_weight = 0.25 * min(1, 600 / count) ** (1 / 3) / self.variables

        later_starts, later = _later_samples(self.earlier)
        self.arguments = (
            np.asfortranarray(points.T),
            np.asfortranarray(values.T),
            np.asfortranarray(self.design.T),
            (self.earlier + 1).astype(np.int32).T,
            self.votes.T,
            later_starts.astype(np.int32),
            (later + 1).astype(np.int32).T,
            self.adjacent.indptr.astype(np.int32),
            (self.adjacent.indices + 1).astype(np.int32),
            self.scatter,
            np.array([self.usual_range, self.size_weight, self.variance_weight]),
        )


def nearest_others(points: Floats, count: int) -> Ints:
    """(n, count) each sample's nearest others, nearest first. There are fewer columns if there are too few samples."""
    from scipy.spatial import KDTree

    ranks = range(2, min(count + 1, len(points)) + 1)  # The nearest of all is the sample itself.
    _, nearest = KDTree(points).query(points, k=ranks)
    return nearest


def vote_weights(points: Floats, voters: Ints) -> Floats:
    """Weights by the inverse square of the distance, which sum to 1 for each sample that has a voter."""
    distances = np.linalg.norm(points[voters] - points[:, None], axis=2)
    distances = distances.clip(min=1e-12 * np.ptp(points))
    weights = np.where(voters >= 0, (distances[:, :1] / distances) ** 2, 0)
    return weights / weights.sum(axis=1, keepdims=True).clip(min=1)


def _adjacency(nearest: Ints, nearest_earlier: Ints) -> Any:
    """A symmetric sparse matrix, with a 1 for each sample's nearest neighbours and for its nearest earlier one.

    The nearest samples are often all in one drill hole. The links to earlier ones tie the holes together.
    """
    from scipy.sparse import coo_array

    count = len(nearest)
    has_earlier = np.flatnonzero(nearest_earlier >= 0)
    starts = np.concatenate([np.arange(count).repeat(nearest.shape[1]), has_earlier])
    ends = np.concatenate([nearest.ravel(), nearest_earlier[has_earlier]])
    rows = np.concatenate([starts, ends])
    columns = np.concatenate([ends, starts])
    matrix = coo_array((np.ones(len(rows)), (rows, columns)), shape=(count, count)).tocsr()
    matrix.data[:] = 1  # The conversion has summed the repeated links.
    return matrix


def _later_samples(earlier: Ints) -> tuple[Ints, Ints]:
    """The inverse of `earlier` as compressed rows: where each row starts, and the (sample, column) of each entry."""
    sample, column = np.nonzero(earlier >= 0)
    listed = earlier[sample, column]
    starts = np.r_[0, np.cumsum(np.bincount(listed, minlength=len(earlier)))]
    entries = np.column_stack([sample, column])[np.argsort(listed, kind="stable")]
    return starts, entries


def _local_variance(values: Floats, edges: Ints) -> float:
    """The variance between adjacent samples. It comes from a median, so that the jumps between units do not count."""
    jumps = np.abs(differences(values, edges))
    jumps = jumps[jumps > 0]
    if not len(jumps):
        return 0.1  # No two adjacent samples tell, so a tenth of the whole variance serves.
    standard_deviation = float(np.median(jumps) / _MEDIAN_JUMP)
    return max(standard_deviation**2, 1e-10)


class Trace(NamedTuple):
    """The states of the chains in some iterations.

    Attributes:
        labels: (chains, iterations, samples), from 1.
        parameters: (chains, iterations, units, parameters).
        densities: (chains, iterations, 3) logarithms of the labels' density, the values' density, and the contrast
            weight.
    """

    labels: Any
    parameters: Floats
    densities: Floats


@dataclass
class Chains:
    """The present state of some Markov chains, which `run` advances in place.

    Attributes:
        layout: The samples.
        labels: (chains, samples), from 1.
        parameters: (chains, units, parameters).
        states: (chains, 4) the state of each chain's random number generator.
    """

    layout: Layout
    labels: Any
    parameters: Floats
    states: Ints

    @classmethod
    def starting(cls, layout: Layout, labels: Ints, units: int, generator: np.random.Generator) -> Chains:
        """Chains that start from (chains, samples) labels, which count from 0, with the means of those units."""
        parameters = np.zeros((len(labels), units, parameter_count(layout.variables, layout.covariates.shape[1])))
        parameters[..., RANGE] = layout.usual_range
        parameters[..., NUGGET] = _STARTING_NUGGET
        parameters[..., POTTS_STRENGTH] = _STARTING_POTTS_STRENGTH
        parameters[..., layout.first_sill :] = np.diag(2 * layout.scatter).ravel()

        known = (~np.isnan(layout.values)).astype(float)
        for chain, chain_labels in enumerate(labels):
            members = chain_labels == np.arange(units)[:, None]
            totals = members @ np.nan_to_num(layout.values)
            counts = members @ known
            parameters[chain, :, MEANS : MEANS + layout.variables] = totals / counts.clip(min=1)
        return cls(layout, (labels + 1).astype(np.int8), parameters, _random_states(generator, len(labels)))

    def copies(self, which: Ints, generator: np.random.Generator) -> Chains:
        """Copies of some of the chains, with new random states."""
        return Chains(self.layout, self.labels[which], self.parameters[which], _random_states(generator, len(which)))

    def run(
        self,
        patches: Ints,
        choices: Ints,
        temperatures: Floats,
        least_strength: Floats | float = 0.0,
        exact: bool = False,
    ) -> Iterator[Trace]:
        """Iterate, and yield the trace of a chunk of iterations at a time.

        Args:
            patches: (divisions, samples) labels of patches.
            choices: (chains, iterations) the row of `patches` that bounds the pieces which move.
            temperatures: (iterations,). A temperature of 0 holds the labels.
            least_strength: A floor under the Potts strength, for all the chains or for each.
            exact: Whether the moves must keep the posterior exactly, which those of the burn-in need not.
        """
        chains, count = self.labels.shape
        threads = thread_count()
        patches = np.ascontiguousarray(patches, dtype=np.int32)
        floors = np.broadcast_to(least_strength, chains)
        cost = _OPERATIONS_PER_VALUE * count * self.layout.variables
        chains_per_call = max(threads, int(_OPERATIONS_PER_CALL * threads / cost))
        for steps in paced(len(temperatures), cost * chains / 4, _MOST_ITERATIONS_PER_CHUNK):
            traces = []
            for first in range(0, chains, chains_per_call):
                batch = slice(first, first + chains_per_call)
                labels, parameters, densities = loader.fortran.mixture_api.mixture_steps(
                    *self.layout.arguments,
                    patches.T,
                    choices[batch, steps].T + 1,
                    temperatures[steps],
                    floors[batch],
                    exact,
                    threads,
                    self.states[batch].T,
                    self.labels[batch].T,
                    self.parameters[batch].T,
                )
                traces.append(Trace(labels.T, parameters.T, densities.T))
            yield Trace(
                np.concatenate([trace.labels for trace in traces]),
                np.concatenate([trace.parameters for trace in traces]),
                np.concatenate([trace.densities for trace in traces]),
            )


def _random_states(generator: np.random.Generator, chains: int) -> Ints:
    """256 random bits for each chain."""
    return generator.integers(-(2**63), 2**63, size=(chains, 4))

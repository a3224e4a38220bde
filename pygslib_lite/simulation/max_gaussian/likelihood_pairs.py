"""Chooses the pairs of samples whose likelihood `fit_max_gaussian_likelihood` maximizes.

A sample is paired with neighbours of a ladder of ranks, so that short and long separations both count.
"""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints

_RANKS = (1, 2, 3, 4, 6, 9, 14, 22, 35, 55)
#: Short composites have all those neighbours in their own hole. The ladder then goes on, until it leaves the hole.
_FURTHER_RANKS = (88, 140, 220, 350, 560, 900)
#: It has left the hole when the pairs' directions have this share of their variance along a second axis.
_LEAST_SPREAD = 0.1
_SAMPLES_TO_JUDGE_SPREAD = 300

#: The most pairs of one variable, if there are one or two variables. More variables share twice as many.
_MOST_PAIRS = 8000
_FEWEST_PAIRS = 500
#: Two variables have this share of that number, besides their values at one location.
_SHARE_OF_CROSS_PAIRS = 1 / 3


class Pairs(NamedTuple):
    """Pairs of a value of one variable with a value of another, or of the same."""

    variables: tuple[int, int]
    samples: Ints  # (pairs, 2)
    squared_steps: Floats  # (pairs, axes): the squares of the separation along each axis
    weight: float  # Pairs share their samples, so each counts as this share of an independent one.


def choose_pairs(points: Floats, present: Flags) -> list[Pairs]:
    """The pairs of each variable and of each two, from distinct (n, axes) points and the (n, variables) values present.

    The choice is random, but always the same.
    """
    random = np.random.default_rng(0)
    variable_count = present.shape[1]
    most_direct = max(_MOST_PAIRS * 2 // max(variable_count, 2), _FEWEST_PAIRS)
    most_cross = max(round(_SHARE_OF_CROSS_PAIRS * most_direct / max(variable_count - 1, 1)), _FEWEST_PAIRS)
    ranks = _ladder(points, random)
    chosen = []
    for first, second in combinations_with_replacement(range(variable_count), 2):
        tails = np.flatnonzero(present[:, first])
        heads = np.flatnonzero(present[:, second])
        if first == second:
            samples = _neighbours(points, tails, heads, ranks, most_direct, random)
            samples = np.unique(np.sort(samples, axis=1), axis=0)
        else:
            most = min(most_cross, round(_SHARE_OF_CROSS_PAIRS * len(tails) * len(ranks)))
            collocated = random.permutation(np.intersect1d(tails, heads))[:most_cross]
            apart = _neighbours(points, tails, heads, ranks, most, random)
            samples = np.concatenate([np.column_stack([collocated, collocated]), apart])
        sample_count = min(len(tails), len(heads))
        weight = min(1.0, sample_count / min(sample_count * len(ranks), most_direct))
        steps = points[samples[:, 0]] - points[samples[:, 1]]
        chosen.append(Pairs((first, second), samples, steps**2, weight))
    return chosen


def _ladder(points: Floats, random: np.random.Generator) -> Ints:
    """The ranks of the neighbours that a sample is paired with."""
    from scipy.spatial import KDTree

    tree = KDTree(points)
    some = points[random.permutation(len(points))[:_SAMPLES_TO_JUDGE_SPREAD]]
    ranks = [rank for rank in _RANKS if rank < len(points)]
    for further in _FURTHER_RANKS:
        if further >= len(points) or points.shape[1] == 1:
            break
        # The nearest point is the sample itself.
        distances, nearest = tree.query(some, k=[rank + 1 for rank in ranks])
        directions = (points[nearest] - some[:, None]) / distances[..., None]
        spreads = np.linalg.eigvalsh(directions.swapaxes(1, 2) @ directions) / len(ranks)
        if np.median(spreads[:, -2]) >= _LEAST_SPREAD:
            break
        ranks.append(further)
    return np.array(ranks)


def _neighbours(points: Floats, tails: Ints, heads: Ints, ranks: Ints, most: int, random: np.random.Generator) -> Ints:
    """At most so many (pairs, 2) samples: one of the `tails`, and its neighbour of some rank among the `heads`."""
    from scipy.spatial import KDTree

    ranks = ranks[ranks < len(heads)]
    candidate_count = len(tails) * len(ranks)
    drawn = random.choice(candidate_count, min(most, candidate_count), replace=False)
    tail_positions, rank_positions = np.divmod(drawn, len(ranks))
    tree = KDTree(points[heads])
    pairs = []
    for position, rank in enumerate(ranks):
        starts = tails[tail_positions[rank_positions == position]]
        _, nearest = tree.query(points[starts], k=[rank + 1])
        pairs.append(np.column_stack([starts, heads[nearest[:, 0]]]))
    return np.concatenate(pairs)

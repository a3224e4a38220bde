"""The vote over several divisions of the same samples, such as those of realizations (Fustos Toribio 2017)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.units.blocks import BlockUnits
from pygslib_lite.mining.units.judging import coded
from pygslib_lite.targets import Targets

_MOST_STARTS = 10  # This many divisions are each tried as the first to match the others to.
_MOST_ROUNDS = 20


@aligned(samples="xyz labels", result="samples")
def vote_units(xyz: ArrayLike, labels: ArrayLike) -> BlockUnits:
    """Give each sample the unit that it has most often in several divisions, such as one for each realization.

    The same unit may have another label in each division. So the units of each are first matched, one to one, with
    those of the vote so far, and the vote is repeated until it no longer improves.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. They go into the result, and take no part in the vote.
        labels: (n, divisions) units, as numbers or text, with a column for each division. A label that is missing
            or -1 casts no vote.

    Returns:
        In `labels`, each sample's most frequent unit, from 0 for the largest, or -1 if it got no vote. In
        `probabilities`, the (n, units) shares of its votes. There are as many units as in the division with the most.

    References:
        Fustos Toribio (2017), Descubrimiento de unidades geometalúrgicas por medio de análisis de conglomerados
        geoestadístico. Doctoral thesis, Universidad de Chile.

    >>> line = [[0, 0], [1, 0], [2, 0], [3, 0]]
    >>> voted = vote_units(line, np.column_stack([[0, 0, 0, 1], [1, 1, 1, 0], [0, 0, 1, 1], [5, 5, 5, 7]]))
    >>> voted.labels.tolist(), voted.probabilities[2].tolist()
    ([0, 0, 0, 1], [0.75, 0.25])
    """
    points = checks.coordinates("xyz", xyz)
    divisions = _coded_divisions(labels, len(points))
    units = max(int(division.max()) + 1 for division in divisions)

    starts = sorted(divisions, key=np.max, reverse=True)[:_MOST_STARTS]
    votes = max((_matched_votes(divisions, start, units) for start in starts), key=_unanimity)

    totals = votes.sum(axis=1)
    has_vote = totals > 0
    winners = votes.argmax(axis=1)
    largest_first = np.argsort(-np.bincount(winners[has_vote], minlength=units), kind="stable")
    voted = np.where(has_vote, np.argsort(largest_first)[winners], -1)
    shares = votes[:, largest_first] / np.where(has_vote, totals, np.nan)[:, None]
    return BlockUnits(Targets(points), voted, shares, tuple(str(unit) for unit in range(units)))


def _coded_divisions(labels: ArrayLike, count: int) -> list[Ints]:
    """Each column of the labels as codes from 0, with -1 for none."""
    import pandas as pd

    try:
        table = pd.DataFrame(labels)
    except (TypeError, ValueError):
        raise GslibError(f"labels must be a table of the shape ({count}, divisions)") from None
    if len(table) != count or table.columns.empty:
        raise GslibError(
            f"labels must have a row for each sample and a column for each division: the shape ({count}, divisions), "
            f"not {table.shape}; np.column_stack makes that from a list of divisions"
        )
    return [coded(column, count, f"column {name} of labels")[1] for name, column in table.items()]


def _matched_votes(divisions: list[Ints], start: Ints, units: int) -> Floats:
    """The (n, units) counts of votes, with each division matched first to `start` and then to the vote itself."""
    from scipy.optimize import linear_sum_assignment

    votes = (start[:, None] == np.arange(units)).astype(float)
    unanimity = 0.0
    for _ in range(_MOST_ROUNDS):
        recount = np.zeros_like(votes)
        for division in divisions:
            voters = np.flatnonzero(division >= 0)
            own_units = division[voters]
            overlaps = np.column_stack([np.bincount(own_units, column, units) for column in votes[voters].T])
            _, matched = linear_sum_assignment(overlaps, maximize=True)
            recount[voters, matched[own_units]] += 1
        if _unanimity(recount) <= unanimity:
            break
        votes = recount
        unanimity = _unanimity(votes)
    return votes


def _unanimity(votes: Floats) -> float:
    """The number of ordered pairs of votes that agree, summed over the samples."""
    return float(np.sum(votes**2))

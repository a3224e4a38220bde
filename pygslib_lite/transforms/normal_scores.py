"""The normal score transform."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.acorn import Acorn
from pygslib_lite.base.arrays import Fingerprint, Floats, Ints
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import midpoints
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.search import unlimited_search
from pygslib_lite.transforms.tails import BackTransform, Polyline, TailModel, checked_tails, in_blocks, usable_weights

_NEIGHBOURHOODS = (8, 32)
_FARTHEST = 8.0  # stands in for an infinite score; the probability beyond it is 6e-16


@dataclass(frozen=True, init=False, eq=False, repr=False)
class NormalScores(ShortRepr):
    """The transform of a variable to the standard normal distribution, and back.

    Args:
        values: (n,), NaN where missing.
        weights: (n,), such as those of `decluster`. A value of weight 0 is scored between its neighbours in rank.
        xyz: (n, 2) or (n, 3). Equal values are then ranked by the mean of their 8 nearest samples, and if that
            is equal too, of their 32 nearest (Verly's despiking). Ties that remain, and all ties without `xyz`,
            fall in the fixed pseudo-random order that the program nscore uses.
        limits: the lowest and highest value that `inverse` can give; by default those of the data.
        lower_tail: "linear" or ("power", w), from the lower limit to the data.
        upper_tail: "linear", ("power", w) or ("hyperbolic", w), from the data to the upper limit.

    `scores` has the score of each of the values, and `inverse(scores)` gives the values back.

    >>> normal = NormalScores([3.0, 1.0, 8.0])
    >>> normal.scores.round(3).tolist()
    [0.0, -0.967, 0.967]
    >>> normal.inverse(normal.scores).tolist()
    [3.0, 1.0, 8.0]
    """

    scores: Floats
    _back: BackTransform = field(repr=False)
    _forward: Polyline = field(repr=False)
    _middles: Floats = field(repr=False)

    def __init__(
        self,
        values: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        xyz: ArrayLike | None = None,
        limits: ArrayLike | None = None,
        lower_tail: TailModel = "linear",
        upper_tail: TailModel = "linear",
    ) -> None:
        data = checks.variable("values", values)
        shares = usable_weights("weights", weights, data)
        tails = checked_tails(limits, lower_tail, upper_tail, data)
        if problem := tails.uncovered(data):
            raise GslibError(problem)
        table = score_table(data, shares, () if xyz is None else _local_means(xyz, data))
        knots, knot_scores, middles = _reaching(data, table, _middles(table.values, shares[table.rows]))
        vars(self).update(
            _back=BackTransform(knots, knot_scores, tails), _forward=Polyline(knots, knot_scores), _middles=middles
        )
        scores = self._block(data)
        scores[table.rows] = table.scores
        scores.flags.writeable = False
        vars(self).update(scores=scores)

    def transform(self, values: ArrayLike) -> Floats:
        """The scores of any values, in an array of their shape.

        A value that several data share gets the score at the middle of their probability. Values beyond the data
        follow the tails. Those beyond the limits count as the limit, with a warning; an infinite score becomes ±8.
        """
        zmin, zmax = self._back.tails[:2]
        strays = 0

        def block(part: Floats) -> Floats:
            nonlocal strays
            scores = self._block(checks.floats("values", part))
            endless = np.isinf(scores)
            strays += int(np.count_nonzero(endless | (part < zmin) | (part > zmax)))
            ends = self._back.scores[[0, -1]]
            scores[endless] = np.clip(scores[endless], min(-_FARTHEST, ends[0]), max(_FARTHEST, ends[1]))
            return scores

        scores = in_blocks(block, _numbers("values", values))
        if strays:
            warn(
                f"{counted(strays, 'value')} at or beyond the limits, {zmin:g} to {zmax:g}, got the most extreme "
                "score; give wider limits= to tell them apart"
            )
        return scores

    def inverse(self, scores: ArrayLike) -> Floats:
        """The values of any scores, in an array of their shape. It takes no memory beyond the result."""
        codes: set[float] = set()

        def block(part: Floats) -> Floats:
            if (np.abs(part) >= -max(checks.SENTINELS)).any():
                codes.update(np.intersect1d(checks.floats("scores", part), checks.SENTINELS).tolist())
            return self._back.block(part)

        values = in_blocks(block, _numbers("scores", scores))
        if codes:
            warn(f"scores of {max(codes):.0f} became the lower limit; if that marks a missing score, replace it by NaN")
        return values

    def _block(self, values: Floats) -> Floats:
        knots = self._forward.x
        scores, knot = self._forward.at(values)
        exact = np.flatnonzero(knots.take(knot) == values)
        scores[exact] = self._middles[knot[exact]]
        for upper, beyond in ((False, values < knots[0]), (True, values > knots[-1])):
            scores[beyond] = self._back.tail_scores(values[beyond], upper=upper)
        return scores

    def _fingerprint(self) -> Fingerprint:
        return "NormalScores", [self._back, self._forward, self._middles, self.scores]


def _numbers(name: str, given: ArrayLike) -> Any:
    """A plain array is left as it is, to be converted and checked a block at a time."""
    plain = type(given) in (np.ndarray, np.memmap) and np.asarray(given).dtype.kind in "fiu"
    return given if plain else checks.floats(name, given)


class ScoreTable(NamedTuple):
    """The data that have weight, in order of rank."""

    rows: Ints
    values: Floats
    draws: Floats
    scores: Floats


def score_table(values: Floats, weights: Floats, keys: tuple[Floats, ...] = ()) -> ScoreTable:
    """Ties are settled by each of the keys in turn, and last by GSLIB's random draws."""
    draws = tie_draws(values)
    rows = np.flatnonzero(~np.isnan(values) & (weights > 0))
    if len(rows) < 2:
        raise GslibError(f"normal scores need at least 2 values with a weight above 0, not {len(rows)}")
    rows = rows[np.lexsort([key[rows] for key in (draws, *keys[::-1], values)])]
    return ScoreTable(rows, values[rows], draws[rows], _scores(weights[rows]))


def tie_draws(values: Floats) -> Floats:
    known = ~np.isnan(values)
    draws = np.zeros(len(values))
    draws[known] = Acorn(69069, skip=1000).take(int(known.sum()))
    return draws


def _scores(weights: Floats) -> Floats:
    """Each half is summed from its own end, where a small weight is not lost in rounding."""
    from scipy.special import ndtri

    below, above = midpoints(weights), midpoints(weights[::-1])[::-1]
    return np.maximum.accumulate(np.where(below <= above, ndtri(below), -ndtri(above)))


def _middles(values: Floats, weights: Floats) -> Floats:
    """For each of some sorted values, the score that it would have if all its equals were one datum."""
    group = np.unique(values, return_inverse=True)[1]
    return _scores(np.bincount(group, weights).astype(float))[group]


def _reaching(data: Floats, table: ScoreTable, middles: Floats) -> tuple[Floats, Floats, Floats]:
    """The table's columns, lengthened where a datum without weight lies beyond them, so that it too comes back."""
    from scipy.special import ndtr, ndtri

    columns = np.array([table.values, table.scores, middles])
    for sign, end, extreme in ((1, 0, np.nanmin(data)), (-1, -1, np.nanmax(data))):
        if extreme != table.values[end]:
            score = sign * ndtri(ndtr(sign * table.scores[end]) / 2)
            columns = np.insert(columns, columns.shape[1] if end else 0, [extreme, score, score], axis=1)
            warn(f"the extreme value {extreme:g} has no weight, but still ends the table; make it NaN to leave it out")
    return columns[0], columns[1], columns[2]


def _local_means(xyz: ArrayLike, values: Floats) -> tuple[Floats, ...]:
    """The mean around each tied value, in ever wider neighbourhoods that include it."""
    from pygslib_lite.engine.neighbours import Index

    places = checks.in_space(checks.coordinates("xyz", xyz))
    checks.column("values", values, len(places))
    valued = ~np.isnan(values)
    placed = valued & ~np.isnan(places).any(axis=1)
    if lost := int(np.count_nonzero(valued & ~placed)):
        warn(f"{counted(lost, 'sample')} with a missing coordinate took no part in the local means that rank ties")
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    tied = np.flatnonzero(placed & (counts[group] > 1))
    means = np.zeros((len(_NEIGHBOURHOODS), len(values)))  # less the sample's own value
    known = values[placed]
    for mean, count in zip(means, _NEIGHBOURHOODS if len(tied) else (), strict=False):
        index = Index(places[placed], unlimited_search(max_data=count))
        for rows in np.array_split(tied, len(tied) // 8192 + 1):
            around = known[index.find(places[rows]).lists - 1] - values[rows, None]
            mean[rows] = np.sort(around).mean(axis=1)  # sorted, so that equal sets round alike
    return tuple(means)

"""The normal score transform, which replaces each value by the standard normal quantile at its own rank.

The ranked data and their scores make a table. New values and scores are interpolated in it, and beyond its ends they
follow the tail models of tails.py.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.acorn import Acorn
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Fingerprint, Floats, Ints
from pygslib_lite.base.missing_codes import is_code
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import midpoints
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.search import unlimited_search
from pygslib_lite.transforms.tails import BackTransform, Polyline, TailModel, checked_tails, in_blocks, usable_weights

_DESPIKING_NEIGHBOURS = (8, 32)
_TIES_PER_CHUNK = 8192
_FARTHEST_SCORE = 8.0  # This stands in for an infinite score. The probability beyond it is 6e-16.
# GSLIB's nscore breaks ties with the random numbers of this seed, after it has discarded some.
_TIE_SEED = 69069
_DISCARDED_DRAWS = 1000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class NormalScores(ShortRepr):
    """The transform of a variable to the standard normal distribution, and back.

    Args:
        values: (n,), with NaN where a value is missing.
        weights: (n,), such as those of `decluster`. A value of weight 0 is scored between its neighbours in rank.
        xyz: (n, 2) or (n, 3) coordinates. Equal values are then ranked by the mean of their 8 nearest samples, and
            if that is equal too, of their 32 nearest (Verly's despiking). Ties that remain, and all ties without
            `xyz`, fall in the fixed pseudo-random order that the program nscore uses.
        limits: The lowest and highest value that `inverse` can give. The default is those of the data.
        lower_tail: "linear" or ("power", w), from the lower limit to the data.
        upper_tail: "linear", ("power", w) or ("hyperbolic", w), from the data to the upper limit.

    Attributes:
        scores: (n,), the score of each of the values, or NaN. `inverse(scores)` gives the values back.
        values, weights, xyz, limits, lower_tail, upper_tail: Copies of the arguments, for `dataclasses.replace`.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.
        Verly (1984), The block distribution given a point multivariate normal distribution.

    >>> normal = NormalScores([3.0, 1.0, 8.0])
    >>> normal.scores.round(3).tolist()
    [0.0, -0.967, 0.967]
    >>> normal.inverse(normal.scores).tolist()
    [3.0, 1.0, 8.0]
    """

    values: Floats
    weights: Floats | None
    xyz: Floats | None
    limits: ArrayLike | None
    lower_tail: TailModel
    upper_tail: TailModel
    scores: Floats = field(init=False)
    _back: BackTransform = field(init=False)
    _forward: Polyline = field(init=False)
    _middles: Floats = field(init=False)  # For each row of the table, the score that its equal values share.

    @aligned(samples="values weights xyz")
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
        vars(self).update(
            values=data.copy(),
            weights=None if weights is None else checks.floats("weights", weights).copy(),
            xyz=None if xyz is None else checks.floats("xyz", xyz).copy(),
            limits=copy.copy(limits),
            lower_tail=lower_tail,
            upper_tail=upper_tail,
        )
        weights = usable_weights("weights", weights, data)
        tails = checked_tails(limits, lower_tail, upper_tail, data)
        problem = tails.uncovered(data)
        if problem:
            raise GslibError(problem)

        tie_breakers = () if xyz is None else _local_means(xyz, data)
        table = score_table(data, weights, tie_breakers)
        middles = _middle_scores(table.values, weights[table.rows])
        knots, knot_scores, middles = _extended_to_extremes(data, table, middles)
        vars(self).update(
            _back=BackTransform(knots, knot_scores, tails),
            _forward=Polyline(knots, knot_scores),
            _middles=middles,
        )
        # Data without weight are scored like new values. The others each have their own row of the table.
        scores = self._scores_of(data)
        scores[table.rows] = table.scores
        scores.flags.writeable = False
        vars(self).update(scores=scores)

    def _repr_fields(self) -> dict[str, Any]:
        return {"scores": self.scores}

    def transform(self, values: ArrayLike) -> Floats:
        """Give the normal scores of any values.

        A value that several data share gets the score at the middle of their probability. Values beyond the data
        follow the tails. Those beyond the limits count as the limit, with a warning; an infinite score becomes ±8.

        Args:
            values: An array of any shape, in the units of the data. NaN stays NaN.

        Returns:
            The scores, in an array of the same shape.

        >>> NormalScores([3.0, 1.0, 8.0]).transform([2.0, 3.0]).round(3).tolist()
        [-0.484, 0.0]
        """
        zmin = self._back.tails.zmin
        zmax = self._back.tails.zmax
        lowest_score = min(-_FARTHEST_SCORE, self._back.scores[0])
        highest_score = max(_FARTHEST_SCORE, self._back.scores[-1])
        beyond_limits = 0

        def transform_chunk(chunk: Floats) -> Floats:
            nonlocal beyond_limits
            scores = self._scores_of(checks.floats("values", chunk))
            infinite = np.isinf(scores)
            beyond_limits += int(np.count_nonzero(infinite | (chunk < zmin) | (chunk > zmax)))
            scores[infinite] = np.clip(scores[infinite], lowest_score, highest_score)
            return scores

        scores = in_blocks(transform_chunk, _numbers("values", values))
        if beyond_limits:
            warn(
                f"{counted(beyond_limits, 'value')} at or beyond the limits, {zmin:g} to {zmax:g}, got the most "
                "extreme score; give wider limits= to tell them apart"
            )
        return scores

    def inverse(self, scores: ArrayLike, *, out: Floats | None = None) -> Floats:
        """Give the values of any normal scores, using no memory beyond the result.

        Args:
            scores: An array of any shape. NaN stays NaN.
            out: An array of floats, of the same shape, to hold the result. It may be `scores` itself, which
                saves the memory of many realizations.

        Returns:
            The values, in an array of the same shape and in the units of the data. They lie within the limits.

        >>> NormalScores([3.0, 1.0, 8.0]).inverse([0.0, 5.0]).tolist()
        [3.0, 8.0]
        """
        smallest_code_magnitude = -max(checks.SENTINELS)
        missing_value_codes: set[float] = set()

        def invert_chunk(chunk: Floats) -> Floats:
            # Only a chunk with a huge score can hold an infinity or a missing-value code, so the rest skip the checks.
            if (np.abs(chunk) >= smallest_code_magnitude).any():
                checked = checks.floats("scores", chunk)
                missing_value_codes.update(checked[is_code(checked)].tolist())
            return self._back.block(chunk)

        given = _numbers("scores", scores)
        values = in_blocks(invert_chunk, given, _checked_output(out, given), threaded=True)
        if missing_value_codes:
            code = max(missing_value_codes)
            side = "lower" if code < 0 else "upper"
            warn(f"scores of {code:.10g} became the {side} limit; if that marks a missing score, replace it by NaN")
        return values

    def _scores_of(self, values: Floats) -> Floats:
        """The scores of a flat array, which are infinite where no probability lies further out."""
        knots = self._forward.x
        scores, knot = self._forward.at(values)
        on_a_knot = np.flatnonzero(knots.take(knot) == values)
        scores[on_a_knot] = self._middles[knot[on_a_knot]]
        below = values < knots[0]
        scores[below] = self._back.tail_scores(values[below], upper=False)
        above = values > knots[-1]
        scores[above] = self._back.tail_scores(values[above], upper=True)
        return scores

    def _fingerprint(self) -> Fingerprint:
        return "NormalScores", [self._back, self._forward, self._middles, self.scores]


def _numbers(name: str, given: ArrayLike) -> Any:
    """An array of numbers. A plain one is not copied, but left to be converted and checked a chunk at a time."""
    is_plain = type(given) in (np.ndarray, np.memmap) and np.asarray(given).dtype.kind in "fiu"
    return given if is_plain else checks.floats(name, given)


def _checked_output(out: Floats | None, given: Any) -> Floats | None:
    """An array that can take a result for each of the `given` numbers, a chunk at a time."""
    if out is None:
        return None
    if not isinstance(out, np.ndarray) or out.dtype != float or out.shape != given.shape or not out.flags.writeable:
        raise GslibError(f"out must be a writeable NumPy array of float64, with the scores' shape {given.shape}")
    is_same_array = out.ctypes.data == given.ctypes.data and out.strides == given.strides
    if not is_same_array and np.may_share_memory(out, given):
        raise GslibError("out overlaps the scores; pass the scores themselves, or a separate array")
    return out


class ScoreTable(NamedTuple):
    """The data that have weight, in order of rank: their rows, values, random draws for ties, and normal scores."""

    rows: Ints
    values: Floats
    draws: Floats
    scores: Floats


def score_table(values: Floats, weights: Floats, keys: tuple[Floats, ...] = ()) -> ScoreTable:
    """Rank and score the data. Ties are settled by each of the `keys` in turn, and last by GSLIB's random draws."""
    draws = tie_draws(values)
    rows = np.flatnonzero(~np.isnan(values) & (weights > 0))
    if len(rows) < 2:
        raise GslibError(f"normal scores need at least 2 values with a weight above 0, not {len(rows)}")
    by_priority = [key[rows] for key in (values, *keys, draws)]
    rows = rows[np.lexsort(by_priority[::-1])]  # lexsort sorts by its last key first.
    return ScoreTable(rows, values[rows], draws[rows], _ranked_scores(weights[rows]))


def tie_draws(values: Floats) -> Floats:
    """The random number that GSLIB's nscore draws for each value, and 0 for a missing one."""
    known = ~np.isnan(values)
    draws = np.zeros(len(values))
    draws[known] = Acorn(_TIE_SEED, skip=_DISCARDED_DRAWS).take(int(known.sum()))
    return draws


def _ranked_scores(weights: Floats) -> Floats:
    """The scores of ranked data that have these weights.

    Each half is summed from its own end, where a small weight is not lost in rounding.
    """
    from scipy.special import ndtri

    probability_below = midpoints(weights)
    probability_above = midpoints(weights[::-1])[::-1]
    scores = np.where(probability_below <= probability_above, ndtri(probability_below), -ndtri(probability_above))
    return np.maximum.accumulate(scores)  # Rounding must not make them fall.


def _middle_scores(values: Floats, weights: Floats) -> Floats:
    """For each of some sorted values, the score that it would have if all its equals were one datum."""
    _, group = np.unique(values, return_inverse=True)
    group_weights = np.bincount(group, weights).astype(float)
    return _ranked_scores(group_weights)[group]


def _extended_to_extremes(data: Floats, table: ScoreTable, middles: Floats) -> tuple[Floats, Floats, Floats]:
    """The table's values, scores and middle scores, extended to any extreme datum that has no weight.

    Such a datum must come back from its score too. It is put at half the probability that lies beyond the table.
    """
    from scipy.special import ndtr, ndtri

    remark = "has no weight, but still ends the table; make it NaN to leave it out"
    columns = np.array([table.values, table.scores, middles])
    lowest = np.nanmin(data)
    if lowest != table.values[0]:
        score = ndtri(ndtr(table.scores[0]) / 2)
        columns = np.column_stack([[lowest, score, score], columns])
        warn(f"the extreme value {lowest:g} {remark}")
    highest = np.nanmax(data)
    if highest != table.values[-1]:
        score = -ndtri(ndtr(-table.scores[-1]) / 2)
        columns = np.column_stack([columns, [highest, score, score]])
        warn(f"the extreme value {highest:g} {remark}")
    return columns[0], columns[1], columns[2]


def _local_means(xyz: ArrayLike, values: Floats) -> tuple[Floats, ...]:
    """The keys of despiking: for ever wider neighbourhoods, the mean around each tied value, less that value."""
    from pygslib_lite.engine.neighbours import Index

    locations = checks.in_space(checks.coordinates("xyz", xyz))
    checks.column("values", values, len(locations))
    # This is not `checks.located`, whose warning says that samples are left out. Here they still get their scores.
    has_value = ~np.isnan(values)
    usable = has_value & ~np.isnan(locations).any(axis=1)
    unlocated = int(np.count_nonzero(has_value & ~usable))
    if unlocated:
        warn(f"{counted(unlocated, 'sample')} with a missing coordinate took no part in the local means that rank ties")

    _, group, group_sizes = np.unique(values, return_inverse=True, return_counts=True)
    tied = np.flatnonzero(usable & (group_sizes[group] > 1))
    if not len(tied):
        return ()
    usable_values = values[usable]
    keys = []
    for neighbour_count in _DESPIKING_NEIGHBOURS:
        index = Index(locations[usable], unlimited_search(max_data=neighbour_count))
        means = np.zeros(len(values))
        for rows in np.array_split(tied, len(tied) // _TIES_PER_CHUNK + 1):
            neighbours = index.find(locations[rows]).lists - 1  # The engine counts from 1.
            differences = usable_values[neighbours] - values[rows, None]
            means[rows] = np.sort(differences).mean(axis=1)  # Sorting makes equal sets round alike.
        keys.append(means)
    return tuple(keys)

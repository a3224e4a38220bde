"""The measures of spatial continuity, from the engine's sums over pairs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError

#: GSLIB's types by their names in Python. Type 2 is the semivariogram of two variables.
TYPES = {
    "semivariogram": 1,
    "covariance": 3,
    "correlogram": 4,
    "general_relative": 5,
    "pairwise_relative": 6,
    "log": 7,
    "madogram": 8,
    "indicator": 9,
    "category": 10,
}
_TERMS = {2: 2, 3: 3, 4: 3, 6: 4, 7: 6, 8: 7}  # the engine's term for each type; otherwise 1


class Statistics(NamedTuple):
    """Of one measure, for each bin. A bin without pairs holds zeros."""

    distance: Floats
    value: Floats
    pairs: Floats
    tail_mean: Floats
    head_mean: Floats
    tail_variance: Floats
    head_variance: Floats


class Measure:
    """One of GSLIB's types, between the tail and head columns of `values`."""

    def __init__(self, kind: int, values: Floats, tail: int, head: int, cutoff: float = 0.0) -> None:
        self.kind, self.direct = kind, tail == head or kind >= 9
        ends = values[:, [tail, tail if kind >= 9 else head]]
        if kind >= 9:
            inside = ends >= cutoff if kind == 9 else np.trunc(ends + 0.5) == np.trunc(cutoff + 0.5)
            ends = np.where(np.isnan(ends), np.nan, inside)
        known = [end[~np.isnan(end)] for end in ends.T]
        self.variances = np.array([end.var() if len(end) else 0.0 for end in known])
        # Products are summed about the means, so that a large mean costs no digits.
        self.shift = np.array([end.mean() if len(end) and abs(kind) in (3, 4) else 0.0 for end in known])
        self.ends = ends - self.shift

    def finish(self, sums: Floats, standardize: bool = False) -> Statistics:
        pairs = sums[..., 0]
        distance, term, a, b, aa, bb = np.moveaxis(sums[..., 1:7], -1, 0) / np.maximum(pairs, 1)
        variances = [np.where(s - m * m > 1e-13 * s, s - m * m, 0.0) for s, m in ((aa, a), (bb, b))]
        if abs(self.kind) == 3:
            value = term - a * b if self.kind > 0 else np.sqrt(self.variances.prod()) - term + a * b
        elif abs(self.kind) == 4:
            value = _ratio(term - a * b, np.sqrt(variances[0] * variances[1]))
            value = value if self.kind > 0 else 1 - value
        else:
            value = _ratio(term, ((a + b) / 2) ** 2) if self.kind == 5 else term / 2
        if standardize and self.kind in (1, 9, 10) and self.direct and self.variances[0] > 0:
            value = value / self.variances[0]
        value, a, b = (np.where(pairs > 0, array, 0.0) for array in (value, a + self.shift[0], b + self.shift[1]))
        return Statistics(distance, value, pairs, a, b, *variances)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=below >= 1e-20)


def engine_arguments(measures: Sequence[Measure], rows: Ints | slice, gridded: bool) -> tuple[Floats, Ints]:
    """The values at some rows, and the terms. On grids and maps a pairwise relative needs a positive sum."""
    terms = [_TERMS.get(abs(m.kind), 1) + (gridded and m.kind == 6) for m in measures]
    return np.ascontiguousarray([m.ends[rows] for m in measures]).T, np.array(terms, dtype=np.int32)


class Request:
    """What a Python call asks for: one measure, of one variable or between every two of several."""

    def __init__(self, values: ArrayLike, length: int, measure: str, cutoff: float | None, standardize: bool) -> None:
        kind = TYPES[checks.one_of("measure", measure, tuple(TYPES))]
        table = checks.columns("values", values, length)
        checks.warn_of_sentinels("values", table, "replace it by NaN")
        if (kind >= 9) != (cutoff is not None):
            raise GslibError("the measures 'indicator' and 'category' need a cutoff, and the others take none")
        if table.shape[1] > 1 and kind > 4:
            raise GslibError(f"the measure {measure!r} takes one variable")
        if standardize and kind not in (1, 3, 9, 10):
            raise GslibError(f"the measure {measure!r} cannot be standardized")
        if (np.sum(~np.isnan(table), axis=0) < 2).any():
            raise GslibError("a variogram needs two or more values of each variable")
        self.matrix, self.size, self.standardize = np.ndim(values) == 2, table.shape[1], standardize
        self.places = [(i, j) for i in range(self.size) for j in range(i if kind == 1 else 0, self.size)]
        level = 0.0 if cutoff is None else checks.number("cutoff", cutoff)
        self.measures = [Measure(2 if kind == 1 and i != j else kind, table, i, j, level) for i, j in self.places]
        labels = getattr(values, "columns", [getattr(values, "name", None)])
        self.names = tuple(map(str, labels)) if labels[0] is not None else ()

    def gather(self, sums: Floats, doubled: ArrayLike = False) -> tuple[Floats, Floats, Floats]:
        """Distances, values and pairs from sums (measures, ..., 8); NaN without pairs."""
        distance, value, pairs = np.zeros((3, *sums.shape[1:-1], self.size, self.size))
        for (i, j), measure, part in zip(self.places, self.measures, sums, strict=True):
            found = measure.finish(part)
            scale = np.sqrt(measure.variances.prod()) if self.standardize else 1.0
            twice = np.logical_and(doubled, measure.direct)
            for place in {(i, j), (j, i)} if measure.kind == 2 else {(i, j)}:
                distance[..., *place], value[..., *place] = found.distance, found.value / (scale or 1.0)
                pairs[..., *place] = found.pairs / (1 + twice)
        distance[pairs == 0] = value[pairs == 0] = np.nan
        one = (...,) if self.matrix else (..., 0, 0)
        return distance[one], value[one], pairs[one]

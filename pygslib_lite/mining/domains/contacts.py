"""How grade behaves across the contacts between domains."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import grouped, label_of, labels
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.variography.measures import TYPES, Measure
from pygslib_lite.variography.pairs import EVERY_WAY, in_lags

if TYPE_CHECKING:
    import pandas as pd

MAX_BINS = 1000
MAX_DOMAINS = 500
_SLACK = 1e-6  # relative; on a regular pattern, rounding must not decide what lies on an edge


@dataclass(frozen=True, eq=False, repr=False)
class Contacts(ShortRepr):
    """A row of each array for each of the `pairs` (a, b) of domains that touch, best-sampled first.

    `distance` (the samples' mean, negative in a), `mean`, `standard_error` and `count` are (pairs, 2 bins).
    `separation`, `correlation` and `pair_count` are (pairs, bins + 1): the correlogram of the pairs of
    samples with one end in each domain. What too few samples leave undefined is NaN.
    """

    pairs: list[tuple[str, str]]
    distance: Floats
    mean: Floats
    standard_error: Floats
    count: Ints
    separation: Floats
    correlation: Floats
    pair_count: Ints
    _reach: float = field(repr=False)
    _name: str = field(repr=False)

    def to_frame(self, *, correlogram: bool = False) -> pd.DataFrame:
        """A row for each pair of domains and each bin, or each lag of the `correlogram`."""
        import pandas as pd

        return pd.DataFrame(self._columns(correlogram))

    def _columns(self, correlogram: bool) -> dict[str, Any]:
        names = ["distance", "mean", "standard_error", "count"]
        names = ["separation", "correlation", "pair_count"] if correlogram else names
        ends = np.array(self.pairs, dtype=str).reshape(-1, 2).repeat(getattr(self, names[0]).shape[1], axis=0)
        return {"a": ends[:, 0], "b": ends[:, 1]} | {name: getattr(self, name).ravel() for name in names}

    def _row(self, pair: Any) -> tuple[int, bool]:
        """Where a pair is, and whether it was named the other way round."""
        wanted = tuple(map(label_of, pair)) if isinstance(pair, tuple | list | np.ndarray) else ()
        for row, known in enumerate(self.pairs):
            if wanted in (known, known[::-1]):
                return row, wanted != known
        others = f"those that do are {some_of(self.pairs)}" if self.pairs else "none do"
        raise GslibError(f"{pair!r} is not a pair of domains that touch; {others}")


def contact_analysis(
    xyz: ArrayLike, values: ArrayLike, domains: ArrayLike, *, distance: float, bins: int = 8
) -> Contacts:
    """The mean grade against distance to each contact, and the correlogram across it.

    A contact passes midway between a sample and its nearest one in another domain, if they are within `distance`
    and no sample lies between them. Each sample is measured to the nearest such point.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,) grades. A sample with NaN still helps to place the contacts.
        domains: (n,) labels, numbers or text. A sample without one takes no part.
        distance: how far to look on each side, in the units of the coordinates.
        bins: on each side; each holds its far edge. The correlogram's lags are centred on their edges.

    The standard error treats the samples as independent, so it is too small where they are correlated.

    >>> line = [[0, 0], [2, 0], [4, 0], [6, 0]]
    >>> found = contact_analysis(line, [1, 2, 7, 9], ["ox", "ox", "su", "su"], distance=4, bins=2)
    >>> found.pairs, found.distance.tolist(), found.mean.tolist()
    ([('ox', 'su')], [[-3.0, -1.0, 1.0, 3.0]], [[1.0, 2.0, 7.0, 9.0]])
    """
    points = checks.in_space(checks.coordinates("xyz", xyz))
    grades, names = checks.column("values", values, len(points)), labels(domains, len(points))
    reach, bins = checks.number("distance", distance, above=0), checks.whole("bins", bins, least=1, most=MAX_BINS)
    checks.same_rows(xyz, values)
    checks.same_rows(xyz, domains)
    checks.warn_of_sentinels("values", grades, "replace it by NaN")
    kept = ~np.isnan(points).any(axis=1) & (names != "")
    if lost := int(np.count_nonzero(~kept & ~np.isnan(grades))):
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate or domain")
    points, grades, members = points[kept], grades[kept], grouped(names[kept])
    if len(members) > MAX_DOMAINS:
        raise GslibError(f"there are {len(members):,} domains, beyond the limit of {MAX_DOMAINS}; are those grades?")

    pairs, profiles, correlograms = [], [], []
    for pair, contact, near in _touching(points, members, reach, reach * (1 + 0.5 / bins)):
        sides = [members[label][~np.isnan(grades[members[label]])] for label in pair]
        first, second = (_profile(contact, points[rows], grades[rows], reach, bins) for rows in sides)
        first[0] *= -1
        pairs.append(pair)
        profiles.append(np.hstack([first[:, ::-1], second]))
        correlograms.append(_correlogram(points, grades, near, reach, bins))
    profile, across = np.reshape(profiles, (-1, 4, 2 * bins)), np.reshape(correlograms, (-1, 3, bins + 1))
    order = np.argsort(-profile[:, 3].sum(axis=1), kind="stable")
    offset, mean, error, count = profile[order].swapaxes(0, 1)
    separation, correlation, straddling = across[order].swapaxes(0, 1)
    return Contacts(
        [pairs[k] for k in order],
        *(offset, mean, error, count.astype(int)),
        *(separation, correlation, straddling.astype(int)),
        _reach=reach,
        _name=str(getattr(values, "name", None) or ""),
    )


def _nearest(tree: Any, points: Floats, reach: float) -> tuple[Floats, Ints]:
    """The distance is infinite beyond the reach."""
    workers = thread_count() if len(points) > 4096 else 1
    return tree.query(points, distance_upper_bound=reach * (1 + _SLACK), workers=workers)


def _touching(
    points: Floats, members: dict[str, Ints], reach: float, longest: float
) -> Iterator[tuple[tuple[str, str], Any, list[Ints]]]:
    """Each pair that touches, a tree of points on its contact, and each side's rows within `longest` of the other."""
    from scipy.spatial import KDTree

    everything, trees = KDTree(points), {label: KDTree(points[rows]) for label, rows in members.items()}
    for a, b in combinations(members, 2):
        if np.maximum(trees[a].mins - trees[b].maxes, trees[b].mins - trees[a].maxes).max() > longest:
            continue
        middles, near = [], []
        for own, other in ((a, b), (b, a)):
            gaps, partners = _nearest(trees[other], trees[own].data, longest)
            near.append(members[own][np.isfinite(gaps)])
            close = gaps <= reach * (1 + _SLACK)
            middle = (trees[own].data[close] + trees[other].data[partners[close]]) / 2
            # Neighbours in Gabriel's sense: the sphere that has the two as its diameter holds no other sample.
            middles.append(middle[_nearest(everything, middle, reach)[0] >= gaps[close] / 2 * (1 - _SLACK)])
        if len(contact := np.unique(np.vstack(middles), axis=0)):
            yield (a, b), KDTree(contact), near


def _profile(contact: Any, points: Floats, grades: Floats, reach: float, bins: int) -> Floats:
    """(4, bins) on one side: the mean distance, the mean grade, its standard error and the count."""
    away = _nearest(contact, points, reach)[0]
    away, grades = away[np.isfinite(away)], grades[np.isfinite(away)]
    place = np.clip(np.ceil(away / reach * bins - _SLACK).astype(int) - 1, 0, bins - 1)
    count = np.bincount(place, minlength=bins)
    offset, mean = (np.bincount(place, summed, bins) / np.where(count, count, np.nan) for summed in (away, grades))
    squares = np.bincount(place, (grades - mean[place]) ** 2, bins)
    return np.array([offset, mean, np.sqrt(squares / np.where(count > 1, count * (count - 1), np.nan)), count])


def _correlogram(points: Floats, grades: Floats, sides: list[Ints], reach: float, bins: int) -> Floats:
    """(3, bins + 1): the mean separation, the correlation and the number of pairs."""
    first, second = (rows[~np.isnan(grades[rows])] for rows in sides)
    if not (len(first) and len(second)):
        return np.repeat([[np.nan], [np.nan], [0.0]], bins + 1, axis=1)
    # With a variable for each domain, the only pairs of the cross correlogram are those that straddle.
    table = np.full((len(first) + len(second), 2), np.nan)
    table[: len(first), 0], table[len(first) :, 1] = grades[first], grades[second]
    scales = np.nanstd(table, axis=0)
    measure, lag = Measure(TYPES["correlogram"], table / np.where(scales > 0, scales, 1), 0, 1), reach / bins
    sums = in_lags(points[np.r_[first, second]], [measure], [EVERY_WAY], bins, lag, lag / 2, lone_mirrors=True)
    found = measure.finish(sums[0, 0, 1:])
    defined = (found.pairs > 2) & (found.tail_variance > 0) & (found.head_variance > 0)
    return np.array(
        [np.where(found.pairs, found.distance, np.nan), np.where(defined, found.value, np.nan), found.pairs]
    )

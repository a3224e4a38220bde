"""How grade behaves across the contacts between domains.

The analysis finds points on each contact, bins the grades by their distance from those points, and computes the
correlogram of the pairs of samples that straddle the contact. `plot_contact` draws the result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import grouped, label_of, labels
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.variography.directions import OMNIDIRECTIONAL
from pygslib_lite.variography.measures import Measure, MeasureType
from pygslib_lite.variography.pairs import in_lags

if TYPE_CHECKING:
    import pandas as pd

MAX_BINS = 1000
MAX_DOMAINS = 500
#: Relative. On a regular pattern, rounding must not decide what lies on an edge.
_EDGE_TOLERANCE = 1e-6
_MOST_POINTS_FOR_ONE_THREAD = 4096


@dataclass(frozen=True, eq=False, repr=False)
class Contacts(ShortRepr):
    """The result of `contact_analysis`: a row of each array for each pair of domains that touch.

    What too few samples leave undefined is NaN.

    Attributes:
        pairs: The labels (a, b) of the domains that touch, best-sampled first.
        distance: (pairs, 2 bins) mean distances of each bin's samples from the contact, negative in a.
        mean: (pairs, 2 bins) mean grades.
        standard_error: (pairs, 2 bins) standard errors of those means.
        count: (pairs, 2 bins) numbers of samples.
        separation: (pairs, bins + 1) mean separations in each lag of the correlogram, whose pairs of samples have one
            end in each domain. Like `distance`, they are in the units of the coordinates.
        correlation: (pairs, bins + 1) correlations of the grades in each lag.
        pair_count: (pairs, bins + 1) numbers of pairs of samples in each lag.
    """

    pairs: list[tuple[str, str]]
    distance: Floats
    mean: Floats
    standard_error: Floats
    count: Ints
    separation: Floats
    correlation: Floats
    pair_count: Ints
    _reach: float = field(repr=False)  # the `distance` that was asked for
    _name: str = field(repr=False)  # of the variable, for plots

    def to_frame(self, *, correlogram: bool = False) -> pd.DataFrame:
        """The mean grades, or the correlograms, as a table.

        Args:
            correlogram: Whether to give the lags of the correlograms in place of the bins of the means.

        Returns:
            A row for each pair of domains, `a` and `b`, and each bin or lag.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(correlogram))

    def _columns(self, correlogram: bool) -> dict[str, Any]:
        """The columns of `to_frame`."""
        if correlogram:
            names = ["separation", "correlation", "pair_count"]
            rows_per_pair = self.separation.shape[1]
        else:
            names = ["distance", "mean", "standard_error", "count"]
            rows_per_pair = self.distance.shape[1]
        domains = np.array(self.pairs, dtype=str).reshape(-1, 2).repeat(rows_per_pair, axis=0)
        numbers = {name: getattr(self, name).ravel() for name in names}
        return {"a": domains[:, 0], "b": domains[:, 1], **numbers}

    def _row(self, pair: Any) -> tuple[int, bool]:
        """The row of a pair of domains, and whether it was named in reverse order."""
        wanted = tuple(map(label_of, pair)) if isinstance(pair, tuple | list | np.ndarray) else ()
        for row, known in enumerate(self.pairs):
            if wanted in (known, known[::-1]):
                return row, wanted != known
        others = f"those that do are {some_of(self.pairs)}" if self.pairs else "none do"
        raise GslibError(f"{pair!r} is not a pair of domains that touch; {others}")


class _Contact(NamedTuple):
    """Two domains that touch."""

    pair: tuple[str, str]
    tree: Any  # a KDTree of points on the contact
    nearby_rows: list[Ints]  # of each domain, the samples within the longest lag of the other


@aligned(samples="xyz values domains")
def contact_analysis(
    xyz: ArrayLike, values: ArrayLike, domains: ArrayLike, *, distance: float, bins: int = 8
) -> Contacts:
    """The mean grade against distance to each contact, and the correlogram across it.

    A contact passes midway between a sample and its nearest one in another domain, if they are within `distance`
    and no sample lies between them. Each sample is measured to the nearest such point. The standard error treats
    the samples as independent, so it is too small where they are correlated.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        values: (n,) grades. A sample with NaN still helps to locate the contacts.
        domains: (n,) labels, numbers or text. A sample without one takes no part.
        distance: How far to look on each side, in the units of the coordinates.
        bins: The number of bins on each side; each holds its far edge. The correlogram's lags are centred on
            their edges.

    Returns:
        The means and the correlogram of each pair of domains that touch.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.
        Gabriel and Sokal (1969), "A new statistical approach to geographic variation analysis", for the test
        that no sample lies between two others.

    >>> line = [[0, 0], [2, 0], [4, 0], [6, 0]]
    >>> found = contact_analysis(line, [1, 2, 7, 9], ["ox", "ox", "su", "su"], distance=4, bins=2)
    >>> found.pairs, found.distance.tolist(), found.mean.tolist()
    ([('ox', 'su')], [[-3.0, -1.0, 1.0, 3.0]], [[1.0, 2.0, 7.0, 9.0]])
    """
    points = checks.in_space(checks.coordinates("xyz", xyz))
    grades = checks.column("values", values, len(points))
    sample_domains = labels(domains, len(points))
    distance = checks.number("distance", distance, above=0)
    bins = checks.whole("bins", bins, least=1, most=MAX_BINS)
    checks.warn_of_sentinels("values", grades, "replace it by NaN")

    kept = ~np.isnan(points).any(axis=1) & (sample_domains != "")
    lost = int(np.count_nonzero(~kept & ~np.isnan(grades)))
    if lost:
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate or domain")
    points = points[kept]
    grades = grades[kept]
    rows_of_domain = grouped(sample_domains[kept])
    if len(rows_of_domain) > MAX_DOMAINS:
        raise GslibError(
            f"there are {len(rows_of_domain):,} domains, beyond the limit of {MAX_DOMAINS}; are those grades?"
        )

    pairs = []
    profiles = []
    correlograms = []
    longest_lag = distance * (1 + 0.5 / bins)
    for contact in _contacts(points, rows_of_domain, distance, longest_lag):
        sides = [rows_of_domain[label] for label in contact.pair]
        pairs.append(contact.pair)
        profiles.append(_profile_across(contact.tree, points, grades, sides, distance, bins))
        correlograms.append(_correlogram(points, grades, contact.nearby_rows, distance, bins))

    # Each of these arrays has a row for each pair of domains.
    mean_distance, mean, standard_error, count = np.reshape(profiles, (-1, 4, 2 * bins)).swapaxes(0, 1)
    separation, correlation, pair_count = np.reshape(correlograms, (-1, 3, bins + 1)).swapaxes(0, 1)
    best_sampled_first = np.argsort(-count.sum(axis=1), kind="stable")
    return Contacts(
        pairs=[pairs[k] for k in best_sampled_first],
        distance=mean_distance[best_sampled_first],
        mean=mean[best_sampled_first],
        standard_error=standard_error[best_sampled_first],
        count=count[best_sampled_first].astype(int),
        separation=separation[best_sampled_first],
        correlation=correlation[best_sampled_first],
        pair_count=pair_count[best_sampled_first].astype(int),
        _reach=distance,
        _name=str(getattr(values, "name", None) or ""),
    )


def _nearest(tree: Any, points: Floats, radius: float) -> tuple[Floats, Ints]:
    """The distance to each point's nearest neighbour in a tree, infinite beyond the radius, and its index."""
    workers = thread_count() if len(points) > _MOST_POINTS_FOR_ONE_THREAD else 1
    return tree.query(points, distance_upper_bound=radius * (1 + _EDGE_TOLERANCE), workers=workers)


def _contacts(
    points: Floats, rows_of_domain: dict[str, Ints], distance: float, longest_lag: float
) -> Iterator[_Contact]:
    """Each pair of domains that touch."""
    from scipy.spatial import KDTree

    all_samples = KDTree(points)
    trees = {label: KDTree(points[rows]) for label, rows in rows_of_domain.items()}
    for a, b in combinations(rows_of_domain, 2):
        gap_between_boxes = np.maximum(trees[a].mins - trees[b].maxes, trees[b].mins - trees[a].maxes).max()
        if gap_between_boxes > longest_lag:
            continue
        on_contact = []
        nearby_rows = []
        for own, other in ((a, b), (b, a)):
            gaps, partners = _nearest(trees[other], trees[own].data, longest_lag)
            nearby_rows.append(rows_of_domain[own][np.isfinite(gaps)])
            close = gaps <= distance * (1 + _EDGE_TOLERANCE)
            midpoints = (trees[own].data[close] + trees[other].data[partners[close]]) / 2
            # Two samples are Gabriel neighbours if the sphere that has them as its diameter holds no other sample.
            clearance, _ = _nearest(all_samples, midpoints, distance)
            are_neighbours = clearance >= gaps[close] / 2 * (1 - _EDGE_TOLERANCE)
            on_contact.append(midpoints[are_neighbours])
        contact_points = np.unique(np.vstack(on_contact), axis=0)
        if len(contact_points):
            yield _Contact((a, b), KDTree(contact_points), nearby_rows)


def _with_grades(rows: Ints, grades: Floats) -> Ints:
    """Those of the rows that have a grade."""
    return rows[~np.isnan(grades[rows])]


def _profile_across(
    contact: Any, points: Floats, grades: Floats, sides: list[Ints], distance: float, bins: int
) -> Floats:
    """(4, 2 bins): the profiles of two domains, from deep in the first to deep in the second."""
    first_rows = _with_grades(sides[0], grades)
    second_rows = _with_grades(sides[1], grades)
    first = _profile(contact, points[first_rows], grades[first_rows], distance, bins)
    second = _profile(contact, points[second_rows], grades[second_rows], distance, bins)
    first[0] *= -1  # Distances are negative in the first domain.
    return np.hstack([first[:, ::-1], second])


def _profile(contact: Any, points: Floats, grades: Floats, distance: float, bins: int) -> Floats:
    """(4, bins) on one side: the mean distance, the mean grade, its standard error and the count."""
    distances, _ = _nearest(contact, points, distance)
    in_range = np.isfinite(distances)
    distances = distances[in_range]
    grades = grades[in_range]
    bin_from_one = np.ceil(distances / distance * bins - _EDGE_TOLERANCE).astype(int)
    bin_of_sample = np.clip(bin_from_one - 1, 0, bins - 1)

    count = np.bincount(bin_of_sample, minlength=bins)
    divisor = np.where(count > 0, count, np.nan)
    mean_distance = np.bincount(bin_of_sample, distances, bins) / divisor
    mean = np.bincount(bin_of_sample, grades, bins) / divisor
    sum_of_squares = np.bincount(bin_of_sample, (grades - mean[bin_of_sample]) ** 2, bins)
    standard_error = np.sqrt(sum_of_squares / np.where(count > 1, count * (count - 1), np.nan))
    return np.array([mean_distance, mean, standard_error, count])


def _correlogram(points: Floats, grades: Floats, sides: list[Ints], distance: float, bins: int) -> Floats:
    """(3, bins + 1): the mean separation, the correlation and the number of pairs."""
    first = _with_grades(sides[0], grades)
    second = _with_grades(sides[1], grades)
    if not (len(first) and len(second)):
        return np.repeat([[np.nan], [np.nan], [0.0]], bins + 1, axis=1)

    # With a variable for each domain, the only pairs of the cross correlogram are those that straddle the contact.
    xyz = points[np.concatenate([first, second])]
    variables = np.full((len(xyz), 2), np.nan)
    variables[: len(first), 0] = grades[first]
    variables[len(first) :, 1] = grades[second]
    scales = np.nanstd(variables, axis=0)
    standardized = variables / np.where(scales > 0, scales, 1)

    lag = distance / bins
    measure = Measure(MeasureType.CORRELOGRAM, standardized, 0, 1)
    sums = in_lags(xyz, [measure], [OMNIDIRECTIONAL], bins, lag, lag / 2, lone_mirrors=True)
    found = measure.finish(sums[0, 0, 1:])
    defined = (found.pairs > 2) & (found.tail_variance > 0) & (found.head_variance > 0)
    separation = np.where(found.pairs > 0, found.distance, np.nan)
    correlation = np.where(defined, found.value, np.nan)
    return np.array([separation, correlation, found.pairs])

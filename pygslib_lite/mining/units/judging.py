"""How good a division of the samples into units is: in their values, against the logged geology, and in space."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import grouped, label_of
from pygslib_lite.base.labels import labels as checked_labels
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.mining.domains.contacts import MAX_DOMAINS
from pygslib_lite.mining.units.adjacency import delaunay_edges, pieces
from pygslib_lite.results import names_of

if TYPE_CHECKING:
    import pandas as pd

_CLEARANCE = 0.3  # No sample may be nearer to the middle of an edge than this share of its length.


@dataclass(frozen=True, eq=False, repr=False)
class Judgement(ShortRepr):
    """The measures of a division into units. What the data leave undefined is NaN.

    Attributes:
        sum_of_squares: The sum of squares within the units, with each variable scaled to a variance of 1.
        explained: The share of the total sum of squares that lies between the units.
        calinski_harabasz: The mean square between the units over that within them.
        adjusted_rand, adjusted_mutual_information: The agreement with the logged geology, which is 1 for the same
            division and about 0 by chance.
        mutual_information: The information shared with the logged geology, in nats.
        connectedness: The share of the samples that are in the largest connected piece of their unit.
        contiguity: The share of adjacent pairs that lie in one unit, scaled so that shuffled labels give about 0,
            and units without any contact give 1.
        units: The units' labels, in the order of the arrays below.
        counts: (units,) the number of samples.
        pieces: (units,) the number of connected pieces.
        largest_piece: (units,) the share of the unit's samples that are in its largest piece.
        means: (units, variables), in the values' own units and not declustered.
        logged_units: The labels of the logged geology, in the order of the columns of `contingency`.
        contingency: (units, logged units) the number of samples that have both labels. Without logged geology it
            has no columns.
    """

    sum_of_squares: float
    explained: float
    calinski_harabasz: float
    adjusted_rand: float
    mutual_information: float
    adjusted_mutual_information: float
    connectedness: float
    contiguity: float
    units: tuple[str, ...]
    counts: Ints
    pieces: Ints
    largest_piece: Floats
    means: Floats
    logged_units: tuple[str, ...]
    contingency: Ints
    _names: tuple[str, ...] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit, with its count, its pieces and the mean of each variable."""
        import pandas as pd

        columns = {"unit": self.units, "count": self.counts, "pieces": self.pieces, "largest_piece": self.largest_piece}
        for name, means in zip(self._names, self.means.T, strict=True):
            columns[f"mean_{name}"] = means
        return pd.DataFrame(columns)

    def to_frame_by_geology(self) -> pd.DataFrame:
        """The contingency table, with a row for each unit and a column for each label of the logged geology."""
        import pandas as pd

        if not self.logged_units:
            raise GslibError("there is no contingency table without the geology; pass logged= to judge_units")
        return pd.DataFrame(
            self.contingency,
            index=pd.Index(self.units, name="unit"),
            columns=pd.Index(self.logged_units, name="logged"),
        )


class _Separation(NamedTuple):
    """How well the units separate the values."""

    sum_of_squares: float = np.nan
    explained: float = np.nan
    calinski_harabasz: float = np.nan


class _Agreement(NamedTuple):
    """How well the units agree with the logged geology."""

    adjusted_rand: float = np.nan
    mutual_information: float = np.nan
    adjusted_mutual_information: float = np.nan


def coded(given: Any, length: int | None, name: str = "labels") -> tuple[tuple[str, ...], Ints]:
    """The units in order, and each sample's index among them. A label that is missing or is -1 gets -1."""
    labels = checked_labels(given, length, name)
    members = {label: rows for label, rows in grouped(labels).items() if label not in ("", "-1")}
    if not members:
        raise GslibError(f"every entry of {name} is missing or -1")
    if len(members) > MAX_DOMAINS:
        raise GslibError(f"{name} has {len(members):,} units, beyond the limit of {MAX_DOMAINS}; are those grades?")
    for code in checks.SENTINELS:
        if label_of(code) in members:
            warn(f"{name} has the code {code:.0f}, taken as a unit; if that marks a missing label, replace it by NaN")
    codes = np.full(len(labels), -1)
    for index, rows in enumerate(members.values()):
        codes[rows] = index
    return tuple(members), codes


def located_units(xyz: Any, labels: Any) -> tuple[Floats, tuple[str, ...], Ints]:
    """The checked coordinates, and then what `coded` gives for the samples that have coordinates. The others get -1."""
    points = checks.coordinates("xyz", xyz)
    units, codes = coded(labels, len(points))
    used = checks.located(points, codes >= 0)
    if not used.any():
        raise GslibError("there is no sample with a unit and coordinates")
    remaining = np.unique(codes[used])
    renumbered = np.where(used, np.searchsorted(remaining, codes), -1)
    return points, tuple(units[code] for code in remaining), renumbered


@aligned(samples="xyz values labels logged")
def judge_units(xyz: ArrayLike, values: ArrayLike, labels: ArrayLike, *, logged: ArrayLike | None = None) -> Judgement:
    """Measure how well units separate the values, agree with the logged geology, and hold together in space.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Samples are adjacent if their Delaunay triangulation joins them by an edge
            that passes no other sample closely.
        values: (n,) or (n, variables). A missing value adds nothing to the sums of squares or to their degrees of
            freedom. Skewed grades are better judged as logarithms or normal scores.
        labels: (n,) units, as numbers or text. A sample whose label is missing or -1 takes no part.
        logged: (n,) labels of the geology. The agreement is over the samples that have both labels.

    Returns:
        The measures of the whole division, those of each unit, and the contingency table against the geology.

    References:
        Caliński and Harabasz (1974), A dendrite method for cluster analysis.
        Hubert and Arabie (1985), Comparing partitions.

    >>> line = [[0, 0], [1, 0], [2, 0], [3, 0]]
    >>> found = judge_units(line, [1, 3, 7, 9], [0, 0, 1, 1], logged=["ox", "ox", "su", "su"])
    >>> round(found.calinski_harabasz, 6), found.adjusted_rand, found.pieces.tolist()
    (18.0, 1.0, [1, 1])
    """
    points, units, codes = located_units(xyz, labels)
    table = checks.columns("values", values, len(points))
    checks.warn_of_sentinels("values", table, "replace it by NaN")
    agreement = _Agreement()
    logged_units: tuple[str, ...] = ()
    contingency = np.zeros((len(units), 0), dtype=int)
    if logged is not None:
        logged_units, logged_codes = coded(logged, len(points), "logged")
        agreement = _agreement(codes, logged_codes)
        contingency = np.zeros((len(units), len(logged_units)), dtype=int)
        both = (codes >= 0) & (logged_codes >= 0)
        np.add.at(contingency, (codes[both], logged_codes[both]), 1)

    used = codes >= 0
    table = table[used]
    codes = codes[used]
    counts = np.bincount(codes)
    means = np.column_stack([_unit_means(column, codes, len(units)) for column in table.T])
    piece_counts, largest, contiguity = _in_space(points[used], codes, len(units))
    return Judgement(
        **_separation(table, codes, means)._asdict(),
        **agreement._asdict(),
        connectedness=float(largest.sum() / len(codes)),
        contiguity=contiguity,
        units=units,
        counts=counts,
        pieces=piece_counts,
        largest_piece=largest / counts,
        means=means,
        logged_units=logged_units,
        contingency=contingency,
        _names=names_of(values, table.shape[1]),
    )


def _unit_means(values: Floats, codes: Ints, units: int) -> Floats:
    """The mean of one variable in each unit, or NaN if the unit has no value of it."""
    known = ~np.isnan(values)
    counts = np.bincount(codes[known], minlength=units)
    totals = np.bincount(codes[known], values[known], units)
    return totals / np.where(counts > 0, counts, np.nan)


def _separation(table: Floats, codes: Ints, means: Floats) -> _Separation:
    """The analysis of variance of the standardized values, summed over the variables that vary."""
    within = 0.0
    value_count = 0  # This is also the total sum of squares, as each variable has a variance of 1.
    mean_count = 0
    variable_count = 0
    for column, unit_means in zip(table.T, means.T, strict=True):
        known = ~np.isnan(column)
        values = column[known]
        if not len(values) or np.ptp(values) == 0:
            continue
        residuals = values - unit_means[codes[known]]
        within += float(np.sum(residuals**2) / values.var())
        value_count += len(values)
        mean_count += int(np.count_nonzero(~np.isnan(unit_means)))
        variable_count += 1
    if not variable_count:
        return _Separation()

    between = max(value_count - within, 0.0)
    freedom_between = mean_count - variable_count
    freedom_within = value_count - mean_count
    if freedom_between <= 0 or freedom_within <= 0:
        ratio = np.nan
    elif within == 0:
        ratio = np.inf
    else:
        ratio = between / freedom_between * freedom_within / within
    return _Separation(within, between / value_count, ratio)


def _agreement(codes: Ints, logged: Ints) -> _Agreement:
    """Compare two divisions, over the samples that have a label in both."""
    from sklearn import metrics

    both = (codes >= 0) & (logged >= 0)
    if both.sum() < 2:
        raise GslibError("fewer than two samples have both a unit and a logged label")
    return _Agreement(
        adjusted_rand=float(metrics.adjusted_rand_score(logged[both], codes[both])),
        mutual_information=float(metrics.mutual_info_score(logged[both], codes[both])),
        adjusted_mutual_information=float(metrics.adjusted_mutual_info_score(logged[both], codes[both])),
    )


def _adjacent(points: Floats) -> Ints:
    """Delaunay's edges, less those that pass other samples, as the slivers along the hull do.

    What is left holds the minimum spanning tree, so all the samples together are one piece.
    """
    from scipy.spatial import KDTree

    if len(points) < 2:
        return np.empty((0, 2), dtype=int)
    edges = delaunay_edges(points)
    starts, ends = points[edges.T]
    clearances, _ = KDTree(points).query((starts + ends) / 2)
    lengths = np.linalg.norm(starts - ends, axis=1)
    return edges[clearances > _CLEARANCE * lengths]


def _in_space(points: Floats, codes: Ints, units: int) -> tuple[Ints, Ints, float]:
    """Each unit's number of pieces, the samples in its largest, and the contiguity.

    The contiguity is Cohen's kappa between the two ends of the edges. One location may hold several units.
    """
    first, location = same_places(points)
    edges = _adjacent(points[first])
    all_samples = np.bincount(location)
    piece_counts = np.zeros(units, dtype=int)
    largest = np.zeros(units, dtype=int)
    agreement = 0.0
    chance = 0.0
    for unit in range(units):
        unit_samples = np.bincount(location[codes == unit], minlength=len(first))
        inner_edges = edges[(unit_samples[edges] > 0).all(axis=1)]
        piece_sizes = np.bincount(pieces(inner_edges, len(first)), unit_samples)
        piece_counts[unit] = np.count_nonzero(piece_sizes)
        largest[unit] = piece_sizes.max()
        if len(edges):
            shares = unit_samples / all_samples
            agreement += shares[inner_edges].prod(axis=1).sum() / len(edges)
            chance += shares[edges].mean() ** 2
    if units == 1 or not len(edges):
        return piece_counts, largest, np.nan
    return piece_counts, largest, float((agreement - chance) / (1 - chance))

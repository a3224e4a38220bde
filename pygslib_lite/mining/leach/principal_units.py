"""Geological units from the principal components of geology and grade, and the contacts between them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import Labels, grouped
from pygslib_lite.errors import GslibError, counted, quietly, warn
from pygslib_lite.mining.domains.contacts import MAX_DOMAINS, Contacts, contact_analysis
from pygslib_lite.mining.leach.solubility import geological_columns
from pygslib_lite.mining.units.kmeans import kmeans
from pygslib_lite.results import Indexed, names_of

if TYPE_CHECKING:
    import pandas as pd

_EXPLAINED = 0.8  # By default, the components that are kept hold this share of the variance.
_NO_VARIANCE = 1e-12  # A component with a smaller share is only rounding.
_LAG_COUNT = 4


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalUnits(Indexed):
    """The units that `principal_units` found.

    Attributes:
        labels: (n,) each sample's unit, from 0 in ascending order of the first grade's mean, or -1 for none.
        scores: (n, components) the principal components, with NaN for a sample without a unit.
        loadings: (components, features).
        features: The names of the grades, and then of each category's indicator.
        explained: (components,) each component's share of the variance.
        contacts: The `contact_analysis` of the first grade.
    """

    labels: Ints
    scores: Floats
    loadings: Floats
    features: tuple[str, ...]
    explained: Floats
    contacts: Contacts
    _xyz: Floats = field(repr=False)
    _grade: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each sample, with its coordinates, unit and scores."""
        columns: dict[str, Any] = dict(zip("xyz", self._xyz.T, strict=False))
        columns["unit"] = self.labels
        for number, scores in enumerate(self.scores.T, 1):
            columns[f"component_{number}"] = scores
        return self._frame(columns)

    def lagged_scatter(self, pair: Any, lag: int = 1) -> tuple[Floats, Floats]:
        """The first grade at each end of the pairs of samples that straddle a contact, for `plot_scatter`.

        Args:
            pair: Two units that touch.
            lag: The lag's number. It counts from 0, as do the columns of `contacts.separation`.

        Returns:
            The (pairs,) grades in the first unit, and those in the second.
        """
        from scipy.spatial import KDTree

        row, reversed_pair = self.contacts._row(pair)
        lag = checks.whole("lag", lag, most=_LAG_COUNT)
        lag_width = self.contacts._reach / _LAG_COUNT
        located = ~np.isnan(self._xyz).any(axis=1)
        first_unit, second_unit = self.contacts.pairs[row]
        first_rows = np.flatnonzero((self.labels == int(first_unit)) & located)
        second_rows = np.flatnonzero((self.labels == int(second_unit)) & located)

        # SciPy gives each pair as its two indices, "i" and "j", and its distance, "v".
        first_tree = KDTree(self._xyz[first_rows])
        second_tree = KDTree(self._xyz[second_rows])
        pairs = first_tree.sparse_distance_matrix(second_tree, (lag + 0.5) * lag_width, output_type="ndarray")
        pairs = pairs[pairs["v"] >= (lag - 0.5) * lag_width]
        first_grades = self._grade[first_rows[pairs["i"]]]
        second_grades = self._grade[second_rows[pairs["j"]]]
        if reversed_pair:
            return second_grades, first_grades
        return first_grades, second_grades


@aligned(samples="xyz values geology", result="samples")
def principal_units(
    xyz: ArrayLike,
    values: ArrayLike,
    geology: Any,
    *,
    units: int = 3,
    components: int | None = None,
    distance: float | None = None,
    seed: int = 0,
) -> PrincipalUnits:
    """Group samples by k-means on the principal components of their geology and grades.

    Each category becomes an indicator, so the codes' numbers play no part. Each grade, and each geological
    column's indicators together, are scaled to a variance of 1.

    Args:
        xyz: (n, 2) or (n, 3) coordinates, which serve only the contacts.
        values: (n,) or (n, grades). A sample that lacks a grade or a label gets the unit -1.
        geology: (n,) labels, or a DataFrame or mapping of such columns.
        units: The number of units.
        components: How many components to keep. By default there are enough for 80% of the variance, and for the
            units.
        distance: How far to look across the contacts, in the coordinates' units. It is divided into four lags, and
            by default is four times the samples' spacing.
        seed: The seed of k-means.

    Returns:
        Each sample's unit and scores, the components, and the contacts between the units.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> line = [[0, 0], [1, 0], [2, 0], [3, 0]]
    >>> principal_units(line, [2.0, 2.2, 0.4, 0.5], ["ox", "ox", "su", "su"], units=2).labels.tolist()
    [1, 1, 0, 0]
    """
    from sklearn.decomposition import PCA

    points = checks.coordinates("xyz", xyz).copy()
    grades = checks.columns("values", values, len(points))
    columns = geological_columns(geology, len(points))
    units = checks.whole("units", units, least=2, most=MAX_DOMAINS)
    seed = checks.whole("seed", seed)
    checks.warn_of_sentinels("values", grades, "replace it by NaN")
    complete = _complete_samples(grades, columns)

    indicator_names, indicators = _indicators({name: column[complete] for name, column in columns.items()})
    features = (*_grade_names(values, grades.shape[1]), *indicator_names)
    groups = [grade[:, None] for grade in grades[complete].T] + indicators
    distinct = len(np.unique(np.hstack(groups), axis=0))
    if distinct < units:
        raise GslibError(f"{counted(distinct, 'distinct sample')} with every grade and label cannot form {units} units")

    standardized = np.hstack([_standardized(group) for group in groups])
    analysis = PCA(svd_solver="full").fit(standardized)
    count = _component_count(analysis.explained_variance_ratio_, components, units)
    scores = np.full((len(points), count), np.nan)
    scores[complete] = analysis.transform(standardized)[:, :count]

    first_grade = grades[:, 0].copy()
    labels = np.full(len(points), -1)
    labels[complete] = _clusters(scores[complete], first_grade[complete], units, seed)

    if distance is None:
        distance = _default_distance(points[complete])
    domains = np.where(complete, labels, np.nan)
    with quietly():
        contacts = contact_analysis(points, first_grade, domains, distance=distance, bins=_LAG_COUNT)
    vars(contacts)["_name"] = features[0]  # It labels the plots. The result is frozen, hence `vars`.
    return PrincipalUnits(
        labels=labels,
        scores=scores,
        loadings=analysis.components_[:count],
        features=features,
        explained=analysis.explained_variance_ratio_[:count],
        contacts=contacts,
        _xyz=points,
        _grade=first_grade,
    )


def _complete_samples(grades: Floats, columns: dict[str, Labels]) -> Flags:
    """Which samples have every grade and label. A warning counts the others that have some grade."""
    missing = np.isnan(grades)
    labelled = np.all([column != "" for column in columns.values()], axis=0)
    complete = ~missing.any(axis=1) & labelled
    left_out = int(np.count_nonzero(~complete & ~missing.all(axis=1)))
    if left_out:
        warn(f"{counted(left_out, 'sample')} without a unit, for a missing grade or label")
    return complete


def _grade_names(values: Any, count: int) -> tuple[str, ...]:
    """The names of a table's columns, or the name of a single grade."""
    if np.ndim(values) == 1:
        return (str(getattr(values, "name", None) or "grade"),)
    return names_of(values, count)


def _indicators(columns: dict[str, Labels]) -> tuple[list[str], list[Floats]]:
    """The name of every indicator, and for each geological column its (n, categories) indicators."""
    names = []
    indicators = []
    for name, column in columns.items():
        categories = list(grouped(column))
        names += [f"{name} {category}" for category in categories]
        indicators.append((column[:, None] == np.array(categories, dtype=str)).astype(float))
    return names, indicators


def _standardized(group: Floats) -> Floats:
    """Some columns about their means, scaled together to a total variance of 1. A constant gives zeros."""
    if np.ptp(group) == 0:
        return np.zeros_like(group)
    return (group - group.mean(axis=0)) / np.sqrt(group.var(axis=0).sum())


def _component_count(explained: Floats, requested: int | None, units: int) -> int:
    """The number of components to keep, given each one's share of the variance."""
    rank = int(np.count_nonzero(explained > _NO_VARIANCE))
    if requested is not None:
        return checks.whole("components", requested, least=1, most=rank)
    for_the_variance = int(np.searchsorted(np.cumsum(explained), _EXPLAINED)) + 1
    return min(max(for_the_variance, units - 1), rank)


def _clusters(scores: Floats, grade: Floats, units: int, seed: int) -> Ints:
    """The k-means clusters of the scores, numbered in ascending order of their mean grade."""
    if len(np.unique(scores.round(9), axis=0)) < units:
        raise GslibError(f"{counted(scores.shape[1], 'component')} cannot tell {units} units apart; keep more")
    clusters = kmeans(scores, units, starts=10, seed=seed)
    mean_grades = np.bincount(clusters, grade) / np.bincount(clusters)
    ranks = np.argsort(np.argsort(mean_grades))
    return ranks[clusters]


def _default_distance(points: Floats) -> float:
    """The distance that makes each lag the median spacing between nearest samples."""
    from scipy.spatial import KDTree

    locations = np.unique(points[~np.isnan(points).any(axis=1)], axis=0)
    if len(locations) < 2:
        return 1.0
    distances, _ = KDTree(locations).query(locations, 2)  # The nearest of the two is the sample itself.
    return _LAG_COUNT * float(np.median(distances[:, 1]))

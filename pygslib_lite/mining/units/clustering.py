"""Hierarchical clustering of samples into units, under a variogram model (Fustos Toribio 2017).

`variables` prepares the values and `factors` decorrelates them. The likelihood method is in `merging`, and the
distance method is here.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.kriging.cokriging import checked_variables
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.mining.units import variables
from pygslib_lite.mining.units.adjacency import pieces
from pygslib_lite.mining.units.factors import Factors
from pygslib_lite.mining.units.merging import Merger
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores

ClusteringMethod = Literal["likelihood", "distance"]
Linkage = Literal["ward", "complete", "average", "single"]

LINKAGES: tuple[Linkage, ...] = get_args(Linkage)
MOST_BY_DISTANCE = 10_000
_FAR_PENALTY = 1000.0  # It multiplies the distance of the pairs that are at least d_max apart.
_TINY_UNIT = 0.02  # A unit with less than this part of an even share of the samples gets a warning.


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """The units that `cluster_units` found.

    Attributes:
        labels: (n,) each sample's unit, from 0 for the largest. It is -1 for a row without a value or coordinates.
        merges: A SciPy linkage matrix, (locations - 1, 4), over the samples' distinct locations. For likelihood
            merging its heights are the order of the merges, and it dates from before any sample changed sides.
        model: The model of the values within a unit, given or fitted.
    """

    labels: Ints
    merges: Floats
    model: Model

    def _columns(self) -> dict[str, Any]:
        return {"unit": self.labels}


@aligned(samples="xyz values categories", variables="values model", result="samples")
def cluster_units(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model | None = None,
    *,
    units: int,
    method: ClusteringMethod = "likelihood",
    linkage: Linkage | None = None,
    d_max: float | None = None,
    categories: ArrayLike | None = None,
    normal_scores: bool = False,
) -> Clusters:
    """Divide the samples into units by geostatistical hierarchical clustering.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Samples at one location are averaged.
        values: (n,) or (n, variables). Missing values are cokriged. A DataFrame's text columns are categories.
        model: The variogram model of the numeric values within a unit. None fits an isotropic one.
        units: The number of units.
        method: "likelihood" joins adjacent clusters by their gain in Gaussian likelihood, and gives connected
            units. "distance" clusters by d² = (difference of values)' (variogram matrix)⁻¹ (difference), and takes
            up to 10,000 samples.
        linkage: For the distance method: "ward" (the default), "complete", "average" or "single".
        d_max: For the distance method: the separation, in the coordinates' units, from which pairs count as very
            unlike.
        categories: (n,) or (n, columns) labels, which enter as indicators.
        normal_scores: Whether to transform each variable first, to tame outliers. A given model is then that of
            the scores.

    Returns:
        Each sample's unit, the merges for a dendrogram, and the model.

    References:
        Fustos Toribio (2017), Descubrimiento de unidades geometalúrgicas por medio de análisis de conglomerados
        geoestadístico. Doctoral thesis, Universidad de Chile.

    >>> import pygslib_lite as gs
    >>> line = [[x, 0] for x in range(6)]
    >>> model = gs.Model([gs.Spherical(1, 20)])
    >>> gs.cluster_units(line, [1, 1.1, 1, 0.9, -1, -1.1], model, units=2).labels.tolist()
    [0, 0, 0, 0, 1, 1]
    """
    given = checks.coordinates("xyz", xyz)
    units = checks.whole("units", units, least=1)
    by_likelihood = checks.one_of("method", method, get_args(ClusteringMethod)) == "likelihood"
    if by_likelihood and (linkage or d_max is not None):
        raise GslibError("linkage and d_max belong to method='distance'")
    linkage_name = checks.one_of("linkage", linkage or "ward", LINKAGES)
    far = np.inf if d_max is None else checks.number("d_max", d_max, above=0)

    numbers, indicators = variables.numbers_and_indicators(values, categories, len(given))
    if normal_scores:
        numbers = np.column_stack([NormalScores(column, xyz=given).scores for column in numbers.T])
    samples = distinct_samples(checks.in_space(given), np.hstack([numbers, indicators]))
    numbers, indicators = np.split(samples.values, [numbers.shape[1]], axis=1)
    _check_sample_count(len(samples.xyz), units, by_likelihood)

    model, factors = _model_and_factors(samples.xyz, numbers, indicators, model, units, by_likelihood)
    if by_likelihood:
        clusters, merges = _by_likelihood(factors, units)
    else:
        clusters, merges = _by_distance(factors, units, linkage_name, far)

    sizes = np.bincount(clusters)
    tiny = int(np.sum(sizes < _TINY_UNIT * len(clusters) / units))
    if tiny:
        warn(f"{counted(tiny, 'unit')} of very few samples; the data may hold outliers, or fewer units")
    rank_by_size = np.argsort(np.argsort(-sizes, kind="stable"))
    location = samples.place
    labels = np.where(location >= 0, rank_by_size[clusters][location], -1)
    return Clusters(Targets(given), labels, merges, model)


def _check_sample_count(count: int, units: int, by_likelihood: bool) -> None:
    """Refuse too few samples for the units, and too many for the distance method."""
    if count < max(units, 2):
        raise GslibError(f"{counted(count, 'sample')} cannot be divided into {counted(units, 'unit')}")
    if not by_likelihood and count > MOST_BY_DISTANCE:
        raise GslibError(
            f"the distance method holds every pair, so it takes up to {MOST_BY_DISTANCE:,} samples, not "
            f"{count:,}; use method='likelihood'"
        )


def _model_and_factors(
    xyz: Floats, numbers: Floats, indicators: Floats, model: Model | None, units: int, by_likelihood: bool
) -> tuple[Model, Factors]:
    """Fit a model if there is none, fill in the missing values, and turn the variables into factors."""
    unit_means = model is None and by_likelihood
    if model is None:
        to_fit = variables.residuals_within_units(xyz, numbers, units) if unit_means else numbers
        model = variables.isotropic_model(xyz, to_fit)
    _, covariance = checked_variables(numbers, len(numbers), model)
    if not covariance.bounded and (by_likelihood or np.isnan(numbers).any()):
        raise GslibError("a power structure has no sill; it serves only the distance method, on complete values")
    indicators = np.where(np.isnan(indicators), np.nanmean(indicators, axis=0), indicators)
    numbers = variables.imputed(xyz, numbers, model)
    return model, Factors.of(xyz, numbers, covariance, indicators, unit_means=unit_means)


def _by_likelihood(factors: Factors, units: int) -> tuple[Ints, Floats]:
    """The clusters from likelihood merging, and its merges as a linkage matrix."""
    from scipy.cluster.hierarchy import DisjointSet

    labels, joined_samples = Merger(factors, units).search()
    count = len(labels)
    clusters = DisjointSet(range(count))
    node = list(range(count))  # It gives the dendrogram's node for the root sample of each cluster.
    merges = []
    for step, (first, second) in enumerate(joined_samples.tolist()):
        children = sorted((node[clusters[first]], node[clusters[second]]))
        clusters.merge(first, second)
        node[clusters[first]] = count + step
        merges.append((*children, step + 1, clusters.subset_size(first)))
    return labels, np.array(merges, dtype=float)


def _distances(factors: Factors, far: float) -> Floats:
    """The geostatistical distance of every pair, as SciPy's condensed matrix, with a penalty on those `far` apart."""
    count = len(factors.xyz)
    distances = np.empty(count * (count - 1) // 2)
    row_starts = np.r_[0, np.cumsum(np.arange(count - 1, 0, -1))]
    arguments = factors.arguments()
    operations_per_row = count * (50 + factors.values.shape[1] ** 3)
    for rows in paced(count - 1, operations_per_row, count):
        chunk = distances[row_starts[rows.start] : row_starts[rows.stop]]
        loader.fortran.clustering_api.unit_distances(*arguments, rows.start + 1, rows.stop, thread_count(), chunk)
        if far == np.inf:
            continue
        for sample in range(rows.start, rows.stop):
            separations = np.linalg.norm(factors.xyz[sample + 1 :] - factors.xyz[sample], axis=1)
            row = distances[row_starts[sample] : row_starts[sample + 1]]
            row[separations >= far] *= _FAR_PENALTY
    return distances


def _by_distance(factors: Factors, units: int, linkage_name: str, far: float) -> tuple[Ints, Floats]:
    """The clusters from the distance method, and the linkage matrix."""
    from scipy.cluster.hierarchy import linkage

    merges = linkage(_distances(factors, far), linkage_name)

    # Cutting by the number of merges gives exactly that many units, even where heights tie.
    count = len(factors.xyz)
    made = count - units
    children = merges[:made, :2].astype(int).ravel()
    parents = count + np.arange(made).repeat(2)
    piece_of_node = pieces(np.column_stack([children, parents]), count + made)
    return piece_of_node[:count], merges

"""Hierarchical clustering of samples into units, under a variogram model (Fustos Toribio 2017).

`variables` prepares the values and `factors` decorrelates them. The likelihood method is in `merging`, and the other
two are in `distances` and `gower`. `agreement` repeats any of them on subsamples.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.kriging.cokriging import checked_variables
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.mining.units import variables
from pygslib_lite.mining.units.agreement import subsample_agreement
from pygslib_lite.mining.units.distances import geostatistical_distances, linked, penalize_far_pairs
from pygslib_lite.mining.units.factors import Factors
from pygslib_lite.mining.units.gower import gower_distances
from pygslib_lite.mining.units.merging import Merger
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores

ClusteringMethod = Literal["likelihood", "distance", "gower"]
Linkage = Literal["ward", "complete", "average", "single"]

LINKAGES: tuple[Linkage, ...] = get_args(Linkage)
MOST_BY_DISTANCE = 10_000
SUBSAMPLES = 3
_TINY_UNIT = 0.02  # A unit with less than this part of an even share of the samples gets a warning.


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """The units that `cluster_units` found.

    Attributes:
        labels: (n,) each sample's unit, from 0 for the largest. It is -1 for a row without a value or coordinates.
        merges: A SciPy linkage matrix, (locations - 1, 4), over the samples' distinct locations. For likelihood
            merging its heights are the order of the merges, and it dates from before any sample changed sides.
        model: The model of the values within a unit, given or fitted. It is None for Gower's coefficient.
        agreement: How steady the units are: the mean adjusted Rand index between any two of this run and those on
            subsamples. It is 1 if they all find the same units, and about 0 by chance. It is NaN without subsamples,
            for one unit, and for fewer than 10 samples.
    """

    labels: Ints
    merges: Floats
    model: Model | None
    agreement: float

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
    subsamples: int = SUBSAMPLES,
) -> Clusters:
    """Divide the samples into units by geostatistical hierarchical clustering.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Samples at one location are averaged.
        values: (n,) or (n, variables). Missing values are cokriged, except that Gower's coefficient skips them. A
            DataFrame's text columns are categories.
        model: The variogram model of the numeric values within a unit. None fits an isotropic one. The likelihood
            method takes any variance of the data beyond its sill to lie between the units' means.
        units: The number of units.
        method: "likelihood" joins adjacent clusters by their gain in Gaussian likelihood, and gives connected
            units. "distance" clusters by d² = (difference of values)' (variogram matrix)⁻¹ (difference). "gower"
            clusters by d² = 1 - Gower's coefficient, and uses no model. Those two take up to 10,000 samples.
        linkage: For "distance" and "gower": "ward" (the default), "complete", "average" or "single".
        d_max: For "distance" and "gower": the separation, in the coordinates' units, from which pairs count as very
            unlike.
        categories: (n,) or (n, columns) labels, which enter as indicators.
        normal_scores: Whether to transform each variable first, to tame outliers. A given model is then that of
            the scores.
        subsamples: The number of further runs, each on a random 90% of the samples, that measure the `agreement`.
            Each takes nearly as long as the first. They do not change the units, and 0 skips them.

    Returns:
        Each sample's unit, the merges for a dendrogram, the model, and the agreement between subsamples.

    References:
        Fustos Toribio (2017), Descubrimiento de unidades geometalúrgicas por medio de análisis de conglomerados
        geoestadístico. Doctoral thesis, Universidad de Chile.
        Gower (1971), A general coefficient of similarity and some of its properties.

    >>> import pygslib_lite as gs
    >>> line = [[x, 0] for x in range(6)]
    >>> model = gs.Model([gs.Spherical(1, 20)])
    >>> gs.cluster_units(line, [1, 1.1, 1, 0.9, -1, -1.1], model, units=2).labels.tolist()
    [0, 0, 0, 0, 1, 1]
    """
    given = checks.coordinates("xyz", xyz)
    units = checks.whole("units", units, least=1)
    subsamples = checks.whole("subsamples", subsamples, least=0)
    checks.one_of("method", method, get_args(ClusteringMethod))
    if method == "likelihood" and (linkage or d_max is not None):
        raise GslibError("linkage and d_max belong to method='distance' or 'gower'")
    if method == "gower" and model is not None:
        raise GslibError("method='gower' uses no variogram model; leave it out")
    linkage_name = checks.one_of("linkage", linkage or "ward", LINKAGES)
    if d_max is not None:
        d_max = checks.number("d_max", d_max, above=0)

    numbers, indicators = variables.numbers_and_indicators(values, categories, len(given))
    if normal_scores and numbers.shape[1]:
        numbers = np.column_stack([NormalScores(column, xyz=given).scores for column in numbers.T])
    blocks = [numbers, *indicators]
    samples = distinct_samples(checks.in_space(given), np.hstack(blocks))
    _check_sample_count(len(samples.xyz), units, method)

    block_ends = np.cumsum([block.shape[1] for block in blocks])
    clustering = _Clustering(samples.xyz, samples.values, block_ends, model, units, method, linkage_name, d_max)
    with progress.stage(0, subsamples + 1):
        clusters, merges, model = clustering.run(np.arange(len(samples.xyz)))
    agreement = subsample_agreement(lambda rows: clustering.run(rows)[0], clusters, subsamples)
    progress.report(1, 1)

    sizes = np.bincount(clusters)
    tiny = int(np.sum(sizes < _TINY_UNIT * len(clusters) / units))
    if tiny:
        warn(f"{counted(tiny, 'unit')} of very few samples; the data may hold outliers, or fewer units")
    rank_by_size = np.argsort(np.argsort(-sizes, kind="stable"))
    location = samples.place
    labels = np.where(location >= 0, rank_by_size[clusters][location], -1)
    return Clusters(Targets(given), labels, merges, model, agreement)


def _check_sample_count(count: int, units: int, method: ClusteringMethod) -> None:
    """Refuse too few samples for the units, and too many for the methods that hold every pair."""
    if count < max(units, 2):
        raise GslibError(f"{counted(count, 'sample')} cannot be divided into {counted(units, 'unit')}")
    if method != "likelihood" and count > MOST_BY_DISTANCE:
        raise GslibError(
            f"the {method} method holds every pair, so it takes up to {MOST_BY_DISTANCE:,} samples, not "
            f"{count:,}; use method='likelihood'"
        )


class _Clustering(NamedTuple):
    """The distinct samples, and the checked arguments of `cluster_units`."""

    xyz: Floats
    table: Floats  # The numeric columns, and then a block of indicators for each categorical variable.
    block_ends: Ints
    model: Model | None
    units: int
    method: ClusteringMethod
    linkage: str
    d_max: float | None

    def run(self, rows: Ints) -> tuple[Ints, Floats, Model | None]:
        """The clusters, the linkage matrix and the model, from the samples in these rows alone."""
        xyz = self.xyz[rows]
        numbers, *indicators = np.split(self.table[rows], self.block_ends[:-1], axis=1)
        if self.method == "gower":
            model = None
            distances = gower_distances(numbers, indicators)
        else:
            model, factors = self._model_and_factors(xyz, self.table[rows])
            if self.method == "likelihood":
                return *_by_likelihood(factors, self.units), model
            distances = geostatistical_distances(factors)
        if self.d_max is not None:
            penalize_far_pairs(distances, xyz, self.d_max)
        return *linked(distances, self.units, self.linkage), model

    def _model_and_factors(self, xyz: Floats, table: Floats) -> tuple[Model, Factors]:
        """Fit a model if there is none, fill in the missing values, and turn the variables into factors."""
        numeric = self.block_ends[0] or table.shape[1]  # If there are no numbers, the indicators serve as such.
        numbers, indicators = np.split(table, [numeric], axis=1)
        variables.require_variation(numbers)
        by_likelihood = self.method == "likelihood"
        if self.model is not None:
            model = self.model
        elif by_likelihood:
            model = variables.model_within_units(xyz, numbers, self.units)
        else:
            model = variables.isotropic_model(xyz, numbers)

        _, covariance = checked_variables(numbers, len(numbers), model)
        if not covariance.bounded and (by_likelihood or np.isnan(numbers).any()):
            raise GslibError("a power structure has no sill; it serves only the distance method, on complete values")
        indicators = np.where(np.isnan(indicators), np.nanmean(indicators, axis=0), indicators)
        numbers = variables.imputed(xyz, numbers, model)
        return model, Factors.of(xyz, numbers, covariance, indicators, unit_means=by_likelihood)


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

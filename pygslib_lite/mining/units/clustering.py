"""Hierarchical clustering of samples into units, under a variogram model (Fustos 2017)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import labels as text_labels
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, quietly, warn
from pygslib_lite.kriging.cokriging import checked_variables, cokrige
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.mining.units.adjacency import pieces
from pygslib_lite.mining.units.factors import Factors
from pygslib_lite.mining.units.merging import Merger
from pygslib_lite.model import Model, Nugget, Spherical
from pygslib_lite.results import Result
from pygslib_lite.search import unlimited_search
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores
from pygslib_lite.variography.experimental import variogram
from pygslib_lite.variography.fitting import fit_model

MOST_BY_DISTANCE = 10_000
LINKAGES = ("ward", "complete", "average", "single")
_MOST_CATEGORIES = 100
_FAR = 1000.0  # multiplies the distance of pairs beyond d_max
_NEAR = 5
_MOST_TO_FIT = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """Each sample's unit in `labels`, from 0 for the largest, and -1 for a row without a value or a place.

    `merges` is a SciPy linkage matrix over the distinct places, and `model` the one used. For likelihood merging
    its heights are the order of the merges, and it is from before any sample changed sides.
    """

    labels: Ints
    merges: Floats
    model: Model

    def _columns(self) -> dict[str, Any]:
        return {"unit": self.labels}


def cluster_units(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model | None = None,
    *,
    units: int,
    method: str = "likelihood",
    linkage: str | None = None,
    d_max: float | None = None,
    categories: ArrayLike | None = None,
    normal_scores: bool = False,
) -> Clusters:
    """Divide the samples into units.

    Args:
        values: (n,) or (n, variables). Missing values are cokriged. A DataFrame's text columns are categories.
        model: of the numeric values within a unit; None fits an isotropic one.
        method: "likelihood" joins adjacent clusters by their gain in Gaussian likelihood, and gives connected
            units. "distance" clusters by d² = (difference of values)' (variogram matrix)⁻¹ (difference), and takes
            up to 10,000 samples.
        linkage, d_max: for the distance: "ward" (the default), "complete", "average" or "single"; and the
            separation from which pairs count as very unlike.
        categories: one or more columns of labels, which enter as indicators.
        normal_scores: transform each variable first, to tame outliers. A given model is then of the scores.

    >>> import pygslib_lite as gs
    >>> line, model = [[x, 0] for x in range(6)], gs.Model([gs.Spherical(1, 20)])
    >>> gs.cluster_units(line, [1, 1.1, 1, 0.9, -1, -1.1], model, units=2).labels.tolist()
    [0, 0, 0, 0, 1, 1]
    """
    given = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    count = checks.whole("units", units, least=1)
    if checks.one_of("method", method, ("likelihood", "distance")) == "likelihood" and (linkage or d_max is not None):
        raise GslibError("linkage and d_max belong to method='distance'")
    linkage = checks.one_of("linkage", linkage or "ward", LINKAGES)
    reach = np.inf if d_max is None else checks.number("d_max", d_max, above=0)
    table, indicators = _variables(values, categories, len(given))
    if normal_scores:
        table = np.column_stack([NormalScores(column, xyz=given).scores for column in table.T])
    samples = distinct_samples(checks.in_space(given), np.hstack([table, indicators]))
    places, (table, indicators) = samples.xyz, np.split(samples.values, [table.shape[1]], axis=1)
    if len(places) < max(count, 2):
        raise GslibError(f"{counted(len(places), 'sample')} cannot be divided into {counted(count, 'unit')}")
    if method == "distance" and len(places) > MOST_BY_DISTANCE:
        raise GslibError(
            f"the distance method holds every pair, so it takes up to {MOST_BY_DISTANCE:,} samples, not "
            f"{len(places):,}; use method='likelihood'"
        )
    levels = model is None and method == "likelihood"
    model = _fitted(places, _within_units(places, table, count) if levels else table) if model is None else model
    covariance = checked_variables(table, len(table), model)[1]
    if not covariance.bounded and (method == "likelihood" or np.isnan(table).any()):
        raise GslibError("a power structure has no sill; it serves only the distance method, on complete values")
    indicators = np.where(np.isnan(indicators), np.nanmean(indicators, axis=0), indicators)
    factors = Factors.of(places, _imputed(places, table, model), covariance, indicators, levels=levels)
    found, merges = (
        _by_likelihood(factors, count) if method == "likelihood" else _by_distance(factors, count, linkage, reach)
    )
    if tiny := int(np.sum(np.bincount(found) < 0.02 * len(places) / count)):
        warn(f"{counted(tiny, 'unit')} of very few samples; the data may hold outliers, or fewer units")
    ranks = np.argsort(np.argsort(-np.bincount(found), kind="stable"))
    return Clusters(Targets(given), np.where(samples.place >= 0, ranks[found][samples.place], -1), merges, model)


def _variables(values: Any, categories: Any, length: int) -> tuple[Floats, Floats]:
    """The numbers, and an indicator of each category but the first; without any numbers, the indicators serve."""
    import pandas as pd

    named = [] if categories is None else [column for _, column in pd.DataFrame(categories).items()]
    if isinstance(values, pd.DataFrame | pd.Series):
        values = pd.DataFrame(values)
        named += [column for _, column in values.select_dtypes(exclude=["number", "bool"]).items()]
        values = values.select_dtypes(["number", "bool"])
    indicators = np.empty((length, 0))
    for column in named:
        words = text_labels(column, length, "categories")
        if len(kinds := np.unique(words[words != ""])) > _MOST_CATEGORIES:
            raise GslibError(f"column {column.name!r} has {len(kinds):,} categories; is it text by mistake?")
        indicators = np.hstack([indicators, np.where(words[:, None] == "", np.nan, words[:, None] == kinds[1:])])
    if isinstance(values, pd.DataFrame) and values.columns.empty:
        values, indicators = indicators, indicators[:, :0]
    table = checks.columns("values", values, length)
    if len(flat := np.flatnonzero(~(np.fmax.reduce(table) > np.fmin.reduce(table)))):
        raise GslibError(f"variable {flat[0] + 1} does not vary; leave it out")
    return table, indicators


def _within_units(xyz: Floats, table: Floats, units: int) -> Floats:
    """The values less the means of rough units, found by k-means on local averages."""
    from scipy.spatial import KDTree
    from sklearn.cluster import KMeans

    scores = np.nan_to_num((table - np.nanmean(table, axis=0)) / np.nanstd(table, axis=0))
    local = scores[KDTree(xyz).query(xyz, k=np.arange(min(_NEAR, len(xyz))) + 1)[1]].mean(axis=1)
    rough = KMeans(min(units, len(np.unique(local, axis=0))), n_init=3, random_state=0).fit_predict(local)
    known = ~np.isnan(table)
    totals, counts = np.zeros((2, units, table.shape[1]))
    np.add.at(totals, rough, np.where(known, table, 0))
    np.add.at(counts, rough, known)
    left = table - (totals / np.maximum(counts, 1))[rough]
    return np.where(np.nanstd(left, axis=0) > 0.05 * np.nanstd(table, axis=0), left, table / 20)


def _fitted(xyz: Floats, table: Floats) -> Model:
    """At short lags, where most pairs lie within one unit. A little nugget keeps outliers from becoming units."""
    rows = np.sort(np.random.default_rng(0).permutation(len(xyz))[:_MOST_TO_FIT])
    with quietly():
        model = fit_model(variogram(xyz[rows], table[rows], lag_count=12), [Nugget, Spherical])
    nugget, spherical = model.structures
    return Model([Nugget(nugget.sill + 0.02 * np.diag(np.diagonal(model.sill))), spherical])


def _imputed(xyz: Floats, table: Floats, model: Model) -> Floats:
    if not len(rows := np.flatnonzero(np.isnan(table).any(axis=1))):
        return table
    with quietly():
        found = cokrige(xyz, table, xyz[rows], model, unlimited_search(max_data=16), mean=np.nanmean(table, axis=0))
    filled = table.copy()
    filled[rows] = np.where(np.isnan(table[rows]), found.estimate, table[rows])
    return filled


def _by_likelihood(factors: Factors, units: int) -> tuple[Ints, Floats]:
    from scipy.cluster.hierarchy import DisjointSet

    labels, joined = Merger(factors, units).search()
    sets, node, merges = DisjointSet(range(len(labels))), list(range(len(labels))), []
    for step, (a, b) in enumerate(joined.tolist()):
        sides = sorted((node[sets[a]], node[sets[b]]))
        sets.merge(a, b)
        node[sets[a]] = len(labels) + step
        merges.append((*sides, step + 1, sets.subset_size(a)))
    return labels, np.array(merges, dtype=float)


def distances(factors: Factors, reach: float) -> Floats:
    """As SciPy's condensed matrix."""
    n = len(factors.xyz)
    found, arguments = np.empty(n * (n - 1) // 2), factors.arguments()
    starts = np.r_[0, np.cumsum(np.arange(n - 1, 0, -1))]
    for rows in paced(n - 1, n * (50 + factors.values.shape[1] ** 3), n):
        part = found[starts[rows.start] : starts[rows.stop]]
        loader.fortran.clustering_api.unit_distances(*arguments, rows.start + 1, rows.stop, thread_count(), part)
        for i in range(rows.start, rows.stop) if reach < np.inf else ():
            found[starts[i] : starts[i + 1]][
                np.linalg.norm(factors.xyz[i + 1 :] - factors.xyz[i], axis=1) >= reach
            ] *= _FAR
    return found


def _by_distance(factors: Factors, units: int, method: str, reach: float) -> tuple[Ints, Floats]:
    from scipy.cluster.hierarchy import linkage

    merges, n = linkage(distances(factors, reach), method), len(factors.xyz)
    children = merges[: n - units, :2].astype(int).ravel()
    found = pieces(np.column_stack([children, n + np.arange(n - units).repeat(2)]), 2 * n - units)[:n]
    return found, merges

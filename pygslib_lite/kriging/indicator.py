"""Indicator kriging: local distributions of a grade, or probabilities of categories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine import kernel, loader
from pygslib_lite.engine.neighbours import Exclusion, Index, Neighbours
from pygslib_lite.engine.system import Observations, Support, System
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.sweep import Finder, count_trouble, neighbourhoods, sweep, warn_of_trouble
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: Soft data this near a sample, and samples this near a cross-validated one, are left out: |dx| + |dy| + |dz|.
SAME_PLACE = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class IndicatorEstimates(Result):
    """(targets, thresholds): the `probability` of at most each threshold, or of each category, and the `raw`
    estimates before their order relations were corrected.
    """

    probability: Floats
    raw: Floats


def indicator_krige(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    thresholds: ArrayLike,
    model: Model | Sequence[Model],
    search: Search | None = None,
    *,
    categorical: bool = False,
    mean: ArrayLike | None = None,
    soft: tuple[ArrayLike, ArrayLike] | None = None,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
) -> IndicatorEstimates:
    """Krige the indicators of value <= threshold, or of categories, and correct their order relations.

    Args:
        thresholds: ascending values, or if `categorical` the codes.
        model: one for each threshold, or a single one for median indicator kriging.
        mean: the global probability at each threshold, for simple kriging; the default is ordinary.
        soft: (coordinates, probabilities as (m, thresholds)) of imprecise data; NaN is missing at that threshold.
        discretization: gives the share of a block's points, which is not the distribution of the block's grade.

    The other arguments are those of `krige`.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(0.25, 100)])
    >>> gs.indicator_krige([[0, 0], [10, 0]], [1, 3], [[5, 0]], [2, 4], model).probability.round(6).tolist()
    [[0.5, 1.0]]
    """
    places, given = Targets(targets), checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    levels = checked_thresholds(thresholds, categorical)
    models = [model] * len(levels) if not isinstance(model, Sequence) else list(model)
    if len(models) != len(levels):
        raise GslibError(f"there are {counted(len(levels), 'threshold')}, but {counted(len(models), 'model')}")
    means = None if mean is None else checks.column("mean", mean, len(levels), "threshold")
    if means is not None and not ((means >= 0) & (means <= 1)).all():
        raise GslibError("mean must be probabilities, from 0 to 1")
    data = Indicators(places.beside(given), code(checks.variable("values", values, len(given)), levels, categorical))
    if soft is not None:
        if not isinstance(soft, tuple | list) or len(soft) != 2:
            raise GslibError("soft must be a pair: (coordinates, probabilities)")
        where = places.beside(checks.coordinates("the soft coordinates", soft[0]))
        data = data.with_soft(where, checks.columns("the soft probabilities", soft[1], len(where)))
    support = Support.of(discretization, block_size, places.spacing)
    raw = krige_indicators(data, places, models, search, means, support=support)
    return IndicatorEstimates(places, in_order(raw, categorical), raw, _names=tuple(f"{z:g}" for z in levels))


def checked_thresholds(given: ArrayLike, categorical: bool) -> Floats:
    levels = np.atleast_1d(checks.floats("thresholds", given))
    steps = np.diff(np.sort(levels) if categorical else levels)
    if levels.ndim != 1 or not len(levels) or np.isnan(levels).any() or (steps <= 0).any():
        raise GslibError("the category codes must all differ" if categorical else "the thresholds must ascend")
    return levels


def code(values: Floats, thresholds: Floats, categorical: bool) -> Floats:
    """(values, thresholds) indicators; NaN for a missing value."""
    # Legacy truncates where this rounds, and so takes the code -1 for 0.
    inside = (
        np.floor(values[:, None] + 0.5) == np.floor(thresholds + 0.5) if categorical else values[:, None] <= thresholds
    )
    if categorical and (unlisted := int(np.count_nonzero(~inside.any(axis=1) & ~np.isnan(values)))):
        warn(f"{counted(unlisted, 'sample')} in none of the categories listed")
    return np.where(np.isnan(values)[:, None], np.nan, inside)


def in_order(raw: Floats, categorical: bool) -> Floats:
    corrected = np.array(raw, order="C")
    if len(corrected):
        loader.fortran.distributions_api.order_relations(corrected.T, categorical)
    return corrected


class Indicators(NamedTuple):
    xyz: Floats
    values: Floats  # (rows, thresholds)
    holes: Ints | None = None

    def with_soft(self, xyz: Floats, probabilities: Floats) -> Indicators:
        """Soft data follow the samples, belong to no hole, and give way to a sample at their place."""
        from scipy.spatial import KDTree

        if probabilities.shape[1] != self.values.shape[1] or (np.abs(probabilities - 0.5) > 0.5 + 1e-6).any():
            raise GslibError(f"each soft datum needs {self.values.shape[1]} probabilities, from 0 to 1")
        hard = self.xyz[~np.isnan(np.c_[self.xyz, self.values]).any(axis=1)]
        hidden = KDTree(hard).query(np.nan_to_num(xyz), p=1)[0] <= SAME_PLACE
        values = np.r_[self.values, np.where(hidden[:, None], np.nan, probabilities)]
        holes = None if self.holes is None else np.r_[self.holes, np.zeros(len(xyz), dtype=int)]
        return Indicators(np.r_[self.xyz, xyz], values, holes)


def krige_indicators(
    data: Indicators,
    places: Targets,
    models: Sequence[Model],
    search: Search | None,
    means: Floats | None,
    *,
    support: Support | None = None,
    exclusion: Exclusion | None = None,
    fallback: Floats | None = None,
) -> Floats:
    """(targets, thresholds) estimates, with one search for all the thresholds and one solve for each distinct model.

    A threshold that some soft data lack has a search of its own. As in legacy, the minimum of data is judged
    before anything is left out, and `fallback` stands where nothing is left.
    """
    samples = distinct_samples(data.xyz, data.values, holes=data.holes)
    offset = np.zeros(len(models)) if means is None else means
    lacking = np.isnan(samples.values)
    patterns: dict[bytes, dict[Model, list[int]]] = {}
    for k, model in enumerate(models):
        single_variable(model)
        patterns.setdefault(lacking[:, k].tobytes(), {}).setdefault(model, []).append(k)

    def system(model: Model, ks: list[int], rows: Flags | slice) -> System:
        xyz, values = samples.xyz[rows], np.ascontiguousarray(np.nan_to_num(samples.values - offset)[rows][:, ks])
        observations = Observations(xyz, np.zeros(len(xyz), dtype=int), values, xyz[:, :0])
        return System(observations, model._covariance(), np.ones((1, int(means is None))), support=support)

    require_memory(f"the results for {places.count:,} targets", 24.0 * places.count * len(models))
    raw, status = np.full((places.count, len(models)), np.nan), np.zeros(places.count, dtype=np.int8)
    if search is None:
        for model, ks in (group for groups in patterns.values() for group in groups.items()):
            if lacking[:, ks[0]].all():
                raise GslibError(f"no datum has a value at threshold {ks[0] + 1}")
            solution = sweep(system(model, ks, ~lacking[:, ks[0]]), places, None)
            raw[:, ks], status = solution.estimates[:, 0] + offset[ks], status | solution.status
    else:
        checks.instance("search", search, Search)
        holes = np.zeros(len(lacking), dtype=int) if samples.holes is None else samples.holes
        whole = Index(samples.xyz, search, samples.holes)
        for groups in patterns.values():
            gaps = lacking[:, next(iter(groups.values()))[0]]
            index = Index(samples.xyz, search, np.where(gaps, -1, holes)) if gaps.any() else whole
            systems = [(system(model, ks, slice(None)), ks) for model, ks in groups.items()]
            for numbers, points, (lists, counts) in neighbourhoods(
                systems[0][0], places, Finder.of(index, 0, exclusion)
            ):
                found = counts if index is whole and not (exclusion and exclusion.apart) else whole.find(points).counts
                enough = found >= search.min_data
                neighbours = Neighbours(lists, np.where(enough & (counts >= int(means is None)), counts, -1))
                for each, ks in systems:
                    solution = kernel.solve(each, points, points[:, :0], neighbours)
                    raw[numbers[:, None], ks] = solution.estimates[:, 0] + offset[ks]
                    status[numbers] |= solution.status
                    if fallback is not None:
                        raw[numbers[enough & (counts == 0), None], ks] = fallback[ks]
    raw[np.isnan(raw).any(axis=1)] = np.nan
    warn_of_trouble(*count_trouble(status, raw))
    return raw

"""Cokriging of any number of variables."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.results import Coestimates, names_of
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets


def cokrige(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    mean: ArrayLike | None = None,
    standardized: bool = False,
    related_means: ArrayLike | None = None,
    collocated: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    duplicates: str = "average",
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Coestimates:
    """Estimate every variable from all of them; traditional ordinary cokriging unless an option says otherwise.

    Args:
        values: (n, variables), with NaN where a variable was not measured.
        model: a linear model of coregionalization.
        search: its counts are of sample locations, each with all its values.
        mean: the known mean of each variable, for simple cokriging.
        standardized: one condition on all the weights, with each variable centred on its `mean` (by default that
            of its data) and divided by its deviation in the model.
        related_means: rows R with R m = 0 for the unknown means m, such as [[0.9, -1]] for m2 = 0.9 m1.
        collocated: values known on the targets, each used for its own target only: (targets, variables) with NaN
            for the unknown, or just the columns after the first.

    The other arguments are those of `krige`. Under ordinary cokriging a variable without a neighbour is NaN.

    >>> import pygslib_lite as gs
    >>> lmc = gs.Model([gs.Spherical([[1, 0.8], [0.8, 1]], 100)])
    >>> gs.cokrige([[0, 0]], [[float("nan"), 2]], [[0, 0]], lmc, mean=[0, 0]).estimate.round(6).tolist()
    [[1.6, 2.0]]
    """
    places, given = Targets(targets), checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    table, covariance = checked_variables(values, len(given), model)
    mean_model = checked_means(table, covariance, mean, standardized, related_means)
    known = None if collocated is None else _collocated(collocated, places, table, mean_model)
    job = Kriging(
        places.beside(given),
        table,
        covariance,
        search,
        mean_model,
        support=Support.of(discretization, block_size, places.spacing),
        holes=None if holes is None else hole_codes(holes, len(given)),
        duplicates=duplicates,
        collocated=None if known is None else (places, known),
    )
    names = names_of(values, table.shape[1])
    return Coestimates(
        places, **job.estimate(places, job.finder(places), client=client, store=store, names=names), _names=names
    )


def checked_variables(values: ArrayLike, length: int, model: Model) -> tuple[Floats, Covariance]:
    checks.instance("model", model, Model)
    table, covariance = checks.columns("values", values, length), model._covariance()
    if table.shape[1] != covariance.variables:
        raise GslibError(
            f"values has {counted(table.shape[1], 'column')} for a model of {counted(covariance.variables, 'variable')}"
        )
    checks.warn_of_sentinels("values", table, "replace it by NaN")
    return table, covariance


def checked_means(
    table: Floats, covariance: Covariance, mean: ArrayLike | None, standardized: bool, related: ArrayLike | None
) -> MeanModel:
    variables = table.shape[1]
    if related is not None:
        if mean is not None or standardized:
            raise GslibError("related_means excludes mean and standardized")
        return MeanModel(means=_possible_means(related, covariance.scale))
    if mean is None and not standardized:
        return MeanModel()
    if mean is None and np.isnan(table).all(axis=0).any():
        raise GslibError("a variable has no data, so standardized cokriging needs mean=")
    means = np.nanmean(table, axis=0) if mean is None else checks.floats("mean", mean)
    if means.shape not in ((), (variables,)) or np.isnan(means).any():
        raise GslibError(f"mean must be {counted(variables, 'number')}, one for each variable")
    mean_model = MeanModel.simple(np.broadcast_to(means, variables))
    return mean_model._replace(means=covariance.scale[:, None]) if standardized else mean_model


def _possible_means(related: ArrayLike, scale: Floats) -> Floats:
    """A basis of the means that obey the relations, found in units of each variable's deviation."""
    relations = np.atleast_2d(checks.floats("related_means", related))
    if relations.ndim != 2 or relations.shape[1] != len(scale) or np.isnan(relations).any():
        raise GslibError(f"related_means must have a row for each relation, of {len(scale)} coefficients")
    rows = (relations * scale)[relations.any(axis=1)]
    _, sizes, mixes = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    basis = mixes[np.count_nonzero(sizes > 1e-9) :].T
    if not basis.size:
        raise GslibError("related_means leaves no mean but 0; for known means use mean=")
    return np.where(np.abs(basis) > 1e-14, basis, 0.0) * scale[:, None]


def _collocated(given: ArrayLike, places: Targets, table: Floats, mean_model: MeanModel) -> Floats:
    known = checks.columns("collocated", given, places.count, "target")
    checks.warn_of_sentinels("collocated", known, "replace it by NaN")
    if known.shape[1] == table.shape[1] - 1:
        known = np.column_stack([np.full(len(known), np.nan), known])
    if known.shape[1] != table.shape[1]:
        raise GslibError("collocated must have a column for each variable, or for each after the first")
    if mean_model.means is None and (np.isnan(table).all(axis=0) & ~np.isnan(known).all(axis=0)).any():
        warn("ordinary cokriging gives a lone collocated value no weight; use mean= or standardized=True")
    return known

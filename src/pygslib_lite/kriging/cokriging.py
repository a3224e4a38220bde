"""Cokriging of any number of variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _cluster
from .._checks import Floats, Ints
from .._covariance import Covariance
from .._neighbours import Index, Neighbours
from .._results import names_of
from .._targets import Targets
from ..errors import GslibError, counted, warn
from ..grid import Grid
from ..holes import hole_codes
from ..model import Model
from ..search import Search
from .job import Form, Kriging
from .sweep import Finder
from .system import Support
from .univariate import Estimates


@dataclass(frozen=True, eq=False)
class Coestimates(Estimates):
    """`estimate` and `variance` as (targets, variables), and the `covariance` matrix of each target's errors."""

    covariance: Floats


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
    client: Any = None,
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
    places, given = Targets(targets), _checks.coordinates("xyz", xyz)
    _checks.same_rows(xyz, values)
    table, covariance = checked_variables(values, len(given), model)
    form = checked_means(table, covariance, mean, standardized, related_means)
    known = None if collocated is None else _collocated(collocated, places, table, form)
    job = Kriging(
        places.beside(given),
        table,
        covariance,
        search,
        form,
        support=Support.of(discretization, block_size, places.grid),
        holes=None if holes is None else hole_codes(holes, len(given)),
        duplicates=duplicates,
        collocated=None if known is None else (places, known),
    )
    names = names_of(values, table.shape[1])
    with _cluster.using(client):
        return Coestimates(places, **job.estimate(places, job.finder(places), store=store, names=names), _names=names)


def checked_variables(values: ArrayLike, length: int, model: Model) -> tuple[Floats, Covariance]:
    _checks.instance("model", model, Model)
    table, covariance = _checks.columns("values", values, length), model._covariance()
    if table.shape[1] != covariance.variables:
        raise GslibError(
            f"values has {counted(table.shape[1], 'column')} for a model of {counted(covariance.variables, 'variable')}"
        )
    _checks.warn_of_sentinels("values", table, "replace it by NaN")
    return table, covariance


def checked_means(
    table: Floats, covariance: Covariance, mean: ArrayLike | None, standardized: bool, related: ArrayLike | None
) -> Form:
    variables = table.shape[1]
    if related is not None:
        if mean is not None or standardized:
            raise GslibError("related_means excludes mean and standardized")
        return Form(means=_possible_means(related, covariance.scale))
    if mean is None and not standardized:
        return Form()
    if mean is None and np.isnan(table).all(axis=0).any():
        raise GslibError("a variable has no data, so standardized cokriging needs mean=")
    means = np.nanmean(table, axis=0) if mean is None else _checks.floats("mean", mean)
    if means.shape not in ((), (variables,)) or np.isnan(means).any():
        raise GslibError(f"mean must be {counted(variables, 'number')}, one for each variable")
    form = Form.simple(np.broadcast_to(means, variables))
    return form._replace(means=covariance.scale[:, None]) if standardized else form


def _possible_means(related: ArrayLike, scale: Floats) -> Floats:
    """A basis of the means that obey the relations, found in units of each variable's deviation."""
    relations = np.atleast_2d(_checks.floats("related_means", related))
    if relations.ndim != 2 or relations.shape[1] != len(scale) or np.isnan(relations).any():
        raise GslibError(f"related_means must have a row for each relation, of {len(scale)} coefficients")
    rows = (relations * scale)[relations.any(axis=1)]
    _, sizes, mixes = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    basis = mixes[np.count_nonzero(sizes > 1e-9) :].T
    if not basis.size:
        raise GslibError("related_means leaves no mean but 0; for known means use mean=")
    return np.where(np.abs(basis) > 1e-14, basis, 0.0) * scale[:, None]


def _collocated(given: ArrayLike, places: Targets, table: Floats, form: Form) -> Floats:
    known = _checks.columns("collocated", given, places.count, "target")
    _checks.warn_of_sentinels("collocated", known, "replace it by NaN")
    if known.shape[1] == table.shape[1] - 1:
        known = np.column_stack([np.full(len(known), np.nan), known])
    if known.shape[1] != table.shape[1]:
        raise GslibError("collocated must have a column for each variable, or for each after the first")
    if form.means is None and (np.isnan(table).all(axis=0) & ~np.isnan(known).all(axis=0)).any():
        warn("ordinary cokriging gives a lone collocated value no weight; use mean= or standardized=True")
    return known


def primary_and_secondaries(job: Kriging, primary: Search, secondary: Search, min_data: int) -> Finder:
    """Legacy's neighbourhood: the nearest primary values, and the nearest of all the secondary values together."""
    groups = [(job.numbers[:, :1], primary), (job.numbers[:, 1:], secondary)]
    numbers = [np.r_[0, table[table > 0]].astype(np.int32) for table, _ in groups]
    indexes = [
        (Index(job.system.data.xyz[own[1:] - 1], search), own)
        for own, (_, search) in zip(numbers, groups, strict=True)
        if len(own) > 1
    ]

    def find(points: Floats, targets: Ints) -> Neighbours:
        lists = np.hstack([own[index.find(points).lists] for index, own in indexes])
        lists.sort(axis=1)  # brings the values of one sample together, so that they share their correlations
        found = job.completed(lists, points, targets, True)
        return Neighbours(found.lists, np.where(found.counts < min_data, -1, found.counts))

    return Finder(find, sum(index.most for index, _ in indexes) + job.values.shape[1], indexes[0][0].axes)

"""Cokriging of any number of variables. This module checks the user's arguments, and job.py does the work."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import checked_noise, masked_targets
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.samples import Duplicates
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.results import Coestimates, names_of
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: A combination of unit relations among the means that is shorter than this counts as zero.
_DEPENDENT_RELATION = 1e-9
#: An entry of a unit basis vector that is smaller than this is the rounding of zero.
_ROUNDING = 1e-14


@aligned(
    samples="xyz values holes error_variance",
    targets="targets collocated mask",
    variables="values model mean related_means collocated error_variance",
    result="targets",
)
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
    error_variance: ArrayLike | None = None,
    filter_nugget: bool = False,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    duplicates: Duplicates = "average",
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Coestimates:
    """Estimate every variable from all of them, by traditional ordinary cokriging unless an option says otherwise.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples, in the units of the model's ranges.
        values: (n, variables) values, with NaN where a variable was not measured.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        model: A linear model of coregionalization, whose sills are (variables, variables) matrices.
        search: The moving neighbourhood. It counts sample locations, each with all its values. None uses all the data.
        discretization: The number of points along each axis of a block, such as (4, 4, 2), for block cokriging.
        block_size: The lengths of a block along the axes, in the units of `xyz`. The default is the grid's spacing.
        mean: (variables,) known means, for simple cokriging.
        standardized: Whether to put one condition on all the weights together. Each variable is then centred on its
            `mean` (by default that of its data), and divided by its standard deviation in the model.
        related_means: (relations, variables) rows R with R m = 0 for the unknown means m, such as [[0.9, -1]] for
            m2 = 0.9 m1.
        collocated: Values known on the targets, each of which serves only its own target. They are (m, variables)
            with NaN for the unknown, or just the columns after the first.
        error_variance: The variances of independent measurement errors, as one number, (variables,) or
            (n, variables), in each variable's squared units. They come on top of the model, as in `krige`.
        filter_nugget: Whether to estimate the variables without their nugget, as in `krige`.
        mask: True for each target to estimate, as (m,) or in the grid's shape. The others are NaN, and cost no time.
        holes: (n,) drill-hole labels of any kind, for the search's `max_per_hole` and `min_holes`.
        duplicates: Whether to "average" the samples at one location, with a warning, or to raise an "error".
        client: A `dask.distributed.Client`, among whose workers the targets are shared.
        store: A Zarr folder for the result, which then stays on disk. An interrupted run resumes.

    Returns:
        The (m, variables) `estimate` and `variance`, and the (m, variables, variables) `covariance` of the errors.
        Under ordinary cokriging, a variable without a neighbour of its own is NaN.

    References:
        Goovaerts, P. (1997). Geostatistics for Natural Resources Evaluation.
        Wackernagel, H. (2003). Multivariate Geostatistics: An Introduction with Applications.
        Emery, X. (2012). Cokriging random fields with means related by known linear combinations.

    >>> import pygslib_lite as gs
    >>> lmc = gs.Model([gs.Spherical([[1, 0.8], [0.8, 1]], 100)])
    >>> gs.cokrige([[0, 0]], [[float("nan"), 2]], [[0, 0]], lmc, mean=[0, 0]).estimate.round(6).tolist()
    [[1.6, 2.0]]
    """
    locations = masked_targets(targets, mask)
    coordinates = checks.coordinates("xyz", xyz)
    table, covariance = checked_variables(values, len(coordinates), model)
    mean_model = checked_means(table, covariance, mean, standardized, related_means)
    on_targets = None
    if collocated is not None:
        on_targets = (locations, _checked_collocated(collocated, locations, table, mean_model))

    job = Kriging(
        locations.beside(coordinates),
        table,
        covariance,
        search,
        mean_model,
        support=Support.of(discretization, block_size, locations.spacing, locations.azimuth),
        holes=None if holes is None else hole_codes(holes, len(coordinates)),
        duplicates=duplicates,
        collocated=on_targets,
        noise=checked_noise(error_variance, table),
        filter_nugget=filter_nugget,
    )
    names = names_of(values, table.shape[1])
    arrays = job.estimate(locations, job.finder(locations), client=client, store=store, names=names)
    return Coestimates(locations, **arrays, _names=names)


def checked_variables(values: ArrayLike, length: int, model: Model) -> tuple[Floats, Covariance]:
    """The values as a (length, variables) table, and the covariance of a model that has as many variables."""
    checks.instance("model", model, Model)
    table = checks.columns("values", values, length)
    covariance = model._covariance()
    if table.shape[1] != covariance.variables:
        raise GslibError(
            f"values has {counted(table.shape[1], 'column')} for a model of {counted(covariance.variables, 'variable')}"
        )
    checks.warn_of_sentinels("values", table, "replace it by NaN")
    return table, covariance


def checked_means(
    table: Floats, covariance: Covariance, mean: ArrayLike | None, standardized: bool, related: ArrayLike | None
) -> MeanModel:
    """The mean model that the arguments of `cokrige` describe."""
    variables = table.shape[1]
    if related is not None:
        if mean is not None or standardized:
            raise GslibError("related_means excludes mean and standardized")
        return MeanModel(means=_possible_means(related, covariance.scale))
    if mean is None and not standardized:
        return MeanModel()

    if mean is not None:
        means = checks.floats("mean", mean)
    elif np.isnan(table).all(axis=0).any():
        raise GslibError("a variable has no data, so standardized cokriging needs mean=")
    else:
        means = np.nanmean(table, axis=0)
    if means.shape not in ((), (variables,)) or np.isnan(means).any():
        raise GslibError(f"mean must be {counted(variables, 'number')}, one for each variable")

    simple = MeanModel.simple(np.broadcast_to(means, variables))
    if standardized:
        # One unknown moves every mean by the same number of its variable's standard deviations.
        return simple._replace(means=covariance.scale[:, None])
    return simple


def _possible_means(related: ArrayLike, scale: Floats) -> Floats:
    """A (variables, unknown means) basis of the means that obey the relations: their null space.

    It is found in units of each variable's standard deviation, `scale`, so that it does not depend on the units.
    """
    relations = np.atleast_2d(checks.floats("related_means", related))
    if relations.ndim != 2 or relations.shape[1] != len(scale) or np.isnan(relations).any():
        raise GslibError(f"related_means must have a row for each relation, of {len(scale)} coefficients")
    scaled = relations[relations.any(axis=1)] * scale
    unit_rows = scaled / np.linalg.norm(scaled, axis=1, keepdims=True)
    _, singular_values, directions = np.linalg.svd(unit_rows)
    rank = np.count_nonzero(singular_values > _DEPENDENT_RELATION)
    basis = directions[rank:].T
    if not basis.size:
        raise GslibError("related_means leaves no mean but 0; for known means use mean=")
    return np.where(np.abs(basis) > _ROUNDING, basis, 0.0) * scale[:, None]


def _checked_collocated(given: ArrayLike, targets: Targets, table: Floats, mean_model: MeanModel) -> Floats:
    """The collocated values as (targets, variables)."""
    variables = table.shape[1]
    collocated = checks.columns("collocated", given, targets.count, "target")
    checks.warn_of_sentinels("collocated", collocated, "replace it by NaN")
    if collocated.shape[1] == variables - 1:
        collocated = np.column_stack([np.full(targets.count, np.nan), collocated])
    if collocated.shape[1] != variables:
        raise GslibError("collocated must have a column for each variable, or for each after the first")

    only_collocated = np.isnan(table).all(axis=0) & ~np.isnan(collocated).all(axis=0)
    if mean_model.means is None and only_collocated.any():
        warn("ordinary cokriging gives a lone collocated value no weight; use mean= or standardized=True")
    return collocated

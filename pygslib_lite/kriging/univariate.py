"""Kriging of one variable. This module checks the user's arguments, and job.py does the work."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, Literal

from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import MONOMIALS, Support
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import checked_noise, checked_orientation, masked_targets
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.samples import Duplicates
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.results import Estimates
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: A polynomial drift: a whole degree, or a single monomial.
Drift = Literal["linear", "quadratic", "x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz"]

_DEGREES = {"linear": 1, "quadratic": 2}


@aligned(
    samples="xyz values holes error_variance local_mean[0] external_drift[0]",
    targets="targets mask orientation local_mean[1] external_drift[1]",
    variables="external_drift[0] external_drift[1]",
    result="targets",
)
def krige(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    mean: float | None = None,
    local_mean: tuple[ArrayLike, ArrayLike] | None = None,
    drift: Drift | Sequence[str] = (),
    external_drift: tuple[ArrayLike, ArrayLike] | None = None,
    trend: bool = False,
    error_variance: ArrayLike | None = None,
    filter_nugget: bool = False,
    correct_negative_weights: bool = False,
    orientation: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    duplicates: Duplicates = "average",
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Estimates:
    """Estimate one variable by kriging, which is ordinary kriging unless an option says otherwise.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples, in the units of the model's ranges.
        values: (n,) values of the samples. A row with NaN is left out.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        model: The variogram model, with its sills in the squared units of the values.
        search: The moving neighbourhood. None uses all the data for every target.
        discretization: The number of points along each axis of a block, such as (4, 4, 2), for block kriging.
        block_size: The lengths of a block along the axes, in the units of `xyz`. The default is the grid's spacing.
        mean: The known mean, for simple kriging.
        local_mean: The known means as a pair, (n,) at the samples and (m,) at the targets, for simple kriging.
        drift: A polynomial drift, for kriging with a trend: "linear", "quadratic", or some of the monomials "x", "y",
            "z", "xx", "yy", "zz", "xy", "xz" and "yz".
        external_drift: Secondary variables of which the mean is a linear function, as a pair: (n,) or (n, k) at the
            samples, and (m,) or (m, k) at the targets.
        trend: Whether to estimate the mean or drift itself in place of the variable.
        error_variance: The variance of the measurement error, as one number or (n,), in the squared units of the
            values. It comes on top of the model, which describes the variable without that error.
        filter_nugget: Whether to estimate the variable without its nugget. The estimate then has no spike on a
            sample, and the variance lacks the nugget. Blocks never hold the nugget.
        correct_negative_weights: Whether to set negative weights to 0 and rescale the rest, in simple or ordinary
            kriging. The variance is then that of the corrected weights.
        orientation: (m, 3) the azimuth, dip and plunge of each target, in degrees, for dynamic anisotropy. They
            replace the angles of the search and of every structure in that target's whole system.
        mask: True for each target to estimate, as (m,) or in the grid's shape. The others are NaN, and cost no time.
        holes: (n,) drill-hole labels of any kind, for the search's `max_per_hole` and `min_holes`.
        duplicates: Whether to "average" the samples at one location, with a warning, or to raise an "error".
        client: A `dask.distributed.Client`, among whose workers the targets are shared.
        store: A Zarr folder for the result, which then stays on disk. An interrupted run resumes.

    Returns:
        The (m,) `estimate` and kriging `variance`, which are NaN where a target is unestimated. On a grid, x runs
        fastest.

    References:
        Matheron, G. (1963). Principles of geostatistics.
        Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1.0, ranges=100)])
    >>> gs.krige([[0, 0], [10, 0]], [1.0, 3.0], [[5, 0]], model).estimate.round(6).tolist()
    [2.0]
    """
    locations = masked_targets(targets, mask)
    job = univariate_job(
        xyz,
        values,
        locations,
        model,
        search,
        support=Support.of(discretization, block_size, locations.spacing, locations.azimuth),
        mean=mean,
        local_mean=local_mean,
        drift=drift,
        external_drift=external_drift,
        trend=trend,
        error_variance=error_variance,
        filter_nugget=filter_nugget,
        correct_negative_weights=correct_negative_weights,
        orientation=orientation,
        holes=holes,
        duplicates=duplicates,
    )
    arrays = job.estimate(locations, job.finder(locations), client=client, store=store)
    return Estimates(locations, **arrays)


def univariate_job(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Targets,
    model: Model,
    search: Search | None,
    *,
    support: Support,
    mean: Any,
    local_mean: Any,
    drift: Any,
    external_drift: Any,
    trend: bool,
    error_variance: ArrayLike | None,
    filter_nugget: bool,
    correct_negative_weights: bool,
    orientation: ArrayLike | None,
    holes: ArrayLike | None,
    duplicates: str,
) -> Kriging:
    """The job that the arguments of `krige` describe."""
    coordinates = checks.coordinates("xyz", xyz)
    if trend and not single_variable(model).bounded:
        raise GslibError("with a power structure the trend has no variance; leave out trend=True")
    points = targets.beside(coordinates)
    table = checks.variable("values", values, len(coordinates))[:, None]
    return Kriging(
        points,
        table,
        single_variable(model),
        search,
        checked_mean_model(coordinates, targets.count, mean, local_mean, drift, external_drift, trend),
        support=support,
        holes=None if holes is None else hole_codes(holes, len(coordinates)),
        duplicates=duplicates,
        noise=checked_noise(error_variance, table),
        filter_nugget=filter_nugget,
        nonnegative=correct_negative_weights,
        orientation=checked_orientation(orientation, targets),
        of_grades=True,
    )


def single_variable(model: Any) -> Covariance:
    """The covariance of a model, which must be of one variable."""
    checks.instance("model", model, Model)
    covariance = model._covariance()
    if covariance.variables != 1:
        raise GslibError(f"the model is of {covariance.variables} variables, but this method takes one")
    return covariance


def checked_mean_model(
    xyz: Floats,
    target_count: int,
    mean: Any,
    local_mean: Any,
    drift: Any,
    external_drift: Any,
    trend: bool,
) -> MeanModel:
    """The mean model that the arguments of `krige` describe."""

    def checked_pair(name: str, given: Any, check: Callable[..., Floats]) -> tuple[Floats, Floats]:
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise GslibError(f"{name} must be a pair: (values at the samples, values at the targets)")
        at_samples, at_targets = given
        return check(name, at_samples, len(xyz)), check(name, at_targets, target_count, "target")

    monomials = _monomials(drift, in_plan=xyz.shape[1] == 2)
    has_drift = bool(monomials) or external_drift is not None
    if sum([mean is not None, local_mean is not None, has_drift]) > 1:
        raise GslibError("mean, local_mean and a drift exclude each other: the mean is either known or estimated")

    if mean is not None:
        return MeanModel.simple(checks.number("mean", mean), trend=trend)
    if local_mean is not None:
        at_samples, at_targets = checked_pair("local_mean", local_mean, checks.column)
        return MeanModel.simple(at_samples[:, None], at_targets[:, None], trend)
    if external_drift is not None:
        at_samples, at_targets = checked_pair("external_drift", external_drift, checks.columns)
        if at_samples.shape[1] != at_targets.shape[1]:
            raise GslibError("external_drift must have as many columns at the targets as at the samples")
        return MeanModel(monomials=monomials, external=(at_samples, at_targets), trend=trend)
    return MeanModel(monomials=monomials, trend=trend)


def _monomials(drift: Any, in_plan: bool) -> tuple[str, ...]:
    """The monomials that a `drift` argument names, in their usual order. In plan, a whole degree leaves out z."""
    if drift is None:
        return ()
    if isinstance(drift, tuple | list):
        names = [checks.one_of("drift", name, MONOMIALS) for name in drift]
        return tuple(monomial for monomial in MONOMIALS if monomial in names)

    name = checks.one_of("drift", drift, (*_DEGREES, *MONOMIALS))
    if name in MONOMIALS:
        return (name,)
    monomials = [monomial for monomial in MONOMIALS if len(monomial) <= _DEGREES[name]]
    if in_plan:
        monomials = [monomial for monomial in monomials if "z" not in monomial]
    return tuple(monomials)

"""Kriging of one variable."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import MONOMIALS, Support
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.results import Estimates
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets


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
    drift: str | Sequence[str] = (),
    external_drift: tuple[ArrayLike, ArrayLike] | None = None,
    trend: bool = False,
    holes: ArrayLike | None = None,
    duplicates: str = "average",
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Estimates:
    """Estimate one variable by kriging; ordinary kriging unless an option says otherwise.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) values. A row with NaN is left out.
        targets: a `Grid`, or (m, 2) or (m, 3) coordinates.
        model: the variogram.
        search: the moving neighbourhood; None uses all the data.
        discretization: points along each axis of a block, for block kriging.
        block_size: the sides of a block; by default the grid's spacing.
        mean: the known mean, for simple kriging.
        local_mean: the known mean (at the samples, at the targets), for simple kriging.
        drift: "linear", "quadratic", or some of "x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz".
        external_drift: one or more secondary variables (at the samples, at the targets).
        trend: estimate the mean or drift itself.
        holes: (n,) labels of any kind, for the search's `max_per_hole`.
        duplicates: "average" the samples at one place, with a warning, or raise an "error".
        client: a `dask.distributed.Client`, to share the targets among its workers.
        store: a Zarr folder for the result, which then stays on disk. An interrupted run resumes.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1.0, ranges=100)])
    >>> gs.krige([[0, 0], [10, 0]], [1.0, 3.0], [[5, 0]], model).estimate.round(6).tolist()
    [2.0]
    """
    places = Targets(targets)
    given = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    if trend and not single_variable(model).bounded:
        raise GslibError("with a power structure the trend has no variance; leave out trend=True")
    job = Kriging(
        places.beside(given),
        checks.variable("values", values, len(given))[:, None],
        single_variable(model),
        search,
        checked_mean_model(given, places.count, mean, local_mean, drift, external_drift, trend),
        support=Support.of(discretization, block_size, places.spacing),
        holes=None if holes is None else hole_codes(holes, len(given)),
        duplicates=duplicates,
    )
    return Estimates(places, **job.estimate(places, job.finder(places), client=client, store=store))


def single_variable(model: Any) -> Covariance:
    checks.instance("model", model, Model)
    covariance = model._covariance()
    if covariance.variables != 1:
        raise GslibError(f"the model is of {covariance.variables} variables, but this method takes one")
    return covariance


def checked_mean_model(
    xyz: Floats,
    targets: int,
    mean: Any,
    local_mean: Any,
    drift: Any,
    external_drift: Any,
    trend: bool,
) -> MeanModel:
    def pair(name: str, given: Any, check: Any) -> tuple[Floats, Floats]:
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise GslibError(f"{name} must be a pair: (values at the samples, values at the targets)")
        return check(name, given[0], len(xyz)), check(name, given[1], targets, "target")

    monomials = _monomials(drift, flat=xyz.shape[1] == 2)
    if mean is None and local_mean is None:
        external = None if external_drift is None else pair("external_drift", external_drift, checks.columns)
        if external and external[0].shape[1] != external[1].shape[1]:
            raise GslibError("external_drift must have as many columns at the targets as at the samples")
        return MeanModel(monomials=monomials, external=external, trend=trend)
    if monomials or external_drift is not None or (mean is not None and local_mean is not None):
        raise GslibError("mean, local_mean and a drift exclude each other: the mean is either known or estimated")
    if mean is None:
        at_samples, at_targets = pair("local_mean", local_mean, checks.column)
        return MeanModel.simple(at_samples[:, None], at_targets[:, None], trend)
    return MeanModel.simple(checks.number("mean", mean), trend=trend)


def _monomials(drift: Any, flat: bool) -> tuple[str, ...]:
    if isinstance(drift, str) and drift in ("linear", "quadratic"):
        return tuple(m for m in MONOMIALS[: 3 if drift == "linear" else 9] if not (flat and "z" in m))
    names = list(drift) if isinstance(drift, tuple | list) else [] if drift is None else [drift]
    for name in names:
        checks.one_of("drift", name, ("linear", "quadratic", *MONOMIALS) if name is drift else MONOMIALS)
    return tuple(m for m in MONOMIALS if m in names)

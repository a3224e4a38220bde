"""Kriging and cross-validation of one variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats, Ints
from .._covariance import Covariance
from .._neighbours import Exclusion, Index
from .._results import Result
from .._targets import Targets
from ..errors import GslibError, counted, some_of
from ..grid import Grid
from ..holes import hole_codes
from ..model import Model
from ..search import Search
from .dense import DenseSystem
from .samples import distinct_samples
from .sweep import Finder, sweep, warn_of_trouble
from .system import IMPOSSIBLE_DRIFT, MONOMIALS, REDUNDANT_DRIFT, Observations, Solution, Support, System

#: Data this near a cross-validated sample, in |dx| + |dy| + |dz|, are left out with it.
SAME_PLACE = 1e-6


@dataclass(frozen=True, eq=False)
class Estimates(Result):
    """`estimate` and kriging `variance` for each target; NaN where unestimated."""

    estimate: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class CrossValidation(Estimates):
    """As `Estimates`, for each sample, with its `true` value and `error` = estimate - true."""

    true: Floats
    error: Floats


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

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1.0, ranges=100)])
    >>> gs.krige([[0, 0], [10, 0]], [1.0, 3.0], [[5, 0]], model).estimate.round(6).tolist()
    [2.0]
    """
    places = Targets(targets)
    given = _checks.coordinates("xyz", xyz)
    _checks.same_rows(xyz, values)
    if trend and not single_variable(model).bounded:
        raise GslibError("with a power structure the trend has no variance; leave out trend=True")
    job = Kriging(
        places.beside(given),
        checked_values(values, len(given)),
        single_variable(model),
        search,
        _checked_form(given, places.count, mean, local_mean, drift, external_drift, trend),
        support=Support.of(discretization, block_size, places.grid),
        holes=None if holes is None else hole_codes(holes, len(given)),
        duplicates=duplicates,
    )
    return Estimates(places, *job.finish(job.solve(places)))


def cross_validate(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    holes: ArrayLike | None = None,
    mean: float | None = None,
    local_mean: ArrayLike | None = None,
    drift: str | Sequence[str] = (),
    external_drift: ArrayLike | None = None,
    duplicates: str = "average",
) -> CrossValidation:
    """Estimate each sample without itself or, given `holes`, without its whole hole.

    The arguments are those of `krige`; `local_mean` and `external_drift` are given at the samples.
    The result has a row for each row of `xyz`, all NaN where the value is missing.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Nugget(1.0)])
    >>> gs.cross_validate([[0, 0], [1, 0], [2, 0]], [1.0, 2.0, 6.0], model).error.round(6).tolist()
    [3.0, 1.5, -4.5]
    """
    given = _checks.coordinates("xyz", xyz)
    _checks.same_rows(xyz, values)
    true = checked_values(values, len(given))
    places = Targets(given)
    places.skip(np.isnan(true))
    local, external = (None if array is None else (array, array) for array in (local_mean, external_drift))
    form = _checked_form(given, len(given), mean, local, drift, external, False)
    codes = None if holes is None else hole_codes(holes, len(given))
    job = Kriging(places.points, true, single_variable(model), search, form, holes=codes, duplicates=duplicates)
    solution = job.leave_out_at_once(codes) if search is None else None
    estimate, variance = job.finish(solution or job.solve(places, Exclusion(SAME_PLACE, codes)))
    return CrossValidation(places, estimate, variance, true.copy(), estimate - true)


class Form(NamedTuple):
    """What is assumed of the mean. Each pair is (at the samples, at the targets)."""

    known: tuple[Floats, Floats] | None = None  # the mean of simple kriging; arrays or single numbers
    monomials: tuple[str, ...] = ()
    external: tuple[Floats, Floats] | None = None
    trend: bool = False


class Kriging:
    """The checked job behind `krige`, `cross_validate` and the programs."""

    def __init__(
        self,
        xyz: Floats,
        values: Floats,
        covariance: Covariance,
        search: Search | None,
        form: Form,
        *,
        support: Support | None = None,
        holes: Ints | None = None,
        duplicates: str = "average",
    ) -> None:
        if search is not None:
            _checks.instance("search", search, Search)
        self.form, self.search, self.values = form, search, values
        # Ordinary weights sum to 1, so taking off any constant only saves digits.
        known = form.known[0] if form.known else _middle(values)
        self.offset = form.known[1] if form.known else known
        external = form.external[0] if form.external else np.empty((len(xyz), 0))
        if len(lacking := np.flatnonzero(~np.isnan(values) & (np.isnan(known) | np.isnan(external).any(axis=1)))):
            raise GslibError(
                f"the {'local mean' if form.known else 'external drift'} is missing at "
                f"{counted(len(lacking), 'sample')} with a value: record {some_of((lacking + 1).tolist())}"
            )
        self.samples = distinct_samples(xyz, (values - known)[:, None], external, holes, duplicates)
        kept = self.samples
        self.system = System(
            Observations(kept.xyz, np.zeros(len(kept.xyz), dtype=int), kept.values, kept.external),
            covariance,
            np.ones((1, 0 if form.known else 1)),
            support=support,
            monomials=form.monomials,
            trend=form.trend,
        )

    def finder(self, places: Targets, exclusion: Exclusion | None = None, min_data: int = 0) -> Finder | None:
        """None if every target has all the data."""
        xyz = self.samples.xyz
        if self.search is None and exclusion is None:
            return None
        search = self.search or Search(1e100, min_data=0, max_data=len(xyz))
        index = Index(xyz, search, self.samples.holes)
        min_data = max(min_data, search.min_data, 0 if self.form.known else 1)
        if exclusion is None and len(xyz) >= max(min_data, 65) and index.takes_all(*places.bounds):
            return None
        return Finder.of(index, min_data, exclusion)

    def at_targets(self, places: Targets) -> Floats:
        """The external drift at the targets. Those that lack it, or their local mean, are skipped."""
        if self.form.external:
            places.skip(np.isnan(self.form.external[1]).any(axis=1))
            return self.form.external[1]
        places.skip(np.isnan(self.offset))
        return np.empty((places.count, 0))

    def solve(self, places: Targets, exclusion: Exclusion | None = None, min_data: int = 0) -> Solution:
        external = self.at_targets(places)
        return sweep(self.system, places, self.finder(places, exclusion, min_data), external)

    def leave_out_at_once(self, holes: Ints | None) -> Solution | None:
        """Cross-validation with all the data from one factorisation, where that is sound."""
        xyz, place = self.samples.xyz, self.samples.place
        rows = np.flatnonzero(place >= 0)
        own = np.zeros(len(xyz), dtype=int) if self.samples.holes is None else self.samples.holes
        if not self.system.drift_is_shiftable or (holes is not None and (holes[rows] != own[place[rows]]).any()):
            return None
        labels = np.where(own > 0, own, -1 - np.arange(len(xyz)))
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        results = DenseSystem(self.system, np.arange(len(xyz)), xyz.mean(axis=0)).leave_out(groups)
        if results is None:
            return None
        solution, at = Solution.empty(self.system, len(place)), np.argsort(order)[place[rows]]
        solution.estimates[rows, 0] = np.concatenate([estimates for estimates, _ in results])[at]
        solution.errors[rows, 0, 0] = np.concatenate([errors.diagonal() for _, errors in results])[at]
        return solution

    def finish(self, solution: Solution, *, independent_drift: bool = False) -> tuple[Floats, Floats]:
        """Estimates and variances. Legacy counts a redundant drift function as singular: `independent_drift`."""
        estimate, variance, status = solution.estimates[:, 0, 0], solution.errors[:, 0, 0], solution.status
        estimate += self.offset
        if independent_drift:
            singular = status & REDUNDANT_DRIFT > 0
            estimate[singular] = variance[singular] = np.nan
            status[singular] |= IMPOSSIBLE_DRIFT
        sill = self.system.scale[0] ** 2
        plausible = np.r_[self.values, np.ravel(self.offset)]
        warn_of_trouble(status, estimate, variance, plausible, sill)
        variance[(variance < 0) & (variance > -1e-9 * sill)] = 0.0  # rounding, on a datum
        return estimate, variance


def _middle(values: Floats) -> Floats:
    some = np.sort(values[~np.isnan(values)][:1001])
    return np.array(some[len(some) // 2] if len(some) else 0.0)


def single_variable(model: Model) -> Covariance:
    _checks.instance("model", model, Model)
    covariance = model._covariance()
    if covariance.variables != 1:
        raise GslibError(f"the model is of {covariance.variables} variables, but this method takes one")
    return covariance


def checked_values(values: ArrayLike, length: int) -> Floats:
    array = _checks.column("values", values, length)
    _checks.warn_of_sentinels("values", array, "replace it by NaN")
    return array


def _checked_form(
    xyz: Floats,
    targets: int,
    mean: float | None,
    local_mean: Any,
    drift: Any,
    external_drift: Any,
    trend: bool,
) -> Form:
    def pair(name: str, given: Any, check: Any) -> tuple[Floats, Floats]:
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise GslibError(f"{name} must be a pair: (values at the samples, values at the targets)")
        return check(name, given[0], len(xyz)), check(name, given[1], targets, "target")

    monomials = _monomials(drift, flat=xyz.shape[1] == 2)
    if mean is None and local_mean is None:
        external = None if external_drift is None else pair("external_drift", external_drift, _checks.columns)
        if external and external[0].shape[1] != external[1].shape[1]:
            raise GslibError("external_drift must have as many columns at the targets as at the samples")
        return Form(None, monomials, external, trend)
    if monomials or external_drift is not None or (mean is not None and local_mean is not None):
        raise GslibError("mean, local_mean and a drift exclude each other: the mean is either known or estimated")
    if mean is None:
        return Form(pair("local_mean", local_mean, _checks.column), trend=trend)
    known = np.array(_checks.number("mean", mean))
    return Form((known, known), trend=trend)


def _monomials(drift: Any, flat: bool) -> tuple[str, ...]:
    if isinstance(drift, str) and drift in ("linear", "quadratic"):
        return tuple(m for m in MONOMIALS[: 3 if drift == "linear" else 9] if not (flat and "z" in m))
    names = list(drift) if isinstance(drift, tuple | list) else [] if drift is None else [drift]
    for name in names:
        _checks.one_of("drift", name, ("linear", "quadratic", *MONOMIALS) if name is drift else MONOMIALS)
    return tuple(m for m in MONOMIALS if m in names)

"""A kriging job of one or several variables: the common ground of the Python functions and the programs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.dense import DenseSystem
from pygslib_lite.engine.neighbours import Exclusion, Index, Neighbours
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, REDUNDANT_DRIFT, Observations, Solution, Support, System
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.kriging.sweep import (
    Finder,
    count_implausible,
    count_trouble,
    sweep,
    sweeper,
    warn_of_implausible,
    warn_of_trouble,
)
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_tiles
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

#: Data this near a cross-validated sample, in |dx| + |dy| + |dz|, are left out with it.
SAME_PLACE = 1e-6
_WORTH_LAPACK = 65  # data from which one factorisation for all targets pays for importing SciPy


class MeanModel(NamedTuple):
    """What is assumed of the means. Each pair is (at the samples, at the targets). The default is ordinary kriging."""

    known: tuple[Floats, Floats] | None = None  # taken off the values and added to the estimates
    means: Floats | None = None  # (variables, unknowns): spans what is left of the means
    monomials: tuple[str, ...] = ()
    external: tuple[Floats, Floats] | None = None
    trend: bool = False

    @classmethod
    def simple(cls, at_samples: ArrayLike, at_targets: ArrayLike | None = None, trend: bool = False) -> MeanModel:
        """Known means: one for each variable, or a row of them for each sample and each target."""
        here = np.atleast_2d(at_samples).astype(float)
        there = here if at_targets is None else np.asarray(at_targets, dtype=float)
        return cls((here, there), np.empty((here.shape[1], 0)), trend=trend)

    def _fingerprint(self) -> Fingerprint:
        return "Form", [self.known, self.means, self.monomials, self.external, self.trend]


class Kriging:
    def __init__(
        self,
        xyz: Floats,
        values: Floats,
        covariance: Covariance,
        search: Search | None,
        mean_model: MeanModel,
        *,
        support: Support | None = None,
        holes: Ints | None = None,
        duplicates: str = "average",
        sides: int | None = None,
        collocated: tuple[Targets, Floats] | None = None,
    ) -> None:
        """`values` is (rows, variables), of which the first `sides` are estimated. `collocated` has more values,
        (targets, variables), that each serve only their own target.
        """
        if search is not None:
            checks.instance("search", search, Search)
        variables = values.shape[1]
        self.mean_model, self.search, self.values = mean_model, search, values
        # Under ordinary kriging, taking off any constants only saves digits.
        centre = np.array([[_middle(column) * (mean_model.means is None) for column in values.T]])
        known: Floats = mean_model.known[0] if mean_model.known else centre
        self.offset: Floats = mean_model.known[1] if mean_model.known else centre
        external = mean_model.external[0] if mean_model.external else np.empty((len(xyz), 0))
        absent = np.isnan(known).any(axis=1) | np.isnan(external).any(axis=1)
        if len(lacking := np.flatnonzero(absent & ~np.isnan(values).all(axis=1))):
            raise GslibError(
                f"the {'local mean' if mean_model.known else 'external drift'} is missing at "
                f"{counted(len(lacking), 'sample')} with a value: record {some_of((lacking + 1).tolist())}"
            )
        self.samples = distinct_samples(xyz, values - known, external, holes, duplicates)
        data, self.numbers = _observations(self.samples.xyz, self.samples.values, self.samples.external)
        self.excess = 0.0  # added to every variance
        self.collocated = None
        if collocated:
            places, given = collocated
            more, numbers = _observations(places.at(np.arange(places.count)), given - self.offset, given[:, :0])
            self.collocated = np.where(numbers[1:] > 0, numbers[1:] + len(data.xyz), 0)
            data = Observations._make(np.concatenate(pair) for pair in zip(data, more, strict=True))
        self.system = System(
            data,
            covariance,
            np.eye(variables) if mean_model.means is None else mean_model.means,
            support=support,
            monomials=mean_model.monomials,
            sides=sides or variables,
            trend=mean_model.trend,
        )

    def finder(
        self, places: Targets, exclusion: Exclusion | None = None, min_data: int = 0, moving: bool = False
    ) -> Finder | None:
        """None if every target has all the data, unless it must be `moving`. The search counts places, not values."""
        xyz, unique = self.samples.xyz, exclusion is None and self.collocated is None and not moving
        if self.search is None and unique:
            return None
        search = self.search or unlimited_search(min_data=0, max_data=len(xyz))
        index = Index(xyz, search, self.samples.holes)
        min_data = max(min_data, search.min_data, min(self.system.drifts, 1))
        if unique and len(xyz) >= max(min_data, _WORTH_LAPACK) and index.takes_all(*places.bounds):
            return None
        by_place = Finder.of(index, min_data, exclusion)
        if self.values.shape[1] == 1:
            return by_place

        def find(points: Floats, targets: Ints) -> Neighbours:
            lists, counts = by_place.find(points, targets)
            return self.completed(self.numbers[lists].reshape(len(lists), -1), points, targets, counts >= 0)

        return Finder(find, (index.most + 1) * self.values.shape[1], index.axes)

    def completed(self, lists: Ints, points: Floats, targets: Ints, enough: Flags | bool) -> Neighbours:
        """Lists of observations with the collocated ones added, except where a sample already gives that value."""
        if self.collocated is None:
            return Neighbours.of(lists, enough)
        own, data = self.collocated[targets], self.system.data
        rows, places = np.nonzero((lists > 0) & (data.xyz[lists - 1] == points[:, None]).all(axis=2))
        own[rows, data.variable[lists[rows, places] - 1]] = 0
        return Neighbours.of(np.hstack([lists, own]), enough)

    def at_targets(self, places: Targets) -> Floats:
        """The external drift at the targets. Those that lack it, or their local mean, are skipped."""
        if self.mean_model.external:
            places.skip(np.isnan(self.mean_model.external[1]).any(axis=1))
            return self.mean_model.external[1]
        places.skip(np.isnan(self.offset).any(axis=1))
        return np.empty((places.count, 0))

    def solve(self, places: Targets, exclusion: Exclusion | None = None) -> Solution:
        external = self.at_targets(places)
        return sweep(self.system, places, self.finder(places, exclusion), external)

    def leave_out_at_once(self, labels: Ints) -> Solution | None:
        """Cross-validation with all the data from one factorisation, where that is sound.

        Observations with one label go out together. Each row of the input gets the estimates of its own values.
        """
        data = self.system.data
        if not self.system.drift_is_shiftable:
            return None
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        results = DenseSystem(self.system, np.arange(len(labels)), data.xyz.mean(axis=0)).leave_out(groups)
        if results is None:
            return None
        estimates, variances = np.full((2, len(labels) + 1), np.nan)
        estimates[order + 1] = np.concatenate([found[:, 0] for found, _ in results])
        variances[order + 1] = np.concatenate([errors.diagonal() for _, errors in results])
        numbers = self.numbers[self.samples.place + 1]
        solution, diagonal = Solution.empty(self.system, len(numbers)), np.arange(numbers.shape[1])
        solution.estimates[..., 0], solution.errors[:, diagonal, diagonal] = estimates[numbers], variances[numbers]
        return solution

    def estimate(
        self,
        places: Targets,
        finder: Finder | None,
        *,
        client: Client = None,
        store: Any = None,
        names: Sequence[str] | None = None,
        inputs: Any = (),
        independent_drift: bool = False,
    ) -> dict[str, Any]:
        """The `estimate` and `variance` of the first variable; with `names`, of all, and their `covariance`.

        `inputs` are what the finder depends on beyond this job's search.
        """
        solve = sweeper(self.system, places, finder, self.at_targets(places))

        def work(tile: Targets) -> tuple[dict[str, Any], Ints]:
            solution = solve(tile)
            estimate, variance, counts = self.completed_solution(solution, tile.rows, independent_drift)
            if names is None:
                return {"estimate": estimate[:, 0], "variance": variance[:, 0]}, counts
            return {"estimate": estimate, "variance": variance, "covariance": solution.errors}, counts

        job = (
            self.system,
            self.samples.holes,
            self.excess,
            self.search,
            self.mean_model,
            self.offset,
            self.collocated,
            inputs,
            independent_drift,
        )
        arrays, counts = by_tiles(work, places, client=client, store=store, inputs=job, names=names or ())
        self.warn(counts)
        return arrays

    @cached_property
    def _plausible(self) -> list[tuple[float, float]]:
        """The range of each estimated variable's data and known means; NaN without data."""
        limits = []
        for v, deviation in enumerate(self.system.scale[: self.system.sides]):
            values = np.r_[self.values[:, v], self.offset[:, v] if self.mean_model.known else []]
            if np.isnan(self.values[:, v]).all():
                values = np.full(1, np.nan)
            elif self.values.shape[1] > 1:  # the other variables can rightly lead it beyond its own few data
                values = np.r_[values, np.nanmean(values) + deviation * np.array([-1, 1])]
            limits.append((np.fmin.reduce(values), np.fmax.reduce(values)))
        return limits

    def completed_solution(
        self, solution: Solution, rows: slice = slice(None), independent_drift: bool = False
    ) -> tuple[Floats, Floats, Ints]:
        """(targets, sides) estimates and variances of these rows of the targets, and the counts for `warn`.

        Legacy counts a redundant drift function as singular: `independent_drift`.
        """
        if independent_drift:
            singular = solution.status & REDUNDANT_DRIFT > 0
            solution.estimates[singular] = solution.errors[singular] = np.nan
            solution.status[singular] |= IMPOSSIBLE_DRIFT
        estimates, sides = solution.estimates[..., 0], self.system.sides
        variances = np.einsum("tvv->tv", solution.errors)  # a view that can be written
        estimates += self.offset[rows if len(self.offset) > 1 else slice(None), :sides]
        variances += self.excess
        counts = count_trouble(solution.status, estimates)
        for v, sill in enumerate(self.system.scale[:sides] ** 2):
            counts += count_implausible(estimates[:, v], variances[:, v], *self._plausible[v], sill)
            variances[(variances[:, v] < 0) & (variances[:, v] > -1e-9 * sill), v] = 0.0  # rounding, on a datum
        return estimates, variances, np.array(counts)

    def warn(self, counts: Ints) -> None:
        warn_of_trouble(*counts[:4].tolist())
        for (wild, negative), limits in zip(counts[4:].reshape(-1, 2).tolist(), self._plausible, strict=True):
            warn_of_implausible(wild, negative, *limits)

    def finish(self, solution: Solution) -> tuple[Floats, Floats]:
        """(targets, sides) estimates and variances, after any warnings."""
        estimates, variances, counts = self.completed_solution(solution)
        self.warn(counts)
        return estimates, variances


def _observations(xyz: Floats, values: Floats, external: Floats) -> tuple[Observations, Ints]:
    """The values that are present, and their numbers from 1 by (place from 1, variable), with 0 for none."""
    place, variable = np.nonzero(~np.isnan(values))
    numbers = np.zeros((len(values) + 1, values.shape[1]), dtype=np.int32)
    numbers[place + 1, variable] = np.arange(1, len(place) + 1)
    return Observations(xyz[place], variable, values[place, variable, None], external[place]), numbers


def _middle(values: Floats) -> float:
    some = np.sort(values[~np.isnan(values)][:1001])
    return float(some[len(some) // 2]) if len(some) else 0.0

"""A kriging job of one or several variables: the common ground of the Python functions and the programs.

`krige`, `cokrige`, kt3d and the others check their own input, and then all take the same three steps:

1. `Kriging(...)` prepares the data. It takes off the known means, averages duplicate samples, lists the values that
   are present as observations, and builds the engine's `System`.
2. `job.finder(targets)` chooses how the targets get their neighbours. A caller may bring its own `Finder` instead.
3. `job.estimate(targets, finder)` solves at the targets, on a cluster or into a store if asked. It adds the means
   back, and warns of trouble.

A caller that needs the engine's whole `Solution` uses `job.solve` and `job.finish` for the last two steps.

Three things are numbered here. A *row* is a line of the user's table. A *sample* is a distinct location that has some
value. An *observation* is one variable at one sample. The search counts samples, and the system has observations.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Flags, Floats, Ints
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.neighbours import Exclusion, Index, Indexer, Neighbours
from pygslib_lite.engine.system import (
    EQUAL_DATA,
    IMPOSSIBLE_DRIFT,
    REDUNDANT_DRIFT,
    Observations,
    Solution,
    Support,
    System,
)
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.kriging import diagnostics
from pygslib_lite.kriging.samples import distinct_samples, sample_grades
from pygslib_lite.kriging.sweep import Finder, sweep, sweeper
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_tiles
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

#: Data this near a cross-validated sample, in |dx| + |dy| + |dz|, are left out with it.
SAME_PLACE = 1e-6
#: From this many samples, one factorisation for all the targets pays for importing SciPy.
_WORTH_LAPACK = 65
#: A variance that is below 0 by less than this share of the sill is the rounding of 0, on a datum.
_VARIANCE_ROUNDING = 1e-9
#: An estimate that is below 0 by less than this share of the largest datum is the rounding of 0, on a datum.
_ESTIMATE_ROUNDING = 1e-12
#: The stored estimates that are read at a time.
_ROWS_AT_ONCE = 2**20
#: A variable is centred on the median of this many of its first values.
_VALUES_FOR_CENTRE = 1001


class MeanModel(NamedTuple):
    """What is assumed of the variables' means. This sets the kind of kriging; the default is ordinary kriging.

    Attributes:
        known: Known means (at the rows, at the targets), which are taken off the values and added to the estimates.
            Each array has a column for each variable, and a single row if the means are constant.
        means: (variables, unknown means) a basis of what is left of the means. It has no column in simple kriging.
            None gives each variable an unknown mean of its own.
        monomials: The terms of a polynomial drift, such as "x" and "xy".
        external: External drifts (at the rows, at the targets), with a column for each.
        trend: Whether to estimate the mean itself in place of the variable.
    """

    known: tuple[Floats, Floats] | None = None
    means: Floats | None = None
    monomials: tuple[str, ...] = ()
    external: tuple[Floats, Floats] | None = None
    trend: bool = False

    @classmethod
    def simple(cls, at_samples: ArrayLike, at_targets: ArrayLike | None = None, trend: bool = False) -> MeanModel:
        """Known means: one for each variable, or a row of them for each sample and each target."""
        sample_means = np.atleast_2d(at_samples).astype(float)
        target_means = sample_means if at_targets is None else np.asarray(at_targets, dtype=float)
        no_unknown_means = np.empty((sample_means.shape[1], 0))
        return cls(known=(sample_means, target_means), means=no_unknown_means, trend=trend)

    def _fingerprint(self) -> Fingerprint:
        return "Form", [self.known, self.means, self.monomials, self.external, self.trend]


class Kriging:
    """Data that are ready to be kriged at any targets.

    Attributes:
        values: (rows, variables) the values as they were given.
        noise: (rows, variables) the variances of their measurement errors, or None.
        samples: The distinct samples, with the known means taken off their values.
        numbers: (samples + 1, variables) the number of each observation, from 1, with 0 for a missing value. Samples
            count from 1 too, and row 0 is all zeros, so a list of samples that ends in zeros can index it.
        collocated: (targets, variables) the numbers of the observations that serve only their own target, or None.
        offset: (1 or targets, variables) what is added back to the estimates.
        excess: What is added to the variances, as one number or (targets, 1). Par runs set it, to repeat GSLIB.
        indexer: What builds the search. Par runs set it, to break ties as GSLIB does.
        system: What the engine solves.
    """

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
        noise: Floats | None = None,
        filter_nugget: bool = False,
        nonnegative: bool = False,
        orientation: Floats | None = None,
        of_grades: bool = False,
    ) -> None:
        """Prepare the data.

        Args:
            xyz: (rows, 3) coordinates.
            values: (rows, variables) values, with NaN for the missing.
            covariance: The model.
            search: The rules that `finder` follows. None uses all the data.
            mean_model: The kind of kriging.
            support: The targets' block. The default is a point.
            holes: (rows,) drill holes, numbered from 1.
            duplicates: Whether to "average" the rows at one location, or to raise an "error".
            sides: The number of right-hand sides, if only that many of the first variables are to be estimated.
            collocated: The targets, and (targets, variables) more values, each of which serves only its own target.
            noise: (rows, variables) variances of the measurement errors.
            filter_nugget: Whether to estimate the variables without their nugget, as a block always is.
            nonnegative: Whether to correct negative weights.
            orientation: (targets, 3) angles that replace those of the search and of every structure.
            of_grades: Whether the values are those of one grade, to which a search's `high_grade` can apply.
        """
        if search is not None:
            checks.instance("search", search, Search)
        self.values = values
        self.noise = noise
        self.of_grades = of_grades
        self.search = search
        self.mean_model = mean_model
        self.excess: Floats | float = 0.0
        self.indexer: Indexer = Index

        taken_off, self.offset = _offsets(values, mean_model)
        external = mean_model.external[0] if mean_model.external else np.empty((len(xyz), 0))
        _require_at_every_sample("local mean", taken_off, values)
        _require_at_every_sample("external drift", external, values)
        self.samples = distinct_samples(xyz, values - taken_off, external, holes, duplicates, noise)
        observations, self.numbers = _observations(self.samples.xyz, self.samples.values, self.samples.external)

        self.collocated: Ints | None = None
        if collocated:
            targets, collocated_values = collocated
            observations, self.collocated = _append_collocated(observations, targets, collocated_values - self.offset)

        noise_of_samples = self.samples.noise[self.numbers[1:] > 0]
        collocated_count = len(observations.xyz) - len(noise_of_samples)
        variables = values.shape[1]
        self.system = System(
            observations,
            covariance,
            np.eye(variables) if mean_model.means is None else mean_model.means,
            support=support,
            monomials=mean_model.monomials,
            sides=sides or variables,
            trend=mean_model.trend,
            noise=np.pad(noise_of_samples, (0, collocated_count)),
            filter_nugget=filter_nugget,
            nonnegative=nonnegative,
            orientation=orientation,
        )

    # Finding the neighbours.

    def finder(
        self, targets: Targets, exclusion: Exclusion | None = None, min_data: int = 0, moving: bool = False
    ) -> Finder | None:
        """How the targets get their observations under the job's search.

        Args:
            targets: The targets.
            exclusion: What each target must not use, in cross-validation.
            min_data: The fewest samples that a target needs, if that is more than the search asks.
            moving: Whether a finder is needed even if every target has all the data.

        Returns:
            A finder, or None for a unique neighbourhood, in which every target has all the data.
        """
        sample_count = len(self.samples.xyz)
        may_be_unique = exclusion is None and self.collocated is None and self.system.orientation is None and not moving
        if may_be_unique and self.search is None:
            return None

        search = self.search or unlimited_search(min_data=0, max_data=sample_count)
        index = self.index(search)
        min_data = max(min_data, search.min_data)
        if self.system.drifts:
            min_data = max(min_data, 1)  # only simple kriging can do without data
        if may_be_unique and sample_count >= max(min_data, _WORTH_LAPACK) and index.takes_all(*targets.bounds):
            return None
        return self.finder_of_observations(Finder.of(index, min_data, exclusion))

    def index(self, search: Search) -> Index:
        """The samples, ready for a search."""
        samples = self.samples
        if not search.high_grade and self.system.orientation is None:
            return self.indexer(samples.xyz, search, samples.holes)
        grades = sample_grades(self.values, self.noise, samples) if self.of_grades else None
        return Index(samples.xyz, search, samples.holes, grades=grades, orientation=self.system.orientation)

    def finder_of_observations(self, sample_finder: Finder) -> Finder:
        """Turn a finder of samples into one of all their observations, and of the collocated ones."""
        variables = self.values.shape[1]
        if variables == 1:
            return sample_finder  # each sample is one observation

        def find(points: Floats, target_numbers: Ints) -> Neighbours:
            samples = sample_finder.find(points, target_numbers)
            lists = self.numbers[samples.lists].reshape(len(points), -1)
            return self.with_collocated(lists, points, target_numbers, enough=samples.counts >= 0)

        most_locations = sample_finder.most + 1  # the target itself may have collocated values
        return Finder(find, most_locations * variables, sample_finder.axes)

    def with_collocated(self, lists: Ints, points: Floats, target_numbers: Ints, enough: Flags | bool) -> Neighbours:
        """Neighbours from lists of observations with zeros anywhere, and from each target's collocated observations.

        Targets without `enough` data are skipped.
        """
        if self.collocated is None:
            return Neighbours.of(lists, enough)

        # A sample that lies on the target takes the place of the collocated value of its variable.
        data = self.system.data
        collocated = self.collocated[target_numbers]
        on_target = (lists > 0) & (data.xyz[lists - 1] == points[:, None]).all(axis=2)
        rows, columns = np.nonzero(on_target)
        variables_on_target = data.variable[lists[rows, columns] - 1]
        collocated[rows, variables_on_target] = 0
        return Neighbours.of(np.hstack([lists, collocated]), enough)

    # Solving.

    def at_targets(self, targets: Targets) -> Floats:
        """(targets, external drifts) values. Targets that lack one, or their local mean, are marked to be skipped."""
        if targets.grid and len(self.system.offsets) > 1 and self.system.azimuth != targets.azimuth:
            targets.grid._refuse_rotation("kriging with blocks that are not turned")
        if self.mean_model.external:
            _, external = self.mean_model.external
            targets.skip(np.isnan(external).any(axis=1))
            return external
        targets.skip(np.isnan(self.offset).any(axis=1))
        return np.empty((targets.count, 0))

    def solve(self, targets: Targets, exclusion: Exclusion | None = None) -> Solution:
        """The engine's solution under the job's search. Its estimates lack the means until `finish` adds them."""
        external = self.at_targets(targets)
        return sweep(self.system, targets, self.finder(targets, exclusion), external)

    def estimate(
        self,
        targets: Targets,
        finder: Finder | None,
        *,
        client: Client = None,
        store: Any = None,
        names: Sequence[str] | None = None,
        inputs: Any = (),
        independent_drift: bool = False,
    ) -> dict[str, Any]:
        """Krige the targets, and warn of any trouble.

        Args:
            targets: The targets.
            finder: How they get their observations. None gives each of them all the data.
            client: A cluster among whose workers the tiles of the targets are shared.
            store: A folder for the results, from which an interrupted job resumes.
            names: The names of the variables, if all of them are wanted.
            inputs: What the finder depends on beyond this job's search. It joins the store's fingerprint.
            independent_drift: See `completed_solution`.

        Returns:
            The arrays `estimate` and `variance` of the first variable. With `names` they have a column for each
            variable, and `covariance` holds the covariances of the errors.
        """
        masked = diagnostics.count_skipped(targets)
        solve = sweeper(self.system, targets, finder, self.at_targets(targets))

        def estimate_tile(tile: Targets) -> tuple[dict[str, Any], Ints]:
            solution = solve(tile)
            estimates, variances, counts = self.completed_solution(solution, tile.rows, independent_drift)
            if names is None:
                return {"estimate": estimates[:, 0], "variance": variances[:, 0]}, counts
            return {"estimate": estimates, "variance": variances, "covariance": solution.errors}, counts

        # A store knows its job by these, so their order is part of its format.
        fingerprinted = (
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
        arrays, counts = by_tiles(
            estimate_tile, targets, client=client, store=store, inputs=fingerprinted, names=names or ()
        )
        self.warn(counts, masked)
        self.warn_of_negative(arrays["estimate"], names)
        if finder is None and diagnostics.is_out_of_reach(self.system, targets):
            diagnostics.warn_of_no_reach(targets)
        return arrays

    # From the engine's solution to the user's results.

    def finish(self, solution: Solution) -> tuple[Floats, Floats]:
        """The (targets, estimated variables) estimates and variances of a solution, after any warnings."""
        estimates, variances, counts = self.completed_solution(solution)
        self.warn(counts)
        return estimates, variances

    def completed_solution(
        self, solution: Solution, rows: slice = slice(None), independent_drift: bool = False
    ) -> tuple[Floats, Floats, Ints]:
        """Add the means back to a solution, in place, and count its troubles.

        Args:
            solution: The engine's solution.
            rows: Which of all the targets it is for.
            independent_drift: Whether a redundant drift function leaves a target unestimated, as it does in GSLIB.

        Returns:
            The (targets, estimated variables) estimates and variances, and the counts that `warn` takes.
        """
        if independent_drift:
            singular = (solution.status & REDUNDANT_DRIFT) > 0
            solution.estimates[singular] = np.nan
            solution.errors[singular] = np.nan
            solution.status[singular] |= IMPOSSIBLE_DRIFT

        estimated = self.system.sides
        offset = self.offset[rows] if len(self.offset) > 1 else self.offset
        estimates = solution.estimates[..., 0]
        self._add_offset(estimates, offset[:, :estimated], solution.status)
        variances = np.einsum("tvv->tv", solution.errors)  # unlike np.diagonal, a view that can be written
        variances += self.excess[rows] if isinstance(self.excess, np.ndarray) else self.excess

        counts = list(diagnostics.count_trouble(solution.status, estimates))
        for variable, (low, high) in enumerate(self._plausible_ranges):
            sill = self.system.scale[variable] ** 2
            variance = variances[:, variable]
            counts.extend(diagnostics.count_implausible(estimates[:, variable], variance, low, high, sill))
            variance[(variance < 0) & (variance > -_VARIANCE_ROUNDING * sill)] = 0.0
            if self._is_never_negative(variable):
                estimate = estimates[:, variable]
                estimate[(estimate < 0) & (estimate > -_ESTIMATE_ROUNDING * high)] = 0.0
        return estimates, variances, np.array(counts)

    def _add_offset(self, estimates: Floats, offset: Floats, status: Ints) -> None:
        """Add the offset in place. Where the neighbours are all equal, the sum is exactly their value."""
        rows = np.flatnonzero(status & EQUAL_DATA)
        of_equal_data = estimates[rows]
        estimates += offset
        if not len(rows) or self.mean_model.known:
            return
        # Taking a centre off a value and adding it back can change the last digit, so the value is looked up.
        for variable, centred in enumerate(of_equal_data.T):
            originals = self._distinct_values[variable]
            if len(originals):
                originals_centred = originals - offset[0, variable]
                places = np.searchsorted(originals_centred, centred).clip(max=len(originals) - 1)
                found = originals_centred[places] == centred
                estimates[rows[found], variable] = originals[places[found]]

    @cached_property
    def _distinct_values(self) -> list[Floats]:
        """Each variable's distinct values, ascending. Of those that centring makes equal, the commonest is first."""
        by_variable = []
        for column, centre in zip(self.values.T, self.offset[0], strict=True):
            distinct, counts = np.unique(column[~np.isnan(column)], return_counts=True)
            by_variable.append(distinct[np.lexsort([-counts, distinct - centre])])
        return by_variable

    def warn(self, counts: Ints, masked: int = 0) -> None:
        """Give the warnings for the counts of `completed_solution`, or for their sum over tiles.

        The counts are a `Trouble`, and then an `Implausible` for each estimated variable. They include the `masked`
        targets, which nobody asked for.
        """
        trouble, implausible = np.split(counts, [len(diagnostics.Trouble._fields)])
        diagnostics.warn_of_trouble(diagnostics.Trouble(*trouble.tolist()).without(masked))
        by_variable = implausible.reshape(self.system.sides, -1).tolist()
        for found, (low, high) in zip(by_variable, self._plausible_ranges, strict=True):
            diagnostics.warn_of_implausible(diagnostics.Implausible(*found), low, high)

    def warn_of_negative(self, estimates: Any, names: Sequence[str] | None = None) -> None:
        """Warn of negative estimates of each variable whose data are all 0 or more.

        The (targets,) or (targets, variables) `estimates` may lie in a store, so they are read in parts.
        """
        variables = [variable for variable in range(self.system.sides) if self._is_never_negative(variable)]
        if not variables:
            return
        counts = np.zeros(self.system.sides, dtype=int)
        lowest = np.zeros(self.system.sides)
        for start in range(0, estimates.shape[0], _ROWS_AT_ONCE):
            part = np.asarray(estimates[start : start + _ROWS_AT_ONCE]).reshape(-1, self.system.sides)
            counts += np.count_nonzero(part < 0, axis=0)
            lowest = np.fmin(lowest, np.fmin.reduce(part, axis=0))
        for variable in variables:
            name = names[variable] if names and len(names) > 1 else ""
            diagnostics.warn_of_negative(int(counts[variable]), lowest[variable], name)

    def _is_never_negative(self, variable: int) -> bool:
        """Whether a variable has data, all 0 or more. A known mean of 0 or less says that it can be negative."""
        values = self.values[:, variable]
        if np.isnan(values).all() or (values < 0).any():
            return False
        if not self.mean_model.known:
            return True
        means = self.offset[:, variable]
        return bool((means > 0).any() and not (means < 0).any())

    @cached_property
    def _plausible_ranges(self) -> list[tuple[float, float]]:
        """The range of each estimated variable's data and known means. It is NaN for a variable without data."""
        ranges = []
        for variable in range(self.system.sides):
            values = self.values[:, variable]
            if np.isnan(values).all():
                ranges.append((np.nan, np.nan))
                continue
            if self.mean_model.known:
                values = np.append(values, self.offset[:, variable])
            if self.values.shape[1] > 1:
                # The other variables can rightly lead this one beyond its own few data.
                mean = np.nanmean(values)
                standard_deviation = self.system.scale[variable]
                values = np.append(values, [mean - standard_deviation, mean + standard_deviation])
            ranges.append((np.nanmin(values), np.nanmax(values)))
        return ranges


def _offsets(values: Floats, mean_model: MeanModel) -> tuple[Floats, Floats]:
    """What is taken off the values before kriging, and what is added to the estimates after it."""
    if mean_model.known:
        return mean_model.known
    # If each variable has its own unknown mean, a constant changes no estimate, and taking one off saves digits.
    centres = np.array([[_centre(column) for column in values.T]])
    if mean_model.means is not None:
        centres *= 0.0  # these zeros keep their signs, which the fingerprints of stores include
    return centres, centres


def _centre(values: Floats) -> float:
    """A value in the middle of a variable's data, or 0 if it has none."""
    first_values = np.sort(values[~np.isnan(values)][:_VALUES_FOR_CENTRE])
    if not len(first_values):
        return 0.0
    return float(first_values[len(first_values) // 2])


def _require_at_every_sample(name: str, secondary: Floats, values: Floats) -> None:
    """Refuse a local mean or an external drift that is missing in a row with a value."""
    has_value = ~np.isnan(values).all(axis=1)
    lacking = np.flatnonzero(has_value & np.isnan(secondary).any(axis=1))
    if len(lacking):
        records = some_of((lacking + 1).tolist())
        raise GslibError(f"the {name} is missing at {counted(len(lacking), 'sample')} with a value: record {records}")


def _observations(xyz: Floats, values: Floats, external: Floats) -> tuple[Observations, Ints]:
    """The values that are present, and the table of their numbers that `Kriging.numbers` describes."""
    sample, variable = np.nonzero(~np.isnan(values))
    numbers = np.zeros((len(values) + 1, values.shape[1]), dtype=np.int32)
    numbers[sample + 1, variable] = np.arange(1, len(sample) + 1)
    return Observations(xyz[sample], variable, values[sample, variable, None], external[sample]), numbers


def _append_collocated(data: Observations, targets: Targets, values: Floats) -> tuple[Observations, Ints]:
    """The observations followed by the values on the targets, and the (targets, variables) numbers of those values."""
    points = targets.at(np.arange(targets.count))
    collocated, numbers = _observations(points, values, np.empty((targets.count, 0)))
    together = Observations._make(np.concatenate(pair) for pair in zip(data, collocated, strict=True))
    by_target = numbers[1:]
    return together, np.where(by_target > 0, by_target + len(data.xyz), 0)

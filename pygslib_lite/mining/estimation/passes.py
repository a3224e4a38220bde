"""Block estimation in passes, with a record of how each block was estimated.

`estimate_blocks` checks its arguments and hands them to an `Estimator`, which plans and IMOK use too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine import kernel, loader
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.engine.neighbours import Exclusion, Index, search_distances
from pygslib_lite.engine.system import EQUAL_DATA, Solution, Support
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import checked_orientation, masked_targets
from pygslib_lite.kriging.diagnostics import count_skipped
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.sweep import Finder, neighbourhoods
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_tiles
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

Method = Literal["ordinary", "simple", "inverse_distance", "nearest"]

METHODS = get_args(Method)
#: Samples whose distances differ by less than this share are equally near.
_TIE_TOLERANCE = 1e-9
#: This stands in for a distance of 0, so that a sample at the target takes all the weight.
_TINY_DISTANCE = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class BlockEstimates(Result):
    """The result of `estimate_blocks`: each block's estimate, and a record of how it was made.

    Only kriging gives `variance`, `slope` and `efficiency`. What is undefined is NaN.

    Attributes:
        estimate: (targets,) estimates, in the units of the values.
        variance: (targets,) kriging variances, in those units squared.
        pass_number: (targets,) numbers of the pass that made each estimate, from 1; 0 for an unestimated block.
        samples: (targets,) numbers of samples used.
        holes: (targets,) numbers of holes that those samples come from.
        mean_distance: (targets,) mean distances of those samples, in the units of the coordinates.
        slope: (targets,) slopes of the regression of the true grade on the estimate.
        efficiency: (targets,) kriging efficiencies, 1 - variance / the variance of blocks.
    """

    estimate: Floats
    variance: Floats
    pass_number: Ints
    samples: Ints
    holes: Ints
    mean_distance: Floats
    slope: Floats
    efficiency: Floats


@aligned(samples="xyz values holes", targets="targets mask orientation", result="targets")
def estimate_blocks(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | None,
    passes: Search | Sequence[Search],
    *,
    method: Method = "ordinary",
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    mean: float | None = None,
    power: float = 2.0,
    correct_negative_weights: bool = False,
    orientation: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    client: Client = None,
) -> BlockEstimates:
    """Estimate with one search after another, so that a later pass fills only what is left.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) grades. A sample with NaN is left out.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        model: The variogram model. Inverse distance and nearest neighbour need none.
        passes: A `Search`, or a list of them with the strictest first.
        method: "ordinary" or "simple" kriging, "inverse_distance", or "nearest" neighbour. The last two measure
            from the block's centre, in the search's anisotropic distance.
        discretization: The number of points along each axis of a block, for block kriging.
        block_size: The sides of a block, in the units of the coordinates; by default the grid's spacing.
        mean: The known mean, which simple kriging needs and the other methods refuse.
        power: The power of inverse distance.
        correct_negative_weights: Whether to set negative weights to 0 and rescale the rest, as in `krige`.
        orientation: (m, 3) angles of each target, for dynamic anisotropy, as in `krige`.
        mask: True for each target to estimate, as (m,) or in the grid's shape. The others are NaN, and cost no time.
        holes: (n,) labels of any kind, for the searches' `max_per_hole` and `min_holes`.
        client: A `dask.distributed.Client`, to share the targets among its workers.

    Returns:
        The estimates, with the pass, the samples and the quality of each.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.
        Vann, Jackson and Bertoli (2003), "Quantitative kriging neighbourhood analysis for the mining geologist: a
        description of the method with worked case examples", for the slope of regression.

    >>> import pygslib_lite as gs
    >>> passes = [gs.Search(5), gs.Search(50)]
    >>> gs.estimate_blocks([[0, 0]], [2.0], [[1, 0], [20, 0], [99, 0]], None, passes, method="nearest").pass_number
    array([1, 2, 0], dtype=int32)
    """
    locations = masked_targets(targets, mask)
    points = checks.coordinates("xyz", xyz)
    hole_numbers = None if holes is None else hole_codes(holes, len(points))
    support = Support.of(discretization, block_size, locations.spacing, locations.azimuth)
    estimator = Estimator(method, model, checked_passes(passes), mean, power, correct_negative_weights)
    points = locations.beside(points)
    grades = checks.variable("values", values, len(points))
    angles = checked_orientation(orientation, locations)
    return estimator.run(points, grades, hole_numbers, locations, support, orientation=angles, client=client)


def checked_passes(given: Any) -> tuple[Search, ...]:
    """One search, or a list of them, as a tuple."""
    passes = tuple(given) if isinstance(given, Sequence) else (given,)
    if not passes or not all(isinstance(search, Search) for search in passes):
        raise GslibError("the passes must be a Search, or a list of them")
    return passes


@dataclass(frozen=True)
class Estimator:
    """A method with its model and its passes, ready to run on checked arrays."""

    method: str
    model: Model | None
    passes: tuple[Search, ...]
    mean: float | None = None
    power: float = 2.0
    correct_negative_weights: bool = False
    of_indicator: bool = False  # Indicators and codes have no high grades, and their negative estimates no warning.

    def __post_init__(self) -> None:
        checks.one_of("method", self.method, METHODS)
        checks.number("power", self.power, least=0)
        if (self.method == "simple") != (self.mean is not None):
            raise GslibError("simple kriging needs a mean, and the other methods take none")

    @property
    def is_kriging(self) -> bool:
        return self.method in ("ordinary", "simple")

    def run(
        self,
        xyz: Floats,
        values: Floats,
        holes: Ints | None,
        targets: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        orientation: Floats | None = None,
        client: Client = None,
    ) -> BlockEstimates:
        """Estimate the wanted targets. In cross-validation, `exclusion` says which samples each must do without.

        `orientation` is the (targets, 3) angles of dynamic anisotropy.
        """
        job = self._job(xyz, values, holes, support, orientation)
        indexes = [job.index(search) for search in self.passes]
        columns, counts = by_tiles(lambda tile: self._on_tile(job, indexes, tile, exclusion), targets, client=client)
        job.warn(counts, masked=count_skipped(targets))
        if not self.of_indicator:
            job.warn_of_negative(columns["estimate"])
        return BlockEstimates(targets, **columns)

    def _job(
        self, xyz: Floats, values: Floats, holes: Ints | None, support: Support, orientation: Floats | None
    ) -> Kriging:
        """The kriging job. The other methods have one too, with a pure nugget, for its checks of the samples."""
        if self.is_kriging:
            covariance = single_variable(self.model)
        else:
            covariance = Covariance([Term(StructureType.NUGGET, np.ones((1, 1)))])
        mean_model = MeanModel() if self.mean is None else MeanModel.simple(checks.number("mean", self.mean))
        block = support if self.is_kriging else None
        return Kriging(
            xyz,
            values[:, None],
            covariance,
            None,
            mean_model,
            support=block,
            holes=holes,
            nonnegative=self.correct_negative_weights,
            orientation=orientation,
            of_grades=not self.of_indicator,
        )

    def _on_tile(
        self, job: Kriging, indexes: Sequence[Index], targets: Targets, exclusion: Exclusion | None
    ) -> tuple[dict[str, Any], Ints]:
        """Run every pass on one tile of targets. Returns the result's columns, and the counts for warnings."""
        solution = Solution.empty(job.system, targets.count)
        truth_covariance = np.full(targets.count, np.nan)  # between the estimate and the true grade
        block_variance = np.full(targets.count, np.nan)
        pass_number = np.zeros(targets.count, dtype=np.int32)
        sample_count = np.zeros(targets.count, dtype=np.int32)
        hole_count = np.zeros(targets.count, dtype=np.int32)
        mean_distance = np.full(targets.count, np.nan)

        for number, index in enumerate(indexes, 1):
            remaining = targets.only(pass_number == 0)
            with progress.stage(number - 1, len(self.passes)):
                for rows, points, found in self._usable_neighbourhoods(job, index, remaining, exclusion):
                    numbers = targets.first + rows
                    if self.is_kriging:
                        overlap = np.empty((len(rows), 1))
                        no_external_drift = points[:, :0]
                        part = kernel.solve(
                            job.system, points, no_external_drift, found, numbers=numbers, overlap=overlap
                        )
                        solution.put(rows, part)
                        if job.system.covariance.bounded:
                            block_variance[rows] = job.system.priors(numbers)[:, 0, 0]
                        truth_covariance[rows] = overlap[:, 0]
                    else:
                        solution.estimates[rows, 0, 0] = self._by_distance(job, index, points, numbers, found.lists)
                        solution.status[rows] = EQUAL_DATA  # An estimate that is a sample's value is to stay exact.
                    pass_number[rows] = number
                    sample_count[rows] = found.counts
                    hole_count[rows], mean_distance[rows] = loader.fortran.search_api.describe(
                        job.samples.xyz.T, index.holes, points.T, found.lists.T, found.counts, thread_count()
                    )
        mean_distance[sample_count == 0] = np.nan

        estimates, variances, counts = job.completed_solution(solution)
        slope, efficiency = slope_and_efficiency(block_variance, variances[:, 0], truth_covariance)
        columns = {
            "estimate": estimates[:, 0],
            "variance": variances[:, 0],
            "pass_number": pass_number,
            "samples": sample_count,
            "holes": hole_count,
            "mean_distance": mean_distance,
            "slope": slope,
            "efficiency": efficiency,
        }
        return columns, counts

    def _usable_neighbourhoods(
        self, job: Kriging, index: Index, targets: Targets, exclusion: Exclusion | None
    ) -> Iterator[tuple[Ints, Floats, Any]]:
        """The rows, coordinates and neighbours of the targets that meet a pass's minimums, a chunk at a time."""
        fewest_samples = 1 if self.mean is None else 0  # Simple kriging can fall back on its mean.
        finder = Finder.of(index, max(index.search.min_data, fewest_samples), exclusion)
        for rows, points, found in neighbourhoods(job.system, targets, finder):
            usable = found.counts >= 0
            if usable.any():
                yield rows[usable], points[usable], found.usable()

    def _by_distance(self, job: Kriging, index: Index, points: Floats, numbers: Ints, neighbours: Ints) -> Floats:
        """Inverse-distance or nearest-neighbour estimates. `neighbours` counts from 1, and is padded with 0."""
        present = neighbours > 0
        rows = neighbours - 1
        grades = job.samples.values[:, 0]
        angles = None if job.system.orientation is None else job.system.orientation[numbers]
        lags = job.samples.xyz[rows] - points[:, None]
        distances = np.where(present, search_distances(index.search, lags, angles), np.inf)
        least_distance = distances.min(axis=1, keepdims=True)

        if self.method == "nearest":
            is_nearest = distances <= least_distance * (1 + _TIE_TOLERANCE)
            first_in_file = np.where(is_nearest, rows, len(grades)).min(axis=1)
            return grades[first_in_file]
        # Relative to the nearest sample's, no weight is above 1, so a high power cannot overflow.
        closeness = np.maximum(least_distance, _TINY_DISTANCE) / np.maximum(distances, _TINY_DISTANCE)
        weights = np.where(present, closeness**self.power, 0.0)
        # Differences from one neighbour are averaged, so that equal neighbours give exactly their value.
        first_grade = grades[rows[:, 0]]
        return first_grade + np.sum(weights * (grades[rows] - first_grade[:, None]), axis=1) / weights.sum(axis=1)


def slope_and_efficiency(
    block_variance: Floats, kriging_variance: Floats, truth_covariance: Floats
) -> tuple[Floats, Floats]:
    """The slope of regression and the kriging efficiency. A model without a sill has neither."""
    with np.errstate(invalid="ignore", divide="ignore"):
        variance_of_estimates = kriging_variance - block_variance + 2 * truth_covariance
        slope = truth_covariance / variance_of_estimates
        efficiency = 1 - kriging_variance / block_variance
    return slope, efficiency

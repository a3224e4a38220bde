"""Block estimation in passes, with a record of how each block was estimated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine import kernel, loader
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.engine.neighbours import Exclusion, Index
from pygslib_lite.engine.system import Solution, Support
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.sweep import Finder, neighbourhoods
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.kriging.validation import cross_validate
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_tiles
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("ordinary", "simple", "inverse_distance", "nearest")


@dataclass(frozen=True, eq=False, repr=False)
class BlockEstimates(Result):
    """For each block: the `estimate`, the `pass_number` that made it (from 1; 0 for none), and its `samples`, `holes`
    and their `mean_distance`. Kriging adds the `variance`, the `slope` of the regression of truth on estimate, and
    the `efficiency`, 1 - variance / the variance of blocks.
    """

    estimate: Floats
    variance: Floats
    pass_number: Ints
    samples: Ints
    holes: Ints
    mean_distance: Floats
    slope: Floats
    efficiency: Floats


def estimate_blocks(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | None,
    passes: Search | Sequence[Search],
    *,
    method: str = "ordinary",
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    mean: float | None = None,
    power: float = 2.0,
    holes: ArrayLike | None = None,
    client: Client = None,
) -> BlockEstimates:
    """Estimate with one search after another, strictest first; a later pass fills only what is left.

    `method` is "ordinary" or "simple" kriging (which needs `mean`), "inverse_distance" to the `power`, or
    "nearest" neighbour. The last two need no model, and measure from the block's centre in the search's
    anisotropic distance. The other arguments are those of `krige`.

    >>> import pygslib_lite as gs
    >>> passes = [gs.Search(5), gs.Search(50)]
    >>> gs.estimate_blocks([[0, 0]], [2.0], [[1, 0], [20, 0], [99, 0]], None, passes, method="nearest").pass_number
    array([1, 2, 0], dtype=int32)
    """
    places, given = Targets(targets), checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    codes = None if holes is None else hole_codes(holes, len(given))
    support = Support.of(discretization, block_size, places.spacing)
    estimator = Estimator(method, model, checked_passes(passes), mean, power)
    return estimator.run(
        places.beside(given), checks.variable("values", values, len(given)), codes, places, support, client=client
    )


def checked_passes(given: Any) -> tuple[Search, ...]:
    passes = tuple(given) if isinstance(given, Sequence) else (given,)
    if not passes or not all(isinstance(search, Search) for search in passes):
        raise GslibError("the passes must be a Search, or a list of them")
    return passes


@dataclass(frozen=True)
class Estimator:
    method: str
    model: Model | None
    passes: tuple[Search, ...]
    mean: float | None = None
    power: float = 2.0

    def __post_init__(self) -> None:
        checks.one_of("method", self.method, METHODS)
        checks.number("power", self.power, least=0)
        if (self.method == "simple") != (self.mean is not None):
            raise GslibError("simple kriging needs a mean, and the other methods take none")

    @property
    def krigs(self) -> bool:
        return self.method in ("ordinary", "simple")

    def run(
        self,
        xyz: Floats,
        values: Floats,
        holes: Ints | None,
        places: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        client: Client = None,
    ) -> BlockEstimates:
        covariance = (
            single_variable(self.model) if self.krigs else Covariance([Term(StructureType.NUGGET, np.ones((1, 1)))])
        )
        mean_model = MeanModel() if self.mean is None else MeanModel.simple(checks.number("mean", self.mean))
        job = Kriging(
            xyz, values[:, None], covariance, None, mean_model, support=support if self.krigs else None, holes=holes
        )
        indexes = [Index(job.samples.xyz, search, job.samples.holes) for search in self.passes]
        columns, counts = by_tiles(lambda tile: self._on_tile(job, indexes, tile, exclusion), places, client=client)
        skipped = 0 if places.wanted is None else places.count - np.count_nonzero(places.wanted)
        counts[[0, 3]] -= skipped  # blocks of other domains are neither targets nor unestimated
        job.warn(counts)
        return BlockEstimates(places, **columns)

    def _on_tile(
        self, job: Kriging, indexes: Sequence[Index], places: Targets, exclusion: Exclusion | None
    ) -> tuple[dict[str, Any], Ints]:
        solution, overlap = Solution.empty(job.system, places.count), np.full(places.count, np.nan)
        (made, samples, drilled), distance = np.zeros((3, places.count), dtype=np.int32), overlap.copy()
        for number, index in enumerate(indexes, 1):
            finder = Finder.of(index, max(index.search.min_data, self.mean is None), exclusion)
            with progress.stage(number - 1, len(self.passes)):
                for rows, points, found in neighbourhoods(job.system, places.only(made == 0), finder):
                    rows, points, found = rows[found.counts >= 0], points[found.counts >= 0], found.usable()
                    if not len(rows):
                        continue
                    if self.krigs:
                        own = np.empty((len(rows), 1))
                        solution.put(rows, kernel.solve(job.system, points, points[:, :0], found, overlap=own))
                        overlap[rows] = own[:, 0]
                    else:
                        solution.estimates[rows, 0, 0] = self._by_distance(job, index, points, found.lists)
                    made[rows], samples[rows] = number, found.counts
                    drilled[rows], distance[rows] = loader.fortran.search_api.describe(
                        job.samples.xyz.T, index.holes, points.T, found.lists.T, found.counts, thread_count()
                    )
        estimates, variances, counts = job.completed_solution(solution)
        estimate, variance = estimates[:, 0], variances[:, 0]
        block = job.system.prior.item() if job.system.covariance.bounded else np.nan
        with np.errstate(invalid="ignore", divide="ignore"):
            slope, efficiency = overlap / (variance - block + 2 * overlap), 1 - variance / block
        distance[samples == 0] = np.nan
        columns = {"estimate": estimate, "variance": variance, "pass_number": made, "samples": samples}
        return columns | {"holes": drilled, "mean_distance": distance, "slope": slope, "efficiency": efficiency}, counts

    def _by_distance(self, job: Kriging, index: Index, points: Floats, lists: Ints) -> Floats:
        lags = (job.samples.xyz[lists - 1] - points[:, None]) @ index.axes.T
        distances = np.where(lists > 0, np.sqrt(np.einsum("tki,tki->tk", lags, lags)), np.inf)
        nearest = distances.min(axis=1, keepdims=True)
        if self.method == "nearest":  # of equally near samples, the first in the file
            return job.samples.values[np.where(distances <= nearest * (1 + 1e-9), lists, 2**31 - 1).min(axis=1) - 1, 0]
        weights = np.where(lists > 0, (np.maximum(nearest, 1e-30) / np.maximum(distances, 1e-30)) ** self.power, 0.0)
        return np.sum(weights * job.samples.values[lists - 1, 0], axis=1) / weights.sum(axis=1)


def rank_searches(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model,
    searches: Sequence[Search],
    *,
    holes: ArrayLike | None = None,
    leave_out: str = "sample",
) -> pd.DataFrame:
    """Cross-validate ordinary kriging under each search: a row for each, best first, indexed by its position.

    The statistics are over the samples that every search estimates. Searches with at most 5% of standardised
    errors beyond 2.5 come first, and within that those with the least mean squared error.
    """
    import pandas as pd

    single_variable(model)
    results = [
        cross_validate(xyz, values, model, s, holes=holes, leave_out=leave_out) for s in checked_passes(searches)
    ]
    done = np.array([np.ravel(result.variance) > 0 for result in results])
    common = done[done.any(axis=1)].all(axis=0)
    if not done.any() or common.sum() < 2:
        raise GslibError("the searches have fewer than two estimated samples in common")
    rows = [
        {"estimated": own.sum() / np.isfinite(r.true).sum()}
        | error_statistics(*(np.ravel(array)[common] for array in (r.true, r.estimate, r.variance)))
        for r, own in zip(results, done, strict=True)
    ]
    table = pd.DataFrame(rows)
    return table.iloc[np.lexsort([table["mean_squared_error"], ~(table["beyond_2.5"] <= 0.05)])]


def error_statistics(true: Floats, estimate: Floats, variance: Floats) -> dict[str, float]:
    errors = estimate - true
    scores = errors / np.sqrt(np.where(variance > 0, variance, np.nan))
    spread = np.std(true) * np.std(estimate)
    return {
        "mean_error": errors.mean(),
        "mean_squared_error": np.mean(errors**2),
        "correlation": np.mean((true - true.mean()) * estimate) / spread if spread > 0 else np.nan,
        "mean_standardized_error": scores.mean(),
        "standardized_variance": scores.var(),
        "beyond_2.5": np.nan if np.isnan(scores).any() else np.mean(np.abs(scores) > 2.5),
    }

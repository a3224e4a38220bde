"""The samples, distances and weights behind chosen targets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import tidied
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine import kernel
from pygslib_lite.engine.neighbours import search_distances
from pygslib_lite.engine.system import Solution, Support
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.diagnostics import count_skipped
from pygslib_lite.kriging.job import Kriging
from pygslib_lite.kriging.samples import Duplicates, shares_of_rows
from pygslib_lite.kriging.sweep import everything, neighbourhoods
from pygslib_lite.kriging.univariate import Drift, univariate_job
from pygslib_lite.model import Model
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd

#: About the memory that a row of the table takes while it is built.
_BYTES_PER_ROW = 300.0


@aligned(
    samples="xyz values holes error_variance local_mean[0] external_drift[0]",
    targets="targets chosen orientation local_mean[1] external_drift[1]",
    variables="external_drift[0] external_drift[1]",
)
def kriging_weights(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    chosen: ArrayLike | None = None,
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
    holes: ArrayLike | None = None,
    duplicates: Duplicates = "average",
) -> pd.DataFrame:
    """List the samples that `krige` uses for chosen targets, with their distances and weights.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples, in the units of the model's ranges.
        values: (n,) values of the samples. A row with NaN is left out.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        model: The variogram model.
        search: The moving neighbourhood. None uses all the data for every target.
        chosen: The positions of the targets to list, from 0, as in `krige`'s result; or (m,) booleans. The default
            is all of them.
        discretization: The number of points along each axis of a block, as in `krige`.
        block_size: The lengths of a block along the axes, as in `krige`.
        mean: The known mean, for simple kriging. It takes the weight that the samples leave.
        local_mean: The known means at the samples and at all the targets, as in `krige`.
        drift: A polynomial drift, as in `krige`.
        external_drift: Secondary variables at the samples and at all the targets, as in `krige`.
        trend: Whether the weights are those of the mean or drift itself.
        error_variance: The variance of the measurement error, as one number or (n,), as in `krige`.
        filter_nugget: Whether to estimate the variable without its nugget.
        correct_negative_weights: Whether to set negative weights to 0 and rescale the rest, as in `krige`.
        orientation: (m, 3) angles of each target, for dynamic anisotropy, as in `krige`.
        holes: (n,) drill-hole labels of any kind.
        duplicates: Whether to "average" the samples at one location, which then share a weight, or raise an "error".

    Returns:
        A table with a row for each sample of each target, nearest first. An unestimated target has none. The columns
        are `target` and `sample` (positions, from 0), `hole` if holes are given, `x`, `y`, `z`, `value`, `distance`
        (from the target's centre), `search_distance` (the same in the search's ellipsoid, in units of its major axis),
        `weight`, and the target's `estimate` and `variance`.

    References:
        Isaaks, E. H. and Srivastava, R. M. (1989). An Introduction to Applied Geostatistics.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1.0, ranges=100)])
    >>> gs.kriging_weights([[0, 0], [10, 0]], [1.0, 3.0], [[2, 0]], model)["weight"].round(2).tolist()
    [0.8, 0.2]
    """
    import pandas as pd

    locations = Targets(targets)
    _choose(locations, chosen)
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
    not_chosen = count_skipped(locations)
    solution = Solution.empty(job.system, locations.count)
    no_pairs = (np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))
    target, place, weight = map(np.concatenate, zip(no_pairs, *_weighed_pairs(job, locations, solution), strict=True))
    estimates, variances, counts = job.completed_solution(solution)
    job.warn(counts, not_chosen)

    pairs = pd.DataFrame({"target": target, "place": place, "weight": weight})
    rows, shares = shares_of_rows(job.values, job.noise, job.samples)
    pairs = pairs.merge(pd.DataFrame({"sample": rows, "place": job.samples.place[rows], "share": shares}), on="place")
    target = pairs["target"].to_numpy()
    sample = pairs["sample"].to_numpy()
    points = job.samples.xyz[pairs["place"].to_numpy()]
    lags = points - locations.at(target)
    angles = None if job.system.orientation is None else job.system.orientation[target]

    columns: dict[str, Any] = {"target": target, "sample": sample}
    if holes is not None:
        as_given = np.asarray(holes)[sample].tolist()
        columns["hole"] = [tidied(hole) if isinstance(hole, str) else hole for hole in as_given]
    columns |= dict(zip("xyz", points.T, strict=True))
    columns["value"] = job.values[sample, 0]
    columns["distance"] = np.linalg.norm(lags, axis=1)
    columns["search_distance"] = search_distances(search or unlimited_search(1), lags[:, None], angles)[:, 0]
    columns["weight"] = (pairs["weight"] * pairs["share"]).to_numpy()
    columns["estimate"] = estimates[target, 0]
    columns["variance"] = variances[target, 0]
    return pd.DataFrame(columns).sort_values(["target", "search_distance", "sample"], ignore_index=True)


def _choose(targets: Targets, chosen: ArrayLike | None) -> None:
    """Skip the targets that are not chosen."""
    if chosen is None:
        return
    numbers = checks.floats("chosen", chosen).ravel()
    if np.asarray(chosen).dtype == bool:
        targets.skip(checks.column("chosen", numbers, targets.count, "target") == 0)
        return
    is_position = (numbers >= 0) & (numbers < targets.count) & (numbers == np.round(numbers))
    if not is_position.all():
        wrong = numbers[~is_position][0]
        raise GslibError(f"chosen must be positions of targets, from 0 to {targets.count - 1:,}, not {wrong:g}")
    unwanted = np.ones(targets.count, dtype=bool)
    unwanted[numbers.astype(int)] = False
    targets.skip(unwanted)


def _weighed_pairs(job: Kriging, targets: Targets, solution: Solution) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Fill in the solution, and yield the target, the distinct sample and the weight of each pair, by chunks."""
    external = job.at_targets(targets)
    finder = job.finder(targets) or everything(len(job.samples.xyz))
    count = targets.count - count_skipped(targets)
    require_memory(f"the weights of {count:,} targets", _BYTES_PER_ROW * count * finder.most)
    for numbers, points, neighbours in neighbourhoods(job.system, targets, finder):
        part = kernel.solve(job.system, points, external[numbers], neighbours, numbers=numbers, weights=True)
        solution.put(numbers, part)
        estimated = ~np.isnan(part.estimates[:, 0])
        rows, columns = np.nonzero(estimated & (neighbours.lists > 0))
        yield numbers[rows], neighbours.lists[rows, columns] - 1, part.weights[rows, 0, columns]

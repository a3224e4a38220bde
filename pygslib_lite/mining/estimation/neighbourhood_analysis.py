"""Kriging neighbourhood analysis: how the quality of block estimates depends on the block and on the search.

The measures follow from the model and the positions of the samples, and not from their grades. So a few hundred
blocks tell nearly as much as all of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine import kernel
from pygslib_lite.engine.system import STABILISED, Support
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import checked_orientation, masked_targets
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.sweep import Finder, neighbourhoods
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.mining.estimation.passes import slope_and_efficiency
from pygslib_lite.model import Model
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd

#: The candidates that are tried by default. Those of blocks and radii are multiples of the given ones.
_BLOCK_FACTORS = (0.5, 1.0, 1.5, 2.0, 3.0)
_MAX_DATA = (4, 8, 12, 16, 24, 32, 48, 64)
_RADIUS_FACTORS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_POINTS_ALONG_AN_AXIS = (2, 3, 4, 5, 6, 8)
_USUAL_DISCRETIZATION = (4, 4, 2)
#: The targets that are searched at a time, in looking for blocks to study.
_DRAWN_AT_ONCE = 4096
_MEASURES = ("samples", "slope", "efficiency", "negative_weights", "block_variance")


class _Case(NamedTuple):
    """One row of the analysis: a block and a search, of which one parameter has been changed."""

    parameter: str
    setting: tuple[float, ...]
    support: Support
    search: Search


@aligned(samples="xyz values holes", targets="targets mask orientation")
def neighbourhood_analysis(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model,
    search: Search,
    *,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    block_sizes: Sequence[Any] | None = None,
    max_data: Sequence[int] | None = None,
    radii: Sequence[Any] | None = None,
    discretizations: Sequence[Sequence[int]] | None = None,
    blocks: int = 500,
    seed: int = 0,
    mean: float | None = None,
    orientation: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
) -> pd.DataFrame:
    """Measure the quality of block kriging while the block size, most data, radii and discretization vary in turn.

    Each list of candidates has a default, and an empty list leaves its parameter out.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) grades. They say which samples exist, and which a search's `high_grade` restricts.
        targets: A `Grid`, or (m, 2) or (m, 3) centres of blocks.
        model: The variogram model, which must have a sill.
        search: The search from which each candidate departs.
        discretization: The points along each axis of a block. The default is (4, 4, 2), or (4, 4) for data in plan.
        block_size: The sides of a block, in the units of the coordinates; by default the grid's spacing.
        block_sizes: The candidate sides, about the same centres. The default is 0.5 to 3 times `block_size`.
        max_data: The candidates for the search's `max_data`. The default is 4 to 64, as far as its minimums allow.
        radii: The candidates for its radii. One number is the major radius, with the others in proportion. The
            default is 0.25 to 2 times the search's.
        discretizations: The candidate discretizations. The default is 2 to 8 points along each axis.
        blocks: How many blocks to study. They are drawn at random from those that `search` can estimate.
        seed: The seed of that draw.
        mean: The known mean, for simple kriging. The default is ordinary kriging.
        orientation: (m, 3) angles of each target, for dynamic anisotropy, as in `krige`.
        mask: True for each target that may be drawn, as (m,) or in the grid's shape.
        holes: (n,) labels of any kind, for the search's `max_per_hole` and `min_holes`.

    Returns:
        A table with a row for each candidate. `parameter` is "block_size", "max_data", "radii" or "discretization",
        `setting` the candidate as text, and `estimated` the share of the blocks that it estimates. Over those blocks
        there are the means of `samples`, `slope` (of regression), `efficiency`, `negative_weights` (their sum) and
        `block_variance`, and the 10th and 90th percentiles `slope_p10`, `slope_p90`, `efficiency_p10` and
        `efficiency_p90`.

    References:
        Vann, Jackson and Bertoli (2003), "Quantitative kriging neighbourhood analysis for the mining geologist: a
        description of the method with worked case examples".

    >>> import pygslib_lite as gs
    >>> data = gs.sample_data("deposit")
    >>> model = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, 100)])
    >>> grid = gs.Grid((20, 15, 6), origin=(10, 10, 10), spacing=20)
    >>> table = gs.neighbourhood_analysis(data[["x", "y", "z"]], data["cu"], grid, model, gs.Search(150), blocks=20)
    >>> table["parameter"].unique().tolist()
    ['block_size', 'max_data', 'radii', 'discretization']
    """
    import pandas as pd

    checks.instance("search", search, Search)
    covariance = single_variable(model)
    if not covariance.bounded:
        raise GslibError("the slope of regression and the kriging efficiency need a model with a sill")
    locations = masked_targets(targets, mask)
    coordinates = checks.coordinates("xyz", xyz)
    points = locations.beside(coordinates)
    grades = checks.variable("values", values, len(points))[:, None]
    hole_numbers = None if holes is None else hole_codes(holes, len(points))
    mean_model = MeanModel() if mean is None else MeanModel.simple(checks.number("mean", mean))
    angles = checked_orientation(orientation, locations)
    if discretization is None:
        discretization = _USUAL_DISCRETIZATION[: coordinates.shape[1]]
    support = Support.of(discretization, block_size, locations.spacing, locations.azimuth)
    cases = list(_cases(support, search, coordinates.shape[1], block_sizes, max_data, radii, discretizations))
    if not cases:
        raise GslibError("every list of candidates is empty, so there is nothing to compare")

    def job_for(block: Support, own_angles: Floats | None) -> Kriging:
        return Kriging(
            points,
            grades,
            covariance,
            None,
            mean_model,
            support=block,
            holes=hole_numbers,
            orientation=own_angles,
            of_grades=True,
        )

    drawn = _draw_blocks(job_for(support, angles), locations, search, checks.whole("blocks", blocks, least=1), seed)
    studied = Targets(locations.at(drawn))
    rows = []
    stabilised = np.zeros(len(drawn), dtype=bool)
    for number, case in enumerate(cases):
        with quietly():  # The first job has warned of the samples.
            job = job_for(case.support, None if angles is None else angles[drawn])
        with progress.stage(number, len(cases)):
            measures = pd.DataFrame(_measures(job, studied, case.search, stabilised))
        rows.append(_summary(case, measures))
    warn_of_stabilised(int(stabilised.sum()))
    return pd.DataFrame(rows)


def _cases(
    support: Support, search: Search, dimensions: int, block_sizes: Any, max_data: Any, radii: Any, discretizations: Any
) -> Iterator[_Case]:
    """The given block and search, with one parameter after another set to each of its candidates."""
    if block_sizes is None:
        block_sizes = [np.multiply(support.size, factor) for factor in _BLOCK_FACTORS]
    for given in _listed("block_sizes", block_sizes):
        size = checks.triple("a block size", given, None, positive=True)
        yield _Case("block_size", size[:dimensions], support._replace(size=size), search)

    if max_data is None:
        fewest = max(search.min_data, search.min_octants, search.min_holes)
        max_data = sorted(count for count in {*_MAX_DATA, search.max_data} if count >= fewest)
    for given in _listed("max_data", max_data):
        changed = search._with(max_data=given)
        yield _Case("max_data", (changed.max_data,), support, changed)

    if radii is None:
        radii = [search.radii[0] * factor for factor in _RADIUS_FACTORS]
    for given in _listed("radii", radii):
        if np.ndim(given) == 0:
            given = np.multiply(search.radii, checks.number("a radius", given) / search.radii[0])
        changed = search._with(radii=given)
        yield _Case("radii", changed.radii[:dimensions], support, changed)

    if discretizations is None:
        discretizations = [(count,) * dimensions for count in _POINTS_ALONG_AN_AXIS]
    for given in _listed("discretizations", discretizations):
        block = Support.of(given, support.size, None, support.azimuth)
        yield _Case("discretization", block.counts[:dimensions], block, search)


def _listed(name: str, candidates: Any) -> list[Any]:
    """Some candidates as a list."""
    if isinstance(candidates, str) or not np.iterable(candidates):
        raise GslibError(f"{name} must be a list of candidates, not {candidates!r}")
    return list(candidates)


def _finder(job: Kriging, search: Search) -> Finder:
    """The finder of a search, which skips a block without any sample."""
    return Finder.of(job.index(search), max(search.min_data, 1))


def _draw_blocks(job: Kriging, targets: Targets, search: Search, count: int, seed: int) -> Ints:
    """The numbers of up to `count` targets, drawn at random from those that the search can estimate."""
    candidates = np.arange(targets.count) if targets.wanted is None else np.flatnonzero(targets.wanted)
    np.random.default_rng(checks.whole("seed", seed)).shuffle(candidates)
    finder = _finder(job, search)
    drawn: list[int] = []
    for start in range(0, len(candidates), _DRAWN_AT_ONCE):
        numbers = candidates[start : start + _DRAWN_AT_ONCE]
        estimable = finder.find(targets.at(numbers), numbers).counts > 0
        drawn.extend(numbers[estimable].tolist())
        if len(drawn) >= count:
            break
    if not drawn:
        raise GslibError("the search estimates no block; check the coordinates, the mask, its radii and its minimums")
    return np.sort(drawn[:count])


def _measures(job: Kriging, blocks: Targets, search: Search, stabilised: Any) -> dict[str, Floats]:
    """Each block's measures, which are NaN if it is unestimated. Singular systems are flagged in `stabilised`."""
    measures = {name: np.full(blocks.count, np.nan) for name in _MEASURES}
    for numbers, points, found in neighbourhoods(job.system, blocks, _finder(job, search)):
        usable = found.counts > 0
        rows = numbers[usable]
        if not len(rows):
            continue
        overlap = np.empty((len(rows), 1))
        no_drift = np.empty((len(rows), 0))
        solution = kernel.solve(
            job.system, points[usable], no_drift, found.usable(), numbers=rows, weights=True, overlap=overlap
        )
        block_variance = job.system.priors(rows)[:, 0, 0]
        slope, efficiency = slope_and_efficiency(block_variance, solution.errors[:, 0, 0], overlap[:, 0])
        measures["samples"][rows] = found.counts[usable]
        measures["slope"][rows] = slope
        measures["efficiency"][rows] = efficiency
        measures["negative_weights"][rows] = np.minimum(solution.weights[:, 0], 0).sum(axis=1)
        measures["block_variance"][rows] = block_variance
        stabilised[rows] |= (solution.status & STABILISED) > 0
    return measures


def _summary(case: _Case, measures: pd.DataFrame) -> dict[str, Any]:
    """A row of the table."""
    row: dict[str, Any] = {
        "parameter": case.parameter,
        "setting": " x ".join(f"{number:.4g}" if number < 1000 else f"{number:.0f}" for number in case.setting),
        "estimated": measures["samples"].notna().mean(),
    }
    for name in _MEASURES:
        row[name] = measures[name].mean()
    for name in ("slope", "efficiency"):
        row[f"{name}_p10"] = measures[name].quantile(0.1)
        row[f"{name}_p90"] = measures[name].quantile(0.9)
    return row

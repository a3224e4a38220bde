"""The drill-spacing study: how well production volumes would be estimated from holes on each of several patterns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.grid import Grid
from pygslib_lite.mining.estimation.blocks import Blocks
from pygslib_lite.mining.estimation.passes import checked_passes
from pygslib_lite.mining.estimation.recipe import Recipe
from pygslib_lite.mining.estimation.study import Samples, Study
from pygslib_lite.mining.uncertainty.simulator import BlockRealizations, BlockSimulator
from pygslib_lite.model import Model
from pygslib_lite.postprocess.moments import ratio
from pygslib_lite.search import Search, unlimited_search

if TYPE_CHECKING:
    import pandas as pd

_BYTES_PER_SAMPLE = 200
_ONLY_DOMAIN = "all"


class Drilling(NamedTuple):
    """The patterns to try, and how they are judged."""

    spacings: list[tuple[float, float]]  # along the grid's x and y axes
    length: float  # of a composite
    production_volume: tuple[int, ...]  # in blocks
    tolerance: float = 0.15


def drill_spacing_study(
    truths: BlockRealizations,
    model: Model,
    passes: Search | Sequence[Search],
    spacings: Sequence[Any],
    *,
    production_volume: Sequence[int],
    length: float | None = None,
    tolerance: float = 0.15,
    variable: int = 0,
) -> pd.DataFrame:
    """Drill simulated deposits on regular patterns, krige them, and compare production volumes with their truths.

    The holes are vertical, and replace the real ones. A block that no pass reaches is kriged from the nearest samples.

    Args:
        truths: The result of `simulate_blocks`. Each realization is drilled; about ten are enough.
        model: The variogram model of the grade, for ordinary kriging.
        passes: A `Search`, or a list of them with the strictest first.
        spacings: The patterns, each one distance between holes or a pair along the grid's x and y axes.
        production_volume: The number of blocks along x, y and z that are mined in one period, such as a quarter.
        length: The length of a composite; by default the height of a block.
        tolerance: The relative error of a volume's grade that is acceptable.
        variable: The position of the grade, if several were simulated.

    Returns:
        A table with a row for each pattern: `spacing_x`, `spacing_y`, the number of `holes`, their `drilled_length` in
        the domain, the `share_within` the tolerance, and `error_p90`, the relative error that 90% stay under. Volumes
        count by their tonnes, so a sliver at the edge counts little.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> import pygslib_lite as gs
    >>> grid = gs.Grid((8, 8), origin=(5, 5), spacing=10)
    >>> model = gs.Model([gs.Spherical(1, 40)])
    >>> truths = gs.simulate_blocks([[2, 3], [60, 8], [17, 70]], [1, 2, 6], grid, model=model, realizations=3, seed=1)
    >>> gs.drill_spacing_study(truths, model, gs.Search(60), [10, 40], production_volume=(4, 4))["holes"].tolist()
    [64, 4]
    """
    checks.instance("truths", truths, BlockRealizations)
    checks.instance("model", model, Model)
    simulator = truths._simulator
    grid = simulator.grid
    variable = checks.whole("variable", variable, most=simulator.samples.grades.shape[1] - 1)
    drilling = Drilling(
        checked_spacings(spacings),
        grid.spacing[2] if length is None else checks.number("length", length, above=0),
        checked_volume(production_volume),
        checks.number("tolerance", tolerance, above=0),
    )
    whole = np.ones(len(simulator.cells))
    domain = np.full(len(whole), _ONLY_DOMAIN)
    support = Support.of(simulator.discretization, None, grid.spacing, grid.azimuth)
    blocks = Blocks(grid, support, simulator.cells, domain, whole, whole, whole, whole)
    recipe = Recipe(_ONLY_DOMAIN, "ordinary", {"passes": checked_passes(passes)}, {"model": model})
    true_grades = [np.reshape(values, (grid.size, -1))[simulator.cells, variable] for values in truths.values]
    return spacing_table(blocks, {_ONLY_DOMAIN: recipe}, {_ONLY_DOMAIN: (simulator, variable)}, true_grades, drilling)


def checked_spacings(given: Any) -> list[tuple[float, float]]:
    """Each pattern as its distances along x and y."""
    if isinstance(given, str) or not np.iterable(given) or not len(list(given)):
        raise GslibError("spacings must be a list of distances between holes, such as [25, 50, [50, 100]]")
    if any(np.size(spacing) > 2 for spacing in given):
        raise GslibError("a spacing is one distance, or a pair along x and y")
    return [checks.triple("a spacing", spacing, None, positive=True)[:2] for spacing in given]


def checked_volume(given: Any) -> tuple[int, ...]:
    """The blocks of a production volume along x, y and z."""
    if np.ndim(given) != 1 or len(given) not in (2, 3):
        raise GslibError(f"production_volume must be the numbers of blocks along x, y and z, not {given!r}")
    return tuple(checks.whole("production_volume", count, least=1) for count in [*given, 1][:3])


class ProductionVolumes:
    """Boxes of blocks, counted from the grid's corner, and the mean grades in them.

    Attributes:
        of_row: The number of the volume that each row of the blocks lies in.
        tonnes: The tonnes of each volume.
    """

    def __init__(self, blocks: Blocks, counts: Sequence[int], tonnes: Floats) -> None:
        indices = np.column_stack(np.unravel_index(blocks.cell, blocks.grid.shape, order="F")) // counts
        _, self.of_row = np.unique(np.ravel_multi_index(tuple(indices.T), blocks.grid.shape), return_inverse=True)
        self._tonnes_of_row = tonnes
        self.tonnes = np.bincount(self.of_row, tonnes)

    def grades(self, block_grades: Floats) -> Floats:
        """The mean grade of each volume; NaN if it has no tonnes."""
        metal = np.where(self._tonnes_of_row > 0, block_grades * self._tonnes_of_row, 0)
        return ratio(np.bincount(self.of_row, metal), self.tonnes)


def spacing_table(
    blocks: Blocks,
    recipes: Mapping[str, Recipe],
    simulators: Mapping[str, tuple[BlockSimulator, int]],
    true_grades: Sequence[Floats],
    drilling: Drilling,
) -> pd.DataFrame:
    """The table of `drill_spacing_study` for some domains.

    Args:
        blocks: The blocks, whose reported tonnes count.
        recipes: How each domain is estimated.
        simulators: Each drilled domain's simulator, with the position of the grade among its variables.
        true_grades: The grades of the rows of the blocks, in the first realizations. Rows with NaN do not count.
        drilling: The patterns.
    """
    import pandas as pd

    counts = np.isin(blocks.domain, list(simulators)) & ~np.isnan(true_grades[0])
    volumes = ProductionVolumes(blocks, drilling.production_volume, blocks.reported_tonnes * counts)
    if not volumes.tonnes.any():
        raise GslibError("no simulated block is reported, so there is no volume to judge a drill spacing by")
    drilled_recipes = {label: _for_new_holes(recipes[label]) for label in simulators}
    rows = []
    for number, spacing in enumerate(drilling.spacings):
        samples, grades = _drilled(blocks, simulators, len(true_grades), spacing, drilling.length)
        errors = []
        with progress.stage(number, len(drilling.spacings)), quietly():
            for sample_grades, truth in zip(grades, true_grades, strict=True):
                estimate = Study(samples._replace(grade=sample_grades), blocks, drilled_recipes).estimate()["estimate"]
                errors.append(_relative_errors(volumes.grades(estimate), volumes.grades(truth)))
        all_errors = np.concatenate(errors)
        tonnes = np.tile(volumes.tonnes, len(errors))
        rows.append(
            {
                "spacing_x": spacing[0],
                "spacing_y": spacing[1],
                "holes": len(np.unique(np.asarray(samples.holes))),
                "drilled_length": len(samples.xyz) * drilling.length,
                "share_within": np.average(all_errors <= drilling.tolerance, weights=tonnes),
                "error_p90": float(np.quantile(all_errors, 0.9, weights=tonnes, method="inverted_cdf")),
            }
        )
    return pd.DataFrame(rows)


def _relative_errors(estimates: Floats, truths: Floats) -> Floats:
    """The size of each error over its truth. It is infinite where a domain that no hole met has no estimate."""
    errors = np.where(estimates == truths, 0, ratio(np.abs(estimates - truths), np.abs(truths)))
    return np.where(np.isnan(errors), np.inf, errors)


def _for_new_holes(recipe: Recipe) -> Recipe:
    """A recipe with hard boundaries, whose last pass reaches every block."""
    passes = {}
    for key, searches in recipe.passes.items():
        passes[key] = (*searches, unlimited_search(searches[-1].max_data, like=searches[-1]))
    return replace(recipe, passes=passes, soft={})


def _drilled(
    blocks: Blocks,
    simulators: Mapping[str, tuple[BlockSimulator, int]],
    truth_count: int,
    spacing: tuple[float, float],
    length: float,
) -> tuple[Samples, Floats]:
    """The composites of one pattern, and their (truths, composites) grades. Each is of its block's largest domain."""
    xyz, holes, cells = _pattern(blocks.grid, spacing, length)
    row_of_cell = np.nan_to_num(blocks.on_grid(np.arange(len(blocks.cell), dtype=float)), nan=-1).astype(int)
    domain = np.append(blocks.domain, "")[row_of_cell[cells]]
    kept = np.isin(domain, list(simulators))
    if not kept.any():
        raise GslibError(f"at a spacing of {spacing[0]:g} x {spacing[1]:g} no hole meets the blocks; try a closer one")
    samples = Samples(xyz[kept], np.empty(0), domain[kept], holes[kept])
    grades = np.empty((truth_count, len(samples.xyz)))
    for label, (simulator, variable) in simulators.items():
        own = samples.domain == label
        if own.any():
            grades[:, own] = simulator.at_points(samples.xyz[own], range(truth_count))[1][..., variable]
    return samples, grades


def _pattern(grid: Grid, spacing: tuple[float, float], length: float) -> tuple[Floats, Ints, Ints]:
    """The coordinates, hole numbers and blocks of the composites of a pattern that is centred on the grid."""
    extent = np.multiply(grid.shape, grid.spacing)
    steps = np.array([*spacing, length])
    counts = np.maximum(np.ceil(extent / steps - 1e-9), 1)
    require_memory(f"a pattern of {counts.prod():,.0f} composites", _BYTES_PER_SAMPLE * counts.prod())
    first = (extent - (counts - 1) * steps) / 2
    pattern = Grid(counts.astype(int).tolist(), first.tolist(), steps.tolist())
    from_corner = pattern.coordinates()
    indices = np.minimum(from_corner // grid.spacing, np.subtract(grid.shape, 1)).astype(int)
    cells = np.ravel_multi_index(tuple(indices.T), grid.shape, order="F")
    holes = 1 + np.arange(pattern.size) % (pattern.shape[0] * pattern.shape[1])
    return grid._to_world(from_corner - np.divide(grid.spacing, 2)), holes.astype(np.int32), cells

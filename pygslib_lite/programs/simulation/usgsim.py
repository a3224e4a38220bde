"""usgsim: sequential Gaussian simulation of independent variables within rock types, in the Alberta layout.

usgsim_lines.py declares the par file, and usgsim_fields.py prepares the data. The simulator is that of `gs.sgsim`.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import counted
from pygslib_lite.io.realization_writer import realization_writer
from pygslib_lite.io.writing import Column
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.programs.common import alberta, par_lines
from pygslib_lite.programs.common.echo import COORDINATE
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import Parameters
from pygslib_lite.programs.simulation import usgsim_lines
from pygslib_lite.programs.simulation.usgsim_fields import Field, model_of, read_fields
from pygslib_lite.programs.simulation.usgsim_lines import Format
from pygslib_lite.search import Search
from pygslib_lite.simulation.realizations import stream
from pygslib_lite.simulation.sequential import gaussian
from pygslib_lite.simulation.sequential.assignment import by_covariance
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.targets import Targets

SCHEMA = usgsim_lines.SCHEMA

_DIGITS = 7
_BYTES_PER_NODE = 64.0  # For each variable.
#: The realizations that are made together, and share their preparation, hold about so many values.
_VALUES_AT_ONCE = 2**22


def run(par: Parameters) -> str:
    """Simulate or krige each variable in each rock type, and write the grids."""
    if par.rock_count and not hasattr(par, "rocks"):
        raise par.error("rock_count", "rock types need the section ROCK")
    if par.transform and not par.realizations:
        problem = alberta.refusal("kriging (0 realizations) with a transform", "the scale of its output")
        raise par.error("transform", problem)
    with par.blame("radii"):
        search = Search(par_lines.flattened(par.radii, "radius"), par.angles, min_data=0, max_data=par.neighbours)
    data = Input(par, "data", "columns") if par.data else None
    fields = read_fields(par, data)
    grid = par.grid
    count = max(par.realizations, 1)
    rocks = _rocks(par, count)
    with par.blame("grid"):
        require_memory(f"a simulation of {grid.size:,} nodes", _BYTES_PER_NODE * grid.size * par.variables)
    if par.realizations:
        grids = _realizations(par, fields, search, _template(par, search), rocks)
    else:
        grids = iter([_estimates(par, fields, search, rocks)])

    centres = []
    if par.format == Format.WITH_COORDINATES:
        centres = [Column(name, axis, COORDINATE) for name, axis in zip("XYZ", grid.coordinates().T, strict=True)]
    names = _names(par, data)
    all_names = [column.name for column in centres] + names
    counts = [*grid.shape, *grid.origin, *grid.spacing, count]
    title = "USGSIM Realizations" if par.realizations else "USGSIM Estimates"
    with realization_writer(par.output, title, all_names, counts, count, binary=par.format == Format.BINARY) as write:
        for table in grids:
            write(centres + [Column(name, values, _DIGITS) for name, values in zip(names, table, strict=True)])
    made = counted(par.realizations, "realization") if par.realizations else "estimates"
    return f"{par.output}: {made} of {counted(par.variables, 'variable')} on {counted(grid.size, 'node')}"


def _names(par: Parameters, data: Input | None) -> list[str]:
    """The names of the variables."""
    if data is None:
        return [f"variable {number}" for number in range(1, par.variables + 1)]
    return [data.name(column) for column in par.columns]


def _rocks(par: Parameters, count: int) -> Floats | None:
    """The (realizations, cells) rock types, if the run has any."""
    if not par.rock_count:
        return None
    if len(set(par.rocks)) < par.rock_count:
        raise par.error("rocks", "a code is given twice")
    rocks = alberta.rock_grids(par, count)
    if not np.isin(rocks[0], par.rocks).any():
        raise par.error("rocks", f"no cell of {par.rock_grid} has one of these codes")
    return rocks


def _template(par: Parameters, search: Search) -> Template:
    """The order in which nodes are searched."""
    if not par.by_covariance:
        return Template.nearest_first(par.grid, search)
    rock, first, second = par.ordering
    if first != second:
        raise par.error("ordering", "the model that orders must be of one variable, and not a cross variogram")
    model = model_of(par, rock if par.rock_count else None, first)
    return by_covariance(par.grid, search, model._covariance())


def _cells(par: Parameters, field: Field, rocks: Floats | None, realization: int) -> Flags:
    """Which cells belong to a field in a realization."""
    if rocks is None:
        return np.ones(par.grid.size, dtype=bool)
    return rocks[realization] == field.rock


def _realizations(
    par: Parameters, fields: list[Field], search: Search, template: Template, rocks: Floats | None
) -> Iterator[Floats]:
    """Each realization as (variables, cells). Those that share their rock types are made several at a time."""
    grid = par.grid
    at_once = max(1, _VALUES_AT_ONCE // (grid.size * par.variables))
    if rocks is not None and not all(np.array_equal(rocks[0], other, equal_nan=True) for other in rocks[1:]):
        at_once = 1
    starts = range(0, par.realizations, at_once)
    for batch, start in enumerate(starts):
        numbers = range(start, min(start + at_once, par.realizations))
        values = np.full((len(numbers), par.variables, grid.size), np.nan)
        for position, field in enumerate(fields):
            cells = _cells(par, field, rocks, start)
            if not cells.any():
                continue
            seed = int(stream(par.seed, position).integers(2**63))
            inputs = (grid, cells, field.xyz, field.scores, field.model._covariance(), search)
            with progress.stage(batch * len(fields) + position, len(starts) * len(fields)):
                scores = gaussian.simulate_nodes(*inputs, 0.0, seed, False, numbers, template)
            np.copyto(values[:, field.variable - 1], field.values(scores), where=cells)
        yield from values


def _estimates(par: Parameters, fields: list[Field], search: Search, rocks: Floats | None) -> Floats:
    """The (variables, cells) estimates by simple kriging with the mean 0."""
    if not par.data:
        raise par.error("realizations", "kriging needs the section DATA")
    estimates = np.full((par.variables, par.grid.size), np.nan)
    for field in fields:
        cells = _cells(par, field, rocks, 0)
        estimates[field.variable - 1, cells] = 0.0
        if len(field.xyz) and cells.any():
            targets = Targets(par.grid).only(cells)
            job = Kriging(field.xyz, field.scores, field.model._covariance(), search, MeanModel.simple(0.0))
            estimates[field.variable - 1, cells] = job.estimate(targets, job.finder(targets))["estimate"][cells]
    return estimates

"""sgsim: sequential Gaussian simulation, with GSLIB's realization for a seed.

This file reads the inputs and writes the outputs. The simulator is gslib_compat/sgsim.py.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import lru_cache

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.back_transform import GslibBackTransform
from pygslib_lite.gslib_compat.sgsim import Collocated, GaussianSimulator, KrigingType
from pygslib_lite.gslib_compat.single_precision import ScoreTable
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.writing import EXACT, Column, write_rows
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.programs.common import par_lines, simulation_lines, tail_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, INTEGER, REAL, Field, File, Numbers, Parameters, Schema
from pygslib_lite.simulation.sequential.concurrency import concurrently
from pygslib_lite.transforms.tails import HYPERBOLIC, LINEAR, POWER, BackTransform

_SILL_TOLERANCE = 1e-3
#: A tie of this share of the data, and of this many, shows in the histogram of the realizations.
_LARGE_TIE_SHARE = 0.1
_LARGE_TIE_COUNT = 10


def _has_table_line(cursor: Cursor) -> bool:
    """Whether the next line is the size of the covariance table, which older par files lack.

    In those, the next line is the kriging type, and the second is the secondary's file name, which may be empty.
    """
    first = leading_numbers(cursor.ahead())
    second = leading_numbers(cursor.ahead(1))
    third = leading_numbers(cursor.ahead(2))
    if len(first) < 3 or not second:
        return False
    # A lone number is the kriging type, unless it is the secondary's column and the model's two numbers follow.
    return len(second) > 1 or len(third) < 2


SCHEMA = Schema(
    "sgsim",
    [
        simulation_lines.DATA,
        Numbers(
            "2 3 4 5 0 0",
            "columns: x, y, z, variable, weight, secondary",
            "icolx, icoly, icolz, icolvr, icolwt, icolsec",
            xyz=Field(int, least=0, count=3),
            variable=COUNT,
            weight=INTEGER,
            secondary=INTEGER,
        ),
        par_lines.TRIMMING,
        Numbers("1", "1 transforms to normal scores and back", "itrans", transform=INTEGER),
        File(
            "scores", "sgsim.trn", "output file of the score table", "transfl", "output", lambda par: par.transform == 1
        ),
        Numbers("0", "1 builds the table from a reference file", "ismooth", smooth=INTEGER),
        File("reference", "none", "reference file", "smthfl", used=lambda par: par.transform == par.smooth == 1),
        Numbers("1 2", "its variable and weight columns", "isvr, iswt", reference_columns=Field(int, count=2)),
        *tail_lines.lines(),
        *par_lines.debugging("sgsim"),
        par_lines.output("sgsim.out"),
        simulation_lines.REALIZATIONS,
        par_lines.GridLines(),
        simulation_lines.SEED,
        Numbers(
            "0 16",
            "minimum and maximum data",
            "ndmin, ndmax",
            note="Only for data in place.",
            min_data=COUNT,
            max_data=simulation_lines.NEIGHBOURS,
        ),
        simulation_lines.MOST_NODES,
        simulation_lines.ASSIGNED,
        simulation_lines.COARSE_GRIDS,
        par_lines.OCTANTS,
        par_lines.RADII,
        par_lines.ANGLES,
        simulation_lines.table_line(_has_table_line),
        Numbers(
            "0 0.6 1",
            "0 simple, 1 ordinary, 2 local mean, 3 external drift, 4 collocated; correlation; scale",
            "ktype, rho, varred",
            note="The last two are for type 4; the scale multiplies the secondary's scores.",
            kriging_type=Field(int, choices=range(len(KrigingType))),
            correlation=REAL._replace(default=np.inf),
            scale=REAL._replace(default=1.0),
        ),
        File(
            "secondary_grid",
            "none",
            "grid file of the secondary",
            "secfl",
            used=lambda par: par.kriging_type >= KrigingType.LOCAL_MEAN,
        ),
        Numbers("0", "its column", "icollvm", grid_column=INTEGER),
        par_lines.ModelLines(("1 0.1", "1 0.9 30 -10 0", "200 130 150")),
    ],
    "`value` for each node of each realization; -99 where there are too few data.",
)


def run(par: Parameters) -> str:
    """Simulate and write the realizations, and then the score table."""
    _check_model(par)
    layout = simulation_lines.layout(par, par.min_data)
    uniforms = simulation_lines.uniforms(par)
    data = Input(par, "data", "variable") if par.data else None
    xyz, values, drift_at_data = _samples(par, data)
    table = _score_table(par, data)
    back_transform = _back_transform(par, table)
    secondary_grids = _secondary_grids(par)

    kriging_type = KrigingType(par.kriging_type)
    secondary = None if secondary_grids is None else secondary_grids[0]
    if table is not None:
        _warn_of_tie(values)
        values = table.forward(values)
        if secondary is not None and kriging_type == KrigingType.LOCAL_MEAN:
            secondary = table.forward(secondary)
    simulator = GaussianSimulator(layout, par.terms, kriging_type, xyz, values, secondary, drift_at_data)
    if simulator.missing_nodes:
        warn(f"{counted(simulator.missing_nodes, 'node')} left missing, with fewer data than the minimum")
    collocated_for = _collocated_by_realization(par, secondary_grids)
    draws = simulator.draws_per_realization

    def realization(number: int, threads: int) -> Floats:
        # Each realization starts where it would in GSLIB's one stream, so that several can run concurrently.
        scores = simulator.realization(uniforms.after(number * draws), threads, collocated_for(number))
        if back_transform is None:
            return scores
        return back_transform(scores, out=scores)

    with closing(concurrently(realization, range(par.realizations), par.grid.size)) as realizations:
        summary = simulation_lines.write(par, "SGSIM Realizations", ["value"], realizations)
    warn_of_stabilised(simulator.stabilised)
    if table is not None:
        with replacing(par.scores) as file:
            write_rows(file, [Column("value", table.values, EXACT), Column("score", table.scores)])
    return summary


def _check_model(par: Parameters) -> None:
    """Check the variogram model, and the correlation of collocated cokriging."""
    simulation_lines.require_sills(par)
    if abs(par.model.sill - 1) > _SILL_TOLERANCE:
        warn(f"the model's sill is {par.model.sill:g}, where normal scores have 1")
    if par.kriging_type == KrigingType.COLLOCATED and not abs(par.correlation) <= 1:
        raise par.error("kriging_type", "collocated cokriging needs a correlation, from -1 to 1")


def _samples(par: Parameters, data: Input | None) -> tuple[Floats, Floats, Floats | None]:
    """The coordinates and values of the data, and their external drift if the run reads one."""
    if data is None:
        return np.empty((0, 3)), np.empty(0), None
    if not par.variable:
        raise par.error("variable", "the variable needs a column")
    xyz = data.coordinates(par.xyz, par.grid.origin)
    values = data.trimmed(par.variable, needed=True)
    kept = data.located(xyz, values)
    drift = None
    if par.kriging_type == KrigingType.EXTERNAL_DRIFT and par.secondary > 0:
        drift = data.raw(par.secondary)[kept]
        drift = np.where(drift == simulation_lines.MISSING, np.nan, drift)
    return xyz[kept], values[kept], drift


def _score_table(par: Parameters, data: Input | None) -> ScoreTable | None:
    """The normal-score table of the reference file, or else of the data. None if the run does not transform."""
    if par.transform != 1:
        return None
    if par.reference:
        source = Input(par, "reference", "reference_columns")
        value_column, weight_column = par.reference_columns
    elif data is not None:
        source = data
        value_column = par.variable
        weight_column = par.weight
    else:
        raise par.error("transform", "the transform needs the data file or a reference file")

    values = source.trimmed(value_column)
    weights = source.raw(weight_column) if weight_column > 0 else np.ones(len(source))
    kept = ~np.isnan(values) & (weights > 0)
    if kept.sum() < 2:
        raise par.error("transform", f"{source.table.path} has fewer than two values with weight within the limits")
    return ScoreTable.of(values[kept], weights[kept])


def _warn_of_tie(values: Floats) -> None:
    """Warn if many data have one value, since GSLIB's transform gives them all the lowest score of their tie."""
    distinct, counts = np.unique(values, return_counts=True)
    largest = counts.max(initial=0)
    if largest >= max(_LARGE_TIE_COUNT, _LARGE_TIE_SHARE * len(values)):
        warn(
            f"{largest / len(values):.0%} of the data are tied at {distinct[counts.argmax()]:g}. As in GSLIB they all "
            "get the lowest score of the tie, so the realizations will be too low; the program tbsim breaks ties"
        )


def _back_transform(par: Parameters, table: ScoreTable | None) -> BackTransform | None:
    """The transform from scores to values. Without a table there is none, but the tail options are still checked."""
    if table is None:
        allowed = {"lower_tail": (LINEAR, POWER), "upper_tail": (LINEAR, POWER, HYPERBOLIC)}
        for name, options in allowed.items():
            with par.blame(name):
                Field(int, choices=options).checked("option", float(getattr(par, name)))
        return None
    tails = tail_lines.tails(par, table.values[-1])
    problem = tails.uncovered(table.values)
    if problem:
        warn(f"{problem}; the realizations are clipped to them")
    return GslibBackTransform(table.values, table.scores, tails)


def _secondary_grids(par: Parameters) -> Floats | None:
    """The secondary variable as (grids, nodes). Only collocated cokriging uses more than one grid."""
    if not par.secondary_grid:
        return None
    source = Input(par, "secondary_grid", "grid_column")
    # Elsewhere column 0 means no column. Here it is a mistake, and -1 has it refused as one.
    values = source.raw(par.grid_column or -1)
    source.on_grid(values, par.grid, realization=1)

    wanted = par.realizations if par.kriging_type == KrigingType.COLLOCATED else 1
    grid_count = min(wanted, len(values) // par.grid.size)
    grids = values[: grid_count * par.grid.size].reshape(grid_count, par.grid.size)
    if np.isnan(grids).any():
        raise par.error("secondary_grid", "the secondary must have a value at every node")
    source.warn_of_sentinels(par.grid_column, grids, "fill those nodes: this file is not trimmed")
    return grids


def _collocated_by_realization(par: Parameters, grids: Floats | None) -> Callable[[int], Collocated | None]:
    """A function that gives a realization's collocated secondary. Each takes the next grid, until the last."""
    if grids is None or par.kriging_type != KrigingType.COLLOCATED:
        return lambda number: None

    @lru_cache(maxsize=1)
    def of_grid(index: int) -> Collocated:
        return Collocated.of(grids[index], par.correlation, par.scale)

    last = len(grids) - 1
    return lambda number: of_grid(min(number, last))

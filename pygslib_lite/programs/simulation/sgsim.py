"""sgsim: sequential Gaussian simulation, with legacy's realization for a seed."""

from __future__ import annotations

from contextlib import closing
from functools import lru_cache

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.sgsim import COLLOCATED, EXTERNAL_DRIFT, LOCAL_MEAN, Gaussian
from pygslib_lite.gslib_compat.single_precision import ScoreTable
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.writing import EXACT, Column, write_rows
from pygslib_lite.kriging.sweep import warn_of_stabilised
from pygslib_lite.programs.common import par_lines, simulation_lines, tail_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, INTEGER, REAL, Field, File, Numbers, Parameters, Schema
from pygslib_lite.simulation.sequential.concurrency import concurrently
from pygslib_lite.transforms.tails import HYPERBOLIC, LINEAR, POWER, BackTransform


def _has_table_line(cursor: Cursor) -> bool:
    """In the older dialect the second line ahead is the secondary's file name, which may be empty."""
    second, third = (leading_numbers(cursor.ahead(k)) for k in (1, 2))
    return len(leading_numbers(cursor.ahead())) >= 3 and bool(second) and (len(second) > 1 or len(third) < 2)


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
            kriging_type=Field(int, choices=range(5)),
            correlation=REAL._replace(default=np.inf),
            scale=REAL._replace(default=1.0),
        ),
        File(
            "secondary_grid",
            "none",
            "grid file of the secondary",
            "secfl",
            used=lambda par: par.kriging_type >= LOCAL_MEAN,
        ),
        Numbers("0", "its column", "icollvm", grid_column=INTEGER),
        par_lines.ModelLines(("1 0.1", "1 0.9 30 -10 0", "200 130 150")),
    ],
    "`value` for each node of each realization; -99 where there are too few data.",
)


def run(par: Parameters) -> str:
    simulation_lines.require_sills(par)
    if abs(par.model.sill - 1) > 1e-3:
        warn(f"the model's sill is {par.model.sill:g}, where normal scores have 1")
    if par.kriging_type == COLLOCATED and not abs(par.correlation) <= 1:
        raise par.error("kriging_type", "collocated cokriging needs a correlation, from -1 to 1")
    layout, uniforms = simulation_lines.layout(par, par.min_data), simulation_lines.uniforms(par)
    data = Input(par, "data", "variable") if par.data else None
    xyz, values, drift = _samples(par, data)
    table = _table(par, data)
    back = _back_transform(par, table)

    grids = _secondary(par)
    secondary = None if grids is None else grids[0]
    if table and secondary is not None and par.kriging_type == LOCAL_MEAN:
        secondary = table.forward(secondary)
    job = Gaussian(
        layout, par.terms, par.kriging_type, xyz, table.forward(values) if table else values, secondary, drift
    )
    if short := par.grid.size - int(job.free.sum()) - len(job.held):
        warn(f"{counted(short, 'node')} left missing, with fewer data than the minimum")

    draws = par.grid.size + int(job.free.sum())  # for the path, and for its nodes

    @lru_cache(maxsize=1)
    def collocated(k: int) -> Floats | None:
        if grids is None or par.kriging_type != COLLOCATED:
            return None
        scores, ranked = np.empty(par.grid.size), single_precision.order(grids[k])
        scores[ranked] = par.scale * single_precision.rank_scores(np.ones(par.grid.size), ranked)
        return scores

    def realization(k: int) -> Floats:
        own = collocated(0 if grids is None else min(k, len(grids) - 1))
        scores = job.realization(uniforms.after(k * draws), own, par.correlation)
        return back(scores, out=scores) if back else scores

    with closing(concurrently(realization, range(par.realizations), par.grid.size)) as realizations:
        summary = simulation_lines.write(par, "SGSIM Realizations", ["value"], realizations)
    warn_of_stabilised(job.weigher.stabilised)
    if table:
        with replacing(par.scores) as file:
            write_rows(file, [Column("value", table.values, EXACT), Column("score", table.scores)])
    return summary


def _samples(par: Parameters, data: Input | None) -> tuple[Floats, Floats, Floats | None]:
    if data is None:
        return np.empty((0, 3)), np.empty(0), None
    if not par.variable:
        raise par.error("variable", "the variable needs a column")
    xyz, values = data.coordinates(par.xyz, par.grid.origin), data.trimmed(par.variable, needed=True)
    kept = data.located(xyz, values)
    drift = data.raw(par.secondary)[kept] if par.kriging_type == EXTERNAL_DRIFT and par.secondary > 0 else None
    return (
        xyz[kept],
        values[kept],
        None if drift is None else np.where(drift == simulation_lines.MISSING, np.nan, drift),
    )


def _table(par: Parameters, data: Input | None) -> ScoreTable | None:
    if par.transform != 1:
        return None
    source, (column, weight) = data, (par.variable, par.weight)
    if par.reference:
        source, (column, weight) = Input(par, "reference", "reference_columns"), par.reference_columns
    if source is None:
        raise par.error("transform", "the transform needs the data file or a reference file")
    values, weights = source.trimmed(column), source.raw(weight) if weight > 0 else np.ones(len(source))
    kept = ~np.isnan(values) & (weights > 0)
    if kept.sum() < 2:
        raise par.error("transform", f"{source.table.path} has fewer than two values with weight within the limits")
    return ScoreTable.of(values[kept], weights[kept])


def _back_transform(par: Parameters, table: ScoreTable | None) -> BackTransform | None:
    if table is None:
        for name, options in (("lower_tail", (LINEAR, POWER)), ("upper_tail", (LINEAR, POWER, HYPERBOLIC))):
            with par.blame(name):
                Field(int, choices=options).checked("option", float(getattr(par, name)))
        return None
    tails = tail_lines.tails(par, table.values[-1])
    if problem := tails.uncovered(table.values):
        warn(f"{problem}; the realizations are clipped to them")
    return BackTransform(*table, tails)


def _secondary(par: Parameters) -> Floats | None:
    """(grids, nodes)."""
    if not par.secondary_grid:
        return None
    source = Input(par, "secondary_grid", "grid_column")
    values = source.raw(par.grid_column or -1)
    source.on_grid(values, par.grid, realization=1)
    grids = values[: len(values) - len(values) % par.grid.size].reshape(-1, par.grid.size)
    grids = grids[: par.realizations if par.kriging_type == COLLOCATED else 1]
    if np.isnan(grids).any():
        raise par.error("secondary_grid", "the secondary must have a value at every node")
    source.warn_of_sentinels(par.grid_column, grids, "fill those nodes: this file is not trimmed")
    return grids

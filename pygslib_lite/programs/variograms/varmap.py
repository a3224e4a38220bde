"""varmap: variogram maps."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.grid import Grid
from pygslib_lite.io.writing import EXACT, Column, write_table
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, Field, Numbers, Parameters, Schema
from pygslib_lite.variography.pairs import MAX_LAGS, in_cells

SCHEMA = Schema(
    "varmap",
    [
        par_lines.DATA,
        variogram_lines.variables("1 5"),
        par_lines.TRIMMING,
        Numbers("0", "1 gridded or 0 scattered data", "igrid", gridded=FLAG),
        Numbers("1 1 1", "gridded: nodes along x, y, z", "nx, ny, nz", shape=Field(int, count=3)),
        Numbers("1 1 1", "gridded: their spacing", "xsiz, ysiz, zsiz", spacing=par_lines.THREE),
        Numbers("2 3 4", "scattered: columns of x, y, z", "icolx, icoly, icolz", xyz=Field(int, count=3)),
        par_lines.output("varmap.out"),
        Numbers(
            "8 8 0",
            "lags on each side of zero",
            "nxlag, nylag, nzlag",
            lags=Field(int, least=0, most=MAX_LAGS, count=3),
        ),
        Numbers("25 25 20", "lag sizes", "dxlag, dylag, dzlag", lag=Field(above=0, count=3)),
        Numbers("5", "a cell needs more pairs than this", "minpairs", too_few=INTEGER),
        *variogram_lines.MEASURES,
    ],
    "`variogram`, `number of pairs`, `head mean`, `tail mean`, `head variance` and `tail variance` for each cell "
    "and measure; -999 where pairs are too few.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "columns")
    table = variogram_lines.values(par, data)
    places: Floats | Grid
    if par.gridded:
        with par.blame("spacing"):
            places = Grid(
                par.shape, spacing=[side if n > 1 else 1 for n, side in zip(par.shape, par.spacing, strict=True)]
            )
        data.table.grid = None  # the par file gives no origin to compare
        table = data.on_grid(table, places, realization=1)
    else:
        places = data.coordinates(par.xyz, blame="xyz")
    measures = variogram_lines.measures(par, table)
    with par.blame("lags"):
        sums = in_cells(places, measures, par.lags, par.lag)
    maps = []
    for measure, part in zip(measures, sums, strict=True):
        found = measure.finish(part, par.standardize == 1)
        shown = float(abs(measure.kind) == 4)
        rest = [found.value, found.head_mean, found.tail_mean, shown * found.head_variance, shown * found.tail_variance]
        maps.append(np.vstack([found.pairs, np.where(found.pairs > par.too_few, rest, np.nan)]))
    pairs, value, *moments = np.hstack(maps)
    names = ["head mean", "tail mean", "head variance", "tail variance"]
    columns = [Column("variogram", value), Column("number of pairs", pairs, EXACT), *map(Column, names, moments)]
    write_table(par.output, f"Variogram Volume: {data.title}", columns, [2 * n + 1 for n in par.lags])
    return f"{par.output}: {counted(len(maps), 'map')} of {sums.shape[1]:,} cells"

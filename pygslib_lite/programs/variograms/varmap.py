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
from pygslib_lite.variography.measures import CORRELOGRAMS, Measure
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
    """Write the map of each measure, one after another."""
    data = Input(par, "data", "columns")
    table = variogram_lines.values(par, data)
    locations: Floats | Grid
    if par.gridded:
        locations = _grid(par)
        data.table.grid = None  # The par file gives no origin to compare with that of the file's header.
        table = data.on_grid(table, locations, realization=1)
    else:
        locations = data.coordinates(par.xyz, blame="xyz")
    measures = variogram_lines.measures(par, table)
    with par.blame("lags"):
        sums = in_cells(locations, measures, par.lags, par.lag)

    maps = [_map(par, measure, own_sums) for measure, own_sums in zip(measures, sums, strict=True)]
    value, pairs, head_mean, tail_mean, head_variance, tail_variance = np.hstack(maps)
    columns = [
        Column("variogram", value),
        Column("number of pairs", pairs, EXACT),
        Column("head mean", head_mean),
        Column("tail mean", tail_mean),
        Column("head variance", head_variance),
        Column("tail variance", tail_variance),
    ]
    map_shape = [2 * count + 1 for count in par.lags]
    write_table(par.output, f"Variogram Volume: {data.title}", columns, map_shape)
    return f"{par.output}: {counted(len(maps), 'map')} of {sums.shape[1]:,} cells"


def _grid(par: Parameters) -> Grid:
    """The grid of gridded data. The spacing along an axis with one node is ignored, so it may be 0."""
    spacing = [side if count > 1 else 1 for count, side in zip(par.shape, par.spacing, strict=True)]
    with par.blame("spacing"):
        return Grid(par.shape, spacing=spacing)


def _map(par: Parameters, measure: Measure, sums: Floats) -> Floats:
    """The six columns of the output for one measure, as (6, cells)."""
    found = measure.finish(sums, standardized=par.standardize == 1)
    if measure.kind in CORRELOGRAMS:
        variances = np.array([found.head_variance, found.tail_variance])
    else:
        variances = np.zeros((2, len(found.pairs)))  # GSLIB gives the variances only for a correlogram.
    columns = np.array([found.value, found.pairs, found.head_mean, found.tail_mean, *variances])
    columns[:, found.pairs <= par.too_few] = np.nan
    columns[1] = found.pairs  # The number of pairs is written even where it is too small.
    return columns

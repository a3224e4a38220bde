"""gamv: variograms of scattered data."""

from __future__ import annotations

from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import Parameters, Schema
from pygslib_lite.variography.pairs import in_lags

SCHEMA = Schema(
    "gamv",
    [
        par_lines.DATA,
        variogram_lines.XYZ,
        variogram_lines.variables("1 5"),
        par_lines.TRIMMING,
        par_lines.output("gamv.out"),
        *variogram_lines.lag_lines("10", "20"),
        *variogram_lines.direction_lines("30 22.5 50 0 22.5 25", "120 22.5 50 0 22.5 25"),
        *variogram_lines.MEASURES,
    ],
    f"{variogram_lines.ROWS} Row 1 is zero separation, and row 2 the separations below the lag tolerance.",
)


def run(par: Parameters) -> str:
    """Write each measure in each direction."""
    data = Input(par, "data", "columns")
    measures = variogram_lines.measures(par, variogram_lines.values(par, data))
    directions = variogram_lines.directions(par)
    xyz = data.coordinates(par.xyz, blame="xyz")
    sums = in_lags(xyz, measures, directions, par.lags, par.lag, variogram_lines.lag_tolerance(par))
    return variogram_lines.write_sums(par, data, measures, sums)

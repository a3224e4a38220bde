"""downhole: variograms of the pairs within each drill hole."""

from __future__ import annotations

from pygslib_lite.mining.drill_holes.inference import infer_holes
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, Field, Numbers, Parameters, Schema
from pygslib_lite.variography.directions import OMNIDIRECTIONAL
from pygslib_lite.variography.pairs import in_lags

SCHEMA = Schema(
    "downhole",
    [
        par_lines.DATA,
        variogram_lines.XYZ,
        Numbers(
            "1 0",
            "hole column; or 0, and the step that links samples into holes",
            hole=COUNT,
            step=Field(least=0, default=0),
            check=lambda par: None if par.hole or par.step else "without a hole column, give a step to infer the holes",
        ),
        variogram_lines.variables("1 5"),
        par_lines.TRIMMING,
        par_lines.output("downhole.out"),
        *variogram_lines.lag_lines("12", "5"),
        *variogram_lines.MEASURES,
    ],
    "as gamv's for one omnidirectional direction, so each pair counts twice except in type 2.",
)


def run(par: Parameters) -> str:
    """Write each measure, from the pairs within the holes."""
    data = Input(par, "data", "columns")
    measures = variogram_lines.measures(par, variogram_lines.values(par, data))
    xyz = data.coordinates(par.xyz, blame="xyz")
    holes = data.holes(par.hole) if par.hole else infer_holes(xyz, par.step)
    tolerance = variogram_lines.lag_tolerance(par)
    sums = in_lags(xyz, measures, [OMNIDIRECTIONAL], par.lags, par.lag, tolerance, holes=holes)
    return variogram_lines.write_sums(par, data, measures, sums)

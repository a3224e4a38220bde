"""downhole: variograms of the pairs within each drill hole."""

from ..holes import infer_holes
from ..io.schema import COUNT, Field, Numbers, Parameters, Schema
from ..variography.pairs import EVERY_WAY, in_lags
from . import _lines, _measures
from ._inputs import Input

SCHEMA = Schema(
    "downhole",
    [
        _lines.DATA,
        _measures.XYZ,
        Numbers(
            "1 0",
            "hole column; or 0, and the step that links samples into holes",
            hole=COUNT,
            step=Field(least=0, default=0),
            check=lambda par: None if par.hole or par.step else "without a hole column, give a step to infer the holes",
        ),
        _measures.variables("1 5"),
        _lines.TRIMMING,
        _lines.output("downhole.out"),
        *_measures.lag_lines("12", "5"),
        *_measures.MEASURES,
    ],
    "as gamv's for one omnidirectional direction, so each pair counts twice except in type 2.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "columns")
    measures = _measures.measures(par, _measures.values(par, data))
    xyz = data.coordinates(par.xyz, blame="xyz")
    holes = data.holes(par.hole) if par.hole else infer_holes(xyz, par.step)
    sums = in_lags(xyz, measures, [EVERY_WAY], par.lags, par.lag, _measures.lag_tolerance(par), holes=holes)
    return _measures.write_sums(par, data, measures, sums)

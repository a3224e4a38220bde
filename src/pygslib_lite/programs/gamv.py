"""gamv: variograms of scattered data."""

from ..io.schema import Parameters, Schema
from ..variography.pairs import in_lags
from . import _lines, _measures
from ._inputs import Input

SCHEMA = Schema(
    "gamv",
    [
        _lines.DATA,
        _measures.XYZ,
        _measures.variables("1 5"),
        _lines.TRIMMING,
        _lines.output("gamv.out"),
        *_measures.lag_lines("10", "20"),
        *_measures.direction_lines("30 22.5 50 0 22.5 25", "120 22.5 50 0 22.5 25"),
        *_measures.MEASURES,
    ],
    f"{_measures.ROWS} Row 1 is zero separation, and row 2 the separations below the lag tolerance.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "columns")
    measures = _measures.measures(par, _measures.values(par, data))
    ways, tolerance = _measures.directions(par), _measures.lag_tolerance(par)
    sums = in_lags(data.coordinates(par.xyz, blame="xyz"), measures, ways, par.lags, par.lag, tolerance)
    return _measures.write_sums(par, data, measures, sums)

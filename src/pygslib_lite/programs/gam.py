"""gam: variograms of gridded data."""

import numpy as np

from ..io.schema import SOME, Field, File, Numbers, Parameters, Repeat, Schema
from ..variography.pairs import at_offsets
from . import _lines, _measures
from ._inputs import Input

SCHEMA = Schema(
    "gam",
    [
        File("data", "kt3d.out", "grid file", "datafl"),
        _measures.variables("1 1"),
        _lines.TRIMMING,
        _lines.output("gam.out"),
        Numbers("1", "realization number", "isim", realization=SOME),
        _lines.GridLines(),
        Numbers("2 15", "directions, lags", "ndir, nlag", direction_count=SOME, lags=_measures.LAG_COUNT),
        Repeat(
            "directions",
            lambda par: par.direction_count,
            "For each direction.",
            [Numbers("1 0 0", "step in nodes", "ixd, iyd, izd", step=Field(int, least=-1e9, most=1e9, count=3))],
            more=["0 1 0"],
        ),
        *_measures.MEASURES,
    ],
    f"{_measures.ROWS} The tail is the far end of a step, the reverse of gamv.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "columns")
    measures = _measures.measures(par, data.on_grid(_measures.values(par, data), par.grid, par.realization))
    offsets = np.array([line.step for line in par.directions])[:, None] * np.arange(1, par.lags + 1)[:, None]
    sums = at_offsets(par.grid, measures, offsets.reshape(-1, 3)).reshape(len(measures), *offsets.shape[:2], 8)
    return _measures.write_sums(par, data, measures, sums, np.linalg.norm(offsets * par.grid.spacing, axis=-1))

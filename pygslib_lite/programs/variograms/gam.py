"""gam: variograms of gridded data."""

from __future__ import annotations

import numpy as np

from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import SOME, Field, File, Numbers, Parameters, Repeat, Schema
from pygslib_lite.variography.measures import SUMS_PER_BIN
from pygslib_lite.variography.pairs import at_offsets

SCHEMA = Schema(
    "gam",
    [
        File("data", "kt3d.out", "grid file", "datafl"),
        variogram_lines.variables("1 1"),
        par_lines.TRIMMING,
        par_lines.output("gam.out"),
        Numbers("1", "realization number", "isim", realization=SOME),
        par_lines.GridLines(),
        Numbers("2 15", "directions, lags", "ndir, nlag", direction_count=SOME, lags=variogram_lines.LAG_COUNT),
        Repeat(
            "directions",
            lambda par: par.direction_count,
            "For each direction.",
            [Numbers("1 0 0", "step in nodes", "ixd, iyd, izd", step=Field(int, least=-1e9, most=1e9, count=3))],
            more=["0 1 0"],
        ),
        *variogram_lines.MEASURES,
    ],
    f"{variogram_lines.ROWS} The tail is the far end of a step, the reverse of gamv.",
)


def run(par: Parameters) -> str:
    """Write each measure along each step, for one realization."""
    data = Input(par, "data", "columns")
    table = data.on_grid(variogram_lines.values(par, data), par.grid, par.realization)
    measures = variogram_lines.measures(par, table)

    steps = np.array([line.step for line in par.directions])
    multiples = np.arange(1, par.lags + 1)
    offsets = steps[:, None] * multiples[:, None]  # The shape is (directions, lags, 3).
    distances = np.linalg.norm(offsets * par.grid.spacing, axis=-1)
    sums = at_offsets(par.grid, measures, offsets.reshape(-1, 3))
    sums = sums.reshape(len(measures), len(steps), par.lags, SUMS_PER_BIN)
    return variogram_lines.write_sums(par, data, measures, sums, distances)

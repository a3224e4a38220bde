"""lusim: simulation by Cholesky factor, with legacy's realization for a seed."""

from __future__ import annotations

import numpy as np

from pygslib_lite.gslib_compat.lusim import Cholesky
from pygslib_lite.programs.common import par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, Field, File, Numbers, Parameters, Schema

SCHEMA = Schema(
    "lusim",
    [
        File("data", "none", "data file of normal scores", "datafl", role="optional", note=simulation_lines.DATA.note),
        Numbers(
            "2 3 4 9",
            "columns: x, y, z, normal score",
            "icolx, icoly, icolz, icolvr",
            xyz=Field(int, least=0, count=3),
            variable=COUNT,
        ),
        par_lines.TRIMMING,
        *par_lines.debugging("lusim"),
        par_lines.output("lusim.out"),
        simulation_lines.REALIZATIONS,
        par_lines.GridLines(("40 5 10", "30 5 10", "1 65 10")),
        simulation_lines.SEED,
        par_lines.ModelLines(("1 0.1", "1 0.9 30 -10 0", "200 130 150")),
    ],
    "`simulated values` for each node of each realization.",
)


def run(par: Parameters) -> str:
    simulation_lines.require_sills(par)
    uniforms, xyz, values = simulation_lines.uniforms(par), np.empty((0, 3)), np.empty(0)
    if par.data:
        if not par.variable:
            raise par.error("variable", "the variable needs a column")
        data = Input(par, "data", "variable")
        xyz, values = data.coordinates(par.xyz, par.grid.origin), data.trimmed(par.variable, needed=True)
    job = Cholesky(par.grid, par.model, xyz, values)
    realizations = (job.realization(uniforms) for _ in range(par.realizations))
    return simulation_lines.write(par, "LUSIM Output", ["simulated values"], realizations)

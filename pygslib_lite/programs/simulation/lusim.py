"""lusim: simulation by a Cholesky factor, which gives GSLIB's realization for a seed."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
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
    """Factor the covariances once, and write each realization as it is drawn."""
    simulation_lines.require_sills(par)
    uniforms = simulation_lines.uniforms(par)
    xyz, scores = _conditioning_data(par)
    simulator = Cholesky(par.grid, par.model, xyz, scores)
    realizations = (simulator.realization(uniforms) for _ in range(par.realizations))
    return simulation_lines.write(par, "LUSIM Output", ["simulated values"], realizations)


def _conditioning_data(par: Parameters) -> tuple[Floats, Floats]:
    """The coordinates and normal scores of the data. Without a data file there are none."""
    if not par.data:
        return np.empty((0, 3)), np.empty(0)
    if not par.variable:
        raise par.error("variable", "the variable needs a column")
    data = Input(par, "data", "variable")
    return data.coordinates(par.xyz, par.grid.origin), data.trimmed(par.variable, needed=True)

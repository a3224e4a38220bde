"""lusim: simulation by Cholesky factor, with legacy's realization for a seed."""

import numpy as np

from ..io.schema import COUNT, Field, File, Numbers, Parameters, Schema
from ..simulation.legacy_cholesky import Cholesky
from . import _lines, _simulation
from ._inputs import Input

SCHEMA = Schema(
    "lusim",
    [
        File("data", "none", "data file of normal scores", "datafl", role="optional", note=_simulation.DATA.note),
        Numbers(
            "2 3 4 9",
            "columns: x, y, z, normal score",
            "icolx, icoly, icolz, icolvr",
            xyz=Field(int, least=0, count=3),
            variable=COUNT,
        ),
        _lines.TRIMMING,
        *_lines.debugging("lusim"),
        _lines.output("lusim.out"),
        _simulation.REALIZATIONS,
        _lines.GridLines(("40 5 10", "30 5 10", "1 65 10")),
        _simulation.SEED,
        _lines.ModelLines(("1 0.1", "1 0.9 30 -10 0", "200 130 150")),
    ],
    "`simulated values` for each node of each realization.",
)


def run(par: Parameters) -> str:
    _simulation.require_sills(par)
    uniforms, xyz, values = _simulation.uniforms(par), np.empty((0, 3)), np.empty(0)
    if par.data:
        if not par.variable:
            raise par.error("variable", "the variable needs a column")
        data = Input(par, "data", "variable")
        xyz, values = data.coordinates(par.xyz, par.grid.origin), data.trimmed(par.variable, needed=True)
    job = Cholesky(par.grid, par.model, xyz, values)
    realizations = (job.realization(uniforms) for _ in range(par.realizations))
    return _simulation.write(par, "LUSIM Output", ["simulated values"], realizations)

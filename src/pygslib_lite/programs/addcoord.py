"""addcoord: add coordinates to a grid file."""

import numpy as np

from ..errors import counted
from ..io.schema import SOME, File, Numbers, Parameters, Schema
from ..io.writing import Column
from . import _lines
from ._echo import COORDINATE, echo
from ._inputs import Input

SCHEMA = Schema(
    "addcoord",
    [
        File("data", "kt3d.out", "grid file", "datafl"),
        _lines.output("addcoord.out"),
        Numbers("1", "realization", "ireal", realization=SOME),
        _lines.GridLines(),
    ],
    "`X`, `Y` and `Z` of each cell's centre, and then the file's own columns, for one realization.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "data")
    with par.blame("realization"):
        first = int(data.on_grid(np.arange(len(data), dtype=float), par.grid, par.realization)[0])
    centres = [Column(name, axis, COORDINATE) for name, axis in zip("XYZ", par.grid.coordinates().T, strict=True)]
    rows = slice(first, first + par.grid.size)
    echo(par.output, "ADDCOORD Output", data.table, before=centres, rows=rows, counts=par.grid.shape)
    return f"{par.output}: {counted(par.grid.size, 'cell')} of realization {par.realization}"

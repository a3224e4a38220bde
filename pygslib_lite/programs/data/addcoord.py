"""addcoord: add coordinates to a grid file."""

from __future__ import annotations

import numpy as np

from pygslib_lite.errors import counted
from pygslib_lite.io.writing import Column
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import COORDINATE, echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import SOME, File, Numbers, Parameters, Schema

SCHEMA = Schema(
    "addcoord",
    [
        File("data", "kt3d.out", "grid file", "datafl"),
        par_lines.output("addcoord.out"),
        Numbers("1", "realization", "ireal", realization=SOME),
        par_lines.GridLines(),
    ],
    "`X`, `Y` and `Z` of each cell's centre, and then the file's own columns, for one realization.",
)


def run(par: Parameters) -> str:
    """Write the records of one realization, each after the centre of its cell."""
    data = Input(par, "data", "data")
    record_numbers = np.arange(len(data), dtype=float)
    with par.blame("realization"):
        first = int(data.on_grid(record_numbers, par.grid, par.realization)[0])
    rows = slice(first, first + par.grid.size)
    centres = [Column(name, axis, COORDINATE) for name, axis in zip("XYZ", par.grid.coordinates().T, strict=True)]
    echo(par.output, "ADDCOORD Output", data.table, before=centres, rows=rows, counts=par.grid.shape)
    return f"{par.output}: {counted(par.grid.size, 'cell')} of realization {par.realization}"

"""rotcoord: rotate x and y."""

from __future__ import annotations

from pygslib_lite.errors import counted
from pygslib_lite.io.writing import Column
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import COORDINATE, echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, Field, Numbers, Parameters, Schema
from pygslib_lite.transforms.coordinates import rotate_coordinates

SCHEMA = Schema(
    "rotcoord",
    [
        par_lines.DATA,
        Numbers("2 3", "columns: x, y", "icolx, icoly", xy=Field(int, least=0, count=2)),
        par_lines.output("rotcoord.out"),
        Numbers("200 150", "pivot, in the original coordinates", "xorig, yorig", pivot=Field(count=2)),
        Numbers("30", "azimuth of the new y axis", "angle", angle=REAL),
        Numbers("0", "0 to the new axes, 1 back", "idir", direction=INTEGER),
    ],
    "the data, `Rotated X` and `Rotated Y`; -999 where x or y is empty.",
)


def run(par: Parameters) -> str:
    """Write the data with their new x and y."""
    data = Input(par, "data", "xy")
    xyz = data.coordinates(par.xy)
    with par.blame("pivot"):
        x, y, _ = rotate_coordinates(xyz, par.angle, pivot=par.pivot, inverse=par.direction == 1).T
    turned = [Column("Rotated X", x, COORDINATE), Column("Rotated Y", y, COORDINATE)]
    echo(par.output, f"With Rotated Coordinates:{data.title}", data.table, turned)
    return f"{par.output}: rotated {counted(len(data), 'record')}"

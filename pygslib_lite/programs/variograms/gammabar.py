"""gammabar: the mean variogram within a block."""

from __future__ import annotations

from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import Support
from pygslib_lite.io.files import replacing
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.schema import Field, FixedOutput, Numbers, Parameters, Schema
from pygslib_lite.variography.theoretical import mean_variogram

_SHIFT = 1e-4  # GSLIB moves one end of every pair by this share of the points' spacing.

SCHEMA = Schema(
    "gammabar",
    [
        Numbers("10 10 10", "block size", "xsiz, ysiz, zsiz", size=Field(least=0, count=3)),
        Numbers("6 6 6", "points along x, y, z", "nx, ny, nz", discretization=Field(int, count=3)),
        par_lines.ModelLines(cross=True),
        FixedOutput("output", "gammabar.out", "output file", role="output"),
    ],
    "the value, on the screen and alone in `gammabar.out`.",
)


def run(par: Parameters) -> str:
    """Write the mean variogram, and give it as the summary too."""
    point_counts = [max(count, 1) for count in par.discretization]
    with par.blame("discretization"):
        unit_block = Support.of(point_counts, (1, 1, 1), None)
    block = unit_block._replace(size=par.size)  # The size is set afterwards, because here a side may be 0.
    value = mean_variogram(Covariance(par.terms), block, _SHIFT).item()
    with replacing(par.output) as file:
        file.write(f"{value:.9g}\n".encode())
    return f" Average variogram = {value:.9g}"

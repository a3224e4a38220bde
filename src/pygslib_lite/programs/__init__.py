"""The GSLIB programs. Each module has a `SCHEMA`, and a `run` that reads, calls a method and writes."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import GslibError

PROGRAMS = {
    "kb2d": "simple and ordinary kriging of a 2-D grid",
    "kt3d": "kriging of a 3-D grid, cross-validation and jackknife",
}
_GSLIB = (
    "addcoord anneal backtr bicalib bigaus bivplt cokb3d declus draw ellipsim gam gammabar gamv gtsim histplt "
    "histsmth ik3d kb2d kt3d locmap lusim nscore pfsim pixelplt plotem postik postsim probplt qpplt rotcoord sasim "
    "scatplt scatsmth sgsim sisim sisim_gs sisim_lm trans vargplt varmap vmodel"
)


def load(program: str) -> Any:
    name = str(program).lower().removesuffix(".exe")
    if name in PROGRAMS:
        return import_module(f"{__name__}.{name}")
    what = "is a GSLIB program that pygslib-lite does not have yet" if name in _GSLIB.split() else "is not a program"
    raise GslibError(f"{program} {what}; it has {', '.join(PROGRAMS)}")


def run(program: str, par: str | PathLike[str], *, below_detection: str = "error", decimal: str | None = None) -> str:
    """Run a program on its parameter file, as the command line does, and return its summary.

    Names in the file are taken from the working directory. The options are those of `read_geoeas`.
    """
    from ..io.table import Options

    module = load(program)
    return module.run(module.SCHEMA.read(Path(par), Options(below_detection, decimal).checked()))

"""The GSLIB programs. Each module has a `SCHEMA`, and a `run` that reads, calls a method and writes."""

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import GslibError, warn

#: In the order of a study: a sample par file may read the output of an earlier one.
PROGRAMS = {
    "composite": "desurvey and composite drill holes",
    "capping": "statistics and capping by domain",
    "contacts": "grade against distance to the contacts of domains",
    "declus": "cell declustering weights",
    "nscore": "normal scores",
    "backtr": "back from normal scores",
    "trans": "transform to a target distribution",
    "rotcoord": "rotate x and y",
    "gamv": "variograms of scattered data",
    "downhole": "variograms along drill holes",
    "varmap": "variogram maps",
    "varfit": "fit a variogram model or an LMC to scattered data",
    "vmodel": "a model's variogram along directions",
    "gammabar": "the mean variogram within a block",
    "bigaus": "indicator variograms of a Gaussian model",
    "kb2d": "simple and ordinary kriging of a 2-D grid",
    "kt3d": "kriging of a 3-D grid, cross-validation and jackknife",
    "cokb3d": "cokriging of a 3-D grid",
    "ik3d": "indicator kriging",
    "postik": "summaries of the distributions from ik3d",
    "sgsim": "sequential Gaussian simulation",
    "tbsim": "turning-bands simulation and cosimulation",
    "maxsim": "cosimulation with the maximum of Gaussian fields",
    "sisim": "sequential indicator simulation",
    "lusim": "simulation by Cholesky factor",
    "gtsim": "categories from truncated Gaussian realizations",
    "pfsim": "probability-field simulation",
    "postsim": "summaries of realizations",
    "draw": "random draws with replacement",
    "gam": "variograms of gridded data",
    "addcoord": "add coordinates to a grid file",
    "swath": "compare a block model with its samples, slice by slice",
    "gtcurve": "tonnes, grade and metal by cutoff",
    "estimate": "a block model and its report, from a TOML plan",
    "sensitivity": "what each mistake would cost that plan",
    "leach": "minerals and leachable copper from sequential assays",
    "geoclus": "find units by geostatistical clustering",
    "geomix": "find units as a mixture of Gaussian fields",
    "histplt": "plot a histogram",
    "probplt": "plot a normal or lognormal probability plot",
    "qpplt": "plot a Q-Q or P-P plot",
    "scatplt": "plot one variable against another",
    "locmap": "plot a map of samples",
    "pixelplt": "plot a slice of a grid",
    "vargplt": "plot variograms",
}
_ON_CLUSTERS = ("kb2d", "kt3d", "cokb3d", "tbsim", "maxsim", "estimate", "sensitivity")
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


def run(
    program: str,
    par: str | PathLike[str],
    *,
    below_detection: str = "error",
    decimal: str | None = None,
    client: Any = None,
) -> str:
    """Run a program on its parameter file, as the command line does, and return its summary.

    Names in the file are taken from the working directory. `client` is a `dask.distributed.Client` for the programs
    that can share out their work. The other options are those of `read_geoeas`.
    """
    from .. import _cluster
    from ..io.table import Options

    module = load(program)
    parameters = module.SCHEMA.read(Path(par), Options(below_detection, decimal).checked())
    with _cluster.using(client if client is None or shares_work(program) else None):
        return module.run(parameters)


def shares_work(program: str) -> bool:
    """Whether a program can use a cluster; a warning if not."""
    if (name := load(program).SCHEMA.program) not in _ON_CLUSTERS:
        warn(f"{name} runs on this machine alone; a cluster serves {', '.join(_ON_CLUSTERS)}")
    return name in _ON_CLUSTERS

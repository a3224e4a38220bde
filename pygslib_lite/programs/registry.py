"""The list of programs, and the function that runs one.

To add a program:

1. Write `programs/<family>/<name>.py`; `data/addcoord.py` is a short one to start from. It has a `SCHEMA`, which
   declares the lines of the par file (see `schema.py`), and `run(par) -> str`, which reads the inputs, calls a method,
   writes the outputs and returns a summary. The mathematics goes in the method's own folder. `common/` has the lines
   and the steps that programs share.
2. List it in `PROGRAMS` below. That gives it the command line, `--template`, `check`, a launcher and `gs.run`.
3. Run `make docs`, which writes `parfiles/<name>.par` and its section of docs/par-reference.md from the schema. The
   schema's examples must run on the data in `parfiles/`, since the tests run every sample par file.
4. Test it under `tests/programs/<family>/`, and describe it on its family's page under docs/. If it is one of GSLIB's
   programs, name it in docs/from-gslib.md too.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pygslib_lite.errors import GslibError, warn

if TYPE_CHECKING:
    from pygslib_lite.io.table import BelowDetection, DecimalMark
    from pygslib_lite.parallel.cluster import Client

#: The environment variable that does for launchers and scripts what --as-legacy does.
AS_LEGACY = "PYGSLIB_LITE_AS_LEGACY"


class Program(NamedTuple):
    """An entry of the list. The program's module is `programs/<family>/<name>.py`."""

    family: str
    summary: str  # Its line in `--help`.
    takes_client: bool = False  # Whether its `run` has a second argument, a Dask client.


#: The heading of each family in `--help`.
FAMILIES = {
    "data": "data and transforms",
    "variograms": "variograms",
    "kriging": "kriging",
    "simulation": "simulation",
    "mining": "mining",
    "plots": "plots",
}
#: In the order of a study: a sample par file may read the output of an earlier one.
PROGRAMS = {
    "composite": Program("mining", "desurvey and composite drill holes"),
    "capping": Program("mining", "statistics and capping by domain"),
    "contacts": Program("mining", "grade against distance to the contacts of domains"),
    "declus": Program("data", "cell declustering weights"),
    "nscore": Program("data", "normal scores"),
    "backtr": Program("data", "back from normal scores"),
    "trans": Program("data", "transform to a target distribution"),
    "histsmth": Program("data", "smooth a histogram"),
    "scatsmth": Program("data", "smooth a scatter plot"),
    "bicalib": Program("data", "Markov-Bayes calibration of a secondary variable"),
    "rotcoord": Program("data", "rotate x and y"),
    "gamv": Program("variograms", "variograms of scattered data"),
    "downhole": Program("variograms", "variograms along drill holes"),
    "varmap": Program("variograms", "variogram maps"),
    "varfit": Program("variograms", "fit a variogram model or an LMC to scattered data"),
    "vmodel": Program("variograms", "a model's variogram along directions"),
    "gammabar": Program("variograms", "the mean variogram within a block"),
    "bigaus": Program("variograms", "indicator variograms of a Gaussian model"),
    "kb2d": Program("kriging", "simple and ordinary kriging of a 2-D grid", takes_client=True),
    "kt3d": Program("kriging", "kriging of a 3-D grid, cross-validation and jackknife", takes_client=True),
    "cokb3d": Program("kriging", "cokriging of a 3-D grid", takes_client=True),
    "ik3d": Program("kriging", "indicator kriging"),
    "postik": Program("kriging", "summaries of the distributions from ik3d"),
    "sgsim": Program("simulation", "sequential Gaussian simulation"),
    "tbsim": Program("simulation", "turning-bands simulation and cosimulation", takes_client=True),
    "maxsim": Program("simulation", "cosimulation with the maximum of Gaussian fields", takes_client=True),
    "sisim": Program("simulation", "sequential indicator simulation"),
    "sisim_lm": Program("simulation", "the same, with prior probabilities at every node"),
    "sisim_gs": Program("simulation", "the same, with a gridded secondary variable (Markov-Bayes)"),
    "lusim": Program("simulation", "simulation by Cholesky factor"),
    "gtsim": Program("simulation", "categories from truncated Gaussian realizations"),
    "pfsim": Program("simulation", "probability-field simulation"),
    "ellipsim": Program("simulation", "Boolean simulation of ellipsoids"),
    "sasim": Program("simulation", "simulation by annealing"),
    "anneal": Program("simulation", "match images to the pair counts of a training image"),
    "postsim": Program("simulation", "summaries of realizations"),
    "draw": Program("data", "random draws with replacement"),
    "gam": Program("variograms", "variograms of gridded data"),
    "addcoord": Program("data", "add coordinates to a grid file"),
    "unscore": Program("data", "normal scores of several variables (Alberta layout)"),
    "varcalc": Program("variograms", "variograms of scattered data (Alberta layout)"),
    "varmodel": Program("variograms", "evaluate or fit a model within bounds (Alberta layout)"),
    "kt3dn": Program("kriging", "kt3d with a mask and a limit per hole (Alberta layout)", takes_client=True),
    "newcokb3d": Program("kriging", "cokb3d with Markov models and a local mean (Alberta layout)", takes_client=True),
    "usgsim": Program("simulation", "sequential Gaussian simulation in rock types (Alberta layout)"),
    "ubacktr": Program("data", "realizations back from normal scores (Alberta layout)"),
    "varsim": Program("variograms", "variograms of every realization (Alberta layout)"),
    "swath": Program("mining", "compare a block model with its samples, slice by slice"),
    "gtcurve": Program("mining", "tonnes, grade and metal by cutoff"),
    "estimate": Program("mining", "a block model and its report, from a TOML plan", takes_client=True),
    "sensitivity": Program("mining", "what each mistake would cost that plan", takes_client=True),
    "leach": Program("mining", "minerals and leachable copper from sequential assays"),
    "geoclus": Program("mining", "find units by geostatistical clustering"),
    "geomix": Program("mining", "find units as a mixture of Gaussian fields"),
    "histplt": Program("plots", "plot a histogram"),
    "probplt": Program("plots", "plot a normal or lognormal probability plot"),
    "qpplt": Program("plots", "plot a Q-Q or P-P plot"),
    "scatplt": Program("plots", "plot one variable against another"),
    "bivplt": Program("plots", "plot a smoothed scatter plot"),
    "locmap": Program("plots", "plot a map of samples"),
    "pixelplt": Program("plots", "plot a slice of a grid"),
    "vargplt": Program("plots", "plot variograms"),
}
#: Programs of GSLIB and of the Centre for Computational Geostatistics that are not here, and the nearest that are.
_MISSING = {
    "plotem": "the plotting programs, which write pictures that any document can arrange",
    "ppmt": "nscore for each variable, and then tbsim, or maxsim for variables that are not jointly Gaussian",
    "ppmt_b": "backtr",
    "decorrelate": "tbsim, which cosimulates correlated variables directly",
    "blocksis": "sisim and sisim_lm",
    "blkavg": "gtcurve, and gs.reblock in Python",
    "gamv2004": "gamv and varcalc",
    "varplot": "vargplt",
    "histpltsim": "histplt, and gs.plot_histogram_reproduction in Python",
    "accplt": "gs.accuracy and gs.plot_accuracy in Python",
}


def load(program: str) -> Any:
    """The module of a program, whose name may be in capitals or end in .exe."""
    name = str(program).lower().removesuffix(".exe")
    if name in PROGRAMS:
        return import_module(f"{__package__}.{PROGRAMS[name].family}.{name}")
    problem = f"pygslib-lite has no program named {program}"
    if name in _MISSING:
        raise GslibError(f"{problem}; the nearest here: {_MISSING[name]}")
    from difflib import get_close_matches

    similar = get_close_matches(name, PROGRAMS, n=3, cutoff=0.6) or get_close_matches(name, PROGRAMS, n=1, cutoff=0)
    raise GslibError(f"{problem}; the nearest by name: {', '.join(similar)}. `pygslib-lite --help` lists them all")


def programs_that_fit(par: Path) -> list[str]:
    """The programs that a par file is most likely for. This imports all of them, which takes a moment."""
    from pygslib_lite.programs import recognition

    return recognition.programs_that_fit(par, (load(name).SCHEMA for name in PROGRAMS))


@contextmanager
def naming_the_right_program(program: str, par: Path) -> Iterator[None]:
    """Around the reading of a par file: if it is refused, and another program fits it better, the error says which."""
    try:
        yield
    except GslibError as error:
        fitting = programs_that_fit(par)
        if not fitting or load(program).SCHEMA.program in fitting:
            raise
        raise GslibError(f"{error}. This file fits {' or '.join(fitting)}: `pygslib-lite {fitting[0]} {par}`") from None


def run(
    program: str,
    par: str | PathLike[str],
    *,
    below_detection: BelowDetection = "error",
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    client: Client = None,
    as_legacy: bool | None = None,
) -> str:
    """Run a program on its parameter file, as the command line does.

    Args:
        program: The program's name, such as "kt3d". `pygslib-lite --help` lists them.
        par: The path of the parameter file, or of a TOML plan. Names in it are taken from the working directory,
            and an input that is missing there is looked for beside the parameter file.
        below_detection: What an assay such as <0.01 becomes, as in `read_geoeas`.
        decimal: The decimal mark of tables in which it is ambiguous, as in `read_geoeas`.
        encoding: The code page of the par file and the tables, where they are not Unicode, as in `read_geoeas`.
        client: A `dask.distributed.Client`, for the programs that can share out their work.
        as_legacy: Whether to restore those of GSLIB's faults that change its numbers, with a warning of each one that
            changed the run. By default this is off, unless the environment sets PYGSLIB_LITE_AS_LEGACY=1.

    Returns:
        The summary that the command line prints. The results are in the files that the parameter file names.

    Example:
        `run("kt3d", sample_file("kt3d.par"))` kriges the sample deposit, and writes to the working directory.
    """
    from pygslib_lite.io.table import Options

    module = load(program)
    options = Options(below_detection, decimal, encoding).checked()
    as_legacy = restores_faults(as_legacy)
    with naming_the_right_program(program, Path(par)):
        parameters = module.SCHEMA.read(Path(par), options, as_legacy=as_legacy)
    if client is not None and shares_work(program):
        return module.run(parameters, client)
    return module.run(parameters)


def restores_faults(as_legacy: bool | None) -> bool:
    """Whether a run is as legacy: as the caller says, or for None as the environment does."""
    if as_legacy is not None:
        return bool(as_legacy)
    setting = os.environ.get(AS_LEGACY, "").strip()
    if setting not in ("", "0", "1"):
        raise GslibError(f"{AS_LEGACY} must be 0 or 1, not {setting!r}")
    return setting == "1"


def shares_work(program: str) -> bool:
    """Whether a program can use a cluster. If it cannot, a warning names those that can."""
    name = load(program).SCHEMA.program
    if not PROGRAMS[name].takes_client:
        served = ", ".join(other for other, entry in PROGRAMS.items() if entry.takes_client)
        warn(f"{name} runs on this machine alone; a cluster serves {served}")
    return PROGRAMS[name].takes_client

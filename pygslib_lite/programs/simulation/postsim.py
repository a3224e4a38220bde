"""postsim: summaries of realizations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.scratch import by_targets
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.postsim import Presence, about_cutoff, moments, quantiles
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.programs.common import par_lines, simulation_lines
from pygslib_lite.programs.common.realization_files import GridCounts, Realizations
from pygslib_lite.programs.schema import REAL, Field, File, Numbers, Parameters, Schema

MEAN, CUTOFF, QUANTILE, INTERVAL, VARIANCE = range(1, 6)


def _check_probability(par: Parameters) -> str | None:
    wrong = par.option in (QUANTILE, INTERVAL) and not 0 <= par.parameter <= 1
    return f"the probability must lie from 0 to 1, not {par.parameter:g}" if wrong else None


SCHEMA = Schema(
    "postsim",
    [
        File("data", "sgsim.out", "file of realizations", "datafl", note="Its first column is read."),
        simulation_lines.REALIZATIONS,
        Numbers(
            "-0.001",
            "lower trimming limit",
            "tmin",
            note="A node is missing if all its values are below it; otherwise they all count.",
            lowest=REAL,
        ),
        GridCounts("40 30 12"),
        par_lines.output("postsim.out"),
        Numbers(
            "2 0.5",
            "1 mean, 2 cutoff, 3 quantile, 4 probability interval, 5 variance; parameter",
            "iout, outpar",
            option=Field(int, choices=range(1, 6)),
            parameter=REAL,
            check=_check_probability,
        ),
    ],
    "`mean`; or `prob > cutoff`, `mean > cutoff` and `mean < cutoff`; or `value`; or `lower` and `upper`; "
    "or `variance`. -999 where missing.",
)


def run(par: Parameters) -> str:
    presence = Presence(par.grid.size, par.lowest)
    title, found = _summary(par, presence.watch(_read(par)))
    if presence.doubtful:
        warn(
            f"at {counted(presence.doubtful, 'node')}, values below {par.lowest:g} or missing-value codes count as "
            "data; a node is left out only if all its values are below the trimming limit"
        )
    if not presence.present.any():
        warn(f"every node is missing: {par.data} has no value of at least {par.lowest:g}, the trimming limit")
    columns = [Column(name, np.where(presence.present, values, np.nan)) for name, values in found.items()]
    write_table(par.output, title, columns, par.grid.shape)
    nodes = f"{np.count_nonzero(presence.present):,} of {counted(par.grid.size, 'node')}"
    return f"{par.output}: {nodes}, from {counted(par.realizations, 'realization')}"


def _read(par: Parameters) -> Iterator[Floats]:
    for done, values in enumerate(Realizations(par, "data"), 1):
        yield values
        progress.report(done, par.realizations)


def _summary(par: Parameters, realizations: Iterator[Floats]) -> tuple[str, dict[str, Floats]]:
    nodes = par.grid.size
    if par.option == MEAN:
        return "E-type mean values", {"mean": moments(realizations, nodes)[0]}
    if par.option == VARIANCE:
        return "Conditional Variance", {"variance": moments(realizations, nodes)[1]}
    t = par.parameter
    if par.option == CUTOFF:
        share, above, below = about_cutoff(realizations, nodes, t)
        columns = {"prob > cutoff": share, "mean > cutoff": above, "mean < cutoff": below}
        return f"Probability and mean value > {t:g}", columns
    if par.option == QUANTILE:
        return f"Z value corresponding to CDF = {t:g}", {"value": quantiles(by_targets(realizations), [t])[0]}
    lower, upper = quantiles(by_targets(realizations), [(1 - t) / 2, (1 + t) / 2])
    return f"Probability Interval = {t:g}", {"lower": lower, "upper": upper}

"""postsim: one summary of a file of realizations, node by node."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.scratch import by_targets
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.postsim import Presence, about_cutoff, central_interval, moments, quantiles
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.programs.common import par_lines, simulation_lines
from pygslib_lite.programs.common.realization_files import GridCounts, Realizations
from pygslib_lite.programs.schema import REAL, Field, File, Numbers, Parameters, Schema


class Option(IntEnum):
    """The summary to write, by its code in the par file."""

    MEAN = 1
    CUTOFF = 2
    QUANTILE = 3
    INTERVAL = 4
    VARIANCE = 5


def _check_probability(par: Parameters) -> str | None:
    """The problem with the option's parameter, if it should be a probability and is not."""
    if par.option in (Option.QUANTILE, Option.INTERVAL) and not 0 <= par.parameter <= 1:
        return f"the probability must lie from 0 to 1, not {par.parameter:g}"
    return None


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
    """Write the summary, with missing values at the nodes whose values are all trimmed."""
    presence = Presence(par.grid.size, par.lowest)
    title, statistics = _summary(par, presence.watch(_read(par)))
    if presence.doubtful:
        warn(
            f"at {counted(presence.doubtful, 'node')}, values below {par.lowest:g} or missing-value codes count as "
            "data; a node is left out only if all its values are below the trimming limit"
        )
    if not presence.present.any():
        warn(f"every node is missing: {par.data} has no value of at least {par.lowest:g}, the trimming limit")
    columns = [Column(name, np.where(presence.present, values, np.nan)) for name, values in statistics.items()]
    write_table(par.output, title, columns, par.grid.shape)
    nodes = f"{np.count_nonzero(presence.present):,} of {counted(par.grid.size, 'node')}"
    return f"{par.output}: {nodes}, from {counted(par.realizations, 'realization')}"


def _read(par: Parameters) -> Iterator[Floats]:
    """Each realization of the input, with a report of progress."""
    for done, values in enumerate(Realizations(par, "data"), 1):
        yield values
        progress.report(done, par.realizations)


def _summary(par: Parameters, realizations: Iterator[Floats]) -> tuple[str, dict[str, Floats]]:
    """The title and the columns of the output."""
    nodes = par.grid.size
    if par.option == Option.MEAN:
        mean, _ = moments(realizations, nodes)
        return "E-type mean values", {"mean": mean}
    if par.option == Option.VARIANCE:
        _, variance = moments(realizations, nodes)
        return "Conditional Variance", {"variance": variance}
    if par.option == Option.CUTOFF:
        share, mean_above, mean_below = about_cutoff(realizations, nodes, par.parameter)
        columns = {"prob > cutoff": share, "mean > cutoff": mean_above, "mean < cutoff": mean_below}
        return f"Probability and mean value > {par.parameter:g}", columns
    probability = par.parameter
    if par.option == Option.QUANTILE:
        (quantile,) = quantiles(by_targets(realizations), [probability], as_legacy=par.as_legacy)
        return f"Z value corresponding to CDF = {probability:g}", {"value": quantile}
    lower, upper = central_interval(by_targets(realizations), probability, as_legacy=par.as_legacy)
    return f"Probability Interval = {probability:g}", {"lower": lower, "upper": upper}

"""postik: summaries of the distributions from ik3d."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from pygslib_lite.errors import counted
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.postprocess.distributions import CORRECTIONS, MAX_STEPS, Summaries, summarize
from pygslib_lite.programs.common import indicator_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, Field, File, Numbers, Parameters, Schema


class Output(IntEnum):
    """The summary to write. GSLIB calls this `iout`."""

    MEAN = 1
    CUTOFF = 2
    QUANTILE = 3
    VARIANCE = 4


#: What GSLIB's postik writes for a missing distribution.
MISSING = -99
#: A distribution is missing if its last probability is below this, as ik3d's -9.9999 is.
_LEAST_PROBABILITY = -0.1

SCHEMA = Schema(
    "postik",
    [
        File("data", "ik3d.out", "file of distributions", "distfl"),
        par_lines.output("postik.out"),
        Numbers(
            "2 0.5",
            "1 mean, 2 cutoff, 3 quantile, 4 variance; parameter",
            "iout, outpar",
            option=Field(int, choices=range(Output.MEAN, Output.VARIANCE + 1)),
            parameter=REAL,
        ),
        *indicator_lines.THRESHOLDS,
        Numbers(
            "0 1 0.75",
            "1 to correct the support; 1 affine or 2 lognormal; variance ratio",
            "ivol, ivtyp, varred",
            corrected=INTEGER,
            correction=INTEGER,
            ratio=Field(least=0, most=1),
        ),
        indicator_lines.table_file(),
        Numbers(
            "5 0 -998 1.0e21",
            "its value and weight columns; trimming limits",
            "ivr, iwt, tmin, tmax",
            table_columns=Field(int, count=2),
            lowest=REAL,
            highest=REAL,
        ),
        *indicator_lines.SHAPE,
        Numbers("200", "number of quantiles", "maxdis", steps=Field(int, least=1, most=MAX_STEPS)),
    ],
    "`mean`; or `prob > cutoff`, `mean > cutoff` and `mean < cutoff`; or `value`; or `condv`. -99 where missing.",
)


def run(par: Parameters) -> str:
    """Summarize each distribution into the output, and give the run's summary."""
    data = Input(par, "data", "threshold_count")
    thresholds = indicator_lines.thresholds(par, categorical=False)
    distributions = np.column_stack([data.raw(k + 1) for k in range(len(thresholds))])
    missing = distributions[:, -1] < _LEAST_PROBABILITY
    distributions[missing] = np.nan

    shape = indicator_lines.shape(par, thresholds)
    if par.option == Output.CUTOFF and not par.zmin <= par.parameter <= par.zmax:
        raise par.error("option", f"the cutoff must lie within the limits, {par.zmin:g} to {par.zmax:g}")

    # Every summary is computed, so those that were not asked for get any valid parameter.
    cutoff = par.parameter if par.option == Output.CUTOFF else thresholds[0]
    probability = par.parameter if par.option == Output.QUANTILE else 0.5
    line_at_fault = "corrected" if 0 <= probability <= 1 else "option"
    correction = CORRECTIONS.index(_correction(par))
    with par.blame(line_at_fault):
        summaries = summarize(distributions, thresholds, shape, par.steps, correction, par.ratio, cutoff, probability)

    title, columns = _output(par, summaries)
    write_table(par.output, title, columns, missing=MISSING)
    summarized = np.count_nonzero(~np.isnan(summaries.mean))
    return f"{par.output}: {summarized:,} of {counted(len(distributions), 'distribution')}"


def _correction(par: Parameters) -> str:
    """The name of the change-of-support correction. As in GSLIB, any type but 1 is lognormal."""
    if par.corrected != 1:
        return "none"
    return "affine" if par.correction == 1 else "lognormal"


def _output(par: Parameters, summaries: Summaries) -> tuple[str, list[Column]]:
    """The title and the columns of the summary that was asked for."""
    if par.option == Output.MEAN:
        return "E-type mean values", [Column("mean", summaries.mean)]
    if par.option == Output.QUANTILE:
        return f"Z value corresponding to CDF = {par.parameter:g}", [Column("value", summaries.quantile)]
    if par.option == Output.VARIANCE:
        return "Conditional Variance", [Column("condv", summaries.variance)]

    # As in GSLIB, the mean on an empty side of the cutoff is 0.
    missing = np.isnan(summaries.mean)
    columns = [
        Column("prob > cutoff", summaries.probability_above),
        Column("mean > cutoff", np.where(missing, np.nan, np.nan_to_num(summaries.mean_above))),
        Column("mean < cutoff", np.where(missing, np.nan, np.nan_to_num(summaries.mean_below))),
    ]
    return f"Probability and mean value > {par.parameter:g}", columns

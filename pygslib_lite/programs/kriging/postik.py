"""postik: summaries of the distributions from ik3d."""

from __future__ import annotations

import numpy as np

from pygslib_lite.errors import counted
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.postprocess.distributions import MAX_STEPS, summarize
from pygslib_lite.programs.common import indicator_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, Field, File, Numbers, Parameters, Schema

MEAN, CUTOFF, QUANTILE, VARIANCE = range(1, 5)

SCHEMA = Schema(
    "postik",
    [
        File("data", "ik3d.out", "file of distributions", "distfl"),
        par_lines.output("postik.out"),
        Numbers(
            "2 0.5",
            "1 mean, 2 cutoff, 3 quantile, 4 variance; parameter",
            "iout, outpar",
            option=Field(int, choices=range(1, 5)),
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
    data, levels = Input(par, "data", "threshold_count"), indicator_lines.thresholds(par, categorical=False)
    rows = np.column_stack([data.raw(k + 1) for k in range(len(levels))])
    rows[rows[:, -1] < -0.1] = np.nan
    shape = indicator_lines.shape(par, levels)
    if par.option == CUTOFF and not par.zmin <= par.parameter <= par.zmax:
        raise par.error("option", f"the cutoff must lie within the limits, {par.zmin:g} to {par.zmax:g}")
    correction = 0 if par.corrected != 1 else 1 if par.correction == 1 else 2
    cutoff, p = par.parameter if par.option == CUTOFF else levels[0], par.parameter if par.option == QUANTILE else 0.5
    with par.blame("option" if not 0 <= p <= 1 else "corrected"):
        found = summarize(rows, levels, shape, par.steps, correction, par.ratio, cutoff, p)

    above, below = (np.nan_to_num(means) + 0 * found.mean for means in (found.mean_above, found.mean_below))
    recovery = {"prob > cutoff": found.probability_above, "mean > cutoff": above, "mean < cutoff": below}
    title, columns = {
        MEAN: ("E-type mean values", {"mean": found.mean}),
        CUTOFF: (f"Probability and mean value > {cutoff:g}", recovery),
        QUANTILE: (f"Z value corresponding to CDF = {p:g}", {"value": found.quantile}),
        VARIANCE: ("Conditional Variance", {"condv": found.variance}),
    }[par.option]
    write_table(par.output, title, [Column(*item) for item in columns.items()], missing=-99)
    return f"{par.output}: {np.count_nonzero(~np.isnan(found.mean)):,} of {counted(len(rows), 'distribution')}"

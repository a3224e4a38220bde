"""sisim: sequential indicator simulation, with legacy's realization for a seed."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.sisim import Classes, Indicator, Soft
from pygslib_lite.io.parfile import leading_numbers
from pygslib_lite.kriging.indicator import Indicators, code
from pygslib_lite.kriging.sweep import warn_of_stabilised
from pygslib_lite.postprocess.distributions import Shape
from pygslib_lite.programs.common import indicator_lines, par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Field, Numbers, Parameters, Schema, Unread
from pygslib_lite.transforms.tails import Tail

SCHEMA = Schema(
    "sisim",
    [
        indicator_lines.CONTINUOUS,
        *indicator_lines.THRESHOLDS,
        indicator_lines.GLOBAL,
        simulation_lines.DATA,
        Numbers(
            "2 3 4 5",
            "columns: x, y, z, variable",
            "ixl, iyl, izl, ivrl",
            xyz=Field(int, least=0, count=3),
            variable=COUNT,
        ),
        indicator_lines.SOFT,
        Unread(
            lambda par: par.exists("soft"),
            indicator_lines.SOFT_NOTE,
            [
                indicator_lines.SOFT_COLUMNS,
                Numbers("0", "1 for Markov-Bayes", "imbsim", markov_bayes=FLAG),
                Unread(
                    lambda par: par.markov_bayes,
                    "",
                    [
                        Numbers(
                            "0.6 0.6 0.6",
                            "its B at each threshold",
                            "beez",
                            calibration=indicator_lines.EACH._replace(least=-1, most=1),
                        )
                    ],
                ),
            ],
        ),
        par_lines.TRIMMING,
        *indicator_lines.SHAPE,
        indicator_lines.table_file(lambda par: par.continuous),
        Numbers("5 0", "its value and weight columns", "itabvr, itabwt", table_columns=Field(int, count=2)),
        *par_lines.debugging("sisim"),
        par_lines.output("sisim.out"),
        simulation_lines.REALIZATIONS,
        par_lines.GridLines(),
        simulation_lines.SEED,
        Numbers("12", "maximum data", "ndmax", max_data=simulation_lines.NEIGHBOURS),
        simulation_lines.MOST_NODES,
        Numbers("1", "maximum of soft nodes", "maxsec", most_soft=simulation_lines.NEIGHBOURS),
        simulation_lines.ASSIGNED,
        simulation_lines.COARSE_GRIDS,
        par_lines.OCTANTS,
        par_lines.RADII,
        par_lines.ANGLES,
        simulation_lines.table_line(lambda cursor: len(leading_numbers(cursor.ahead())) != 2),
        indicator_lines.MEDIAN,
        indicator_lines.ORDINARY,
        indicator_lines.MODELS,
    ],
    "`Simulated Value` for each node of each realization.",
)


def run(par: Parameters) -> str:
    categorical = not par.continuous
    levels = indicator_lines.thresholds(par, categorical)
    shape = (
        Shape((0.0, 1.0), [Tail()] * 3) if categorical else indicator_lines.shape(par, levels, single_precision.order)
    )
    for lines in par.models:
        simulation_lines.require_sills(lines)
    layout, uniforms = simulation_lines.layout(par), simulation_lines.uniforms(par)
    title, xyz, values = "", np.empty((0, 3)), np.empty(0)
    if par.data:
        data = Input(par, "data", "variable")
        if not par.variable or any(n > 1 and not column for n, column in zip(par.grid.shape, par.xyz, strict=True)):
            raise par.error("variable", "the variable, and each axis with more than one node, needs a column")
        xyz, values = data.coordinates(par.xyz, par.grid.origin), data.trimmed(par.variable, needed=True)
        kept = data.located(xyz, values)
        title, xyz, values = data.title, xyz[kept], values[kept]

    median, models = indicator_lines.median(par), [lines.terms for lines in par.models]
    models[0] = (median or par.models[0]).terms
    job = Indicator(
        layout,
        Classes(levels, indicator_lines.proportions(par), categorical, shape),
        models[:1] if median else models,
        models[max(len(models) // 2, 1) - 1],
        bool(par.ordinary),
        xyz,
        values,
        _soft(par, Indicators(xyz, code(values, levels, categorical))),
        uniforms,
    )
    realizations = (job.realization(uniforms) for _ in range(par.realizations))
    summary = simulation_lines.write(par, f"SISIM SIMULATIONS: {title}", ["Simulated Value"], realizations)
    warn_of_stabilised(max(weigher.stabilised for weigher in job.weighers))
    return summary


def _soft(par: Parameters, hard: Indicators) -> Soft:
    both = indicator_lines.with_soft(par, hard)
    xyz: Floats = both.xyz[len(hard.xyz) :]
    probabilities = both.values[len(hard.xyz) :]
    kept = ~np.isnan(probabilities).all(axis=1) & ~np.isnan(xyz).any(axis=1)
    return Soft(
        xyz[kept], probabilities[kept], par.most_soft, par.calibration if par.soft and par.markov_bayes else None
    )

"""sisim: sequential indicator simulation, with legacy's realization for a seed."""

import numpy as np

from .._checks import Floats
from ..io.parfile import leading_numbers
from ..io.schema import COUNT, FLAG, Field, Numbers, Parameters, Schema, Unread
from ..kriging.distributions import Shape
from ..kriging.indicator import Indicators, code
from ..kriging.sweep import warn_of_stabilised
from ..simulation import legacy_order
from ..simulation.legacy_indicator import Classes, Indicator, Soft
from ..transforms.tails import Tail
from . import _indicators, _lines, _simulation
from ._inputs import Input

SCHEMA = Schema(
    "sisim",
    [
        _indicators.CONTINUOUS,
        *_indicators.THRESHOLDS,
        _indicators.GLOBAL,
        _simulation.DATA,
        Numbers(
            "2 3 4 5",
            "columns: x, y, z, variable",
            "ixl, iyl, izl, ivrl",
            xyz=Field(int, least=0, count=3),
            variable=COUNT,
        ),
        _indicators.SOFT,
        Unread(
            lambda par: par.exists("soft"),
            _indicators.SOFT_NOTE,
            [
                _indicators.SOFT_COLUMNS,
                Numbers("0", "1 for Markov-Bayes", "imbsim", markov_bayes=FLAG),
                Unread(
                    lambda par: par.markov_bayes,
                    "",
                    [
                        Numbers(
                            "0.6 0.6 0.6",
                            "its B at each threshold",
                            "beez",
                            calibration=_indicators.EACH._replace(least=-1, most=1),
                        )
                    ],
                ),
            ],
        ),
        _lines.TRIMMING,
        *_indicators.SHAPE,
        _indicators.table_file(lambda par: par.continuous),
        Numbers("5 0", "its value and weight columns", "itabvr, itabwt", table_columns=Field(int, count=2)),
        *_lines.debugging("sisim"),
        _lines.output("sisim.out"),
        _simulation.REALIZATIONS,
        _lines.GridLines(),
        _simulation.SEED,
        Numbers("12", "maximum data", "ndmax", max_data=_simulation.NEIGHBOURS),
        _simulation.MOST_NODES,
        Numbers("1", "maximum of soft nodes", "maxsec", most_soft=_simulation.NEIGHBOURS),
        _simulation.ASSIGNED,
        _simulation.COARSE_GRIDS,
        _lines.OCTANTS,
        _lines.RADII,
        _lines.ANGLES,
        _simulation.table_line(lambda cursor: len(leading_numbers(cursor.ahead())) != 2),
        _indicators.MEDIAN,
        _indicators.ORDINARY,
        _indicators.MODELS,
    ],
    "`Simulated Value` for each node of each realization.",
)


def run(par: Parameters) -> str:
    categorical = not par.continuous
    levels = _indicators.thresholds(par, categorical)
    shape = Shape((0.0, 1.0), [Tail()] * 3) if categorical else _indicators.shape(par, levels, legacy_order.order)
    for lines in par.models:
        _simulation.require_sills(lines)
    layout, uniforms = _simulation.layout(par), _simulation.uniforms(par)
    title, xyz, values = "", np.empty((0, 3)), np.empty(0)
    if par.data:
        data = Input(par, "data", "variable")
        if not par.variable or any(n > 1 and not column for n, column in zip(par.grid.shape, par.xyz, strict=True)):
            raise par.error("variable", "the variable, and each axis with more than one node, needs a column")
        xyz, values = data.coordinates(par.xyz, par.grid.origin), data.trimmed(par.variable, needed=True)
        kept = data.located(xyz, values)
        title, xyz, values = data.title, xyz[kept], values[kept]

    median, models = _indicators.median(par), [lines.terms for lines in par.models]
    models[0] = (median or par.models[0]).terms
    job = Indicator(
        layout,
        Classes(levels, _indicators.proportions(par), categorical, shape),
        models[:1] if median else models,
        models[max(len(models) // 2, 1) - 1],
        bool(par.ordinary),
        xyz,
        values,
        _soft(par, Indicators(xyz, code(values, levels, categorical))),
        uniforms,
    )
    realizations = (job.realization(uniforms) for _ in range(par.realizations))
    summary = _simulation.write(par, f"SISIM SIMULATIONS: {title}", ["Simulated Value"], realizations)
    warn_of_stabilised(max(weigher.stabilised for weigher in job.weighers))
    return summary


def _soft(par: Parameters, hard: Indicators) -> Soft:
    both = _indicators.with_soft(par, hard)
    xyz: Floats = both.xyz[len(hard.xyz) :]
    probabilities = both.values[len(hard.xyz) :]
    kept = ~np.isnan(probabilities).all(axis=1) & ~np.isnan(xyz).any(axis=1)
    return Soft(
        xyz[kept], probabilities[kept], par.most_soft, par.calibration if par.soft and par.markov_bayes else None
    )

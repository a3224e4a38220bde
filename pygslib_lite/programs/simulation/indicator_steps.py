"""The par lines and the steps that sisim, sisim_lm and sisim_gs share. Their simulator is gslib_compat/sisim.py."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Term
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.layout import Layout
from pygslib_lite.gslib_compat.sisim import IndicatorSimulator, SoftData
from pygslib_lite.gslib_compat.template import SequentialProgram
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.kriging.indicator import Indicators, code
from pygslib_lite.programs.common import indicator_lines, par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, Field, Item, Numbers, Parameters
from pygslib_lite.simulation.sequential.indicator_draws import Classes
from pygslib_lite.transforms.distribution_shape import NO_SHAPE, Shape

WRITES = "`Simulated Value` for each node of each realization."

#: The first lines: the classes, and the hard data.
CLASSES_AND_DATA: list[Item] = [
    indicator_lines.CONTINUOUS,
    *indicator_lines.THRESHOLDS,
    indicator_lines.GLOBAL,
    simulation_lines.DATA,
    Numbers(
        "2 3 4 5", "columns: x, y, z, variable", "ixl, iyl, izl, ivrl", xyz=Field(int, least=0, count=3), variable=COUNT
    ),
]


def tails_to_neighbours(program: str) -> list[Item]:
    """The lines from the trimming limits to the maximum of nodes."""
    return [
        par_lines.TRIMMING,
        *indicator_lines.SHAPE,
        indicator_lines.table_file(lambda par: par.continuous),
        Numbers("5 0", "its value and weight columns", "itabvr, itabwt", table_columns=Field(int, count=2)),
        *par_lines.debugging(program),
        par_lines.output(f"{program}.out"),
        simulation_lines.REALIZATIONS,
        par_lines.GridLines(),
        simulation_lines.SEED,
        Numbers("12", "maximum data", "ndmax", max_data=simulation_lines.NEIGHBOURS),
        simulation_lines.MOST_NODES,
    ]


def _has_table_line(cursor: Cursor) -> bool:
    """Whether the next line is the size of the covariance table. In older files it is median kriging's two numbers."""
    return len(leading_numbers(cursor.ahead())) != 2


#: The lines from the placing of the data to median kriging.
SEARCH: list[Item] = [
    simulation_lines.ASSIGNED,
    simulation_lines.COARSE_GRIDS,
    par_lines.OCTANTS,
    par_lines.RADII,
    par_lines.ANGLES,
    simulation_lines.table_line(_has_table_line),
    indicator_lines.MEDIAN,
]


def simulate(
    par: Parameters,
    program: SequentialProgram,
    title: str,
    *,
    ordinary: bool,
    priors: Callable[[Floats], Floats] = np.atleast_2d,
    soft_data: Callable[[Layout, Indicators], SoftData] | None = None,
) -> str:
    """Simulate and write the realizations, and return the summary.

    Args:
        par: The parameters.
        program: The program's name.
        title: What the output's title has before the data's.
        ordinary: Whether the kriging is ordinary.
        priors: Gives the `Classes.priors` from the global probabilities.
        soft_data: Gives the soft data, from the layout and the hard data. By default there are none.
    """
    categorical = not par.continuous
    thresholds = indicator_lines.thresholds(par, categorical)
    shape = _shape(par, thresholds)
    for model_lines in par.models:
        simulation_lines.require_sills(model_lines)
    layout = simulation_lines.layout(par)
    uniforms = simulation_lines.uniforms(par)
    data_title, xyz, values = _hard_data(par)
    hard = Indicators(xyz, code(values, thresholds, categorical))
    models, template_model = _models(par)
    classes = Classes(thresholds, priors(indicator_lines.proportions(par)), categorical, shape)
    soft = SoftData.none(len(thresholds)) if soft_data is None else soft_data(layout, hard)

    simulator = IndicatorSimulator(
        program, layout, classes, models, template_model, ordinary, xyz, values, soft, uniforms
    )
    realizations = (simulator.realization(uniforms) for _ in range(par.realizations))
    summary = simulation_lines.write(par, title + data_title, ["Simulated Value"], realizations)
    warn_of_stabilised(simulator.stabilised)
    return summary


def _shape(par: Parameters, thresholds: Floats) -> Shape:
    """How the distribution runs between and beyond the thresholds. Categories get one that is never used."""
    if par.continuous:
        return indicator_lines.shape(par, thresholds, single_precision.order)
    return NO_SHAPE


def _hard_data(par: Parameters) -> tuple[str, Floats, Floats]:
    """The data file's title, and the coordinates and values of its samples."""
    if not par.data:
        return "", np.empty((0, 3)), np.empty(0)
    data = Input(par, "data", "variable")
    lacks_an_axis = any(count > 1 and not column for count, column in zip(par.grid.shape, par.xyz, strict=True))
    if not par.variable or lacks_an_axis:
        raise par.error("variable", "the variable, and each axis with more than one node, needs a column")
    xyz = data.coordinates(par.xyz, par.grid.origin)
    values = data.trimmed(par.variable, needed=True)
    kept = data.located(xyz, values)
    return data.title, xyz[kept], values[kept]


def _models(par: Parameters) -> tuple[list[Sequence[Term]], Sequence[Term]]:
    """The models to krige with, and the model that orders the search template."""
    models = [model_lines.terms for model_lines in par.models]
    # GSLIB orders the template by the middle model, after median kriging has put its own model first.
    middle = max(len(models) // 2, 1) - 1
    median = indicator_lines.median(par)
    if median is None:
        return models, models[middle]
    models[0] = median.terms
    return [median.terms], models[middle]

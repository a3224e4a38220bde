"""probplt: a normal or lognormal probability plot."""

from __future__ import annotations

from pygslib_lite.plots.common import charts, statistics, style
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, Numbers, Parameters, Schema

SCHEMA = Schema(
    "probplt",
    [
        par_lines.DATA,
        figures.COLUMNS,
        par_lines.TRIMMING,
        figures.output("probplt"),
        Numbers("0", "points (0: all the data)", "npts", points=INTEGER),
        figures.log_flag("1", "a log axis"),
        Numbers(
            "0.01 10 1",
            "axis minimum, maximum, label step",
            "pmin, pmax, pinc",
            note=figures.FROM_DATA,
            limits=figures.TWO,
            step=REAL,
        ),
        figures.title("Copper composites"),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw the figure, and return the statistics for the console."""
    variable = figures.variable(Input(par, "data", "variable"), par.variable, par.weight)
    with par.blame("limits"):
        limits = style.axis_limits(par.limits, variable.values, par.log)
    values, probabilities = statistics.cumulative(variable, par.points)
    percents = 100 * probabilities
    shown = style.on_log_axes((values, par.log))
    shown &= style.inside(values, limits)
    shown &= style.inside(percents, charts.PERCENT_LIMITS)
    figures.warn_if_empty(par, shown)

    (ax,) = figures.canvas(par, (6.5, 5.2))
    charts.dots(ax, values[shown], percents[shown], color="black", clip_on=False, in_layout=False)
    style.value_axis(ax, "x", variable.name, par.log, limits)
    charts.probability_paper(ax)
    if not par.log:
        charts.step_labels(ax, par.step if figures.are_given(par.limits) else None)
    figures.save(par, ax)
    return figures.report(par, variable.name, statistics.summary(variable, figures.digits))

"""scatplt: one variable against another, with statistics."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags
from pygslib_lite.plots.common import charts, colouring, statistics, style
from pygslib_lite.plots.common.statistics import Variable
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.figures import FROM_DATA, TWO
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, REAL, SOME, Numbers, Parameters, Schema

_NORMAL_DOT = 3.5  # This is the diameter in points of a dot of size 1.
_LARGEST_SIZE = 10

SCHEMA = Schema(
    "scatplt",
    [
        par_lines.DATA,
        Numbers(
            "5 6 0 0",
            "columns: x, y, weight, shade (0: none)",
            "ivr1, ivr2, iwt, ivr3",
            x=SOME,
            y=SOME,
            weight=INTEGER,
            shade=INTEGER,
        ),
        par_lines.TRIMMING,
        figures.output("scatplt"),
        Numbers(
            "0 0 0", "x minimum, maximum, 1 for log", "xmin, xmax, ilogx", note=FROM_DATA, x_limits=TWO, x_log=FLAG
        ),
        Numbers(
            "0 0 0", "y minimum, maximum, 1 for log", "ymin, ymax, ilogy", note=FROM_DATA, y_limits=TWO, y_log=FLAG
        ),
        Numbers("1", "draw one valid record in so many", "nth", every=INTEGER),
        Numbers("0.7", "dot size (1: normal)", "bullet", note="1 unless above 0 and at most 10.", size=REAL),
        Numbers("0 0", "shades: white and black values", "gmin, gmax", note=FROM_DATA, greys=TWO),
        figures.title("Gold against copper"),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw the figure, and return the statistics for the console. They cover all valid records, drawn or not."""
    data = Input(par, "data", "x")
    x_values = data.trimmed(par.x, needed=True)
    y_values = data.trimmed(par.y, needed=True)
    weights = figures.weights(data, par.weight, x_values, y_values)
    x = Variable.of(data.name(par.x), x_values, weights, weighted=par.weight > 0)
    y = Variable.of(data.name(par.y), y_values, weights, weighted=par.weight > 0)

    has_shades = par.shade > 0
    (ax,) = figures.canvas(par, (7.6 if has_shades else 6.8, 4.8))
    every = max(par.every, 1)
    shown = np.zeros(len(x.values), dtype=bool)
    shown[every - 1 :: every] = True
    shown &= _set_up_axis(par, ax, "x", x, par.x_log)
    shown &= _set_up_axis(par, ax, "y", y, par.y_log)
    figures.warn_if_empty(par, shown)

    size = _NORMAL_DOT * (par.size if 0 < par.size <= _LARGEST_SIZE else 1)
    points = (x.values[shown], y.values[shown])
    if has_shades:
        shades = data.raw(par.shade)[weights > 0]
        checks.warn_of_sentinels(f"{data.table.path}, column {par.shade},", shades, "their shades mean nothing")
        scale = colouring.Continuous(style.scale_limits(par.greys, shades), colours=colouring.GSLIB_GREYS)
        charts.shaded_dots(ax, *points, shades[shown], scale, size, clip_on=False, in_layout=False)
        scale.key(ax, data.name(par.shade), shades[shown])
    else:
        charts.dots(ax, *points, size, color="black", clip_on=False, in_layout=False)
    charts.diagonal_if_alike(ax)
    drawn = int(shown.sum())
    style.write_statistics(ax, statistics.joint_summary(x, y, "{:.3f}".format, drawn=drawn))
    figures.save(par, ax)
    return figures.report(par, f"{y.name} against {x.name}", _console_rows(x, y, drawn))


def _set_up_axis(par: Parameters, ax: Axes, which: str, variable: Variable, log: bool) -> Flags:
    """Set up the axis "x" or "y", and return which values lie within its limits."""
    parameter = f"{which}_limits"
    with par.blame(parameter):
        limits = style.axis_limits(getattr(par, parameter), variable.values, log)
    style.value_axis(ax, which, variable.name, log, limits)
    return style.inside(variable.values, limits)


def _console_rows(x: Variable, y: Variable, drawn: int) -> style.Rows:
    """The figure's statistics with more digits, and the range of each variable."""
    rows = list(statistics.joint_summary(x, y, figures.digits, drawn=drawn))
    for which, variable in (("x", x), ("y", y)):
        minimum = figures.digits(variable.values.min())
        maximum = figures.digits(variable.values.max())
        rows.append((f"{which} range", f"{minimum} to {maximum}"))
    return rows

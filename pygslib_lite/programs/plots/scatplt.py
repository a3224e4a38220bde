"""scatplt: one variable against another, with statistics."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.plots.common import charts, colouring, statistics, style
from pygslib_lite.plots.common.statistics import Variable
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.figures import FROM_DATA, TWO
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, REAL, SOME, Numbers, Parameters, Schema

_NORMAL_DOT = 3.5  # points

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
    data = Input(par, "data", "x")
    across, up = data.trimmed(par.x, needed=True), data.trimmed(par.y, needed=True)
    weights = figures.weights(data, par.weight, across, up)
    x = Variable.of(data.name(par.x), across, weights, par.weight > 0)
    y = Variable.of(data.name(par.y), up, weights, par.weight > 0)
    (ax,) = figures.canvas(par, (7.6 if par.shade > 0 else 6.8, 4.8))
    every = max(par.every, 1)
    shown = np.zeros(len(x.values), dtype=bool)
    shown[every - 1 :: every] = True
    for which, variable, log in (("x", x, par.x_log), ("y", y, par.y_log)):
        with par.blame(f"{which}_limits"):
            limits = style.axis_limits(getattr(par, f"{which}_limits"), variable.values, log)
        style.value_axis(ax, which, variable.name, log, limits)
        shown &= style.inside(variable.values, limits)
    figures.warn_if_empty(par, shown)
    points, size = (x.values[shown], y.values[shown]), _NORMAL_DOT * (par.size if 0 < par.size <= 10 else 1)
    if par.shade > 0:
        shades = data.raw(par.shade)[weights > 0]
        checks.warn_of_sentinels(f"{data.table.path}, column {par.shade},", shades, "their shades mean nothing")
        scale = colouring.Continuous(style.scale_limits(par.greys, shades), colours=colouring.GSLIB_GREYS)
        charts.shaded_dots(ax, *points, shades[shown], scale, size, clip_on=False, in_layout=False)
        scale.key(ax, data.name(par.shade), shades[shown])
    else:
        charts.dots(ax, *points, size, color="black", clip_on=False, in_layout=False)
    charts.diagonal_if_alike(ax)
    style.write_statistics(ax, statistics.joint_summary(x, y, "{:.3f}".format, drawn=int(shown.sum())))
    figures.save(par, ax)
    ranges = [(f"{w} range", f"{v.values.min():.7g} to {v.values.max():.7g}") for w, v in (("x", x), ("y", y))]
    rows = statistics.joint_summary(x, y, figures.digits, drawn=int(shown.sum()))
    return figures.report(par, f"{y.name} against {x.name}", [*rows, *ranges])

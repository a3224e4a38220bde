"""locmap: a map of samples, or of cross-validation errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.errors import counted, warn
from pygslib_lite.plots.common import planes, style
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.figures import FROM_DATA, TWO
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, REAL, SOME, Field, Numbers, Parameters, Schema

_NORMAL_SYMBOL = 10.0  # points

SCHEMA = Schema(
    "locmap",
    [
        par_lines.DATA,
        Numbers("2 3 5", "columns: x, y, variable", "ix, iy, ivr", xy=Field(int, least=1, count=2), variable=SOME),
        par_lines.TRIMMING,
        figures.output("locmap"),
        Numbers("0 400", "x minimum and maximum", "xmn, xmx", note=FROM_DATA, x_limits=TWO),
        Numbers("0 300", "y minimum and maximum", "ymn, ymx", note=FROM_DATA, y_limits=TWO),
        Numbers("0", "0 values, 1 cross-validation errors", "idata", errors=FLAG),
        figures.log_flag("0", "a log scale"),
        figures.COLOURED,
        Numbers(
            "0",
            "1 writes the values, 0 does not, -1 also drops outlines",
            "ilabel",
            labels=Field(int, choices=(-1, 0, 1)),
        ),
        figures.scale_line("0 2 0.5"),
        Numbers("0.5", "size of symbols and labels (1: normal)", "sizfac", note="1 unless above 0.", size=REAL),
        figures.title("Copper composites"),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "xy")
    (x, y, _), values = data.coordinates(par.xy).T, data.trimmed(par.variable, needed=True)
    valid = figures.weights(data, 0, x, y, values) > 0
    if lost := int((~valid & ~np.isnan(values)).sum()):
        warn(f"{par.data}: left out {counted(lost, 'sample')} with a missing coordinate")
    x, y, values = x[valid], y[valid], values[valid]
    given = (par.x_limits, par.y_limits)
    across, up = (ends if ends[0] < ends[1] else fit for ends, fit in zip(given, planes.around(x, y), strict=True))
    shades, name = values, data.name(par.variable)
    if par.errors:
        shades, name = np.abs(values), f"{name}, absolute value"
    scale = figures.colour_scale(par, shades)
    shown = style.inside(x, across) & style.inside(y, up)
    figures.warn_if_empty(par, shown)
    points, size = (x[shown], y[shown], values[shown]), _NORMAL_SYMBOL * (par.size if par.size > 0 else 1)
    appearance: dict[str, Any] = {"clip_on": False, "in_layout": False} | ({"linewidths": 0} if par.labels < 0 else {})
    (ax,) = figures.canvas(par, (7, 6))
    (planes.signs if par.errors else planes.circles)(ax, *points, scale, size, **appearance)
    planes.frame(ax, across, up, [data.name(column) for column in par.xy])
    if par.labels > 0:
        planes.write_values(ax, *points, size)
    scale.key(ax, name, shades[shown])
    figures.save(par, ax)
    return figures.report(par, f"drew {shown.sum():,} of {counted(len(values), 'valid sample')}")

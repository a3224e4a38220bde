"""locmap: a map of samples, or of cross-validation errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.plots.common import planes, style
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.figures import FROM_DATA, TWO
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, SOME, Field, Numbers, Parameters, Schema

_NORMAL_SYMBOL = 10.0  # This is the diameter in points of a symbol of size 1.
_LARGEST_SIZE = 50  # Such a symbol is as wide as the page.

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
        Numbers(
            "0.5",
            "size of symbols and labels (1: normal)",
            "sizfac",
            note=f"1 unless above 0. At most {_LARGEST_SIZE}.",
            size=Field(most=_LARGEST_SIZE),
        ),
        figures.title("Copper composites"),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw the valid samples that lie within the limits of the map."""
    data = Input(par, "data", "xy")
    x, y, values = _valid_samples(par, data)
    x_limits, y_limits = planes.around(x, y)
    if figures.are_given(par.x_limits):
        x_limits = par.x_limits
    if figures.are_given(par.y_limits):
        y_limits = par.y_limits
    shades = values
    name = data.name(par.variable)
    if par.errors:
        shades = np.abs(values)
        name += ", absolute value"
    scale = figures.colour_scale(par, shades)
    shown = style.inside(x, x_limits) & style.inside(y, y_limits)
    figures.warn_if_empty(par, shown)

    size = _NORMAL_SYMBOL * (par.size if par.size > 0 else 1)
    appearance: dict[str, Any] = {"clip_on": False, "in_layout": False}
    if par.labels < 0:
        appearance["linewidths"] = 0
    (ax,) = figures.canvas(par, (7, 6))
    draw_symbols = planes.signs if par.errors else planes.circles
    draw_symbols(ax, x[shown], y[shown], values[shown], scale, size, **appearance)
    planes.frame(ax, x_limits, y_limits, [data.name(column) for column in par.xy])
    if par.labels > 0:
        planes.write_values(ax, x[shown], y[shown], values[shown], size)
    scale.key(ax, name, shades[shown])
    figures.save(par, ax)
    return figures.report(par, f"drew {shown.sum():,} of {counted(len(values), 'valid sample')}")


def _valid_samples(par: Parameters, data: Input) -> tuple[Floats, Floats, Floats]:
    """The x, y and value of each sample that has both coordinates and is not trimmed."""
    xy = data.coordinates(par.xy)[:, :2]
    values = data.trimmed(par.variable, needed=True)
    valid = checks.located(xy, ~np.isnan(values), source=par.data)
    if not valid.any():
        raise par.error("xy", f"{par.data} has no record with both coordinates and a value within the trimming limits")
    return xy[valid, 0], xy[valid, 1], values[valid]

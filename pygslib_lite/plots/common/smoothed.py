"""A histogram under its smoothed distribution, as histsmth and bivplt draw it."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from pygslib_lite.base.arrays import Floats
from pygslib_lite.plots.common import statistics
from pygslib_lite.plots.common.statistics import Variable

_BAR_COLOUR = "0.8"
_LINE_COLOUR = "#d55e00"


def histogram_and_line(
    ax: Axes, data: Variable, values: Floats, probabilities: Floats, bars: int, *, sideways: bool = False
) -> float:
    """Draw the data's bars between the first and last of the `values`, and the probabilities at the same area.

    The values run along the x axis, or `sideways` along the y axis. Returns the greatest frequency drawn.
    """
    edges = np.linspace(values[0], values[-1], bars + 1)
    values_per_bar = (len(values) - 1) / bars
    line = probabilities / probabilities.sum() * values_per_bar
    heights = np.zeros(bars)
    if len(data.values):
        heights = statistics.classes(data, edges, log=False, closed=True).heights[1:-1]
        draw_bars = ax.barh if sideways else ax.bar
        draw_bars(edges[:-1], heights, np.diff(edges), align="edge", color=_BAR_COLOUR, edgecolor="0.15", linewidth=0.6)
    if sideways:
        ax.plot(line, values, color=_LINE_COLOUR)
    else:
        ax.plot(values, line, color=_LINE_COLOUR)
    return float(max(line.max(), heights.max()))

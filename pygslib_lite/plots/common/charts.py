"""The parts of the distribution plots, for the functions and the programs to put together."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullLocator

from pygslib_lite.base.arrays import Floats
from pygslib_lite.plots.common import style
from pygslib_lite.plots.common.colouring import Scale
from pygslib_lite.plots.common.statistics import Classes, Variable

PERCENT_LIMITS = (0.01, 99.99)
_PERCENT_TICKS = (0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 95, 99, 99.9, 99.99)


def bars(ax: Axes, classes: Classes, colour: str, top: float = np.inf) -> None:
    """The bars that hold data: hatched for the outer ones, and black where cut off at `top`."""
    held = np.flatnonzero(classes.counts)
    heights, widths = classes.heights[held], np.diff(classes.edges)[held]
    colours = ["black" if height > top * (1 + 1e-12) else colour for height in heights]
    appearance: dict[str, Any] = {"align": "edge", "color": colours, "edgecolor": "0.15", "linewidth": 0.6}
    for place, bar in zip(
        held, ax.bar(classes.edges[held], np.minimum(heights, top), widths, **appearance), strict=True
    ):
        if classes.outer and place in (0, len(classes.counts) - 1):
            bar.set_hatch("///")
    ax.set_ylabel("Frequency")


def write_counts(ax: Axes, classes: Classes) -> None:
    edges, top = classes.edges, ax.get_ylim()[1]
    middles = np.sqrt(edges[:-1] * edges[1:]) if ax.get_xscale() == "log" else (edges[:-1] + edges[1:]) / 2
    crowded = len(middles) * len(str(classes.counts.max())) > 80
    appearance: dict[str, Any] = {
        "textcoords": "offset points",
        "ha": "center",
        "fontsize": 7,
        "rotation": 90 * crowded,
    }
    for middle, height, count in zip(middles, classes.heights, classes.counts, strict=True):
        if count and height > top:
            ax.annotate(str(count), (middle, top), (0, -3), va="top", color="white", **appearance)
        elif count:
            ax.annotate(str(count), (middle, height), (0, 2), va="bottom", **appearance)


def top_to_clear(ax: Axes, classes: Classes, table: Text) -> float:
    """The least top of the frequency axis that keeps the bars below a table in the frame."""
    assert isinstance(ax.figure, Figure)
    ax.figure.draw_without_rendering()
    box = table.get_window_extent()
    left, right = box.transformed(ax.transData.inverted()).intervalx
    tallest = classes.heights[(classes.edges[1:] > left) & (classes.edges[:-1] < right)].max(initial=0)
    return tallest / max(box.transformed(ax.transAxes.inverted()).y0 - 0.06, 0.1)


def cumulative_curve(ax: Axes, values: Floats, probabilities: Floats, colour: str | None = None) -> None:
    ax.plot(values, probabilities, color=colour, marker="o" if len(values) == 1 else "")
    ax.set(ylim=(0, 1), ylabel="Cumulative frequency")
    style.grid_lines(ax)


def box_plot(ax: Axes, variable: Variable, reference: float) -> None:
    """A strip with whiskers that hold 95% of the weight, and a dot at the reference value."""
    marks = variable.quantiles([0.025, 0.25, 0.5, 0.75, 0.975])
    for whisker in (marks[:2], marks[3:]):
        ax.plot(whisker, [0, 0], color="black", linewidth=0.8)
    ax.plot(marks[[1, 3, 3, 1, 1]], [-1, -1, 1, 1, -1], color="black", linewidth=0.8)
    reach = np.array([0.6, 1, 0.6])
    ax.vlines(marks[::2], -reach, reach, color="black", linewidth=[0.8, 1.6, 0.8])
    ax.plot([reference], [0], "o", color="black", markersize=6)
    ax.set(ylim=(-1.3, 1.3), yticks=[], frame_on=False)
    ax.tick_params(which="both", bottom=False, labelbottom=False)


def probability_paper(ax: Axes) -> None:
    """Make the y axis a normal scale of percentages."""
    from scipy.special import ndtr, ndtri

    def score(percent: Any) -> Any:
        return ndtri(np.clip(np.asarray(percent) / 100, 1e-12, 1 - 1e-12))

    ax.set_yscale("function", functions=(score, lambda score: 100 * ndtr(score)))
    ax.set_yticks(_PERCENT_TICKS, [f"{tick:g}" for tick in _PERCENT_TICKS])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set(ylim=PERCENT_LIMITS, ylabel="Cumulative probability (%)")
    style.grid_lines(ax)
    ax.grid(which="minor", axis="x", color=style.GRID_LINES, linewidth=0.4)


def step_labels(ax: Axes, step: float | None) -> None:
    """Label the x axis at every step from its start, if that is legible; for None, in ten steps."""
    low, high = ax.get_xlim()
    ticks = style.steps((low, high), (high - low) / 10 if step is None else step)
    if ticks is not None:
        decimals = 2 - int(np.floor(np.log10(high - low) - 0.5))
        labels = [f"{tick:.{max(decimals, 0)}f}" if step is None else f"{tick:.10g}" for tick in ticks]
        ax.set_xticks(ticks, labels, rotation=90 * (len(labels) * max(map(len, labels)) > 66))


def dot_size(count: int) -> float:
    """A diameter in points that leaves room for so many dots."""
    return float(np.clip(13 / max(count, 1) ** 0.22, 1.5, 4.5))


def dots(ax: Axes, x: Floats, y: Floats, size: float | None = None, **appearance: Any) -> None:
    ax.plot(x, y, "o", markersize=size or dot_size(len(x)), markeredgewidth=0, **appearance)


def shaded_dots(ax: Axes, x: Floats, y: Floats, shades: Floats, scale: Scale, size: float, **appearance: Any) -> None:
    """Dots coloured by a third variable, and crosses where that is missing."""
    known = ~np.isnan(shades)
    scale.points(ax, x[known], y[known], shades[known], s=size**2, edgecolors="0.15", linewidths=0.3, **appearance)
    if not known.all():
        ax.plot(x[~known], y[~known], "x", color=style.GUIDE_LINES, markersize=size, markeredgewidth=0.6, **appearance)


def diagonal(ax: Axes) -> None:
    """The line y = x, on square axes that both cover what either did."""
    ends = [*ax.get_xlim(), *ax.get_ylim()]
    limits = min(ends), max(ends)
    ax.plot(limits, limits, color=style.GUIDE_LINES, linewidth=0.8, zorder=2.5)
    ax.set(xlim=limits, ylim=limits, box_aspect=1)


def diagonal_if_alike(ax: Axes) -> None:
    if (ax.get_xlim(), ax.get_xscale()) == (ax.get_ylim(), ax.get_yscale()):
        diagonal(ax)

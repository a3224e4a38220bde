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
# So many characters fit side by side across a plot.
_MOST_COUNT_CHARACTERS = 80
_MOST_TICK_CHARACTERS = 66


def bars(ax: Axes, classes: Classes, colour: str, top: float = np.inf) -> None:
    """Draw the bars that hold data. The outer ones are hatched, and those that are cut off at `top` are black."""
    occupied = np.flatnonzero(classes.counts)
    heights = classes.heights[occupied]
    colours = ["black" if height > top * (1 + 1e-12) else colour for height in heights]
    rectangles = ax.bar(
        classes.edges[occupied],
        np.minimum(heights, top),
        np.diff(classes.edges)[occupied],
        align="edge",
        color=colours,
        edgecolor="0.15",
        linewidth=0.6,
    )
    last = len(classes.counts) - 1
    for index, rectangle in zip(occupied, rectangles, strict=True):
        if classes.outer and index in (0, last):
            rectangle.set_hatch("///")
    ax.set_ylabel("Frequency")


def write_counts(ax: Axes, classes: Classes) -> None:
    """Write each class's count above its bar, or inside a bar that is cut off."""
    left = classes.edges[:-1]
    right = classes.edges[1:]
    middles = np.sqrt(left * right) if ax.get_xscale() == "log" else (left + right) / 2
    _, top = ax.get_ylim()
    characters = len(middles) * len(str(classes.counts.max()))
    appearance: dict[str, Any] = {
        "textcoords": "offset points",
        "ha": "center",
        "fontsize": 7,
        "rotation": style.tick_rotation(characters > _MOST_COUNT_CHARACTERS),
    }
    for middle, height, count in zip(middles, classes.heights, classes.counts, strict=True):
        if count == 0:
            continue
        if height > top:
            ax.annotate(str(count), (middle, top), (0, -3), va="top", color="white", **appearance)
        else:
            ax.annotate(str(count), (middle, height), (0, 2), va="bottom", **appearance)


def top_to_clear(ax: Axes, classes: Classes, table: Text) -> float:
    """The least top of the frequency axis that keeps the bars below a table in the frame."""
    assert isinstance(ax.figure, Figure)
    ax.figure.draw_without_rendering()  # The table has no size until the figure is laid out.
    box = table.get_window_extent()
    left, right = box.transformed(ax.transData.inverted()).intervalx
    under_table = (classes.edges[1:] > left) & (classes.edges[:-1] < right)
    tallest = classes.heights[under_table].max(initial=0)
    table_bottom = box.transformed(ax.transAxes.inverted()).y0
    share_left_for_bars = max(table_bottom - 0.06, 0.1)
    return tallest / share_left_for_bars


def cumulative_curve(ax: Axes, values: Floats, probabilities: Floats, colour: str | None = None) -> None:
    """Draw a cumulative distribution as a line, or as a dot if it has only one value."""
    ax.plot(values, probabilities, color=colour, marker="o" if len(values) == 1 else "")
    ax.set(ylim=(0, 1), ylabel="Cumulative frequency")
    style.grid_lines(ax)


def box_plot(ax: Axes, variable: Variable, reference: float) -> None:
    """Draw a strip with a box between the quartiles, whiskers that hold 95% of the weight, and a reference dot."""
    low, lower_quartile, median, upper_quartile, high = variable.quantiles([0.025, 0.25, 0.5, 0.75, 0.975])
    ax.plot([low, lower_quartile], [0, 0], color="black", linewidth=0.8)
    ax.plot([upper_quartile, high], [0, 0], color="black", linewidth=0.8)
    box_x = [lower_quartile, upper_quartile, upper_quartile, lower_quartile, lower_quartile]
    ax.plot(box_x, [-1, -1, 1, 1, -1], color="black", linewidth=0.8)
    half_heights = np.array([0.6, 1, 0.6])
    ax.vlines([low, median, high], -half_heights, half_heights, color="black", linewidth=[0.8, 1.6, 0.8])
    ax.plot([reference], [0], "o", color="black", markersize=6)
    ax.set(ylim=(-1.3, 1.3), yticks=[], frame_on=False)
    ax.tick_params(which="both", bottom=False, labelbottom=False)


def probability_paper(ax: Axes) -> None:
    """Make the y axis a normal scale of percentages."""
    from scipy.special import ndtr, ndtri

    def to_score(percent: Any) -> Any:
        probability = np.clip(np.asarray(percent) / 100, 1e-12, 1 - 1e-12)
        return ndtri(probability)

    def to_percent(score: Any) -> Any:
        return 100 * ndtr(score)

    ax.set_yscale("function", functions=(to_score, to_percent))
    ax.set_yticks(_PERCENT_TICKS, [f"{tick:g}" for tick in _PERCENT_TICKS])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set(ylim=PERCENT_LIMITS, ylabel="Cumulative probability (%)")
    style.grid_lines(ax)
    ax.grid(which="minor", axis="x", color=style.GRID_LINES, linewidth=0.4)


def step_labels(ax: Axes, step: float | None) -> None:
    """Label the x axis at every step from its start, if that is legible. None makes ten steps."""
    low, high = ax.get_xlim()
    ticks = style.steps((low, high), (high - low) / 10 if step is None else step)
    if ticks is None:
        return
    if step is None:
        # A tenth of the range is no round number, so the labels keep about three digits of the range.
        decimals = max(2 - int(np.floor(np.log10(high - low) - 0.5)), 0)
        labels = [f"{tick:.{decimals}f}" for tick in ticks]
    else:
        labels = [f"{tick:.10g}" for tick in ticks]
    characters = len(labels) * max(len(label) for label in labels)
    ax.set_xticks(ticks, labels, rotation=style.tick_rotation(characters > _MOST_TICK_CHARACTERS))


def dot_size(count: int) -> float:
    """A diameter in points that leaves room for so many dots."""
    return float(np.clip(13 / max(count, 1) ** 0.22, 1.5, 4.5))


def dots(ax: Axes, x: Floats, y: Floats, size: float | None = None, **appearance: Any) -> None:
    """Draw dots of one colour. Unless their size is given, it suits their number."""
    ax.plot(x, y, "o", markersize=size or dot_size(len(x)), markeredgewidth=0, **appearance)


def shaded_dots(ax: Axes, x: Floats, y: Floats, shades: Floats, scale: Scale, size: float, **appearance: Any) -> None:
    """Draw dots coloured by a third variable, and crosses where that is missing."""
    known = ~np.isnan(shades)
    scale.points(ax, x[known], y[known], shades[known], s=size**2, edgecolors="0.15", linewidths=0.3, **appearance)
    if not known.all():
        ax.plot(x[~known], y[~known], "x", color=style.GUIDE_LINES, markersize=size, markeredgewidth=0.6, **appearance)


def diagonal(ax: Axes) -> None:
    """Draw the line y = x, on square axes that both cover what either did."""
    ends = [*ax.get_xlim(), *ax.get_ylim()]
    limits = (min(ends), max(ends))
    ax.plot(limits, limits, color=style.GUIDE_LINES, linewidth=0.8, zorder=2.5)
    ax.set(xlim=limits, ylim=limits, box_aspect=1)


def diagonal_if_alike(ax: Axes) -> None:
    """Draw the line y = x if the two axes have the same limits and scale, as GSLIB does."""
    if ax.get_xlim() == ax.get_ylim() and ax.get_xscale() == ax.get_yscale():
        diagonal(ax)

"""Histograms, probability plots, Q-Q plots and scatter plots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError
from pygslib_lite.plots.common import charts, style
from pygslib_lite.plots.common import statistics as plot_statistics
from pygslib_lite.plots.common.colouring import Continuous
from pygslib_lite.plots.common.statistics import Variable

_BARS = "#9ec4e0"


def plot_histogram(
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    bins: int | ArrayLike = 20,
    log: bool = False,
    cumulative: bool = False,
    statistics: bool = True,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each class's share of the weight, or the `cumulative` curve, with the statistics beside it.

    `bins` is a number of equal classes (equal in the logarithm, with `log`) or their edges. A class holds its
    lower edge, and the last one its upper edge too. Values beyond the edges go in a hatched bar on their side.

    >>> [bar.get_height().item() for bar in plot_histogram([1, 2, 4], weights=[1, 2, 1], bins=2).patches]
    [0.75, 0.25]
    """
    variable = _variable("values", values, weights, label)
    if cumulative:
        curve = _shown(*plot_statistics.cumulative(variable), log, False)
        ax = style.axes(ax)
        charts.cumulative_curve(ax, *curve)
    else:
        classes = plot_statistics.classes(variable, _edges(bins, variable.values, log), log, closed=True)
        ax = style.axes(ax)
        charts.bars(ax, classes, _BARS)
    style.value_axis(ax, "x", variable.name, log)
    if statistics:
        style.write_statistics(ax, plot_statistics.summary(variable, _digits, "left out"))
    return ax


def plot_probability(
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    log: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each value against its cumulative probability, in percent on a normal scale.

    A normal distribution is a straight line, and with `log` a lognormal one. Further calls with the same `ax`
    add distributions in other colours, which `ax.legend()` then names.

    >>> plot_probability([3, 1]).lines[0].get_xydata().tolist()
    [[1.0, 25.0], [3.0, 75.0]]
    """
    variable = _variable("values", values, weights, label)
    ordered, probabilities = _shown(*plot_statistics.cumulative(variable), log, False)
    ax = style.axes(ax)
    charts.dots(ax, ordered, 100 * probabilities, label=style.literal(variable.name))
    # One name would be wrong for the axis of several variables.
    name = variable.name if len({line.get_label() for line in ax.lines}) == 1 else "Value"
    style.value_axis(ax, "x", name, log)
    reach = ax.dataLim.intervaly
    tail = min(charts.PERCENT_LIMITS[0], reach[0] / 2, (100 - reach[1]) / 2)
    charts.probability_paper(ax)
    ax.set_ylim(tail, 100 - tail)
    return ax


def plot_qq(
    first: ArrayLike,
    second: ArrayLike,
    *,
    first_weights: ArrayLike | None = None,
    second_weights: ArrayLike | None = None,
    log: bool = False,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the quantiles of `second` against those of `first`, with the line on which they would be equal.

    The two may differ in length; there are as many points as the shorter has values.

    >>> plot_qq([1, 2], [10, 20, 30, 40]).lines[0].get_xydata().tolist()
    [[1.0, 15.0], [2.0, 35.0]]
    """
    names = _pair("labels", labels)
    x, y = _variable("first", first, first_weights, names[0]), _variable("second", second, second_weights, names[1])
    points = _shown(*plot_statistics.paired_quantiles(x, y, min(len(x.values), len(y.values))), log, log)
    ax = style.axes(ax)
    charts.dots(ax, *points)
    style.value_axis(ax, "x", x.name, log)
    style.value_axis(ax, "y", y.name, log)
    style.grid_lines(ax)
    charts.diagonal(ax)
    return ax


def plot_scatter(
    x: ArrayLike,
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    shade: ArrayLike | None = None,
    log: bool | tuple[bool, bool] = False,
    diagonal: bool = False,
    statistics: bool = True,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pairs that have both values, with their statistics beside them.

    `shade` is a third variable that colours the dots. `log` is for both axes, or a pair for x and y. `diagonal`
    gives the axes the same limits and draws y = x. The statistics are those of the values, not of their
    logarithms, and all but the rank correlation use the weights.

    >>> plot_scatter([1, 2, 3], [4, float("nan"), 6]).lines[0].get_xydata().tolist()
    [[1.0, 4.0], [3.0, 6.0]]
    """
    names, (log_x, log_y) = _pair("labels", labels), _pair("log", (log, log) if np.ndim(log) == 0 else log)
    if diagonal and log_x != log_y:
        raise GslibError("the diagonal needs both axes linear or both log")
    across = checks.variable("x", x)
    up = checks.variable("y", y, len(across), "x")
    shades = None if shade is None else checks.variable("shade", shade, len(across), "x")
    if np.isnan(across + up).all():
        raise GslibError("x and y have no pair with both values")
    usable = checked_weights(weights, across + up)
    first = Variable.of(style.name_of(x, names[0]), across, usable, weights is not None)
    second = Variable.of(style.name_of(y, names[1]), up, usable, weights is not None)
    shown = style.on_log_axes((first.values, log_x), (second.values, log_y))
    points = first.values[shown], second.values[shown]
    ax = style.axes(ax)
    if shades is None:
        charts.dots(ax, *points)
    else:
        shades = shades[usable > 0][shown]
        scale = Continuous(style.span(shades))
        charts.shaded_dots(ax, *points, shades, scale, 1.3 * charts.dot_size(len(shades)))
        scale.key(ax, style.name_of(shade), shades)
    style.value_axis(ax, "x", first.name, log_x)
    style.value_axis(ax, "y", second.name, log_y)
    if diagonal:
        charts.diagonal(ax)
    if statistics:
        style.write_statistics(ax, plot_statistics.joint_summary(first, second, _digits, "left out"))
    return ax


def _variable(name: str, given: ArrayLike, weights: ArrayLike | None, label: str | None) -> Variable:
    values = checks.variable(name, given)
    return Variable.of(style.name_of(given, label), values, checked_weights(weights, values), weights is not None)


def _pair(name: str, given: Any) -> tuple[Any, Any]:
    if given is None:
        return None, None
    if np.shape(np.array(given, dtype=object)) != (2,):
        raise GslibError(f"{name} must be a pair, for x and y, not {given!r}")
    x, y = given
    return x, y


def _edges(bins: int | ArrayLike, values: Floats, log: bool) -> Floats:
    edges = checks.floats("bins", bins)
    if edges.ndim == 0:
        count = checks.whole("bins", bins, least=1, most=plot_statistics.MOST_CLASSES)
        return plot_statistics.even_edges(style.span(values, log), count, log)
    if edges.ndim > 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise GslibError("bins must be a number of classes, or two or more increasing edges")
    if log and edges[0] <= 0:
        raise GslibError("on a log axis the edges of the bins must be above 0")
    return edges


def _shown(x: Floats, y: Floats, log_x: bool, log_y: bool) -> tuple[Floats, Floats]:
    shown = style.on_log_axes((x, log_x), (y, log_y))
    return x[shown], y[shown]


def _digits(value: float) -> str:
    return f"{value:.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:#.4g}"

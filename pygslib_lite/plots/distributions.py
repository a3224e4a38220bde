"""Histograms, probability plots, Q-Q plots and scatter plots.

Each function checks its input before it asks for axes, so that an error leaves no empty figure behind.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError
from pygslib_lite.plots.common import charts, style
from pygslib_lite.plots.common import statistics as plot_statistics
from pygslib_lite.plots.common.colouring import Continuous
from pygslib_lite.plots.common.statistics import Variable

_BAR_COLOUR = "#9ec4e0"


@aligned(samples="values weights")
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
    """Draw each class's share of the weight, or the cumulative curve, with the statistics beside it.

    A class holds its lower edge, and the last one its upper edge too. Values beyond the edges go in a hatched bar on
    their side.

    Args:
        values: (n,), with NaN where a value is missing.
        weights: (n,) declustering weights. By default they are equal.
        bins: A number of equal classes (equal in the logarithm, with `log`), or their edges.
        log: Whether the axis of the values is logarithmic.
        cumulative: Whether to draw the cumulative curve in place of the bars.
        statistics: Whether to write the table of statistics.
        label: The name of the variable. By default it is that of a pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> [bar.get_height().item() for bar in plot_histogram([1, 2, 4], weights=[1, 2, 1], bins=2).patches]
    [0.75, 0.25]
    """
    variable = _variable("values", values, weights, label)
    if cumulative:
        ordered, probabilities = _cumulative_points(variable, log)
        ax = style.axes(ax)
        charts.cumulative_curve(ax, ordered, probabilities)
    else:
        edges = _edges(bins, variable.values, log)
        classes = plot_statistics.classes(variable, edges, log, closed=True)
        ax = style.axes(ax)
        charts.bars(ax, classes, _BAR_COLOUR)
    style.value_axis(ax, "x", variable.name, log)
    if statistics:
        style.write_statistics(ax, plot_statistics.summary(variable, _digits, "left out"))
    return ax


@aligned(samples="values weights")
def plot_probability(
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    log: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each value against its cumulative probability, in percent on a normal scale.

    A normal distribution is a straight line, and with `log` a lognormal one is. Further calls with the same `ax` add
    distributions in other colours, which `ax.legend()` then names.

    Args:
        values: (n,), with NaN where a value is missing.
        weights: (n,) declustering weights. By default they are equal.
        log: Whether the axis of the values is logarithmic.
        label: The name of the variable. By default it is that of a pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_probability([3, 1]).lines[0].get_xydata().tolist()
    [[1.0, 25.0], [3.0, 75.0]]
    """
    variable = _variable("values", values, weights, label)
    ordered, probabilities = _cumulative_points(variable, log)
    ax = style.axes(ax)
    charts.dots(ax, ordered, 100 * probabilities, label=style.literal(variable.name))
    # One name would be wrong for the axis of several variables.
    names_drawn = {line.get_label() for line in ax.lines}
    style.value_axis(ax, "x", variable.name if len(names_drawn) == 1 else "Value", log)
    # The tails of a large data set reach beyond the usual paper.
    lowest_percent, highest_percent = ax.dataLim.intervaly
    tail = min(charts.PERCENT_LIMITS[0], lowest_percent / 2, (100 - highest_percent) / 2)
    charts.probability_paper(ax)
    ax.set_ylim(tail, 100 - tail)
    return ax


@also_spelled(labels="axis_labels")
@aligned(first="first first_weights", second="second second_weights")
def plot_qq(
    first: ArrayLike,
    second: ArrayLike,
    *,
    first_weights: ArrayLike | None = None,
    second_weights: ArrayLike | None = None,
    log: bool = False,
    axis_labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the quantiles of `second` against those of `first`, with the line on which they would be equal.

    Args:
        first, second: (n,) and (m,) values, with NaN where missing. There are as many points as the shorter has values.
        first_weights, second_weights: (n,) and (m,) declustering weights. By default they are equal.
        log: Whether both axes are logarithmic.
        axis_labels: The names of the two variables. By default they are those of pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_qq([1, 2], [10, 20, 30, 40]).lines[0].get_xydata().tolist()
    [[1.0, 15.0], [2.0, 35.0]]
    """
    x_label, y_label = _pair("axis_labels", axis_labels)
    x = _variable("first", first, first_weights, x_label)
    y = _variable("second", second, second_weights, y_label)
    count = min(len(x.values), len(y.values))
    x_quantiles, y_quantiles = plot_statistics.paired_quantiles(x, y, count)
    shown = style.on_log_axes((x_quantiles, log), (y_quantiles, log))
    ax = style.axes(ax)
    charts.dots(ax, x_quantiles[shown], y_quantiles[shown])
    style.value_axis(ax, "x", x.name, log)
    style.value_axis(ax, "y", y.name, log)
    style.grid_lines(ax)
    charts.diagonal(ax)
    return ax


@also_spelled(labels="axis_labels")
@aligned(samples="x y weights shade")
def plot_scatter(
    x: ArrayLike,
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    shade: ArrayLike | None = None,
    log: bool | tuple[bool, bool] = False,
    diagonal: bool = False,
    statistics: bool = True,
    axis_labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pairs that have both values, with their statistics beside them.

    Args:
        x, y: (n,) each, with NaN where a value is missing.
        weights: (n,) declustering weights, for every statistic but the rank correlation.
        shade: (n,) a third variable that colours the dots.
        log: Whether both axes are logarithmic, or a pair for x and y. The statistics remain those of the values.
        diagonal: Whether to give the axes the same limits and draw y = x.
        statistics: Whether to write the table of statistics.
        axis_labels: The names of x and y. By default they are those of pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_scatter([1, 2, 3], [4, float("nan"), 6]).lines[0].get_xydata().tolist()
    [[1.0, 4.0], [3.0, 6.0]]
    """
    x_label, y_label = _pair("axis_labels", axis_labels)
    log_x, log_y = _pair("log", (log, log) if np.ndim(log) == 0 else log)
    if diagonal and log_x != log_y:
        raise GslibError("the diagonal needs both axes linear or both log")
    x_values = checks.variable("x", x)
    y_values = checks.variable("y", y, len(x_values), "x")
    shades = None if shade is None else checks.variable("shade", shade, len(x_values), "x")
    nan_if_incomplete = x_values + y_values
    if np.isnan(nan_if_incomplete).all():
        raise GslibError("x and y have no pair with both values")
    pair_weights = checked_weights(weights, nan_if_incomplete)
    first = Variable.of(style.name_of(x, x_label), x_values, pair_weights, weights is not None)
    second = Variable.of(style.name_of(y, y_label), y_values, pair_weights, weights is not None)
    shown = style.on_log_axes((first.values, log_x), (second.values, log_y))

    ax = style.axes(ax)
    if shades is None:
        charts.dots(ax, first.values[shown], second.values[shown])
    else:
        shades = shades[pair_weights > 0][shown]
        scale = Continuous(style.span(shades))
        size = 1.3 * charts.dot_size(len(shades))
        charts.shaded_dots(ax, first.values[shown], second.values[shown], shades, scale, size)
        scale.key(ax, style.name_of(shade), shades)
    style.value_axis(ax, "x", first.name, log_x)
    style.value_axis(ax, "y", second.name, log_y)
    if diagonal:
        charts.diagonal(ax)
    if statistics:
        style.write_statistics(ax, plot_statistics.joint_summary(first, second, _digits, "left out"))
    return ax


def _variable(name: str, given: ArrayLike, weights: ArrayLike | None, label: str | None) -> Variable:
    """The valid values of the argument `name`, with their weights and their label."""
    values = checks.variable(name, given)
    return Variable.of(style.name_of(given, label), values, checked_weights(weights, values), weights is not None)


def _pair(name: str, given: Any) -> tuple[Any, Any]:
    """The two parts of an option that is given for x and y."""
    if given is None:
        return None, None
    if np.shape(np.array(given, dtype=object)) != (2,):
        raise GslibError(f"{name} must be a pair, for x and y, not {given!r}")
    x, y = given
    return x, y


def _edges(bins: int | ArrayLike, values: Floats, log: bool) -> Floats:
    """The edges of the classes, from their number or as given."""
    edges = checks.floats("bins", bins)
    if edges.ndim == 0:
        count = checks.whole("bins", bins, least=1, most=plot_statistics.MOST_CLASSES)
        return plot_statistics.even_edges(style.span(values, log), count, log)
    if edges.ndim > 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise GslibError("bins must be a number of classes, or two or more increasing edges")
    if log and edges[0] <= 0:
        raise GslibError("on a log axis the edges of the bins must be above 0")
    return edges


def _cumulative_points(variable: Variable, log: bool) -> tuple[Floats, Floats]:
    """The sorted values that the axis can show, and their cumulative probabilities."""
    ordered, probabilities = plot_statistics.cumulative(variable)
    shown = style.on_log_axes((ordered, log))
    return ordered[shown], probabilities[shown]


def _digits(value: float) -> str:
    """A statistic with four significant digits, or as a whole number if that has more."""
    return f"{value:.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:#.4g}"

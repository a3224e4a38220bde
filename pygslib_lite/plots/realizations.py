"""Figures of realizations: their accuracy, how they reproduce the histogram and variogram, and grade-tonnage curves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.weights import checked_weights, quantiles
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.model import Model
from pygslib_lite.plots.common import charts, statistics, style
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.postprocess.accuracy import Accuracy
from pygslib_lite.postprocess.moments import quantiles_across, ratio
from pygslib_lite.postprocess.recovery import GradeTonnage
from pygslib_lite.postprocess.source import Source
from pygslib_lite.variography.experimental import ExperimentalVariogram, grid_variogram

_CURVE_POINTS = 200
_MANY_TONNES = 1e4  # From here on the tonnes are written with thousands separators.


def plot_accuracy(result: Accuracy, *, ax: Axes | None = None) -> Axes:
    """Draw the share of the true values in each central interval against its probability.

    Below the diagonal the realizations spread too little, and above it too much. The legend gives the standard
    deviation of the standardised errors.

    Args:
        result: The result of `accuracy` or `jackknife`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    References:
        Deutsch (1997), Direct assessment of local accuracy and precision.

    >>> from pygslib_lite import accuracy
    >>> plot_accuracy(accuracy([2.5, 9], [[1, 1], [2, 2], [3, 3]])).lines[0].get_xydata()[9].tolist()
    [0.5, 0.5]
    """
    checks.instance("the result", result, Accuracy)
    ax = style.axes(ax)
    shares_by_variable = np.atleast_2d(result.share.T)
    errors_by_variable = np.atleast_2d(result.standardized_error.T)
    lines = []
    labels = []
    for name, share, errors in zip(result._names, shares_by_variable, errors_by_variable, strict=True):
        lines += ax.plot(result.probability, share, "o-", markersize=4, linewidth=1.2, clip_on=False)
        label = "none" if np.isnan(errors).all() else f"{np.nanstd(errors):.2f}"
        if len(result._names) > 1:
            label = f"{name}: {label}"
        labels.append(style.literal(label))
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Probability of the central interval", ylabel="Share of true values inside")
    ax.plot((0, 1), (0, 1), color=style.GUIDE_LINES, linewidth=0.8, zorder=1.9)
    ax.set_box_aspect(1)
    style.grid_lines(ax)
    title = "Deviation of the\nstandardised errors"
    ax.legend(lines, labels, title=title, frameon=False, fontsize=8, title_fontsize=8, loc="lower right")
    return ax


def plot_grade_tonnage(result: GradeTonnage, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the tonnes, and on a second axis the grade, against the cutoff.

    For realizations the curves are the means, with bands from P10 to P90.

    Args:
        result: The result of `grade_tonnage`. The grade drawn is that of the variable that the cutoffs apply to.
        label: The name of that variable. By default it is the name that the realizations gave it.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes of the tonnes.

    >>> from pygslib_lite import grade_tonnage
    >>> plot_grade_tonnage(grade_tonnage([0.2, 0.8], [0, 0.5], tonnes=10)).lines[0].get_ydata().tolist()
    [20.0, 10.0]
    """
    checks.instance("the curves", result, GradeTonnage)
    if not len(result.cutoffs):
        raise GslibError("there is no cutoff to plot")
    order = np.argsort(result.cutoffs)
    columns = {heading: column[order] for heading, column in result._columns().items()}
    name = result._names[result._variable]
    grade_heading = f"grade_{name}" if result.grade.ndim == 3 else "grade"
    if not label and not name.isdigit():  # A variable without a name has only a number.
        label = name
    suffix = style.literal(f", {label}") if label else ""

    ax = style.axes(ax)
    grade_ax = ax.twinx()
    handles = _draw_curve(ax, columns, "tonnes", "Tonnes", "o-", "C0")
    handles += _draw_curve(grade_ax, columns, grade_heading, "Mean grade", "s--", "C1")
    ax.set_ylabel("Tonnes at or above the cutoff", color="C0")
    grade_ax.set_ylabel(f"Mean grade at or above the cutoff{suffix}", color="C1")
    if result.tonnes.max() >= _MANY_TONNES:
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_xlabel(f"Cutoff{suffix}")
    style.grid_lines(ax)
    ax.legend(handles=handles, frameon=False, fontsize=8, loc="upper center", ncols=2)
    return ax


def _draw_curve(ax: Axes, columns: dict[str, Floats], heading: str, label: str, line: str, colour: str) -> list[Any]:
    """Draw one column against the cutoff, with its band if it has one, and return the handles for the legend."""
    cutoffs = columns["cutoff"]
    handles: list[Any] = list(ax.plot(cutoffs, columns[heading], line, color=colour, markersize=3, label=label))
    lowest_curve = columns[heading]
    if f"{heading}_p10" in columns:
        p10 = columns[f"{heading}_p10"]
        p90 = columns[f"{heading}_p90"]
        handles.append(ax.fill_between(cutoffs, p10, p90, color=colour, alpha=0.25, lw=0, label="P10 to P90"))
        lowest_curve = p10
    bottom, top = ax.set_ylim(bottom=min(0, np.fmin.reduce(lowest_curve)))
    ax.set_ylim(top=top + 0.15 * abs(top - bottom))  # This leaves room for the legend.
    return handles


@aligned(samples="values weights")
def plot_histogram_reproduction(
    realizations: Any,
    values: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    variable: int | str | None = None,
    log: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the cumulative distribution of each realization behind that of the data.

    Args:
        realizations: Realizations in any form that `summarize_realizations` takes. Use the nodes, as larger blocks
            vary less than the data.
        values: (n,) the data of one variable, in the units of the realizations.
        weights: (n,) their declustering weights. By default they are equal.
        variable: Among several simulated variables, the name or position of the one to draw.
        log: Whether the axis of the values is logarithmic.
        label: The name of the variable. By default it is that of a pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_histogram_reproduction([[1, 2], [2, 4]], [1, 3]).lines[0].get_label()
    'Data: mean 2'
    """
    data = checks.variable("values", values)
    data_weights = checked_weights(weights, data)
    probabilities = statistics.even_probabilities(_CURVE_POINTS)
    curves, means = _quantiles_and_means(Source(realizations), variable, probabilities)
    data_curve = quantiles(data, data_weights, probabilities)
    # The curves are checked together, so that a log axis gives one warning for them all.
    all_curves = np.array([data_curve, *curves])
    data_shown, *curves_shown = style.on_log_axes((all_curves.ravel(), log)).reshape(all_curves.shape)

    ax = style.axes(ax)
    lines = [np.column_stack([curve, probabilities])[shown] for curve, shown in zip(curves, curves_shown, strict=True)]
    description = f"Realizations: means {min(means):.3g} to {max(means):.3g}"
    ax.add_collection(LineCollection(lines, colors=[_pale("C0")], linewidths=0.7, label=description))
    charts.cumulative_curve(ax, data_curve[data_shown], probabilities[data_shown], "k")
    data_name = "Data" if weights is None else "Weighted data"
    data_mean = np.average(np.nan_to_num(data), weights=data_weights)
    ax.lines[-1].set_label(f"{data_name}: mean {data_mean:.3g}")
    style.value_axis(ax, "x", style.name_of(values, label), log)
    ax.legend(frameon=False, fontsize=8, loc="upper left" if log else "lower right")
    return ax


def _quantiles_and_means(
    source: Source, variable: int | str | None, probabilities: Floats
) -> tuple[list[Floats], list[float]]:
    """The quantiles and the mean of one variable in each realization that has a value of it."""
    position = source.position(variable)
    curves = []
    means = []
    for realization in source:
        values = realization[:, position]
        values = values[~np.isnan(values)]
        if len(values):
            curves.append(quantiles_across(values, probabilities))
            means.append(values.mean())
    if not curves:
        raise GslibError("the realizations have no value to plot")
    return curves, means


@also_spelled(lags="lag_count")
@aligned(nodes="realizations grid", stacked="realizations", variables="realizations model")
def plot_variogram_reproduction(
    realizations: Any,
    model: Model | None = None,
    *,
    grid: Grid | None = None,
    steps: ArrayLike | None = None,
    lag_count: int = 15,
    variables: tuple[int, int] = (0, 0),
    ax: Axes | None = None,
) -> Axes:
    """Draw each realization's variogram as a pale line, their mean as dots, and the model as a dark line.

    Args:
        realizations: Realizations on a grid, in any form that `summarize_realizations` takes. They are in the
            model's units, which as a rule are normal scores.
        model: The model that they should reproduce.
        grid: The grid of realizations that do not carry one.
        steps: The step of each direction in cells, as for `grid_variogram`.
        lag_count: The number of lags in each direction.
        variables: The positions of two variables, which pick a direct or cross variogram.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> ax = plot_variogram_reproduction([[0, 2], [0, 4]], grid=Grid((2, 1)), steps=[(1, 0, 0)], lag_count=1)
    >>> ax.collections[0].get_offsets().tolist()
    [[1.0, 5.0]]
    """
    source = Source(realizations, grid)
    if np.shape(variables) != (2,):
        raise GslibError("variables must be two positions, such as (0, 0) or (0, 1)")
    first = source.position(variables[0])
    second = source.position(variables[1])
    variograms = [grid_variogram(source.grid, source.shaped(values), steps, lag_count=lag_count) for values in source]
    mean = _pooled(variograms, source.names)
    ax = plot_variogram(mean, model, variables=(first, second), counts=False, ax=ax)

    distances = mean.distance  # (directions, lags[, variables, variables])
    curves = np.array([variogram.value for variogram in variograms])
    if mean.value.ndim == 4:
        distances = distances[..., first, second]
        curves = curves[..., first, second]
    for direction, distance in enumerate(distances):
        lines = [np.column_stack([distance, curve]) for curve in curves[:, direction]]
        colour = _pale(style.cycle_colour(direction))
        ax.add_collection(LineCollection(lines, colors=[colour], linewidths=0.5, zorder=1))
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, 1.05 * np.nanmin(curves)), max(high, 1.05 * np.nanmax(curves)))

    handles, _ = ax.get_legend_handles_labels()
    handles.append(Line2D([], [], color=_pale("k"), linewidth=0.7, label="Realizations (dots: their mean)"))
    if model is not None:
        handles.append(Line2D([], [], color="k", linewidth=1.3, label="Model"))
    ax.legend(handles=handles, frameon=False, fontsize=8)
    return ax


def _pooled(variograms: list[ExperimentalVariogram], names: tuple[str, ...]) -> ExperimentalVariogram:
    """The mean of the variograms, weighted by their numbers of pairs."""
    values = np.array([variogram.value for variogram in variograms])
    pairs = np.array([variogram.pairs for variogram in variograms])
    mean = ratio(np.nansum(values * pairs, axis=0), pairs.sum(axis=0))
    if all(name.isdigit() for name in names):  # The variables have only numbers.
        names = ()
    first = variograms[0]
    return ExperimentalVariogram(first.directions, first.distance, mean, pairs.mean(axis=0), names=names)


def _pale(colour: str) -> tuple[float, float, float]:
    """A colour mixed with white. It stays opaque, as PostScript has no transparency."""
    red, green, blue = (0.65 + 0.35 * part for part in to_rgb(colour))
    return red, green, blue

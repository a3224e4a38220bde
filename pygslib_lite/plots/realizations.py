"""Checks of realizations, and grade-tonnage curves."""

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


def plot_accuracy(result: Accuracy, *, ax: Axes | None = None) -> Axes:
    """Draw the share of true values in each central interval, from `accuracy` or `jackknife`.

    Below the diagonal the realizations spread too little, and above it too much.
    """
    checks.instance("the result", result, Accuracy)
    ax = style.axes(ax)
    shares, errors = (array.reshape(len(array), -1).T for array in (result.share, result.standardized_error))
    lines, labels = [], []
    for name, share, error in zip(result._names, shares, errors, strict=True):
        lines += ax.plot(result.probability, share, "o-", markersize=4, linewidth=1.2, clip_on=False)
        deviation = f"{np.nanstd(error):.2f}" if not np.isnan(error).all() else "none"
        labels.append(style.literal(f"{name}: {deviation}") if len(shares) > 1 else deviation)
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Probability of the central interval", ylabel="Share of true values inside")
    ax.plot((0, 1), (0, 1), color=style.GUIDE_LINES, linewidth=0.8, zorder=1.9)
    ax.set_box_aspect(1)
    style.grid_lines(ax)
    title = "Deviation of the\nstandardised errors"
    ax.legend(lines, labels, title=title, frameon=False, fontsize=8, title_fontsize=8, loc="lower right")
    return ax


def plot_grade_tonnage(result: GradeTonnage, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw tonnes, and on a second axis the grade, against the cutoff; for realizations, with bands from P10 to P90.

    `label` names the variable of the cutoffs, which is the one drawn.
    """
    checks.instance("the curves", result, GradeTonnage)
    if not len(result.cutoffs):
        raise GslibError("there is no cutoff to plot")
    order, name = np.argsort(result.cutoffs), result._names[result._variable]
    columns = {key: column[order] for key, column in result._columns().items()}
    of = style.literal(f", {label}" if label else "" if name.isdigit() else f", {name}")
    ax = style.axes(ax)
    sides = (ax, "tonnes", "Tonnes"), (ax.twinx(), f"grade_{name}" if result.grade.ndim == 3 else "grade", "Mean grade")
    handles: list[Any] = []
    for k, (side, key, words) in enumerate(sides):
        handles += side.plot(columns["cutoff"], columns[key], ("o-", "s--")[k], color=f"C{k}", ms=3, label=words)
        if result.tonnes.ndim == 2:
            edges = columns[f"{key}_p10"], columns[f"{key}_p90"]
            band = side.fill_between(columns["cutoff"], *edges, color=f"C{k}", alpha=0.25, lw=0, label="P10 to P90")
            handles.append(band)
        side.set_ylim(bottom=min(0, np.fmin.reduce(columns.get(f"{key}_p10", columns[key]))))
        side.set_ylim(top=side.get_ylim()[1] + 0.15 * np.ptp(side.get_ylim()))  # room for the legend
        side.set_ylabel(f"{words} at or above the cutoff{of if k else ''}", color=f"C{k}")
    if result.tonnes.max() >= 1e4:
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_xlabel(f"Cutoff{of}")
    style.grid_lines(ax)
    ax.legend(handles=handles, frameon=False, fontsize=8, loc="upper center", ncols=2)
    return ax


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

    `values` are the data of one variable, and `weights` their declustering weights. Among several simulated
    variables, `variable` is its name or position. Use the nodes, as larger blocks vary less than the data.
    """
    data = checks.variable("values", values)
    shares, source = checked_weights(weights, data), Source(realizations)
    chosen, steps = source.position(variable), statistics.even_probabilities(200)
    curves, means = [], []
    for one in source:
        if len(known := one[~np.isnan(one[:, chosen]), chosen]):
            curves.append(quantiles_across(known, steps))
            means.append(known.mean())
    if not curves:
        raise GslibError("the realizations have no value to plot")
    target = quantiles(data, shares, steps)
    shown = style.on_log_axes((np.array([target, *curves]).ravel(), log)).reshape(-1, len(steps))
    ax = style.axes(ax)
    lines = [np.column_stack([curve, steps])[kept] for curve, kept in zip(curves, shown[1:], strict=True)]
    words = f"Realizations: means {min(means):.3g} to {max(means):.3g}"
    ax.add_collection(LineCollection(lines, colors=[_pale("C0")], linewidths=0.7, label=words))
    charts.cumulative_curve(ax, target[shown[0]], steps[shown[0]], "k")
    mean = np.average(np.nan_to_num(data), weights=shares)
    ax.lines[-1].set_label(f"{'Data' if weights is None else 'Weighted data'}: mean {mean:.3g}")
    style.value_axis(ax, "x", style.name_of(values, label), log)
    ax.legend(frameon=False, fontsize=8, loc="upper left" if log else "lower right")
    return ax


def plot_variogram_reproduction(
    realizations: Any,
    model: Model | None = None,
    *,
    grid: Grid | None = None,
    steps: ArrayLike | None = None,
    lags: int = 15,
    variables: tuple[int, int] = (0, 0),
    ax: Axes | None = None,
) -> Axes:
    """Draw each realization's variogram as a pale line, their mean as dots, and the model as a dark line.

    The realizations lie on a grid, and are in the model's units: as a rule, normal scores. `steps` and `lags` are
    those of `grid_variogram`, and `variables` picks a direct or cross variogram by position.
    """
    source = Source(realizations, grid)
    if np.shape(variables) != (2,):
        raise GslibError("variables must be two positions, such as (0, 0) or (0, 1)")
    i, j = (source.position(v) for v in variables)
    each = [grid_variogram(source.grid, source.shaped(one), steps, lags=lags) for one in source]
    first, values, pairs = each[0], np.array([v.value for v in each]), np.array([v.pairs for v in each])
    pooled = ratio(np.nansum(values * pairs, axis=0), pairs.sum(axis=0))
    names = () if all(map(str.isdigit, source.names)) else source.names
    mean = ExperimentalVariogram(first.directions, first.distance, pooled, pairs.mean(axis=0), names=names)
    ax = plot_variogram(mean, model, variables=(i, j), counts=False, ax=ax)
    distance, values = (first.distance[..., i, j], values[..., i, j]) if values.ndim == 5 else (first.distance, values)
    for d, along in enumerate(distance):
        lines = [np.column_stack([along, curve]) for curve in values[:, d]]
        ax.add_collection(LineCollection(lines, colors=[_pale(f"C{d % 10}")], linewidths=0.5, zorder=1))
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, 1.05 * np.nanmin(values)), max(high, 1.05 * np.nanmax(values)))
    keys = [Line2D([], [], color=_pale("k"), linewidth=0.7, label="Realizations (dots: their mean)")]
    keys += [Line2D([], [], color="k", linewidth=1.3, label="Model")] if model is not None else []
    ax.legend(handles=[*ax.get_legend_handles_labels()[0], *keys], frameon=False, fontsize=8)
    return ax


def _pale(colour: str) -> tuple[float, float, float]:
    red, green, blue = (0.65 + 0.35 * part for part in to_rgb(colour))
    return red, green, blue

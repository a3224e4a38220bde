"""Figures that test the Gaussian hypothesis: those of `check_gaussianity`, and indicator variograms with models."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.model import Model
from pygslib_lite.plots.common import style
from pygslib_lite.plots.variograms import plot_variogram, variable_count
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.gaussianity import Gaussianity

_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_ELLIPSE_PROBABILITIES = (0.5, 0.95)


def plot_gaussianity(result: Gaussianity, *, ax: Any = None) -> Any:
    """Draw the tests of `check_gaussianity`: two lagged scatter plots, the ratio, and the indicator variograms.

    The ellipses would hold 50% and 95% of Gaussian pairs with the same variogram.

    Args:
        result: The result of `check_gaussianity`.
        ax: Four axes, in any shape. By default a new figure is made.

    Returns:
        The axes, as a (2, 2) array.

    >>> from pygslib_lite import check_gaussianity, sample_data
    >>> data = sample_data("deposit")
    >>> plot_gaussianity(check_gaussianity(data[["x", "y", "z"]], data["cu"])).shape
    (2, 2)
    """
    checks.instance("the result", result, Gaussianity)
    if np.isnan(result.distance).all():
        raise GslibError("there is no lag with pairs to plot")
    panels = _panels(ax, 2, 2)
    for panel, (distance, pairs) in zip(panels[0], result.scatter.items(), strict=False):
        _draw_lagged_scatter(panel, distance, pairs)
    for unused in panels[0, len(result.scatter) :]:
        unused.set_axis_off()
    _draw_ratio(panels[1, 0], result)
    _draw_quartile_indicators(panels[1, 1], result)
    return panels


def _draw_lagged_scatter(ax: Axes, distance: float, pairs: Floats) -> None:
    """Draw the pairs of normal scores at one distance, with the ellipses of a bivariate Gaussian distribution."""
    ax.scatter(pairs[:, 0], pairs[:, 1], 6, "C0", linewidths=0)
    # The correlation is 1 - gamma, and the axes of the ellipses lie along and across the diagonal.
    gamma = min(np.mean(np.diff(pairs) ** 2) / 2, 2)
    angles = np.linspace(0, 2 * np.pi, 200)
    along = np.sqrt(1 - gamma / 2) * np.cos(angles)
    across = np.sqrt(gamma / 2) * np.sin(angles)
    for probability in _ELLIPSE_PROBABILITIES:
        radius = np.sqrt(-2 * np.log(1 - probability))
        ax.plot(radius * (along + across), radius * (along - across), color="0.15", linewidth=1)
    limit = max(3.0, 1.05 * np.abs(pairs).max())
    ax.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect=1)
    ax.set(xlabel="Normal score", ylabel=f"Normal score at a distance of {distance:.4g}")
    style.grid_lines(ax)


def _lag_dots(result: Gaussianity, direction: int) -> tuple[Any, Floats, Floats]:
    """Which lags of a direction have pairs, their distances, and the sizes of their dots."""
    shown = result.pairs[direction] > 0
    sizes = 10 + 35 * np.sqrt(result.pairs[direction, shown] / result.pairs.max())
    return shown, result.distance[direction, shown], sizes


def _draw_ratio(ax: Axes, result: Gaussianity) -> None:
    """Draw the root of the variogram over the madogram, which is the root of pi for a Gaussian field."""
    handles: list[Any] = [ax.axhline(np.sqrt(np.pi), color=style.GUIDE_LINES, linewidth=1.3, label="Gaussian: √π")]
    for index, direction in enumerate(result.directions):
        shown, distances, sizes = _lag_dots(result, index)
        colour = style.cycle_colour(index)
        dots = ax.scatter(distances, result.ratio[index, shown], sizes, colour, linewidths=0, label=str(direction))
        handles.append(dots)
    ax.update_datalim([(0, 1.6), (0, 2.0)])  # The axis covers at least this, so that a small departure looks small.
    ax.autoscale_view()
    ax.set(xlabel="Distance", ylabel="√variogram / madogram", xlim=(0, None))
    ax.legend(handles=handles, frameon=False, fontsize=8)
    style.grid_lines(ax)


def _draw_quartile_indicators(ax: Axes, result: Gaussianity) -> None:
    """Draw the indicator variograms of the two quartiles, which are the same curve for a Gaussian field."""
    for index in range(len(result.directions)):
        shown, distances, sizes = _lag_dots(result, index)
        colour = style.cycle_colour(index)
        ax.scatter(distances, result.first_quartile[index, shown], sizes, "none", marker="v", edgecolors=colour)
        ax.scatter(distances, result.third_quartile[index, shown], sizes, colour, marker="^", linewidths=0)
        ax.plot(distances, result.theoretical[index, shown], color=colour, linewidth=1.3)
    ax.set(xlabel="Distance", ylabel="Indicator variogram", xlim=(0, None), ylim=(0, None))
    grey = style.GUIDE_LINES
    handles = [
        Line2D([], [], color=grey, linestyle="", marker="v", markerfacecolor="none", label="First quartile"),
        Line2D([], [], color=grey, linestyle="", marker="^", label="Third quartile"),
        Line2D([], [], color=grey, label="Gaussian, both"),
    ]
    ax.legend(handles=handles, frameon=False, fontsize=8, loc="lower right")
    style.grid_lines(ax)


def plot_indicator_variograms(
    indicators: Mapping[float, ExperimentalVariogram], models: Any = (), *, ax: Any = None
) -> Any:
    """Draw experimental indicator variograms as dots, and those of models as lines.

    There is a column for each probability, and a row for each direct and cross variogram.

    Args:
        indicators: The result of `indicator_variograms`.
        models: A `MaxGaussian` or the `Model` of a Gaussian field, a list of up to four of them, or a mapping to
            each from its label in the legend.
        ax: An axes for each panel, row by row. By default a new figure is made.

    Returns:
        The axes, as a (rows, columns) array.

    >>> from pygslib_lite import indicator_variograms, sample_data
    >>> data = sample_data("deposit")
    >>> indicators = indicator_variograms(data[["x", "y", "z"]], data["cu"], probabilities=[0.25, 0.75])
    >>> plot_indicator_variograms(indicators).shape
    (1, 2)
    """
    size = _checked_variable_count(indicators)
    labelled = _labelled_models(models, size)
    direct = [(variable, variable) for variable in range(size)]
    variable_pairs = direct + list(combinations(range(size), 2))
    panels = _panels(ax, len(variable_pairs), len(indicators))
    for column, (probability, experimental) in zip(panels.T, indicators.items(), strict=True):
        panel_of_pair = dict(zip(variable_pairs, column, strict=True))
        for pair, panel in panel_of_pair.items():
            plot_variogram(experimental, variables=pair, counts=False, ax=panel)
            panel.legend().remove()
            panel.set_ylabel(_indicator_label(experimental, *pair))
        column[0].set_title(f"Probability {probability:g}", fontsize=10)
        for (_, model), dashes in zip(labelled, _DASHES, strict=False):
            _draw_model(panel_of_pair, experimental, model, probability, dashes)
    for row in panels:
        _share_vertical_axis(row)

    handles, labels = panels[0, 0].get_legend_handles_labels()
    for (label, _), dashes in zip(labelled, _DASHES, strict=False):
        handles.append(Line2D([], [], color=style.GUIDE_LINES, linestyle=dashes))
        labels.append(style.literal(label))
    panels[0, 0].legend(handles, labels, frameon=False, fontsize=8, loc="lower right")
    return panels


def _checked_variable_count(indicators: Mapping[float, ExperimentalVariogram]) -> int:
    """Check the indicator variograms, and return the number of their variables."""
    if not isinstance(indicators, Mapping) or not indicators:
        raise GslibError("indicators must map each probability to its variogram, as indicator_variograms gives them")
    for probability, experimental in indicators.items():
        checks.instance("an indicator variogram", experimental, ExperimentalVariogram)
        if not 0 < checks.number("a probability", probability) < 1:
            raise GslibError(f"a probability must lie between 0 and 1, not {probability:g}")
    counts = {variable_count(experimental) for experimental in indicators.values()}
    if len(counts) > 1:
        raise GslibError("the indicator variograms must all be of the same variables")
    return counts.pop()


def _labelled_models(models: Any, size: int) -> list[tuple[object, MaxGaussian]]:
    """Each model with its label. A Gaussian field is the maximum of itself alone."""
    if isinstance(models, Mapping):
        given = list(models.items())
    elif isinstance(models, list | tuple):
        given = [(None, model) for model in models]
    else:
        given = [(None, models)]
    if len(given) > len(_DASHES):
        raise GslibError(f"at most {len(_DASHES)} models can be told apart in one figure, not {len(given)}")

    labelled = []
    for label, model in given:
        if isinstance(model, Model):
            variables = len(np.atleast_1d(model.sill))
            kind = "Gaussian"
            maximum = MaxGaussian(np.zeros((1, variables)), [model])
        elif isinstance(model, MaxGaussian):
            variables = len(np.atleast_1d(model.models[0].sill))
            kind = "Min-Gaussian" if model.minimum else "Max-Gaussian"
            maximum = model
        else:
            raise GslibError(f"a model must be a MaxGaussian or a Model, not {type(model).__name__}")
        if variables != size:
            raise GslibError(f"a model has {counted(variables, 'variable')}, and the indicator variograms {size}")
        labelled.append((kind if label is None else label, maximum))
    return labelled


def _indicator_label(experimental: ExperimentalVariogram, first: int, second: int) -> str:
    """The label of a panel's vertical axis, with the names of its variables on a second line."""
    size = variable_count(experimental)
    if size == 1 and not experimental.names:
        return "Indicator variogram"
    names = experimental.names or [f"variable {number}" for number in range(1, size + 1)]
    if first == second:
        return style.literal(f"Indicator variogram\n{names[first]}")
    return style.literal(f"Cross indicator variogram\n{names[first]} and {names[second]}")


def _draw_model(
    panel_of_pair: dict[tuple[int, int], Axes],
    experimental: ExperimentalVariogram,
    model: MaxGaussian,
    probability: float,
    dashes: str,
) -> None:
    """Draw one model's indicator variograms, along each direction, in the panels of one probability."""
    size = variable_count(experimental)
    longest = max(panel.get_xlim()[1] for panel in panel_of_pair.values())
    # The points crowd near the origin, where an indicator variogram is steepest.
    distances = np.linspace(0.01, 1, 100) ** 2 * longest
    for direction in range(len(experimental.directions)):
        values = experimental._along(direction, distances, lambda lags: model.indicator_variogram(lags, probability))
        curves = values.reshape(len(distances), size, size)
        for (first, second), panel in panel_of_pair.items():
            panel.plot(distances, curves[:, first, second], dashes, color=style.cycle_colour(direction), linewidth=1.3)


def _share_vertical_axis(row: Any) -> None:
    """Give a row of panels the same limits, which include 0, and leave the label on the first alone."""
    low = min(0, *(panel.dataLim.y0 for panel in row))
    high = max(0, *(panel.dataLim.y1 for panel in row))
    top = 1.06 * high if high > 0 else 0.01
    for panel in row:
        panel.set_ylim(1.06 * low, top)
    for panel in row[1:]:
        panel.set_ylabel("")


def _panels(given: Any, rows: int, columns: int) -> Any:
    """The given axes, or those of a new pyplot figure, as (rows, columns)."""
    if given is None:
        from matplotlib import pyplot

        size = (0.6 + 3.8 * columns, 0.6 + 3.1 * rows)
        _, new_panels = pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
        return new_panels
    panels = np.array(given, dtype=object)
    if panels.size != rows * columns or not all(isinstance(panel, Axes) for panel in panels.flat):
        raise GslibError(f"ax must hold {rows * columns} axes, such as those of pyplot.subplots({rows}, {columns})")
    return panels.reshape(rows, columns)

"""The tests of the Gaussian hypothesis, and indicator variograms beside their models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.model import Model
from pygslib_lite.plots.common import style
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.gaussianity import Gaussianity

_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_CONTOURS = (0.5, 0.95)


def plot_gaussianity(result: Gaussianity, *, ax: Any = None) -> Any:
    """Draw the tests of `check_gaussianity`: two lagged scatter plots, the ratio, and the indicator variograms.

    The ellipses would hold 50% and 95% of Gaussian pairs with the same variogram. `ax` is four axes, in any shape;
    they are returned as a (2, 2) array.
    """
    checks.instance("the result", result, Gaussianity)
    if np.isnan(result.distance).all():
        raise GslibError("there is no lag with pairs to plot")
    panels = _panels(ax, 2, 2)
    for panel, (distance, pairs) in zip(panels[0], result.scatter.items(), strict=False):
        _lagged_scatter(panel, distance, pairs)
    for panel in panels[0, len(result.scatter) :]:
        panel.set_axis_off()

    ratio, quartiles = panels[1]
    keys = [ratio.axhline(np.sqrt(np.pi), color=style.GUIDE_LINES, linewidth=1.3, label="Gaussian: √π")]
    for d, direction in enumerate(result.directions):
        shown, colour = result.pairs[d] > 0, f"C{d % 10}"
        x, sizes = result.distance[d, shown], 10 + 35 * np.sqrt(result.pairs[d, shown] / result.pairs.max())
        keys.append(ratio.scatter(x, result.ratio[d, shown], sizes, colour, linewidths=0, label=str(direction)))
        quartiles.scatter(x, result.first_quartile[d, shown], sizes, "none", marker="v", edgecolors=colour)
        quartiles.scatter(x, result.third_quartile[d, shown], sizes, colour, marker="^", linewidths=0)
        quartiles.plot(x, result.theoretical[d, shown], color=colour, linewidth=1.3)
    ratio.update_datalim([(0, 1.6), (0, 2.0)])  # so that a small departure looks small
    ratio.autoscale_view()
    ratio.set(xlabel="Distance", ylabel="√variogram / madogram", xlim=(0, None))
    ratio.legend(handles=keys, frameon=False, fontsize=8)
    quartiles.set(xlabel="Distance", ylabel="Indicator variogram", xlim=(0, None), ylim=(0, None))
    grey = style.GUIDE_LINES
    keys = [
        Line2D([], [], color=grey, linestyle="", marker="v", markerfacecolor="none", label="First quartile"),
        Line2D([], [], color=grey, linestyle="", marker="^", label="Third quartile"),
        Line2D([], [], color=grey, label="Gaussian, both"),
    ]
    quartiles.legend(handles=keys, frameon=False, fontsize=8, loc="lower right")
    for panel in panels[1]:
        style.grid_lines(panel)
    return panels


def _lagged_scatter(ax: Axes, distance: float, pairs: Floats) -> None:
    ax.scatter(pairs[:, 0], pairs[:, 1], 6, "C0", linewidths=0)
    gamma = min(np.mean(np.diff(pairs) ** 2) / 2, 2)
    turn = np.linspace(0, 2 * np.pi, 200)
    along, across = np.sqrt(1 - gamma / 2) * np.cos(turn), np.sqrt(gamma / 2) * np.sin(turn)
    for share in _CONTOURS:
        radius = np.sqrt(-2 * np.log(1 - share))
        ax.plot(radius * (along + across), radius * (along - across), color="0.15", linewidth=1)
    reach = max(3.0, 1.05 * np.abs(pairs).max())
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
    ax.set(xlabel="Normal score", ylabel=f"Normal score at a distance of {distance:.4g}")
    style.grid_lines(ax)


def plot_indicator_variograms(
    indicators: Mapping[float, ExperimentalVariogram], models: Any = (), *, ax: Any = None
) -> Any:
    """Draw experimental indicator variograms as dots, and those of models as lines.

    There is a column for each probability, and a row for each direct and cross variogram.

    Args:
        indicators: from `indicator_variograms`.
        models: a `MaxGaussian`, or the `Model` of a Gaussian field; a list of up to four; or a mapping from the
            label of each in the legend.
        ax: an axes for each panel, row by row. They are returned as a (rows, columns) array.
    """
    if not isinstance(indicators, Mapping) or not indicators:
        raise GslibError("indicators must map each probability to its variogram, as indicator_variograms gives them")
    for probability, found in indicators.items():
        checks.instance("an indicator variogram", found, ExperimentalVariogram)
        if not 0 < checks.number("a probability", probability) < 1:
            raise GslibError(f"a probability must lie between 0 and 1, not {probability:g}")
    size, *others = {(*found.value.shape, 1)[2] for found in indicators.values()}
    if others:
        raise GslibError("the indicator variograms must all be of the same variables")
    labelled = _labelled(models, size)
    places = [(v, v) for v in range(size)] + [(i, j) for i in range(size) for j in range(i + 1, size)]
    panels = _panels(ax, len(places), len(indicators))
    for column, (probability, found) in zip(panels.T, indicators.items(), strict=True):
        for panel, place in zip(column, places, strict=True):
            plot_variogram(found, variables=place, counts=False, ax=panel).legend().remove()
            names = [found.names[v] if found.names else f"variable {v + 1}" for v in dict.fromkeys(place)]
            subject = f"\n{' and '.join(names)}" if size > 1 or found.names else ""
            what = "Indicator variogram" if len(names) == 1 else "Cross indicator variogram"
            panel.set_ylabel(style.literal(what + subject))
        column[0].set_title(f"Probability {probability:g}", fontsize=10)
        steps = np.linspace(0.01, 1, 100) ** 2 * max(panel.get_xlim()[1] for panel in column)
        for (_, model), dashes in zip(labelled, _DASHES, strict=False):
            for d in range(len(found.directions)):
                values = model.indicator_variogram(
                    (steps[:, None, None] * found._vectors(d)).reshape(-1, 3), probability
                )
                values = values.reshape(len(steps), -1, size, size).mean(axis=1)
                for panel, (i, j) in zip(column, places, strict=True):
                    panel.plot(steps, values[:, i, j], dashes, color=f"C{d % 10}", linewidth=1.3)
    for row in panels:
        low, high = min(0, *(panel.dataLim.y0 for panel in row)), max(0, *(panel.dataLim.y1 for panel in row))
        for panel in row:
            panel.set_ylim(1.06 * low, 1.06 * high or 0.01)
            panel.set_ylabel(panel.get_ylabel() if panel is row[0] else "")
    keys, labels = panels[0, 0].get_legend_handles_labels()
    keys += [Line2D([], [], color=style.GUIDE_LINES, linestyle=dashes) for dashes in _DASHES[: len(labelled)]]
    labels += [style.literal(label) for label, _ in labelled]
    panels[0, 0].legend(keys, labels, frameon=False, fontsize=8, loc="lower right")
    return panels


def _labelled(models: Any, size: int) -> list[tuple[object, MaxGaussian]]:
    """Each model with its label. A Gaussian field is the maximum of itself alone."""
    if isinstance(models, Mapping):
        given = list(models.items())
    else:
        given = [(None, model) for model in (models if isinstance(models, list | tuple) else [models])]
    if len(given) > len(_DASHES):
        raise GslibError(f"at most {len(_DASHES)} models can be told apart in one figure, not {len(given)}")
    labelled = []
    for label, model in given:
        if isinstance(model, Model):
            variables = len(np.atleast_1d(model.sill))
            kind, field = "Gaussian", MaxGaussian(np.zeros((1, variables)), [model])
        elif isinstance(model, MaxGaussian):
            variables = len(np.atleast_1d(model.models[0].sill))
            kind, field = "Min-Gaussian" if model.minimum else "Max-Gaussian", model
        else:
            raise GslibError(f"a model must be a MaxGaussian or a Model, not {type(model).__name__}")
        if variables != size:
            raise GslibError(f"a model has {counted(variables, 'variable')}, and the indicator variograms {size}")
        labelled.append((kind if label is None else label, field))
    return labelled


def _panels(given: Any, rows: int, columns: int) -> Any:
    """The given axes, or those of a new pyplot figure, as (rows, columns)."""
    if given is None:
        from matplotlib import pyplot

        size = (0.6 + 3.8 * columns, 0.6 + 3.1 * rows)
        return pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]
    panels = np.array(given, dtype=object)
    if panels.size != rows * columns or not all(isinstance(panel, Axes) for panel in panels.flat):
        raise GslibError(f"ax must hold {rows * columns} axes, such as those of pyplot.subplots({rows}, {columns})")
    return panels.reshape(rows, columns)

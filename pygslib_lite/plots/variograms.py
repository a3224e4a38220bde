"""Experimental variograms with their model, and variogram maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Model
from pygslib_lite.plots.common import planes, style
from pygslib_lite.plots.common.planes import PLANES, Plane
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.maps import VariogramMap

_MARKERS = "os^Dv<>P"
_MOST_COUNTS = 30  # With more dots than this, their numbers of pairs are written only on request.
_AXIS_NAMES = ("East", "North", "Vertical")


@aligned(variables="experimental model")
def plot_variogram(
    experimental: ExperimentalVariogram,
    model: Model | None = None,
    *,
    variables: tuple[int, int] = (0, 0),
    directions: Any = None,
    counts: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each direction's lags as dots that grow with their pairs, and the model as a line.

    Args:
        experimental: The result of `variogram` or `grid_variogram`.
        model: A model of the same variables, which is drawn along each direction.
        variables: The positions of two variables, which pick a direct or cross variogram.
        directions: The positions of the directions to draw. By default all are drawn.
        counts: Whether to write the number of pairs beside each dot. By default this is done for up to 30 dots.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> from pygslib_lite import Grid, grid_variogram
    >>> experimental = grid_variogram(Grid((3, 1)), [0, 2, 4], [(1, 0, 0)])
    >>> plot_variogram(experimental).collections[0].get_offsets().tolist()
    [[1.0, 2.0], [2.0, 8.0]]
    """
    checks.instance("experimental", experimental, ExperimentalVariogram)
    size = variable_count(experimental)
    first, second = (checks.whole("a variable's position", position, most=size - 1) for position in variables)
    chosen = _chosen_directions(directions, len(experimental.directions))
    distance = _of_variables(experimental.distance, first, second)
    value = _of_variables(experimental.value, first, second)
    pairs = _of_variables(experimental.pairs, first, second)
    usable = (pairs > 0) & ~np.isnan(value) & ~np.isnan(distance)
    drawn = usable[chosen]
    if not drawn.any():
        raise GslibError("there is no lag with pairs to plot")
    if model is not None:
        checks.instance("model", model, Model)
        if np.size(model.sill) != size**2:
            raise GslibError("the model and the experimental variogram are of different numbers of variables")
    if counts is None:
        counts = bool(drawn.sum() <= _MOST_COUNTS)

    ax = style.axes(ax)
    longest = 1.05 * distance[chosen][drawn].max()
    for order, direction in enumerate(chosen):
        lags = usable[direction]
        x = distance[direction, lags]
        y = value[direction, lags]
        colour = style.cycle_colour(direction)
        sizes = 10 + 45 * np.sqrt(pairs[direction, lags] / pairs[usable].max())
        marker = _MARKERS[direction % len(_MARKERS)]
        label = str(experimental.directions[direction])
        ax.scatter(x, y, sizes, colour, marker=marker, linewidths=0, label=label, zorder=3)
        if counts:
            # The directions take turns above and below their dots, so that fewer numbers overlap.
            _write_pairs(ax, x, y, pairs[direction, lags], colour, above=order % 2 == 0)
        if model is not None:
            distances = np.linspace(1e-4, 1, 200) * longest
            curves = _model_curves(experimental, model, direction, distances)
            ax.plot(distances, curves[:, first, second], color=colour, linewidth=1.3)
    ax.update_datalim([(0, 0)])
    ax.margins(y=0.08)
    ax.set_xlim(0, longest)
    if (value[chosen][drawn] >= 0).all():
        ax.set_ylim(bottom=0)
    ax.set(xlabel="Distance", ylabel=_measure_label(experimental, first, second))
    style.grid_lines(ax)
    falls_with_distance = experimental.measure in ("covariance", "correlogram")
    ax.legend(frameon=False, fontsize=8, loc="upper right" if falls_with_distance else "best")
    return ax


def variable_count(experimental: ExperimentalVariogram) -> int:
    """The number of variables. A single one has no axes of its own in the arrays."""
    return experimental.value.shape[2] if experimental.value.ndim == 4 else 1


def _of_variables(array: Floats, first: int, second: int) -> Floats:
    """The (directions, lags) part of an array that belongs to one direct or cross variogram."""
    return array[..., first, second] if array.ndim == 4 else array


def _chosen_directions(given: Any, count: int) -> list[int]:
    """The checked positions of the directions to draw."""
    if given is None:
        return list(range(count))
    return [checks.whole("a direction's position", position, most=count - 1) for position in np.ravel(given)]


def _write_pairs(ax: Axes, distances: Floats, values: Floats, pairs: Floats, colour: str, above: bool) -> None:
    """Write the number of pairs above or below each dot."""
    offset = (0, 6) if above else (0, -12)
    for x, y, count in zip(distances, values, pairs, strict=True):
        ax.annotate(f"{count:.0f}", (x, y), offset, textcoords="offset points", ha="center", size=7, color=colour)


def _measure_label(experimental: ExperimentalVariogram, first: int, second: int) -> str:
    """The label of the vertical axis, such as "Cross semivariogram of cu and au"."""
    measure = experimental.measure.replace("_", " ")
    label = measure.capitalize() if first == second else f"Cross {measure}"
    if experimental.names:
        label += f" of {experimental.names[first]}"
        if second != first:
            label += f" and {experimental.names[second]}"
    return style.literal(label)


def _model_curves(experimental: ExperimentalVariogram, model: Model, direction: int, distances: Floats) -> Floats:
    """The model in the experimental measure, as (distances, variables, variables).

    It is averaged over the unit vectors that stand for the direction, of which an omnidirectional one has many.
    """
    covariance = model._covariance()
    values = experimental._along(direction, distances, covariance.continuous_at)
    if experimental.measure == "covariance":
        return values
    if experimental.measure == "correlogram":
        variances = covariance.at_zero.diagonal()
        return values / np.sqrt(np.outer(variances, variances))
    return covariance.at_zero - values


def plot_variogram_map(result: VariogramMap, *, plane: Plane = "xy", ax: Axes | None = None) -> Axes:
    """Draw a plane through the centre of a variogram map.

    The colour scale ends at the 98th percentile, so that a few erratic cells do not hide the rest.

    Args:
        result: The result of `variogram_map`.
        plane: "xy", "xz" or "yz". The first letter runs to the right.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> from pygslib_lite import sample_data, variogram_map
    >>> data = sample_data("deposit")
    >>> plot_variogram_map(variogram_map(data[["x", "y", "z"]], data["cu"], lag=20)).get_xlabel()
    'East separation'
    """
    checks.instance("the map", result, VariogramMap)
    across, up, cut = PLANES[checks.one_of("plane", plane, tuple(PLANES))]
    grid = result.grid
    cells = planes.layer(grid, result.value, plane, grid.shape[cut] // 2)
    if np.isnan(cells).all():
        raise GslibError("no cell of this plane has enough pairs")
    edges = [(np.arange(grid.shape[axis] + 1) - grid.shape[axis] / 2) * grid.spacing[axis] for axis in (across, up)]
    ax = style.axes(ax)
    mesh = ax.pcolormesh(*edges, cells, cmap="viridis", vmax=np.nanquantile(cells, 0.98))
    ax.set(aspect=1, xlabel=f"{_AXIS_NAMES[across]} separation", ylabel=f"{_AXIS_NAMES[up]} separation")
    key = ax.inset_axes((1.03, 0, 0.04, 1))
    ax.figure.colorbar(mesh, cax=key, extend="max", label=result._measure.replace("_", " ").capitalize())
    return ax


def plot_fit(figure: Any, experimental: ExperimentalVariogram, model: Model) -> None:
    """Fill the lower triangle of a figure with every direct and cross variogram. The first has the legend."""
    size = variable_count(experimental)
    figure.set_size_inches(2.5 + 4 * size, 1.6 + 3 * size)
    for row in range(size):
        for column in range(row + 1):
            ax = figure.add_subplot(size, size, row * size + column + 1)
            plot_variogram(experimental, model, variables=(column, row), ax=ax)
            if row > 0:
                ax.legend().remove()

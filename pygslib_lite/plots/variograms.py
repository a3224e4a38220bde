"""Experimental variograms with their model, and variogram maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Model
from pygslib_lite.plots.common import style
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.maps import VariogramMap

_MARKERS = "os^Dv<>P"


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

    `variables` picks a direct or cross variogram, and `directions` some of the directions, by position.
    `counts` writes the pairs beside each dot; by default it does so for up to 30 dots.
    """
    checks.instance("experimental", experimental, ExperimentalVariogram)
    size, ways = (*experimental.value.shape, 1)[2], len(experimental.directions)
    i, j = (checks.whole("a variable's position", v, most=size - 1) for v in variables)
    given = range(ways) if directions is None else np.ravel(directions)
    chosen = [checks.whole("a direction's position", d, most=ways - 1) for d in given]
    arrays = (experimental.distance, experimental.value, experimental.pairs)
    distance, value, pairs = (array[..., i, j] if array.ndim == 4 else array for array in arrays)
    shown = (pairs > 0) & ~np.isnan(value + distance)
    if not shown[chosen].any():
        raise GslibError("there is no lag with pairs to plot")
    if model is not None:
        checks.instance("model", model, Model)
        if np.size(model.sill) != size**2:
            raise GslibError("the model and the experimental variogram are of different numbers of variables")

    ax = style.axes(ax)
    reach = 1.05 * distance[chosen][shown[chosen]].max()
    for turn, d in enumerate(chosen):
        x, y, n = (array[d, shown[d]] for array in (distance, value, pairs))
        colour = f"C{d % 10}"
        sizes = 10 + 45 * np.sqrt(n / pairs[shown].max())
        label = str(experimental.directions[d])
        ax.scatter(x, y, sizes, colour, marker=_MARKERS[d % len(_MARKERS)], linewidths=0, label=label, zorder=3)
        if counts or (counts is None and shown[chosen].sum() <= 30):
            for place, count in zip(zip(x, y, strict=True), n, strict=True):
                ax.annotate(
                    f"{count:.0f}",
                    place,
                    (0, (6, -12)[turn % 2]),
                    textcoords="offset points",
                    ha="center",
                    size=7,
                    color=colour,
                )
        if model is not None:
            steps = np.linspace(1e-4, 1, 200) * reach
            ax.plot(steps, _modelled(experimental, model, d, steps)[:, i, j], color=colour, linewidth=1.3)
    ax.update_datalim([(0, 0)])
    ax.margins(y=0.08)
    ax.set_xlim(0, reach)
    if (value[chosen][shown[chosen]] >= 0).all():
        ax.set_ylim(bottom=0)
    what = experimental.measure.replace("_", " ")
    what = f"Cross {what}" if i != j else what.capitalize()
    names = " and ".join(experimental.names[v] for v in dict.fromkeys((i, j))) if experimental.names else ""
    ax.set(xlabel="Distance", ylabel=style.literal(f"{what} of {names}" if names else what))
    style.grid_lines(ax)
    ax.legend(frameon=False, fontsize=8, loc="upper right" if what.lower().endswith(("ance", "logram")) else "best")
    return ax


def _modelled(experimental: ExperimentalVariogram, model: Model, direction: int, distances: Floats) -> Floats:
    covariance, vectors = model._covariance(), experimental._vectors(direction)
    values = covariance.continuous_at((distances[:, None, None] * vectors).reshape(-1, 3))
    values = values.reshape(len(distances), len(vectors), *values.shape[1:]).mean(axis=1)
    if experimental.measure == "correlogram":
        return values / np.sqrt(np.outer(covariance.at_zero.diagonal(), covariance.at_zero.diagonal()))
    return values if experimental.measure == "covariance" else covariance.at_zero - values


def plot_variogram_map(result: VariogramMap, *, plane: str = "xy", ax: Axes | None = None) -> Axes:
    """Draw the plane "xy", "xz" or "yz" through the centre of a variogram map."""
    checks.instance("the map", result, VariogramMap)
    across, up = ("xyz".index(axis) for axis in checks.one_of("plane", plane, ("xy", "xz", "yz")))
    grid, other = result.grid, 3 - across - up
    cells = result.value.reshape(grid.shape[::-1]).take(grid.shape[other] // 2, axis=2 - other)
    if np.isnan(cells).all():
        raise GslibError("no cell of this plane has enough pairs")
    edges = [(np.arange(grid.shape[k] + 1) - grid.shape[k] / 2) * grid.spacing[k] for k in (across, up)]
    ax = style.axes(ax)
    mesh = ax.pcolormesh(*edges, cells, cmap="viridis", vmax=np.nanquantile(cells, 0.98))
    words = ("East", "North", "Vertical")
    ax.set(aspect=1, xlabel=f"{words[across]} separation", ylabel=f"{words[up]} separation")
    key = ax.inset_axes((1.03, 0, 0.04, 1))
    ax.figure.colorbar(mesh, cax=key, extend="max", label=result._measure.replace("_", " ").capitalize())
    return ax


def plot_fit(figure: Any, experimental: ExperimentalVariogram, model: Model) -> None:
    """Fill a figure with every direct and cross variogram."""
    size = (*experimental.value.shape, 1)[2]
    figure.set_size_inches(2.5 + 4 * size, 1.6 + 3 * size)
    for i, j in np.transpose(np.tril_indices(size)).tolist():
        ax = figure.add_subplot(size, size, i * size + j + 1)
        plot_variogram(experimental, model, variables=(j, i), ax=ax)
        if i:
            ax.legend().remove()

"""The figure of a kriging neighbourhood analysis."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError
from pygslib_lite.plots.common import style

_TITLES = {
    "block_size": "Block size",
    "max_data": "Most data",
    "radii": "Search radii",
    "discretization": "Discretization",
}
_CURVES = {"slope": "Slope of regression", "efficiency": "Kriging efficiency"}
_COLUMNS = {"parameter", "setting", "estimated", "negative_weights", *_CURVES}
_COLUMNS |= {f"{name}_{percentile}" for name in _CURVES for percentile in ("p10", "p90")}
#: A setting with more characters than this is written at a slant.
_LONGEST_FLAT_LABEL = 3


def plot_neighbourhood_analysis(table: pd.DataFrame, *, ax: Any = None) -> Any:
    """Draw the slope of regression, the kriging efficiency and the negative weights against each parameter.

    A band runs from the 10th to the 90th percentile of the blocks. A dashed line shows the share of the blocks that
    is estimated, where that is not all of them.

    Args:
        table: The result of `neighbourhood_analysis`, or some of its rows.
        ax: Axes in two rows, with a column for each parameter. By default a new figure is made.

    Returns:
        The (2, parameters) array of axes.

    >>> import pygslib_lite as gs
    >>> data = gs.sample_data("deposit")
    >>> model = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, 100)])
    >>> grid = gs.Grid((20, 15, 6), origin=(10, 10, 10), spacing=20)
    >>> table = gs.neighbourhood_analysis(data[["x", "y", "z"]], data["cu"], grid, model, gs.Search(150), blocks=20)
    >>> plot_neighbourhood_analysis(table[table["parameter"] == "radii"]).shape
    (2, 1)
    """
    checks.instance("table", table, pd.DataFrame)
    if table.empty or not set(table.columns) >= _COLUMNS:
        raise GslibError("table must have some of the rows, and the columns, of the result of neighbourhood_analysis")
    groups = list(table.groupby("parameter", sort=False))
    panels = _panels(ax, len(groups))
    for (parameter, rows), quality, weights in zip(groups, *panels, strict=True):
        _draw_quality(quality, rows)
        weights.plot(rows["negative_weights"].to_numpy(), "o-", color="0.2", markersize=3.5)
        settings = [style.literal(setting) for setting in rows["setting"]]
        slant = {"rotation": 40, "ha": "right"} if max(map(len, settings)) > _LONGEST_FLAT_LABEL else {}
        quality.set_xticks(range(len(rows)), [""] * len(rows))
        weights.set_xticks(range(len(rows)), settings, **slant)
        quality.set_title(_TITLES.get(str(parameter), style.literal(parameter)))
        style.grid_lines(quality)
        style.grid_lines(weights)

    panels[0, 0].set_ylabel("Mean, and P10 to P90")
    panels[1, 0].set_ylabel("Sum of negative weights")
    lines = {line.get_label(): line for panel in panels[0] for line in panel.lines}
    panels[0, 0].legend(lines.values(), lines.keys(), frameon=False, fontsize="small")
    return panels


def _panels(ax: Any, columns: int) -> Any:
    """The (2, columns) axes: those given, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        size = (1 + 3 * columns, 6)
        _, ax = pyplot.subplots(2, columns, figsize=size, sharey="row", height_ratios=(2, 1), layout="constrained")
    panels = np.array(ax, dtype=object)
    if panels.size != 2 * columns or not all(isinstance(panel, Axes) for panel in panels.flat):
        raise GslibError(f"ax must be two rows of {columns} axes")
    return panels.reshape(2, columns)


def _draw_quality(ax: Axes, rows: pd.DataFrame) -> None:
    """Draw the slope, the efficiency and the share that is estimated, for the candidates of one parameter."""
    positions = np.arange(len(rows))
    for index, (name, label) in enumerate(_CURVES.items()):
        colour = style.cycle_colour(index)
        ax.fill_between(positions, rows[f"{name}_p10"], rows[f"{name}_p90"], color=colour, alpha=0.15, linewidth=0)
        ax.plot(positions, rows[name].to_numpy(), "o-", color=colour, markersize=3.5, label=label)
    if (rows["estimated"] < 1).any():
        ax.plot(positions, rows["estimated"].to_numpy(), "--", color=style.GUIDE_LINES, label="Share estimated")

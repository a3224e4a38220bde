"""The parts of the maps and sections, for the functions and the programs to put together."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from pygslib_lite.base.arrays import Floats
from pygslib_lite.grid import Grid
from pygslib_lite.plots.common import style
from pygslib_lite.plots.common.colouring import Scale
from pygslib_lite.plots.common.style import Limits

Plane = Literal["xy", "xz", "yz"]

#: The horizontal axis of each plane, its vertical axis, and the axis that it cuts.
PLANES = {"xy": (0, 1, 2), "xz": (0, 2, 1), "yz": (1, 2, 0)}
_LONG_COORDINATE = 1e4  # Labels from this size on, such as UTM eastings, need more room than matplotlib gives.
_MINUS = Path([(-3, -1), (3, -1), (3, 1), (-3, 1), (-3, -1)], closed=True)


def layer(grid: Grid, values: Floats, plane: str, index: int) -> Floats:
    """The cells of one slice, counted from 0, as rows from the bottom up."""
    _, _, cut = PLANES[plane]
    cells_zyx = values.reshape(grid.shape[::-1])
    return np.take(cells_zyx, index, axis=2 - cut)


def extent(grid: Grid, axis: int) -> Limits:
    """The outer edges of the cells."""
    grid._refuse_rotation("a map of cells")
    low = grid.origin[axis] - grid.spacing[axis] / 2
    return low, low + grid.shape[axis] * grid.spacing[axis]


def around(x: Floats, y: Floats) -> tuple[Limits, Limits]:
    """Limits that hold these locations with a margin, and have some width even if they lie on a line."""
    margin = 0.04 * float(max(np.ptp(x), np.ptp(y)))
    if margin == 0:
        margin = 1.0
    x_limits = (x.min() - margin, x.max() + margin)
    y_limits = (y.min() - margin, y.max() + margin)
    return x_limits, y_limits


def frame(ax: Axes, across: Limits, up: Limits, names: list[str]) -> None:
    """Set up axes at equal scales, with their coordinates written in full."""
    ax.set(xlim=across, ylim=up, aspect="equal", xlabel=style.literal(names[0]), ylabel=style.literal(names[1]))
    ax.ticklabel_format(style="plain", useOffset=False)
    height_over_width = ax.get_data_ratio()
    if max(abs(end) for end in across) >= _LONG_COORDINATE:
        intervals = max(int(5 / max(1.3 * height_over_width, 1)), 1)
        ax.xaxis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5], min_n_ticks=1))
    # The short side of a thin strip has room for only one label.
    if height_over_width < 0.08:
        ax.set_yticks(up[:1])
    elif height_over_width > 8:
        ax.set_xticks(across[:1])


def cells(ax: Axes, grid: Grid, plane: str, values: Floats, scale: Scale, names: list[str]) -> None:
    """Draw a rectangle for each cell of a layer."""
    horizontal, vertical, _ = PLANES[plane]
    across = extent(grid, horizontal)
    up = extent(grid, vertical)
    ax.imshow(scale.levels(values), origin="lower", extent=(*across, *up), interpolation="none", **scale.mapping())
    frame(ax, across, up, names)


def circles(ax: Axes, x: Floats, y: Floats, values: Floats, scale: Scale, size: float, **appearance: Any) -> None:
    """Draw an outlined circle in the colour of each value. Its `size` is a diameter in points."""
    outline: dict[str, Any] = {"edgecolors": "black", "linewidths": min(size / 12, 0.6)}
    scale.points(ax, x, y, values, s=size**2, zorder=3, **(outline | appearance))


def signs(ax: Axes, x: Floats, y: Floats, errors: Floats, scale: Scale, size: float, **appearance: Any) -> None:
    """Draw a plus for each error above 0 and a minus for the others, coloured by their magnitude."""
    for marker, chosen in (("P", errors > 0), (_MINUS, errors <= 0)):
        circles(ax, x[chosen], y[chosen], np.abs(errors[chosen]), scale, 1.3 * size, marker=marker, **appearance)


def write_values(ax: Axes, x: Floats, y: Floats, values: Floats, size: float) -> None:
    """Write each value above its symbol of this size."""
    appearance: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "bottom", "zorder": 4}
    ax.set_title(ax.get_title(), pad=6 + 1.5 * size)  # The title must clear the values at the top edge.
    for east, north, value in zip(x, y, values, strict=True):
        text = f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
        ax.annotate(text, (east, north), (0, 0.6 * size), fontsize=max(0.8 * size, 5), in_layout=False, **appearance)

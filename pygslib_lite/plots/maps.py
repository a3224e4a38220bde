"""Maps of samples, and sections through a block model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.plots.common import charts, colouring, planes, style
from pygslib_lite.plots.common.planes import PLANES, Plane

_MOST_CATEGORIES = 64
_FACE_TOLERANCE = 1e-9  # A coordinate within this share of a cell from a face is on it.


@aligned(samples="xyz values")
def plot_samples(
    xyz: ArrayLike,
    values: ArrayLike,
    *,
    plane: Plane = "xy",
    limits: tuple[float, float] | None = None,
    log: bool = False,
    categories: bool | Mapping[Any, str] = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw samples, coloured by value, as projected on a plane.

    Where samples overlap, the highest value is on top.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. The columns of a DataFrame name the axes.
        values: (n,), with NaN where a value is missing.
        plane: "xy", "xz" or "yz". The first letter runs to the right.
        limits: The ends of the colour scale. By default they are the range of the values.
        log: Whether the colour scale is logarithmic.
        categories: True for values that are codes, or a mapping from each code to its name.
        label: The name of the variable. By default it is that of a pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_samples([[0, 0, 5], [10, 0, 7]], [1, 2], plane="xz").collections[0].get_offsets().tolist()
    [[0.0, 5.0], [10.0, 7.0]]
    """
    across, up, _ = PLANES[checks.one_of("plane", plane, tuple(PLANES))]
    locations, sample_values = _samples(xyz, values, "xyz", "values")
    if up >= locations.shape[1]:
        raise GslibError(f"the plane {plane!r} needs three coordinates for each sample")
    scale = _scale(sample_values, sample_values, limits, log, categories)
    x = locations[:, across]
    y = locations[:, up]
    ax = style.axes(ax)
    size = 1.6 * charts.dot_size(len(sample_values))
    planes.circles(ax, x, y, sample_values, scale, size, linewidths=0.2)
    planes.frame(ax, *planes.around(x, y), [_axis_name(xyz, across), _axis_name(xyz, up)])
    scale.key(ax, style.name_of(values, label), sample_values)
    return ax


@aligned(nodes="grid values", samples="samples[0] samples[1]", coordinates="samples[0]")
def plot_section(
    grid: Grid,
    values: ArrayLike,
    *,
    plane: Plane = "xy",
    at: float | None = None,
    samples: tuple[ArrayLike, ArrayLike] | None = None,
    within: float | None = None,
    limits: tuple[float, float] | None = None,
    log: bool = False,
    categories: bool | Mapping[Any, str] = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the cells of a grid that a plane cuts.

    Args:
        grid: The grid of the model.
        values: One number for each cell with x fastest, or the shape (nz, ny, nx). A cell with NaN is white.
        plane: "xy", "xz" or "yz". The first letter runs to the right.
        at: The plane's coordinate on the third axis. By default it is that of the middle cell.
        samples: A pair (xyz, values). Those in the layer of cells are drawn on the same colour scale.
        within: Draw instead the samples within this distance of the layer's centre, in the units of the coordinates.
        limits: The ends of the colour scale. By default they are the range of what is drawn.
        log: Whether the colour scale is logarithmic.
        categories: True for values that are codes, or a mapping from each code to its name.
        label: The name of the variable. By default it is that of a pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_section(Grid((2, 1, 2)), [1, 2, 3, 4], at=1).images[0].get_array().tolist()
    [[3.0, 4.0]]
    """
    checks.instance("grid", grid, Grid)
    grid._refuse_rotation("plot_section")
    across, up, cut = PLANES[checks.one_of("plane", plane, tuple(PLANES))]
    cell_values = _cell_values(grid, values)
    index = _layer_index(grid, cut, at)
    centre = grid.origin[cut] + index * grid.spacing[cut]
    if samples is None and within is not None:
        raise GslibError("within selects samples, so it needs samples=(xyz, values)")
    locations, sample_values = _nearby_samples(grid, plane, centre, samples, within)
    layer = planes.layer(grid, cell_values, plane, index)
    shown = np.append(layer, sample_values)
    scale = _scale(shown, np.append(cell_values, sample_values), limits, log, categories)

    ax = style.axes(ax)
    planes.cells(ax, grid, plane, layer, scale, list(plane))
    if samples is not None:
        size = 1.3 * charts.dot_size(len(sample_values))
        outline = "black" if categories else "white"
        planes.circles(ax, locations[:, across], locations[:, up], sample_values, scale, size, edgecolors=outline)
    if not (grid._plan and plane == "xy"):
        ax.set_title(f"{'xyz'[cut]} = {centre:.12g}")
    scale.key(ax, style.name_of(values, label), shown)
    return ax


def _axis_name(xyz: ArrayLike, axis: int) -> str:
    """The name of a DataFrame's column, or else the letter of the axis."""
    names = list(getattr(xyz, "columns", "xyz"))
    name = str(names[axis])
    return "xyz"[axis] if name.isdigit() else name


def _cell_values(grid: Grid, values: ArrayLike) -> Floats:
    """One value for each cell, with x fastest."""
    array = checks.floats("values", values)
    nx, ny, nz = grid.shape
    if array.shape in ((nz, ny, nx), (ny, nx)):
        array = array.ravel()
    return checks.variable("values", array, grid.size, "cell")


def _samples(xyz: ArrayLike, values: ArrayLike, xyz_name: str, values_name: str) -> tuple[Floats, Floats]:
    """The samples that have a location and a value, in order of increasing value."""
    locations = checks.coordinates(xyz_name, xyz)
    sample_values = checks.variable(values_name, values, len(locations))
    kept = np.flatnonzero(checks.located(locations, ~np.isnan(sample_values)))
    if not len(kept):
        raise GslibError("no sample has both a value and all its coordinates")
    kept = kept[np.argsort(sample_values[kept], kind="stable")]
    return locations[kept], sample_values[kept]


def _layer_index(grid: Grid, axis: int, at: float | None) -> int:
    """The layer that holds a coordinate. A face between two layers belongs to the higher one."""
    layers = grid.shape[axis]
    if at is None:
        return layers // 2
    level = checks.number("at", at)
    low, high = planes.extent(grid, axis)
    cells_from_edge = (level - low) / grid.spacing[axis]
    if not -_FACE_TOLERANCE <= cells_from_edge <= layers + _FACE_TOLERANCE:
        raise GslibError(f"at={level:.12g} is off the grid, whose {'xyz'[axis]} runs from {low:.12g} to {high:.12g}")
    return min(math.floor(cells_from_edge + _FACE_TOLERANCE), layers - 1)


def _nearby_samples(grid: Grid, plane: str, centre: float, samples: Any, within: float | None) -> tuple[Floats, Floats]:
    """The locations and values of the samples that are near the section and inside its frame."""
    if samples is None:
        return np.empty((0, 3)), np.empty(0)
    if not isinstance(samples, tuple | list) or len(samples) != 2:
        raise GslibError("samples must be a pair: (xyz, values)")
    locations, values = _samples(samples[0], samples[1], "the samples' xyz", "the samples' values")
    if locations.shape[1] == 2 and grid.shape[2] > 1:
        raise GslibError("the grid has several layers, so the samples need three coordinates")
    if grid._plan:  # A two-dimensional grid shows the samples of every level.
        locations = locations[:, :2]
    locations = checks.in_space(locations, grid.origin[2])
    across, up, cut = PLANES[plane]
    distance = grid.spacing[cut] / 2 if within is None else checks.number("within", within, least=0)
    near = np.abs(locations[:, cut] - centre) <= distance
    for axis in (across, up):
        near &= style.inside(locations[:, axis], planes.extent(grid, axis))
    return locations[near], values[near]


def _scale(shown: Floats, everywhere: Floats, limits: Any, log: bool, categories: Any) -> colouring.Scale:
    """The colour scale. A continuous one fits the values `shown`, and categories come from those `everywhere`."""
    if isinstance(categories, Mapping) or categories is True:
        if log or limits is not None:
            raise GslibError("categories have no colour scale, so leave out limits and log")
        return _categories(everywhere, categories)
    if categories is not False:
        raise GslibError(f"categories must be True, False or a mapping from codes to names, not {categories!r}")
    if limits is None:
        return colouring.Continuous(style.span(shown, log), log)
    ends = checks.floats("limits", limits)
    if ends.shape != (2,) or not ends[0] < ends[1] or (log and ends[0] <= 0):
        condition = ", above 0" if log else ""
        raise GslibError(f"limits must be two increasing numbers{condition}, not {limits!r}")
    return colouring.Continuous((ends[0], ends[1]), log)


def _categories(values: Floats, given: Mapping[Any, str] | bool) -> colouring.Categories:
    """The categories of the whole model, so that a code has the same colour in every section."""
    present = np.unique(values[~np.isnan(values)]).tolist()
    names = given if isinstance(given, Mapping) else {code: f"{code:.12g}" for code in present}
    if not 1 <= len(names) <= _MOST_CATEGORIES:
        raise GslibError(f"there must be 1 to {_MOST_CATEGORIES} categories, not {len(names):,}")
    codes = [checks.number("a category's code", code) for code in names]
    unnamed = [f"{code:.12g}" for code in present if code not in codes]
    if unnamed:
        warn(f"codes that categories does not name are drawn white: {some_of(unnamed)}")
    return colouring.Categories(codes, [str(name) for name in names.values()], colouring.distinct(len(codes)))

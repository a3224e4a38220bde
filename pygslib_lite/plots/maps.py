"""Maps of samples, and sections through a block model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.plots.common import charts, colouring, planes, style
from pygslib_lite.plots.common.planes import PLANES

_MOST_CATEGORIES = 64


def plot_samples(
    xyz: ArrayLike,
    values: ArrayLike,
    *,
    plane: str = "xy",
    limits: tuple[float, float] | None = None,
    log: bool = False,
    categories: bool | Mapping[Any, str] = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw samples, coloured by value, as projected on the plane "xy", "xz" or "yz".

    `xyz` is (n, 2) or (n, 3). Where samples overlap, the highest value is on top. `limits` are those of the colour
    scale. `categories` is True for values that are codes, or a mapping from each code to its name.

    >>> plot_samples([[0, 0, 5], [10, 0, 7]], [1, 2], plane="xz").collections[0].get_offsets().tolist()
    [[0.0, 5.0], [10.0, 7.0]]
    """
    across, up, _ = PLANES[checks.one_of("plane", plane, tuple(PLANES))]
    places, known = _samples(xyz, values, "xyz", "values")
    if up >= places.shape[1]:
        raise GslibError(f"the plane {plane!r} needs three coordinates for each sample")
    scale = _scale(known, known, limits, log, categories)
    names = [str(name) for name in getattr(xyz, "columns", "xyz")]
    x, y = places[:, across], places[:, up]
    ax = style.axes(ax)
    planes.circles(ax, x, y, known, scale, 1.6 * charts.dot_size(len(known)), linewidths=0.2)
    planes.frame(ax, *planes.around(x, y), [names[i] if not names[i].isdigit() else "xyz"[i] for i in (across, up)])
    scale.key(ax, style.name_of(values, label), known)
    return ax


def plot_section(
    grid: Grid,
    values: ArrayLike,
    *,
    plane: str = "xy",
    at: float | None = None,
    samples: tuple[ArrayLike, ArrayLike] | None = None,
    within: float | None = None,
    limits: tuple[float, float] | None = None,
    log: bool = False,
    categories: bool | Mapping[Any, str] = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the cells of a grid that the plane "xy", "xz" or "yz" cuts; those with NaN are white.

    `values` has one number for each cell, x fastest, or the shape (nz, ny, nx). `at` is the plane's coordinate on
    the third axis, by default that of the middle cell. `samples` is a pair (xyz, values): those in the layer of
    cells, or `within` a distance of its centre, are drawn on the same colour scale. The other options are those
    of `plot_samples`.

    >>> plot_section(Grid((2, 1, 2)), [1, 2, 3, 4], at=1).images[0].get_array().tolist()
    [[3.0, 4.0]]
    """
    checks.instance("grid", grid, Grid)
    across, up, cut = PLANES[checks.one_of("plane", plane, tuple(PLANES))]
    array = checks.floats("values", values)
    stacked = array.shape in (grid.shape[::-1], grid.shape[1::-1])
    model = checks.variable("values", array.ravel() if stacked else array, grid.size, "cell")
    index = _index(grid, cut, at)
    centre = grid.origin[cut] + index * grid.spacing[cut]
    if samples is None and within is not None:
        raise GslibError("within selects samples, so it needs samples=(xyz, values)")
    places, known = _nearby(grid, plane, centre, samples, within)
    layer = planes.layer(grid, model, plane, index)
    shown = np.append(layer, known)
    scale = _scale(shown, np.append(model, known), limits, log, categories)
    ax = style.axes(ax)
    planes.cells(ax, grid, plane, layer, scale, list(plane))
    if samples is not None:
        size, outline = 1.3 * charts.dot_size(len(known)), "black" if categories else "white"
        planes.circles(ax, places[:, across], places[:, up], known, scale, size, edgecolors=outline)
    if not (grid._plan and plane == "xy"):
        ax.set_title(f"{'xyz'[cut]} = {centre:.12g}")
    scale.key(ax, style.name_of(values, label), shown)
    return ax


def _samples(xyz: ArrayLike, values: ArrayLike, xyz_name: str, name: str) -> tuple[Floats, Floats]:
    """The samples that have a place and a value, by increasing value."""
    places = checks.coordinates(xyz_name, xyz)
    known = checks.variable(name, values, len(places))
    valued, placed = ~np.isnan(known), ~np.isnan(places).any(axis=1)
    kept = np.flatnonzero(valued & placed)
    if not len(kept):
        raise GslibError("no sample has both a value and all its coordinates")
    if lost := int((valued & ~placed).sum()):
        warn(f"left out {counted(lost, 'sample')} with a missing coordinate")
    kept = kept[np.argsort(known[kept], kind="stable")]
    return places[kept], known[kept]


def _index(grid: Grid, axis: int, at: float | None) -> int:
    """The layer that holds a coordinate. A face between two belongs to the higher one."""
    if at is None:
        return grid.shape[axis] // 2
    level, (low, high) = checks.number("at", at), planes.extent(grid, axis)
    place = (level - low) / grid.spacing[axis]
    if not -1e-9 <= place <= grid.shape[axis] + 1e-9:
        raise GslibError(f"at={level:.12g} is off the grid, whose {'xyz'[axis]} runs from {low:.12g} to {high:.12g}")
    return min(math.floor(place + 1e-9), grid.shape[axis] - 1)


def _nearby(grid: Grid, plane: str, centre: float, samples: Any, within: float | None) -> tuple[Floats, Floats]:
    if samples is None:
        return np.empty((0, 3)), np.empty(0)
    if not isinstance(samples, tuple | list) or len(samples) != 2:
        raise GslibError("samples must be a pair: (xyz, values)")
    places, known = _samples(samples[0], samples[1], "the samples' xyz", "the samples' values")
    if places.shape[1] == 2 and grid.shape[2] > 1:
        raise GslibError("the grid has several layers, so the samples need three coordinates")
    places = checks.in_space(places[:, :2] if grid._plan else places, grid.origin[2])
    across, up, cut = PLANES[plane]
    reach = grid.spacing[cut] / 2 if within is None else checks.number("within", within, least=0)
    near = np.abs(places[:, cut] - centre) <= reach
    for axis in (across, up):
        near &= style.inside(places[:, axis], planes.extent(grid, axis))
    return places[near], known[near]


def _scale(shown: Floats, everywhere: Floats, limits: Any, log: bool, categories: Any) -> colouring.Scale:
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
        raise GslibError(f"limits must be two increasing numbers{', above 0' if log else ''}, not {limits!r}")
    return colouring.Continuous((ends[0], ends[1]), log)


def _categories(values: Floats, given: Mapping[Any, str] | bool) -> colouring.Categories:
    """Taken from the whole model, so that a code has the same colour in every section."""
    found = np.unique(values[~np.isnan(values)]).tolist()
    names = given if isinstance(given, Mapping) else {code: f"{code:.12g}" for code in found}
    if not 1 <= len(names) <= _MOST_CATEGORIES:
        raise GslibError(f"there must be 1 to {_MOST_CATEGORIES} categories, not {len(names):,}")
    codes = [checks.number("a category's code", code) for code in names]
    if unnamed := [f"{code:.12g}" for code in found if code not in codes]:
        warn(f"codes that categories does not name are drawn white: {some_of(unnamed)}")
    return colouring.Categories(codes, [str(name) for name in names.values()], colouring.distinct(len(codes)))

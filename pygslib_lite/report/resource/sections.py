"""The section of the report that cuts the block model: a bench, and sections along and across strike."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.grid import Grid
from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.plots.common import colouring, planes
from pygslib_lite.plots.common.style import literal, span
from pygslib_lite.report.page import Page
from pygslib_lite.report.resource.grades import Grade, domain_names

#: The colours of a grade end at this quantile, so that a few rich blocks do not flatten the rest.
_TOP_OF_COLOUR_SCALE = 0.99
_PIXELS_ACROSS = 700
_MOST_PIXELS_UP = 500
_FRAME_WIDTH = 8.6  # inches, without the labels and the key
#: A section's height over its width. A flatter one is exaggerated, and a taller one gets wider margins.
_FLATTEST = 0.22
_TALLEST = 0.6
_MARGIN = 0.03
_UP = np.array([0.0, 0.0, 1.0])


class Layer(NamedTuple):
    """Something to colour the blocks by."""

    name: str
    values: Floats  # for each row of the blocks
    scale: colouring.Scale


class _Cut(NamedTuple):
    """A rectangle in space. The point at (u, v) in it is origin + u x across + v x up."""

    origin: Floats
    across: Floats
    up: Floats
    u_limits: tuple[float, float]
    v_limits: tuple[float, float]
    reach: float  # the distance from it within which composites are shown


def layers_of(resource: Resource, name: str) -> list[Layer]:
    """A grade, and then the classes and the domains if there are any."""
    blocks = resource.blocks
    grades = blocks[name].to_numpy()
    ends = np.nanquantile(grades, [0, _TOP_OF_COLOUR_SCALE])
    if np.nanquantile(grades, 1 - _TOP_OF_COLOUR_SCALE) >= 0:  # A few negative estimates do not set the scale.
        ends = np.maximum(ends, 0)
    low, high = span(ends)
    layers = [Layer(f"{name} ({resource.plan.units[name]})", grades, colouring.Continuous((low, high)))]
    if resource.plan.classes:
        names = {name: name for name in resource.table["class"].unique() if name != TOTAL}
        layers.append(_categories("Class", blocks["class"], names))
    if len(domain_names(resource)) > 1:
        layers.append(_categories("Domain", blocks["domain"], domain_names(resource)))
    return layers


def _categories(title: str, column: Any, names: dict[Any, str]) -> Layer:
    """A layer of labels, with the name of each."""
    codes = column.map({label: code for code, label in enumerate(names)}).to_numpy(dtype=float)
    scale = colouring.Categories(range(len(names)), list(names.values()), colouring.distinct(len(names)))
    return Layer(title, codes, scale)


def plans_and_sections(page: Page, resource: Resource, grade: Grade) -> None:
    """The bench with the most metal, and two vertical sections through the middle of the metal."""
    if np.isnan(grade.estimate).all():
        return
    blocks = grade.study.blocks
    centres = blocks.centres
    metal = np.nan_to_num(np.maximum(grade.estimate, 0) * blocks.reported_tonnes)
    if not metal.any():
        metal = np.ones(len(metal))
    middle = np.average(centres, axis=0, weights=metal)
    middle = centres[np.linalg.norm(centres - middle, axis=1).argmin()]
    strike = _strike(centres, blocks.tonnes)
    along = _vertical_cut(middle, strike, centres, blocks.grid)
    across = _vertical_cut(middle, strike + 90, centres, blocks.grid)
    levels, level_of_row = np.unique(centres[:, 2], return_inverse=True)
    bench = _bench(levels[np.bincount(level_of_row, metal).argmax()], centres, blocks.grid)

    layers = layers_of(resource, grade.name)
    passes = resource.blocks[f"{grade.name}_pass_number"]
    pass_names = {number: f"{number:.0f}" for number in np.unique(passes[passes > 0])}
    page.section(
        "Plans and sections",
        "Dots are the capped composites near each plane. Black lines are the solids, brown the topography and red the "
        "pit or stope. A block in several domains shows the largest. Strike is taken as the longest direction in plan.",
    )
    in_plan = [*layers, _categories("Pass", passes, pass_names)]
    caption = (
        f"The bench with the most metal, at an elevation of {bench.origin[2]:.12g}, and the lines of the sections."
    )
    height = 0.7 + 0.45 * _FRAME_WIDTH * min(np.ptp(bench.v_limits) / np.ptp(bench.u_limits), 1.2)
    panels = page.panels(len(in_plan), caption, across=2, height=height)
    _draw(panels, bench, in_plan, resource, grade)
    for ax in panels:
        planes.frame(ax, bench.u_limits, bench.v_limits, ["East", "North"])
    for cut, letter in ((along, "A"), (across, "B")):
        _draw_trace(panels[0], cut, letter)
    for ax, layer in zip(panels, in_plan, strict=True):
        layer.scale.key(ax, layer.name, layer.values)

    _section(page, along, "A: along strike", layers[:2], resource, grade)
    _section(page, across, "B: across strike", layers[:2], resource, grade)


def _strike(centres: Floats, tonnes: Floats) -> int:
    """The azimuth, from 0 to 179 degrees, along which the blocks spread most in plan."""
    offsets = centres[:, :2] - centres[:, :2].mean(axis=0)
    _, axes = np.linalg.eigh(offsets.T @ (offsets * tonnes[:, None]))
    return round(math.degrees(math.atan2(*axes[:, -1]))) % 180


def _limits(positions: Floats, block_side: float) -> tuple[float, float]:
    """The ends of a frame that holds the blocks centred at these positions."""
    margin = block_side / 2 + _MARGIN * np.ptp(positions)
    return positions.min() - margin, positions.max() + margin


def _bench(elevation: float, centres: Floats, grid: Grid) -> _Cut:
    """A level plane over all the blocks."""
    east, north, _ = np.eye(3)
    side = max(grid.spacing[:2])
    return _Cut(
        elevation * _UP, east, north, _limits(centres[:, 0], side), _limits(centres[:, 1], side), grid.spacing[2] / 2
    )


def _vertical_cut(point: Floats, azimuth: float, centres: Floats, grid: Grid) -> _Cut:
    """A vertical plane through a point, as large as the blocks that it meets."""
    across = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth)), 0.0])
    origin = point * [1, 1, 0]
    side = max(grid.spacing[:2])
    met = centres[np.abs((centres - origin) @ np.cross(across, _UP)) <= side]
    left, right = _limits((met - origin) @ across, side)
    v_limits = _limits(met[:, 2], grid.spacing[2])
    widening = max(np.ptp(v_limits) / _TALLEST - (right - left), 0) / 2
    return _Cut(origin, across, _UP, (left - widening, right + widening), v_limits, side)


def _draw_trace(ax: Any, cut: _Cut, letter: str) -> None:
    """Draw a section's line on a plan, with its letter at the section's left end."""
    ends = cut.origin + np.outer(cut.u_limits, cut.across)
    ax.plot(ends[:, 0], ends[:, 1], "--", color="C3", linewidth=1)
    start = [np.clip(ends[0, 0], *ax.get_xlim()), np.clip(ends[0, 1], *ax.get_ylim())]
    box = {"facecolor": "white", "edgecolor": "C3", "boxstyle": "round,pad=0.15"}
    ax.text(*start, letter, color="C3", weight="bold", ha="center", va="center", bbox=box, in_layout=False, zorder=5)


def _section(page: Page, cut: _Cut, name: str, layers: list[Layer], resource: Resource, grade: Grade) -> None:
    """Add a vertical section, as wide as the page, for each layer."""
    true_shape = np.ptp(cut.v_limits) / np.ptp(cut.u_limits)
    exaggeration = math.ceil(_FLATTEST / true_shape)
    azimuth = math.degrees(math.atan2(*cut.across[:2])) % 360
    scale = "no vertical exaggeration" if exaggeration == 1 else f"heights exaggerated {exaggeration} times"
    caption = (
        f"Section {name}, running towards {azimuth:03.0f}° through {cut.origin[0]:.1f} east, {cut.origin[1]:.1f} "
        f"north; {scale}; composites within {cut.reach:g} {grade.study.blocks.length_unit}."
    )
    height = 0.8 + _FRAME_WIDTH * true_shape * exaggeration
    panels = [row[0] for row in page.panel_rows(len(layers), caption, across=1, height=height)]
    _draw(panels, cut, layers, resource, grade)
    for ax, layer in zip(panels, layers, strict=True):
        ax.set(xlim=cut.u_limits, ylim=cut.v_limits, aspect=exaggeration)
        ax.set(title=f"Section {name}", xlabel="Distance along the section", ylabel="Elevation")
        if isinstance(layer.scale, colouring.Continuous):
            bar = ax.inset_axes((1.015, 0, 0.015, 1))
            ax.figure.colorbar(ax.images[0], cax=bar, label=literal(layer.name), extend="max")
        else:
            layer.scale.key(ax, layer.name, layer.values)


def _draw(panels: list[Any], cut: _Cut, layers: list[Layer], resource: Resource, grade: Grade) -> None:
    """Draw a layer of the blocks on each panel, with the outlines of the meshes; and the composites on the first."""
    blocks = grade.study.blocks
    pixels_up = int(np.clip(_PIXELS_ACROSS * np.ptp(cut.v_limits) / np.ptp(cut.u_limits), 200, _MOST_PIXELS_UP))
    u = _pixel_centres(cut.u_limits, _PIXELS_ACROSS)
    v = _pixel_centres(cut.v_limits, pixels_up)
    points = (cut.origin + u[None, :, None] * cut.across + v[:, None, None] * cut.up).reshape(-1, 3)
    indices = np.floor(blocks.grid._from_corner(points) / blocks.grid.spacing).astype(int)
    is_on_grid = ((indices >= 0) & (indices < blocks.grid.shape)).all(axis=1)
    cells = np.ravel_multi_index(tuple(indices.T), blocks.grid.shape, mode="clip", order="F")
    outlines = _outlines(resource, points)

    for ax, layer in zip(panels, layers, strict=True):
        values = np.where(is_on_grid, blocks.on_grid(layer.values)[cells], np.nan).reshape(len(v), len(u))
        extent = (*cut.u_limits, *cut.v_limits)
        ax.imshow(
            layer.scale.levels(values), origin="lower", extent=extent, interpolation="nearest", **layer.scale.mapping()
        )
        for colour, is_inside in outlines:
            ax.contour(u, v, is_inside.reshape(values.shape), [0.5], colors=colour, linewidths=0.7)

    capped = grade.study.capped()
    offsets = grade.study.samples.xyz - cut.origin
    near = np.flatnonzero((np.abs(offsets @ np.cross(cut.across, cut.up)) <= cut.reach) & ~np.isnan(capped))
    near = near[np.argsort(capped[near])]
    across = offsets[near] @ cut.across
    up = offsets[near] @ cut.up
    # White dots behind them all outline each hole, where a rim on each dot would hide the colours of the others.
    panels[0].plot(across, up, "o", color="white", markersize=4.2, markeredgewidth=0, zorder=2.5)
    layers[0].scale.points(panels[0], across, up, capped[near], s=7, linewidths=0, zorder=3)


def _pixel_centres(limits: tuple[float, float], count: int) -> Floats:
    """The centres of equal pixels between two limits."""
    return np.linspace(*limits, 2 * count + 1)[1::2]


def _outlines(resource: Resource, points: Floats) -> list[tuple[str, Floats]]:
    """The colour of each mesh that a plane meets, and 1 at those of its points that are in or under the mesh."""
    geometry = resource.plan.geometry
    meshes: list[tuple[str, Any]] = [("black", solid) for solid in geometry.solids.values()]
    meshes += [("saddlebrown", geometry.topography), ("red", geometry.within)]
    outlines = []
    for colour, mesh in meshes:
        if mesh is None:
            continue
        if mesh.is_solid:
            is_inside = mesh.contains(points).astype(float)
        else:
            is_inside = np.heaviside(mesh._heights(points) - points[:, 2], 1)
        if (is_inside == 0).any() and (is_inside == 1).any():
            outlines.append((colour, is_inside))
    return outlines

"""vargplt: experimental and model variograms."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.io import curves
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.plots.common import colouring, style
from pygslib_lite.programs.common import figures, variogram_table
from pygslib_lite.programs.common.figures import TWO
from pygslib_lite.programs.schema import COUNT, SOME, Dialect, Field, File, Numbers, Parameters, Repeat, Schema

#: Matplotlib's line style for each dash code. The lengths of dashes and gaps are in line widths.
_DASHES = (
    "solid",  # 0
    (0, (8, 3)),  # 1 long
    (0, (2, 2)),  # 2 short
    (0, (7, 2, 1, 2)),  # 3 dash-dot
    *((0, (length, length)) for length in range(3, 10)),  # 4 to 10 even, and growing
)
_LINE_WIDTH = 1.3  # For the line code 1. Each step of the code adds half as much.
_BAR_HEIGHT = 0.25  # The share of the plot's height that the bar of the most pairs takes.
_BAR_WIDTH = 0.012  # The share of the plot's width.


class Dots(IntEnum):
    """What marks the points of a curve. A negative code also drops the first point."""

    NONE = 0
    PLAIN = 1
    COUNTS = 2
    BARS = 3
    COUNTS_AND_BARS = 4


class _Points(NamedTuple):
    """The lags of a curve that have pairs."""

    distances: Floats
    values: Floats
    pairs: Floats


def _has_sill_line(cursor: Cursor) -> bool:
    """Whether the sill's two numbers come next. In the older dialect the title does."""
    line = cursor.ahead()
    numbers = leading_numbers(line)
    if len(numbers) != 1:
        return len(numbers) > 1
    # After the flag, a slash may leave the sill out, or the sill may follow on the next line.
    return numbers[0] in (0, 1) and bool(re.match(r"\s*[01]\s*/", line) or leading_numbers(cursor.ahead(1)))


SCHEMA = Schema(
    "vargplt",
    [
        figures.output("vargplt"),
        Numbers("4", "number of curves", "nvar", count=SOME),
        Numbers(
            "0 200",
            "distance minimum and maximum",
            "dmin, dmax",
            note="From 0 to the largest unless the maximum is above the minimum.",
            distances=TWO,
        ),
        Numbers("0 0.5", "value minimum and maximum", "gmin, gmax", note=figures.FROM_DATA, values=TWO),
        Dialect(
            _has_sill_line,
            [
                Numbers(
                    "1 0.2",
                    "number of sills to draw; their values",
                    "isill, sill",
                    note="With 0, one value still follows.",
                    sill_count=COUNT,
                    sills=Field(count=lambda par: max(par.sill_count, 1)),
                )
            ],
            {"sill_count": 0},
        ),
        figures.title("Copper variograms"),
        Repeat(
            "curves",
            lambda par: par.count,
            "For each curve.",
            [
                File("file", "gamv.out", "file of variograms, as from gamv, vmodel or varcalc", "datafl"),
                Numbers(
                    "1 0 1 0 1",
                    "block, dash, dots, line, colour code",
                    "ivar, idash, ipts, iline, iclr",
                    note="Blocks count from 1; in a table from varcalc, varmodel or varsim the block is the "
                    "`Variogram Index`. Dashes: 0 none, 1 long, 2 short, 3 dash-dot, 4 to 10 even. Dots: 0 none, "
                    "1 plain, 2 with the counts of pairs, 3 with bars of them, 4 with both; a negative code drops the "
                    "first point. Line: 0 none, 1 plain, and more is thicker.",
                    block=SOME,
                    dash=Field(int, least=0, most=len(_DASHES) - 1),
                    dots=Field(int, least=-max(Dots), most=max(Dots)),
                    line=Field(int, least=0, most=100),
                    colour=figures.COLOUR_CODE,
                ),
            ],
            more=("gamv.out", "2 0 1 0 7", "vmodel.out", "1 0 0 1 1", "vmodel.out", "2 1 0 1 7"),
        ),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw each curve, with a legend if there are several."""
    points = [_points(curve) for curve in par.curves]
    all_distances = np.concatenate([own.distances for own in points])
    all_values = np.concatenate([own.values for own in points])
    # Unless the par file says otherwise the distances start from 0, and an empty plot reaches 1.
    distances_to_cover = np.append(all_distances, 0) if len(all_distances) else np.array([0.0, 1.0])
    distance_limits = style.axis_limits(par.distances, distances_to_cover)
    value_limits = style.axis_limits(par.values, all_values)
    shown = style.inside(all_distances, distance_limits) & style.inside(all_values, value_limits)
    if len(shown):
        figures.warn_if_empty(par, shown)

    (ax,) = figures.canvas(par)
    for number in range(par.sill_count):
        ax.axhline(par.sills[number], color=style.GUIDE_LINES, linewidth=0.8)
    clipped = not shown.all()  # If nothing lies outside, the dots on the frame can stay whole.
    lines = []
    for curve, own in zip(par.curves, points, strict=True):
        lines += ax.plot(own.distances, own.values, clip_on=clipped, **_appearance(curve))
    _draw_pairs(ax, par, points, distance_limits)
    style.value_axis(ax, "x", "Distance", limits=distance_limits)
    style.value_axis(ax, "y", "\N{GREEK SMALL LETTER GAMMA}", limits=value_limits)
    ax.yaxis.label.set(rotation=0, ha="right", fontsize="x-large")
    if len(lines) > 1:
        names = [style.literal(f"{curve.file.name}, block {curve.block}") for curve in par.curves]
        ax.figure.legend(lines, names, loc="outside lower center", ncols=2, frameon=False, fontsize=8, handlelength=4)
    figures.save(par, ax)
    return figures.report(par, f"{counted(len(lines), 'curve')} with {counted(len(all_values), 'point')}")


def _points(curve: Parameters) -> _Points:
    """The points of the block that a curve's lines name."""
    points = _points_in_table(curve) if variogram_table.is_table(curve.file) else _points_under_title(curve)
    if not len(points.distances):
        warn(f"block {curve.block} of {curve.file} has no lag with pairs, so nothing is drawn for it")
    if curve.dots < 0:
        return _Points._make(column[1:] for column in points)
    return points


def _points_in_table(curve: Parameters) -> _Points:
    """The points of a curve in a table from varcalc, varmodel or varsim."""
    blocks = variogram_table.blocks(curve.table("file"))
    if curve.block not in blocks:
        raise curve.error("block", f"{curve.file} has no variogram with the index {curve.block}")
    block = blocks[curve.block]
    return _Points(block.distance, block.value, block.pairs)


def _points_under_title(curve: Parameters) -> _Points:
    """The points of a curve in an output of gamv, gam, vmodel or bigaus."""
    blocks = curves.read_blocks(curve.file)
    if curve.block > len(blocks):
        raise curve.error("block", f"{curve.file} has {counted(len(blocks), 'block')}, so none is number {curve.block}")
    return _Points(*curves.points(curve.file, blocks[curve.block - 1]))


def _draw_pairs(ax: Any, par: Parameters, points: list[_Points], distance_limits: tuple[float, float]) -> None:
    """Show the counts of pairs beside the dots, and as bars on one scale along the bottom, for the curves that ask."""
    with_bars = []
    for curve, own in zip(par.curves, points, strict=True):
        colour = colouring.GSLIB_CODES[curve.colour]
        has_count = own.pairs > 0
        if abs(curve.dots) in (Dots.COUNTS, Dots.COUNTS_AND_BARS):
            for distance, value, pairs in np.transpose(own)[has_count]:
                place = {"xytext": (3, 4), "textcoords": "offset points", "in_layout": False}
                ax.annotate(f"{pairs:.0f}", (distance, value), color=colour, fontsize=7, **place)
        if abs(curve.dots) in (Dots.BARS, Dots.COUNTS_AND_BARS) and has_count.any():
            with_bars.append((own.distances[has_count], own.pairs[has_count], colour))

    width = _BAR_WIDTH * np.ptp(distance_limits)
    for distances, pairs, colour in with_bars:
        most_pairs = max(other.max() for _, other, _ in with_bars)
        heights = _BAR_HEIGHT * pairs / most_pairs
        ax.bar(distances, heights, width, fill=False, edgecolor=colour, transform=ax.get_xaxis_transform())


def _appearance(curve: Parameters) -> dict[str, Any]:
    """Matplotlib's options for a curve's colour, dashes and dots."""
    return {
        "color": colouring.GSLIB_CODES[curve.colour],
        "linestyle": _DASHES[curve.dash] if curve.line else "none",
        "linewidth": _LINE_WIDTH * (1 + max(curve.line, 1)) / 2,
        "marker": "o" if curve.dots else "",
        "markersize": 4.5,
        "zorder": 3,
        "in_layout": False,
    }

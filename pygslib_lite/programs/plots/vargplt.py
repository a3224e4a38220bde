"""vargplt: experimental and model variograms."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.io import curves
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.plots.common import colouring, style
from pygslib_lite.programs.common import figures
from pygslib_lite.programs.common.figures import TWO
from pygslib_lite.programs.schema import FLAG, REAL, SOME, Dialect, Field, File, Numbers, Parameters, Repeat, Schema

#: Matplotlib's line style for each dash code. The lengths of dashes and gaps are in line widths.
_DASHES = (
    "solid",  # 0
    (0, (8, 3)),  # 1 long
    (0, (2, 2)),  # 2 short
    (0, (7, 2, 1, 2)),  # 3 dash-dot
    *((0, (length, length)) for length in range(3, 10)),  # 4 to 10 even, and growing
)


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
            [Numbers("1 0.2", "1 draws the sill; its value", "isill, sill", with_sill=FLAG, sill=REAL)],
            {"with_sill": 0},
        ),
        figures.title("Copper variograms"),
        Repeat(
            "curves",
            lambda par: par.count,
            "For each curve.",
            [
                File("file", "gamv.out", "output of gamv, gam, vmodel or bigaus", "datafl"),
                Numbers(
                    "1 0 1 0 1",
                    "block, dash, 1 for dots, 1 for a line, colour code",
                    "ivar, idash, ipts, iline, iclr",
                    note="Blocks count from 1. Dashes: 0 none, 1 long, 2 short, 3 dash-dot, 4 to 10 even.",
                    block=SOME,
                    dash=Field(int, least=0, most=len(_DASHES) - 1),
                    dots=FLAG,
                    line=FLAG,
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
    all_distances = np.concatenate([distances for distances, _ in points])
    all_values = np.concatenate([values for _, values in points])
    # Unless the par file says otherwise the distances start from 0, and an empty plot reaches 1.
    distances_to_cover = np.append(all_distances, 0) if len(all_distances) else np.array([0.0, 1.0])
    distance_limits = style.axis_limits(par.distances, distances_to_cover)
    value_limits = style.axis_limits(par.values, all_values)
    shown = style.inside(all_distances, distance_limits) & style.inside(all_values, value_limits)
    if len(shown):
        figures.warn_if_empty(par, shown)

    (ax,) = figures.canvas(par)
    if par.with_sill:
        ax.axhline(par.sill, color=style.GUIDE_LINES, linewidth=0.8)
    clipped = not shown.all()  # If nothing lies outside, the dots on the frame can stay whole.
    lines = []
    for curve, (distances, values) in zip(par.curves, points, strict=True):
        lines += ax.plot(distances, values, clip_on=clipped, **_appearance(curve))
    style.value_axis(ax, "x", "Distance", limits=distance_limits)
    style.value_axis(ax, "y", "\N{GREEK SMALL LETTER GAMMA}", limits=value_limits)
    ax.yaxis.label.set(rotation=0, ha="right", fontsize="x-large")
    if len(lines) > 1:
        names = [style.literal(f"{curve.file.name}, block {curve.block}") for curve in par.curves]
        ax.figure.legend(lines, names, loc="outside lower center", ncols=2, frameon=False, fontsize=8, handlelength=4)
    figures.save(par, ax)
    return figures.report(par, f"{counted(len(lines), 'curve')} with {counted(len(all_values), 'point')}")


def _points(curve: Parameters) -> tuple[Floats, Floats]:
    """The distances and values of the block that a curve's lines name."""
    blocks = curves.read_blocks(curve.file)
    if curve.block > len(blocks):
        raise curve.error("block", f"{curve.file} has {counted(len(blocks), 'block')}, so none is number {curve.block}")
    distances, values = curves.points(curve.file, blocks[curve.block - 1])
    if not len(distances):
        warn(f"block {curve.block} of {curve.file} has no lag with pairs, so nothing is drawn for it")
    return distances, values


def _appearance(curve: Parameters) -> dict[str, Any]:
    """Matplotlib's options for a curve's colour, dashes and dots."""
    return {
        "color": colouring.GSLIB_CODES[curve.colour],
        "linestyle": _DASHES[curve.dash] if curve.line else "none",
        "linewidth": 1.3,
        "marker": "o" if curve.dots else "",
        "markersize": 4.5,
        "zorder": 3,
        "in_layout": False,
    }

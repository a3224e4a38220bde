"""Contact plots and swath plots."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.domains.contacts import Contacts
from pygslib_lite.plots.common import style

_MARKERS = "os^Dv"


def plot_contact(result: Contacts, pair: Any, *, correlogram: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the mean grade on each side of a contact, with bars of one standard error and the counts below.

    `result` is from `contact_analysis`, and `pair` is two of its labels, the left one first. With `correlogram`,
    draw the correlation of the pairs of samples that straddle the contact instead.

    >>> from pygslib_lite import contact_analysis
    >>> found = contact_analysis([[0, 0], [2, 0]], [1, 7], [1, 2], distance=2, bins=1)
    >>> plot_contact(found, (2, 1)).lines[0].get_xydata().tolist()
    [[-1.0, 7.0]]
    """
    if not isinstance(result, Contacts):
        raise GslibError(f"result must come from contact_analysis, not be a {type(result).__name__}")
    row, turned = result._row(pair)
    step = -1 if turned else 1
    names = [style.literal(name) for name in result.pairs[row][::step]]
    ax = style.axes(ax)
    if correlogram:
        x, counts, known = result.separation[row], result.pair_count[row], ~np.isnan(result.correlation[row])
        ax.plot(x[known], result.correlation[row, known], "o-", markersize=4, linewidth=1.2)
        ax.axhline(0, color=style.GUIDE_LINES, linewidth=0.8)
        ax.set(xlim=(0, result._reach * (1 + 0.6 / (len(x) - 1))), ylim=(-1.05, 1.05))
        ax.set(xlabel="Separation across the contact", ylabel="Correlation")
    else:
        x, counts = step * result.distance[row, ::step], result.count[row, ::step]
        mean, error = result.mean[row, ::step], result.standard_error[row, ::step]
        for side, places in enumerate(np.split(np.arange(len(x)), 2)):
            held = places[counts[places] > 0]
            ax.errorbar(x[held], mean[held], error[held], fmt="o-", markersize=4, linewidth=1.2, color=f"C{side}")
            where: dict[str, Any] = {"transform": ax.transAxes, "ha": ("left", "right")[side], "va": "top"}
            ax.text((0.02, 0.98)[side], 0.98, names[side], color=f"C{side}", weight="bold", **where)
        ax.axvline(0, color=style.GUIDE_LINES, linewidth=0.8)
        ax.margins(y=0.2)
        ax.set(xlim=(-1.04 * result._reach, 1.04 * result._reach), xlabel="Distance to the contact")
        ax.set_ylabel(style.literal(f"Mean {result._name or 'grade'}"))
    _write_counts(ax, x, counts)
    ax.set_title(f"Contact of {names[0]} and {names[1]}")
    style.grid_lines(ax)
    return ax


def plot_swaths(frame: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the mean of each series in a frame from `swaths`. A line breaks at an empty slice.

    >>> from pygslib_lite import swaths
    >>> frame = swaths({"samples": ([[1, 0], [12, 0]], [3, 4])}, axis="x", width=10)
    >>> plot_swaths(frame).lines[0].get_xydata().tolist()
    [[5.0, 3.0], [15.0, 4.0]]
    """
    columns = set(getattr(frame, "columns", ()))
    if not {"series", "mean"} <= columns or len(columns & set("xyz")) != 1 or not len(frame):
        raise GslibError("frame must be one from swaths, with rows and the columns series, mean, and x, y or z")
    (axis,) = columns & set("xyz")
    ax = style.axes(ax)
    lines, names = [], []
    for place, (name, rows) in enumerate(frame.groupby("series", sort=False, observed=True)):
        names.append(style.literal(name))
        x, mean = checks.floats(axis, rows[axis]), checks.floats("mean", rows["mean"])
        lines += ax.plot(x, mean, marker=_MARKERS[place % len(_MARKERS)], markersize=3.5, lw=1.2, label=names[-1])
    ax.set(xlabel=f"Centre of the slice along {axis}", ylabel="Mean grade")
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=5)
    ax.legend(lines, names, frameon=False, fontsize=8)  # named outright, or one that starts with _ would be dropped
    style.grid_lines(ax)
    return ax


def _write_counts(ax: Axes, x: Floats, counts: Ints) -> None:
    """Along the foot of the frame, if there is room to read them."""
    appearance: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": 7, "rotation": 90}
    for place, count in zip(x, counts, strict=True):
        if count and len(x) <= 32:
            ax.text(
                place, 0.015, f"{count:,}", transform=ax.get_xaxis_transform(), color=style.GUIDE_LINES, **appearance
            )

"""Checks of domains and estimates: contact plots and swath plots."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.domains.contacts import Contacts
from pygslib_lite.plots.common import style

_MARKERS = "os^Dv"
_MOST_COUNTS = 32  # With more bins than this there is no room to read their counts.


def plot_contact(result: Contacts, pair: Any, *, correlogram: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the mean grade on each side of a contact, with bars of one standard error and the counts below.

    Args:
        result: The result of `contact_analysis`.
        pair: The labels of two of its domains, the left one first.
        correlogram: Whether to draw instead the correlation of the pairs of samples that straddle the contact.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> from pygslib_lite import contact_analysis
    >>> found = contact_analysis([[0, 0], [2, 0]], [1, 7], [1, 2], distance=2, bins=1)
    >>> plot_contact(found, (2, 1)).lines[0].get_xydata().tolist()
    [[-1.0, 7.0]]
    """
    if not isinstance(result, Contacts):
        raise GslibError(f"result must come from contact_analysis, not be a {type(result).__name__}")
    row, mirrored = result._row(pair)
    names = [style.literal(name) for name in result.pairs[row]]
    if mirrored:
        names.reverse()
    ax = style.axes(ax)
    if correlogram:
        _draw_correlogram(ax, result, row)
    else:
        _draw_profile(ax, result, row, mirrored, names)
    ax.set_title(f"Contact of {names[0]} and {names[1]}")
    style.grid_lines(ax)
    return ax


def _draw_correlogram(ax: Axes, result: Contacts, row: int) -> None:
    """Draw the correlation across one contact against the separation."""
    separation = result.separation[row]
    correlation = result.correlation[row]
    known = ~np.isnan(correlation)
    ax.plot(separation[known], correlation[known], "o-", markersize=4, linewidth=1.2)
    ax.axhline(0, color=style.GUIDE_LINES, linewidth=0.8)
    margin = 0.6 / (len(separation) - 1)
    ax.set(xlim=(0, result._reach * (1 + margin)), ylim=(-1.05, 1.05))
    ax.set(xlabel="Separation across the contact", ylabel="Correlation")
    _write_counts(ax, separation, result.pair_count[row])


def _draw_profile(ax: Axes, result: Contacts, row: int, mirrored: bool, names: list[str]) -> None:
    """Draw the mean grades at one contact. It is `mirrored` if the result has its two domains in the other order."""
    distance = result.distance[row]
    counts = result.count[row]
    mean = result.mean[row]
    error = result.standard_error[row]
    if mirrored:
        distance = -distance[::-1]
        counts = counts[::-1]
        mean = mean[::-1]
        error = error[::-1]

    left_bins, right_bins = np.split(np.arange(len(distance)), 2)
    for bins, colour in ((left_bins, "C0"), (right_bins, "C1")):
        shown = bins[counts[bins] > 0]
        ax.errorbar(distance[shown], mean[shown], error[shown], fmt="o-", markersize=4, linewidth=1.2, color=colour)
    appearance: dict[str, Any] = {"transform": ax.transAxes, "va": "top", "weight": "bold"}
    ax.text(0.02, 0.98, names[0], color="C0", ha="left", **appearance)
    ax.text(0.98, 0.98, names[1], color="C1", ha="right", **appearance)
    ax.axvline(0, color=style.GUIDE_LINES, linewidth=0.8)
    ax.margins(y=0.2)
    half_width = 1.04 * result._reach
    ax.set(xlim=(-half_width, half_width), xlabel="Distance to the contact")
    ax.set_ylabel(style.literal(f"Mean {result._name or 'grade'}"))
    _write_counts(ax, distance, counts)


@aligned()
def plot_swaths(frame: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the mean of each series in slices along an axis.

    Args:
        frame: The table from `swaths`. A line breaks at an empty slice.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> from pygslib_lite import swaths
    >>> frame = swaths({"samples": ([[1, 0], [12, 0]], [3, 4])}, axis="x", width=10)
    >>> plot_swaths(frame).lines[0].get_xydata().tolist()
    [[5.0, 3.0], [15.0, 4.0]]
    """
    columns = set(getattr(frame, "columns", ()))
    coordinate_columns = columns & {"x", "y", "z"}
    if not {"series", "mean"} <= columns or len(coordinate_columns) != 1 or not len(frame):
        raise GslibError("frame must be one from swaths, with rows and the columns series, mean, and x, y or z")
    (axis,) = coordinate_columns
    ax = style.axes(ax)
    lines = []
    labels = []
    for index, (name, rows) in enumerate(frame.groupby("series", sort=False, observed=True)):
        centres = checks.floats(axis, rows[axis])
        means = checks.floats("mean", rows["mean"])
        label = style.literal(name)
        marker = _MARKERS[index % len(_MARKERS)]
        lines += ax.plot(centres, means, marker=marker, markersize=3.5, linewidth=1.2, label=label)
        labels.append(label)
    ax.set(xlabel=f"Centre of the slice along {axis}", ylabel="Mean grade")
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=5)
    # The labels are passed outright, because matplotlib would otherwise drop one that starts with an underscore.
    ax.legend(lines, labels, frameon=False, fontsize=8)
    style.grid_lines(ax)
    return ax


def _write_counts(ax: Axes, positions: Floats, counts: Ints) -> None:
    """Write the counts along the foot of the frame, if there is room to read them."""
    if len(positions) > _MOST_COUNTS:
        return
    appearance: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": 7, "rotation": 90}
    for x, count in zip(positions, counts, strict=True):
        if count:
            ax.text(x, 0.015, f"{count:,}", transform=ax.get_xaxis_transform(), color=style.GUIDE_LINES, **appearance)

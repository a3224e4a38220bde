"""Box plots by unit, and the dendrogram of a clustering."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.units.judging import coded
from pygslib_lite.plots.common import colouring, style


def plot_units(
    values: ArrayLike, labels: ArrayLike, *, log: bool = False, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a box plot of one variable for each unit, in the colours that the maps give categories.

    A box spans the quartiles, with a line at the median and a diamond at the mean. The whiskers reach the 5th and
    95th percentiles, and the count is under the unit's name. A label that is missing or -1 is left out.

    >>> [tick.get_text() for tick in plot_units([1, 2, 7, 9, 4], [0, 0, 1, 1, -1]).get_xticklabels()]
    ['0\\nn = 2', '1\\nn = 2']
    """
    grades = checks.variable("values", values)
    checks.same_rows(values, labels)
    units, codes = coded(labels, len(grades))
    used = (codes >= 0) & ~np.isnan(grades)
    if not used.any():
        raise GslibError("no sample has both a value and a unit")
    style.on_log_axes((grades[used], log))  # values at or below 0 are off the axis, but count in the statistics
    ax, ticks = style.axes(ax), []
    for place, (unit, colour) in enumerate(zip(units, colouring.distinct(len(units)), strict=True)):
        own = grades[used & (codes == place)]
        ticks.append(f"{style.literal(unit)}\nn = {len(own):,}")
        if len(own):
            ax.boxplot(
                own,
                positions=[place],
                widths=0.6,
                whis=(5, 95),
                patch_artist=True,
                showmeans=True,
                manage_ticks=False,
                boxprops={"facecolor": colour, "edgecolor": "0.15"},
                medianprops={"color": "black"},
                meanprops={"marker": "D", "markersize": 4, "markerfacecolor": "white", "markeredgecolor": "black"},
                flierprops={"marker": ".", "markersize": 3, "markerfacecolor": "0.4", "markeredgewidth": 0},
            )
    ax.set_xticks(range(len(units)), ticks, fontsize=8, rotation=90 * (len(units) > 6))
    ax.set(xlim=(-0.6, len(units) - 0.4), xlabel="Unit")
    style.value_axis(ax, "y", style.name_of(values, label), log)
    style.grid_lines(ax)
    ax.grid(False, axis="x")
    return ax


def plot_dendrogram(result: Any, *, units: int | None = None, leaves: int = 30, ax: Axes | None = None) -> Axes:
    """Draw the last merges of a clustering, down to so many `leaves`, with the size of each below it.

    `result` is from `cluster_units`, or is a SciPy linkage matrix. A dashed line cuts the tree into `units`
    branches, by default as many as the result has. Likelihood merging has only the order of its merges for a
    height, so its axis counts the clusters that are left.

    >>> [tick.get_text() for tick in plot_dendrogram([[0, 1, 0.5, 2], [2, 3, 4.0, 3]], leaves=2).get_xticklabels()]
    ['1', '2']
    """
    merges = _checked_merges(getattr(result, "merges", result))
    count = len(merges) + 1
    if units is None and hasattr(result, "labels"):
        units = int(result.labels.max()) + 1
    cut = 1 if units is None else checks.whole("units", units, least=1, most=count)
    shown = min(max(checks.whole("leaves", leaves, least=2, most=500), cut), count)
    ordinal = count > 2 and np.array_equal(merges[:, 2], np.arange(1, count))
    heights = count - merges[:, 2] if ordinal else merges[:, 2]
    floor, children, first = shown if ordinal else 0, merges[:, :2].astype(int), count - shown

    order, waiting = [], [2 * count - 2]
    while waiting:
        if (node := waiting.pop()) < count + first:
            order.append(node)
        else:
            waiting += children[node - count, ::-1].tolist()
    at: dict[int, tuple[float, float]] = {node: (place, floor) for place, node in enumerate(order)}
    links = []
    for step in range(first, count - 1):
        left, right = (at[child] for child in children[step])
        links.append([left, (left[0], heights[step]), (right[0], heights[step]), right])
        at[count + step] = (left[0] + right[0]) / 2, heights[step]

    ax = style.axes(ax)
    ax.add_collection(LineCollection(links, colors="0.15", linewidths=1.1))
    if cut > 1:
        below = heights[-cut] if cut < shown else floor
        ax.axhline((below + heights[1 - cut]) / 2, color="C3", linewidth=1, linestyle="--")
    sizes = [1 if node < count else int(merges[node - count, 3]) for node in order]
    ax.set_xticks(range(shown), [f"{size:,}" for size in sizes], fontsize=8, rotation=90 * (shown > 12))
    ax.set(xlim=(-0.7, shown - 0.3), ylim=(floor, 0.3 if ordinal else 1.05 * heights.max() or 1))
    ax.set(xlabel="Samples in each branch", ylabel="Clusters left" if ordinal else "Distance at the merge")
    ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=ordinal))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _checked_merges(given: Any) -> Floats:
    from scipy.cluster.hierarchy import is_valid_linkage

    merges = checks.floats("result", given) if isinstance(given, np.ndarray | list | tuple) else np.empty(0)
    if not is_valid_linkage(merges) or np.isnan(merges).any() or merges[:, :2].max() >= 2 * len(merges):
        raise GslibError("result must come from cluster_units, or be a SciPy linkage matrix")
    return merges

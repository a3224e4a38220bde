"""Figures of geological units: box plots by unit, and the dendrogram of a clustering."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.units.judging import coded
from pygslib_lite.plots.common import colouring, style

_MOST_LEAVES = 500
# These are columns of a SciPy linkage matrix, whose first two are the nodes that merge.
_HEIGHT = 2
_SIZE = 3


@aligned(samples="values labels")
def plot_units(
    values: ArrayLike, labels: ArrayLike, *, log: bool = False, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a box plot of one variable for each unit, in the colours that the maps give categories.

    A box spans the quartiles, with a line at the median and a diamond at the mean. The whiskers reach the 5th and
    95th percentiles, and the count is under the unit's name.

    Args:
        values: (n,), with NaN where a value is missing.
        labels: (n,) the unit of each sample. A sample whose label is missing or -1 is left out.
        log: Whether the axis is logarithmic. Values at or below 0 are then off it, but count in the statistics.
        label: The name of the variable. By default it is that of a pandas Series.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> [tick.get_text() for tick in plot_units([1, 2, 7, 9, 4], [0, 0, 1, 1, -1]).get_xticklabels()]
    ['0\\nn = 2', '1\\nn = 2']
    """
    grades = checks.variable("values", values)
    units, codes = coded(labels, len(grades))
    used = (codes >= 0) & ~np.isnan(grades)
    if not used.any():
        raise GslibError("no sample has both a value and a unit")
    style.on_log_axes((grades[used], log))  # This call is only for its warning.

    ax = style.axes(ax)
    colours = colouring.distinct(len(units))
    tick_labels = []
    for code, unit in enumerate(units):
        unit_grades = grades[used & (codes == code)]
        tick_labels.append(f"{style.literal(unit)}\nn = {len(unit_grades):,}")
        if len(unit_grades):
            _draw_box(ax, unit_grades, code, colours[code])
    ax.set_xticks(range(len(units)), tick_labels, fontsize=8, rotation=style.tick_rotation(len(units) > 6))
    ax.set(xlim=(-0.6, len(units) - 0.4), xlabel="Unit")
    style.value_axis(ax, "y", style.name_of(values, label), log)
    style.grid_lines(ax)
    ax.grid(False, axis="x")
    return ax


def _draw_box(ax: Axes, grades: Floats, position: int, colour: Any) -> None:
    """Draw the box plot of one unit."""
    ax.boxplot(
        grades,
        positions=[position],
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


def plot_dendrogram(result: Any, *, units: int | None = None, leaves: int = 30, ax: Axes | None = None) -> Axes:
    """Draw the last merges of a clustering, with the number of samples under each branch.

    Likelihood merging has only the order of its merges for a height, so its axis counts the clusters that are left.

    Args:
        result: The result of `cluster_units`, or a SciPy linkage matrix of the shape (samples - 1, 4).
        units: The number of branches into which a dashed line cuts the tree. By default it is the result's.
        leaves: The number of branches at the foot of the tree, from 2 to 500.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> [tick.get_text() for tick in plot_dendrogram([[0, 1, 0.5, 2], [2, 3, 4.0, 3]], leaves=2).get_xticklabels()]
    ['1', '2']
    """
    merges = _checked_merges(getattr(result, "merges", result))
    sample_count = len(merges) + 1
    if units is None and hasattr(result, "labels"):
        units = int(result.labels.max()) + 1
    unit_count = 1 if units is None else checks.whole("units", units, least=1, most=sample_count)
    leaf_count = checks.whole("leaves", leaves, least=2, most=_MOST_LEAVES)
    leaf_count = min(max(leaf_count, unit_count), sample_count)

    heights = merges[:, _HEIGHT]
    only_order_is_known = sample_count > 2 and np.array_equal(heights, np.arange(1, sample_count))
    if only_order_is_known:
        heights = sample_count - heights
        foot = leaf_count
        top = 0.3
        height_name = "Clusters left"
    else:
        foot = 0
        top = 1.05 * heights.max() or 1
        height_name = "Distance at the merge"
    leaf_nodes = _leaves_in_order(merges, leaf_count)

    ax = style.axes(ax)
    ax.add_collection(LineCollection(_links(merges, heights, leaf_nodes, foot), colors="0.15", linewidths=1.1))
    if unit_count > 1:
        last_merge_made = heights[-unit_count] if unit_count < leaf_count else foot
        first_merge_undone = heights[1 - unit_count]
        ax.axhline((last_merge_made + first_merge_undone) / 2, color="C3", linewidth=1, linestyle="--")
    sizes = [1 if node < sample_count else int(merges[node - sample_count, _SIZE]) for node in leaf_nodes]
    rotation = style.tick_rotation(leaf_count > 12)
    ax.set_xticks(range(leaf_count), [f"{size:,}" for size in sizes], fontsize=8, rotation=rotation)
    ax.set(xlim=(-0.7, leaf_count - 0.3), ylim=(foot, top), xlabel="Samples in each branch", ylabel=height_name)
    ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=only_order_is_known))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _leaves_in_order(merges: Floats, leaf_count: int) -> list[int]:
    """The nodes at the foot of the drawing, from left to right.

    The n samples are the nodes 0 to n - 1, and merge k makes node n + k.
    """
    sample_count = len(merges) + 1
    root = 2 * sample_count - 2
    first_drawn_node = 2 * sample_count - leaf_count
    leaf_nodes = []
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if node < first_drawn_node:
            leaf_nodes.append(node)
        else:
            left, right = merges[node - sample_count, :2].astype(int).tolist()
            waiting += [right, left]
    return leaf_nodes


def _links(merges: Floats, heights: Floats, leaf_nodes: list[int], foot: float) -> list[list[tuple[float, float]]]:
    """The four corners of the bracket of each merge above the leaves."""
    sample_count = len(merges) + 1
    point_of_node: dict[int, tuple[float, float]] = {node: (x, foot) for x, node in enumerate(leaf_nodes)}
    links = []
    for merge in range(sample_count - len(leaf_nodes), len(merges)):
        left, right = merges[merge, :2].astype(int)
        left_x, left_y = point_of_node[left]
        right_x, right_y = point_of_node[right]
        height = heights[merge]
        links.append([(left_x, left_y), (left_x, height), (right_x, height), (right_x, right_y)])
        point_of_node[sample_count + merge] = ((left_x + right_x) / 2, height)
    return links


def _checked_merges(given: Any) -> Floats:
    """A valid linkage matrix."""
    from scipy.cluster.hierarchy import is_valid_linkage

    merges = checks.floats("result", given) if isinstance(given, np.ndarray | list | tuple) else np.empty(0)
    if not is_valid_linkage(merges) or np.isnan(merges).any() or merges[:, :2].max() >= 2 * len(merges):
        raise GslibError("result must come from cluster_units, or be a SciPy linkage matrix")
    return merges

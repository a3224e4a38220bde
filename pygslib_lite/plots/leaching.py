"""The triangle of copper solubility, on which sequential assays show their mix of sulphide minerals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import grouped, labels
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.leach.minerals import Chemistry, ratios_of, screened
from pygslib_lite.plots.common import charts, colouring, style

_MINERALS = ("Chalcocite", "Covellite", "Chalcopyrite")
_MOST_VECTOR_DOTS = 5000  # More dots than this are drawn as an image, which keeps a PDF or SVG file small.
_MOST_DOMAINS = 20


@also_spelled(table="dissolution")
@aligned(samples="assays domains")
def plot_solubility(assays: ArrayLike, domains: Any = None, *, dissolution: Any = None, ax: Axes | None = None) -> Axes:
    """Draw S2/TCu against S1/TCu, with the triangle of the pure minerals.

    No mix of the minerals can give a point outside the triangle. The title counts such points.

    Args:
        assays: (n, 3) TCu, S1 and S2 of samples or blocks, in one unit. A fourth column is S3.
        domains: (n,) labels to colour the dots by, of at most 20 domains.
        dissolution: The share of each mineral that each assay dissolves, as for `minerals_from_assays`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    >>> plot_solubility([[2, 1.6, 0.6]]).collections[0].get_offsets().tolist()
    [[0.8, 0.3]]
    """
    chemistry = Chemistry.of(dissolution)
    grades = screened(assays)[0]
    ratios = ratios_of(grades)[:, :2]
    shown = np.flatnonzero(~np.isnan(ratios).any(axis=1))
    if not len(shown):
        raise GslibError("no sample has S1, S2 and a total grade above 0")
    rows_of_domain = {"": np.arange(len(shown))} if domains is None else grouped(labels(domains, len(grades))[shown])
    if len(rows_of_domain) > _MOST_DOMAINS:
        raise GslibError(f"colours cannot tell {len(rows_of_domain):,} domains apart; the limit is {_MOST_DOMAINS}")

    ax = style.axes(ax)
    x, y = ratios[shown].T
    size = charts.dot_size(len(shown))
    as_image = len(shown) > _MOST_VECTOR_DOTS
    colours = colouring.distinct(len(rows_of_domain))
    dots = []
    for rows, colour in zip(rows_of_domain.values(), colours, strict=True):
        dots.append(ax.scatter(x[rows], y[rows], s=size**2, color=colour, linewidths=0, rasterized=as_image))
    _draw_triangle(ax, chemistry.corners)
    top = max(chemistry.corners[:, 1].max(), y.max()) + 0.08
    ax.set(xlim=(0, 1.03), ylim=(-0.06, top), xlabel="Cyanide-soluble, S1/TCu", ylabel="Ferric-soluble, S2/TCu")
    outside = (chemistry.minerals(grades[shown]) < 0).any(axis=1)
    ax.set_title(f"{outside.sum():,} of {len(shown):,} outside the triangle")
    if domains is not None:
        names = [style.literal(name or "No label") for name in rows_of_domain]
        ax.legend(dots, names, frameon=False, fontsize=8, loc="upper left", markerscale=6 / size)
    style.grid_lines(ax)
    return ax


def _draw_triangle(ax: Axes, corners: Floats) -> None:
    """Draw the triangle of the pure minerals, and name each corner on its outer side."""
    outline = corners[[0, 1, 2, 0]]
    ax.plot(outline[:, 0], outline[:, 1], "o-", color="0.15", linewidth=1, markersize=4)
    middle_height = corners[:, 1].mean()
    for name, (x, y) in zip(_MINERALS, corners, strict=True):
        on_the_right = x > 0.5
        if y > middle_height:
            offset = (-14, 2)
        elif on_the_right:
            offset = (6, -14)
        else:
            offset = (-16, -14)
        alignment = "right" if on_the_right else "left"
        ax.annotate(name, (x, y), offset, textcoords="offset points", ha=alignment, fontsize=9)

"""The triangle of copper solubility."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base.labels import grouped, labels
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.leach.minerals import Chemistry, ratios_of, screened
from pygslib_lite.plots.common import charts, colouring, style

_NAMES = ("Chalcocite", "Covellite", "Chalcopyrite")
_MOST_DOMAINS = 20


def plot_solubility(assays: ArrayLike, domains: Any = None, *, table: Any = None, ax: Axes | None = None) -> Axes:
    """Draw S2/TCu against S1/TCu, with the triangle of the pure minerals. What lies outside it is infeasible.

    `assays` is (n, 3) TCu, S1 and S2, of samples or blocks; a fourth column is S3. `domains` are (n,) labels to
    colour by, and `table` is that of `minerals_from_assays`.

    >>> plot_solubility([[2, 1.6, 0.6]]).collections[0].get_offsets().tolist()
    [[0.8, 0.3]]
    """
    chemistry, grades = Chemistry.of(table), screened(assays)[0]
    ratios = ratios_of(grades)[:, :2]
    shown = np.flatnonzero(~np.isnan(ratios).any(axis=1))
    if not len(shown):
        raise GslibError("no sample has S1, S2 and a total grade above 0")
    members = {"": np.arange(len(shown))} if domains is None else grouped(labels(domains, len(grades))[shown])
    if len(members) > _MOST_DOMAINS:
        raise GslibError(f"colours cannot tell {len(members):,} domains apart; the limit is {_MOST_DOMAINS}")

    ax = style.axes(ax)
    size, (x, y) = charts.dot_size(len(shown)), ratios[shown].T
    dots = [
        ax.scatter(x[rows], y[rows], s=size**2, color=colour, linewidths=0, rasterized=len(shown) > 5000)
        for rows, colour in zip(members.values(), colouring.distinct(len(members)), strict=True)
    ]
    corners = chemistry.corners
    ax.plot(*corners[[0, 1, 2, 0]].T, "o-", color="0.15", linewidth=1, markersize=4)
    for name, corner in zip(_NAMES, corners, strict=True):
        above, right = corner[1] > corners[:, 1].mean(), corner[0] > 0.5
        offset = (-14, 2) if above else (6 if right else -16, -14)
        align = "right" if right else "left"
        ax.annotate(name, tuple(corner), offset, textcoords="offset points", ha=align, fontsize=9)
    top = max(corners[:, 1].max(), y.max()) + 0.08
    ax.set(xlim=(0, 1.03), ylim=(-0.06, top), xlabel="Cyanide-soluble, S1/TCu", ylabel="Ferric-soluble, S2/TCu")
    outside = (chemistry.minerals(grades[shown]) < 0).any(axis=1)
    ax.set_title(f"{outside.sum():,} of {len(shown):,} outside the triangle")
    if domains is not None:
        names = [style.literal(name or "No label") for name in members]
        ax.legend(dots, names, frameon=False, fontsize=8, loc="upper left", markerscale=6 / size)
    style.grid_lines(ax)
    return ax

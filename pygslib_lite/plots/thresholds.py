"""The aids for choosing IMOK's threshold."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.weights import checked_weights, sorted_with_probabilities
from pygslib_lite.errors import GslibError
from pygslib_lite.plots.common import style
from pygslib_lite.variography.experimental import variogram


def plot_thresholds(
    xyz: ArrayLike,
    values: ArrayLike,
    candidates: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    lag: float | None = None,
    ax: Sequence[Axes] | None = None,
) -> Sequence[Axes]:
    """Draw, on two axes, the cumulative frequency of the grades and the indicator variogram of each candidate.

    A good threshold lies at a break in the curve, and its indicator is the most continuous.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = list(pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")[1])
    if isinstance(ax, Axes) or len(ax) != 2:
        raise GslibError("ax must be two axes")
    frequency, continuity = ax
    grades = checks.variable("values", values)
    ordered, shares = sorted_with_probabilities(grades, checked_weights(weights, grades))
    frequency.plot(ordered[ordered > 0], 100 * shares[ordered > 0], color="0.2")
    for k, level in enumerate(np.ravel(checks.floats("candidates", candidates))):
        found = variogram(xyz, grades, lag=lag, measure="indicator", cutoff=level, standardize=True)
        frequency.axvline(level, color=f"C{k % 10}", linewidth=1)
        continuity.plot(found.distance[0], found.value[0], "o-", color=f"C{k % 10}", markersize=3.5, label=f"{level:g}")
    style.value_axis(frequency, "x", style.name_of(values) or "Grade", log=True)
    frequency.set(ylabel="Cumulative frequency (%)", ylim=(0, 100))
    continuity.set(xlabel="Distance", ylabel="Indicator semivariogram / variance", xlim=(0, None), ylim=(0, None))
    continuity.legend(title="Threshold", frameon=False)
    for each in ax:
        style.grid_lines(each)
    return ax

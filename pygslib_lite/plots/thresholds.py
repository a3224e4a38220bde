"""The figure that helps to choose the threshold of indicator-modified ordinary kriging (IMOK)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.weights import checked_weights, sorted_with_probabilities
from pygslib_lite.errors import GslibError
from pygslib_lite.plots.common import style
from pygslib_lite.variography.experimental import variogram


@aligned(samples="xyz values weights")
def plot_thresholds(
    xyz: ArrayLike,
    values: ArrayLike,
    candidates: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    lag: float | None = None,
    ax: Sequence[Axes] | None = None,
) -> Sequence[Axes]:
    """Draw the cumulative frequency of the grades, and beside it the indicator variogram of each candidate threshold.

    A good threshold lies at a break in the curve, and its indicator is the most continuous.

    Args:
        xyz: (n, 2) or (n, 3) coordinates of the samples.
        values: (n,) their grades, with NaN where one is missing.
        candidates: The thresholds to compare, in the units of the grades.
        weights: (n,) declustering weights for the cumulative frequency. By default they are equal.
        lag: The lag of the variograms, in the units of the coordinates. By default `variogram` chooses it.
        ax: Two axes. By default a new figure is made.

    Returns:
        The two axes.

    >>> from pygslib_lite import sample_data
    >>> data = sample_data("deposit")
    >>> frequency, continuity = plot_thresholds(data[["x", "y", "z"]], data["cu"], [0.3, 0.5])
    >>> [line.get_label() for line in continuity.lines]
    ['0.3', '0.5']
    """
    if ax is None:
        from matplotlib import pyplot

        _, panels = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
        ax = list(panels)
    if isinstance(ax, Axes) or len(ax) != 2:
        raise GslibError("ax must be two axes")
    frequency, continuity = ax
    grades = checks.variable("values", values)
    ordered, probabilities = sorted_with_probabilities(grades, checked_weights(weights, grades))
    positive = ordered > 0
    frequency.plot(ordered[positive], 100 * probabilities[positive], color="0.2")
    for index, threshold in enumerate(np.ravel(checks.floats("candidates", candidates))):
        indicator = variogram(xyz, grades, lag=lag, measure="indicator", threshold=threshold, standardized=True)
        colour = style.cycle_colour(index)
        frequency.axvline(threshold, color=colour, linewidth=1)
        label = f"{threshold:g}"
        continuity.plot(indicator.distance[0], indicator.value[0], "o-", color=colour, markersize=3.5, label=label)
    style.value_axis(frequency, "x", style.name_of(values) or "Grade", log=True)
    frequency.set(ylabel="Cumulative frequency (%)", ylim=(0, 100))
    continuity.set(xlabel="Distance", ylabel="Indicator semivariogram / variance", xlim=(0, None), ylim=(0, None))
    continuity.legend(title="Threshold", frameon=False)
    style.grid_lines(frequency)
    style.grid_lines(continuity)
    return ax

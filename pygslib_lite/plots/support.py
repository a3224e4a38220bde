"""The figure of a change of support: the predicted grade-tonnage curve of blocks, beside those of block models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.plots.common import style
from pygslib_lite.postprocess.moments import ratio
from pygslib_lite.postprocess.panels import UniformConditioning
from pygslib_lite.postprocess.recovery import grade_tonnage
from pygslib_lite.postprocess.support import ChangeOfSupport

_BELOW_EVERY_GRADE = -1e30


def plot_change_of_support(
    result: ChangeOfSupport | UniformConditioning,
    block_models: Mapping[str, Any] | None = None,
    *,
    tonnes: ArrayLike = 1.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the predicted share of the tonnes, and on a second axis the grade, beside those of block models.

    The gap between the prediction and a kriged model is the smoothing of kriging.

    Args:
        result: The result of `change_of_support`, or of `uniform_conditioning`, whose panels then weigh the same.
        block_models: The grades of each model by its name, as (blocks,) or (realizations, blocks).
        tonnes: The tonnes of their blocks, as in `grade_tonnage`.
        label: The name of the grade.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes of the tonnes.

    >>> import pygslib_lite as gs
    >>> found = gs.change_of_support([0, 0, 1, 3], gs.Model([gs.Spherical(1, 50)]), (20, 20), [0, 1, 2])
    >>> gs.plot_change_of_support(found, {"Kriged": [0.5, 1.5]}).lines[1].get_ydata().tolist()
    [1.0, 0.5, 0.0]
    """
    if isinstance(result, ChangeOfSupport):
        curves = [("Discrete Gaussian model", result.tonnage, result.metal)]
    elif isinstance(result, UniformConditioning):
        curves = [("Uniform conditioning", np.nanmean(result.tonnage, axis=0), np.nanmean(result.metal, axis=0))]
    else:
        raise GslibError(
            f"result must come from change_of_support or uniform_conditioning, not {type(result).__name__}"
        )
    if not len(result.cutoffs):
        raise GslibError("there is no cutoff to plot")
    if not isinstance(block_models, Mapping | None):
        raise GslibError('block_models must give the grades by name, such as {"Kriged": blocks.estimate}')
    for name, grades in (block_models or {}).items():
        curves.append((str(name), *_shares(grades, result.cutoffs, tonnes)))

    order = np.argsort(result.cutoffs)
    ax = style.axes(ax)
    grade_ax = ax.twinx()
    handles = []
    for number, (name, tonnage, metal) in enumerate(curves):
        colour = style.cycle_colour(number)
        handles += ax.plot(result.cutoffs[order], tonnage[order], color=colour, label=style.literal(name))
        grade_ax.plot(result.cutoffs[order], ratio(metal, tonnage)[order], "--", color=colour)
    handles.append(Line2D([], [], color="0.4", label="Tonnes"))
    handles.append(Line2D([], [], color="0.4", linestyle="--", label="Mean grade"))

    suffix = style.literal(f", {label}") if label else ""
    ax.set(xlabel=f"Cutoff{suffix}", ylabel="Tonnes at or above the cutoff", ylim=(0, 1.05))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    grade_ax.set_ylabel(f"Mean grade at or above the cutoff{suffix}")
    grade_ax.set_ylim(bottom=min(0, grade_ax.dataLim.ymin))
    style.grid_lines(ax)
    grade_ax.legend(handles=handles, frameon=False, fontsize=8, loc="upper center")
    return ax


def _shares(grades: Any, cutoffs: Floats, tonnes: ArrayLike) -> tuple[Floats, Floats]:
    """The tonnes and the metal of a block model at each cutoff, for each tonne of the whole."""
    found = grade_tonnage(grades, cutoffs, tonnes=tonnes)._columns()
    if "metal" not in found:
        raise GslibError("a block model must have the grades of one variable")
    with quietly():  # The curve has given the warnings.
        total = grade_tonnage(grades, _BELOW_EVERY_GRADE, tonnes=tonnes).tonnes.mean()
    return ratio(found["tonnes"], total), ratio(found["metal"], total)

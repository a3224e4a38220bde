"""The sections of the report that check the blocks against the composites: means, swaths and smoothing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.domains.swaths import swaths
from pygslib_lite.mining.estimation.plan import default_cutoffs
from pygslib_lite.mining.estimation.recoverable import support_model
from pygslib_lite.mining.estimation.resource import Resource, weighted_mean
from pygslib_lite.plots.common.style import literal
from pygslib_lite.plots.domains import plot_swaths
from pygslib_lite.plots.support import plot_change_of_support
from pygslib_lite.postprocess.recovery import grade_tonnage
from pygslib_lite.postprocess.support import change_of_support
from pygslib_lite.report.page import Page, legend_below, percent
from pygslib_lite.report.resource.grades import Domain, Grade

_MOST_SLICES = 16
_CUTOFFS_ON_A_CURVE = 40
#: The curves of the change of support end at this quantile of the samples.
_LAST_CUTOFF_QUANTILE = 0.97
_SERIES = ("Blocks", "Nearest neighbour", "Declustered composites")


def means_and_swaths(page: Page, grades: list[Grade]) -> None:
    """Compare the blocks with each domain's declustered grades, and with a nearest-neighbour model."""
    page.section(
        "Means and swaths", "The blocks should match the declustered composites and a nearest-neighbour model."
    )
    rows = []
    plotted = []
    for grade in grades:
        nearest = np.where(np.isnan(grade.estimate), np.nan, grade.study.nearest_neighbour())
        for domain in grade.domains:
            rows.append(_means_row(grade, domain, nearest))
            if not math.isnan(rows[-1]["Blocks"]):
                plotted.append((grade, domain, nearest))
    page.table(rows, "Mean grade with no cutoff; the mean slope of regression and kriging efficiency")

    caption = "Mean capped grade in slices of the grid. The bars count the composites, on the right-hand axis."
    panels = page.panel_rows(len(plotted), caption, across=3, height=2.6)
    for (grade, domain, nearest), axes in zip(plotted, panels, strict=True):
        for axis, ax in enumerate(axes):
            _draw_swath(ax, axis, grade, domain, nearest)
        axes[0].set_ylabel(literal(grade.axis_label))
        axes[1].set_title(literal(domain.title))
        legend_below(axes[0], axes[0].lines, _SERIES)


def _means_row(grade: Grade, domain: Domain, nearest: Floats) -> dict[str, Any]:
    """A domain's mean grade by three methods and, if it was kriged, the mean quality of the kriging."""
    tonnes = grade.tonnes_in(domain.label)
    block_mean = weighted_mean(grade.estimate, tonnes)
    nearest_mean = weighted_mean(nearest, tonnes)
    row = {
        "Domain": domain.title,
        "Blocks": block_mean,
        "Composites": weighted_mean(domain.capped, domain.weights),
        "Nearest neighbour": nearest_mean,
        "Difference": percent(block_mean / (nearest_mean or np.nan) - 1, signed=True),
    }
    for name in ("slope", "efficiency"):
        if name in grade.record:
            row[name.capitalize()] = weighted_mean(grade.record[name], tonnes)
    return row


def _draw_swath(ax: Any, axis: int, grade: Grade, domain: Domain, nearest: Floats) -> None:
    """Draw one domain's means in slices across one axis of the grid, over the counts of its composites."""
    blocks = grade.study.blocks
    grid = blocks.grid
    tonnes = grade.tonnes_in(domain.label)
    # Distances from the grid's corner make the slices hold whole blocks, also if the grid is rotated.
    centres = grid._from_corner(blocks.centres)
    series = [
        (centres, grade.estimate, tonnes),
        (centres, nearest, tonnes),
        (grid._from_corner(grade.study.samples.xyz), domain.capped, np.nan_to_num(domain.weights)),
    ]
    layers = np.ptp(centres[tonnes > 0, axis]) / grid.spacing[axis] + 1
    width = math.ceil(round(layers) / _MOST_SLICES) * grid.spacing[axis]
    name: Any = "xyz"[axis]
    frame = swaths(dict(zip(_SERIES, series, strict=True)), axis=name, width=width)
    is_turned = bool(grid.azimuth) and name != "z"
    if not is_turned:
        frame[name] += grid.origin[axis] - grid.spacing[axis] / 2
    plot_swaths(frame, ax=ax)
    ax.get_legend().remove()
    ax.update_datalim([(frame[name].iloc[0], 0)])
    ax.autoscale_view()
    ax.set(xlabel=f"Along the grid's {name} axis" if is_turned else name, ylabel="")
    ax.locator_params(axis="x", nbins=4)

    counted = frame[frame["series"] == _SERIES[-1]]
    count_ax = ax.twinx()
    count_ax.bar(counted[name], counted["count"], 0.85 * width, color="0.85")
    count_ax.set_ylim(0, 2.5 * max(counted["count"].max(), 1))
    count_ax.tick_params(labelsize=8, colors="0.45")
    ax.set_zorder(count_ax.get_zorder() + 1)
    ax.patch.set_visible(False)


def smoothing(page: Page, resource: Resource, grade: Grade) -> None:
    """The grade-tonnage curve that each domain's true blocks should have, beside that of its estimates."""
    plan = resource.plan
    blocks = grade.study.blocks
    cutoffs = list(plan.cutoffs) if plan.cutoff_on == grade.name else sorted(set(default_cutoffs(grade.estimate)))
    checked = []
    for domain in grade.domains:
        model = support_model(grade.study, domain.label)
        has_tonnes = (blocks.domain == domain.label) & ~np.isnan(grade.estimate) & (blocks.tonnes > 0)
        if model is not None and has_tonnes.any():
            checked.append((domain, model, has_tonnes))
    if not checked:
        return

    page.section(
        "Change of support",
        "The discrete Gaussian model predicts the curve of the true grades of blocks of this size, from the "
        "declustered composites and the variogram. Its gap to the curve of the estimates is their smoothing. Each "
        "domain is taken whole, whatever its classes or any pit.",
    )
    rows = []
    panels = page.panels(len(checked), "Solid lines are the tonnes, and dashed lines the mean grade.", 2, height=3.6)
    for (domain, model, inside), ax in zip(checked, panels, strict=True):
        on_the_curve = np.linspace(0, np.nanquantile(domain.capped, _LAST_CUTOFF_QUANTILE), _CUTOFFS_ON_A_CURVE)
        curve = change_of_support(domain.capped, model, blocks.grid.spacing, on_the_curve, weights=domain.weights)
        estimates = grade.estimate[inside]
        tonnes = blocks.tonnes[inside]
        plot_change_of_support(curve, {"Estimated blocks": estimates}, tonnes=tonnes, label=grade.axis_label, ax=ax)
        ax.figure.axes[-1].get_legend().remove()
        ax.figure.axes[-1].set_ylabel("Mean grade")
        ax.set(title=literal(f"{domain.title}, r = {curve.r:.2f}"), ylabel="Share of the tonnes")

        true = change_of_support(domain.capped, model, blocks.grid.spacing, cutoffs, weights=domain.weights)
        estimated = grade_tonnage(estimates, cutoffs, tonnes=tonnes / tonnes.sum())
        for number, cutoff in enumerate(cutoffs):
            if cutoff > 0 and (cutoff == plan.cutoff or len(checked) == 1 or plan.cutoff_on != grade.name):
                rows.append({"Domain": domain.title, "Cutoff": f"{cutoff:g}", **_gap_cells(true, estimated, number)})
    legend_below(panels[0], panels[0].lines, ["Discrete Gaussian model", "Estimated blocks"])
    page.table(rows)


def _gap_cells(true: Any, estimated: Any, number: int) -> dict[str, Any]:
    """The predicted and the estimated share of the tonnes and grade at one cutoff, and the gap in metal."""
    return {
        "Estimated tonnes": percent(estimated.tonnes[number]),
        "Predicted tonnes": percent(true.tonnage[number]),
        "Estimated grade": estimated.grade[number],
        "Predicted grade": true.grade[number],
        "Gap in metal": percent(estimated.metal[number] / (true.metal[number] or np.nan) - 1, signed=True),
    }

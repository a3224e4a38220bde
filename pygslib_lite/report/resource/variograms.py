"""The section of the report that shows each variogram model over the data, along the model's own axes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.mining.automatic_variograms import down_hole_variogram
from pygslib_lite.mining.estimation.modelling import FEWEST_FOR_A_VARIOGRAM
from pygslib_lite.model import Model, Structure
from pygslib_lite.plots.common.style import literal
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.report.page import Page
from pygslib_lite.report.resource.grades import Grade
from pygslib_lite.variography.automatic import along_model_axes
from pygslib_lite.variography.experimental import ExperimentalVariogram

AXIS_NAMES = ("Major", "Minor", "Third")


class _Panel(NamedTuple):
    """One direction of an experimental variogram."""

    title: str
    experimental: ExperimentalVariogram
    direction: int


def along_axes(page: Page, grades: list[Grade]) -> None:
    """A row of plots for each model, and a table of the structures."""
    plots = []
    rows = []
    for grade in grades:
        for domain in grade.domains:
            recipe = grade.study.recipes[domain.label]
            for key, model in recipe.models.items():
                if model is None:
                    continue
                name = f"{domain.title} {key.replace('model', '').replace('_', ' ')}".strip()
                values = recipe.variable(key, domain.capped)
                if np.isfinite(values).sum() >= FEWEST_FOR_A_VARIOGRAM:
                    plots.append((name, model, _panels(grade, values, model)))
                source = "fitted" if key in recipe.fitted else "given"
                rows += [{"Domain": name, "Source": source, **structure_cells(nested)} for nested in model.structures]
    if not rows:
        return

    page.section("Variograms")
    caption = "Capped grades down the holes, and along each model's axes (azimuth/dip). Dots grow with their pairs."
    plots = [plot for plot in plots if plot[2]]
    across = max((len(panels) for _, _, panels in plots), default=1)
    for (name, model, panels), axes in zip(plots, page.panel_rows(len(plots), caption, across, 2.5), strict=True):
        for panel, ax in zip(panels, axes, strict=False):
            plot_variogram(panel.experimental, model, directions=panel.direction, counts=False, ax=ax)
            ax.get_legend().remove()
            ax.set(title=panel.title, ylabel="")
        top = max(ax.get_ylim()[1] for ax in axes[: len(panels)])
        for ax in axes[: len(panels)]:
            ax.set_ylim(0, top)
        for ax in axes[len(panels) :]:
            ax.set_axis_off()
        axes[0].set_ylabel(literal(name))
    page.table(rows)


def _panels(grade: Grade, values: Any, model: Model) -> list[_Panel]:
    """The directions that have pairs: down the holes, and along each axis."""
    samples = grade.study.samples
    panels = []
    down_hole = down_hole_variogram(samples.xyz, values, samples.holes)
    if down_hole is not None:
        panels.append(_Panel("Down the holes", down_hole, 0))
    on_axes = along_model_axes(samples.xyz, values, model)
    for number, direction in enumerate(on_axes.directions):
        title = f"{AXIS_NAMES[number]} axis, {direction.azimuth:03.0f}/{round(direction.dip)}"
        panels.append(_Panel(title, on_axes, number))
    return [panel for panel in panels if panel.experimental.pairs[panel.direction].any()]


def structure_cells(nested: Structure) -> dict[str, Any]:
    """One structure of a model. A nugget has no ranges, and an isotropic structure no angles."""
    cells = {"Structure": type(nested).__name__, "Sill": nested.sill, "Ranges": "", "Angles": ""}
    if nested._type != StructureType.NUGGET:
        cells["Ranges"] = " x ".join(f"{length:.3g}" if length < 100 else f"{length:.0f}" for length in nested.ranges)
    if len(set(nested.ranges)) > 1:
        cells["Angles"] = ", ".join(str(round(angle)) for angle in nested.angles)
    return cells

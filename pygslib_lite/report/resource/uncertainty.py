"""The sections of the report that come from a plan's simulation: percentiles, checks and drill spacing."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.rotation import turned
from pygslib_lite.base.weights import quantiles
from pygslib_lite.mining.estimation.blocks import Blocks
from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.resource import Resource, weighted_mean
from pygslib_lite.mining.uncertainty.simulator import BlockSimulator
from pygslib_lite.model import Model, structure
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.report.page import Page, legend_below, percent, three_figures
from pygslib_lite.report.resource.grades import Grade
from pygslib_lite.report.resource.statement import Multiple, cutoff_in_words
from pygslib_lite.report.resource.variograms import AXIS_NAMES, structure_cells
from pygslib_lite.variography.automatic import along_model_axes

_REALIZATIONS_TO_CHECK = 5
_POINTS_TO_CHECK = 6000
_PROBABILITIES = np.linspace(0.005, 0.995, 100)
_PERCENTILES = ("p10", "p50", "p90")


def percentiles(page: Page, resource: Resource) -> None:
    """P10, P50 and P90 beside the estimate: by class at the plan's cutoff, and in total at every cutoff."""
    plan = resource.plan
    if resource.uncertainty is None or plan.simulation is None:
        return
    page.section(
        "Uncertainty",
        f"The grades were simulated {plan.simulation.realizations} times, and each realization's blocks were selected "
        "on their true grades. One in ten falls below P10, and one in ten above P90. The solids, the densities, the "
        "histograms and the variograms are taken as known, so the real uncertainty is greater.",
    )
    both = resource.table.merge(resource.uncertainty, on=["class", "domain", "cutoff"])
    both = both[both["domain"] == TOTAL]
    at_cutoff = both[both["cutoff"] == plan.cutoff]
    in_total = both[both["class"] == TOTAL]
    name = plan.cutoff_on
    tonnes = Multiple.suiting(in_total["tonnes"].max())
    metal = Multiple.suiting(in_total[f"{name}_metal"].max(), UNITS[plan.unit].name)
    quantities = {
        "tonnes": (tonnes.size, f"Tonnes ({tonnes.name})"),
        name: (1.0, f"{name} ({plan.unit})"),
        f"{name}_metal": (metal.size, f"Metal ({metal.name})"),
    }

    def cells(row: dict[Any, Any]) -> dict[str, str]:
        found = {}
        for column, (size, heading) in quantities.items():
            found[f"{heading}, estimated"] = three_figures(row[column] / size)
            spread = [three_figures(row[f"{column}_{percentile}"] / size) for percentile in _PERCENTILES]
            found[f"{heading}, P10 / P50 / P90"] = " / ".join(spread)
        return found

    by_class = [{"Class": row["class"], **cells(row)} for row in at_cutoff.to_dict("records")]
    page.table(by_class, f"Blocks {cutoff_in_words(plan)}")
    page.table([{"Cutoff": f"{row['cutoff']:g}", **cells(row)} for row in in_total.to_dict("records")], "All classes")

    panels = page.panels(3, "At or above each cutoff. The band runs from P10 to P90.")
    for (column, (size, heading)), ax in zip(quantities.items(), panels, strict=True):
        low, median, high = (in_total[f"{column}_{percentile}"] / size for percentile in _PERCENTILES)
        ax.fill_between(in_total["cutoff"], low, high, alpha=0.3, linewidth=0)
        ax.plot(in_total["cutoff"], median, ".-")
        ax.plot(in_total["cutoff"], in_total[column] / size, ".--", color="k")
        ax.set(xlabel=f"Cutoff ({plan.unit})", ylabel=literal(heading), ylim=(0, None))
        grid_lines(ax)
    legend_below(panels[0], panels[0].lines, ["Simulated, P50", "Estimated"])


def checks_of_simulation(page: Page, resource: Resource, grades: list[Grade]) -> None:
    """Whether the realizations have the mean, the histogram and the variogram that they should."""
    if not resource._simulated:
        return
    page.section("Checks of the simulation")
    means = []
    structures = []
    plotted = []
    for label, (simulator, names) in resource._simulated.items():
        xyz = _points_in_blocks(simulator, resource.plan.study.blocks, label)
        scores, values = simulator.at_points(xyz, range(_REALIZATIONS_TO_CHECK))
        for grade in grades:
            for domain in grade.domains:
                if domain.label != label or grade.name not in names:
                    continue
                variable = names.index(grade.name)
                declustered = weighted_mean(domain.capped, domain.weights)
                simulated = weighted_mean(grade.record["simulated"], grade.tonnes_in(label))
                means.append(
                    {
                        "Domain": domain.title,
                        "Declustered composites": declustered,
                        "Estimated blocks": weighted_mean(grade.estimate, grade.tonnes_in(label)),
                        "Simulated blocks": simulated,
                        "Difference from the composites": percent(simulated / (declustered or np.nan) - 1, signed=True),
                    }
                )
                model = _model_of_variable(simulator, variable)
                if model is not None:
                    structures += [{"Domain": domain.title, **structure_cells(nested)} for nested in model.structures]
                plotted.append((grade, domain, model, xyz, scores[..., variable], values[..., variable]))
    page.table(means, "Mean grade with no cutoff")

    caption = (
        f"{_REALIZATIONS_TO_CHECK} realizations, in grey, at {_POINTS_TO_CHECK:,} random points. Left: their quantiles "
        "against the declustered composites'. Then the variograms of their normal scores, with the model in blue."
    )
    for (grade, domain, model, xyz, scores, values), axes in zip(
        plotted, page.panel_rows(len(plotted), caption, across=4, height=2.5), strict=True
    ):
        of_samples = quantiles(domain.capped, np.nan_to_num(domain.weights), _PROBABILITIES)
        axes[0].plot(of_samples, np.quantile(values, _PROBABILITIES, axis=1), color="0.6", linewidth=0.8)
        axes[0].plot(of_samples, of_samples, color="C0")
        axes[0].set(title=literal(domain.title), xlabel=literal(grade.axis_label), ylabel="Simulated")
        grid_lines(axes[0])
        _draw_variograms(axes[1:], xyz, scores, model)
    page.table(structures, "Models of the normal scores")


def _points_in_blocks(simulator: BlockSimulator, blocks: Blocks, label: str) -> Floats:
    """Random points that are spread evenly through a domain's simulated blocks."""
    rows = (blocks.domain == label) & np.isin(blocks.cell, simulator.cells)
    random = np.random.default_rng(0)
    cells = random.choice(blocks.cell[rows], _POINTS_TO_CHECK, p=blocks.fraction[rows] / blocks.fraction[rows].sum())
    offsets = random.uniform(-0.5, 0.5, (_POINTS_TO_CHECK, 3)) * blocks.grid.spacing
    return np.asarray(blocks.grid._centres(cells) + turned(offsets, blocks.grid.azimuth))


def _model_of_variable(simulator: BlockSimulator, variable: int) -> Model | None:
    """The variogram model of one variable's scores; None under a max-Gaussian model, which has no such structures."""
    if not isinstance(simulator.model, Model):
        return None
    return Model(
        structure(nested._type, np.atleast_2d(nested.sill)[variable, variable], nested.ranges, nested.angles)
        for nested in simulator.model.structures
    )


def _draw_variograms(axes: list[Any], xyz: Floats, scores: Floats, model: Model | None) -> None:
    """Draw the variograms of (realizations, points) scores along each axis of their model."""
    if model is None:
        for ax in axes:
            ax.set_axis_off()
        return
    variograms = [along_model_axes(xyz, realization, model) for realization in scores]
    for number, ax in enumerate(axes):
        for found in variograms:
            has_pairs = found.pairs[number] >= 10
            ax.plot(found.distance[number, has_pairs], found.value[number, has_pairs], color="0.6", linewidth=0.8)
        distances = np.linspace(1e-4, 1, 100) * max(ax.dataLim.xmax, 1e-9)
        ax.plot(distances, model.variogram(distances[:, None] * variograms[0]._vectors(number)[0]), color="C0")
        ax.set(title=f"{AXIS_NAMES[number]} axis", xlabel="Distance", xlim=(0, None), ylim=(0, None))
        grid_lines(ax)


def drill_spacing(page: Page, resource: Resource) -> None:
    """The share of the production volumes that each pattern estimates within the tolerance."""
    table = resource.drill_spacing
    settings = resource.plan.simulation
    if table is None or settings is None or settings.drilling is None:
        return
    unit = resource.plan.study.blocks.length_unit
    sides = " x ".join(f"{side:g}" for side in np.multiply(settings.production_volume, resource.grid.spacing))
    within = f"Within {settings.drilling.tolerance:.0%}"
    page.section(
        "Drill spacing",
        f"{settings.drilled_truths} realizations were drilled with vertical holes on each pattern, and estimated as "
        f"the plan says. The mean {resource.plan.main_grade} of each volume of {sides} {unit} is compared with its "
        "truth. Volumes count by their tonnes.",
    )
    patterns = [f"{row.spacing_x:g} x {row.spacing_y:g}" for row in table.itertuples()]
    page.table(
        {
            f"Pattern ({unit})": pattern,
            "Holes": row["holes"],
            f"Drilled ({unit})": row["drilled_length"],
            within: percent(row["share_within"]),
            "Error at 90% confidence": percent(row["error_p90"]),
        }
        for pattern, row in zip(patterns, table.to_dict("records"), strict=True)
    )
    (ax,) = page.panels(1, "The dashed line is the usual aim, nine volumes in ten.")
    equal_square = np.sqrt(table["spacing_x"] * table["spacing_y"]).to_numpy()
    order = np.argsort(equal_square)
    ax.plot(equal_square[order], 100 * table["share_within"].to_numpy()[order], "o-")
    ax.axhline(90, color="0.4", linestyle="--", linewidth=1)
    ax.set(xlabel=f"Spacing of the holes ({unit})", ylabel=f"{within} (% of the tonnes)", ylim=(0, 102))
    grid_lines(ax)

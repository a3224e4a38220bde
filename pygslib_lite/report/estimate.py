"""The report of an estimate. The sections about its blocks are here, and the others in estimate_samples.py."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import quietly
from pygslib_lite.mining.domains.swaths import AXES, swaths
from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.curves import Curve, curve
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.resource import Resource, weighted_mean
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.plots.domains import plot_swaths
from pygslib_lite.plots.maps import plot_section
from pygslib_lite.report.estimate_samples import SampleSections
from pygslib_lite.report.page import Page, percent, shown

_MOST_SLICES = 16
#: The colours of a section end at this quantile, so that a few rich blocks do not flatten the rest.
_TOP_OF_COLOUR_SCALE = 0.995


def report(resource: Resource) -> Page:
    """The report of a plan that has been carried out. Its checks are of the main grade."""
    plan = resource.plan
    totals = resource._totals().loc[plan.cutoff]
    figures = headline(plan, totals["tonnes"], totals[plan.cutoff_on])
    page = Page(plan.title, f"Resource estimate of {plan.cutoff_on}", figures, resource.notes)
    blocks = _BlockSections(page, resource)
    samples = SampleSections(page, plan.study, blocks.axis_label)
    with quietly():  # These checks repeat the estimate, and would repeat its warnings.
        blocks.resource()
        blocks.classes()
        blocks.maps()
        _faults(page, plan)
        samples.statistics()
        samples.variograms()
        samples.contacts()
        samples.cross_validation()
        blocks.validation(samples.grades, samples.weights)
        blocks.grade_tonnage()
    page.provenance("plan", plan.inputs)
    return page


def headline(plan: Plan, tonnes: float, grade: float) -> list[tuple[str, str]]:
    """The tonnes, grade and metal at the plan's cutoff, each with the words that follow it."""
    unit = UNITS[plan.unit]
    metal = tonnes * grade * unit.metal if tonnes else 0.0
    of_which = f" {plan.cutoff_on}" if len(plan.units) > 1 else ""
    return [
        (f"{shown(tonnes)} t", f"at or above {plan.cutoff:g} {plan.unit}{of_which}"),
        (f"{shown(grade)} {plan.unit}", "mean grade"),
        (f"{shown(metal)} {unit.name}", "of metal"),
    ]


def _faults(page: Page, plan: Plan) -> None:
    """The count of each kind of fault in the drill-hole tables, and the first of it."""
    if plan.database is None or plan.database.faults.empty:
        return
    page.section("Faults in the database")
    rows = []
    for (severity, fault), found in plan.database.faults.groupby(["severity", "fault"]):
        first = f"hole {found['hole'].iloc[0]}: {found['detail'].iloc[0]}"
        rows.append({"Fault": fault, "Severity": severity, "Count": len(found), "The first": first})
    page.table(rows)


class _BlockSections:
    """Adds the resource, the maps, the checks of the mean grade and the grade-tonnage curves to a page."""

    def __init__(self, page: Page, resource: Resource) -> None:
        plan = resource.plan
        study = plan.study
        prefix = f"{plan.main_grade}_"
        self.page = page
        self.plan = plan
        self.study = study
        self.result = resource
        self.columns = {
            name.removeprefix(prefix): cells.to_numpy()
            for name, cells in resource.blocks.items()
            if name.startswith(prefix)
        }
        self.estimate = resource.blocks[plan.main_grade].to_numpy()
        self.cutoff_grade = resource.blocks[plan.cutoff_on].to_numpy()
        self.grid = study.blocks.grid
        self.tonnes = study.blocks.reported_tonnes
        self.unit = UNITS[plan.unit]
        self.axis_label = f"{plan.main_grade} ({plan.units[plan.main_grade]})"
        self.curve_headings = ("Tonnes", f"Grade ({plan.unit})", f"Metal ({self.unit.name})")
        self.names = {label: recipe.name for label, recipe in study.recipes.items()}

    def _domain_tonnes(self, label: str) -> Floats:
        """The tonnes of each block, with 0 outside one domain."""
        return self.tonnes * (self.study.blocks.domain == label)

    def _curve_cells(self, totals: Curve, row: int) -> dict[str, float]:
        """The tonnes, grade and metal at one cutoff, under their headings."""
        return {heading: values[row] for heading, values in zip(self.curve_headings, totals, strict=True)}

    def resource(self) -> None:
        """A table of each domain at the plan's cutoff."""
        rows = [self._resource_row(name, self._domain_tonnes(label)) for label, name in self.names.items()]
        rows.append(self._resource_row("Total", self.tonnes))
        caption = f"At or above {self.plan.cutoff:g} {self.plan.unit}; the passes' shares are of all the tonnes"
        self.page.table(rows, caption)

    def _resource_row(self, name: str, tonnes: Floats) -> dict[str, Any]:
        """The totals of some blocks, and the share of their tonnes that each pass estimated."""
        totals = curve(self.cutoff_grade, tonnes, [self.plan.cutoff], self.unit)
        row: dict[str, Any] = {"Domain": name, **self._curve_cells(totals, 0)}
        all_tonnes = tonnes.sum() or np.nan
        passes = self.columns.get("pass_number", np.zeros(len(tonnes)))
        for number in np.unique(passes[passes > 0]):
            row[f"Pass {number:.0f}"] = percent(tonnes[passes == number].sum() / all_tonnes)
        row["Unestimated"] = percent(tonnes[np.isnan(self.estimate)].sum() / all_tonnes)
        return row

    def classes(self) -> None:
        """A table of each class and grade at the plan's cutoff, if there are classes or several grades."""
        if not self.plan.classes and len(self.plan.units) == 1:
            return
        table = self.result.table
        rows = []
        for row in table[(table["domain"] == TOTAL) & (table["cutoff"] == self.plan.cutoff)].to_dict("records"):
            grades = {f"{name} ({unit})": row[name] for name, unit in self.plan.units.items()}
            rows.append({"Class": row["class"], "Tonnes": row["tonnes"], **grades})
        self.page.table(rows, f"At or above {self.plan.cutoff:g} {self.plan.unit} {self.plan.cutoff_on}")

    def maps(self) -> None:
        """The grades of one bench and one section, and the domains and passes of that bench."""
        if np.isnan(self.estimate).all():
            return
        self.page.section("Sections")
        # A rotated grid is drawn along its own axes, with the samples turned back with it.
        grid = replace(self.grid, azimuth=0)
        xyz = self.study.samples.xyz
        if self.grid.azimuth:
            xyz = self.grid._from_world(xyz) + grid.origin
        on_grid = self.study.blocks.on_grid
        metal = np.nan_to_num(on_grid(self.estimate * self.tonnes)).reshape(self.grid.shape[::-1])  # by z, y and x
        _, northings, elevations = grid.axes()
        northing = northings[metal.sum(axis=(0, 2)).argmax()]
        bench = elevations[metal.sum(axis=(1, 2)).argmax()]
        caption = "The bench and the section with the most metal, with nearby composites."
        bench_ax, section_ax, domain_ax, pass_ax = self.page.panels(4, caption, across=2, height=3.8)

        low, high = np.nanquantile(self.estimate, [0, _TOP_OF_COLOUR_SCALE])
        grade_options: dict[str, Any] = {
            "samples": (xyz, self.study.capped()),
            "label": self.axis_label,
            "limits": (low, high) if low < high else None,
        }
        plot_section(grid, on_grid(self.estimate), at=bench, ax=bench_ax, **grade_options)
        plot_section(grid, on_grid(self.estimate), plane="xz", at=northing, ax=section_ax, **grade_options)

        codes = np.full(len(self.estimate), np.nan)
        for code, label in enumerate(self.names):
            codes[self.study.blocks.domain == label] = code
        name_of_code = dict(enumerate(self.names.values()))
        plot_section(grid, on_grid(codes), at=bench, categories=name_of_code, label="Domain", ax=domain_ax)
        passes = np.where(np.isnan(self.estimate), np.nan, self.columns["pass_number"])
        plot_section(grid, on_grid(passes), at=bench, categories=True, label="Pass", ax=pass_ax)

    def validation(self, grades: dict[str, Floats], weights: dict[str, Floats]) -> None:
        """Compare the blocks with each domain's declustered grades, and with a nearest-neighbour model."""
        nearest = np.where(np.isnan(self.estimate), np.nan, self.study.nearest_neighbour())
        self.page.section(
            "Means and swaths", "The blocks should match the declustered composites and a nearest-neighbour model."
        )
        rows = [self._means_row(label, weighted_mean(grades[label], weights[label]), nearest) for label in grades]
        self.page.table(rows, "Mean grade with no cutoff; the mean slope of regression and kriging efficiency")
        if np.isnan(self.estimate).all():
            return

        # Each domain's samples share its tonnes, so that the domains mix as they do in the blocks.
        sample_tonnes = np.zeros(len(self.study.samples.xyz))
        for label in grades:
            members = ~np.isnan(grades[label])
            member_weights = weights[label][members]
            sample_tonnes[members] = member_weights * self._domain_tonnes(label).sum() / member_weights.sum()
        series = {
            "Blocks": (self.study.blocks.centres, self.estimate, self.tonnes),
            "Nearest neighbour": (self.study.blocks.centres, nearest, self.tonnes),
            "Composites": (self.study.samples.xyz, self.study.capped(), np.nan_to_num(sample_tonnes)),
        }
        for k, ax in enumerate(self.page.panels(3, "Mean grade in slices, over all the domains.")):
            blocks_in_a_slice = math.ceil(self.grid.shape[k] / _MOST_SLICES)
            plot_swaths(swaths(series, axis=AXES[k], width=blocks_in_a_slice * self.grid.spacing[k]), ax=ax)

    def _means_row(self, label: str, composite_mean: float, nearest: Floats) -> dict[str, Any]:
        """A domain's mean grade by three methods and, if it was kriged, the mean quality of the kriging."""
        tonnes = self._domain_tonnes(label)
        block_mean = weighted_mean(self.estimate, tonnes)
        nearest_mean = weighted_mean(nearest, tonnes)
        row = {
            "Domain": self.names[label],
            "Blocks": block_mean,
            "Composites": composite_mean,
            "Nearest neighbour": nearest_mean,
            "Difference": percent(block_mean / (nearest_mean or np.nan) - 1, signed=True),
        }
        for name in ("slope", "efficiency"):
            if name in self.columns:
                row[name.capitalize()] = weighted_mean(self.columns[name], tonnes)
        return row

    def grade_tonnage(self) -> None:
        """The curves of all the blocks and, if there are several domains, of each."""
        self.page.section("Grade and tonnage")
        cutoffs = self.plan.cutoffs
        curves = [("Total", curve(self.cutoff_grade, self.tonnes, cutoffs, self.unit))]
        if len(self.names) > 1:
            for label, name in self.names.items():
                curves.append((name, curve(self.cutoff_grade, self._domain_tonnes(label), cutoffs, self.unit)))

        colours = ["k", *(f"C{k}" for k in range(len(curves) - 1))]
        panels = self.page.panels(3, "At or above each cutoff.")
        for quantity, ax in enumerate(panels):
            for (_, totals), colour in zip(curves, colours, strict=True):
                ax.plot(cutoffs, totals[quantity], ".-", color=colour)
            ax.set(xlabel=f"Cutoff ({self.plan.unit})", ylabel=self.curve_headings[quantity], ylim=(0, None))
            grid_lines(ax)
        panels[0].legend(list(panels[0].lines), [literal(name) for name, _ in curves], frameon=False, fontsize=8)

        for name, totals in curves:
            rows = [{"Cutoff": f"{cutoff:g}", **self._curve_cells(totals, k)} for k, cutoff in enumerate(cutoffs)]
            self.page.table(rows, name)

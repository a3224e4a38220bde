"""The report of an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import quietly
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.mining.domains.contacts import contact_analysis
from pygslib_lite.mining.domains.swaths import AXES, swaths
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.mistakes import candidates, ranked_searches
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.search_ranking import error_statistics
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.plots.distributions import plot_probability
from pygslib_lite.plots.domains import plot_contact, plot_swaths
from pygslib_lite.plots.maps import plot_section
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.postprocess.recovery import grade_tonnage
from pygslib_lite.report.page import Page, percent, shown
from pygslib_lite.search import Search

_ERROR_NAMES = (
    "Mean error",
    "Mean squared error",
    "Correlation",
    "Mean standardised error",
    "Its variance",
    "Beyond 2.5",
)


def totals(plan: Plan, grades: Floats, tonnes: Floats, cutoffs: Sequence[float]) -> tuple[Floats, Floats, Floats]:
    """Tonnes, grade, and metal in its own unit, at or above each cutoff."""
    if not (tonnes[~np.isnan(grades)] > 0).any():
        return np.zeros(len(cutoffs)), np.full(len(cutoffs), np.nan), np.zeros(len(cutoffs))
    found = grade_tonnage(grades, cutoffs, tonnes=tonnes)
    return np.ravel(found.tonnes), np.ravel(found.grade), np.ravel(found.metal) * UNITS[plan.unit].metal


def headline(plan: Plan, study: Study, estimate: Floats) -> list[tuple[str, str]]:
    tonnes, grade, metal = (array.item() for array in totals(plan, estimate, study.blocks.tonnes, [plan.cutoff]))
    return [
        (f"{shown(tonnes)} t", f"at or above {plan.cutoff:g} {plan.unit}"),
        (f"{shown(grade)} {plan.unit}", "mean grade"),
        (f"{shown(metal)} {UNITS[plan.unit].name}", "of metal"),
    ]


def report(plan: Plan, study: Study, columns: dict[str, Any], notes: Sequence[str]) -> Page:
    page = Page(plan.title, f"Resource estimate of {plan.variable}", headline(plan, study, columns["estimate"]), notes)
    writer = _Writer(page, plan, study, columns)
    with quietly():  # these checks repeat the estimate, and would repeat its warnings
        writer.resource()
        writer.sections()
        writer.samples()
        writer.variograms()
        writer.contacts()
        writer.cross_validation()
        writer.validation()
        writer.grade_tonnage()
    page.provenance("plan", plan.inputs)
    return page


def _mean(values: Floats, weights: Floats) -> float:
    known = ~np.isnan(values + weights)
    return float(np.average(values[known], weights=weights[known])) if weights[known].sum() > 0 else np.nan


class _Writer:
    def __init__(self, page: Page, plan: Plan, study: Study, columns: dict[str, Any]) -> None:
        self.page, self.plan, self.study, self.columns = page, plan, study, columns
        self.estimate, self.tonnes, self.grid = columns["estimate"], study.blocks.tonnes, study.blocks.grid
        self.axis_label = f"{plan.variable} ({plan.unit})"
        self.names = {label: recipe.name for label, recipe in study.recipes.items()}
        self.own = {label: grades for label in self.names if np.isfinite(grades := study.domain_grades(label)).any()}
        self.weights = {label: study.weights(label) for label in self.own}
        self.parts = [(name, self.tonnes * (study.blocks.domain == label)) for label, name in self.names.items()]

    def _row(self, tonnes: float, grade: float, metal: float) -> dict[str, float]:
        return {"Tonnes": tonnes, f"Grade ({self.plan.unit})": grade, f"Metal ({UNITS[self.plan.unit].name})": metal}

    def resource(self) -> None:
        rows, passes = [], self.columns.get("pass_number", self.estimate)
        for name, tonnes in [*self.parts, ("Total", self.tonnes)]:
            found = (array.item() for array in totals(self.plan, self.estimate, tonnes, [self.plan.cutoff]))
            shares = {f"Pass {n:.0f}": passes == n for n in np.unique(passes[passes > 0])}
            shares["Unestimated"] = np.isnan(self.estimate)
            whole = tonnes.sum() or np.nan
            rows.append(
                {"Domain": name} | self._row(*found) | {k: percent(tonnes[v].sum() / whole) for k, v in shares.items()}
            )
        self.page.table(
            rows, f"At or above {self.plan.cutoff:g} {self.plan.unit}; the passes' shares are of all the tonnes"
        )

    def sections(self) -> None:
        if np.isnan(self.estimate).all():
            return
        self.page.section("Sections")
        metal = (np.nan_to_num(self.estimate) * self.tonnes).reshape(self.grid.shape[::-1])
        y, z = (self.grid.axes()[axis][metal.sum(axis=(axis - 1, 2)).argmax()] for axis in (1, 2))
        samples, limits = (self.study.samples.xyz, self.study.capped()), np.nanquantile(self.estimate, [0, 0.995])
        colours: dict[str, Any] = {"label": self.axis_label, "limits": tuple(limits) if limits[0] < limits[1] else None}
        axes = self.page.panels(4, "The bench and the section with the most metal, with nearby composites.", 2, 3.8)
        plot_section(self.grid, self.estimate, at=z, samples=samples, ax=axes[0], **colours)
        plot_section(self.grid, self.estimate, plane="xz", at=y, samples=samples, ax=axes[1], **colours)
        codes = np.full(self.grid.size, np.nan)
        for code, label in enumerate(self.names):
            codes[self.study.blocks.domain == label] = code
        plot_section(
            self.grid, codes, at=z, categories=dict(enumerate(self.names.values())), label="Domain", ax=axes[2]
        )
        passes = np.where(np.isnan(self.estimate), np.nan, self.columns["pass_number"])
        plot_section(self.grid, passes, at=z, categories=True, label="Pass", ax=axes[3])

    def samples(self) -> None:
        self.page.section("Samples", "Weights are the samples' nearest-neighbour shares of their domain's blocks.")
        rows, raw = [], self.study.samples.grade
        for label, grades in self.own.items():
            recipe, weights, mean = self.study.recipes[label], self.weights[label], _mean(grades, self.weights[label])
            rows.append(
                {"Domain": recipe.name, "Method": recipe.method.replace("_", " "), "Samples": np.isfinite(grades).sum()}
                | {
                    "Across soft boundaries": np.isfinite(self.study.estimation_grades(label)).sum()
                    - np.isfinite(grades).sum()
                }
                | {"Mean": np.nanmean(raw + 0 * grades), "Declustered and capped": mean}
                | {"Its CV": np.sqrt(_mean((grades - mean) ** 2, weights)) / (mean or np.nan)}
                | {"Cap": recipe.cap or np.nan, "Capped": np.sum(raw > grades)}
                | {"Metal removed": percent(1 - mean / (_mean(raw, weights) or np.nan))}
            )
        self.page.table(rows)
        plotted = [label for label, grades in self.own.items() if np.sum((grades > 0) & (self.weights[label] > 0)) > 4]
        for label, ax in zip(plotted, self.page.panels(len(plotted), "Uncapped grades, and the cap."), strict=True):
            grades = np.where(self.own[label] > 0, raw, np.nan)
            plot_probability(grades, weights=self.weights[label], log=True, label=self.axis_label, ax=ax)
            ax.set_title(literal(self.names[label]))
            if cap := self.study.recipes[label].cap:
                ax.axvline(cap, color="C3", linewidth=1)

    def variograms(self) -> None:
        xyz, _, _, holes = self.study.samples
        panels, rows = [], []
        for label, recipe in self.study.recipes.items():
            for key, model in ((key, model) for key, model in recipe.models.items() if model):
                name, values = (
                    f"{recipe.name} {key[:-5].strip('_')}".strip(),
                    recipe.variable(key, self.study.domain_grades(label)),
                )
                parts = (
                    automatic_variograms(xyz, values, holes, "directional") if np.isfinite(values).sum() >= 30 else []
                )
                panels += [(name, part, model) for part in parts]
                rows += [
                    {
                        "Domain": name,
                        "Source": "fitted" if key in recipe.fitted else "given",
                        "Structure": type(s).__name__,
                    }
                    | {"Sill": s.sill, "Ranges": " x ".join(f"{r:.0f}" for r in s.ranges) if s._type else ""}
                    | {"Angles": ", ".join(f"{a:.0f}" for a in s.angles) if len(set(s.ranges)) > 1 else ""}
                    for s in model.structures
                ]
        if rows:
            self.page.section("Variograms")
        axes = self.page.panels(
            len(panels), "Capped grades, by direction and along the holes; dots grow with their pairs.", 2
        )
        for (name, part, model), ax in zip(panels, axes, strict=True):
            plot_variogram(part, model, counts=False, ax=ax).set_title(literal(name))
        self.page.table(rows)

    def contacts(self) -> None:
        xyz, _, domains, _ = self.study.samples
        plenty = [label for label, grades in self.own.items() if np.isfinite(grades).sum() >= 10]
        if len(plenty) < 2:
            return
        grades = np.where(np.isin(domains, plenty), self.study.capped(), np.nan)
        kept = ~np.isnan(grades)
        names = np.array([self.names[label] for label in domains[kept]])
        found = contact_analysis(xyz[kept], grades[kept], names, distance=5 * max(self.grid.spacing))
        self.page.section(
            "Contacts", "A step in grade at the contact speaks for a hard boundary, and a ramp for a soft one."
        )
        for pair, ax in zip(
            found.pairs[:12], self.page.panels(len(found.pairs[:12]), "Mean capped grade."), strict=True
        ):
            plot_contact(found, pair, ax=ax)

    def cross_validation(self) -> None:
        unit = "itself" if self.study.samples.holes is None else "its hole"
        self.page.section(
            "Cross-validation", f"Each sample is estimated by its domain's method and passes, without {unit}."
        )
        rows, clouds = [], []
        for label, true in self.own.items():
            found = self.study.cross_validate(label)
            if (done := ~np.isnan(found["estimate"] + true)).sum() < 3:
                continue
            estimate, variance = found["estimate"][done], found.get("variance", true * np.nan)[done]
            rows.append(
                {"Domain": self.names[label], "Samples": done.sum()}
                | _errors(error_statistics(true[done], estimate, variance))
            )
            clouds.append((self.names[label], estimate, true[done]))
        self.page.table(rows)
        for (name, estimate, true), ax in zip(
            clouds, self.page.panels(len(clouds), "Truth against estimate."), strict=True
        ):
            ax.plot(estimate, true, ".", markersize=3)
            ax.axline((true.mean(), true.mean()), slope=1, color="0.3", linewidth=1)
            ax.set(title=literal(name), xlabel="Estimate", ylabel=literal(self.axis_label))
            grid_lines(ax)
        for label in (label for label in self.own if self.study.recipes[label].candidates):
            if (table := ranked_searches(self.study, label)) is not None:
                searches = candidates(self.study.recipes[label])
                ranked = (
                    {"Search": _described(searches[k]), "Estimated": percent(row.pop("estimated"))} | _errors(row)
                    for k, row in table.to_dict("index").items()
                )
                self.page.table(
                    ranked, f"Candidate searches for {self.names[label]}, best first, leaving out one sample"
                )

    def validation(self) -> None:
        nearest = self.study.nearest_neighbour() + 0 * self.estimate
        self.page.section(
            "Means and swaths", "The blocks should match the declustered composites and a nearest-neighbour model."
        )
        rows, weights = [], np.full(len(self.study.samples.xyz), np.nan)
        for label, (name, tonnes) in zip(self.names, self.parts, strict=True):
            if label in self.own:
                own = ~np.isnan(self.own[label])
                weights[own] = self.weights[label][own] * tonnes.sum() / self.weights[label][own].sum()
                blocks, check = _mean(self.estimate, tonnes), _mean(nearest, tonnes)
                means = {
                    "Blocks": blocks,
                    "Composites": _mean(self.own[label], self.weights[label]),
                    "Nearest neighbour": check,
                }
                quality = {
                    k.capitalize(): _mean(self.columns[k], tonnes) for k in ("slope", "efficiency") if k in self.columns
                }
                rows.append(
                    {"Domain": name} | means | {"Difference": percent(blocks / (check or np.nan) - 1, True)} | quality
                )
        self.page.table(rows, "Mean grade with no cutoff; the mean slope of regression and kriging efficiency")
        if np.isnan(self.estimate).all():
            return
        composites = self.study.samples.xyz, self.study.capped() + 0 * weights, np.nan_to_num(weights)
        series = {
            "Blocks": (self.grid, self.estimate, self.tonnes),
            "Nearest neighbour": (self.grid, nearest, self.tonnes),
        }
        for k, ax in enumerate(self.page.panels(3, "Mean grade in slices, over all the domains.")):
            width = self.grid.spacing[k] * -(-self.grid.shape[k] // 16)
            plot_swaths(swaths(series | {"Composites": composites}, axis=AXES[k], width=width), ax=ax)

    def grade_tonnage(self) -> None:
        self.page.section("Grade and tonnage")
        cutoffs, axes = self.plan.cutoffs, self.page.panels(3, "At or above each cutoff.")
        curves = [("Total", totals(self.plan, self.estimate, self.tonnes, cutoffs))]
        curves += [
            (name, totals(self.plan, self.estimate, t, cutoffs)) for name, t in self.parts if len(self.parts) > 1
        ]
        for k, (ax, quantity) in enumerate(zip(axes, self._row(0, 0, 0), strict=True)):
            lines = [
                ax.plot(cutoffs, c[k], ".-", color=f"C{n - 1}" if n else "k")[0] for n, (_, c) in enumerate(curves)
            ]
            ax.set(xlabel=f"Cutoff ({self.plan.unit})", ylabel=quantity, ylim=(0, None))
            grid_lines(ax)
        axes[0].legend(lines, [literal(name) for name, _ in curves], frameon=False, fontsize=8)
        for name, curve in curves:
            self.page.table(
                ({"Cutoff": f"{c:g}"} | self._row(*row) for c, *row in zip(cutoffs, *curve, strict=True)), name
            )


def _errors(statistics: dict[str, float]) -> dict[str, Any]:
    return dict(zip(_ERROR_NAMES, statistics.values(), strict=True)) | {"Beyond 2.5": percent(statistics["beyond_2.5"])}


def _described(search: Search) -> str:
    rules = {name: value for name, value in vars(search).items() if name not in ("radii", "angles") and value}
    return ", ".join(
        [" x ".join(f"{r:g}" for r in search.radii), *(f"{name} {value}" for name, value in rules.items())]
    )

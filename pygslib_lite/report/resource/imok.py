"""The section of the report that compares IMOK with ordinary kriging, if the plan uses IMOK."""

from __future__ import annotations

from typing import Any

from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.imok_comparison import against_kriging, imok_domains
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.report.page import Page, legend_below, percent, three_figures
from pygslib_lite.report.resource.grades import domain_names
from pygslib_lite.report.resource.statement import mass

_PERCENT = 100


def beside_kriging(page: Page, resource: Resource) -> None:
    """The relative differences in tonnes, grade and metal at each cutoff, in each IMOK domain and in total."""
    plan = resource.plan
    labels_by_grade = {grade: imok_domains(study) for grade, study in plan.studies.items() if grade != plan.density}
    if not any(labels_by_grade.values()):
        return
    page.section(
        "IMOK against ordinary kriging",
        "Each IMOK domain is estimated again by ordinary kriging, from the same capped samples and in the passes of "
        "the indicator. Its variogram is the domain's model, or else a fitted one. A difference is ordinary kriging "
        "less IMOK, as a share of IMOK: it is positive where ordinary kriging gives more. It shows how much the "
        "resource depends on the method, and not which method is right.",
    )
    by_imok, by_kriging = against_kriging(resource)
    all_names = domain_names(resource)
    for grade, labels in labels_by_grade.items():
        if not labels:
            continue
        names = {label: f"Domain {all_names[label]}" for label in labels}
        if len(all_names) > 1:
            names[TOTAL] = "All the domains"
        columns = {"tonnes": "Tonnes", grade: "Grade", f"{grade}_metal": "Metal"}
        imok = by_imok[list(columns)].rename(columns=columns)
        kriging = by_kriging[list(columns)].rename(columns=columns)
        differences = kriging / imok.where(imok != 0) - 1
        _plot_differences(page, plan, grade, names, differences)
        for label, name in names.items():
            rows = _rows(plan, grade, imok.loc[label], kriging.loc[label], differences.loc[label])
            page.table(rows, f"{name}: {grade} at or above each cutoff")


def _plot_differences(page: Page, plan: Plan, grade: str, names: dict[str, str], differences: Any) -> None:
    """A panel for each domain, with a line for each of the tonnes, the grade and the metal."""
    panels = page.panels(len(names), f"Ordinary kriging less IMOK, for {grade}.")
    for (label, name), ax in zip(names.items(), panels, strict=True):
        of_domain = differences.loc[label]
        ax.plot(of_domain.index, _PERCENT * of_domain.to_numpy(), ".-")
        ax.axhline(0, color="0.2", linewidth=0.8)
        ax.set(title=literal(name), xlabel=f"Cutoff ({plan.unit})", ylabel="Difference (% of IMOK)")
        grid_lines(ax)
    legend_below(panels[0], panels[0].lines[: differences.shape[1]], list(differences))


def _rows(plan: Plan, grade: str, imok: Any, kriging: Any, differences: Any) -> list[dict[str, str]]:
    """A row for each cutoff of one domain, with both methods' figures and their differences."""
    unit = plan.units[grade]
    rows = []
    for cutoff in imok.index:
        row = {f"Cutoff of {plan.cutoff_on}": f"{cutoff:g}"}
        for method, table in (("IMOK", imok), ("Kriging", kriging)):
            row[f"{method} tonnes"] = mass(table.at[cutoff, "Tonnes"])
            row[f"{method} grade ({unit})"] = three_figures(table.at[cutoff, "Grade"])
            row[f"{method} metal"] = mass(table.at[cutoff, "Metal"], UNITS[unit].name)
        for quantity, difference in differences.loc[cutoff].items():
            row[f"Difference in {quantity.lower()}"] = percent(difference, signed=True)
        rows.append(row)
    return rows

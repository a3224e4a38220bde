"""The statement with which the report opens, rounded to three figures, and the grade-tonnage curves."""

from __future__ import annotations

from typing import Any, NamedTuple

from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.plots.common.colouring import distinct
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.report.page import Page, legend_below, three_figures
from pygslib_lite.report.resource.grades import domain_names


class Multiple(NamedTuple):
    """A unit of mass with its prefix, such as Mt."""

    size: float
    name: str

    @classmethod
    def suiting(cls, largest: float, unit: str = "t") -> Multiple:
        """The multiple of a unit in which to write amounts up to the largest."""
        if largest >= 1e6:
            return cls(1e6, f"M{unit}")
        if largest >= 1e4:
            return cls(1e3, f"k{unit}")
        return cls(1.0, unit)

    def number(self, amount: float) -> str:
        """An amount in this multiple, to three figures."""
        return three_figures(amount / self.size)


def mass(amount: float, unit: str = "t") -> str:
    """An amount to three figures, with its unit: "2,170 Mt"."""
    multiple = Multiple.suiting(amount, unit)
    return f"{multiple.number(amount)} {multiple.name}"


def cutoff_in_words(plan: Plan) -> str:
    """Such as "at or above 0.2 % CU"."""
    of_which = f" {plan.cutoff_on}" if len(plan.units) > 1 else ""
    return f"at or above {plan.cutoff:g} {plan.unit}{of_which}"


def headline(plan: Plan, tonnes: float, grade: float) -> list[tuple[str, str]]:
    """The tonnes, grade and metal at the plan's cutoff, each with the words that follow it."""
    unit = UNITS[plan.unit]
    metal = tonnes * grade * unit.metal if tonnes else 0.0
    return [
        (mass(tonnes), cutoff_in_words(plan)),
        (f"{three_figures(grade)} {plan.unit}", "mean grade"),
        (mass(metal, unit.name), "of metal"),
    ]


def by_class_and_domain(page: Page, resource: Resource) -> None:
    """The statement at the plan's cutoff: by class, and by domain if there are several."""
    plan = resource.plan
    names = domain_names(resource)
    at_cutoff = resource.table[resource.table["cutoff"] == plan.cutoff]
    inside = ", within the pit or stope" if plan.geometry.within is not None else ""
    page.section("Resource statement")

    by_class = at_cutoff[at_cutoff["domain"] == TOTAL]
    caption = f"Blocks {cutoff_in_words(plan)}{inside}. Figures are rounded, so they may not add up."
    page.table(_rows(plan, by_class, {"Class": by_class["class"]}), caption)
    if len(names) > 1:
        by_domain = at_cutoff[(at_cutoff["domain"] != TOTAL) & ((at_cutoff["tonnes"] > 0) | (not plan.classes))]
        leading = {"Domain": by_domain["domain"].map(names)}
        if plan.classes:
            leading["Class"] = by_domain["class"]
        rows = _rows(plan, by_domain, leading)
        order = list(names.values())
        page.table(sorted(rows, key=lambda row: order.index(row["Domain"])), "The same by domain")
    if not plan.classes:
        page.text("The plan has no classes, so this is an unclassified inventory.")


def _rows(plan: Plan, table: Any, leading: dict[str, Any]) -> list[dict[str, str]]:
    """Some rows of the resource table to three figures, after the `leading` columns."""
    columns = {heading: list(cells) for heading, cells in leading.items()}
    tonnes = Multiple.suiting(table["tonnes"].max())
    columns[f"Tonnes ({tonnes.name})"] = [tonnes.number(amount) for amount in table["tonnes"]]
    for name, unit in plan.units.items():
        columns[f"{name} ({unit})"] = [three_figures(grade) for grade in table[name]]
    for name, unit in plan.units.items():
        amounts = table[f"{name}_metal"]
        metal = Multiple.suiting(amounts.max(), UNITS[unit].name)
        columns[f"{name} metal ({metal.name})"] = [metal.number(amount) for amount in amounts]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def grade_and_tonnage(page: Page, resource: Resource) -> None:
    """The curves of all the blocks, of each class and of each domain, and the table of the total."""
    plan = resource.plan
    names = domain_names(resource)
    page.section("Grade and tonnage")
    total = resource._totals()
    classes = [name for name in resource.table["class"].unique() if name != TOTAL]
    if classes:
        _curves(page, plan, total, {name: resource._totals(class_name=name) for name in classes}, "class")
    if len(names) > 1:
        by_domain = {name: resource._totals(domain=label) for label, name in names.items()}
        _curves(page, plan, total, by_domain, "domain")
    if not classes and len(names) == 1:
        _curves(page, plan, total, {}, "")
    cutoffs = {f"Cutoff of {plan.cutoff_on} ({plan.unit})": [f"{cutoff:g}" for cutoff in total.index]}
    page.table(_rows(plan, total, cutoffs), "All the classes and domains, at or above each cutoff")


def _curves(page: Page, plan: Plan, total: Any, parts: dict[str, Any], kind_of_part: str) -> None:
    """The tonnes, grade and metal of the total and of its parts against the cutoff."""
    metal_column = f"{plan.cutoff_on}_metal"
    tonnes = Multiple.suiting(total["tonnes"].max())
    metal = Multiple.suiting(total[metal_column].max(), UNITS[plan.unit].name)
    quantities = [
        ("tonnes", tonnes.size, f"Tonnes ({tonnes.name})"),
        (plan.cutoff_on, 1.0, f"{plan.cutoff_on} ({plan.unit})"),
        (metal_column, metal.size, f"Metal ({metal.name})"),
    ]
    by_part = f", by {kind_of_part}" if parts else ""
    panels = page.panels(3, f"At or above each cutoff{by_part}.")
    for (column, size, heading), ax in zip(quantities, panels, strict=True):
        ax.plot(total.index, total[column] / size, ".-", color="k")
        for part, colour in zip(parts.values(), distinct(len(parts)), strict=True):
            ax.plot(part.index, part[column] / size, ".-", color=colour)
        ax.set(xlabel=f"Cutoff ({plan.unit})", ylabel=literal(heading), ylim=(0, None))
        grid_lines(ax)
    legend_below(panels[0], panels[0].lines, [TOTAL, *parts])


def recoverable(page: Page, resource: Resource) -> None:
    """What selection within the blocks would recover, beside the statement for whole blocks."""
    plan = resource.plan
    if resource.recoverable is None:
        return
    if plan.selective_unit is None:
        unit = "as small as the samples, which no mine achieves"
    else:
        unit = f"of {' x '.join(f'{side:g}' for side in plan.selective_unit)} {plan.study.blocks.length_unit}"
    page.section(
        "Recoverable resource",
        f"The statement selects whole blocks on their estimates. Here units {unit} are selected on their true grades: "
        "by MIK in the domains that use it, and by uniform conditioning in the other kriged ones if the plan has "
        "selective units.",
    )
    both = resource.table.merge(resource.recoverable, on=["class", "domain", "cutoff"], suffixes=("", "_recovered"))
    both = both[both["domain"] == TOTAL]
    name = plan.cutoff_on
    tonnes = Multiple.suiting(both["tonnes"].max())
    metal = Multiple.suiting(both[f"{name}_metal"].max(), UNITS[plan.unit].name)

    def cells(row: dict[Any, Any]) -> dict[str, str]:
        found = {}
        for suffix, selection in (("", "blocks"), ("_recovered", "units")):
            found[f"Tonnes ({tonnes.name}), {selection}"] = tonnes.number(row[f"tonnes{suffix}"])
            found[f"{name} ({plan.unit}), {selection}"] = three_figures(row[f"{name}{suffix}"])
            found[f"Metal ({metal.name}), {selection}"] = metal.number(row[f"{name}_metal{suffix}"])
        return found

    if plan.classes:
        at_cutoff = both[both["cutoff"] == plan.cutoff].to_dict("records")
        page.table([{"Class": row["class"], **cells(row)} for row in at_cutoff], f"Ore {cutoff_in_words(plan)}")
    in_total = both[both["class"] == TOTAL].to_dict("records")
    page.table([{"Cutoff": f"{row['cutoff']:g}", **cells(row)} for row in in_total], "All classes")

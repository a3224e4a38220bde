"""The report of a sensitivity study."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.sensitivity import BASE
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.report.estimate import headline
from pygslib_lite.report.page import Page, percent, shown


def report(plan: Plan, study: Study, base: Floats, table: Any, ranked: Any, notes: Sequence[str]) -> Page:
    page = Page(
        plan.title, f"The cost of mistakes in the estimate of {plan.variable}", headline(plan, study, base), notes
    )
    models = "fitted again each time" if plan.settings.refit else "frozen"
    page.section(
        "The mistakes, ranked",
        f"Each is made alone, with the variograms {models}, at a cutoff of {plan.cutoff:g} {plan.unit}.",
    )
    _bars(page, plan, ranked)
    page.table(
        (
            {
                "Mistake": name,
                "Metal": percent(row["metal_change"], True),
                "Tonnes": row["tonnes"],
                "Grade": row["grade"],
            }
            | {"Block mean": row["mean"], "Block deviation": row["deviation"], "R²": row["r_squared"]}
            for name, row in ranked.iterrows()
        ),
        "Against the base estimate",
    )
    if plan.settings.truths:
        _against_truths(page, plan, table, ranked)
    _by_cutoff(page, plan, table[table["truth"] == 0], list(ranked.index))
    page.provenance("plan", plan.inputs)
    return page


def _bars(page: Page, plan: Plan, ranked: Any) -> None:
    panels = [("metal_change", 100, "Metal against the base (%)")]
    if plan.settings.truths:
        panels += [("added_metal_change", 100, "Added error in metal (% of truth)")]
        panels += [("added_loss", 1, f"Added loss ({UNITS[plan.unit].name} of metal)")]
    caption = "Whiskers are 90% confidence intervals of the mean over the simulated truths." * (len(panels) > 1)
    for k, (ax, (name, scale, label)) in enumerate(
        zip(page.panels(len(panels), caption, height=4), panels, strict=True)
    ):
        margins = scale * ranked[f"{name}_margin"].fillna(0) if k else None
        ax.barh(np.arange(len(ranked)), scale * ranked[name].fillna(0), xerr=margins, color="#5b8db8", capsize=2)
        ax.axvline(0, color="0.2", linewidth=0.8)
        ax.set_yticks(np.arange(len(ranked)), [literal(text) * (k == 0) for text in ranked.index])
        ax.set(xlabel=label, ylim=(len(ranked) - 0.5, -0.5))
        grid_lines(ax)


def _against_truths(page: Page, plan: Plan, table: Any, ranked: Any) -> None:
    at = table[(table["truth"] > 0) & (table["cutoff"] == plan.cutoff)]
    means, errors = at.groupby("mistake").mean(), at[at["mistake"] == BASE]["metal_change"]
    page.section(
        "Against simulated truths",
        f"The base estimate is itself no truth. So {plan.settings.truths} deposits like this one were simulated, "
        "drilled at the real samples, and estimated with and without each mistake. Without one, the estimated metal "
        f"was off by {percent(errors.mean(), True)} on average, from {percent(errors.min(), True)} to "
        f"{percent(errors.max(), True)}. "
        "The loss is the metal beyond the cutoff that blocks sent to the wrong place give away.",
    )
    rows = []
    for name in [BASE, *ranked.sort_values("added_loss", ascending=False, kind="stable").index]:
        mean, added = means.loc[name], {}
        if name != BASE:
            error, margin = ranked.loc[name, ["added_metal_change", "added_metal_change_margin"]]
            added["Added error"] = f"{percent(error, True)} ± {percent(margin)}"
            added["Added loss"] = " ± ".join(map(shown, ranked.loc[name, ["added_loss", "added_loss_margin"]]))
        rows.append(
            {"Mistake": name, "Error in metal": percent(mean["metal_change"], True), "R²": mean["r_squared"]}
            | {"Waste to plant (t)": mean["waste_to_plant"], "Ore to dump (t)": mean["ore_to_dump"]}
            | {f"Loss ({UNITS[plan.unit].name})": mean["loss"]}
            | added
        )
    page.table(rows, "Means over the truths, by added loss")


def _by_cutoff(page: Page, plan: Plan, table: Any, names: Sequence[str]) -> None:
    page.section(
        "At each cutoff", "Against the base estimate. The CSV file beside this report has the same for every truth."
    )
    curves = {name: table[table["mistake"] == name] for name in [BASE, *names]}
    axes = page.panels(3, "Grade-tonnage curves, and the change in metal.", height=3.8)
    panels = [
        ("tonnes", 1, "Tonnes"),
        ("grade", 1, f"Grade ({plan.unit})"),
        ("metal_change", 100, "Change in metal (%)"),
    ]
    for ax, (column, scale, label) in zip(axes, panels, strict=True):
        lines = [
            ax.plot(rows["cutoff"], scale * rows[column], color=f"C{k - 1}" if k else "k", linewidth=1 if k else 2)[0]
            for k, rows in enumerate(curves.values())
        ]
        ax.set(xlabel=f"Cutoff ({plan.unit})", ylabel=label)
        grid_lines(ax)
    axes[0].figure.legend(lines, [literal(name) for name in curves], loc="outside lower center", ncols=4, frameon=False)
    for column, caption, form in (
        ("metal_change", "Change in metal", partial(percent, signed=True)),
        ("waste_to_plant", "Tonnes that the base sends to the dump, and the mistake to the plant", shown),
        ("ore_to_dump", "Tonnes that the base sends to the plant, and the mistake to the dump", shown),
    ):
        cells = ({f"{c:g}": form(v) for c, v in zip(plan.cutoffs, curves[name][column], strict=True)} for name in names)
        page.table(({"Mistake": name} | row for name, row in zip(names, cells, strict=True)), f"{caption}, by cutoff")

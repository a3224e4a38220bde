"""The report of a sensitivity study: what each mistake changes, against the base estimate and simulated truths."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.sensitivity import BASE, REAL_DEPOSIT
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.report.page import Page, percent, shown
from pygslib_lite.report.resource.statement import headline

_PERCENT = 100
_LABEL_WIDTH = 36  # letters
#: After this many curves the colours repeat, with the next kind of dashes.
_COLOURS = 10
_DASHES = ("-", "--", ":", "-.")


def report(plan: Plan, table: Any, ranked: Any, notes: Sequence[str]) -> Page:
    """The report, given the tables of `sensitivity` and `ranking`, and the run's warnings."""
    subtitle = f"The cost of mistakes in the estimate of {plan.cutoff_on}"
    base = table.set_index(["mistake", "truth", "cutoff"]).loc[BASE, REAL_DEPOSIT, plan.cutoff]
    page = Page(plan.title, subtitle, headline(plan, base["tonnes"], base["grade"]), notes)
    _ranking(page, plan, ranked)
    if plan.settings.truths:
        _against_truths(page, plan, table, ranked)
    _by_cutoff(page, plan, table[table["truth"] == REAL_DEPOSIT], list(ranked.index))
    page.provenance("plan", plan.inputs)
    return page


def _ranking(page: Page, plan: Plan, ranked: Any) -> None:
    """The mistakes at the plan's cutoff, as bars and as a table."""
    models = "fitted again each time" if plan.settings.refit else "frozen"
    page.section(
        "The mistakes, ranked",
        f"Each is made alone, with the variograms {models}, at a cutoff of {plan.cutoff:g} {plan.unit}.",
    )
    if plan.settings.own:
        page.text(
            "The plan, at the end of this page, defines some of the mistakes, which may have their own variograms."
        )
    _bars(page, plan, ranked)
    rows = [
        {
            "Mistake": name,
            "Metal": percent(row["metal_change"], signed=True),
            "Tonnes": row["tonnes"],
            "Grade": row["grade"],
            "Block mean": row["mean"],
            "Block standard deviation": row["deviation"],
            "R²": row["r_squared"],
        }
        for name, row in ranked.iterrows()
    ]
    page.table(rows, "Against the base estimate")


def _bars(page: Page, plan: Plan, ranked: Any) -> None:
    """A bar for each mistake's change in metal and, with truths, for the error and the loss that it adds."""
    quantities = [("metal_change", _PERCENT, "Metal against the base (%)")]
    caption = ""
    if plan.settings.truths:
        quantities.append(("added_metal_change", _PERCENT, "Added error in metal (% of truth)"))
        quantities.append(("added_loss", 1, f"Added loss ({UNITS[plan.unit].name} of metal)"))
        caption = "Whiskers are 90% confidence intervals of the mean over the simulated truths."

    positions = np.arange(len(ranked))
    panels = page.panels(len(quantities), caption, height=max(0.4 * len(ranked), 2))
    for ax, (column, scale, label) in zip(panels, quantities, strict=True):
        margins = None
        if f"{column}_margin" in ranked:
            margins = scale * ranked[f"{column}_margin"].fillna(0)
        ax.barh(positions, scale * ranked[column].fillna(0), xerr=margins, color="#5b8db8", capsize=2)
        ax.axvline(0, color="0.2", linewidth=0.8)
        ax.set_yticks(positions, [""] * len(ranked))
        ax.set(xlabel=label, ylim=(len(ranked) - 0.5, -0.5))
        grid_lines(ax)
    panels[0].set_yticks(positions, [_label(name) for name in ranked.index])


def _label(name: str) -> str:
    """A mistake's name in a figure, on at most two lines."""
    return literal(textwrap.fill(name, _LABEL_WIDTH, max_lines=2))


def _against_truths(page: Page, plan: Plan, table: Any, ranked: Any) -> None:
    """The errors against the simulated truths at the plan's cutoff, with and without each mistake."""
    simulated = table[(table["truth"] != REAL_DEPOSIT) & (table["cutoff"] == plan.cutoff)]
    means = simulated.groupby("mistake").mean()
    errors = simulated[simulated["mistake"] == BASE]["metal_change"]
    page.section(
        "Against simulated truths",
        f"The base estimate is itself no truth. So {plan.settings.truths} deposits like this one were simulated, "
        "drilled at the real samples, and estimated with and without each mistake. Without one, the estimated metal "
        f"was off by {percent(errors.mean(), signed=True)} on average, from {percent(errors.min(), signed=True)} to "
        f"{percent(errors.max(), signed=True)}. "
        "The loss is the metal beyond the cutoff that blocks sent to the wrong place give away.",
    )
    rows = []
    costliest_first = ranked.sort_values("added_loss", ascending=False, kind="stable").index
    for name in [BASE, *costliest_first]:
        mean = means.loc[name]
        row = {
            "Mistake": name,
            "Error in metal": percent(mean["metal_change"], signed=True),
            "R²": mean["r_squared"],
            "Waste to plant (t)": mean["waste_to_plant"],
            "Ore to dump (t)": mean["ore_to_dump"],
            f"Loss ({UNITS[plan.unit].name})": mean["loss"],
        }
        if name != BASE:
            added = ranked.loc[name]
            error = percent(added["added_metal_change"], signed=True)
            row["Added error"] = f"{error} ± {percent(added['added_metal_change_margin'])}"
            row["Added loss"] = f"{shown(added['added_loss'])} ± {shown(added['added_loss_margin'])}"
        rows.append(row)
    page.table(rows, "Means over the truths, by added loss")


def _by_cutoff(page: Page, plan: Plan, table: Any, names: Sequence[str]) -> None:
    """Each mistake against the base estimate at every cutoff, as curves and as tables."""
    page.section(
        "At each cutoff", "Against the base estimate. The CSV file beside this report has the same for every truth."
    )
    curves = {name: table[table["mistake"] == name] for name in [BASE, *names]}
    _plot_curves(page, plan, curves)
    for column, caption, as_text in (
        ("metal_change", "Change in metal", partial(percent, signed=True)),
        ("waste_to_plant", "Tonnes that the base sends to the dump, and the mistake to the plant", shown),
        ("ore_to_dump", "Tonnes that the base sends to the plant, and the mistake to the dump", shown),
    ):
        rows = []
        for name in names:
            values = zip(plan.cutoffs, curves[name][column], strict=True)
            rows.append({"Mistake": name} | {f"{cutoff:g}": as_text(value) for cutoff, value in values})
        page.table(rows, f"{caption}, by cutoff")


def _plot_curves(page: Page, plan: Plan, curves: dict[str, Any]) -> None:
    """Tonnes, grade and the change in metal against the cutoff. The base estimate is first, thick and black."""
    quantities = [
        ("tonnes", 1, "Tonnes"),
        ("grade", 1, f"Grade ({plan.unit})"),
        ("metal_change", _PERCENT, "Change in metal (%)"),
    ]
    base, *mistaken = curves.values()
    panels = page.panels(len(quantities), "Grade-tonnage curves, and the change in metal.", height=3.8)
    for ax, (column, scale, label) in zip(panels, quantities, strict=True):
        ax.plot(base["cutoff"], scale * base[column], color="k", linewidth=2)
        for k, rows in enumerate(mistaken):
            dashes = _DASHES[k // _COLOURS % len(_DASHES)]
            ax.plot(rows["cutoff"], scale * rows[column], color=f"C{k}", linestyle=dashes, linewidth=1)
        ax.set(xlabel=f"Cutoff ({plan.unit})", ylabel=label)
        grid_lines(ax)
    names = [_label(name) for name in curves]
    panels[0].figure.legend(list(panels[0].lines), names, loc="outside lower center", ncols=4, frameon=False)

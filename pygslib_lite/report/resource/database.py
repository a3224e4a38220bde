"""The sections of the report that go from the drill holes to the capped composites, and from solids to blocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pygslib_lite.mining.estimation.resource import Resource, weighted_mean
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.plots.distributions import plot_probability
from pygslib_lite.report.page import Page, percent, shown
from pygslib_lite.report.resource.grades import Domain, Grade, domain_names

_FEWEST_FOR_A_PROBABILITY_PLOT = 5
#: The caps whose effect is drawn start at this quantile of the grades.
_LOWEST_CAP_QUANTILE = 0.9
_TRIAL_CAPS = 60
_RESIDUALS = {"keep": "kept", "merge": "merged into the composite above", "drop": "dropped"}


def holes_and_faults(page: Page, resource: Resource) -> None:
    """The size of the database, the policies for it, and the count of each kind of fault with the first of it."""
    plan = resource.plan
    database = plan.database
    page.section("Database")
    if database is None:
        in_holes = f" in {plan.samples['hole'].nunique():,} holes" if "hole" in plan.samples else ""
        page.text(f"The plan starts from a file of {len(plan.samples):,} samples{in_holes}, which is not audited.")
        return

    unit = plan.study.blocks.length_unit
    core = database.intervals
    page.text(
        f"There are {core['hole'].nunique():,} holes with {shown(round(core['length'].sum()))} {unit} of core. "
        f"Composites are {database.length:g} {unit} long, and short residuals are {_RESIDUALS[database.residual]}."
    )
    rows: list[dict[str, Any]] = []
    for name, blank in database.blank_grades.items():
        blank_share = core["length"][core[name].isna()].sum() / core["length"].sum()
        policy = "left out" if math.isnan(blank) else f"taken as {blank:g}"
        rows.append({"Grade": name, "Unassayed length": percent(blank_share), "Unassayed core is": policy})
    page.table(rows)

    if database.faults.empty:
        page.text("The checks of the collars, surveys and assays found no fault.")
    rows = []
    for (severity, fault), found in database.faults.groupby(["severity", "fault"]):
        first = f"hole {found['hole'].iloc[0]}: {found['detail'].iloc[0]}"
        rows.append({"Fault": fault, "Severity": severity, "Count": len(found), "The first": first})
    page.table(rows, "Faults; pygslib-lite check lists them all")


def composites(page: Page, resource: Resource, grades: list[Grade]) -> None:
    """The statistics of the assays and the composites, and the balance of metal between them."""
    database = resource.plan.database
    page.section(
        "Assays and composites" if database else "Samples",
        "Declustering weights are the samples' nearest-neighbour shares of their domain's volume.",
    )
    balance = resource.balance.set_index(["grade", "domain"])
    statistics = []
    metal = []
    for grade in grades:
        for domain in grade.domains:
            if database is not None:
                core = database.intervals[database.intervals["domain"] == domain.label]
                assays = _statistics(core[grade.name].to_numpy(), core["length"].to_numpy())
                statistics.append({"Domain": domain.title, "Data": "assays, by length", **assays})
                metal.append({"Domain": domain.title, **_metal_cells(balance.loc[grade.name, domain.label])})
            uncapped = _uncapped(grade, domain)
            kinds = {
                "composites" if database else "samples": _statistics(uncapped, np.ones(len(uncapped))),
                "declustered": _statistics(uncapped, domain.weights),
                "declustered and capped": _statistics(domain.capped, domain.weights),
            }
            statistics += [{"Domain": domain.title, "Data": kind, **cells} for kind, cells in kinds.items()]
    page.table(statistics, "Assays leave out the unassayed core, and composites take it as the plan says")
    page.table(metal, "Metal balance, as grade x length")


def _uncapped(grade: Grade, domain: Domain) -> Any:
    """A domain's grades before capping."""
    return np.where(np.isnan(domain.capped), np.nan, grade.study.samples.grade)


def _statistics(values: Any, weights: Any) -> dict[str, float]:
    """The count, mean, coefficient of variation and range of some values."""
    known = values[~np.isnan(values)]
    if not len(known):
        return {"Count": 0}
    mean = weighted_mean(values, weights)
    standard_deviation = np.sqrt(weighted_mean((values - mean) ** 2, weights))
    return {
        "Count": len(known),
        "Mean": mean,
        "CV": standard_deviation / (mean or np.nan),
        "Least": known.min(),
        "Most": known.max(),
    }


def _metal_cells(balance: Any) -> dict[str, Any]:
    """The metal of one grade and domain in the core and in the composites."""
    return {
        "Assayed length": balance["assay_length"],
        "Unassayed length": balance["blank_length"],
        "In the core": balance["assay_metal"],
        "In the composites": balance["composite_metal"],
        "Difference": percent(balance["composite_metal"] / (balance["assay_metal"] or np.nan) - 1, signed=True),
    }


def capping(page: Page, resource: Resource, grades: list[Grade]) -> None:
    """What each cap does; and for each domain the probability plot, and the metal that other caps would remove."""
    page.section("Capping")
    balance = resource.balance.set_index(["grade", "domain"])
    rows = []
    plotted = []
    for grade in grades:
        if grade.name == resource.plan.density:
            continue
        for domain in grade.domains:
            own = balance.loc[grade.name, domain.label]
            rows.append(
                {
                    "Domain": domain.title,
                    "Cap": "none" if math.isnan(own["cap"]) else f"{own['cap']:g}",
                    "Capped": own["capped"],
                    "Of": own["composites"],
                    "Mean before": own["declustered_mean"],
                    "Mean after": own["capped_mean"],
                    "Metal removed": percent(own["metal_removed"]),
                }
            )
            if np.count_nonzero((domain.capped > 0) & (domain.weights > 0)) >= _FEWEST_FOR_A_PROBABILITY_PLOT:
                plotted.append((grade, domain))
    page.table(rows, "Means and metal are declustered")

    caption = "The uncapped grades above 0, and the metal that each cap would remove. The plan's cap is the red line."
    panels = page.panel_rows(len(plotted), caption, across=2, height=2.8)
    for (grade, domain), (probability_ax, metal_ax) in zip(plotted, panels, strict=True):
        uncapped = _uncapped(grade, domain)
        positive = np.where(uncapped > 0, uncapped, np.nan)
        plot_probability(positive, weights=domain.weights, log=True, label=grade.axis_label, ax=probability_ax)
        _draw_metal_removed(metal_ax, uncapped, domain.weights, grade.axis_label)
        cap = grade.study.recipes[domain.label].cap
        for ax in (probability_ax, metal_ax):
            ax.set_title(literal(domain.title))
            if cap:
                ax.axvline(cap, color="C3", linewidth=1)


def _draw_metal_removed(ax: Any, grades: Any, weights: Any, axis_label: str) -> None:
    """Draw the share of the declustered metal that is lost, against the cap."""
    caps = np.linspace(np.nanquantile(grades, _LOWEST_CAP_QUANTILE), np.nanmax(grades), _TRIAL_CAPS)
    mean = weighted_mean(grades, weights) or np.nan
    removed = [100 * (1 - weighted_mean(np.minimum(grades, cap), weights) / mean) for cap in caps]
    ax.plot(caps, removed)
    ax.set(xlabel=literal(f"Cap of {axis_label}"), ylabel="Metal removed (%)", ylim=(0, None))
    grid_lines(ax)


def volumes(page: Page, resource: Resource) -> None:
    """The grid; each domain's solid against its blocks; and the share of its tonnes that each pass estimated."""
    grid = resource.grid
    plan = resource.plan
    blocks = plan.study.blocks
    turned = f", turned to an azimuth of {grid.azimuth:g}°" if grid.azimuth else ""
    page.section(
        "Block model",
        f"The grid has {' x '.join(map(str, grid.shape))} blocks of {' x '.join(f'{side:g}' for side in grid.spacing)} "
        f"{blocks.length_unit}{turned}. The first is centred at {', '.join(f'{at:.12g}' for at in grid.origin)}. "
        f"Each is estimated at {' x '.join(map(str, blocks.support.counts))} points.",
    )
    names = domain_names(resource)
    rows = []
    for volume in resource.volumes.to_dict("records"):
        row = {"Domain": names[volume["domain"]], "Blocks (m³)": volume["block_volume"]}
        if plan.geometry.solids:
            row["Solid (m³)"] = volume["solid_volume"]
            row["Difference"] = percent(volume["block_volume"] / volume["solid_volume"] - 1, signed=True)
        row["Tonnes"] = volume["tonnes"]
        if plan.geometry.within is not None:
            row["Reported"] = volume["reported_tonnes"]
        if "sub_block_tonnes" in volume:
            row["By sub-blocks"] = volume["sub_block_tonnes"]
        row["Density (t/m³)"] = volume["tonnes"] / (volume["block_volume"] or np.nan)
        row["Unestimated"] = percent(volume["unestimated_tonnes"] / (volume["tonnes"] or np.nan))
        rows.append(row)
    caption = "Blocks leave out the part of a solid that is in the air, in an earlier solid or beyond the grid"
    page.table(rows, caption if plan.geometry.solids else "")

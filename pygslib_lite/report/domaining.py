"""The sections of the reports of geoclus and geomix. `units` count from 1, with NaN for none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import Labels
from pygslib_lite.grid import Grid
from pygslib_lite.mining.domains.contacts import contact_analysis
from pygslib_lite.mining.units.judging import Judgement, coded
from pygslib_lite.plots.common.colouring import distinct
from pygslib_lite.plots.common.planes import Plane
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.plots.maps import plot_samples, plot_section
from pygslib_lite.plots.units import plot_dendrogram, plot_units
from pygslib_lite.report.page import Page, percent, shown

_MOST_CONTACTS, _FEWEST_AT_A_CONTACT = 3, 20
_MOST_LOGGED = 16


def opening(title: str, method: str, found: Judgement, notes: Sequence[str]) -> Page:
    headline = [
        (str(len(found.units)), f"units, of {found.counts.sum():,} samples"),
        (percent(found.explained), "of the variance lies between units"),
        (percent(found.connectedness), "of the samples are in their unit's main body"),
    ]
    if not np.isnan(found.adjusted_rand):
        headline.append((f"{found.adjusted_rand:.2f}", "adjusted Rand index against the logging"))
    return Page(title.strip() or "Units", f"Units by {method}", headline, notes)


def measures(page: Page, found: Judgement, values: Any, units: Floats, logged: Labels | None, scores: bool) -> None:
    of = "normal scores" if scores else "standardised values"
    rows = [
        ("Sum of squares", found.sum_of_squares, f"Of the {of}, within the units; more units give less"),
        ("Calinski-Harabasz", found.calinski_harabasz, "Mean square between the units over that within them"),
        ("Contiguity", found.contiguity, "1 if adjacent samples always share their unit, 0 by chance"),
    ]
    if logged is not None:
        rows += [
            ("Adjusted Rand index", found.adjusted_rand, "1 for the logged geology itself, 0 by chance"),
            ("Adjusted mutual information", found.adjusted_mutual_information, "Likewise"),
            ("Mutual information", found.mutual_information, "With the logged geology, in nats"),
        ]
    page.section("Measures")
    page.table({"Measure": name, "Value": value, "Meaning": meaning} for name, value, meaning in rows)
    members = [units == float(unit) for unit in found.units]
    page.table(
        (
            {"Unit": unit, "Samples": found.counts[k], "Pieces": found.pieces[k]}
            | {"In the largest": percent(found.largest_piece[k])}
            | {f"Mean {name}": mean for name, mean in values[members[k]].mean().items()}
            for k, unit in enumerate(found.units)
        ),
        "The units; the means are not declustered",
    )
    if logged is not None and len((kinds := coded(logged, None))[0]) <= _MOST_LOGGED:
        page.table(
            (
                {"Unit": unit} | {f"Logged {name}": np.sum(kinds[1][own] == k) for k, name in enumerate(kinds[0])}
                for unit, own in zip(found.units, members, strict=True)
            ),
            "Samples by unit and logged geology",
        )
    page.section("Values by unit")
    columns = [column for _, column in values.items() if column[~np.isnan(units)].notna().any()]
    axes = page.panels(len(columns), "Quartiles, median and mean (diamond); whiskers to the 5th and 95th percentiles.")
    for column, ax in zip(columns, axes, strict=True):
        plot_units(column, units, log=bool(column.min() > 0 and column.max() > 30 * column.min()), ax=ax)


def _key(units: Floats) -> dict[str, Any]:
    return {"categories": {unit: f"{unit:.0f}" for unit in np.unique(units[~np.isnan(units)])}, "label": "Unit"}


def _planes(xyz: Floats) -> list[Plane]:
    x, y, z = np.nanmax(xyz, axis=0) > np.nanmin(xyz, axis=0)
    return (["xy", "xz"] if x and y else ["xz" if x else "yz"]) if z else ["xy"]


def maps(page: Page, xyz: Floats, units: Floats, logged: Labels | None) -> None:
    page.section("Maps")
    layers = [(units, _key(units))]
    if logged is not None and len((kinds := coded(logged, None))[0]) <= _MOST_LOGGED:
        key: dict[str, Any] = {"categories": dict(enumerate(kinds[0])), "label": "Logged"}
        layers.append((np.where(kinds[1] < 0, np.nan, kinds[1]), key))
    views = [(codes, key, plane) for codes, key in layers for plane in _planes(xyz)]
    caption = "All the samples, projected; where they overlap, the last in the key is on top."
    for (codes, key, plane), ax in zip(views, page.panels(len(views), caption, 2, 3.6), strict=True):
        plot_samples(xyz, codes, plane=plane, ax=ax, **key)


def blocks(page: Page, grid: Grid, labels: Ints, xyz: Floats, units: Floats) -> None:
    page.section("Blocks")
    key = _key(units)
    page.table(
        {"Unit": name, "Blocks": np.sum(labels == unit), "Share": percent(float(np.mean(labels == unit)))}
        for unit, name in (key["categories"] | {-1: "Beyond the search"}).items()
    )
    if (labels > 0).any():
        planes = _planes(np.array([(1, 1, 1), grid.shape], dtype=float))
        axes = page.panels(len(planes), "Through the middle of the grid, with the samples in those blocks.", 2, 3.6)
        for plane, ax in zip(planes, axes, strict=True):
            plot_section(grid, np.where(labels > 0, labels, np.nan), plane=plane, samples=(xyz, units), ax=ax, **key)


def contacts(page: Page, xyz: Floats, values: Any, units: Floats) -> None:
    reach = float(f"{np.linalg.norm(np.nanmax(xyz, axis=0) - np.nanmin(xyz, axis=0)) / 12:.1g}")
    found = [contact_analysis(xyz, column, units, distance=reach) for _, column in values.iloc[:, :4].items()]
    pairs = found[0].pairs[: min(np.sum(found[0].count.sum(axis=1) >= _FEWEST_AT_A_CONTACT), _MOST_CONTACTS)]
    if pairs:
        page.section(
            "Contacts",
            "The units were drawn from these values, so their contacts look sharper than the rock's may be.",
        )
    panels = [(each, pair) for each in found for pair in pairs]
    for (each, pair), ax in zip(
        panels, page.panels(len(panels), "The best-sampled contacts.", max(len(pairs), 2), 2.8), strict=True
    ):
        plot_contact(each, pair, ax=ax)


def clustering(page: Page, found: Any, names: Sequence[str], *, fitted: bool, moved: bool) -> None:
    page.section("Dendrogram")
    caption = "The last merges." + moved * " Samples change sides after the merging, so the units differ from these."
    plot_dendrogram(found, ax=page.panels(1, caption, 1, 3.6)[0])
    page.table(
        (
            {
                "Structure": type(s).__name__,
                "Ranges": " x ".join(f"{r:.4g}" if r < 1e3 else shown(r) for r in s.ranges) if s._type else "",
            }
            | {"Angles": ", ".join(f"{a:.0f}" for a in s.angles) if len(set(s.ranges)) > 1 else ""}
            | {f"Sill of {name}": sill for name, sill in zip(names, np.atleast_2d(s.sill).diagonal(), strict=False)}
            for s in found.model.structures
        ),
        f"The {'fitted' if fitted else 'given'} model",
    )


def mixture(page: Page, found: Any, names: Sequence[str], *, scores: bool) -> None:
    used = found.labels >= 0
    sure = percent(np.mean(found.probabilities[used].max(axis=1) >= 0.9))
    page.section(
        "The mixture",
        f"{sure} of the samples have a probability of at least 0.9 for their unit. "
        "The chains agree on a mean if its Gelman-Rubin statistic is below about 1.1.",
    )
    names = [f"{name}, normal score" if scores else name for name in names]
    low, high = np.quantile(found.mean_samples, [0.05, 0.95], axis=0)
    page.table(
        {"Variable": name, "Unit": k + 1, "Mean": found.means[k, v], "5%": low[k, v], "95%": high[k, v]}
        | {"Gelman-Rubin": f"{found.gelman_rubin[k, v]:.2f}", "Variance": found.variances[k, v]}
        | {"Nugget": percent(found.nuggets[k]), "Range": found.ranges[k]}
        for v, name in enumerate(names)
        for k in range(len(found.means))
    )
    held = np.unique(found.labels[used])
    for v, ax in enumerate(page.panels(len(names), "The posterior of each unit's mean.", 3, 2.8)):
        for k, colour in zip(held, distinct(len(held)), strict=True):
            draws = found.mean_samples[:, k, v]
            ax.hist(draws, 20, density=True, histtype="step", linewidth=1.5, color=colour, label=f"Unit {k + 1}")
        ax.set(xlabel=literal(f"Mean of {names[v]}"), ylabel="Density")
        ax.legend(frameon=False, fontsize=8)
        grid_lines(ax)
    page.table(
        ({"Units": count, "BIC": bic, "Above the lowest": bic - found.bic} for count, bic in found.bics.items()),
        "The lowest BIC is kept",
    )

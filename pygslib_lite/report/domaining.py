"""The sections of the reports of geoclus and geomix.

Each public function adds to the page that `opening` makes. `units` are the samples' units, which count from 1 with
NaN for none, and `values` is a DataFrame of the variables.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import Labels
from pygslib_lite.grid import Grid
from pygslib_lite.mining.domains.contacts import contact_analysis
from pygslib_lite.mining.units.clustering import Clusters
from pygslib_lite.mining.units.judging import Judgement, coded
from pygslib_lite.model import Nugget
from pygslib_lite.plots.common.planes import Plane
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.plots.maps import plot_samples, plot_section
from pygslib_lite.plots.units import plot_dendrogram, plot_units
from pygslib_lite.report.page import Page, percent, shown

_MOST_CONTACTS = 3
_MOST_CONTACT_VARIABLES = 4
_FEWEST_AT_A_CONTACT = 20
_MOST_LOGGED = 16  # More kinds of logged geology would fit neither a table nor a key.
_LOG_SCALE_RATIO = 30  # A positive variable gets a logarithmic axis if its extremes differ by more than this factor.
_MAP_HEIGHT = 3.6  # inches
CHART_HEIGHT = 2.8


def opening(title: str, method: str, judgement: Judgement, notes: Sequence[str]) -> Page:
    """A new page, with the headline figures and the run's warnings."""
    headline = [
        (str(len(judgement.units)), f"units, of {judgement.counts.sum():,} samples"),
        (percent(judgement.explained), "of the variance lies between units"),
        (percent(judgement.connectedness), "of the samples are in their unit's main body"),
    ]
    if not np.isnan(judgement.adjusted_rand):
        headline.append((f"{judgement.adjusted_rand:.2f}", "adjusted Rand index against the logging"))
    return Page(title.strip() or "Units", f"Units by {method}", headline, notes)


def measures(page: Page, judgement: Judgement, values: Any, units: Floats, logged: Labels | None, scores: bool) -> None:
    """Add the tables of the measures, of the units, and of the units against the logged geology."""
    judged = "normal scores" if scores else "standardised values"
    rows = [
        ("Sum of squares", judgement.sum_of_squares, f"Of the {judged}, within the units; more units give less"),
        ("Calinski-Harabasz", judgement.calinski_harabasz, "Mean square between the units over that within them"),
        ("Contiguity", judgement.contiguity, "1 if adjacent samples always share their unit, 0 by chance"),
    ]
    if logged is not None:
        rows += [
            ("Adjusted Rand index", judgement.adjusted_rand, "1 for the logged geology itself, 0 by chance"),
            ("Adjusted mutual information", judgement.adjusted_mutual_information, "Likewise"),
            ("Mutual information", judgement.mutual_information, "With the logged geology, in nats"),
        ]
    page.section("Measures")
    page.table({"Measure": name, "Value": value, "Meaning": meaning} for name, value, meaning in rows)
    _unit_table(page, judgement, values, units)
    if logged is not None:
        _logging_table(page, judgement)


def _unit_table(page: Page, judgement: Judgement, values: Any, units: Floats) -> None:
    """Add each unit's size, pieces and means. The means are of the values as read, not of their normal scores."""
    rows = []
    for index, unit in enumerate(judgement.units):
        row = {
            "Unit": unit,
            "Samples": judgement.counts[index],
            "Pieces": judgement.pieces[index],
            "In the largest": percent(judgement.largest_piece[index]),
        }
        for name, mean in values[units == float(unit)].mean().items():
            row[f"Mean {name}"] = mean
        rows.append(row)
    page.table(rows, "The units; the means are not declustered")


def _logging_table(page: Page, judgement: Judgement) -> None:
    """Add the counts of samples by unit and logged geology."""
    if len(judgement.logged_units) > _MOST_LOGGED:
        return
    table = judgement.to_frame_by_geology().add_prefix("Logged ")
    rows = [{"Unit": unit} | counts.to_dict() for unit, counts in table.iterrows()]
    page.table(rows, "Samples by unit and logged geology")


def box_plots(page: Page, values: Any, units: Floats) -> None:
    """Add the box plots by unit of each variable that has a value in some unit."""
    page.section("Values by unit")
    columns = [column for _, column in values.items() if column[~np.isnan(units)].notna().any()]
    axes = page.panels(len(columns), "Quartiles, median and mean (diamond); whiskers to the 5th and 95th percentiles.")
    for column, ax in zip(columns, axes, strict=True):
        skewed = column.min() > 0 and column.max() > _LOG_SCALE_RATIO * column.min()
        plot_units(column, units, log=bool(skewed), ax=ax)


def _unit_key(units: Floats) -> dict[str, Any]:
    """The options that give a map its key of units."""
    present = np.unique(units[~np.isnan(units)])
    return {"categories": {unit: f"{unit:.0f}" for unit in present}, "label": "Unit"}


def _planes(extent: ArrayLike) -> list[Plane]:
    """The planes worth drawing of something that has this extent in x, y and z."""
    has_x, has_y, has_z = np.asarray(extent) > 0
    if not has_z:
        return ["xy"]
    if has_x and has_y:
        return ["xy", "xz"]
    return ["xz"] if has_x else ["yz"]


def _extent(xyz: Floats) -> Floats:
    """The sides of the box around the samples."""
    return np.nanmax(xyz, axis=0) - np.nanmin(xyz, axis=0)


def maps(page: Page, xyz: Floats, units: Floats, logged: Labels | None) -> None:
    """Add maps of the samples' units, and of their logged geology."""
    page.section("Maps")
    layers = [(units, _unit_key(units))]
    if logged is not None:
        names, codes = coded(logged, None)
        if len(names) <= _MOST_LOGGED:
            logged_key = {"categories": dict(enumerate(names)), "label": "Logged"}
            layers.append((np.where(codes < 0, np.nan, codes), logged_key))
    views = list(product(layers, _planes(_extent(xyz))))
    caption = "All the samples, projected; where they overlap, the last in the key is on top."
    axes = page.panels(len(views), caption, across=2, height=_MAP_HEIGHT)
    for ((categories, key), plane), ax in zip(views, axes, strict=True):
        plot_samples(xyz, categories, plane=plane, ax=ax, **key)


def blocks(page: Page, grid: Grid, labels: Ints, xyz: Floats, units: Floats) -> None:
    """Add the count of the blocks in each unit, and sections through them. `labels` has -1 for none."""
    page.section("Blocks")
    key = _unit_key(units)
    rows = []
    for unit, name in (key["categories"] | {-1: "Beyond the search"}).items():
        in_unit = labels == unit
        rows.append({"Unit": name, "Blocks": in_unit.sum(), "Share": percent(float(in_unit.mean()))})
    page.table(rows)
    if not (labels > 0).any():
        return

    block_units = np.where(labels > 0, labels, np.nan)
    planes = _planes(np.array(grid.shape) - 1)
    caption = "Through the middle of the grid, with the samples in those blocks."
    axes = page.panels(len(planes), caption, across=2, height=_MAP_HEIGHT)
    for plane, ax in zip(planes, axes, strict=True):
        plot_section(grid, block_units, plane=plane, samples=(xyz, units), ax=ax, **key)


def contacts(page: Page, xyz: Floats, values: Any, units: Floats) -> None:
    """Add contact plots of the first variables, at the contacts that have the most samples."""
    diagonal = np.linalg.norm(_extent(xyz))
    distance = float(f"{diagonal / 12:.1g}")  # One significant digit gives round bins.
    columns = values.iloc[:, :_MOST_CONTACT_VARIABLES]
    analyses = [contact_analysis(xyz, column, units, distance=distance) for _, column in columns.items()]
    well_sampled = np.sum(analyses[0].count.sum(axis=1) >= _FEWEST_AT_A_CONTACT)
    pairs = analyses[0].pairs[: min(well_sampled, _MOST_CONTACTS)]
    if pairs:
        page.section(
            "Contacts",
            "The units were drawn from these values, so their contacts look sharper than the rock's may be.",
        )
    panels = list(product(analyses, pairs))
    axes = page.panels(len(panels), "The best-sampled contacts.", across=max(len(pairs), 2), height=CHART_HEIGHT)
    for (analysis, pair), ax in zip(panels, axes, strict=True):
        plot_contact(analysis, pair, ax=ax)


def clustering(page: Page, clusters: Clusters, names: Sequence[str], *, fitted: bool, moved: bool) -> None:
    """Add the agreement, the dendrogram and the model. `moved` says that samples changed sides after the merging."""
    if not np.isnan(clusters.agreement):
        page.headline = [*page.headline, (f"{clusters.agreement:.2f}", "agreement between subsamples")]
        page.section(
            "Agreement between subsamples",
            f"Runs on random subsamples of 90% agree with each other and with these units by {clusters.agreement:.2f}, "
            "as a mean adjusted Rand index. It is 1 if they all find the same units, and about 0 by chance. Below "
            "about 0.5, other divisions suit the data as well as this one. Steady units need not be geological ones.",
        )
    page.section("Dendrogram")
    caption = "The last merges."
    if moved:
        caption += " Samples change sides after the merging, so the units differ from these."
    (ax,) = page.panels(1, caption, across=1, height=_MAP_HEIGHT)
    plot_dendrogram(clusters, ax=ax)
    if clusters.model is not None:
        rows = [_structure_row(structure, names) for structure in clusters.model.structures]
        page.table(rows, "The fitted model" if fitted else "The given model")


def _structure_row(structure: Any, names: Sequence[str]) -> dict[str, Any]:
    """A structure's type, ranges, angles and direct sills."""
    row = {"Structure": type(structure).__name__, "Ranges": "", "Angles": ""}
    if not isinstance(structure, Nugget):
        row["Ranges"] = " x ".join(f"{length:.4g}" if length < 1e3 else shown(length) for length in structure.ranges)
    if len(set(structure.ranges)) > 1:
        row["Angles"] = ", ".join(f"{angle:.0f}" for angle in structure.angles)
    for name, sill in zip(names, np.atleast_2d(structure.sill).diagonal(), strict=False):
        row[f"Sill of {name}"] = sill
    return row

"""The report of a leachability study."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.labels import Labels
from pygslib_lite.errors import counted, quietly
from pygslib_lite.grid import Grid
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.mining.leach.estimation import LeachComparison, LeachEstimates
from pygslib_lite.mining.leach.geology import PrincipalUnits, solubility_ratios
from pygslib_lite.mining.leach.minerals import ASSAYS, MINERALS
from pygslib_lite.mining.leach.model import of_mixes
from pygslib_lite.mining.leach.study import VARIABLES, WAYS, Study
from pygslib_lite.plots.common.planes import Plane
from pygslib_lite.plots.common.style import literal
from pygslib_lite.plots.distributions import plot_scatter
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.plots.leaching import plot_solubility
from pygslib_lite.plots.maps import plot_section
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.report.page import Page, percent, shown

_TREATED = {"keep": "kept as they are", "drop": "used for TCu and S3 only", "project": "projected on the triangle"}
_MOST_CONTACTS, _MOST_COLOURS = 3, 20


class Findings(NamedTuple):
    study: Study
    geology: dict[str, Labels]
    units: PrincipalUnits | None
    grid: Grid
    blocks: LeachEstimates
    comparison: LeachComparison | None
    way: str
    policy: str
    fitted: bool
    by_hole: bool


def report(title: str, found: Findings, notes: Sequence[str]) -> Page:
    assays = found.blocks.assays[~np.isnan(found.blocks.assays[:, :3]).any(axis=1)]
    total, cyanide, ferric = assays[:, :3].sum(axis=0) / (len(assays) or np.nan)
    headline = [
        (f"{shown(total)}%", f"mean TCu of {counted(len(assays), 'block')}"),
        (percent(cyanide / (total or np.nan)), "of it cyanide-soluble"),
        (percent(ferric / (total or np.nan)), "of it ferric-soluble"),
        (percent(found.blocks.moved.sum() / (len(assays) or np.nan)), "of the blocks projected"),
    ]
    means = "unknown" if found.study.known is None else "declustered"
    subtitle = f"Copper leachability, cokriged in way {WAYS.index(found.way) + 1} ({found.way}) with {means} means"
    page = Page(title or "Copper leachability", subtitle, headline, notes)
    with quietly():  # the figures would repeat the estimate's warnings
        if len(assays):
            _blocks(page, found)
        _samples(page, found)
        _regressions(page, found.study)
        if found.units:
            _units(page, found.units, found.geology)
        _model(page, found)
        if found.comparison:
            _validation(page, found.comparison, found.by_hole)
    return page


def _blocks(page: Page, found: Findings) -> None:
    blocks, grid, study = found.blocks, found.grid, found.study
    page.section(
        "Blocks",
        "TCu is total copper; S1, S2 and S3 are soluble in cyanide, ferric sulphate and acid (% Cu). Cc, Cv and Cp "
        "are chalcocite, covellite and chalcopyrite (weight %). An estimate with a negative mineral is projected on "
        "the nearest mineralogy with the same TCu, and S3 is clipped to lie from 0 to TCu.",
    )
    final, means = np.hstack([blocks.assays, blocks.minerals]), study.declustered_means()
    means = np.r_[means, study.chemistry.inverse @ means[:3]]
    rows = []
    for name, raw, values, mean in zip(VARIABLES, blocks.raw.T, final.T, means, strict=True):
        if (done := ~np.isnan(values)).any():
            rows.append(
                {"Variable": name, "Declustered samples": mean, "Cokriged": raw[done].mean()}
                | {"Projected": values[done].mean(), "Negative before": np.sum(raw < 0)}
                | {"Largest change": round(np.abs(values - raw)[done].max(), 9)}
            )
    page.table(rows, "Means, and what the projection did")
    if len(moves := blocks.distance[blocks.distance > 0]):
        page.text(
            f"The minerals of {counted(len(moves), 'block')} moved, by {shown(moves.mean())} weight % on average and "
            f"{shown(moves.max())} at most."
        )
    if clipped := int(np.sum(np.abs(blocks.clipped) > 0)):
        page.text(f"S3 was clipped in {counted(clipped, 'block')}.")
    plane: Plane
    plane, cut = ("xz", 1) if grid.shape[2] > 1 else ("xy", 2)
    copper = np.nan_to_num(blocks.assays[:, 0]).reshape(grid.shape[::-1])
    at = grid.axes()[cut][copper.sum(axis=(cut - 1, 2)).argmax()]
    maps = {"TCu (%)": blocks.assays[:, 0], "S1/TCu": blocks.ratios[:, 0], "Cc (%)": blocks.minerals[:, 0]}
    maps = {k: v for k, v in (maps | {"Moved (weight %)": blocks.distance}).items() if not np.isnan(v).all()}
    height = 2.1 if plane == "xz" and grid.shape[2] * grid.spacing[2] < grid.shape[0] * grid.spacing[0] / 2 else 3.6
    axes = page.panels(len(maps), "The slice with the most copper.", 2, height)
    for (label, values), ax in zip(maps.items(), axes, strict=True):
        plot_section(grid, values, plane=plane, at=at, label=label, ax=ax)


def _samples(page: Page, found: Findings) -> None:
    study = found.study
    complete, used = (int((~np.isnan(study.measured[:, :k]).any(axis=1)).sum()) for k in (3, 1))
    page.section(
        "Samples",
        f"Of {counted(used, 'sample')} with TCu, {complete:,} also have S1 and S2. Of those, "
        f"{study.infeasible.sum():,} are infeasible, and are {_TREATED[found.policy]}. "
        f"Rejected for a negative grade or a soluble one above the total: {study.rejected.sum():,}.",
    )
    colours = [(name, column) for name, column in found.geology.items() if len(set(column)) <= _MOST_COLOURS]
    triangles: list[tuple[str, Any]] = [*colours] or [("Samples", None)]
    if (study.measured[~np.isnan(study.measured[:, :3]).any(axis=1), 0] > 0).any():
        axes = page.panels(len(triangles), "Solubility ratios as measured, and those of the pure minerals.")
        for (name, column), ax in zip(triangles, axes, strict=True):
            plot_solubility(study.measured, column, dissolution=study.chemistry.table, ax=ax)
            ax.set_title(literal(name))
    frame: Any = solubility_ratios(study.measured, found.geology or None, weights=study.weights).to_frame()
    rows = []
    for (name, label), group in frame.groupby(["by", "label"], sort=False):
        ratios = {f"{row.assay}/TCu": percent(row.ratio) for row in group.itertuples()}
        most = group.loc[group["count"].idxmax()]
        rows.append({"By": name, "Label": label or "none", "Samples": most["count"], "TCu": most["total"]} | ratios)
    page.table(rows, "Declustered mean soluble grade over mean total grade")


def _regressions(page: Page, study: Study) -> None:
    page.section("Regressions", "Declustered, and without an intercept. R² is taken about the mean.")
    rows = [
        {"Assay": ASSAYS[v], "Samples": fit.count[v], "R²": fit.r_squared[v], "TCu": np.nan}
        | dict(zip(fit.predictors, fit.coefficients[v], strict=True))
        for fit, first in ((study.on_total, 1), (study.on_minerals, 0))
        for v in range(first, study.size)
    ]
    page.table(rows)


def _units(page: Page, units: PrincipalUnits, geology: dict[str, Labels]) -> None:
    page.section(
        "Geological units",
        f"From {counted(len(units.explained), 'principal component')} of TCu and the geological indicators, with "
        f"{percent(units.explained.sum())} of their variance. The estimate does not use these units. As grade helps "
        "to form them, their contacts look harder than logged ones would.",
    )
    rows = []
    for unit in range(units.labels.max() + 1):
        own = units.labels == unit
        rows.append({"Unit": str(unit), "Samples": own.sum(), "Mean TCu": units._grade[own].mean()})
        for name, column in geology.items():
            names, counts = np.unique(column[own], return_counts=True)
            rows[-1][f"Commonest {name}"] = f"{names[counts.argmax()]} ({counts.max() / own.sum():.0%})"
    page.table(rows)
    pairs, contacts = units.contacts.pairs[:_MOST_CONTACTS], units.contacts
    caption = "Mean TCu by distance to each contact, and the pairs that straddle it at the shortest lag."
    axes = page.panels(2 * len(pairs), caption, len(pairs) if len(pairs) > 1 else 2, 3.0)
    for row, pair in enumerate(pairs):
        plot_contact(contacts, pair, ax=axes[row])
        lag, ax = int(np.argmax(contacts.pair_count[row] > 0)), axes[len(pairs) + row]
        ends = [f"TCu in unit {unit}" for unit in pair]
        plot_scatter(*units.lagged_scatter(pair, lag), diagonal=True, statistics=False, axis_labels=ends, ax=ax)
        correlation = contacts.correlation[row, lag]
        more = f", correlation {correlation:.2f}" if np.isfinite(correlation) else ""
        ax.set_title(f"{contacts.separation[row, lag]:.3g} apart{more}")


def _model(page: Page, found: Findings) -> None:
    study = found.study
    page.section("Model", f"A linear model of coregionalization, {'fitted' if found.fitted else 'given'}.")
    own = np.eye(study.modelled)
    minerals = own[-3:] if study.modelled > 4 else study.chemistry.inverse @ own[:3]
    model, names = of_mixes(study.model, np.vstack([own[: study.size], minerals])), (*ASSAYS[: study.size], *MINERALS)
    page.table(
        (
            {"Structure": type(s).__name__, "Ranges": " x ".join(f"{r:.0f}" for r in s.ranges) if s._type else ""}
            | {"Angles": ", ".join(f"{a:.0f}" for a in s.angles) if s._type else ""}
            | dict(zip(names, np.diag(np.atleast_2d(s.sill)), strict=True))
            for s in model.structures
        ),
        "The direct sills; the model file has the cross sills",
    )
    values, picked = np.column_stack([study.assays[:, 0], study.minerals[:, 0]]), [0, -3]
    model = of_mixes(model, np.eye(len(names))[picked])
    parts = automatic_variograms(study.xyz, values, study.holes, "horizontal")
    panels = [(part, v) for v, part in product(range(2), parts) if part.pairs[..., v, v].any()]
    axes = page.panels(len(panels), "Variograms in plan and downwards, with the model.", 4, 2.7)
    for (part, v), ax in zip(panels, axes, strict=True):
        plot_variogram(part, model, variables=(v, v), counts=False, ax=ax).set_ylabel(names[picked[v]])
        if v:
            ax.legend().remove()


def _validation(page: Page, found: LeachComparison, by_hole: bool) -> None:
    unit = "its whole hole" if by_hole else "any of its own assays"
    page.section(
        "Cross-validation",
        f"Each sample is estimated in each way without {unit}, projected, and compared with what was measured.",
    )
    for caption, scores in (("R²", found.r_squared), ("Mean error, estimate less truth", found.mean_error)):
        rows: list[dict[str, Any]] = [
            {"Way": f"{k + 1} {way}"}
            | {name: f"{score:.4f}" for name, score in zip(found.variables, scores[k], strict=True) if score == score}
            | ({"Inconsistent": percent(found.inconsistent[k])} if scores is found.r_squared else {})
            for k, way in enumerate(found.ways)
        ]
        page.table(rows, caption)

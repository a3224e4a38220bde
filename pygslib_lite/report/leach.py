"""The report of a leachability study. `report` makes the page, and each private function adds a part to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import Labels
from pygslib_lite.errors import counted, quietly
from pygslib_lite.grid import Grid
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.mining.leach.comparison import LeachComparison
from pygslib_lite.mining.leach.estimation import LeachEstimates
from pygslib_lite.mining.leach.minerals import ASSAYS, DETERMINING, MINERALS, S1, TCU, Infeasible
from pygslib_lite.mining.leach.model import model_of_combinations
from pygslib_lite.mining.leach.principal_units import PrincipalUnits
from pygslib_lite.mining.leach.solubility import solubility_ratios
from pygslib_lite.mining.leach.study import Study
from pygslib_lite.mining.leach.ways import VARIABLES, WAYS, Way
from pygslib_lite.model import Model, Nugget
from pygslib_lite.plots.common.planes import Plane
from pygslib_lite.plots.common.style import literal
from pygslib_lite.plots.distributions import plot_scatter
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.plots.leaching import plot_solubility
from pygslib_lite.plots.maps import plot_section
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.report.page import Page, percent, shown

_TREATED = {
    "keep": "kept as they are",
    "drop": "used for TCu and S3 only",
    "project": "projected on the triangle",
    "clip": "given the solubility ratios of their minerals clipped at 0",
}
_MOST_CONTACTS = 3
_MOST_COLOURS = 20
_CHALCOCITE = MINERALS.index("Cc")


class Findings(NamedTuple):
    """What a run of the program found, and the choices that led to it."""

    study: Study
    geology: dict[str, Labels]
    units: PrincipalUnits | None
    grid: Grid
    blocks: LeachEstimates
    comparison: LeachComparison | None
    way: Way
    policy: Infeasible
    fitted: bool  # The model was fitted, not given.
    by_hole: bool  # Cross-validation left out whole holes.


def report(title: str, findings: Findings, notes: Sequence[str]) -> Page:
    """The whole report. `notes` are the run's warnings."""
    assays = _complete(findings.blocks.assays)
    block_count = len(assays) or np.nan
    total, cyanide, ferric = assays[:, DETERMINING].sum(axis=0) / block_count
    headline = [
        (f"{shown(total)}%", f"mean TCu of {counted(len(assays), 'block')}"),
        (percent(cyanide / (total or np.nan)), "of it cyanide-soluble"),
        (percent(ferric / (total or np.nan)), "of it ferric-soluble"),
        (percent(findings.blocks.moved.sum() / block_count), "of the blocks projected"),
    ]
    means = "unknown" if findings.study.known_means is None else "declustered"
    way_number = WAYS.index(findings.way) + 1
    subtitle = f"Copper leachability, cokriged in way {way_number} ({findings.way}) with {means} means"
    if findings.study.unit is not None:
        subtitle += f", in the unit {findings.study.unit.label} alone"
    page = Page(title or "Copper leachability", subtitle, headline, notes)

    with quietly():  # The figures would repeat the estimate's warnings.
        if len(assays):
            _blocks(page, findings.blocks, findings.study)
            _block_maps(page, findings.blocks, findings.grid)
        _samples(page, findings)
        _ratio_table(page, findings.study, findings.geology)
        _regressions(page, findings.study)
        if findings.units is not None:
            _units(page, findings.units, findings.geology)
            _contacts(page, findings.units)
        _model(page, findings.study, findings.fitted)
        if findings.comparison is not None:
            _validation(page, findings.comparison, findings.by_hole)
    return page


def _complete(assays: Floats) -> Floats:
    """The rows that have TCu, S1 and S2."""
    return assays[~np.isnan(assays[:, DETERMINING]).any(axis=1)]


def _blocks(page: Page, blocks: LeachEstimates, study: Study) -> None:
    """Add the blocks' means beside the samples', and what the projection changed."""
    page.section(
        "Blocks",
        "TCu is total copper; S1, S2 and S3 are soluble in cyanide, ferric sulphate and acid (% Cu). Cc, Cv and Cp "
        "are chalcocite, covellite and chalcopyrite (weight %). An estimate with a negative mineral is projected on "
        "the nearest mineralogy with the same TCu, and S3 is clipped to lie from 0 to TCu.",
    )
    assay_means = study.declustered_means()
    sample_means = np.concatenate([assay_means, study.chemistry.inverse @ assay_means[DETERMINING]])
    consistent = np.hstack([blocks.assays, blocks.minerals])
    rows = []
    for name, raw, projected, sample_mean in zip(VARIABLES, blocks.raw.T, consistent.T, sample_means, strict=True):
        estimated = ~np.isnan(projected)
        if not estimated.any():
            continue
        rows.append(
            {
                "Variable": name,
                "Declustered samples": sample_mean,
                "Cokriged": raw[estimated].mean(),
                "Projected": projected[estimated].mean(),
                "Negative before": np.sum(raw < 0),
                "Largest change": round(np.abs(projected - raw)[estimated].max(), 9),
            }
        )
    page.table(rows, "Means, and what the projection did")

    moves = blocks.distance[blocks.distance > 0]
    if len(moves):
        page.text(
            f"The minerals of {counted(len(moves), 'block')} moved, by {shown(moves.mean())} weight % on average and "
            f"{shown(moves.max())} at most."
        )
    clipped = int(np.sum(np.abs(blocks.clipped) > 0))
    if clipped:
        page.text(f"S3 was clipped in {counted(clipped, 'block')}.")


def _block_maps(page: Page, blocks: LeachEstimates, grid: Grid) -> None:
    """Add maps of the vertical section that has the most copper, or of the plan if the grid has one level."""
    _, northings, elevations = grid.axes()
    plane: Plane = "xy"
    position = elevations[0]
    height = 3.6  # inches
    if grid.shape[2] > 1:
        plane = "xz"
        copper = np.nan_to_num(blocks.assays[:, TCU]).reshape(grid.shape[::-1])
        position = northings[copper.sum(axis=(0, 2)).argmax()]
        width, _, depth = np.multiply(grid.shape, grid.spacing)
        if depth < width / 2:
            height = 2.1

    maps = {
        "TCu (%)": blocks.assays[:, TCU],
        "S1/TCu": blocks.ratios[:, 0],
        "Cc (%)": blocks.minerals[:, _CHALCOCITE],
        "Moved (weight %)": blocks.distance,
    }
    maps = {label: values for label, values in maps.items() if not np.isnan(values).all()}
    axes = page.panels(len(maps), "The slice with the most copper.", across=2, height=height)
    for (label, values), ax in zip(maps.items(), axes, strict=True):
        plot_section(grid, values, plane=plane, at=position, label=label, ax=ax)


def _samples(page: Page, findings: Findings) -> None:
    """Add the counts of the samples, and their solubility triangle coloured by each geological column."""
    study = findings.study
    with_total = int(np.sum(~np.isnan(study.measured[:, TCU])))
    complete = _complete(study.measured)
    page.section(
        "Samples",
        f"Of {counted(with_total, 'sample')} with TCu, {len(complete):,} also have S1 and S2. Of those, "
        f"{study.infeasible.sum():,} are infeasible, and are {_TREATED[findings.policy]}. "
        f"Rejected for a negative grade or a soluble one above the total: {study.rejected.sum():,}.",
    )
    if not (complete[:, TCU] > 0).any():
        return
    colourings: dict[str, Any] = {
        name: labels for name, labels in findings.geology.items() if len(set(labels)) <= _MOST_COLOURS
    }
    if not colourings:
        colourings = {"Samples": None}
    axes = page.panels(len(colourings), "Solubility ratios as measured, and those of the pure minerals.")
    for (name, labels), ax in zip(colourings.items(), axes, strict=True):
        plot_solubility(study.measured, labels, dissolution=study.chemistry.table, ax=ax)
        ax.set_title(literal(name))


def _ratio_table(page: Page, study: Study, geology: dict[str, Labels]) -> None:
    """Add the solubility ratios of each geological label."""
    frame: Any = solubility_ratios(study.measured, geology or None, weights=study.weights).to_frame()
    rows = []
    for (name, label), assays in frame.groupby(["by", "label"], sort=False):
        best_sampled = assays.loc[assays["count"].idxmax()]
        if not best_sampled["count"]:  # The label occurs only in other units.
            continue
        row = {"By": name, "Label": label or "none", "Samples": best_sampled["count"], "TCu": best_sampled["total"]}
        for assay, ratio in zip(assays["assay"], assays["ratio"], strict=True):
            row[f"{assay}/TCu"] = percent(ratio)
        rows.append(row)
    page.table(rows, "Declustered mean soluble grade over mean total grade")


def _regressions(page: Page, study: Study) -> None:
    """Add the regressions of the soluble assays on TCu, and then of every assay on the minerals."""
    page.section("Regressions", "Declustered, and without an intercept. R² is taken about the mean.")
    rows = []
    for fit, first_assay in ((study.on_total, S1), (study.on_minerals, TCU)):
        for assay in range(first_assay, study.assay_count):
            row = {"Assay": ASSAYS[assay], "Samples": fit.count[assay], "R²": fit.r_squared[assay], "TCu": np.nan}
            row.update(zip(fit.predictors, fit.coefficients[assay], strict=True))
            rows.append(row)
    page.table(rows)


def _units(page: Page, units: PrincipalUnits, geology: dict[str, Labels]) -> None:
    """Add each unit's size, mean grade and commonest geology."""
    page.section(
        "Geological units",
        f"From {counted(len(units.explained), 'principal component')} of TCu and the geological indicators, with "
        f"{percent(units.explained.sum())} of their variance, in all the samples. As grade helps to form them, their "
        "contacts look harder than logged ones would.",
    )
    rows = []
    for unit in range(units.labels.max() + 1):
        members = units.labels == unit
        row = {"Unit": str(unit), "Samples": members.sum(), "Mean TCu": units._grade[members].mean()}
        for name, column in geology.items():
            labels, counts = np.unique(column[members], return_counts=True)
            row[f"Commonest {name}"] = f"{labels[counts.argmax()]} ({counts.max() / members.sum():.0%})"
        rows.append(row)
    page.table(rows)


def _contacts(page: Page, units: PrincipalUnits) -> None:
    """Add a contact plot for each of the best-sampled contacts, and a lagged scatter plot below it."""
    contacts = units.contacts
    pairs = contacts.pairs[:_MOST_CONTACTS]
    caption = "Mean TCu by distance to each contact, and the pairs that straddle it at the shortest lag."
    axes = page.panels(2 * len(pairs), caption, across=max(len(pairs), 2), height=3.0)
    for index, pair in enumerate(pairs):
        plot_contact(contacts, pair, ax=axes[index])

        ax = axes[len(pairs) + index]
        lag = int(np.argmax(contacts.pair_count[index] > 0))
        first, second = units.lagged_scatter(pair, lag)
        axis_labels = [f"TCu in unit {unit}" for unit in pair]
        plot_scatter(first, second, diagonal=True, statistics=False, axis_labels=axis_labels, ax=ax)
        title = f"{contacts.separation[index, lag]:.3g} apart"
        correlation = contacts.correlation[index, lag]
        if np.isfinite(correlation):
            title += f", correlation {correlation:.2f}"
        ax.set_title(title)


def _model(page: Page, study: Study, fitted: bool) -> None:
    """Add the structures of the model of the assays and the minerals, and some of its variograms."""
    page.section("Model", f"A linear model of coregionalization, {'fitted' if fitted else 'given'}.")
    names = (*ASSAYS[: study.assay_count], *MINERALS)
    model = model_of_combinations(study.model, np.vstack([study.assays_in_model(), study.minerals_in_model()]))
    rows = []
    for structure in model.structures:
        row = {"Structure": type(structure).__name__, "Ranges": "", "Angles": ""}
        if not isinstance(structure, Nugget):
            row["Ranges"] = " x ".join(f"{length:.0f}" for length in structure.ranges)
            row["Angles"] = ", ".join(f"{angle:.0f}" for angle in structure.angles)
        row.update(zip(names, np.diag(np.atleast_2d(structure.sill)), strict=True))
        rows.append(row)
    page.table(rows, "The direct sills; the model file has the cross sills")
    _variograms(page, study, model, names)


def _variograms(page: Page, study: Study, model: Model, names: tuple[str, ...]) -> None:
    """Add the variograms of TCu and of chalcocite, with those of a model whose variables have these names."""
    plotted = {"TCu": study.assays[:, TCU], "Cc": study.minerals[:, _CHALCOCITE]}
    selection = np.eye(len(names))[[names.index(name) for name in plotted]]
    plotted_model = model_of_combinations(model, selection)
    variograms = automatic_variograms(study.xyz, np.column_stack(list(plotted.values())), study.holes, "horizontal")
    panels = [
        (variable, name, variogram)
        for variable, name in enumerate(plotted)
        for variogram in variograms
        if variogram.pairs[..., variable, variable].any()
    ]
    axes = page.panels(len(panels), "Variograms in plan and downwards, with the model.", across=4, height=2.7)
    for (variable, name, variogram), ax in zip(panels, axes, strict=True):
        plot_variogram(variogram, plotted_model, variables=(variable, variable), counts=False, ax=ax)
        ax.set_ylabel(name)
        if variable > 0:  # The first variable's legends serve both.
            ax.legend().remove()


def _validation(page: Page, comparison: LeachComparison, by_hole: bool) -> None:
    """Add each way's R², mean error and standardized errors in cross-validation."""
    left_out = "its whole hole" if by_hole else "any of its own assays"
    page.section(
        "Cross-validation",
        f"Each sample is estimated in each way without {left_out}, projected, and compared with what was measured.",
    )
    fits = _score_rows(comparison, comparison.r_squared)
    for row, share in zip(fits, comparison.inconsistent, strict=True):
        row["Inconsistent"] = percent(share)
    page.table(fits, "R²")
    page.table(_score_rows(comparison, comparison.mean_error), "Mean error, estimate less truth")
    page.text(
        "A standardized error is the error before projection over its cokriging standard deviation. If the model "
        "suits the samples, their mean is near 0, their variance is near 1, and under 5% are beyond 2.5 either way."
    )
    page.table(_score_rows(comparison, comparison.mean_standardized_error), "Mean of the standardized errors")
    page.table(_score_rows(comparison, comparison.standardized_variance), "Variance of the standardized errors")
    page.table(_score_rows(comparison, comparison.large_errors, percent), "Standardized errors beyond 2.5")


def _score_rows(
    comparison: LeachComparison, scores: Floats, as_text: Callable[[float], str] = "{:.4f}".format
) -> list[dict[str, str]]:
    """A row for each way, with its score for each variable that has one."""
    rows = []
    for index, way in enumerate(comparison.ways):
        row = {"Way": f"{index + 1} {way}"}
        for name, score in zip(comparison.variables, scores[index], strict=True):
            if not np.isnan(score):
                row[name] = as_text(score)
        rows.append(row)
    return rows

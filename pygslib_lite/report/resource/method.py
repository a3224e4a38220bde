"""The sections of the report that defend the method: contacts, searches and cross-validation."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.mining.domains.contacts import contact_analysis
from pygslib_lite.mining.estimation.mistakes import ranked_searches
from pygslib_lite.mining.estimation.recipe import Recipe
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.mining.estimation.search_ranking import error_statistics
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.plots.neighbourhoods import plot_neighbourhood_analysis
from pygslib_lite.report.page import Page, legend_below, percent
from pygslib_lite.report.resource.grades import Domain, Grade, domain_names
from pygslib_lite.search import Search

_FEWEST_FOR_A_CONTACT = 10
_FEWEST_TO_CROSS_VALIDATE = 3
_MOST_CONTACTS = 12
_CONTACT_DISTANCE_IN_BLOCKS = 5
_METHOD_NAMES = {
    "ordinary": "ordinary kriging",
    "simple": "simple kriging",
    "inverse_distance": "inverse distance",
    "nearest": "nearest neighbour",
    "imok": "IMOK",
    "mik": "multiple indicator kriging",
}
#: The heading of each optional rule of a search.
_RULES = {
    "max_per_hole": "Most from a hole",
    "min_holes": "Least holes",
    "max_per_octant": "Most from an octant",
    "min_octants": "Least octants",
}


def contacts(page: Page, grade: Grade) -> None:
    """The mean grade across each contact between domains that have enough samples."""
    samples = grade.study.samples
    sampled = [domain for domain in grade.domains if np.isfinite(domain.capped).sum() >= _FEWEST_FOR_A_CONTACT]
    if len(sampled) < 2:
        return
    name_of = {domain.label: domain.name for domain in sampled}
    capped = grade.study.capped()
    kept = np.isin(samples.domain, list(name_of)) & ~np.isnan(capped)
    names = np.array([name_of[label] for label in samples.domain[kept]])
    distance = _CONTACT_DISTANCE_IN_BLOCKS * max(grade.study.blocks.grid.spacing)
    found = contact_analysis(samples.xyz[kept], capped[kept], names, distance=distance)

    page.section("Contacts", "A step in grade at the contact speaks for a hard boundary, and a ramp for a soft one.")
    pairs = found.pairs[:_MOST_CONTACTS]
    for pair, ax in zip(pairs, page.panels(len(pairs), f"Mean capped {grade.axis_label}."), strict=True):
        plot_contact(found, pair, ax=ax)


def searches(page: Page, grades: list[Grade]) -> None:
    """Each domain's method, and its passes with the share of its tonnes that each estimated."""
    page.section("Methods and searches")
    methods = []
    passes = []
    for grade in grades:
        for domain in grade.domains:
            recipe = grade.study.recipes[domain.label]
            borrowed = np.isfinite(grade.study.estimation_grades(domain.label)).sum() - np.isfinite(domain.capped).sum()
            methods.append({"Domain": domain.title, "Method": _in_words(recipe), "Samples of other domains": borrowed})
            tonnes = grade.tonnes_in(domain.label)
            pass_numbers = grade.record.get("pass_number", np.zeros(len(tonnes)))
            for key, own_searches in recipe.passes.items():
                population = key.removesuffix("passes").replace("_", " ")
                for number, search in enumerate(own_searches, 1):
                    share = tonnes[pass_numbers == number].sum() / (tonnes.sum() or np.nan)
                    leading = {"Domain": domain.title, "Pass": f"{population}{number}"}
                    passes.append(leading | {"Tonnes": "" if population else percent(share)} | _search_cells(search))
    page.table(methods)
    page.table(passes)


def _in_words(recipe: Recipe) -> str:
    """A recipe's method, with its settings."""
    words = [_METHOD_NAMES[recipe.method]]
    if recipe.method == "simple":
        words.append(f"mean {recipe.mean:.4g}")
    if recipe.method == "inverse_distance":
        words.append(f"power {recipe.power:g}")
    if recipe.method == "imok":
        words.append(f"threshold {recipe.threshold:g}")
    if recipe.method == "mik":
        words.append("thresholds " + " ".join(f"{threshold:.3g}" for threshold in recipe.thresholds))
    if recipe.correct_negative_weights:
        words.append("negative weights corrected")
    if recipe.wall is not None:
        words.append(f"all the angles replaced by those of {recipe.wall.surface.name}")
    return ", ".join(words)


def _search_cells(search: Search) -> dict[str, Any]:
    """A search's ellipsoid, and those of its rules that are in use."""
    cells: dict[str, Any] = {
        "Radii": " x ".join(f"{radius:g}" for radius in search.radii),
        "Angles": ", ".join(f"{angle:g}" for angle in search.angles),
        "Samples": f"{search.min_data} to {search.max_data}",
    }
    cells |= {heading: getattr(search, name) for name, heading in _RULES.items() if getattr(search, name)}
    if search.high_grade:
        threshold, radii = search.high_grade
        cells["High grades"] = f"above {threshold:g}: {' x '.join(f'{radius:g}' for radius in radii)}"
    return cells


def neighbourhoods(page: Page, resource: Resource) -> None:
    """The plots of each domain's neighbourhood analysis, if the plan asks for it."""
    if resource.neighbourhoods is None:
        return
    page.section(
        "Neighbourhood analysis",
        f"The quality of the kriging of {resource.plan.main_grade} in a sample of the blocks, while the last pass and "
        "the block are changed one parameter at a time.",
    )
    for label, name in domain_names(resource).items():
        table = resource.neighbourhoods[resource.neighbourhoods["domain"] == label]
        if table.empty:
            continue
        count = table["parameter"].nunique()
        panels = page.panels(2 * count, f"Domain {name}.", across=count, height=2.6)
        quality = plot_neighbourhood_analysis(table, ax=panels)[0]
        quality[0].get_legend().remove()
        lines = {line.get_label(): line for ax in quality for line in ax.lines}
        legend_below(quality[0], lines.values(), list(lines))


def cross_validation(page: Page, grades: list[Grade]) -> None:
    """The errors of each domain's recipe, the main grade's scatter plots, and the ranking of any candidate searches."""
    main = grades[0]
    left_out = "itself" if main.study.samples.holes is None else "its hole"
    page.section("Cross-validation", f"Each sample is estimated by its domain's method and passes, without {left_out}.")
    rows = []
    scatters = []
    for grade in grades:
        for domain in grade.domains:
            columns = grade.study.cross_validate(domain.label)
            estimated = ~np.isnan(columns["estimate"] + domain.capped)
            if estimated.sum() < _FEWEST_TO_CROSS_VALIDATE:
                continue
            true = domain.capped[estimated]
            estimate = columns["estimate"][estimated]
            variance = columns["variance"][estimated] if "variance" in columns else np.full(len(true), np.nan)
            errors = _error_cells(error_statistics(true, estimate, variance))
            rows.append({"Domain": domain.title, "Samples": estimated.sum(), **errors})
            if grade is main:
                scatters.append((domain.title, estimate, true))
    page.table(rows)

    for (name, estimate, true), ax in zip(scatters, page.panels(len(scatters), "Truth against estimate."), strict=True):
        ax.plot(estimate, true, ".", markersize=3, alpha=min(1.0, 30 / np.sqrt(len(true))))
        ax.axline((true.mean(), true.mean()), slope=1, color="0.3", linewidth=1)
        ax.set(title=literal(name), xlabel="Estimate", ylabel=literal(main.axis_label))
        grid_lines(ax)
    for grade in grades:
        for domain in grade.domains:
            _candidate_searches(page, grade, domain)


def _candidate_searches(page: Page, grade: Grade, domain: Domain) -> None:
    """The ranking of a domain's candidate searches, if the plan lists any and they can be ranked."""
    candidates = grade.study.recipes[domain.label].candidates
    ranking = ranked_searches(grade.study, domain.label) if candidates else None
    if ranking is None:
        return
    rows = []
    for position, statistics in ranking.to_dict("index").items():
        search = _search_cells(candidates[position])
        rows.append({**search, "Estimated": percent(statistics["estimated"]), **_error_cells(statistics)})
    page.table(rows, f"Candidate searches for {domain.title}, best first, leaving out one sample")


def _error_cells(statistics: dict[str, float]) -> dict[str, Any]:
    """The numbers of `error_statistics` under their headings."""
    return {
        "Mean error": statistics["mean_error"],
        "Mean squared error": statistics["mean_squared_error"],
        "Correlation": statistics["correlation"],
        "Mean standardised error": statistics["mean_standardized_error"],
        "Its variance": statistics["standardized_variance"],
        "Beyond 2.5": percent(statistics["beyond_2.5"]),
    }

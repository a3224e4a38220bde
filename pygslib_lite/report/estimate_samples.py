"""The sections of an estimate's report that are about its samples. estimate.py puts them in order."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.mining.domains.contacts import contact_analysis
from pygslib_lite.mining.estimation.mistakes import ranked_searches
from pygslib_lite.mining.estimation.modelling import FEWEST_FOR_A_VARIOGRAM
from pygslib_lite.mining.estimation.resource import weighted_mean
from pygslib_lite.mining.estimation.search_ranking import error_statistics
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.model import Structure
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.plots.distributions import plot_probability
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.plots.variograms import plot_variogram
from pygslib_lite.report.page import Page, percent
from pygslib_lite.search import Search

_FEWEST_FOR_A_PROBABILITY_PLOT = 5
_FEWEST_FOR_A_CONTACT = 10
_FEWEST_TO_CROSS_VALIDATE = 3
_MOST_CONTACTS = 12
_CONTACT_DISTANCE_IN_BLOCKS = 5


class SampleSections:
    """Adds the statistics, the variograms, the contacts and the cross-validation to a page.

    Attributes:
        grades: The capped grades of each domain that has samples, by its label, with NaN outside it.
        weights: Their declustering weights.
    """

    def __init__(self, page: Page, study: Study, axis_label: str) -> None:
        self.page = page
        self.study = study
        self.axis_label = axis_label
        self.names = {label: recipe.name for label, recipe in study.recipes.items()}
        sampled = study.samples.sampled_domains()
        self.grades = {label: study.domain_grades(label) for label in study.recipes if label in sampled}
        self.weights = {label: study.weights(label) for label in self.grades}

    def statistics(self) -> None:
        """A table of each domain's samples, and their probability plots."""
        self.page.section("Samples", "Weights are the samples' nearest-neighbour shares of their domain's volume.")
        self.page.table(self._statistics_row(label) for label in self.grades)

        plotted = []
        for label, grades in self.grades.items():
            on_a_log_axis = (grades > 0) & (self.weights[label] > 0)
            if on_a_log_axis.sum() >= _FEWEST_FOR_A_PROBABILITY_PLOT:
                plotted.append(label)
        panels = self.page.panels(len(plotted), "Uncapped grades, and the cap.")
        for label, ax in zip(plotted, panels, strict=True):
            uncapped = np.where(self.grades[label] > 0, self.study.samples.grade, np.nan)
            plot_probability(uncapped, weights=self.weights[label], log=True, label=self.axis_label, ax=ax)
            ax.set_title(literal(self.names[label]))
            cap = self.study.recipes[label].cap
            if cap:
                ax.axvline(cap, color="C3", linewidth=1)

    def _statistics_row(self, label: str) -> dict[str, Any]:
        """A domain's samples, before and after declustering and capping."""
        recipe = self.study.recipes[label]
        capped = self.grades[label]
        uncapped = np.where(np.isnan(capped), np.nan, self.study.samples.grade)
        weights = self.weights[label]
        count = np.isfinite(capped).sum()
        mean = weighted_mean(capped, weights)
        standard_deviation = np.sqrt(weighted_mean((capped - mean) ** 2, weights))
        uncapped_mean = weighted_mean(uncapped, weights)
        return {
            "Domain": recipe.name,
            "Method": recipe.method.replace("_", " "),
            "Samples": count,
            "Across soft boundaries": np.isfinite(self.study.estimation_grades(label)).sum() - count,
            "Mean": np.nanmean(uncapped),
            "Declustered and capped": mean,
            "Its CV": standard_deviation / (mean or np.nan),
            "Cap": recipe.cap or np.nan,
            "Capped": np.sum(uncapped > capped),
            "Metal removed": percent(1 - mean / (uncapped_mean or np.nan)),
        }

    def variograms(self) -> None:
        """Each model over its experimental variograms, and a table of its structures."""
        samples = self.study.samples
        plots = []
        rows = []
        for label, recipe in self.study.recipes.items():
            for key, model in recipe.models.items():
                if model is None:
                    continue
                imok_part = key.removesuffix("model").removesuffix("_")
                name = f"{recipe.name} {imok_part}".strip()
                values = recipe.variable(key, self.study.domain_grades(label))
                if np.isfinite(values).sum() >= FEWEST_FOR_A_VARIOGRAM:
                    for experimental in automatic_variograms(samples.xyz, values, samples.holes, "directional"):
                        plots.append((name, experimental, model))
                source = "fitted" if key in recipe.fitted else "given"
                for nested in model.structures:
                    rows.append({"Domain": name, "Source": source, **_structure_cells(nested)})
        if not rows:
            return

        self.page.section("Variograms")
        caption = "Capped grades, by direction and along the holes; dots grow with their pairs."
        panels = self.page.panels(len(plots), caption, across=2)
        for (name, experimental, model), ax in zip(plots, panels, strict=True):
            plot_variogram(experimental, model, counts=False, ax=ax)
            ax.set_title(literal(name))
        self.page.table(rows)

    def contacts(self) -> None:
        """The mean grade across each contact between domains that have enough samples."""
        samples = self.study.samples
        labels = [label for label, grades in self.grades.items() if np.isfinite(grades).sum() >= _FEWEST_FOR_A_CONTACT]
        if len(labels) < 2:
            return
        grades = self.study.capped()
        kept = np.isin(samples.domain, labels) & ~np.isnan(grades)
        names = np.array([self.names[label] for label in samples.domain[kept]])
        distance = _CONTACT_DISTANCE_IN_BLOCKS * max(self.study.blocks.grid.spacing)
        contacts = contact_analysis(samples.xyz[kept], grades[kept], names, distance=distance)

        self.page.section(
            "Contacts", "A step in grade at the contact speaks for a hard boundary, and a ramp for a soft one."
        )
        pairs = contacts.pairs[:_MOST_CONTACTS]
        panels = self.page.panels(len(pairs), "Mean capped grade.")
        for pair, ax in zip(pairs, panels, strict=True):
            plot_contact(contacts, pair, ax=ax)

    def cross_validation(self) -> None:
        """The errors of each domain's recipe, its scatter plot, and the ranking of any candidate searches."""
        left_out = "itself" if self.study.samples.holes is None else "its hole"
        self.page.section(
            "Cross-validation", f"Each sample is estimated by its domain's method and passes, without {left_out}."
        )
        rows = []
        scatters = []
        for label, grades in self.grades.items():
            columns = self.study.cross_validate(label)
            estimated = ~np.isnan(columns["estimate"] + grades)
            if estimated.sum() < _FEWEST_TO_CROSS_VALIDATE:
                continue
            true = grades[estimated]
            estimate = columns["estimate"][estimated]
            variance = columns["variance"][estimated] if "variance" in columns else np.full(len(true), np.nan)
            errors = _error_cells(error_statistics(true, estimate, variance))
            rows.append({"Domain": self.names[label], "Samples": estimated.sum(), **errors})
            scatters.append((self.names[label], estimate, true))
        self.page.table(rows)

        panels = self.page.panels(len(scatters), "Truth against estimate.")
        for (name, estimate, true), ax in zip(scatters, panels, strict=True):
            ax.plot(estimate, true, ".", markersize=3)
            ax.axline((true.mean(), true.mean()), slope=1, color="0.3", linewidth=1)
            ax.set(title=literal(name), xlabel="Estimate", ylabel=literal(self.axis_label))
            grid_lines(ax)
        for label in self.grades:
            self._candidate_searches(label)

    def _candidate_searches(self, label: str) -> None:
        """The ranking of a domain's candidate searches, if the plan lists any and they can be ranked."""
        searches = self.study.recipes[label].candidates
        ranking = ranked_searches(self.study, label) if searches else None
        if ranking is None:
            return
        rows = []
        for position, statistics in ranking.to_dict("index").items():
            search = _search_in_words(searches[position])
            rows.append({"Search": search, "Estimated": percent(statistics["estimated"]), **_error_cells(statistics)})
        self.page.table(rows, f"Candidate searches for {self.names[label]}, best first, leaving out one sample")


def _structure_cells(nested: Structure) -> dict[str, Any]:
    """One structure of a model. A nugget has no ranges, and an isotropic structure no angles."""
    cells = {"Structure": type(nested).__name__, "Sill": nested.sill, "Ranges": "", "Angles": ""}
    if nested._type != StructureType.NUGGET:
        cells["Ranges"] = " x ".join(f"{length:.0f}" for length in nested.ranges)
    if len(set(nested.ranges)) > 1:
        cells["Angles"] = ", ".join(f"{angle:.0f}" for angle in nested.angles)
    return cells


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


def _search_in_words(search: Search) -> str:
    """A search's radii, and those of its rules that are in use."""
    radii = " x ".join(f"{radius:g}" for radius in search.radii)
    rules = [f"{name} {value}" for name, value in vars(search).items() if name not in ("radii", "angles") and value]
    return ", ".join([radii, *rules])

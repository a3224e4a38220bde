"""The section of geomix's report that is about the mixture itself. domaining.py has those about its units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.mining.units.mixture import Mixture
from pygslib_lite.plots.common.colouring import distinct
from pygslib_lite.plots.common.style import grid_lines, literal
from pygslib_lite.report.domaining import CHART_HEIGHT
from pygslib_lite.report.page import Page, percent


def mixture_section(page: Page, found: Mixture, names: Sequence[str], *, scores: bool) -> None:
    """Add the fields' parameters, the posterior of their means, and the BIC of each number of units."""
    highest_probabilities = found.probabilities[found.labels >= 0].max(axis=1)
    confident = percent(np.mean(highest_probabilities >= 0.9))
    page.section(
        "The mixture",
        f"{confident} of the samples have a probability of at least 0.9 for their unit. "
        "The chains agree on a mean if its Gelman-Rubin statistic is below about 1.1.",
    )
    if scores:
        names = [f"{name}, normal score" for name in names]
    _parameter_table(page, found, names)
    _posterior_histograms(page, found, names)
    rows = [{"Units": count, "BIC": bic, "Above the lowest": bic - found.bic} for count, bic in found.bics.items()]
    page.table(rows, "The lowest BIC is kept")


def _parameter_table(page: Page, found: Mixture, names: Sequence[str]) -> None:
    """Add a row for each variable and unit."""
    low, high = np.quantile(found.mean_samples, [0.05, 0.95], axis=0)
    page.table(
        {
            "Variable": name,
            "Unit": unit + 1,
            "Mean": found.means[unit, variable],
            "5%": low[unit, variable],
            "95%": high[unit, variable],
            "Gelman-Rubin": f"{found.gelman_rubin[unit, variable]:.2f}",
            "Variance": found.variances[unit, variable],
            "Nugget": percent(found.nuggets[unit]),
            "Range": found.ranges[unit],
        }
        for variable, name in enumerate(names)
        for unit in range(len(found.means))
    )


def _posterior_histograms(page: Page, found: Mixture, names: Sequence[str]) -> None:
    """Add a panel for each variable, with the draws of the mean of each unit that has samples."""
    occupied = np.unique(found.labels[found.labels >= 0])
    axes = page.panels(len(names), "The posterior of each unit's mean.", across=3, height=CHART_HEIGHT)
    for variable, ax in enumerate(axes):
        for unit, colour in zip(occupied, distinct(len(occupied)), strict=True):
            draws = found.mean_samples[:, unit, variable]
            ax.hist(draws, 20, density=True, histtype="step", linewidth=1.5, color=colour, label=f"Unit {unit + 1}")
        ax.set(xlabel=literal(f"Mean of {names[variable]}"), ylabel="Density")
        ax.legend(frameon=False, fontsize=8)
        grid_lines(ax)

"""The section of geomix's report that is about the mixture itself. domaining.py has those about its units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.units.mixture import Mixture
from pygslib_lite.plots.common.colouring import distinct
from pygslib_lite.plots.common.style import grid_lines, value_axis
from pygslib_lite.report.domaining import CHART_HEIGHT
from pygslib_lite.report.page import Page, percent, shown

_BINS = 40


def mixture_section(
    page: Page, found: Mixture, names: Sequence[str], covariates: Sequence[str], *, scores: bool
) -> None:
    """Add the fields' parameters and their posteriors, and the scores of each number of units.

    `names` are the variables', and `scores` says whether those were transformed to normal scores.
    """
    confidences = found.probabilities[found.labels >= 0].max(axis=1)
    page.section(
        "The mixture",
        f"A sample's probability for its unit is {percent(confidences.mean())} on average, and at least 90% for "
        f"{percent(np.mean(confidences >= 0.9))} of the samples. "
        "The chains agree on a mean if its Gelman-Rubin statistic is below about 1.1.",
    )
    if scores:
        names = [f"{name}, normal score" for name in names]
    _parameter_table(page, found, names, has_covariates=bool(covariates))
    _coefficient_table(page, found, names, covariates)
    _posterior_histograms(page, found, names)
    _score_table(page, found)


def near_tie(found: Mixture) -> str:
    """The words which say that other numbers of units score about as well as the one kept."""
    others = " or ".join(map(str, found.near_ties))
    return f"the number of units is a near tie: {len(found.means)} scores best, but {others} would do about as well"


def _interval(draws: Floats) -> str:
    """The central 90% of some draws."""
    low, high = np.quantile(draws, [0.05, 0.95])
    return f"{shown(low)} to {shown(high)}"


def _parameter_table(page: Page, found: Mixture, names: Sequence[str], *, has_covariates: bool) -> None:
    """Add a row for each variable and unit."""
    caption = "Each unit's field, with 90% posterior intervals"
    if has_covariates:
        caption += ". The means hold where each covariate has its average"
    rows = [
        {
            "Variable": name,
            "Unit": unit + 1,
            "Mean": found.means[unit, variable],
            "Mean, 90%": _interval(found.mean_samples[:, unit, variable]),
            "Gelman-Rubin": f"{found.gelman_rubin[unit, variable]:.2f}",
            "Variance": found.variances[unit, variable],
            "Variance, 90%": _interval(found.variance_samples[:, unit, variable]),
            "Nugget": percent(found.nuggets[unit]),
            "Range": found.ranges[unit],
            "Range, 90%": _interval(found.range_samples[:, unit]),
        }
        for variable, name in enumerate(names)
        for unit in range(len(found.means))
    ]
    page.table(rows, caption)


def _coefficient_table(page: Page, found: Mixture, names: Sequence[str], covariates: Sequence[str]) -> None:
    """Add a row for each variable, covariate and unit."""
    rows = [
        {
            "Variable": name,
            "Covariate": covariate_name,
            "Unit": unit + 1,
            "Coefficient": found.coefficients[unit, covariate, variable],
            "Coefficient, 90%": _interval(found.coefficient_samples[:, unit, covariate, variable]),
        }
        for variable, name in enumerate(names)
        for covariate, covariate_name in enumerate(covariates)
        for unit in range(len(found.means))
    ]
    page.table(rows, "The change in each unit's mean for a rise of 1 in a covariate")


def _posterior_histograms(page: Page, found: Mixture, names: Sequence[str]) -> None:
    """Add a panel for each variable's mean, one for each variable's variance, and one for the range."""
    panels = [(f"Mean of {name}", found.mean_samples[..., index], False) for index, name in enumerate(names)]
    panels += [(f"Variance of {name}", found.variance_samples[..., index], True) for index, name in enumerate(names)]
    panels.append(("Range", found.range_samples, True))

    occupied = np.unique(found.labels[found.labels >= 0])
    caption = "The posterior draws of each unit's mean, variance and range."
    axes = page.panels(len(panels), caption, across=3, height=CHART_HEIGHT)
    for ax, (label, draws, log) in zip(axes, panels, strict=True):
        spacing = np.geomspace if log else np.linspace
        edges = spacing(draws[:, occupied].min(), draws[:, occupied].max(), _BINS + 1)
        for unit, colour in zip(occupied, distinct(len(occupied)), strict=True):
            ax.hist(draws[:, unit], edges, histtype="step", linewidth=1.5, color=colour, label=f"Unit {unit + 1}")
        value_axis(ax, "x", label, log)
        ax.set_ylabel("Draws")
        grid_lines(ax)
    axes[0].legend(frameon=False, fontsize=8)


def _score_table(page: Page, found: Mixture) -> None:
    """Add a row for each number of units that was tried."""
    kept = len(found.means)
    verdicts = {kept: "kept"} | dict.fromkeys(found.near_ties, "near tie")
    rows = [
        {
            "Units": count,
            "Leave-one-out score": score,
            "Below the highest": found.scores[kept] - score,
            "Standard error": found.score_errors[count],
            "Verdict": verdicts.get(count, "worse"),
            "BIC": found.bics[count],
        }
        for count, score in found.scores.items()
    ]
    page.table(rows, "The highest score is kept, and any within one standard error of it is a near tie")

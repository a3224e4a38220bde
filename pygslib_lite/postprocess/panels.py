"""Uniform conditioning: the grade-tonnage curve of the blocks in each kriged panel, and its localized form.

In the terms of anamorphosis.py, a panel has the position R y_V. The positions of its blocks are normal about that,
with the variance r² - R².
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.cutoffs import least_ore_grades
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.model import Model
from pygslib_lite.postprocess.anamorphosis import POSITIONS, normal_shares, ore_shares, position_of, smoothed
from pygslib_lite.postprocess.moments import ratio
from pygslib_lite.postprocess.source import unlocated
from pygslib_lite.postprocess.support import checked_cutoffs, fitted_to_blocks
from pygslib_lite.results import Estimates, Result

#: The standard normal values at which a panel's distribution is read, to be cut into slices.
_DEVIATES = np.linspace(-6.5, 6.5, 521)
_PANELS_AT_ONCE = 2000
#: The mean of the panels may differ from that of the samples by this many of the samples' standard deviations.
_MOST_DIFFERENCE_OF_MEANS = 0.3


class _Distributions(NamedTuple):
    """The distribution of the blocks in each panel."""

    estimates: Floats
    #: The position of each panel. It is NaN for one whose blocks all have its estimate, and for one without any.
    positions: Floats
    #: The standard deviation of the blocks' positions within a panel.
    spread: float
    block_grades: Floats
    block_size: Floats


@dataclass(frozen=True, eq=False, repr=False)
class UniformConditioning(Result):
    """The grade-tonnage curve of the blocks in each panel, from `uniform_conditioning`.

    The arrays are NaN for a panel without an estimate. `to_frame` has a row for each panel.

    Attributes:
        cutoffs: (cutoffs,) in the order given, in the units of the grades.
        tonnage: (panels, cutoffs) the share of the panel's tonnes at or above each cutoff, from 0 to 1.
        metal: (panels, cutoffs) their metal for each tonne of the panel, in the units of the grades.
        grade: (panels, cutoffs) their mean grade, or NaN if there are none.
        r: The change-of-support coefficient of the blocks.
        panel_r: That of the kriged panels, which is smaller.
    """

    cutoffs: Floats
    tonnage: Floats
    metal: Floats
    grade: Floats
    r: float
    panel_r: float
    _distributions: _Distributions = field(repr=False)

    def _columns(self) -> dict[str, Floats]:
        """A column for each quantity and cutoff."""
        columns = {}
        for name in ("tonnage", "grade", "metal"):
            for cutoff, column in zip(self.cutoffs, getattr(self, name).T, strict=True):
                columns[f"{name}_{cutoff:.12g}"] = column
        return columns


@aligned(samples="values weights", panels="panels", result="panels")
def uniform_conditioning(
    values: ArrayLike,
    model: Model,
    block_size: Sequence[float],
    cutoffs: ArrayLike,
    panels: Estimates | ArrayLike,
    *,
    weights: ArrayLike | None = None,
    panel_variance: float | None = None,
    discretization: Sequence[int] = (6, 6, 6),
) -> UniformConditioning:
    """Predict the grade-tonnage curve of the blocks within each kriged panel.

    The blocks of a panel average to its estimate. If that is beyond the range of the samples, they all equal it.

    Args:
        values: (n,) grades of the samples of one domain, with NaN where missing.
        model: The variogram model of those grades. Its total sill plays no part.
        block_size: The two or three sides of a block, which is the unit of selection and smaller than a panel.
        cutoffs: One number or a list in any order, in the units of the grades. A cutoff of 0 holds every block.
        panels: The result of block kriging of the panels, or their estimates as (panels,) with NaN where missing.
        weights: (n,) declustering weights.
        panel_variance: The variance of the panels' estimates over the domain. By default it is that of `panels`, so
            give it if they are only a part of the domain.
        discretization: The number of points that stand for a block along x, y and z, as in `gammabar`.

    Returns:
        For each panel, the share of the tonnes, the metal and the grade at or above each cutoff.

    References:
        Rivoirard (1994), Introduction to Disjunctive Kriging and Non-linear Geostatistics.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1, 50)])
    >>> found = gs.uniform_conditioning([0, 0, 1, 3], model, (10, 10), [0, 1], panels=[0.5, 1.5])
    >>> found.metal[:, 0].round(6).tolist()
    [0.5, 1.5]
    """
    levels = checked_cutoffs(cutoffs)
    anamorphosis, block_variance = fitted_to_blocks(values, weights, model, block_size, discretization)
    estimates = _estimates_of("panels", panels)
    require_memory("the curves of the panels", 32.0 * len(estimates) * len(levels))
    if panel_variance is None:
        panel_variance = float(np.nanvar(estimates))
        _warn_of_other_mean(float(np.nanmean(estimates)), anamorphosis.mean, anamorphosis.variance)
    if checks.number("panel_variance", panel_variance, least=0) > block_variance:
        raise GslibError(
            f"the panels' estimates have a variance of {panel_variance:.4g}, above the blocks' {block_variance:.4g}; "
            "krige larger panels, as blocks and from more samples, or check the model and the weights"
        )
    r = anamorphosis.coefficient(block_variance)
    panel_r = min(anamorphosis.coefficient(panel_variance), r)
    spread = float(np.sqrt(r**2 - panel_r**2))
    block_grades = anamorphosis.on_support(r)
    panel_grades = np.maximum.accumulate(smoothed(block_grades, spread))
    in_range = (estimates > panel_grades[0]) & (estimates < panel_grades[-1])
    positions = np.where(in_range, position_of(estimates, panel_grades), np.nan)
    distributions = _Distributions(estimates, positions, spread, block_grades, np.array(block_size, dtype=float))

    tonnage, metal = _curves(distributions, levels)
    targets = panels._targets if isinstance(panels, Estimates) else unlocated(len(estimates))
    return UniformConditioning(targets, levels, tonnage, metal, ratio(metal, tonnage), r, panel_r, distributions)


def _estimates_of(name: str, given: Estimates | ArrayLike) -> Floats:
    """The estimates of one variable, from a result of kriging or an array."""
    values = given.estimate[:] if isinstance(given, Estimates) else given
    return checks.variable(name, values, of="target").copy()


def _warn_of_other_mean(panel_mean: float, sample_mean: float, sample_variance: float) -> None:
    """Warn if the samples do not stand for the panels."""
    if abs(panel_mean - sample_mean) > _MOST_DIFFERENCE_OF_MEANS * np.sqrt(sample_variance):
        warn(
            f"the panels have a mean of {panel_mean:.4g}, and the samples of {sample_mean:.4g}; "
            "give declustering weights, and the samples and panels of one domain"
        )


def _curves(distributions: _Distributions, cutoffs: Floats) -> tuple[Floats, Floats]:
    """The tonnage and the metal, as (panels, cutoffs)."""
    estimates, positions, spread, block_grades, _ = distributions
    # These hold for the panels whose blocks are all alike. The others are filled in below.
    tonnage = np.where(np.isnan(estimates[:, None]), np.nan, estimates[:, None] >= least_ore_grades(cutoffs))
    metal = tonnage * estimates[:, None]
    varied = ~np.isnan(positions)
    for index, ore in enumerate(ore_shares(block_grades, cutoffs)):
        tonnage[varied, index] = np.interp(positions[varied], POSITIONS, smoothed(ore, spread))
        metal[varied, index] = np.interp(positions[varied], POSITIONS, smoothed(ore * block_grades, spread))
    return np.minimum(tonnage, 1), metal


@aligned(blocks="blocks panel_of_block")
def localized_uniform_conditioning(
    conditioned: UniformConditioning, blocks: Estimates | ArrayLike, *, panel_of_block: ArrayLike | None = None
) -> Floats:
    """Give each block a grade, so that the blocks of each panel have its distribution from uniform conditioning.

    A panel's n blocks are ranked by their kriged grades, and the kth gets the mean of the kth of n equal slices of the
    distribution. Equal kriged grades are ranked in the order of the blocks.

    Args:
        conditioned: The result of `uniform_conditioning`.
        blocks: The result of kriging the blocks, or their kriged grades as (blocks,). Those that are NaN take no part.
        panel_of_block: (blocks,) the position of each block's panel among the panels, from 0, or NaN for none. It is
            not needed if both were kriged on grids, and the blocks divide the panels.

    Returns:
        (blocks,) grades, which average to the estimate in each panel. They are NaN where there is no estimate.

    References:
        Abzalov (2006), Localised uniform conditioning (LUC): a new approach for direct modelling of small blocks.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1, 50)])
    >>> found = gs.uniform_conditioning([1, 2, 3, 6], model, (10, 10), 0, panels=[2.0, 4.0])
    >>> gs.localized_uniform_conditioning(found, [2.1, 1.9, 4.0], panel_of_block=[0, 0, 1]).round(1).tolist()
    [2.8, 1.2, 4.0]
    """
    checks.instance("conditioned", conditioned, UniformConditioning)
    distributions = conditioned._distributions
    kriged = _estimates_of("blocks", blocks)
    if panel_of_block is None:
        panel = _panels_by_grid(conditioned.grid, getattr(blocks, "grid", None), distributions.block_size)
    else:
        panel = _checked_panels(panel_of_block, len(kriged), len(distributions.estimates))

    ranked = np.flatnonzero(~np.isnan(kriged) & (panel >= 0))
    ranked = ranked[np.lexsort((kriged[ranked], panel[ranked]))]
    used_panels, counts = np.unique(panel[ranked], return_counts=True)
    starts = np.cumsum(counts) - counts
    grades = np.full(len(kriged), np.nan)
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for some in np.array_split(alike, len(alike) // _PANELS_AT_ONCE + 1):
            their_blocks = ranked[starts[some, None] + np.arange(count)]
            grades[their_blocks] = _slice_means(distributions, used_panels[some], count)
    return grades


def _panels_by_grid(panels: Grid | None, blocks: Grid | None, block_size: Floats) -> Ints:
    """The panel of each block, for a grid of blocks that divides the grid of the panels."""
    if panels is None or blocks is None:
        raise GslibError("give panel_of_block=, unless the panels and the blocks are both results of kriging on grids")
    if not np.allclose(blocks.spacing[: len(block_size)], block_size):
        raise GslibError(f"the blocks measure {blocks.spacing}, but block_size was {tuple(block_size.tolist())}")
    counts = np.maximum(np.array(blocks.shape) // panels.shape, 1)
    divided = panels._refined(counts.tolist())
    corners = np.array([0, blocks.size - 1])
    offset = np.abs(divided._centres(corners) - blocks._centres(corners))
    if divided.shape != blocks.shape or (offset > 1e-3 * np.array(blocks.spacing)).any():
        raise GslibError("the blocks must divide the panels, and fill the same volume; or else give panel_of_block=")
    block_indices = np.array(np.unravel_index(np.arange(blocks.size), blocks.shape, order="F"))
    return np.asarray(np.ravel_multi_index(tuple(block_indices // counts[:, None]), panels.shape, order="F"))


def _checked_panels(given: ArrayLike, block_count: int, panel_count: int) -> Ints:
    """The panel of each block as the user gave it, with -1 for none."""
    panel = checks.column("panel_of_block", given, block_count, "block")
    if ((panel < 0) | (panel >= panel_count) | (panel % 1 > 0)).any():
        raise GslibError(f"panel_of_block must be positions among the {counted(panel_count, 'panel')}, from 0, or NaN")
    return np.nan_to_num(panel, nan=-1).astype(int)


def _slice_means(distributions: _Distributions, panels: Ints, count: int) -> Floats:
    """The means of `count` equal slices of some panels' distributions, in ascending order, as (panels, count)."""
    lowest = distributions.block_grades[0]
    positions = distributions.positions[panels, None] + distributions.spread * _DEVIATES
    above_lowest = np.interp(positions, POSITIONS, distributions.block_grades - lowest)

    # The part of each deviate's probability that lies in each slice, as (deviates, slices).
    edges = np.append(0, np.cumsum(normal_shares(_DEVIATES)))
    slice_edges = np.linspace(0, 1, count + 1)
    overlaps = np.diff(np.clip(slice_edges, edges[:-1, None], edges[1:, None]), axis=1)
    slices = above_lowest @ overlaps

    # Scaling to the estimate removes the small error of the sum, and so keeps each panel's metal.
    estimates = distributions.estimates[panels, None]
    means = lowest + (estimates - lowest) * ratio(slices, slices.mean(axis=1, keepdims=True))
    return np.where(np.isnan(means), estimates, means)

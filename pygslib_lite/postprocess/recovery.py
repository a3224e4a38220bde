"""Recoverable resources: the means of larger blocks, and the tonnes, grade and metal above cutoffs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.postprocess.moments import Moments, quantiles_across, ratio
from pygslib_lite.postprocess.source import Source, number_list
from pygslib_lite.postprocess.tally import Tally
from pygslib_lite.results import Realizations
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Reblocked(Realizations):
    """Realizations on a coarser `grid`, from `reblock`.

    Attributes:
        values: (realizations, blocks[, variables]) the mean of each block's active nodes, or NaN if it has none.
        seed: The seed of the simulation, or None if the realizations did not carry it.
        fraction: (realizations, blocks) the share of each block that is active, from 0 to 1.
    """

    fraction: Floats


@aligned(nodes="realizations grid", stacked="realizations")
def reblock(realizations: Any, factors: int | Sequence[int], *, grid: Grid | None = None) -> Reblocked:
    """Average the nodes of realizations into larger blocks.

    Transform back to grades first, because the mean of scores is not the score of the mean. A block's grade is the
    mean of its active nodes, so multiply its tonnes by the result's `fraction`.

    Args:
        realizations: Realizations in any form that `summarize_realizations` takes, or one model as (nodes,).
        factors: The numbers of nodes in a block along x, y and z, which must divide the grid. One number serves
            every axis that has more than one node.
        grid: The grid of the nodes, for realizations that do not carry it.

    Returns:
        The blocks' values, with their grid.

    >>> reblock([[1.0, 3.0, 5.0, np.nan]], 2, grid=Grid((4, 1))).values.tolist()
    [[2.0, 5.0]]
    """
    source = Source(realizations, grid, allow_block_model=True)
    counts = _nodes_per_block(source.grid, factors)
    coarse = _coarser_grid(source.grid, counts)
    means = []
    fractions = []
    for realization in source:
        active = ~np.isnan(realization)
        active_share = coarse._averaged(active.astype(float), counts)
        mean_with_zeros = coarse._averaged(np.where(active, realization, 0.0), counts)
        means.append(source.shaped(ratio(mean_with_zeros, active_share)))
        fractions.append(active_share.max(axis=1))
    return Reblocked(Targets(coarse), np.array(means), source.seed, np.array(fractions), _names=source.names)


def _nodes_per_block(fine: Grid, factors: int | Sequence[int]) -> list[int]:
    """The checked factors along x, y and z."""
    given = list(checks.triple("factors", factors, 1))
    if np.ndim(factors) == 0:
        given = [given[0] if nodes > 1 else 1 for nodes in fine.shape]
    counts = [checks.whole("a factor", factor, least=1) for factor in given]
    for axis, nodes, count in zip("xyz", fine.shape, counts, strict=True):
        if nodes % count:
            raise GslibError(f"the factor along {axis}, {count}, does not divide the grid's {counted(nodes, 'node')}")
    return counts


def _coarser_grid(fine: Grid, counts: list[int]) -> Grid:
    """The grid of the same volume whose blocks hold so many nodes along each axis."""
    shape = np.array(fine.shape) // counts
    origin = fine._to_world((np.array(counts) - 1) / 2 * fine.spacing)
    spacing = np.multiply(fine.spacing, counts)
    axes = 2 if fine._plan else 3
    return Grid(shape[:axes].tolist(), origin[:axes].tolist(), spacing[:axes].tolist(), azimuth=fine.azimuth)


@dataclass(frozen=True, eq=False, repr=False)
class GradeTonnage(ShortRepr):
    """The grade-tonnage curves of a block model or of each realization, from `grade_tonnage`.

    Attributes:
        cutoffs: (cutoffs,) in the order given, in the units of the grades.
        tonnes: The tonnes at or above each cutoff, as (cutoffs,) for a block model and (realizations, cutoffs) for
            realizations.
        grade: The mean grade of those tonnes, or NaN if there are none. It has the shape of `tonnes`, and a last axis
            for the variables if there are several.
        metal: Tonnes times grade, with no change of unit. It has the shape of `grade`.
    """

    cutoffs: Floats
    tonnes: Floats
    grade: Floats
    metal: Floats
    _names: tuple[str, ...] = field(repr=False)
    _variable: int = field(repr=False)  # The cutoffs apply to the variable at this position.

    def _columns(self) -> dict[str, Floats]:
        """The columns of `to_frame`."""
        if self.tonnes.ndim == 1:
            return {"cutoff": self.cutoffs, "tonnes": self.tonnes, "grade": self.grade, "metal": self.metal}
        mean_tonnes = self.tonnes.mean(axis=0)
        columns = {"cutoff": self.cutoffs} | _spread("tonnes", self.tonnes, mean_tonnes)
        for variable, name in enumerate(self._names):
            suffix = f"_{name}" if self.grade.ndim == 3 else ""
            grade = np.atleast_3d(self.grade)[..., variable]
            metal = np.atleast_3d(self.metal)[..., variable]
            mean_metal = metal.mean(axis=0)
            columns |= _spread(f"grade{suffix}", grade, ratio(mean_metal, mean_tonnes))
            columns |= _spread(f"metal{suffix}", metal, mean_metal)
        return columns

    def to_frame(self) -> pd.DataFrame:
        """The curves as a table with a row for each cutoff.

        For realizations it has the means, each with its `_sd`, `_p10`, `_p50` and `_p90`. The mean grade is the mean
        metal over the mean tonnes. `_p10` is the low case.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())


def _spread(name: str, curves: Floats, mean: Floats) -> dict[str, Floats]:
    """The columns of one quantity, given its curves as (realizations, cutoffs) and their mean."""
    moments = Moments(mean.shape)
    for curve in curves:
        moments.add(curve)
    p10, p50, p90 = quantiles_across(curves, [0.1, 0.5, 0.9]).T
    return {
        name: mean,
        f"{name}_sd": np.sqrt(moments.variance),
        f"{name}_p10": p10,
        f"{name}_p50": p50,
        f"{name}_p90": p90,
    }


@aligned(blocks="values tonnes grid", stacked="values tonnes")
def grade_tonnage(
    values: Any,
    cutoffs: ArrayLike,
    *,
    tonnes: ArrayLike = 1.0,
    variable: int | str | None = None,
    grid: Grid | None = None,
) -> GradeTonnage:
    """The tonnes, mean grade and metal of the blocks at or above each cutoff.

    Args:
        values: The grades of one block model, as (blocks,), or realizations in any form that `summarize_realizations`
            takes. A block whose grade is NaN counts in nothing.
        cutoffs: One number or a list in any order, in the units of the grades. A cutoff of 0 holds every block that
            has a grade, even a negative one, unless another cutoff is negative.
        tonnes: The tonnes of a block, as one number, (blocks,), or (realizations, blocks).
        variable: Among several variables, the name or position of the one that the cutoffs apply to.
        grid: The grid of the blocks. With it, the values and the tonnes may have its shape, (nz, ny, nx) or (ny, nx).

    Returns:
        The curves of the block model, or of each realization.

    References:
        Journel and Huijbregts (1978), Mining Geostatistics.

    >>> found = grade_tonnage([0.2, 0.5, 1.0, np.nan], [0, 0.5], tonnes=100)
    >>> found.tonnes.tolist(), found.metal.tolist()
    ([300.0, 200.0], [170.0, 150.0])
    """
    source = Source(values, grid, allow_block_model=True)
    limits = number_list("cutoffs", cutoffs)
    cutoff_variable = source.position(variable)
    masses = _checked_tonnes(tonnes, values, source)
    tally = Tally(source.as_stored(limits), cutoff_variable)
    rows = []
    for number, realization in enumerate(source):
        # A generator has no length, so too few rows of tonnes are reused here and reported after the loop.
        own_masses = masses[number % len(masses)] if masses.ndim == 2 else masses
        rows.append(tally.sums(realization, np.broadcast_to(own_masses, source.size)))
    if masses.ndim == 2 and len(masses) != len(rows):
        raise GslibError(f"tonnes has {counted(len(masses), 'row')} for {counted(len(rows), 'realization')}")
    tally.give_warnings()
    sums = rows[0] if source.is_block_model else np.array(rows)
    return curves_of(limits, sums, source.names if source.has_variable_axis else None, cutoff_variable)


def curves_of(cutoffs: Floats, sums: Floats, names: tuple[str, ...] | None = None, variable: int = 0) -> GradeTonnage:
    """The curves for the sums of a `Tally`, of one model or of several. Only variables with `names` keep their axis."""
    tonnes = sums[..., 0]
    metal = sums[..., 1:]
    grade = ratio(metal, tonnes[..., None])
    if names is None:
        return GradeTonnage(cutoffs, tonnes, grade[..., 0], metal[..., 0], ("1",), variable)
    return GradeTonnage(cutoffs, tonnes, grade, metal, names, variable)


def _checked_tonnes(tonnes: ArrayLike, values: Any, source: Source) -> Floats:
    """The blocks' tonnes, as an array of no, one or two axes."""
    masses = checks.floats("tonnes", tonnes)
    if masses.ndim > 2 or masses.shape[-1:] not in ((), (source.size,)):
        raise GslibError(f"tonnes must be one number, or one for each of {source.size:,} blocks, not {masses.shape}")
    if isinstance(values, Reblocked) and masses.ndim == 0 and (values.fraction % 1).any():
        warn("some blocks are only partly active, but count in full; multiply tonnes by the result's fraction")
    return masses

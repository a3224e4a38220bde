"""Larger blocks, and the tonnes, grade and metal above cutoffs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.postprocess.source import Moments, Source, levels, quantiles_across, ratio
from pygslib_lite.results import Realizations
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Reblocked(Realizations):
    """Realizations on a coarser `grid`, with the `fraction` of each block that is active, as (realizations, blocks)."""

    fraction: Floats


def reblock(realizations: Any, factors: int | Sequence[int], *, grid: Grid | None = None) -> Reblocked:
    """The means of larger blocks. Transform back to grades first: the mean of scores is not the score of the mean.

    Args:
        realizations: a simulation's result, an array (realizations, targets[, variables]), or an iterable of single
            realizations.
        factors: the nodes in a block along x, y and z, which must divide the grid; one number serves every axis.
        grid: of the nodes, for realizations that do not carry it.

    A block's grade is the mean of its active nodes, so multiply its tonnes by the result's `fraction`.

    >>> reblock([[1.0, 3.0, 5.0, np.nan]], 2, grid=Grid((4, 1))).values.tolist()
    [[2.0, 5.0]]
    """
    source = Source(realizations, grid, lone=True)
    fine, given = source.grid, checks.triple("factors", factors, 1)
    if np.ndim(factors) == 0:
        given = checks.triple("factors", np.where(np.array(fine.shape) > 1, given[0], 1), 1)
    counts = [checks.whole("a factor", n, least=1) for n in given]
    for axis, nodes, count in zip("xyz", fine.shape, counts, strict=True):
        if nodes % count:
            raise GslibError(f"the factor along {axis}, {count}, does not divide the grid's {counted(nodes, 'node')}")
    origin = fine.origin + (np.array(counts) - 1) / 2 * fine.spacing
    layout = np.array(fine.shape) // counts, origin, np.multiply(fine.spacing, counts)
    coarse = Grid(*(numbers[: 2 if fine._plan else 3].tolist() for numbers in layout))
    means, fractions = [], []
    for one in source:
        known = ~np.isnan(one)
        share = coarse._averaged(known.astype(float), counts)
        means.append(source.shaped(ratio(coarse._averaged(np.where(known, one, 0.0), counts), share)))
        fractions.append(share.max(axis=1))
    return Reblocked(Targets(coarse), np.array(means), source.seed, np.array(fractions), _names=source.names)


@dataclass(frozen=True, eq=False, repr=False)
class GradeTonnage(ShortRepr):
    """`tonnes`, `grade` and `metal` (tonnes x grade) at or above the `cutoffs`; the grade of no tonnes is NaN.

    Each is (cutoffs,) for a block model and (realizations, cutoffs) for realizations.
    With several variables, `grade` and `metal` are (realizations, cutoffs, variables).
    """

    cutoffs: Floats
    tonnes: Floats
    grade: Floats
    metal: Floats
    _names: tuple[str, ...] = field(repr=False)
    _variable: int = field(repr=False)

    def _columns(self) -> dict[str, Floats]:
        if self.tonnes.ndim == 1:
            return {"cutoff": self.cutoffs, "tonnes": self.tonnes, "grade": self.grade, "metal": self.metal}
        tonnes = self.tonnes.mean(axis=0)
        columns = {"cutoff": self.cutoffs} | _spread("tonnes", self.tonnes, tonnes)
        grades, metals = np.atleast_3d(self.grade), np.atleast_3d(self.metal)
        for v, name in enumerate(self._names):
            suffix, metal = f"_{name}" if self.grade.ndim == 3 else "", metals[..., v].mean(axis=0)
            columns |= _spread(f"grade{suffix}", grades[..., v], ratio(metal, tonnes))
            columns |= _spread(f"metal{suffix}", metals[..., v], metal)
        return columns

    def to_frame(self) -> pd.DataFrame:
        """A row for each cutoff. For realizations: the means, each with its `_sd`, `_p10`, `_p50` and `_p90`.

        The mean grade is the mean metal over the mean tonnes. `_p10` is the low case.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())


def _spread(name: str, rows: Floats, mean: Floats) -> dict[str, Floats]:
    moments = Moments(mean.shape)
    for row in rows:
        moments.add(row)
    low, middle, high = quantiles_across(rows, [0.1, 0.5, 0.9]).T
    deviation = np.sqrt(ratio(moments.squares, moments.count))
    return {name: mean, f"{name}_sd": deviation, f"{name}_p10": low, f"{name}_p50": middle, f"{name}_p90": high}


def grade_tonnage(
    values: Any, cutoffs: ArrayLike, *, tonnes: ArrayLike = 1.0, variable: int | str | None = None
) -> GradeTonnage:
    """The tonnes, mean grade and metal of the blocks at or above each cutoff.

    Args:
        values: the grades of one block model, as (blocks,), or realizations in any form. NaN counts in nothing.
        tonnes: of a block: one number, (blocks,), or (realizations, blocks).
        variable: among several, the name or position of the one that the cutoffs apply to.

    >>> found = grade_tonnage([0.2, 0.5, 1.0, np.nan], [0, 0.5], tonnes=100)
    >>> found.tonnes.tolist(), found.metal.tolist()
    ([300.0, 200.0], [170.0, 150.0])
    """
    source, limits = Source(values, lone=True), levels("cutoffs", cutoffs)
    chosen, masses = source.position(variable), checks.floats("tonnes", tonnes)
    if masses.ndim > 2 or masses.shape[-1:] not in ((), (source.size,)):
        raise GslibError(f"tonnes must be one number, or one for each of {source.size:,} blocks, not {masses.shape}")
    if source.lone:
        checks.same_rows(values, tonnes)
    if isinstance(values, Reblocked) and not masses.ndim and (values.fraction % 1).any():
        warn("some blocks are only partly active, but count in full; multiply tonnes by the result's fraction")
    steps, back = np.unique(source.as_stored(limits), return_inverse=True)
    rows, unweighed, ungraded = [], 0, 0
    for k, one in enumerate(source):
        mass = np.broadcast_to(masses[k % len(masses)] if masses.ndim == 2 else masses, source.size)
        graded = ~np.isnan(one[:, chosen])
        if (graded & (mass < 0)).any():
            raise GslibError("tonnes must not be negative")
        unweighed = max(unweighed, int(np.count_nonzero(graded & np.isnan(mass))))
        grades, mass = one[kept := graded & (mass > 0)], mass[kept]
        ungraded = max(ungraded, int(np.isnan(grades).any(axis=1).sum()))
        classes = np.searchsorted(steps, grades[:, chosen], side="right")
        sums = [np.bincount(classes, w, len(steps) + 1) for w in (mass, *(np.nan_to_num(grades).T * mass))]
        rows.append(np.cumsum(np.array(sums, dtype=float).T[:0:-1], axis=0)[::-1][back])
    if masses.ndim == 2 and len(masses) != len(rows):
        raise GslibError(f"tonnes has {counted(len(masses), 'row')} for {counted(len(rows), 'realization')}")
    if unweighed:
        warn(f"{counted(unweighed, 'block')} with a grade but no tonnes left out")
    if ungraded:
        warn(f"another variable is missing in {counted(ungraded, 'block')}, where it counts as a grade of 0")
    table = rows[0] if source.lone else np.array(rows)
    grade, metal = (source.shaped(array, -1) for array in (ratio(table[..., 1:], table[..., :1]), table[..., 1:]))
    return GradeTonnage(limits, table[..., 0], grade, metal, source.names, chosen)

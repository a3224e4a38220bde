"""IMOK: ordinary kriging modified by indicators, for a domain that mixes barren and mineralized rock.

`imok` checks its arguments and hands them to an `Imok`, which plans use too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.mining.estimation.passes import BlockEstimates, Estimator, checked_passes
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.results import Result
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

Passes = Search | Sequence[Search] | None

#: A kriged proportion this close to 0 or 1 differs from it only by rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class ImokEstimates(Result):
    """The result of `imok`: the estimates, and the three krigings that they combine.

    Attributes:
        estimate: (targets,) grades, `proportion` x `above` + (1 - `proportion`) x `below`; NaN where unestimated.
        proportion: (targets,) shares of each block at or above the threshold, from 0 to 1.
        above: (targets,) grades of the mineralized population, in the units of the values.
        below: (targets,) grades of the barren population.
        flagged: (targets,) true where a population has weight but no estimate of its own, so that the mean of its
            samples stands in.
    """

    estimate: Floats
    proportion: Floats
    above: Floats
    below: Floats
    flagged: Flags


@aligned(samples="xyz values holes", targets="targets", result="targets")
def imok(
    xyz: ArrayLike,
    values: ArrayLike,
    targets: Grid | ArrayLike,
    *,
    threshold: float,
    indicator_model: Model,
    above_model: Model,
    below_model: Model | None = None,
    search: Passes = None,
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    below_grade: float | None = None,
    above_search: Passes = None,
    below_search: Passes = None,
    holes: ArrayLike | None = None,
    client: Client = None,
) -> ImokEstimates:
    """Estimate a domain that mixes a barren and a mineralized population.

    The proportion at or above the threshold, and the grade of each population, come from three ordinary krigings.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) grades. A sample with NaN is left out.
        targets: A `Grid`, or (m, 2) or (m, 3) coordinates.
        threshold: The grade that splits the populations. A sample at the threshold is mineralized.
        indicator_model: The variogram model of the indicator of being at or above the threshold.
        above_model: The variogram model of the mineralized grades.
        below_model: The variogram model of the barren grades. Give this or `below_grade`.
        search: A `Search` or a list of passes, for all three krigings; None uses all the data.
        discretization: The number of points along each axis of a block, for block kriging.
        block_size: The sides of a block, in the units of the coordinates; by default the grid's spacing.
        below_grade: A constant grade, such as 0, in place of kriging the barren population.
        above_search: A `Search` or a list of passes for the mineralized grades, in place of `search`.
        below_search: The same for the barren grades.
        holes: (n,) labels of any kind, for the searches' `max_per_hole` and `min_holes`.
        client: A `dask.distributed.Client`, to share the targets among its workers.

    Returns:
        The estimates, with the proportion and the grade of each population.

    References:
        Rossi and Baudino, "Krigeage ordinario modificado por indicadores: ejemplo de aplicación".

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1, 100)])
    >>> found = gs.imok([[0, 0], [10, 0]], [0.1, 4], [[5, 0]], threshold=1, indicator_model=model, above_model=model,
    ...                 below_grade=0)
    >>> found.estimate.round(6).tolist()
    [2.0]
    """
    locations = Targets(targets)
    points = checks.coordinates("xyz", xyz)
    if (below_model is None) == (below_grade is None):
        raise GslibError("give either below_model or below_grade")
    if search is None:
        search = unlimited_search(max_data=max(len(points), 1))
    passes = checked_passes(search)
    above_passes = passes if above_search is None else checked_passes(above_search)
    below_passes = passes if below_search is None else checked_passes(below_search)

    below: Estimator | float
    if below_grade is None:
        below = Estimator("ordinary", below_model, below_passes)
    else:
        below = checks.number("below_grade", below_grade)
    estimator = Imok(
        threshold=checks.number("threshold", threshold),
        indicator=Estimator("ordinary", indicator_model, passes),
        above=Estimator("ordinary", above_model, above_passes),
        below=below,
    )
    hole_numbers = None if holes is None else hole_codes(holes, len(points))
    support = Support.of(discretization, block_size, locations.spacing, locations.azimuth)
    points = locations.beside(points)
    grades = checks.variable("values", values, len(points))
    estimates, _ = estimator.run(points, grades, hole_numbers, locations, support, client=client)
    return estimates


@dataclass(frozen=True)
class Imok:
    """The three estimators of IMOK, ready to run on checked arrays."""

    threshold: float
    indicator: Estimator
    above: Estimator
    below: Estimator | float  # a number is a constant grade

    def run(
        self,
        xyz: Floats,
        values: Floats,
        holes: Ints | None,
        targets: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        orientation: Floats | None = None,
        client: Client = None,
    ) -> tuple[ImokEstimates, BlockEstimates]:
        """The estimates, and the record of the indicator's kriging. The arguments are those of `Estimator.run`."""

        def krige(estimator: Estimator, variable: Floats) -> BlockEstimates:
            return estimator.run(
                xyz, variable, holes, targets, support, exclusion, orientation=orientation, client=client
            )

        def population_grade(estimator: Estimator | float, members: Flags, weight: Floats) -> tuple[Floats, Flags]:
            """A population's grade in each block, and where the mean of its samples had to stand in."""
            nowhere = np.zeros(targets.count, dtype=bool)
            if not isinstance(estimator, Estimator):
                return np.full(targets.count, estimator), nowhere
            if not members.any():
                return np.full(targets.count, np.nan), nowhere
            grade = krige(estimator, np.where(members, values, np.nan)).estimate
            lacking = np.isnan(grade) & (weight > 0)
            grade[lacking] = values[members].mean()
            return grade, lacking

        mineralized = values >= self.threshold
        barren = values < self.threshold  # A missing value is in neither population.
        if not mineralized.any():
            warn(f"no sample reaches the threshold, {self.threshold:g}, so all the blocks get the barren grade")
        record = krige(replace(self.indicator, of_indicator=True), np.where(np.isnan(values), np.nan, mineralized))
        proportion = _as_proportion(record.estimate)
        above, above_lacking = population_grade(self.above, mineralized, proportion)
        below, below_lacking = population_grade(self.below, barren, 1 - proportion)

        estimate = _contribution(proportion, above) + _contribution(1 - proportion, below)
        flagged = above_lacking | below_lacking
        if flagged.any():
            blocks = counted(int(flagged.sum()), "block")
            warn(f"in {blocks} a population has no estimate, and its mean grade stands in")
        return ImokEstimates(targets, estimate, proportion, above, below, flagged), record


def _as_proportion(kriged_indicator: Floats) -> Floats:
    """Limit a kriged indicator to the range from 0 to 1, and make it exactly 0 or 1 where it is so to rounding."""
    proportion = np.clip(kriged_indicator, 0, 1)
    rounded = proportion.round()
    return np.where(np.abs(proportion - rounded) < _ROUNDING, rounded, proportion)


def _contribution(weight: Floats, grade: Floats) -> Floats:
    """Weight x grade. A population without weight adds 0, even if it has no grade."""
    return np.where(weight == 0, 0.0, weight * grade)

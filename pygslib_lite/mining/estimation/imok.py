"""IMOK: ordinary kriging modified by indicators (Rossi and Baudino)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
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


@dataclass(frozen=True, eq=False, repr=False)
class ImokEstimates(Result):
    """`estimate` = `proportion` x `above` + (1 - `proportion`) x `below`. Where a population has weight but no
    estimate of its own, the mean of its samples stands in, and the block is `flagged`.
    """

    estimate: Floats
    proportion: Floats
    above: Floats
    below: Floats
    flagged: Flags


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
    """Estimate a domain that mixes a barren and a mineralised population, split at `threshold`.

    The proportion at or above the threshold, and the grade of each population, come from three ordinary krigings.
    `search` is a Search or a list of passes, and serves all three unless `above_search` or `below_search` is given.
    `below_grade`, such as 0, replaces the kriging of the barren population. The other arguments are those of `krige`.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Spherical(1, 100)])
    >>> found = gs.imok([[0, 0], [10, 0]], [0.1, 4], [[5, 0]], threshold=1, indicator_model=model, above_model=model,
    ...                 below_grade=0)
    >>> found.estimate.round(6).tolist()
    [2.0]
    """
    places, given = Targets(targets), checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    if (below_model is None) == (below_grade is None):
        raise GslibError("give either below_model or below_grade")
    passes = checked_passes(unlimited_search(max_data=max(len(given), 1)) if search is None else search)
    above, below = (passes if own is None else checked_passes(own) for own in (above_search, below_search))
    estimator = Imok(
        checks.number("threshold", threshold),
        Estimator("ordinary", indicator_model, passes),
        Estimator("ordinary", above_model, above),
        Estimator("ordinary", below_model, below) if below_grade is None else checks.number("below_grade", below_grade),
    )
    codes = None if holes is None else hole_codes(holes, len(given))
    support = Support.of(discretization, block_size, places.spacing)
    return estimator.run(
        places.beside(given), checks.variable("values", values, len(given)), codes, places, support, client=client
    )[0]


@dataclass(frozen=True)
class Imok:
    threshold: float
    indicator: Estimator
    above: Estimator
    below: Estimator | float

    def run(
        self,
        xyz: Floats,
        values: Floats,
        holes: Ints | None,
        places: Targets,
        support: Support,
        exclusion: Exclusion | None = None,
        *,
        client: Client = None,
    ) -> tuple[ImokEstimates, BlockEstimates]:
        """Also gives the record of the indicator's kriging."""
        rich = values >= self.threshold
        if not rich.any():
            warn(f"no sample reaches the threshold, {self.threshold:g}, so all the blocks get the barren grade")
        record = self.indicator.run(
            xyz, np.where(np.isnan(values), np.nan, rich), holes, places, support, exclusion, client=client
        )
        proportion = np.clip(record.estimate, 0, 1)
        proportion = np.where(np.abs(proportion - proportion.round()) < 1e-12, proportion.round(), proportion)
        estimate, flagged, grades = 0 * proportion, np.zeros(places.count, dtype=bool), []
        for part, members, weight in (
            (self.above, rich, proportion),
            (self.below, values < self.threshold, 1 - proportion),
        ):
            grade = np.full(places.count, np.nan if isinstance(part, Estimator) else part)
            if isinstance(part, Estimator) and members.any():
                grade = part.run(
                    xyz, np.where(members, values, np.nan), holes, places, support, exclusion, client=client
                ).estimate
                lacking = np.isnan(grade) & (weight > 0)
                grade[lacking], flagged = values[members].mean(), flagged | lacking
            estimate += np.where(weight > 0, weight * grade, 0.0)
            grades.append(grade)
        if flagged.any():
            warn(
                f"in {counted(int(flagged.sum()), 'block')} a population has no estimate, and its mean grade stands in"
            )
        return ImokEstimates(places, estimate, proportion, grades[0], grades[1], flagged), record

"""`change_of_support`: the grade-tonnage curve of blocks, from samples, by the discrete Gaussian model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Model
from pygslib_lite.postprocess.anamorphosis import POSITIONS, Anamorphosis, normal_shares, ore_shares
from pygslib_lite.postprocess.moments import ratio
from pygslib_lite.postprocess.source import number_list
from pygslib_lite.variography.theoretical import gammabar

if TYPE_CHECKING:
    import pandas as pd

_MOST_CUTOFFS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class ChangeOfSupport(ShortRepr):
    """The grade-tonnage curve of blocks, from `change_of_support`.

    Attributes:
        cutoffs: (cutoffs,) in the order given, in the units of the grades.
        tonnage: (cutoffs,) the share of the tonnes at or above each cutoff, from 0 to 1.
        metal: (cutoffs,) their metal for each tonne of the whole, in the units of the grades.
        grade: (cutoffs,) their mean grade, or NaN if there are none.
        r: The change-of-support coefficient: 1 for blocks that vary as samples do, and 0 for blocks all alike.
    """

    cutoffs: Floats
    tonnage: Floats
    metal: Floats
    grade: Floats
    r: float

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table with a row for each cutoff."""
        import pandas as pd

        return pd.DataFrame({"cutoff": self.cutoffs, "tonnage": self.tonnage, "grade": self.grade, "metal": self.metal})


@aligned(samples="values weights")
def change_of_support(
    values: ArrayLike,
    model: Model,
    block_size: Sequence[float],
    cutoffs: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    discretization: Sequence[int] = (6, 6, 6),
) -> ChangeOfSupport:
    """Predict the grade-tonnage curve of the true grades of blocks, by the discrete Gaussian model.

    The blocks have the mean of the samples, and their variance times 1 - gammabar / sill.

    Args:
        values: (n,) grades of the samples of one domain, with NaN where missing.
        model: The variogram model of those grades, not of their normal scores. Its total sill plays no part.
        block_size: The block's two or three sides, in the units of the model's ranges.
        cutoffs: One number or a list in any order, in the units of the grades. A cutoff of 0 holds every block.
        weights: (n,) declustering weights.
        discretization: The number of points that stand for the block along x, y and z, as in `gammabar`.

    Returns:
        The share of the tonnes, the metal and the grade at or above each cutoff.

    References:
        Matheron (1976), Forecasting block grade distributions: the transfer functions.
        Rivoirard (1994), Introduction to Disjunctive Kriging and Non-linear Geostatistics.

    >>> import pygslib_lite as gs
    >>> found = gs.change_of_support([0, 0, 1, 3], gs.Model([gs.Spherical(1, 50)]), (20, 20), [0, 2])
    >>> found.tonnage.round(2).tolist(), found.metal.round(2).tolist()
    ([1.0, 0.22], [1.0, 0.58])
    """
    levels = checked_cutoffs(cutoffs)
    anamorphosis, block_variance = fitted_to_blocks(values, weights, model, block_size, discretization)
    r = anamorphosis.coefficient(block_variance)
    grades = anamorphosis.on_support(r)
    ore = ore_shares(grades, levels) * normal_shares(POSITIONS, r)
    tonnage = np.minimum(ore.sum(axis=1), 1)
    metal = ore @ grades
    return ChangeOfSupport(levels, tonnage, metal, ratio(metal, tonnage), r)


def checked_cutoffs(cutoffs: ArrayLike) -> Floats:
    """One cutoff or a list of them, as a 1-D array."""
    levels = number_list("cutoffs", cutoffs)
    checks.whole("the number of cutoffs", len(levels), most=_MOST_CUTOFFS)
    return levels


def fitted_to_blocks(
    values: ArrayLike,
    weights: ArrayLike | None,
    model: Model,
    block_size: Sequence[float],
    discretization: Sequence[int],
) -> tuple[Anamorphosis, float]:
    """The anamorphosis of the samples, and the variance of the blocks."""
    grades = checks.variable("values", values)
    checks.instance("model", model, Model)
    if np.size(model.sill) != 1 or not model._covariance().bounded:
        raise GslibError("a change of support needs the model of one variable, without a power structure")
    if np.size(block_size) not in (2, 3):
        raise GslibError(f"block_size must be two or three sides, such as (10, 10, 5), not {block_size!r}")
    anamorphosis = Anamorphosis(grades, checked_weights(weights, grades))
    within_block = np.asarray(gammabar(model, block_size, discretization) / model.sill).item()
    return anamorphosis, anamorphosis.variance * max(1 - within_block, 0.0)

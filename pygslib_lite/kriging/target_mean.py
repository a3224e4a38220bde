"""Simple kriging in which the mean at the target takes the weight that the data leave."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import Solution, Support
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.search import Search


class TargetMeanKriging(Kriging):
    """Estimates Σ w z + (1 - Σ w) m, with simple kriging's weights w and the mean m at the target.

    Unlike the kriging of residuals, this needs no mean at the data. `means` has one for each target, and the other
    arguments are those of `Kriging`.
    """

    def __init__(
        self,
        xyz: Floats,
        values: Floats,
        covariance: Covariance,
        search: Search,
        means: Floats,
        *,
        trend: bool,
        support: Support,
        holes: Ints | None,
    ) -> None:
        mean_model = MeanModel.simple(0.0, means[:, None], trend)
        super().__init__(xyz, values, covariance, search, mean_model, support=support, holes=holes)
        # The engine kriges each column of values with the same weights, so a column of ones gives their sum.
        data = self.system.data
        self.system.data = data._replace(values=np.column_stack([data.values, np.ones(len(data.values))]))

    def completed_solution(
        self, solution: Solution, rows: slice = slice(None), independent_drift: bool = False
    ) -> tuple[Floats, Floats, Ints]:
        """Take off the share of the mean that the data replace, before the whole mean is added."""
        solution.estimates[..., 0] -= self.offset[rows] * solution.estimates[..., 1]
        return super().completed_solution(solution, rows, independent_drift)

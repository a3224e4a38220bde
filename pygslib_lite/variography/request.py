"""From the arguments of a Python call to `Measure`s, and from their sums to the arrays of its result.

A par file lists its measures one by one. A Python call names one measure, and gets it between every two of its
variables. `variogram`, `grid_variogram` and `variogram_map` share this step.
"""

from __future__ import annotations

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.variography.measures import INDICATORS, Measure, MeasureName, MeasureType

_WITH_CROSS_MEASURES = (MeasureType.SEMIVARIOGRAM, MeasureType.COVARIANCE, MeasureType.CORRELOGRAM)
_STANDARDIZABLE = (MeasureType.SEMIVARIOGRAM, MeasureType.COVARIANCE, *INDICATORS)


class Request:
    """One measure, of one variable or between every two of several.

    Attributes:
        measures: What the engine is to sum.
        names: The variables' names, if the values came with any.
    """

    def __init__(
        self, values: ArrayLike, length: int, measure: MeasureName, threshold: float | None, standardized: bool
    ) -> None:
        checks.one_of("measure", measure, get_args(MeasureName))
        kind = MeasureType[measure.upper()]
        table = checks.columns("values", values, length)
        checks.warn_of_sentinels("values", table, "replace it by NaN")
        self._variable_count = table.shape[1]

        if (kind in INDICATORS) != (threshold is not None):
            raise GslibError("the measures 'indicator' and 'category' need a threshold, and the others take none")
        if self._variable_count > 1 and kind not in _WITH_CROSS_MEASURES:
            raise GslibError(f"the measure {measure!r} takes one variable")
        if standardized and kind not in _STANDARDIZABLE:
            raise GslibError(f"the measure {measure!r} cannot be standardized")
        value_counts = np.sum(~np.isnan(table), axis=0)
        if (value_counts < 2).any():
            raise GslibError("a variogram needs two or more values of each variable")
        threshold = 0.0 if threshold is None else checks.number("threshold", threshold)

        self.names = variable_names(values)
        self._gives_matrices = np.ndim(values) == 2
        self._standardized = standardized
        self.measures: list[Measure] = []
        self._variables: list[tuple[int, int]] = []  # The tail and head of each measure.
        for tail, head in np.ndindex(self._variable_count, self._variable_count):
            if kind != MeasureType.SEMIVARIOGRAM or tail == head:
                self.measures.append(Measure(kind, table, tail, head, threshold))
            elif tail < head:
                self.measures.append(Measure(MeasureType.CROSS_SEMIVARIOGRAM, table, tail, head))
            else:
                continue  # A cross semivariogram is symmetric, so `gather` copies this one.
            self._variables.append((tail, head))

    def gather(self, sums: Floats, mirrored: ArrayLike = False) -> tuple[Floats, Floats, Floats]:
        """The mean distance, the value and the number of pairs in each bin. The first two are NaN without pairs.

        Args:
            sums: The engine's sums, as (measures, ..., SUMS_PER_BIN).
            mirrored: True for the bins in which the engine took each pair in both orders. The result counts it once.

        Returns:
            Three arrays of the bins' shape, followed by (variables, variables) if the values were a table.
        """
        shape = (*sums.shape[1:-1], self._variable_count, self._variable_count)
        distance = np.zeros(shape)
        value = np.zeros(shape)
        pairs = np.zeros(shape)
        for (tail, head), measure, measure_sums in zip(self._variables, self.measures, sums, strict=True):
            statistics = measure.finish(measure_sums)
            divisor = 1.0
            if self._standardized and measure.overall_variance > 0:
                divisor = measure.overall_variance
            times_counted = np.where(np.logical_and(mirrored, measure.direct), 2, 1)

            distance[..., tail, head] = statistics.distance
            value[..., tail, head] = statistics.value / divisor
            pairs[..., tail, head] = statistics.pairs / times_counted
            if measure.kind == MeasureType.CROSS_SEMIVARIOGRAM:
                for array in (distance, value, pairs):
                    array[..., head, tail] = array[..., tail, head]

        distance[pairs == 0] = np.nan
        value[pairs == 0] = np.nan
        if self._gives_matrices:
            return distance, value, pairs
        return distance[..., 0, 0], value[..., 0, 0], pairs[..., 0, 0]


def variable_names(values: Any) -> tuple[str, ...]:
    """The column names of a DataFrame, or the name of a Series. A plain array has none."""
    labels = getattr(values, "columns", [getattr(values, "name", None)])
    if labels[0] is None:
        return ()
    return tuple(str(label) for label in labels)

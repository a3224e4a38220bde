"""What a max-Gaussian model is fitted to: a table of experimental values, and the separations that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.lag_table import weighted_lags

#: Half the mean squared difference of indicators cannot exceed this.
_LARGEST_SEMIVARIOGRAM = 0.5 + 1e-9
#: Each choice says which fitted range each of the three axes takes. They run from the freest to isotropy.
_RANGE_CHOICES = ([0, 1, 2], [0, 0, 1], [0, 1, 1], [0, 1, 0], [0, 0, 0])


class Curve(NamedTuple):
    """The lags of one threshold in one direction.

    Attributes:
        threshold: The index of the threshold's probability.
        rows: The rows of the table that hold its lags.
        separations: (lags, separations, 3). A lag with a wide angular tolerance is the average of several.
    """

    threshold: int
    rows: slice
    separations: Floats


class LagTable:
    """The experimental variograms, with a row for each lag that has pairs and a column for each pair of variables.

    Attributes:
        probabilities: The probability of each threshold.
        variable_count: The number of variables.
        scalar: Whether the variograms are of one variable without a variables axis, so that sills are plain numbers.
        first, second: The two variables of each column, with first <= second.
        is_direct: Whether a column is a direct variogram, and not a cross variogram.
        curves: The rows, grouped by threshold and direction.
        values, weights: (rows, columns). The weights sum to 1.
    """

    def __init__(self, indicators: Mapping[float, ExperimentalVariogram]) -> None:
        self.probabilities, variograms = _checked_indicators(indicators)
        self.scalar = variograms[0].value.ndim == 2
        self.variable_count = 1 if self.scalar else variograms[0].value.shape[2]
        self.first, self.second = np.triu_indices(self.variable_count)
        self.is_direct = self.first == self.second

        self.curves: list[Curve] = []
        self.values: Floats = np.empty((0, len(self.first)))
        self.weights: Floats = np.empty((0, len(self.first)))
        for threshold, variogram in enumerate(variograms):
            self._add_threshold(threshold, variogram)

        if not self.weights.sum(axis=0)[self.is_direct].all():
            raise GslibError("there is no lag with pairs to fit")
        if not np.abs(self.values).sum(axis=0)[self.is_direct].all():
            raise GslibError("a variable does not vary: its indicator variograms are 0 at every lag")
        self.weights /= self.weights.sum()

    def _add_threshold(self, threshold: int, variogram: ExperimentalVariogram) -> None:
        """Append the lags of one threshold. They are weighted as in `fit_model`, relative to the indicator's sill."""
        probability = self.probabilities[threshold]
        sill = probability * (1 - probability)
        directions = [weighted_lags(variogram, d, self.variable_count) for d in range(len(variogram.directions))]
        total_weights = np.maximum(sum(weights.sum(axis=0) for _, _, weights, _ in directions), 1e-300)
        for _, values, weights, separations in directions:
            if len(values) == 0:
                continue
            rows = slice(len(self.values), len(self.values) + len(values))
            self.curves.append(Curve(threshold, rows, separations))
            relative_weights = weights / total_weights / sill**2
            self.values = np.concatenate([self.values, values[:, self.first, self.second]])
            self.weights = np.concatenate([self.weights, relative_weights[:, self.first, self.second]])

    def as_matrices(self, columns: Floats) -> Floats:
        """Turn (..., columns) values into symmetric (..., variables, variables) matrices."""
        matrices = np.zeros((*columns.shape[:-1], self.variable_count, self.variable_count))
        matrices[..., self.first, self.second] = columns
        matrices[..., self.second, self.first] = columns
        return matrices


def _checked_indicators(
    indicators: Mapping[float, ExperimentalVariogram],
) -> tuple[Floats, list[ExperimentalVariogram]]:
    """The probabilities, and the variogram of each."""
    if not isinstance(indicators, Mapping) or not indicators:
        raise GslibError("indicators must be {probability: ExperimentalVariogram}, as indicator_variograms gives")
    probabilities = np.array([checks.number("a probability", key) for key in indicators])
    if ((probabilities <= 0) | (probabilities >= 1)).any():
        raise GslibError("the keys of indicators must be probabilities between 0 and 1, not cutoffs")

    variograms = list(indicators.values())
    first = variograms[0]
    for variogram in variograms:
        checks.instance("each of the indicators", variogram, ExperimentalVariogram)
        if variogram.value.shape[2:] != first.value.shape[2:] or variogram.names != first.names:
            raise GslibError("the indicator variograms must be of the same variables")
        too_large = (np.abs(variogram.value) > _LARGEST_SEMIVARIOGRAM).any()
        if variogram.measure not in ("semivariogram", "indicator") or too_large:
            raise GslibError("indicators must hold semivariograms of indicators, not standardized: at most 0.5")
    return probabilities, variograms


class Separations:
    """The separations at which the model is evaluated, resolved along the ranges that are fitted.

    Separations of a lag that no choice of ranges could tell apart are merged, which saves most of the work.

    Attributes:
        angles: The angles of every structure.
        range_of_axis: The fitted range that each of the three axes takes.
        range_count: The number of fitted ranges in a structure.
        squares: (separations, ranges): the squared length of each separation along the axes of each range.
        thresholds: The index of each separation's threshold.
        shortest, longest: The lengths of the shortest and the longest lag.
        reach: How far the lags reach along each range.
    """

    def __init__(self, table: LagTable, angles: Triple) -> None:
        self.angles = angles
        lengths = [np.linalg.norm(curve.separations[:, 0], axis=1) for curve in table.curves]
        # Every lag of a curve has the same unit vectors as its first.
        unit_vectors = [curve.separations[0] / length[0] for curve, length in zip(table.curves, lengths, strict=True)]
        squared_cosines = [(vectors @ principal_axes(angles).T) ** 2 for vectors in unit_vectors]

        self.range_of_axis = _identifiable_ranges(squared_cosines)
        self.range_count = max(self.range_of_axis) + 1
        if self.range_of_axis[0] == self.range_of_axis[1] and _has_two_plan_directions(unit_vectors):
            warn("the directions cannot tell the first two axes apart, so those share a range; set angles= along them")

        squares = []
        shares = []
        thresholds = []
        counts = []
        for curve, length, cosines in zip(table.curves, lengths, squared_cosines, strict=True):
            along_ranges = cosines @ _summing_matrix(self.range_of_axis)
            distinct, repeats = np.unique(along_ranges.round(12), axis=0, return_counts=True)
            squares.append((length[:, None, None] ** 2 * distinct).reshape(-1, self.range_count))
            shares.append(np.tile(repeats / len(cosines), len(length)))
            thresholds.append(np.full(len(length) * len(distinct), curve.threshold))
            counts.append(np.full(len(length), len(distinct)))
        self.squares = np.concatenate(squares)
        self.thresholds = np.concatenate(thresholds)
        self._shares_of_row = np.concatenate(shares)
        counts_by_row = np.concatenate(counts)
        self._row_starts = np.cumsum(counts_by_row) - counts_by_row

        self.shortest = min(length.min() for length in lengths)
        self.longest = max(length.max() for length in lengths)
        self.reach = np.sqrt(self.squares.max(axis=0))

    def averaged(self, values: Floats) -> Floats:
        """Average values along their first axis, from the separations to the rows of the table."""
        if len(values) == len(self._row_starts):
            return values
        weighted = (values.T * self._shares_of_row).T
        return np.add.reduceat(weighted, self._row_starts)


def _summing_matrix(range_of_axis: list[int]) -> Floats:
    """The (3, ranges) matrix that adds up the axes that share a range."""
    return np.eye(max(range_of_axis) + 1)[range_of_axis]


def _identifiable_ranges(squared_cosines: list[Floats]) -> list[int]:
    """The freest choice of ranges that the curves' directions determine."""
    directions = np.unique(np.round([cosines.mean(axis=0) for cosines in squared_cosines], 9), axis=0)
    for choice in _RANGE_CHOICES[:-1]:
        design = directions @ _summing_matrix(choice)
        if np.linalg.matrix_rank(design, tol=0.1) == design.shape[1]:
            return choice
    return _RANGE_CHOICES[-1]


def _has_two_plan_directions(unit_vectors: list[Floats]) -> bool:
    """Whether two narrow directions clearly differ in plan, which shows that the user looks for anisotropy there."""
    in_plan = np.reshape([vectors[0, :2] for vectors in unit_vectors if len(vectors) == 1], (-1, 2))
    return len(in_plan) > 0 and bool(np.linalg.matrix_rank(in_plan, tol=0.3) == 2)

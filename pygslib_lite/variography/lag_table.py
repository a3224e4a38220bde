"""The data of a fit: every lag of the experimental variograms that has pairs, with its weight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.variography.experimental import ExperimentalVariogram


class WeightedLags(NamedTuple):
    """The lags of one direction that have pairs."""

    #: (lags,)
    distance: Floats
    #: (lags, variables, variables), both symmetric.
    value: Floats
    weight: Floats
    #: (lags, vectors, 3). A model is averaged over the vectors to compare it with a lag.
    separations: Floats


def weighted_lags(experimental: ExperimentalVariogram, direction: int, variable_count: int) -> WeightedLags:
    """The lags of the direction with this index, and their weights."""
    as_matrices = (-1, variable_count, variable_count)
    distance = experimental.distance[direction].reshape(as_matrices)
    value = experimental.value[direction].reshape(as_matrices)
    pairs = experimental.pairs[direction].reshape(as_matrices)

    usable = ~np.isnan(value) & ~np.isnan(pairs) & (distance > 0)
    pairs = np.where(usable, pairs, 0.0)
    has_pairs = pairs.any(axis=(1, 2))
    distance = np.nan_to_num(distance[has_pairs])
    value = np.nan_to_num(value[has_pairs])
    pairs = pairs[has_pairs]

    # The model is symmetric, so the two orders of tail and head are pooled.
    pooled_pairs = pairs + pairs.swapaxes(1, 2)
    totals = value * pairs
    pooled_value = (totals + totals.swapaxes(1, 2)) / np.where(pooled_pairs > 0, pooled_pairs, 1)
    mean_distance = np.sum(distance * pairs, axis=(1, 2)) / pairs.sum(axis=(1, 2))

    # Lags with many pairs are the most reliable, and short lags matter most to kriging.
    weight = pooled_pairs / mean_distance[:, None, None]
    # The square root keeps a direction with very many pairs from drowning the others.
    direction_weight = np.sqrt(pooled_pairs.sum(axis=0))
    weight *= direction_weight / np.maximum(weight.sum(axis=0), 1e-300)

    separations = mean_distance[:, None, None] * experimental._vectors(direction)
    return WeightedLags(mean_distance, pooled_value, weight, separations)


class LagTable:
    """The lags of all the directions of several experimental variograms, one to a row.

    Attributes:
        variable_count: The number of variables.
        falling: Whether the measure falls with distance, as a covariance does.
        distance: (rows,).
        scale: (variables,), the square root of the largest value of each direct variogram.
        value: (rows, variables, variables), divided by the scales of both variables, so that units do not matter.
        weight: (rows, variables, variables). The weights of each direct or cross variogram sum to 1.
    """

    def __init__(self, variograms: Sequence[ExperimentalVariogram]) -> None:
        first = variograms[0]
        for variogram in variograms:
            checks.instance("experimental", variogram, ExperimentalVariogram)
            if variogram.value.shape[2:] != first.value.shape[2:] or variogram.measure != first.measure:
                raise GslibError("the experimental variograms must be of the same variables and measure")
        self.falling = first.measure in ("covariance", "correlogram")
        self.variable_count = first.value.shape[2] if first.value.ndim == 4 else 1

        by_direction = [
            weighted_lags(variogram, direction, self.variable_count)
            for variogram in variograms
            for direction in range(len(variogram.directions))
        ]
        self.distance = np.concatenate([lags.distance for lags in by_direction])
        self.value = np.concatenate([lags.value for lags in by_direction])
        self.weight = np.concatenate([lags.weight for lags in by_direction])
        if not self.weight.sum(axis=0).diagonal().all():
            raise GslibError("there is no lag with pairs to fit")
        # The separations of all the rows lie end to end, and each row has its own number of them.
        self._separations = np.concatenate([lags.separations.reshape(-1, 3) for lags in by_direction])
        self._separation_counts = np.concatenate(
            [np.full(len(lags.distance), lags.separations.shape[1]) for lags in by_direction]
        )
        if self.falling:
            self._add_zero_lag(first._at_zero)
        self._normalize_weights()

        self.scale = np.sqrt(np.abs(self.value).max(axis=0).diagonal())
        if not self.scale.all():
            raise GslibError("a variable does not vary: its variogram is 0 at every lag")
        self.value /= np.outer(self.scale, self.scale)

    def _add_zero_lag(self, at_zero: Floats | None) -> None:
        """Add a row for zero separation, the only one at which a covariance shows its nugget."""
        if at_zero is None:
            raise GslibError(
                "a covariance or correlogram must come from `variogram`; give other values as a semivariogram"
            )
        value = np.reshape(at_zero, (1, self.variable_count, self.variable_count))
        weight = np.where(np.isnan(value), 0.0, self.weight.max(axis=0))
        self.distance = np.append(self.distance, 0.0)
        self.value = np.concatenate([self.value, np.nan_to_num(value)])
        self.weight = np.concatenate([self.weight, weight])
        self._separations = np.concatenate([self._separations, np.zeros((1, 3))])
        self._separation_counts = np.append(self._separation_counts, 1)

    def _normalize_weights(self) -> None:
        """Give each direct and cross variogram a total weight of 1."""
        totals = self.weight.sum(axis=0)
        if not totals.all():
            warn(
                "some variables are never sampled together, so their cross sills are guesses; fit measure='covariance'"
            )
        appearances = np.where(np.eye(self.variable_count), 1, 2)  # A cross variogram is in the matrix twice.
        self.weight /= np.where(totals > 0, totals, 1) * appearances

    def curve(self, kind: StructureType, shape: tuple[float, ...]) -> Floats:
        """The value at each row of one structure with a sill of 1. `shape` is its row of `Shapes.table`."""
        if kind == StructureType.NUGGET:
            gamma = (self.distance > 0).astype(float)
        else:
            ranges = tuple(np.exp(shape[:3]))
            angles = tuple(np.degrees(shape[3:]))
            covariance = Covariance([Term(kind, np.ones((1, 1)), ranges, angles)])
            # A power structure has no sill, and the engine gives its covariance as minus its variogram.
            at_zero = 0.0 if kind == StructureType.POWER else 1.0
            at_separations = at_zero - covariance.at(self._separations)[:, 0, 0]
            row_starts = np.cumsum(self._separation_counts) - self._separation_counts
            gamma = np.add.reduceat(at_separations, row_starts) / self._separation_counts
        return 1 - gamma if self.falling else gamma

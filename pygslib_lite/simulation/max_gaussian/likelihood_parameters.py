"""Lays out two Gaussian fields as one vector of unbounded parameters, with its prior and its starting points.

Each field has a nugget and one spherical structure, whose ranges all the variables share. The first field has means
of 0 and variances of 1, which sets the units.
"""

from __future__ import annotations

from itertools import combinations, count
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints, Triple
from pygslib_lite.model import Model, Nugget, Spherical
from pygslib_lite.simulation.max_gaussian.likelihood_pairs import Pairs

FIELDS = (0, 1)
#: No correlation goes beyond this, which keeps every pair's density finite.
_MOST_CORRELATION = 0.995

# The priors are normal. These are their standard deviations, and for the nugget also the mean.
_MEAN_STD = 1.0
_LOG_STD_STD = 1.0
_NUGGET_LOGIT = -2.0
_NUGGET_LOGIT_STD = 1.5
_CORRELATION_STD = 1.0  # of its inverse hyperbolic tangent
_LOG_RANGE_STD = 1.2  # of a field, along all its axes together
_SHARED_ANISOTROPY_STD = 0.7  # of the log range along one axis, in both fields together
_OWN_ANISOTROPY_STD = 0.25  # of the log range along one axis, in one field

#: The second field's mean and log standard deviation, and how much rougher than it the first field is.
_STARTS = ((0.2, -0.8, 0.7), (0.2, -0.8, -0.7), (0.0, 0.0, 0.7))

#: A parameter's position in the vector, and the derivative by it at each pair.
Derivatives = list[tuple[int, Floats]]


class Frame(NamedTuple):
    """The axes along which the pairs' steps are measured."""

    angles: Triple
    units: Floats  # the length of a unit step along the major, minor and, in three dimensions, third axis


class FieldCorrelation(NamedTuple):
    """One field's correlation between the two values of each pair."""

    value: Floats
    derivatives: Derivatives


class Layout:
    """Where each parameter lies in the vector.

    Attributes:
        means, log_stds: The (variables,) positions of the second field's means and log standard deviations.
        prior_mean, prior_precision: The normal prior of the whole vector.
    """

    def __init__(self, variable_count: int, pairs: list[Pairs]) -> None:
        axis_count = pairs[0].squared_steps.shape[1]
        self._positions = count()
        self.means = self._take(variable_count)
        self.log_stds = self._take(variable_count)
        self._nugget_logits = self._take(len(FIELDS), variable_count)
        self._log_ranges = self._take(len(FIELDS), axis_count)
        # For each two variables and each field: the correlation of the nugget, and that of the structure.
        self._correlations = {both: self._take(len(FIELDS), 2) for both in combinations(range(variable_count), 2)}
        size = next(self._positions)

        distances = np.sqrt(np.concatenate([own.squared_steps.sum(axis=1) for own in pairs]))
        self.prior_mean = np.zeros(size)
        self.prior_mean[self._nugget_logits] = _NUGGET_LOGIT
        self.prior_mean[self._log_ranges] = np.log(2 * np.quantile(distances[distances > 0], 0.9))
        self.prior_precision = np.linalg.inv(self._prior_covariance(size, axis_count))

    def _take(self, *shape: int) -> Ints:
        """The next free positions, in some shape."""
        return np.fromiter(self._positions, dtype=int, count=int(np.prod(shape))).reshape(shape)

    def _prior_covariance(self, size: int, axis_count: int) -> Floats:
        """The parameters are independent, but for the ranges: the fields should have much the same anisotropy."""
        stds = np.full(size, _CORRELATION_STD)
        stds[self.means] = _MEAN_STD
        stds[self.log_stds] = _LOG_STD_STD
        stds[self._nugget_logits] = _NUGGET_LOGIT_STD
        stds[self._log_ranges] = _OWN_ANISOTROPY_STD
        covariance = np.diag(stds**2)
        for of_one_field in self._log_ranges:
            covariance[np.ix_(of_one_field, of_one_field)] += _LOG_RANGE_STD**2
        contrasts = np.eye(axis_count) - 1 / axis_count
        ranges = self._log_ranges.ravel()
        covariance[np.ix_(ranges, ranges)] += _SHARED_ANISOTROPY_STD**2 * np.tile(contrasts, (2, 2))
        return covariance

    def starts(self) -> list[Floats]:
        """The vectors to climb from: a rough field over a smooth one, the reverse, and two fields of one size."""
        starts = []
        for mean, log_std, roughness in _STARTS:
            by_field = np.array([[roughness], [-roughness]])
            start = self.prior_mean.copy()
            start[self.means] = mean
            start[self.log_stds] = log_std
            start[self._nugget_logits] += by_field
            start[self._log_ranges] -= by_field
            starts.append(start)
        return starts

    def correlation(self, parameters: Floats, field: int, pairs: Pairs) -> FieldCorrelation:
        """A field's correlation at each pair, and its derivatives."""
        ends = list(pairs.variables)
        logits = self._nugget_logits[field, ends]
        nuggets, nugget_slopes = _nugget_shares(parameters[logits])
        spherical, range_slopes = _spherical(pairs.squared_steps, parameters[self._log_ranges[field]])
        of_nugget = np.sqrt(nuggets.prod()) * (pairs.samples[:, 0] == pairs.samples[:, 1])
        structure_scale = np.sqrt((1 - nuggets).prod())

        derivatives = []
        if pairs.variables in self._correlations:
            positions = self._correlations[pairs.variables][field]
            correlations, slopes = _correlations(parameters[positions])
            derivatives.append((positions[0], slopes[0] * of_nugget))
            derivatives.append((positions[1], slopes[1] * structure_scale * spherical))
            of_nugget = correlations[0] * of_nugget
            structure_scale = correlations[1] * structure_scale
        of_structure = structure_scale * spherical

        for position, nugget, slope in zip(logits, nuggets, nugget_slopes, strict=True):
            derivatives.append((position, slope / 2 * (of_nugget / nugget - of_structure / (1 - nugget))))
        for position, range_slope in zip(self._log_ranges[field], range_slopes.T, strict=True):
            derivatives.append((position, structure_scale * range_slope))
        return FieldCorrelation(of_nugget + of_structure, derivatives)

    def models(self, parameters: Floats, frame: Frame, *, matrices: bool) -> list[Model]:
        """The two fields' models. The sills of one variable are plain numbers, unless `matrices` are asked for."""
        models = []
        for field in FIELDS:
            stds = np.exp(field * parameters[self.log_stds])
            nuggets, _ = _nugget_shares(parameters[self._nugget_logits[field]])
            sills = []
            for structure, shares in enumerate([nuggets, 1 - nuggets]):
                scale = stds * np.sqrt(shares)
                sill = np.outer(scale, scale) * self._correlation_matrix(parameters, field, structure)
                sills.append(sill if matrices else sill.item())
            ranges = frame.units * np.exp(parameters[self._log_ranges[field]])
            models.append(Model([Nugget(sills[0]), Spherical(sills[1], ranges.tolist(), frame.angles)]))
        return models

    def _correlation_matrix(self, parameters: Floats, field: int, structure: int) -> Floats:
        """The variables' correlations in one structure. They are fitted two at a time, so may need to be made valid."""
        matrix = np.eye(len(self.means))
        for (first, second), positions in self._correlations.items():
            correlation, _ = _correlations(parameters[positions[field, structure]])
            matrix[first, second] = matrix[second, first] = correlation
        eigenvalues, vectors = np.linalg.eigh(matrix)
        valid = (vectors * np.maximum(eigenvalues, 1 - _MOST_CORRELATION)) @ vectors.T
        scale = np.sqrt(valid.diagonal())
        return (valid + valid.T) / 2 / np.outer(scale, scale)


def _nugget_shares(logits: Floats) -> tuple[Floats, Floats]:
    """The nuggets' shares of the variance, and their derivatives."""
    from scipy.special import expit

    logistic = expit(logits)
    return 1 - _MOST_CORRELATION * (1 - logistic), _MOST_CORRELATION * logistic * (1 - logistic)


def _correlations(unbounded: Floats) -> tuple[Floats, Floats]:
    """Correlations between variables, and their derivatives."""
    tangent = np.tanh(unbounded)
    return _MOST_CORRELATION * tangent, _MOST_CORRELATION * (1 - tangent**2)


def _spherical(squared_steps: Floats, log_ranges: Floats) -> tuple[Floats, Floats]:
    """The spherical correlation of each pair, and its (pairs, axes) derivatives by the log ranges."""
    inverse_squares = np.exp(-2 * log_ranges)
    distance = np.minimum(np.sqrt(squared_steps @ inverse_squares), 1)
    slope = 1.5 * (1 - distance**2) / np.where(distance > 0, distance, 1)
    return 1 - distance * (1.5 - 0.5 * distance**2), slope[:, None] * (squared_steps * inverse_squares)

"""A max-Gaussian model as one vector of parameters, with the bounds and the prior of its fit.

The vector holds, in this order:

- the mean of each field and variable;
- the log of each one's standard deviation;
- for each structure of each field, the entries of a lower triangular factor F of its sill matrix F F';
- for each structure but the nuggets, the logs of its ranges.

Any factors give valid sill matrices. Those of a field are scaled so that its sills sum to a correlation matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import warn
from pygslib_lite.model import Model, structure
from pygslib_lite.simulation.max_gaussian.fit_data import LagTable, Separations
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian

# A Gibbs sampler stalls on a field that is nearly constant, or whose variables nearly fix one another. So these limit
# the ratio of two fields' standard deviations, and the correlation of two variables within a structure.
_LARGEST_RATIO = 20.0
_LARGEST_CORRELATION = 0.98
_LARGEST_MEAN = 20.0
# A range lies between these multiples of the shortest lag and of the longest.
_SHORTEST_RANGE = 0.25
_LONGEST_RANGE = 30

#: The prior's nugget, as a share of a field's variance.
_PRIOR_NUGGET = 0.1
# These are the prior's standard deviations.
_MEAN_SCALE = 0.5
_LOG_STD_SCALE = 0.35
_LOG_RANGE_SCALE = 1.0
_LOG_NUGGET_SCALE = 1.0

# The starts cycle through these contrasts between the fields' means, and between their log standard deviations.
_MEAN_CONTRASTS = (0.5, 0.0, 1.0)
_LOG_STD_CONTRASTS = (0.7, 0.2)


class FieldIndices(NamedTuple):
    """The structures of one field, and where their parameters are in the vector.

    Attributes:
        types: The type of each structure.
        is_nugget: Whether each structure is a nugget.
        factors: (structures, columns): the indices of the entries of each F.
        log_ranges: (structures but the nuggets, ranges): the indices of the log ranges.
    """

    types: list[int]
    is_nugget: Flags
    factors: Ints
    log_ranges: Ints


class ParameterSpace:
    """The meaning, bounds and prior of each entry of the vector.

    Attributes:
        size: The length of the vector.
        means, log_stds: (fields, variables): the indices of the means and of the log standard deviations.
        fields: The indices of each field's other parameters.
        lower, upper: The bounds, which are infinite for the factors.
    """

    def __init__(self, table: LagTable, separations: Separations, structure_types: list[list[int]]) -> None:
        self.table = table
        self.separations = separations
        self.size = 0
        self.means = self._allocate(len(structure_types), table.variable_count)
        self.log_stds = self._allocate(len(structure_types), table.variable_count)
        factors = [self._allocate(len(types), len(table.first)) for types in structure_types]
        self.fields: list[FieldIndices] = []
        for types, own_factors in zip(structure_types, factors, strict=True):
            is_nugget = np.equal(types, StructureType.NUGGET)
            log_ranges = self._allocate(int(np.count_nonzero(~is_nugget)), separations.range_count)
            self.fields.append(FieldIndices(types, is_nugget, own_factors, log_ranges))
        self.lower, self.upper = self._bounds()
        self._prior_centre, self._prior_weights = self._prior()

    def _allocate(self, rows: int, columns: int) -> Ints:
        """Lengthen the vector, and return the new indices in this shape."""
        start = self.size
        self.size += rows * columns
        return np.arange(start, self.size).reshape(rows, columns)

    def _bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of each parameter."""
        upper = np.full(self.size, np.inf)
        upper[self.means] = _LARGEST_MEAN
        upper[self.log_stds] = np.log(_LARGEST_RATIO) / 2
        lower = -upper
        for field in self.fields:
            lower[field.log_ranges] = np.log(self.separations.shortest * _SHORTEST_RANGE)
            upper[field.log_ranges] = np.log(self.separations.longest * _LONGEST_RANGE)
        return lower, upper

    def _prior(self) -> tuple[Floats, Floats]:
        """The centre of the prior, and the inverse of its standard deviation, for each parameter.

        At the centre the fields are standard normal, the variables are independent, and the ranges are half the lags'
        reach. The prior also settles what the variograms leave open, such as the scale of the factors.
        """
        centre = np.zeros(self.size)
        weights = np.ones(self.size)
        weights[self.means] = 1 / _MEAN_SCALE
        weights[self.log_stds] = 1 / _LOG_STD_SCALE
        for field in self.fields:
            centre[field.factors] = self.table.is_direct / np.sqrt(len(field.types))
            centre[field.factors[field.is_nugget]] /= 2
            centre[field.log_ranges] = np.log(self.separations.reach / 2)
            weights[field.log_ranges] = 1 / _LOG_RANGE_SCALE
        return centre, weights

    def start(self, number: int) -> Floats:
        """A starting vector: a field of high variance and short ranges, with fields of less variance and longer ranges.

        The start with the `number` 0 has no noise, and the next ones have more and more.
        """
        generator = np.random.default_rng(number)
        noise = min(number / 4, 1.0)
        mean_contrast = _MEAN_CONTRASTS[number % len(_MEAN_CONTRASTS)]
        log_std_contrast = _LOG_STD_CONTRASTS[number // 2 % len(_LOG_STD_CONTRASTS)]
        variable_count = self.table.variable_count
        has_pairs = self.table.weights.any(axis=0)

        # A field's continuity runs from -1 for the roughest to 1 for the smoothest. If the fields have different
        # structures, the odd starts give them the opposite roles.
        continuities = np.linspace(-1, 1, len(self.fields)) if len(self.fields) > 1 else np.zeros(1)
        if number % 2 == 1 and self.fields[0].types != self.fields[-1].types:
            continuities = continuities[::-1]

        parameters = self._prior_centre.copy()
        for k, (field, continuity) in enumerate(zip(self.fields, continuities, strict=True)):
            mean_noise = noise * generator.normal(0, 0.4, variable_count)
            log_std_noise = noise * generator.normal(0, 0.2, variable_count)
            factor_noise = noise * generator.normal(0, 0.15, field.factors.shape)
            range_noise = noise * generator.normal(0, 0.5, (len(field.log_ranges), 1))
            # Nested structures start at ranges that are spread about the field's own.
            nesting = np.arange(len(field.log_ranges))[:, None] - (len(field.log_ranges) - 1) / 2

            parameters[self.means[k]] = continuity * mean_contrast + mean_noise
            parameters[self.log_stds[k]] = -continuity * log_std_contrast + log_std_noise
            parameters[field.factors] += factor_noise * has_pairs
            parameters[field.log_ranges] += 0.8 * continuity + 1.2 * nesting + range_noise
        return np.clip(parameters, self.lower + 1e-3, self.upper - 1e-3)

    def sills(self, parameters: Floats, field: FieldIndices) -> tuple[Floats, Floats]:
        """A field's (structures, columns) sills at a variance of 1, and their derivatives by its factors.

        The derivatives are (structures, columns, structures, entries).
        """
        first = self.table.first
        second = self.table.second
        size = self.table.variable_count
        # An F has as many entries as the table has columns. Entry e is in row second[e] and column first[e].
        factors = np.zeros((len(field.types), size, size))
        factors[:, second, first] = parameters[field.factors]
        norms = np.sqrt(np.sum(factors**2, axis=(0, 2)))
        factors /= norms[:, None]
        shrinkage = np.where(self.table.is_direct, 1.0, _LARGEST_CORRELATION)
        sills = np.sum(factors[:, first] * factors[:, second], axis=2) * shrinkage

        # These (columns, entries) masks tell whether an entry is in the row of a column's first or second variable.
        in_first_row = (first[:, None] == second).astype(float)
        in_second_row = (second[:, None] == second).astype(float)
        # An entry changes the products of its own structure, and through the norm every sill of its row's variable.
        products = in_first_row * factors[:, second[:, None], first] + in_second_row * factors[:, first[:, None], first]
        through_products = np.einsum("st,sce->scte", np.eye(len(field.types)), products * shrinkage[:, None])
        through_norms = np.einsum("sc,ce,te->scte", sills, in_first_row + in_second_row, factors[:, second, first])
        through_products -= through_norms
        return sills, through_products / norms[second]

    def prior_residuals(self, parameters: Floats) -> tuple[Floats, Floats]:
        """How far the parameters and the nuggets are from the prior, in its standard deviations, and the Jacobian."""
        residuals = [self._prior_weights * (parameters - self._prior_centre)]
        jacobians = [np.diag(self._prior_weights)]
        for field in self.fields:
            if field.is_nugget.any():
                residual, jacobian = self._nugget_residuals(parameters, field)
                residuals.append(residual)
                jacobians.append(jacobian)
        return np.concatenate(residuals), np.concatenate(jacobians)

    def _nugget_residuals(self, parameters: Floats, field: FieldIndices) -> tuple[Floats, Floats]:
        """The log of each variable's nugget over the prior's, and the Jacobian.

        Only the part of a nugget that the other variables do not explain counts, since the Gibbs sampler moves by
        that. It is the inverse of the diagonal of the nugget's precision matrix.
        """
        table = self.table
        sills, sills_by_factor = self.sills(parameters, field)
        nugget = table.as_matrices(sills[field.is_nugget].sum(axis=0))
        nugget_by_factor = sills_by_factor[field.is_nugget].sum(axis=0)
        # The small addition keeps the log finite.
        precision = np.linalg.inv(nugget + 1e-4 * np.eye(table.variable_count))
        residuals = -np.log(precision.diagonal() * _PRIOR_NUGGET) / _LOG_NUGGET_SCALE

        # A cross sill stands twice in the matrix.
        occurrences = np.where(table.is_direct, 1, 2)
        by_nugget = precision[:, table.first] * precision[:, table.second] * occurrences / precision.diagonal()[:, None]
        jacobian = np.zeros((table.variable_count, self.size))
        jacobian[:, field.factors] = np.tensordot(by_nugget, nugget_by_factor, 1) / _LOG_NUGGET_SCALE
        return residuals, jacobian

    def warn_of_limits(self, parameters: Floats) -> None:
        """Warn of a fit that ends at or near one of its bounds."""
        largest_log_ratio = np.ptp(parameters[self.log_stds], axis=0).max()
        if largest_log_ratio > np.log(0.9 * _LARGEST_RATIO):
            warn("a fitted field is nearly constant, which may bias a simulation; jack-knife it, or fit fewer fields")

        longest_range = 0.0
        largest_correlation = 0.0
        for field in self.fields:
            sills, _ = self.sills(parameters, field)
            # The range of a structure with a tenth of the variance or less does not matter.
            matters = sills[~field.is_nugget][:, self.table.is_direct].max(axis=1) > 0.1
            ranges = np.exp(parameters[field.log_ranges[matters]])
            longest_range = ranges.max(initial=longest_range)
            correlations = sills.sum(axis=0)[~self.table.is_direct]
            largest_correlation = np.abs(correlations).max(initial=largest_correlation)

        longest_lag = self.separations.longest
        if longest_range > 10 * longest_lag:
            warn(f"a fitted range is {longest_range:.4g}, but the lags end at {longest_lag:.4g}; add lags, or detrend")
        if largest_correlation > _LARGEST_CORRELATION - 0.002:
            warn(
                f"a fitted correlation is at its limit, {_LARGEST_CORRELATION}; "
                "if a variable follows from another, drop it"
            )

    def model(self, parameters: Floats, *, minimum: bool) -> MaxGaussian:
        """The model of a vector, in the units in which its first field is standard normal."""
        means = parameters[self.means]
        stds = np.exp(parameters[self.log_stds])
        order = np.arange(len(self.fields))
        if all(field.types == self.fields[0].types for field in self.fields):
            # Such fields are interchangeable, so the one with the largest variance goes first.
            order = np.argsort(-stds.prod(axis=1), kind="stable")
        leading = order[0]
        means = (means - means[leading]) / stds[leading]
        stds = stds / stds[leading]
        if minimum:
            # The vector describes the maximum of the negated fields.
            means = -means
        models = [self._field_model(parameters, self.fields[k], stds[k]) for k in order]
        return MaxGaussian(means[order], models, minimum=minimum)

    def _field_model(self, parameters: Floats, field: FieldIndices, stds: Floats) -> Model:
        """The variogram model of one field, whose variables have these standard deviations."""
        unit_sills, _ = self.sills(parameters, field)
        sills = self.table.as_matrices(unit_sills) * np.outer(stds, stds)
        ranges = np.ones((len(field.types), 3))
        ranges[~field.is_nugget] = np.exp(parameters[field.log_ranges])[:, self.separations.range_of_axis]
        structures = []
        for kind, matrix, own_ranges in zip(field.types, sills, ranges, strict=True):
            sill = matrix.item() if self.table.scalar else matrix
            structures.append(structure(kind, sill, tuple(own_ranges), self.separations.angles))
        return Model(structures)

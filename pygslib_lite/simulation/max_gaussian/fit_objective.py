"""The least-squares objective of a max-Gaussian fit, with its derivatives, and its minimization from one start.

A maximum lies below a threshold when every field does. The fields are independent, so the probability that two
variables, a separation h apart, both lie below their thresholds is a product over the fields:

    P(h) = product of Phi2(cut of the first variable, cut of the second, the field's correlation at h)

Phi2 is the bivariate normal cdf, and a cut is a threshold in one field's standard units. The indicator variogram is
P(0) - P(h). A minimum is fitted as the maximum of the negated fields, at the complementary probabilities.

A name such as `cuts_by_parameter` holds the derivatives of the cuts by the parameters.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.engine.covariance import Covariance, Term
from pygslib_lite.simulation.max_gaussian.distribution import maximum_at
from pygslib_lite.simulation.max_gaussian.fit_parameters import FieldIndices, ParameterSpace


class _JointProbability(NamedTuple):
    """P(h), and its derivatives by each field's two cuts and correlation. Those have the fields as their first axis."""

    value: Floats
    by_first_cut: Floats
    by_second_cut: Floats
    by_correlation: Floats


class _FieldTerms(NamedTuple):
    """The sills of a field's structures, and their correlations at each separation, with the derivatives of both."""

    sills: Floats
    sills_by_factor: Floats
    correlations: Floats
    correlations_by_range: Floats


class Objective:
    """The misfit of the maximum, or of the `minimum`, to the table of a parameter space."""

    def __init__(self, space: ParameterSpace, *, minimum: bool) -> None:
        from scipy.special import ndtri

        self.space = space
        self.minimum = minimum
        scores = ndtri(space.table.probabilities)[:, None]
        self._scores = -scores if minimum else scores

    def minimize(self, start: Floats, regularization: float, steps: int) -> tuple[float, Floats]:
        """The cost and the parameters after some steps of Levenberg-Marquardt, with this weight on the prior."""
        from scipy.optimize import least_squares

        bounds = _SineBounds(self.space.lower, self.space.upper)

        # SciPy asks for the residuals and the Jacobian separately, and one evaluation gives both.
        @lru_cache(maxsize=1)
        def evaluate(unbounded: bytes) -> tuple[Floats, Floats]:
            parameters, parameters_by_unbounded = bounds.to_parameters(np.frombuffer(unbounded))
            data_residuals, data_jacobian = self.residuals(parameters)
            prior_residuals, prior_jacobian = self.space.prior_residuals(parameters)
            residuals = np.concatenate([data_residuals, regularization * prior_residuals])
            jacobian = np.concatenate([data_jacobian, regularization * prior_jacobian])
            return residuals, jacobian * parameters_by_unbounded

        solution = least_squares(
            fun=lambda unbounded: evaluate(unbounded.tobytes())[0],
            jac=lambda unbounded: evaluate(unbounded.tobytes())[1],
            x0=bounds.to_unbounded(start),
            method="lm",
            x_scale=1.0,
            max_nfev=steps,
            ftol=1e-5,
        )
        parameters, _ = bounds.to_parameters(solution.x)
        return solution.cost, parameters

    def residuals(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The weighted differences of the model's variograms from the table, as one vector, and their Jacobian."""
        table = self.space.table
        separations = self.space.separations
        thresholds = separations.thresholds
        cuts, cuts_by_parameter = self._cuts(parameters)
        fields = [self._field_terms(parameters, field) for field in self.space.fields]

        # P(0) is the same for all the separations of a threshold, so it is computed once and then repeated.
        first_cuts = cuts[..., table.first]
        second_cuts = cuts[..., table.second]
        zero_lag_correlations = np.array([np.where(table.is_direct, 1.0, field.sills.sum(axis=0)) for field in fields])
        by_threshold = _joint_probability(first_cuts, second_cuts, zero_lag_correlations[:, None])
        at_zero = _JointProbability._make(array[..., thresholds, :] for array in by_threshold)
        correlations = np.array([field.correlations @ field.sills for field in fields])
        at_lag = _joint_probability(first_cuts[:, thresholds], second_cuts[:, thresholds], correlations)

        variograms = separations.averaged(at_zero.value - at_lag.value)
        derivatives = separations.averaged(self._derivatives(at_zero, at_lag, cuts_by_parameter, fields))
        root_weights = np.sqrt(table.weights)
        residuals = root_weights * (variograms - table.values)
        jacobian = root_weights[..., None] * derivatives
        return residuals.ravel(), jacobian.reshape(-1, self.space.size)

    def _derivatives(
        self,
        at_zero: _JointProbability,
        at_lag: _JointProbability,
        cuts_by_parameter: Floats,
        fields: list[_FieldTerms],
    ) -> Floats:
        """The (separations, columns, parameters) derivatives of P(0) - P(h), by the chain rule.

        The subscripts are f for a field, h for a separation, c for a column, p for a parameter, s and t for
        structures, e for an entry of a factor, and r for a range.
        """
        table = self.space.table
        thresholds = self.space.separations.thresholds
        derivatives = np.zeros((*at_lag.value.shape, self.space.size))

        # The means and log standard deviations, which lead the vector, act through the cuts.
        moments = slice(self.space.means.size + self.space.log_stds.size)
        for variables, by_cut in (
            (table.first, at_zero.by_first_cut - at_lag.by_first_cut),
            (table.second, at_zero.by_second_cut - at_lag.by_second_cut),
        ):
            cuts_by_moment = cuts_by_parameter[..., variables, moments][:, thresholds]
            derivatives[..., moments] += np.einsum("fhc,fhcp->hcp", by_cut, cuts_by_moment)

        # The factors and ranges act through the correlations. A variable's own correlation at no lag is always 1.
        for k, (indices, terms) in enumerate(zip(self.space.fields, fields, strict=True)):
            by_zero_lag_correlation = at_zero.by_correlation[k] * ~table.is_direct
            by_correlation = at_lag.by_correlation[k]
            by_sill = by_zero_lag_correlation[..., None] - by_correlation[..., None] * terms.correlations[:, None]
            derivatives[..., indices.factors] = np.einsum("hcs,scte->hcte", by_sill, terms.sills_by_factor)
            sills = terms.sills[~indices.is_nugget]
            by_range = np.einsum("hc,sc,shr->hcsr", by_correlation, sills, terms.correlations_by_range)
            derivatives[..., indices.log_ranges] = -by_range
        return derivatives

    def _cuts(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The (fields, thresholds, variables) cuts, and their derivatives with the parameters as a fourth axis."""
        from scipy.special import log_ndtr

        space = self.space
        means = parameters[space.means][:, None]
        stds = np.exp(parameters[space.log_stds])[:, None]
        cuts = (maximum_at(self._scores, means, stds) - means) / stds

        # A threshold is a quantile of the maximum. When one field's mean moves, the threshold follows by the chance
        # that this field is the one on top there.
        chance_on_top = np.exp(-cuts * cuts / 2 - log_ndtr(cuts)) / stds
        chance_on_top /= chance_on_top.sum(axis=0)

        cuts_by_parameter = np.zeros((*cuts.shape, space.size))
        variables = np.arange(space.table.variable_count)
        for k, is_this_field in enumerate(np.eye(len(cuts))):
            cuts_by_mean = (chance_on_top[k] - is_this_field[:, None, None]) / stds
            cuts_by_parameter[:, :, variables, space.means[k]] = cuts_by_mean
            cuts_by_parameter[:, :, variables, space.log_stds[k]] = cuts_by_mean * cuts[k] * stds[k]
        return cuts, cuts_by_parameter

    def _field_terms(self, parameters: Floats, field: FieldIndices) -> _FieldTerms:
        """A field's sills, and its (separations, structures) correlations, which are 0 for a nugget."""
        squares = self.space.separations.squares
        correlations = np.zeros((len(squares), len(field.types)))
        correlations_by_range = np.zeros((len(field.log_ranges), *squares.shape))
        for position, s in enumerate(np.flatnonzero(~field.is_nugget)):
            scaled_squares = squares * np.exp(-2 * parameters[field.log_ranges[position]])
            distances = np.sqrt(scaled_squares.sum(axis=1))
            knots, values, slopes = _correlation_curve(field.types[s])
            correlations[:, s] = np.interp(distances, knots, values)
            by_distance = np.interp(distances, knots, slopes)
            correlations_by_range[position] = -scaled_squares * (by_distance / distances)[:, None]
        sills, sills_by_factor = self.space.sills(parameters, field)
        return _FieldTerms(sills, sills_by_factor, correlations, correlations_by_range)


@cache
def _correlation_curve(structure_type: int) -> tuple[Floats, Floats, Floats]:
    """Distances of up to 9 ranges, closest near 0, and a structure's correlation and its slope at each."""
    distances = np.linspace(0, 3, 6001) ** 2
    unit_structure = Covariance([Term(structure_type, np.ones((1, 1)))])
    correlations = unit_structure.at(np.outer(distances, [0, 1, 0]))[:, 0, 0]
    return distances, correlations, np.gradient(correlations, distances)


def _joint_probability(first_cuts: Floats, second_cuts: Floats, correlations: Floats) -> _JointProbability:
    """The probability that every field, along the first axis, lies below both of its cuts."""
    from scipy.special import ndtr

    of_each = bivariate_cdf(first_cuts, second_cuts, correlations)
    of_the_others = np.array([np.delete(of_each, field, axis=0).prod(axis=0) for field in range(len(of_each))])

    # These are each cut in the standard units of its distribution given the other.
    conditional_std = np.sqrt(np.maximum(1 - correlations * correlations, 1e-12))
    second_given_first = (second_cuts - correlations * first_cuts) / conditional_std
    first_given_second = (first_cuts - correlations * second_cuts) / conditional_std
    first_density = _normal_density(first_cuts)
    second_density = _normal_density(second_cuts)
    joint_density = first_density * _normal_density(second_given_first) / conditional_std
    return _JointProbability(
        value=of_each[0] * of_the_others[0],
        by_first_cut=of_the_others * (first_density * ndtr(second_given_first)),
        by_second_cut=of_the_others * (second_density * ndtr(first_given_second)),
        by_correlation=of_the_others * joint_density,
    )


def _normal_density(scores: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-scores * scores / 2) / np.sqrt(2 * np.pi)


class _SineBounds:
    """Keeps parameters within bounds by making each the sine of an unbounded number.

    MINPACK's solver has no bounds. SciPy's bounded solver takes an SVD at each step, whose threads make it ten times
    slower on a busy machine.
    """

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._bounded = np.isfinite(lower)
        self._middle = (upper[self._bounded] + lower[self._bounded]) / 2
        self._half_width = (upper[self._bounded] - lower[self._bounded]) / 2

    def to_parameters(self, unbounded: Floats) -> tuple[Floats, Floats]:
        """The parameters, and the derivative of each by its unbounded number."""
        angles = unbounded[self._bounded] / self._half_width
        parameters = unbounded.copy()
        parameters[self._bounded] = self._middle + self._half_width * np.sin(angles)
        derivatives = np.ones(len(unbounded))
        derivatives[self._bounded] = np.cos(angles)
        return parameters, derivatives

    def to_unbounded(self, parameters: Floats) -> Floats:
        """The inverse. It stays just off the bounds, where the derivative is 0 and a parameter could not move."""
        sines = (parameters[self._bounded] - self._middle) / self._half_width
        unbounded = parameters.copy()
        unbounded[self._bounded] = self._half_width * np.arcsin(np.clip(sines, -0.9999, 0.9999))
        return unbounded

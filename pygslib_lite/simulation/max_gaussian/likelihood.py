"""The pairwise likelihood of normal scores under two fields, and the climb to its maximum.

The fields may be combined by their maximum, their minimum or their sum. The sum is a Gaussian field with two nested
structures, and is what the other two are tested against. Each likelihood is that of the pairs' copula, so the three
can be compared. The pairs' densities are in pair_density.f90.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.simulation.max_gaussian.distribution import maximum_at
from pygslib_lite.simulation.max_gaussian.likelihood_pairs import Pairs
from pygslib_lite.simulation.max_gaussian.likelihood_parameters import FIELDS, Derivatives, FieldCorrelation, Layout

Combination = Literal["maximum", "minimum", "sum"]

_MOST_STEPS = 60
_MOST_HALVINGS = 6
#: No parameter moves further than this in one step.
_LONGEST_STEP = 1.0
#: The climb ends at a step that gains less log likelihood than this.
_LEAST_GAIN = 0.02
#: Every start takes this many steps, and then only those go on that are within so much of the best.
_TRIAL_STEPS = 6
_PROMISING = 10.0


class Fit(NamedTuple):
    """A vector of parameters, with its log posterior and the step that leads up from it."""

    combination: Combination
    parameters: Floats
    objective: float
    step: Floats


class _Margin(NamedTuple):
    """One variable's samples in the units of the maximum. Slopes are by the second field's mean and log std."""

    standardized: Floats  # (samples, fields)
    standardized_slopes: Floats  # (samples, fields, 2)
    log_density: Floats  # (samples,)
    log_density_slopes: Floats  # (samples, 2)


class Likelihood:
    """The weighted log likelihood of some pairs of (samples, variables) normal scores, plus the log prior."""

    def __init__(self, scores: Floats, pairs: list[Pairs], layout: Layout) -> None:
        self._scores = scores
        self._pairs = pairs
        self._layout = layout

    def best(self, combination: Combination) -> Fit:
        """The highest of the maxima that the starting points lead to."""
        starts = self._layout.starts()
        if combination == "sum":
            starts = starts[-1:]  # The order of the terms makes no difference to a sum.
        trials = [self._climb(self.at(combination, start), _TRIAL_STEPS) for start in starts]
        least = max(trial.objective for trial in trials) - _PROMISING
        fits = [self._climb(trial, _MOST_STEPS) for trial in trials if trial.objective >= least]
        return max(fits, key=lambda fit: fit.objective)

    def _climb(self, fit: Fit, steps: int) -> Fit:
        """Take some steps uphill."""
        for _ in range(steps):
            for halvings in range(_MOST_HALVINGS):
                higher = self.at(fit.combination, fit.parameters + fit.step / 2**halvings)
                if higher.objective > fit.objective:
                    break
            else:
                return fit
            if higher.objective < fit.objective + _LEAST_GAIN:
                return higher
            fit = higher
        return fit

    def at(self, combination: Combination, parameters: Floats) -> Fit:
        """The objective at a vector, and a Newton step with the outer product of the pairs' gradients as curvature."""
        from_prior = parameters - self._layout.prior_mean
        gradient = -self._layout.prior_precision @ from_prior
        objective = gradient @ from_prior / 2
        curvature = self._layout.prior_precision.copy()
        for pairs, (logs, derivatives) in zip(self._pairs, self.terms(combination, parameters), strict=True):
            positions = [position for position, _ in derivatives]
            jacobian = np.array([derivative for _, derivative in derivatives])
            objective += pairs.weight * logs.sum()
            np.add.at(gradient, positions, pairs.weight * jacobian.sum(axis=1))
            np.add.at(curvature, np.ix_(positions, positions), pairs.weight * (jacobian @ jacobian.T))
        step = np.linalg.solve(curvature, gradient)
        return Fit(combination, parameters, float(objective), step / max(np.abs(step).max() / _LONGEST_STEP, 1))

    def terms(self, combination: Combination, parameters: Floats) -> Iterator[tuple[Floats, Derivatives]]:
        """For each set of pairs, the log density of their copula and its derivatives. A position may recur."""
        layout = self._layout
        stds = np.exp(parameters[layout.log_stds])
        margins = []
        if combination != "sum":
            scores = self._scores if combination == "maximum" else -self._scores
            margins = list(map(_margin, scores.T, parameters[layout.means], stds))
        for pairs in self._pairs:
            correlations = [layout.correlation(parameters, field, pairs) for field in FIELDS]
            end_stds = stds[list(pairs.variables)]
            if combination == "sum":
                yield self._terms_of_sum(pairs, end_stds, correlations)
            else:
                yield self._terms_of_maximum(pairs, end_stds, correlations, margins)

    def _terms_of_maximum(
        self, pairs: Pairs, stds: Floats, correlations: list[FieldCorrelation], margins: list[_Margin]
    ) -> tuple[Floats, Derivatives]:
        """The joint density of each pair, over the densities of its two values."""
        ends = [
            _Margin(*(np.take(array, samples, axis=0) for array in margins[variable]))
            for variable, samples in zip(pairs.variables, pairs.samples.T, strict=True)
        ]
        logs, by_value, shares, by_correlation = loader.fortran.simulation_api.pair_log_densities(
            np.stack([end.standardized for end in ends], axis=-1).T,
            np.column_stack([np.ones(2), stds]),
            np.array([correlation.value for correlation in correlations], order="F"),
            thread_count(),
        )
        derivatives = _through(correlations, list(by_correlation))
        for number, (variable, end) in enumerate(zip(pairs.variables, ends, strict=True)):
            logs -= end.log_density
            slopes = np.einsum("fp,pfs->sp", by_value[number], end.standardized_slopes) - end.log_density_slopes.T
            derivatives.append((self._layout.means[variable], slopes[0]))
            derivatives.append((self._layout.log_stds[variable], slopes[1] - shares[number, 1]))
        return logs, derivatives

    def _terms_of_sum(
        self, pairs: Pairs, stds: Floats, correlations: list[FieldCorrelation]
    ) -> tuple[Floats, Derivatives]:
        """The Gaussian copula of each pair."""
        h, k = self._scores[pairs.samples, pairs.variables].T
        second_shares = stds**2 / (1 + stds**2)
        scales = np.sqrt([(1 - second_shares).prod(), second_shares.prod()])
        of_second = scales[1] * correlations[1].value
        rho = scales[0] * correlations[0].value + of_second
        residual_variance = 1 - rho**2
        logs = (rho * (2 * h * k - rho * (h**2 + k**2)) / residual_variance - np.log(residual_variance)) / 2
        by_rho = (rho + (h - rho * k) * (k - rho * h) / residual_variance) / residual_variance
        derivatives = _through(correlations, [scale * by_rho for scale in scales])
        for variable, share in zip(pairs.variables, second_shares, strict=True):
            derivatives.append((self._layout.log_stds[variable], by_rho * (of_second - share * rho)))
        return logs, derivatives


def _through(correlations: list[FieldCorrelation], by_correlation: list[Floats]) -> Derivatives:
    """The chain rule, from the derivatives by each field's correlation to those by its parameters."""
    derivatives = []
    for correlation, outer in zip(correlations, by_correlation, strict=True):
        derivatives += [(position, outer * inner) for position, inner in correlation.derivatives]
    return derivatives


def _margin(scores: Floats, mean: float, std: float) -> _Margin:
    """Transform one variable's normal scores to the maximum of N(0, 1) and N(mean, std**2)."""
    from scipy.special import log_ndtr

    means = np.array([0.0, mean])
    stds = np.array([1.0, std])
    standardized = (maximum_at(scores, means, stds)[:, None] - means) / stds
    # A field's rate is its density over its cdf. The maximum's is the sum of the two.
    log_cdfs = log_ndtr(standardized)
    unit_rates = np.exp(-(standardized**2) / 2 - log_cdfs) / np.sqrt(2 * np.pi)
    rates = unit_rates / stds
    rate = rates.sum(axis=1, keepdims=True)
    second_share = rates[:, 1:] / rate

    # A sample keeps its probability when the second field moves, so its value follows by that field's share.
    movement = np.column_stack([np.ones(len(scores)), std * standardized[:, 1]])
    slopes = np.stack([second_share * movement, (second_share - 1) * movement / std], axis=1)
    log_density_slopes = -np.einsum("nf,nfs->ns", rates * (standardized + unit_rates) / rate, slopes)
    log_density_slopes[:, 1] -= second_share[:, 0]
    return _Margin(standardized, slopes, log_cdfs.sum(axis=1) + np.log(rate[:, 0]), log_density_slopes)

"""Calibrates the probabilities of a mixture's units.

The chains stay near one division of the samples, so the share of their draws is surer than it is right. It is averaged
with a cautious second opinion: a plain Gaussian mixture with a widened covariance, and a weak vote of the neighbours.
Where the units' means are far apart the two agree, and the probabilities stay near 0 and 1.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.units.mixture_chains import Layout

# These three gave the least log loss on seeds 100 to 107 of benchmarks/mixture.py, which its tables do not use.
_COVARIANCE_FACTOR = 2.0
_POTTS_STRENGTH = 1.0
_SECOND_OPINION_WEIGHT = 0.5

_VOTERS = 12
#: This is added to the standardized variances, since a variable may be constant within every unit.
_RIDGE = 1e-6


def calibrated(layout: Layout, frequencies: Floats) -> Floats:
    """(n, units) probabilities, from the share of the draws in which each sample was in each unit."""
    from scipy.special import softmax

    with np.errstate(divide="ignore"):  # An empty unit stays empty.
        log_shares = np.log(frequencies.mean(axis=0))
    votes = frequencies[layout.nearest[:, :_VOTERS]].mean(axis=1)
    distances = _squared_distances(_residuals(layout, frequencies), frequencies)
    second_opinion = softmax(log_shares + _POTTS_STRENGTH * votes - distances / (2 * _COVARIANCE_FACTOR), axis=1)
    return frequencies + _SECOND_OPINION_WEIGHT * (second_opinion - frequencies)


def _residuals(layout: Layout, frequencies: Floats) -> Floats:
    """(n, units, variables) the values less each unit's weighted mean, or its regression on the covariates."""
    residuals = np.empty((*frequencies.shape, layout.variables))
    for variable, values in enumerate(layout.values.T):
        known = ~np.isnan(values)
        for unit, root_weights in enumerate(np.sqrt(frequencies[known]).T):
            design = layout.design[known] * root_weights[:, None]
            coefficients, *_ = np.linalg.lstsq(design, values[known] * root_weights, rcond=None)
            residuals[:, unit, variable] = values - layout.design @ coefficients
    return residuals


def _squared_distances(residuals: Floats, frequencies: Floats) -> Floats:
    """(n, units) squared Mahalanobis lengths of the known residuals, under the covariance pooled over the units."""
    known = ~np.isnan(residuals[:, 0])
    variables = known.shape[1]
    # Zeros for the missing residuals keep the matrix positive definite, and the counts keep its diagonal unbiased.
    weighted = np.nan_to_num(residuals) * np.sqrt(frequencies[..., None] / known.sum(axis=0))
    weighted = weighted.reshape(-1, variables)
    covariance = weighted.T @ weighted + _RIDGE * np.eye(variables)

    distances = np.empty(frequencies.shape)
    patterns, pattern_of_sample = np.unique(known, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        rows = pattern_of_sample.ravel() == number
        present = residuals[rows][..., pattern]
        precision = np.linalg.inv(covariance[np.ix_(pattern, pattern)])
        distances[rows] = (present @ precision * present).sum(axis=2)
    return distances

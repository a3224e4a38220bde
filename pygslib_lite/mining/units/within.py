"""The variogram model within the units, fitted before the units are known.

An ordinary fit takes the jumps at the contacts for a nugget. Here the difference d between two nearby samples, a
distance h apart, comes from a mixture of two Gaussian laws instead:

    (1 - p) N(0, 2 g(h) M) + p N(0, 2 T)

The first part is for two samples of one unit: g is a nugget plus a spherical variogram, and M is a matrix of sills.
The second is for samples of different units: T is the covariance of all the data. The chance of that grows with the
distance, as p = (1 - exp(-h / L)) / 2.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.mining.units.adjacency import differences
from pygslib_lite.mining.units.factors import whitening
from pygslib_lite.model import Model, Nugget, Spherical

_NEIGHBOURS = 12
_MOST_SAMPLES = 2000  # The pairs of more samples would add time, and little else.
_FEWEST_SAMPLES = 30
_ROUNDS = 3
#: With more nugget than this share of the sill or of the variance, contacts look like noise, and the fit does harm.
_MOST_NUGGET = 0.15
#: This share of the sill keeps outliers from becoming units.
_LEAST_NUGGET = 0.005
#: In any direction, the variance within the units is at least this share of the total.
_LEAST_VARIANCE = 1e-3


class _Parameters(NamedTuple):
    """The scalar parameters of the mixture. Lengths are in units of the pairs' median distance."""

    nugget: float
    sill: float
    range: float
    contact_spacing: float


_START = _Parameters(nugget=0.05, sill=0.7, range=4, contact_spacing=4)
_LOWEST = _Parameters(nugget=1e-4, sill=1e-3, range=0.5, contact_spacing=0.5)
_HIGHEST = _Parameters(nugget=10, sill=10, range=100, contact_spacing=1000)


def within_unit_model(xyz: Floats, values: Floats) -> Model | None:
    """A nugget and an isotropic spherical structure. None if there are too few complete samples, or too much noise."""
    from scipy.optimize import minimize

    complete = ~np.isnan(values).any(axis=1)
    if complete.sum() < max(_FEWEST_SAMPLES, len(values) / 2):
        return None
    xyz = xyz[complete]
    values = values[complete]
    standard_deviations = values.std(axis=0)
    if not standard_deviations.all():
        return None

    # The fit is made on whitened values, for which T is the identity.
    scores = (values - values.mean(axis=0)) / standard_deviations
    correlations = scores.T @ scores / len(scores)
    loadings = whitening(correlations)
    distances, jumps = _nearby_pairs(xyz, scores @ loadings)
    length = np.median(distances)
    distances = distances / length

    sills = np.eye(loadings.shape[1])
    logarithms = np.log(_START)
    bounds = np.log([_LOWEST, _HIGHEST]).T
    for _ in range(_ROUNDS):
        mixture = _PairMixture(distances, jumps, sills)
        logarithms = minimize(mixture.misfit, logarithms, method="L-BFGS-B", bounds=bounds).x
        fitted = _Parameters(*np.exp(logarithms))
        sills = mixture.updated_sills(fitted)

    nugget_share = fitted.nugget / (fitted.nugget + fitted.sill)
    share_of_variance = fitted.nugget * np.trace(sills) / len(sills)
    if max(nugget_share, share_of_variance) > _MOST_NUGGET:
        return None
    nugget = max(nugget_share, _LEAST_NUGGET) * (fitted.nugget + fitted.sill)

    # Short lags give the slope, and can extrapolate to a sill far above the data's variance, which no unit can have.
    # The structure then keeps its slope, and ends at that variance.
    excess = max((fitted.nugget + fitted.sill) * np.trace(sills) / len(sills), 1)
    to_values = standard_deviations[:, None] * (correlations @ loadings)
    matrix = to_values @ sills @ to_values.T
    matrix = (matrix + matrix.T) / 2
    return Model([Nugget(nugget * matrix), Spherical(fitted.sill / excess * matrix, fitted.range * length / excess)])


def _nearby_pairs(xyz: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The distances from samples to their nearest neighbours, and the differences of their values."""
    from scipy.spatial import KDTree

    samples = np.random.default_rng(0).permutation(len(xyz))[:_MOST_SAMPLES]
    distances, neighbours = KDTree(xyz).query(xyz[samples], k=np.arange(_NEIGHBOURS) + 2)
    pairs = np.column_stack([samples.repeat(_NEIGHBOURS), neighbours.ravel()])
    return distances.ravel(), differences(values, pairs)


class _PairMixture:
    """The mixture for some pairs of whitened samples, under one matrix M of `sills`."""

    def __init__(self, distances: Floats, jumps: Floats, sills: Floats) -> None:
        self.distances = distances
        self.jumps = jumps
        self.squares_within = np.sum(jumps @ np.linalg.inv(sills) * jumps, axis=1)
        self.squares_across = np.sum(jumps**2, axis=1)
        self.log_determinant = np.linalg.slogdet(sills).logabsdet

    def variogram(self, parameters: _Parameters) -> Floats:
        """g(h) of each pair."""
        reduced = np.minimum(self.distances / parameters.range, 1)
        return parameters.nugget + parameters.sill * reduced * (1.5 - 0.5 * reduced**2)

    def log_densities(self, parameters: _Parameters) -> tuple[Floats, Floats]:
        """Each pair's two parts of the mixture, within a unit and across a contact, up to a common constant."""
        variogram = self.variogram(parameters)
        chance_across = -np.expm1(-self.distances / parameters.contact_spacing) / 2
        log_determinants = self.jumps.shape[1] * np.log(variogram) + self.log_determinant
        within = np.log1p(-chance_across) - log_determinants / 2 - self.squares_within / (4 * variogram)
        across = np.log(chance_across) - self.squares_across / 4
        return within, across

    def misfit(self, logarithms: Floats) -> float:
        """The mean negative log likelihood of a pair, given the logarithms of the parameters."""
        within, across = self.log_densities(_Parameters(*np.exp(logarithms)))
        return -float(np.logaddexp(within, across).mean())

    def updated_sills(self, parameters: _Parameters) -> Floats:
        """The mean of d d' / 2 g(h), with each pair weighted by its probability of lying within one unit."""
        within, across = self.log_densities(parameters)
        probabilities = np.exp(within - np.logaddexp(within, across))
        weights = probabilities / (2 * self.variogram(parameters) * probabilities.sum())
        sills = self.jumps.T * weights @ self.jumps
        # A variable that is constant within the units would make the matrix singular.
        return sills + _LEAST_VARIANCE * np.eye(len(sills))

"""Samples and their model in the form that the engine's clustering (clustering.f90) takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance, StructureType

_BETWEEN_UNITS = 0.8  # This share of an indicator's variance is taken to lie between the units.
_NO_VARIANCE = 1e-8  # An eigenvalue below this share of the largest counts as zero.


class Factors(NamedTuple):
    """Combinations of the variables with unit variance, as near to uncorrelated at every lag as the model allows.

    They are exactly so if it has up to two structures, or proportional ones.

    Attributes:
        xyz: (n, 3) coordinates, about their mean.
        values: (n, factors).
        covariance: The variables' model, which gives the structures' types and anisotropies.
        sills: (structures + 1, factors, factors). The last structure is constant within a unit.
    """

    xyz: Floats
    values: Floats
    covariance: Covariance
    sills: Floats

    @classmethod
    def of(
        cls, xyz: Floats, values: Floats, covariance: Covariance, indicators: Floats, *, unit_means: bool = False
    ) -> Factors:
        """The factors of complete values, followed by those of the indicators of categories.

        Most of an indicator's variance lies between the units, and so goes to the constant structure. The rest is
        shared among the structures as the values' variance is on average. With `unit_means`, the variance of the
        values beyond the model's goes to the constant structure too.
        """
        scaled_sills = covariance.sills / np.outer(covariance.scale, covariance.scale)
        loadings = _decorrelating(scaled_sills, covariance)
        numeric = loadings.shape[1]
        numeric_sills = loadings.T @ scaled_sills @ loadings
        factors = (values - values.mean(axis=0)) / covariance.scale @ loadings
        if indicators.shape[1]:
            centred = indicators - indicators.mean(axis=0)
            indicator_covariance = centred.T @ centred / len(centred)
            factors = np.hstack([factors, centred @ whitening(indicator_covariance)])
        count = factors.shape[1]

        structure_shares = _traces(numeric_sills) / numeric
        sills = structure_shares[:, None, None] * (1 - _BETWEEN_UNITS) * np.eye(count)
        sills[:, :numeric, :numeric] = numeric_sills

        between_units = np.zeros(count)
        if unit_means:
            between_units = np.maximum(factors.var(axis=0) - 1, 0)
        between_units[numeric:] = _BETWEEN_UNITS
        sills = np.concatenate([sills, np.diag(between_units)[None]])
        return cls(xyz - xyz.mean(axis=0), factors, covariance, sills)

    def isotropic_coordinates(self) -> Floats:
        """The coordinates in the frame of the structure, other than the nugget, that has the most variance."""
        is_nugget = self.covariance.types == StructureType.NUGGET
        variances = np.where(is_nugget, -1, _traces(self.sills[:-1]))
        return self.xyz @ self.covariance.axes[np.argmax(variances)].T

    def arguments(self) -> tuple[Any, ...]:
        """The first arguments of every routine in clustering_api.f90: types, axes, exponents, sills, points, values."""
        types, _, exponents = self.covariance.arguments[:3]
        # The constant structure is a nugget whose axes make every lag zero.
        axes = np.concatenate([self.covariance.axes, np.zeros((1, 3, 3))])
        points = np.ascontiguousarray(np.einsum("sij,nj->nsi", axes, self.xyz))
        return (
            np.append(types, StructureType.NUGGET),
            axes.T,
            np.append(exponents, 1),
            self.sills.T,
            points.T,
            np.asfortranarray(self.values.T),
        )


def _traces(sills: Floats) -> Floats:
    """The sum of the direct sills of each structure."""
    return np.einsum("sff->s", sills)


def _decorrelating(sills: Floats, covariance: Covariance) -> Floats:
    """(variables, factors) loadings that whiten the total sill, and separate short ranges from long ones."""
    whitener = whitening(sills.sum(axis=0))
    inverse_ranges = np.linalg.norm(covariance.axes, axis=(1, 2))
    ranks = np.argsort(np.argsort(inverse_ranges))
    weighted_sill = np.tensordot(ranks, sills, axes=1)
    _, rotation = np.linalg.eigh(whitener.T @ weighted_sill @ whitener)
    return whitener @ rotation


def whitening(covariance: Floats) -> Floats:
    """The matrix that makes variables of this covariance uncorrelated, without the directions that have no variance."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > _NO_VARIANCE * variances[-1]
    return directions[:, kept] / np.sqrt(variances[kept])

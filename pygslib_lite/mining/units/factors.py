"""Samples and their model in the form that the engine's clustering takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance, StructureType

_BETWEEN = 0.8


class Factors(NamedTuple):
    """Mixes of the variables with unit variance, as near to uncorrelated at every distance as the model allows.

    They are exactly so if it has up to two structures, or proportional ones.
    """

    xyz: Floats
    values: Floats
    covariance: Covariance
    sills: Floats  # (structures, factors, factors)

    @classmethod
    def of(
        cls, xyz: Floats, values: Floats, covariance: Covariance, indicators: Floats, *, levels: bool = False
    ) -> Factors:
        """The indicators of categories become further factors, each with the mean shares of the structures.

        Most of an indicator's variance lies between units, so it is a last structure that is constant within one.
        With `levels`, so is the variance of the values beyond the model's.
        """
        scaled = covariance.sills / np.outer(covariance.scale, covariance.scale)
        mixes = _whitening(scaled.sum(axis=0))
        reach = np.argsort(np.argsort(np.linalg.norm(covariance.axes, axis=(1, 2))))
        mixes = mixes @ np.linalg.eigh(mixes.T @ np.tensordot(reach, scaled, axes=1) @ mixes)[1]
        factors, own = (values - values.mean(axis=0)) / covariance.scale @ mixes, mixes.T @ scaled @ mixes
        if indicators.shape[1]:
            centred = indicators - indicators.mean(axis=0)
            factors = np.hstack([factors, centred @ _whitening(centred.T @ centred / len(centred))])
        sills = np.einsum("sff->s", own)[:, None, None] / len(mixes.T) * (1 - _BETWEEN) * np.eye(factors.shape[1])
        sills[:, : len(mixes.T), : len(mixes.T)] = own
        beyond = np.maximum(factors.var(axis=0) - 1, 0) * levels
        constant = np.diag(np.where(np.arange(len(beyond)) < len(mixes.T), beyond, _BETWEEN))
        return cls(xyz - xyz.mean(axis=0), factors, covariance, np.concatenate([sills, constant[None]]))

    def framed(self) -> Floats:
        """The coordinates in the frame of the structure that has the most variance."""
        shares = np.where(self.covariance.types == StructureType.NUGGET, -1, np.einsum("sff->s", self.sills[:-1]))
        return self.xyz @ self.covariance.axes[np.argmax(shares)].T

    def arguments(self) -> tuple[Any, ...]:
        types, _, exponents = self.covariance.arguments[:3]
        axes = np.concatenate([self.covariance.axes, np.zeros((1, 3, 3))])  # every lag of the constant is zero
        points = np.ascontiguousarray(np.einsum("sij,nj->nsi", axes, self.xyz))
        return (
            np.append(types, StructureType.NUGGET),
            axes.T,
            np.append(exponents, 1),
            self.sills.T,
            points.T,
            np.asfortranarray(self.values.T),
        )


def _whitening(covariance: Floats) -> Floats:
    """Without the directions that have no variance."""
    sizes, vectors = np.linalg.eigh(covariance)
    kept = sizes > 1e-8 * sizes[-1]
    return vectors[:, kept] / np.sqrt(sizes[kept])

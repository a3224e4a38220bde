"""Samples and their model in the form that the engine's clustering takes."""

from typing import Any, NamedTuple

import numpy as np

from ..._checks import Floats
from ..._covariance import NUGGET, Covariance


class Factors(NamedTuple):
    """Mixes of the variables with unit variance, as near to uncorrelated at every distance as the model allows.

    They are exactly so if it has up to two structures, or proportional ones.
    """

    xyz: Floats
    values: Floats
    covariance: Covariance
    sills: Floats  # (structures, factors, factors)

    @classmethod
    def of(cls, xyz: Floats, values: Floats, covariance: Covariance, indicators: Floats) -> "Factors":
        """The indicators of categories become further factors, each with the mean shares of the structures."""
        scaled = covariance.sills / np.outer(covariance.scale, covariance.scale)
        mixes = _whitening(scaled.sum(axis=0))
        reach = np.argsort(np.argsort(np.linalg.norm(covariance.axes, axis=(1, 2))))
        mixes = mixes @ np.linalg.eigh(mixes.T @ np.tensordot(reach, scaled, axes=1) @ mixes)[1]
        factors, own = (values - values.mean(axis=0)) / covariance.scale @ mixes, mixes.T @ scaled @ mixes
        if indicators.shape[1]:
            centred = indicators - indicators.mean(axis=0)
            factors = np.hstack([factors, centred @ _whitening(centred.T @ centred / len(centred))])
        sills = np.einsum("sff->s", own)[:, None, None] / len(mixes.T) * np.eye(factors.shape[1])
        sills[:, : len(mixes.T), : len(mixes.T)] = own
        return cls(xyz - xyz.mean(axis=0), factors, covariance, sills)

    def framed(self) -> Floats:
        """The coordinates in the frame of the structure that has the most variance."""
        shares = np.where(self.covariance.types == NUGGET, -1, np.einsum("sff->s", self.sills))
        return self.xyz @ self.covariance.axes[np.argmax(shares)].T

    def arguments(self) -> tuple[Any, ...]:
        points = np.ascontiguousarray(np.einsum("sij,nj->nsi", self.covariance.axes, self.xyz))
        return *self.covariance.arguments[:3], self.sills.T, points.T, np.asfortranarray(self.values.T)


def _whitening(covariance: Floats) -> Floats:
    """Without the directions that have no variance."""
    sizes, vectors = np.linalg.eigh(covariance)
    kept = sizes > 1e-8 * sizes[-1]
    return vectors[:, kept] / np.sqrt(sizes[kept])

"""Quantities that follow from a model alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Model


def gammabar(model: Model, block_size: Sequence[float], discretization: Sequence[int] = (6, 6, 6)) -> float | Floats:
    """The mean variogram within a block, nugget included: the variance of points inside it.

    The sill less this is the variance of the blocks. Matrix sills give a matrix.

    >>> import pygslib_lite as gs
    >>> round(gs.gammabar(gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, 100)]), (10, 10, 10)), 3)
    0.278
    """
    checks.instance("model", model, Model)
    flat = np.size(block_size) == 2
    mean = mean_variogram(
        model._covariance(), Support.of(discretization[:2] if flat else discretization, block_size, None)
    )
    return mean if np.ndim(model.sill) else float(mean[0, 0])


def mean_variogram(covariance: Covariance, block: Support, shift: float = 0.0) -> Floats:
    return covariance.at_zero - covariance.within_block(block.counts, block.size, shift)


def along(azimuth: float, dip: float, distances: Floats) -> Floats:
    """Separations in a direction."""
    return np.outer(distances, principal_axes((azimuth, dip, 0.0))[0])


def gaussian_indicator_variogram(model: Model, probability: float, lags: ArrayLike) -> Floats:
    """The variogram, at (n, 3) separations, of the indicator that a Gaussian field is below its quantile.

    `model` is the field's. An experimental indicator variogram that departs from this speaks against
    the Gaussian hypothesis. The program is bigaus.

    >>> import pygslib_lite as gs
    >>> gs.gaussian_indicator_variogram(gs.Model([gs.Spherical(1, 10)]), 0.25, [[50, 0]]).round(6).tolist()
    [0.1875]
    """
    from scipy.special import ndtri, owens_t

    checks.instance("model", model, Model)
    if np.size(model.sill) != 1 or not model._covariance().bounded:
        raise GslibError("a Gaussian field needs a model of one variable, without a power structure")
    if not 0 < checks.number("probability", probability) < 1:
        raise GslibError(f"the probability must lie between 0 and 1, not {probability:g}")
    share = np.clip(np.ravel(model.variogram(lags) / model.sill), 0, 2 - 1e-15)  # 1 less the correlation
    return 2 * owens_t(ndtri(probability), np.sqrt(share / (2 - share)))

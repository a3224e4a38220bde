"""Quantities that follow from a variogram model alone, without data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Model

_JUST_ABOVE_ZERO = 1e-4  # The nugget is shown at this share of a step.


def gammabar(model: Model, block_size: Sequence[float], discretization: Sequence[int] = (6, 6, 6)) -> float | Floats:
    """Calculate the mean variogram within a block, which is the variance of the points inside it.

    The nugget is included. The sill less this mean is the variance of the blocks.

    Args:
        model: The variogram model.
        block_size: The block's two or three sides, in the units of the model's ranges.
        discretization: The number of points that stand for the block along x, y and z.

    Returns:
        A number in the units of the sill, or a (variables, variables) matrix if the sills are matrices.

    References:
        Journel and Huijbregts (1978), Mining Geostatistics.

    >>> import pygslib_lite as gs
    >>> round(gs.gammabar(gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, 100)]), (10, 10, 10)), 3)
    0.278
    """
    checks.instance("model", model, Model)
    if np.size(block_size) == 2:
        discretization = discretization[:2]
    block = Support.of(discretization, block_size, None)
    mean = mean_variogram(model._covariance(), block)
    return mean if np.ndim(model.sill) else float(mean[0, 0])


def mean_variogram(covariance: Covariance, block: Support, shift: float = 0.0) -> Floats:
    """The mean over all pairs of a block's points. One end of each is moved by `shift` times the points' spacing."""
    return covariance.at_zero - covariance.within_block(block.counts, block.size, shift)


def along(azimuth: float, dip: float, distances: Floats) -> Floats:
    """The (n, 3) separations that have these lengths in one direction."""
    unit_vector = principal_axes((azimuth, dip, 0.0))[0]
    return np.outer(distances, unit_vector)


def variogram_from_origin(covariance: Covariance, azimuth: float, dip: float, step: float, lag_count: int) -> Floats:
    """The variogram of one variable along a direction: at zero, just above zero, and at 1 to `lag_count` steps."""
    steps = np.concatenate([[_JUST_ABOVE_ZERO, _JUST_ABOVE_ZERO], np.arange(1, lag_count + 1)])
    separations = along(azimuth, dip, step * steps)
    gamma = (covariance.at_zero - covariance.continuous_at(separations)).ravel()
    gamma[0] = 0.0
    return gamma


@aligned(coordinates="lags", one_axis=False)
def gaussian_indicator_variogram(model: Model, probability: float, lags: ArrayLike) -> Floats:
    """Calculate the variogram of the indicator that a Gaussian field is below a quantile, as GSLIB's bigaus does.

    An experimental indicator variogram that departs from this speaks against the Gaussian hypothesis.

    Args:
        model: The Gaussian field's model, of one variable and with a sill.
        probability: The cumulative probability of the quantile, between 0 and 1.
        lags: (n, 2) or (n, 3) separations, in the units of the model's ranges.

    Returns:
        (n,) values, whose sill is probability * (1 - probability).

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.
        Owen (1956), Tables for computing bivariate normal probabilities.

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
    # With the correlation r = 1 - gamma and the quantile y, the result is 2 T(y, sqrt((1 - r) / (1 + r))).
    gamma = np.ravel(model.variogram(lags) / model.sill)
    gamma = np.clip(gamma, 0, 2 - 1e-15)
    return 2 * owens_t(ndtri(probability), np.sqrt(gamma / (2 - gamma)))

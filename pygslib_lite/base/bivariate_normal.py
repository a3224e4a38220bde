"""The bivariate normal distribution."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats

_TINY = 1e-50


def bivariate_cdf(h: Floats, k: Floats, rho: Floats) -> Floats:
    """P(X < h, Y < k) for standard normal variables with the correlation rho (Owen, 1956)."""
    from scipy.special import ndtr, owens_t

    # The function is continuous, so a tiny number stands in for each 0 that the formula would divide by.
    h, k = (np.where(np.abs(x) < _TINY, _TINY, x) for x in (h, k))
    rho = np.clip(rho, -1, 1)
    root = np.maximum(np.sqrt((1 - rho) * (1 + rho)), _TINY)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return np.clip((ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges, 0, 1)

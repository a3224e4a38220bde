"""The bivariate normal distribution."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats

_TINY = 1e-50


def bivariate_cdf(h: Floats, k: Floats, rho: Floats) -> Floats:
    """P(X < h, Y < k) for standard normal variables with the correlation rho (Owen, 1956)."""
    from scipy.special import ndtr, owens_t

    # The function is continuous, so a tiny number stands in for each 0 that the formula would divide by.
    h = np.where(np.abs(h) < _TINY, _TINY, h)
    k = np.where(np.abs(k) < _TINY, _TINY, k)
    rho = np.clip(rho, -1, 1)
    root = np.maximum(np.sqrt((1 - rho) * (1 + rho)), _TINY)
    owen_h = owens_t(h, (k - rho * h) / (h * root))
    owen_k = owens_t(k, (h - rho * k) / (k * root))
    opposite_signs = h * k < 0
    probability = (ndtr(h) + ndtr(k) - opposite_signs) / 2 - (owen_h + owen_k)
    return np.clip(probability, 0, 1)

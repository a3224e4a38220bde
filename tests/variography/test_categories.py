"""Every function rounds the codes of categories to the nearest whole number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs

CODES = np.random.default_rng(1).integers(-2, 2, 40)
LINE = np.column_stack([np.arange(40.0), np.zeros(40)])


@pytest.mark.parametrize("code", [-2, -1, 0, 1])
def test_negative_codes_stay_apart(code):
    expected = np.mean(np.diff((code == CODES).astype(float)) ** 2) / 2
    options = {"measure": "category", "threshold": code, "lag_count": 2}
    scattered = gs.variogram(LINE, CODES + 0.2, lag=1, **options)
    assert_allclose(scattered.value[scattered.distance == 1], [expected])

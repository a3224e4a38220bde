"""A fit warns if the lags show no sill."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs

LAGS = np.arange(10.0, 130, 10)


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_a_climbing_variogram_gets_a_warning(power):
    noise = np.random.default_rng(1).normal(1, 0.03, len(LAGS))
    with pytest.warns(gs.GslibWarning, match="no sill is in sight"):
        gs.fit_model(gs.ExperimentalVariogram(None, LAGS, 0.1 + noise * (LAGS / 100) ** power))


def test_a_power_structure_needs_no_sill():
    model = gs.fit_model(gs.ExperimentalVariogram(None, LAGS, LAGS**1.5), [gs.Power])
    assert_allclose(model.variogram([[200, 0, 0]]), 200**1.5, rtol=1e-3)


def test_a_short_curve_may_climb_if_a_long_one_levels_off():
    true = gs.Model([gs.Spherical(1, 80)])
    curves = [
        gs.ExperimentalVariogram(None, lags, true.variogram(np.outer(lags, [1, 0, 0]))) for lags in (LAGS / 10, LAGS)
    ]
    assert_allclose(gs.fit_model(curves, [gs.Spherical]).structures[0].ranges[0], 80, rtol=1e-3)

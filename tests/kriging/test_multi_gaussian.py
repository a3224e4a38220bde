"""Multi-Gaussian kriging against the closed forms of the lognormal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr, ndtri

import pygslib_lite as gs

MODEL = gs.Model([gs.Spherical(1.0, 50)])
TARGETS = [[0, 0], [3, 0], [12, 5], [30, 0], [500, 0], [np.nan, 0]]


def test_the_lognormal_closed_forms():
    log_mean, log_spread = -0.5, 0.8
    normal = gs.NormalScores(np.exp(log_mean + log_spread * ndtri((np.arange(100_000) + 0.5) / 100_000)))
    kriged = gs.krige([[0, 0], [20, 0]], [1.2, -0.7], TARGETS, MODEL, mean=0)
    cutoffs = np.array([0.3, 1.0, 2.5])
    found = gs.multi_gaussian(kriged, normal, cutoffs)

    centre = log_mean + log_spread * kriged.estimate
    spread = log_spread * np.sqrt(kriged.variance) + 1e-30
    mean = np.exp(centre + spread**2 / 2)
    assert_allclose(found.mean, mean, rtol=1e-4)
    assert_allclose(found.variance, mean**2 * np.expm1(spread**2), rtol=3e-3, atol=1e-12)
    assert_allclose(found.probability_above, ndtr((centre[:, None] - np.log(cutoffs)) / spread[:, None]), atol=1e-6)
    assert list(found.to_frame())[-1] == "probability_above_2.5"


def test_data_tied_on_the_cutoff_are_ore():
    values = np.repeat([0.0, 0.5, 2.0], [400, 300, 300])
    kriged = gs.krige([[0, 0]], [0.0], [[500, 0], [0, 0]], MODEL, mean=0)
    found = gs.multi_gaussian(kriged, gs.NormalScores(values), [0, 0.5, 2, 2.1])
    assert_allclose(found.probability_above[0], [1, 0.6, 0.3, 0], atol=1e-3)
    assert_array_equal(found.probability_above[1], [1, 1, 0, 0])
    assert found.mean[0] == pytest.approx(values.mean(), rel=0.02)
    assert found.mean[1] == 0.5


def test_kriged_grades_in_place_of_scores_get_a_warning():
    kriged = gs.krige([[0, 0], [20, 0]], [120, 300], TARGETS, MODEL)
    with pytest.warns(gs.GslibWarning, match="too large for normal scores"):
        gs.multi_gaussian(kriged, gs.NormalScores([120, 300]))

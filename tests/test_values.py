"""Grid, Model and Search."""

import dataclasses
import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import pygslib_lite as gs


def test_the_check_value_of_the_angles():
    model = gs.Model([gs.Power(1, ranges=(1, 0.5, 0.2), angles=(30, 20, 10))])
    assert model.variogram([[10, 20, 5]])[0] == pytest.approx(27.5887, abs=5e-5)


@pytest.mark.parametrize("kind", [*reference.SHAPES, gs.Power])
def test_variograms_follow_their_formulas(engine, kind):
    rng = np.random.default_rng(0)
    model = gs.Model([gs.Nugget(0.2), reference.random_structure(rng, kind, 0.8)])
    lags = rng.normal(0, 1, (900, 3)) * np.geomspace(1e-3, 2e3, 900)[:, None]
    wanted = reference.covariance(model, np.zeros(3)) - reference.covariance(model, lags)
    assert_allclose(model.variogram(lags), wanted[:, 0, 0], rtol=1e-11)
    assert model.variogram([[0, 0, 0]])[0] == 0


def test_matrix_sills_give_matrices():
    sill = np.array([[1, -0.7], [-0.7, 2]])
    assert_allclose(gs.Model([gs.Spherical(sill, 10)]).variogram([[5, 0], [50, 0]]), [0.6875 * sill, sill])


@pytest.mark.parametrize(
    "value", [gs.Grid((2, 3)), gs.Search(5), gs.Model([gs.Nugget(np.eye(2)), gs.Cubic(np.ones((2, 2)), 3)])]
)
def test_values_are_frozen_and_survive_pickling(value):
    copy = pickle.loads(pickle.dumps(value))
    assert (copy, hash(copy)) == (value, hash(value))
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(value, dataclasses.fields(value)[0].name, 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gs.Spherical([[1, 2], [2, 1]], 10), "Spherical structure is not positive semi-definite"),
        (lambda: gs.Nugget([[1e-12, 2e-3], [2e-3, 1e6]]), "Nugget structure is not positive semi-definite"),
        (lambda: gs.Gaussian([[1, 0], [0.5, 1]], 10), "not symmetric"),
        (lambda: gs.Exponential(1, (10, -5, 1)), "ranges of the Exponential structure must be above 0"),
        (lambda: gs.Cubic(-1, 10), "sill of the Cubic structure must be at least 0"),
        (lambda: gs.Cubic(np.nan, 10), "must be one number"),
        (lambda: gs.Power(1, 2.5), "exponent"),
        (lambda: gs.Model([]), "one or more structures"),
        (lambda: gs.Model([gs.Nugget(0)]), "no variance"),
        (lambda: gs.Model([gs.Nugget(1), gs.Cubic(np.eye(2), 1)]), r"structure 2 \(Cubic\)"),
        (lambda: gs.Search(0), "radii must be above 0"),
        (lambda: gs.Search(5, min_data=12, max_data=8), "12, is above max_data, 8"),
        (lambda: gs.Search(5, max_data=10**6), "beyond the limit of 20,000"),
        (lambda: gs.Grid((10**4, 10**4, 10**4)), "1,000,000,000,000 nodes"),
        (lambda: gs.Grid((2, 2.5)), "whole number"),
        (lambda: gs.Grid((2, 2, 2), origin=(0, 0)), "3 numbers each"),
        (lambda: gs.Grid((2, 2), spacing=0), "above 0"),
    ],
)
def test_bad_values_are_refused(build, message):
    with pytest.raises(gs.GslibError, match=message):
        build()

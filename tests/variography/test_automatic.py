"""The automatic fit, on fields whose anisotropy is known. None of these seeds served to choose its constants."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.base.rotation import principal_axes

ONE = [gs.Nugget, gs.Spherical]
RANGES = (200, 100, 35)


def drilled(model, seed, lean=0.0):
    """Samples every 5 m in 100 holes, and a Gaussian field at them."""
    random = np.random.default_rng(seed)
    collars = np.column_stack([random.uniform(0, 500, (100, 2)), np.zeros(100)])
    headings = np.column_stack([random.normal(0, lean, (100, 2)), -np.ones(100)])
    xyz = (collars[:, None] + headings[:, None] * np.arange(0, 250, 5)[:, None]).reshape(-1, 3)
    return xyz, gs.tbsim(None, None, xyz, model, seed=seed, lines=300).values[0]


def errors(found, true):
    cosines = np.abs((principal_axes(found) * principal_axes(true)).sum(axis=1))
    return np.degrees(np.arccos(np.minimum(cosines, 1)))


@pytest.mark.parametrize(
    ("angles", "seed", "lean"), [((147, -20, 0), 201, 0), ((30, -45, 25), 202, 0.3), ((290, -10, 70), 203, 0.3)]
)
def test_a_dipping_field(angles, seed, lean):
    xyz, field = drilled(gs.Model([gs.Nugget(0.15), gs.Spherical(0.85, RANGES, angles)]), seed, lean)
    fit = gs.auto_fit_model(np.add(xyz, [500_000, 7_000_000, 0]), field, ONE)
    nugget, spherical = fit.model.structures
    # The tolerances of the angles are the worst of the 30 trials of benchmarks/automatic_fit.py, rounded up.
    assert (errors(fit.angles, angles) < [15, 15, 10]).all()
    assert_allclose(np.log(spherical.ranges), np.log(RANGES), atol=0.45)
    assert_allclose(nugget.sill, 0.15, atol=0.07)
    assert_allclose(spherical.angles, fit.angles)

    for axis, direction in zip(principal_axes(fit.angles), fit.along_axes.directions, strict=True):
        assert_allclose(abs(axis @ principal_axes((direction.azimuth, direction.dip, 0))[0]), 1)
    for axis, distance, value, pairs in zip(
        principal_axes(angles), fit.along_axes.distance, fit.along_axes.value, fit.along_axes.pairs, strict=True
    ):
        true = gs.Model([gs.Nugget(0.15), gs.Spherical(0.85, RANGES, angles)]).variogram(
            np.outer(distance[pairs > 500], axis)
        )
        assert np.abs(value[pairs > 500] - true).mean() < 0.15


def test_the_closest_pairs_lie_down_the_holes():
    xyz, field = drilled(gs.Model([gs.Spherical(1, RANGES, (60, -30, 0))]), 204)
    fit = gs.auto_fit_model(xyz, pd.Series(field, name="cu"), ONE, sill=1)
    assert_allclose([fit.closest.directions[0].dip, fit.closest.distance[0, 1]], [-90, 5], rtol=0.05)
    assert_allclose(fit.closest.value[0, 1], np.mean(np.diff(field.reshape(100, 50)) ** 2) / 2, rtol=0.05)
    assert_allclose([nested.sill for nested in fit.model.structures], [0, 1], atol=0.03)
    assert fit.closest.names == fit.along_axes.names == ("cu",)


def test_a_trend_across_the_layers_does_not_inflate_the_sill():
    xyz, field = drilled(gs.Model([gs.Spherical(1, RANGES)]), 207)
    layered = field + xyz[:, 2] / 40
    assert gs.auto_fit_model(xyz, layered).model.sill <= 1.3 * layered.var()


def test_two_variables_in_plan_with_missing_values():
    xyz = np.random.default_rng(205).uniform(0, 400, (2000, 2))
    values = gs.tbsim(
        None, None, xyz, gs.Model([gs.Spherical([[1, -0.6], [-0.6, 1]], (90, 30), 115)]), seed=205
    ).values[0]
    values[::3, 1] = np.nan
    fit = gs.auto_fit_model(xyz, values * [1, 1e4], [gs.Spherical])
    assert_allclose(fit.angles, [115, 0, 0], atol=8)
    assert len(fit.along_axes.directions) == 2
    assert_allclose(fit.model.sill / np.outer([1, 1e4], [1, 1e4]), [[1, -0.6], [-0.6, 1]], atol=0.25)


@pytest.mark.parametrize("shape", [(1, 1, 400), (40, 1, 40)], ids=["one hole", "a section"])
def test_samples_on_a_line_or_a_plane(shape):
    grid = gs.Grid(shape)
    true = gs.Model([gs.Spherical(1, 8)])
    fit = gs.auto_fit_model(grid.coordinates(), gs.tbsim(None, None, grid, true, seed=206).values[0], [gs.Spherical])
    assert_allclose(fit.model.variogram([[0, 0, 2]]), true.variogram([[0, 0, 2]]), rtol=0.25)


@pytest.mark.parametrize(
    ("xyz", "values", "message"),
    [
        (np.eye(3), [1, 2, 3], "needs 30 samples"),
        (gs.Grid((8, 8)).coordinates(), np.ones(64), "does not vary"),
        (np.zeros((64, 3)), np.arange(64), "at one location"),
    ],
)
def test_bad_input(xyz, values, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.auto_fit_model(xyz, values)

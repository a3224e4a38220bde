"""`simulate_blocks` and the drill-spacing study."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.mining.uncertainty import simulator

RANDOM = np.random.default_rng(8)
XYZ = RANDOM.uniform(0, (120, 80, 20), (70, 3))
GRADES = RANDOM.lognormal(size=(70, 2))
WEIGHTS = RANDOM.uniform(0.5, 2, 70)
GRID = gs.Grid((6, 4, 2), (10, 10, 5), (20, 20, 10))
POINTS = gs.Grid((12, 8, 4), (5, 5, 2.5), (10, 10, 5))
MASK = RANDOM.random(GRID.size) < 0.6
MODEL = gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, 50)])
LMC = gs.Model([gs.Nugget(np.eye(2) / 5), gs.Spherical([[0.8, 0.5], [0.5, 0.8]], 50)])
SEARCH = gs.Search(200, max_data=12)
OPTIONS = {"realizations": 3, "seed": 4, "discretization": (2, 2, 2)}


def test_blocks_are_the_means_of_points_that_tbsim_simulates(monkeypatch):
    monkeypatch.setattr(simulator, "_POINTS_IN_A_BOX", 40)
    monkeypatch.setattr(simulator, "BATCH_SIZE", 4)
    found = gs.simulate_blocks(XYZ, GRADES, GRID, SEARCH, model=LMC, weights=WEIGHTS, mask=MASK, **OPTIONS).values
    normals = [gs.NormalScores(column, weights=WEIGHTS) for column in GRADES.T]
    scores = np.column_stack([normal.scores for normal in normals])
    points = gs.tbsim(XYZ, scores, POINTS, LMC, SEARCH, realizations=3, seed=4, lines=500).values
    for variable, normal in enumerate(normals):
        means = normal.inverse(points[..., variable]).reshape(3, 2, 2, 4, 2, 6, 2).mean(axis=(2, 4, 6))
        assert_allclose(found[:, MASK, variable], means.reshape(3, -1)[:, MASK], rtol=1e-3)
    assert np.isnan(found[:, ~MASK]).all()


def test_a_max_gaussian_model_gives_the_means_of_maxsim():
    model = gs.MaxGaussian([0, 0.5], [MODEL, gs.Model([gs.Nugget(0.05), gs.Spherical(0.3, 90)])])
    found = gs.simulate_blocks(XYZ, GRADES[:, 0], GRID, SEARCH, model=model, **OPTIONS)
    points = gs.maxsim(XYZ, GRADES[:, 0], POINTS, model, SEARCH, realizations=3, seed=4, lines=500, grades=True)
    assert_allclose(found.values, gs.reblock(points, 2).values, rtol=1e-3)


def test_a_store_holds_the_same_realizations(work):
    grades = np.exp(np.sin(XYZ[:, 0] / 9))
    wanted = gs.simulate_blocks(XYZ, grades, GRID, SEARCH, mask=MASK, **OPTIONS)
    stored = gs.simulate_blocks(XYZ, grades, GRID, SEARCH, mask=MASK, store="blocks.zarr", **OPTIONS)
    assert_array_equal(np.asarray(stored.values), wanted.values)
    assert wanted.model.sill == pytest.approx(1)


@pytest.mark.parametrize("variance", [1, 1.4])
@pytest.mark.parametrize("seed", [2, 4])
def test_a_fitted_lmc_keeps_the_correlation_when_its_sills_are_held(variance, seed):
    xyz = np.random.default_rng(1).uniform(0, 300, (1500, 2))
    true = gs.Model([gs.Spherical(variance * np.array([[1, 0.7], [0.7, 1]]), 30)])
    fitted = gs.auto_fit_model(xyz, gs.tbsim(None, None, xyz, true, seed=seed).values[0], sill=1).model
    # Such a field's own correlation has a standard deviation of about 0.03.
    assert_allclose(fitted.sill, [[1, 0.7], [0.7, 1]], atol=0.07)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": gs.Model([gs.Spherical(4.5, 50)])}, "sill near 1, not 4.5"),
        ({"model": LMC}, "2 variables, but the samples have 1"),
        ({"model": MODEL, "mask": np.zeros(GRID.size)}, "no block"),
        ({"model": MODEL, "weights": np.zeros(70)}, "all 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.simulate_blocks(XYZ, GRADES[:, 0], GRID, SEARCH, **options)


def test_a_drill_spacing_study_is_kriging_of_the_drilled_truths():
    truths = gs.simulate_blocks(XYZ, GRADES[:, 0], GRID, SEARCH, model=MODEL, **OPTIONS)
    table = gs.drill_spacing_study(truths, MODEL, SEARCH, [[30, 40], 8], production_volume=(3, 2, 1), length=5)
    assert table["holes"].tolist() == [4 * 2, 15 * 10]
    assert table["drilled_length"].tolist() == [8 * 20, 150 * 20]

    holes = gs.Grid((4, 2, 4), (15, 20, 2.5), (30, 40, 5)).coordinates()
    normal = gs.NormalScores(GRADES[:, 0])
    drilled = normal.inverse(
        gs.tbsim(XYZ, normal.scores, holes, MODEL, SEARCH, realizations=3, seed=4, lines=500).values
    )
    kriged = [gs.krige(holes, grades, GRID, MODEL, SEARCH, discretization=(2, 2, 2)).estimate for grades in drilled]
    errors = np.abs(
        gs.reblock(np.array(kriged), (3, 2, 1), grid=GRID).values / gs.reblock(truths, (3, 2, 1)).values - 1
    )
    assert table["share_within"][0] == pytest.approx(np.mean(errors <= 0.15))
    assert table["error_p90"][0] == pytest.approx(np.quantile(errors, 0.9, method="inverted_cdf"))
    assert table["share_within"][1] > table["share_within"][0]

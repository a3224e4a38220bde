"""Masks, measurement errors, the filtering of the nugget, negative weights, and the table of weights."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.engine import kernel

MODEL = gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, (70, 40, 25), (30, -10, 5))])
LMC = gs.Model([gs.Nugget([[0.2, 0.1], [0.1, 0.3]]), gs.Spherical([[0.8, 0.5], [0.5, 0.7]], (70, 40, 25), 30)])
GRID = gs.Grid((6, 5, 4), origin=(10, 10, 10), spacing=(15, 20, 25))
SEARCH = gs.Search(200, max_data=12)
TAKES_ALL = gs.Search(1000, max_data=500)


def samples(count=40, variables=1):
    rng = np.random.default_rng(count)
    values = rng.normal(0, 1, (count, variables))
    return rng, rng.uniform(0, 100, (count, 3)), values[:, 0] if variables == 1 else values


def cokriged(model, xyz, values, noise, target, nugget=True):
    """Ordinary cokriging from every row, duplicates included, by one bordered solve."""
    values = values.reshape(len(xyz), -1)
    row, variable = np.nonzero(~np.isnan(values))
    each = np.arange(len(row))
    matrix = reference.covariance(model, xyz[row, None] - xyz[row])[each[:, None], each, variable[:, None], variable]
    matrix += np.diag(noise.reshape(values.shape)[row, variable])
    identity = np.eye(values.shape[1])
    drift = identity[variable]
    right = np.vstack([reference.covariance(model, xyz[row] - target, nugget)[each, variable], identity])
    solution = np.linalg.solve(np.block([[matrix, drift], [drift.T, 0 * identity]]), right)
    errors = reference.covariance(model, np.zeros(3), nugget) - right.T @ solution
    return values[row, variable] @ solution[: len(row)], errors.diagonal()


METHODS = {
    "krige": lambda xyz, z, **options: gs.krige(xyz, z[:, 0], GRID, MODEL, SEARCH, **options).estimate,
    "unique": lambda xyz, z, **options: gs.krige(xyz, z[:, 0], GRID, MODEL, **options).estimate,
    "cokrige": lambda xyz, z, **options: gs.cokrige(xyz, z, GRID, LMC, SEARCH, **options).estimate,
    "indicator": lambda xyz, z, **options: gs.indicator_krige(xyz, z[:, 0], GRID, [0, 1], MODEL, SEARCH, **options).raw,
    "blocks": lambda xyz, z, **options: gs.estimate_blocks(xyz, z[:, 0], GRID, MODEL, SEARCH, **options).estimate,
}


@pytest.mark.parametrize("method", METHODS)
def test_masked_targets_are_not_solved_and_the_others_are_unchanged(method, monkeypatch):
    rng, xyz, values = samples(variables=2)
    mask = rng.random((4, 5, 6)) < 0.3
    whole = METHODS[method](xyz, values)
    solved = []
    solve = kernel.solve
    monkeypatch.setattr(kernel, "solve", lambda *args, **options: solved.extend(args[1]) or solve(*args, **options))
    masked = METHODS[method](xyz, values, mask=mask)
    assert_allclose(masked[mask.ravel()], whole[mask.ravel()], atol=1e-12)
    assert np.isnan(masked[~mask.ravel()]).all()
    assert len(solved) == (0 if method == "unique" else mask.sum())
    assert np.isnan(METHODS[method](xyz, values, mask=np.zeros(GRID.size))).all()
    with pytest.raises(gs.GslibError, match="mask"):
        METHODS[method](xyz, values, mask=mask.T)


def test_indicator_kriging_takes_holes():
    _, xyz, values = samples()
    holes = [f"DH{row // 8}" for row in range(40)]
    search = gs.Search(200, max_data=12, max_per_hole=1)
    found = gs.indicator_krige(xyz, values, GRID, [0], MODEL, search, holes=holes)
    expected = gs.krige(xyz, (values <= 0) - 1.0, GRID, MODEL, search, holes=holes).estimate + 1
    assert_allclose(found.raw[:, 0], expected, atol=1e-12)


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("variables", [1, 2])
@pytest.mark.parametrize(("count", "search"), [(30, None), (30, TAKES_ALL), (400, gs.Search(1000, max_data=398))])
def test_measurement_errors_and_filtering_equal_a_plain_solve(count, search, variables, filtered):
    rng, xyz, values = samples(count, variables)
    noise = rng.uniform(0.05, 1, values.shape)
    xyz[1:3] = xyz[0]  # Three measurements of one sample.
    xyz[5] = xyz[4]
    noise[4] = 0  # An exact measurement beside a noisy one.
    noise[6] = 1e9
    if variables == 2:
        values[[1, 7], 1] = np.nan
    method, model = (gs.krige, MODEL) if variables == 1 else (gs.cokrige, LMC)
    targets = np.vstack([xyz[[0, 4, 9]], [50, 50, 50]])
    found = method(xyz, values, targets, model, search, error_variance=noise, filter_nugget=filtered)
    for number, target in enumerate(targets):
        estimate, variance = cokriged(model, xyz, values, noise, target, nugget=not filtered)
        assert_allclose(found.estimate[number], estimate.squeeze(), atol=1e-8)
        assert_allclose(found.variance[number], variance.squeeze(), atol=1e-8)


def test_measurement_errors_count_in_a_stabilised_system():
    xyz = np.array([[0.0, 0, 0], [1e-3, 0, 0], [30, 0, 0]])
    model = gs.Model([gs.Gaussian(1.0, 100)])
    with pytest.warns(gs.GslibWarning, match="stabilised"):
        found = gs.krige(xyz, [1, 1, 3], [[20, 0, 0]], model, SEARCH, error_variance=[0, 0, 0.5])
    estimate, variance = cokriged(model, xyz[1:], np.array([1.0, 3]), np.array([0, 0.5]), [20, 0, 0])
    assert_allclose([found.estimate, found.variance], [estimate, variance], rtol=1e-3)


@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("leave_out", ["value", "sample"])
@pytest.mark.parametrize("search", [None, TAKES_ALL])
def test_cross_validation_with_errors_is_cokriging_from_the_rest(search, leave_out, filtered):
    rng, xyz, values = samples(20, 2)
    noise = rng.uniform(0, 1, values.shape)
    xyz[1] = xyz[0]
    found = gs.cross_validate(
        xyz, values, LMC, search, leave_out=leave_out, error_variance=noise, filter_nugget=filtered
    )
    for row in (0, 1, 7):
        rest = values.copy()
        rest[(xyz == xyz[row]).all(axis=1), : 1 if leave_out == "value" else 2] = np.nan
        estimate, variance = cokriged(LMC, xyz, rest, noise, xyz[row], nugget=not filtered)
        assert_allclose([found.estimate[row, 0], found.variance[row, 0]], [estimate[0], variance[0]], atol=1e-9)


def test_exact_duplicates_still_get_their_warning_and_bad_errors_are_refused():
    xyz = [[0, 0], [0, 0], [9, 0]]
    with pytest.warns(gs.GslibWarning, match="duplicate"):
        assert gs.krige(xyz, [1, 3, 5], [[0, 0]], MODEL, error_variance=[0, 0, 1]).estimate == pytest.approx(2)
    with pytest.raises(gs.GslibError, match="duplicate"):
        gs.krige(xyz, [1, 3, 5], [[0, 0]], MODEL, error_variance=1, duplicates="error")
    for bad in ([1, -1, 1], [1, np.nan, 1], [1, 1]):
        with pytest.raises(gs.GslibError, match="error_variance"):
            gs.krige(xyz, [1, 3, 5], [[0, 0]], MODEL, error_variance=bad)


def test_a_store_knows_the_errors_of_its_job(tmp_path):
    _, xyz, values = samples()
    gs.krige(xyz, values, GRID, MODEL, SEARCH, error_variance=0.1, store=tmp_path / "a.zarr")
    with pytest.raises(gs.GslibError, match=r"a\.zarr"):
        gs.krige(xyz, values, GRID, MODEL, SEARCH, error_variance=0.2, store=tmp_path / "a.zarr")


@pytest.mark.parametrize("search", [None, gs.Search((90, 60, 50), (30, -10, 5), max_data=9)])
def test_the_table_of_weights_equals_a_plain_solve(search):
    _, xyz, values = samples()
    values[3] = np.nan
    holes = np.array([f"DH{row // 8}" for row in range(40)])
    table = gs.kriging_weights(xyz, values, GRID, MODEL, search, chosen=[77, 5], discretization=(2, 2, 1), holes=holes)
    kriged = gs.krige(xyz, values, GRID, MODEL, search, discretization=(2, 2, 1))
    assert table["target"].unique().tolist() == [5, 77]
    for target, rows in table.groupby("target"):
        centre = GRID.coordinates()[target]
        used = rows["sample"].to_numpy()
        expected = reference.neighbours(xyz, centre, search or TAKES_ALL, allowed=~np.isnan(values))
        assert_array_equal(used, expected)
        points = centre + reference.block_points((2, 2, 1), GRID.spacing)
        ones = np.ones((len(used), 1))
        weights, _ = reference.solve(MODEL, xyz[used], np.zeros(len(used), int), points, ones, ones[:1])
        assert_allclose(rows["weight"], weights[:, 0], atol=1e-10)
        assert_allclose(rows["distance"], np.linalg.norm(xyz[used] - centre, axis=1))
        assert_allclose(rows["estimate"], kriged.estimate[target])
        assert rows["hole"].tolist() == holes[used].tolist()


def test_duplicates_share_their_weight_by_precision():
    xyz = [[0, 0], [0, 0], [10, 0]]
    table = gs.kriging_weights(xyz, [1, 5, 9], [[4, 0], [900, 0]], MODEL, SEARCH, error_variance=[0.1, 0.3, 0])
    assert table["target"].tolist() == [0, 0, 0]
    assert table["weight"][0] == pytest.approx(3 * table["weight"][1])
    assert table["weight"] @ table["value"] == pytest.approx(table["estimate"][0])
    with pytest.raises(gs.GslibError, match="from 0 to 0, not 1"):
        gs.kriging_weights(xyz, [1, 5, 9], [[4, 0]], MODEL, chosen=1)


@pytest.mark.parametrize("mean", [None, 0.3])
@pytest.mark.parametrize(("count", "search"), [(40, None), (40, SEARCH), (400, gs.Search(1000, max_data=390))])
def test_corrected_weights_equal_a_plain_solve(count, search, mean):
    _, xyz, values = samples(count)
    model = gs.Model([gs.Nugget(0.02), gs.Cubic(2.0, (120, 90, 60), 30)])
    options = {"mean": mean, "correct_negative_weights": True}

    def expected(target, allowed=None):
        rows = reference.neighbours(xyz, target, search, allowed=allowed)
        ones = np.ones((len(rows), int(mean is None)))
        weights = reference.solve(model, xyz[rows], np.zeros(len(rows), int), target[None], ones, ones[:1].T)[0][:, 0]
        assert weights.min() < 0
        with_mean = np.maximum(np.append(weights, 1 - weights.sum()), 0)
        with_mean /= with_mean.sum()
        contrast = np.append(with_mean[:-1], -1)
        points = np.vstack([xyz[rows], target])
        variance = contrast @ reference.covariance(model, points[:, None] - points)[..., 0, 0] @ contrast
        return with_mean @ np.append(values[rows], mean or 0), variance

    targets = GRID.coordinates()[40:43]
    results = [gs.krige(xyz, values, targets, model, search, **options)]
    if search:
        method = "ordinary" if mean is None else "simple"
        results.append(gs.estimate_blocks(xyz, values, targets, model, search, method=method, **options))
    for found in results:
        assert_allclose(np.c_[found.estimate, found.variance], [expected(target) for target in targets], atol=1e-9)
    if count < 100:
        found = gs.cross_validate(xyz, values, model, search, **options)
        assert_allclose([found.estimate[0], found.variance[0]], expected(xyz[0], np.arange(count) > 0), atol=1e-9)


def test_a_drift_and_cokriging_refuse_the_correction_of_weights():
    _, xyz, values = samples(variables=2)
    with pytest.raises(gs.GslibError, match="correct_negative_weights"):
        gs.krige(xyz, values[:, 0], GRID, MODEL, drift="linear", correct_negative_weights=True)
    with pytest.raises(gs.GslibError, match="correct_negative_weights"):
        gs.cross_validate(xyz, values, LMC, correct_negative_weights=True)

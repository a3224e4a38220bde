"""Ordinary input that could give a wrong number without a word."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import command, edit, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, 80)])
LMC = gs.Model([gs.Nugget([[0.1, 0], [0, 0.1]]), gs.Spherical([[0.9, 0.5], [0.5, 0.9]], 80)])
GRID = gs.Grid((6, 6), origin=(10, 10), spacing=15)
NEAR = gs.Search(300, max_data=16)


def plateau(level, count=30):
    """Equal values around the grid, after many other values that lie far from it."""
    rng = np.random.default_rng(3)
    xyz = np.vstack([rng.uniform(5000, 5500, (count + 9, 2)), rng.uniform(0, 100, (count, 2))])
    return xyz, np.concatenate([rng.uniform(2, 3, count + 9), np.full(count, level)])


PATHS = {
    "points": lambda xyz, z: gs.krige(xyz, z, GRID, MODEL, NEAR).estimate,
    "blocks": lambda xyz, z: gs.krige(xyz, z, GRID, MODEL, NEAR, discretization=(2, 2)).estimate,
    "drift": lambda xyz, z: gs.krige(xyz, z, GRID, MODEL, NEAR, drift="linear").estimate,
    "cokriging": lambda xyz, z: gs.cokrige(xyz, np.c_[z, 7 * z], GRID, LMC, NEAR).estimate[:, 0],
    "validation": lambda xyz, z: gs.cross_validate(xyz, z, MODEL, NEAR).estimate[-30:],
    "passes": lambda xyz, z: gs.estimate_blocks(xyz, z, GRID, MODEL, NEAR).estimate,
    "distance": lambda xyz, z: gs.estimate_blocks(xyz, z, GRID, None, NEAR, method="inverse_distance").estimate,
    "nearest": lambda xyz, z: gs.estimate_blocks(xyz, z, GRID, None, NEAR, method="nearest").estimate,
}


@pytest.mark.parametrize("path", PATHS)
def test_equal_neighbours_give_exactly_their_value(path):
    for level in (0.0, 0.1, 0.3):
        assert_array_equal(PATHS[path](*plateau(level)), level)


def test_equal_neighbours_are_exact_in_large_systems_and_among_duplicates():
    assert_array_equal(gs.krige(*plateau(0.1, 400), GRID, MODEL, gs.Search(300, max_data=400)).estimate, 0.1)
    xyz, values = plateau(0.1)
    xyz[-3:] = xyz[-1]
    with pytest.warns(gs.GslibWarning, match="duplicate"):
        assert_array_equal(gs.krige(xyz, values, GRID, MODEL, NEAR).estimate, 0.1)


@pytest.mark.parametrize("search", [None, NEAR])
def test_indicators_that_are_all_1_give_1(search):
    assert_array_equal(gs.indicator_krige(*plateau(0.1), GRID, [0.01, 9], MODEL, search).raw, [[0, 1]] * GRID.size)


def test_leaving_out_the_only_different_hole_gives_exactly_the_rest():
    xyz, values = plateau(0.1)
    holes = np.maximum(np.arange(len(values)), 38)
    assert_array_equal(gs.cross_validate(xyz, values, MODEL, holes=holes).estimate[:39], 0.1)


def test_a_target_on_a_sample_of_0_is_not_below_0():
    rng = np.random.default_rng(1)
    xyz = rng.uniform(0, 100, (80, 2))
    values = rng.uniform(0, 1, 80) * (np.arange(80) % 2)
    assert gs.krige(xyz, values, xyz, MODEL, NEAR).estimate.min() == 0


@pytest.mark.filterwarnings("error::pygslib_lite.GslibWarning")
def test_negative_estimates_are_counted_and_kept(tmp_path):
    xyz = np.array([[0.0, 0, 0], [10, 0, 0], [20, 0, 0]])
    values = np.array([0.0, 0, 50])
    targets = np.array([[4.0, 0, 0], [6, 0, 0], [15, 0, 0]])
    model = gs.Model([gs.Nugget(0.001), gs.Gaussian(1.0, 40)])
    expected = [reference.krige(xyz, values, target, model, np.arange(3))[0] for target in targets]
    lmc = gs.Model([gs.Nugget(0.001 * np.eye(2)), gs.Gaussian(np.eye(2), 40)])
    for estimate in (
        lambda: gs.krige(xyz, values, targets, model).estimate,
        lambda: gs.krige(xyz, values, targets, model, NEAR, store=tmp_path / "a.zarr").estimate[:],
        lambda: gs.cokrige(xyz, np.c_[values, -values], targets, lmc).estimate[:, 0],
        lambda: gs.estimate_blocks(xyz, values, targets, model, NEAR).estimate,
    ):
        with pytest.warns(gs.GslibWarning, match=f"^2 estimates.* negative, down to {min(expected):.3g}"):
            assert_allclose(estimate(), expected)
    assert_allclose(gs.krige(xyz, values - 1, targets, model).estimate + 1, expected)


def test_targets_beyond_the_reach_of_all_data_get_a_warning():
    xyz = np.array([[9000.0, 0], [0, 9000]])
    with pytest.warns(gs.GslibWarning, match="the data condition none of the 36 targets"):
        assert_allclose(gs.krige(xyz, [1, 3], GRID, MODEL).estimate, 2)
    with pytest.warns(gs.GslibWarning, match="the data condition none of the 36 targets"):
        assert_allclose(gs.cokrige(xyz, [[1, 1], [3, 3]], GRID, LMC).estimate, 2)
    with pytest.warns(gs.GslibWarning, match="the data condition none of the 36 targets"):
        assert_allclose(gs.indicator_krige(xyz, [1, 3], GRID, [2], MODEL).raw, 0.5)
    xyz[0] = [160, 85]  # This reaches the last target alone.
    assert gs.krige(xyz, [1, 3], GRID, MODEL).estimate[-1] < 2


ZONAL = [gs.Nugget(0.2), gs.Spherical(0.3, (10, 1e9, 1e9), (0, -90, 0)), gs.Spherical(0.5, 50)]


@pytest.mark.parametrize("structures", list(itertools.permutations(ZONAL)))
def test_a_zonal_structure_does_not_swallow_the_nugget(structures):
    model = gs.Model(structures)
    assert model.variogram([[20, 0, 0]]) == pytest.approx(0.484)
    for search in (None, NEAR):
        kriged = gs.krige([[0, 0, 0]], [1.0], [[20, 0, 0]], model, search, mean=0)
        assert kriged.estimate == pytest.approx(1 - 0.484)
    assert gs.gammabar(model, (40, 1, 1), (2, 1, 1)) == pytest.approx(0.2 + 0.284 / 2)


@pytest.mark.parametrize("simulate", [gs.tbsim, gs.sgsim])
def test_a_zonal_structure_does_not_swallow_the_nugget_of_a_simulation(simulate):
    grid = gs.Grid((2, 1, 1), origin=(0, 0, 0), spacing=20)
    values = simulate([[0, 0, 0]], [1.0], grid, gs.Model(ZONAL), realizations=200, seed=1).values[:, 1]
    variance = 1 - 0.516**2
    assert values.mean() == pytest.approx(0.516, abs=3 * np.sqrt(variance / 200))
    assert values.var() == pytest.approx(variance, rel=3 * np.sqrt(2 / 200))


def kt3d_with_columns(line):
    """Write a par file with this line of columns, and give the estimates that it should lead to."""
    rng = np.random.default_rng(2)
    data = np.c_[np.arange(30) // 5 + 1, rng.uniform(0, 100, (30, 3)), rng.uniform(1, 2, 30)].round(3)
    np.savetxt("data.dat", data, header="data\n5\nhole\nx\ny\nz\ncu", comments="")
    Path("kt3d.par").write_text(
        "START OF PARAMETERS\ndata.dat\ncolumns\n-1 1e21\n0\nnone\n0 0 0 0 0\n0\nkt3d.dbg\nkt3d.out\n"
        "2 25 50\n2 25 50\n1 50 50\n1 1 1\n1 16\n0\n300 300 300\n0 0 0\n1 0\n0 0 0 0 0 0 0 0 0\n0\nnone\n0\n"
        "1 0.1\n1 0.9 0 0 0\n80 80 80\n"
    )
    edit("kt3d.par", {2: line})
    return gs.krige(data[:, 1:4], data[:, 4], gs.Grid((2, 2, 1), (25, 25, 50), 50), MODEL, NEAR).estimate


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("0 2 3 4 5      - DH, X, Y, Z, variable", "the comment starts with the hole column"),
        ("1 2 3 4 5      - columns for DH,X,Y,Z,var,sec var", "the comment starts with the hole column"),
        ("0 2 3 4 5", "without an x column"),
    ],
)
def test_kt3d_without_its_last_column_does_not_krige_z(work, line, reason):
    expected = kt3d_with_columns(line)
    with pytest.warns(gs.GslibWarning, match=f"line 3: .*{reason}"):
        gs.run("kt3d", "kt3d.par")
    assert_allclose(table("kt3d.out")[:, 0], expected, rtol=1e-6)


def test_kt3d_reads_the_older_dialect_and_check_names_it(work):
    expected = kt3d_with_columns("2 3 4 5 0      - columns for X, Y, Z, variable, secondary")
    gs.run("kt3d", "kt3d.par")
    assert_allclose(table("kt3d.out")[:, 0], expected, rtol=1e-6)
    assert "line 3 is in the older dialect: x, y, z, variable, secondary" in command("check", "kt3d", "kt3d.par").stdout
    edit("kt3d.par", {2: "0 2 3 4 5"})
    assert "line 3 is in the current dialect: hole, x, y, z, variable\n" in command("check", "kt3d", "kt3d.par").stdout

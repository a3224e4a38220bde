"""Masks and holes in turning bands, and what the simulators say of data that they cannot use as expected."""

import numpy as np
import pytest
from helpers import edit, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.simulation import unconditional

MODEL = gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, (30, 20, 10), (30, -10, 0))])
GRID = gs.Grid((120, 90, 40), (500_000.1, 7_000_000.3, 0.7), (1.1, 1.3, 0.9))
Z, Y, X = np.indices(GRID.shape[::-1])
MASKS = {
    "box": (X > 90) & (Y > 50) & (Z < 20),
    "dipping sheet": np.abs(Y - 2 * Z) < 4,
    "sparse": np.random.default_rng(1).random(X.shape) < 0.002,
    "empty": X < 0,
}


@pytest.mark.parametrize("name", MASKS)
def test_masked_cells_are_not_computed_and_change_no_other(name, monkeypatch):
    mask = MASKS[name].ravel()
    options = {"seed": 3, "lines": 30}
    whole = gs.tbsim(None, None, GRID, MODEL, **options).values
    counts = []
    sum_of_waves = unconditional._sum_of_waves

    def counting(lines, targets):
        counts.append(targets.count)
        return sum_of_waves(lines, targets)

    monkeypatch.setattr(unconditional, "_sum_of_waves", counting)
    masked = gs.tbsim(None, None, GRID, MODEL, mask=MASKS[name], **options).values
    assert_allclose(masked, np.where(mask, whole, np.nan), atol=1e-4)
    assert sum(counts) <= 4 * mask.sum()


def test_a_mask_on_a_rotated_grid():
    grid = gs.Grid((90, 80), (10, 20), 2, azimuth=25)
    mask = np.arange(grid.size) % 90 > 40
    whole = gs.tbsim(None, None, grid, MODEL, seed=1, lines=30).values
    masked = gs.tbsim(None, None, grid, MODEL, seed=1, lines=30, mask=mask).values
    assert_allclose(masked, np.where(mask, whole, np.nan), atol=1e-4)


@pytest.mark.parametrize("on_grid", [True, False])
def test_a_conditional_run_takes_a_mask(on_grid):
    grid = gs.Grid((12, 10))
    targets = grid if on_grid else grid.coordinates()[:, :2]
    mask = np.arange(grid.size) % 3 > 0
    job = ([[0, 0], [1, 0], [5.5, 6.5]], [1.0, -1.0, 0.5], targets, MODEL, gs.Search(20))
    whole = gs.tbsim(*job, realizations=2, seed=1).values
    assert_allclose(gs.tbsim(*job, realizations=2, seed=1, mask=mask).values, np.where(mask, whole, np.nan), atol=1e-4)
    with pytest.raises(gs.GslibError, match="mask must have"):
        gs.tbsim(*job, mask=mask[1:])


def test_holes_limit_the_conditioning_data():
    xyz = np.array([[1.0, 0], [2, 0], [3, 0], [0, 5], [0, 6]])
    values = np.array([1.0, -2, 2, 0.5, -1])
    found = gs.tbsim(xyz, values, [[0, 0]], MODEL, gs.Search(20, max_per_hole=1), holes=list("AAABB"), seed=1)
    nearest_of_each = gs.tbsim(xyz[[0, 3]], values[[0, 3]], [[0, 0]], MODEL, seed=1)
    assert_allclose(found.values, nearest_of_each.values)


@pytest.mark.parametrize("simulate", [gs.sgsim, gs.tbsim])
@pytest.mark.parametrize("search", [gs.Search(10), None])
def test_data_out_of_reach_get_a_warning(simulate, search):
    grid = gs.Grid((6, 6))
    with pytest.warns(gs.GslibWarning, match="condition none of the 36 targets"):
        high = simulate([[900, 900]], [2.0], grid, MODEL, search, seed=1)
    with pytest.warns(gs.GslibWarning, match="condition none of the 30 targets"):
        simulate([[900, 900]], [2.0], grid, MODEL, search, seed=1, mask=np.arange(36) >= 6)
    assert_allclose(high.values, simulate(None, None, grid, MODEL, search, seed=1).values, atol=1e-6)
    simulate([[900, 900], [6.5, 6.5]], [2.0, 1.0], grid, MODEL, search, seed=1)


@pytest.mark.parametrize("simulate", [gs.sgsim, gs.tbsim])
def test_a_billion_realizations_are_refused(simulate, work):
    with pytest.raises(gs.GslibError, match="beyond the limit of 10,000,000"):
        simulate(None, None, gs.Grid((2, 2)), MODEL, realizations=1e9, store="a.zarr")
    assert not list(work.iterdir())


def sample_par(program, work):
    for name in (f"{program}.par", "deposit.dat"):
        (work / name).write_bytes(gs.sample_file(name).read_bytes())
    return f"{program}.par"


@pytest.mark.parametrize(("program", "label"), [("sgsim", "number of realizations"), ("locmap", "size of symbols")])
def test_programs_refuse_a_billion(program, label, work):
    par = work / sample_par(program, work)
    lines = [f"1e9 - {label}" if label in line else line for line in par.read_text().splitlines()]
    par.write_text("\n".join(lines))
    with pytest.raises(gs.GslibError, match=label):
        gs.run(program, par)


def test_the_sgsim_program_warns_of_a_spike_of_zeros(work):
    par = sample_par("sgsim", work)
    data = gs.read_geoeas("deposit.dat")
    data["cu"] = data["cu"].where(data["cu"] > data["cu"].quantile(0.46), 0)
    gs.write_geoeas("deposit.dat", data)
    edit(par, {15: "1"})
    with pytest.warns(gs.GslibWarning, match="46% of the data are tied at 0"):
        gs.run("sgsim", par)
    assert np.mean(table("sgsim.out") == 0) > 0.5


def test_a_jackknife_names_the_samples_without_coordinates():
    def mean_of_the_rest(xyz, values, targets):
        return np.full((2, len(targets)), values.mean())

    with pytest.warns(gs.GslibWarning, match="missing coordinate: record 2"):
        found = gs.jackknife([[0, 0], [np.nan, 1], [2, 2], [3, 3]], [1, 50, 2, 3], mean_of_the_rest)
    assert_array_equal(found.mean, [2.5, np.nan, 2, 1.5])

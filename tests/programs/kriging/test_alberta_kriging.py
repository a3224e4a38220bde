"""kt3dn and newcokb3d."""

import numpy as np
import pytest
import reference
from alberta import example, run
from helpers import ROOT, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")
DATA = table(ROOT / "parfiles" / "deposit.dat")
XYZ = DATA[:, 1:4]
GRID = gs.Grid((4, 3, 2), (51.3, 52.7, 31.9), (100, 100, 60))
AXES = ["4 51.3 100", "3 52.7 100", "2 31.9 60", "1 1 1"]
SMALL = dict(enumerate(AXES, 12))
SEARCH = gs.Search((200, 150, 75), (30, -10, 0), max_data=32)
SHAPE = ((150, 90, 60), (30, -10, 0))
MODEL = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, *SHAPE)])
SECONDARY = np.linspace(0.1, 0.6, GRID.size)


@pytest.fixture(autouse=True)
def secondary(work):
    gs.write_geoeas("grid.dat", {"secondary": SECONDARY, "mask": np.arange(GRID.size) % 3})


def test_kt3dn_gives_the_numbers_that_the_real_program_printed():
    lines = {1: example("point2d_surf.dat"), 2: "1 2 3 0 4 0", 12: "200 112.45 4.9", 13: "1 1202.725 5.45"}
    lines |= {14: "1 0.5 1", 15: "1 1 1", 16: "20 80 12 1", 18: "500 500 150", 19: "0 0 0", 28: "2 0.05"}
    lines |= {29: "3 0.94 0 0 0", 30: "212.63 200.41 278.15\n3 0.01 0 0 0\n212.48 197.45 556.3"}
    found = run("kt3dn", lines)[:3]
    assert_allclose(found[:, 0], [380.15450, 379.85315, 379.77858], rtol=0, atol=1e-4)
    assert_allclose(found[:, 1], [1.034023, 1.024630, 1.017963], rtol=0, atol=2e-6)


@pytest.mark.parametrize(("kind", "ktype"), [(0, 0), (1, 1), (2, 2), (5, 3)])
@pytest.mark.parametrize("option", ["0", "1"])
def test_kt3dn_s_types_are_kt3d_s(kind, ktype, option):
    shared = {2: "1 2 3 4 5 6", 4: option}
    wanted = run("kt3d", shared | dict(enumerate(AXES, 10)) | {18: f"{ktype} 0.6", 21: "grid.dat", 22: "1"})
    assert_array_equal(run("kt3dn", shared | SMALL | {20: str(kind), 24: "grid.dat", 25: "1"}), wanted)


@pytest.mark.parametrize("step", [1, 16])  # With few data, all of them serve every block.
def test_kt3dn_type_3_gives_the_block_s_mean_the_remaining_weight(step):
    data = DATA[::step]
    gs.write_geoeas("few.dat", dict(zip("hxyzv", data.T, strict=False)))
    search = SEARCH if step == 1 else gs.Search(9000, max_data=100)
    lines = {1: "few.dat", 16: f"1 {search.max_data}", 18: "{} {} {}".format(*search.radii)}
    found = run("kt3dn", SMALL | lines | {20: "3", 24: "grid.dat", 25: "1"})
    for target, mean, row in zip(GRID.coordinates(), SECONDARY, found, strict=True):
        near = reference.neighbours(data[:, 1:4], target, search)
        means = (np.full(len(data), mean), mean)
        assert_allclose(row, reference.krige(data[:, 1:4], data[:, 4], target, MODEL, near, mean=means), rtol=1e-7)


def test_kt3dn_with_a_mask_and_a_limit_per_hole():
    found = run("kt3dn", SMALL | {17: "0 3", 26: "grid.dat", 27: "2 1"})
    assert (np.delete(found, np.s_[1::3], axis=0) == -999).all()
    for target, row in zip(GRID.coordinates()[1::3], found[1::3], strict=True):
        near = reference.neighbours(XYZ, target, SEARCH._with(max_per_hole=3), DATA[:, 0])
        assert_allclose(row, reference.krige(XYZ, DATA[:, 4], target, MODEL, near), rtol=1e-7)


def test_kt3dn_says_that_it_makes_no_spacing_analysis():
    with pytest.warns(gs.GslibWarning, match="data spacing is not made"):
        found = run("kt3dn", SMALL | {8: "3 10"})
    assert_array_equal(found, run("kt3dn", SMALL))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({16: "-4 32 12 1"}, "line 19 .*search over counts"),
        ({20: "4"}, "line 23 .*type 4, collocated"),
        ({20: "6"}, "line 23 .*intrinsic collocated"),
        ({28: "-1 0"}, "line 31 .*inverse distance"),
        ({2: "0 2 3 4 5 0", 17: "0 2"}, "line 20 .*column of holes"),
        ({26: "grid.dat", 27: "2 7"}, "line 30 .*no block has the value 7"),
    ],
)
def test_kt3dn_refuses_by_name(changes, message):
    with pytest.raises(gs.GslibError, match=message):
        run("kt3dn", SMALL | changes)


COSMALL = dict(enumerate(AXES, 14))
MARKOV = COSMALL | {2: "1", 3: "2 3 4 5", 5: "1", 6: "grid.dat", 7: "1", 22: "0"}


def collocated(model):
    """Simple collocated cokriging of each block, from the whole system."""
    rows = []
    for target, secondary in zip(GRID.coordinates(), SECONDARY, strict=True):
        near = reference.neighbours(XYZ, target, SEARCH._with(max_data=16))
        variables = np.append(np.zeros(len(near), int), 1)
        no_drift = (np.empty((len(variables), 0)), np.empty((0, 2)))
        weights, errors = reference.solve(model, np.vstack([XYZ[near], target]), variables, target[None], *no_drift)
        rows.append([0.6 + weights[:, 0] @ np.append(DATA[near, 4] - 0.6, secondary - 0.27), errors[0, 0]])
    return rows


def test_newcokb3d_with_an_lmc_is_cokb3d():
    assert_array_equal(run("newcokb3d", COSMALL), run("cokb3d", dict(enumerate(AXES, 11))))


def test_newcokb3d_markov_one():
    cross = 0.7 * np.sqrt(0.2 * 0.08)
    sills = np.array([[0.2, cross], [cross, 0.08]])
    model = gs.Model([gs.Nugget(0.1 * sills), gs.Spherical(0.9 * sills, *SHAPE)])
    assert_allclose(run("newcokb3d", MARKOV | {24: "1"}), collocated(model), rtol=1e-7)
    with pytest.warns(gs.GslibWarning, match="that of its grid, 0.35,"):
        found = run("newcokb3d", MARKOV | {23: "0.6", 24: "1"})
    assert_allclose(found, run("newcokb3d", MARKOV | {23: "0.6 0.35", 24: "1"}), rtol=1e-8)


def test_newcokb3d_markov_two():
    slope = 0.7 * np.sqrt(0.3 / 0.08)
    shared = np.outer([slope, 1], [slope, 1])
    own = np.diag([0.3 * (1 - 0.7**2), 0])
    model = gs.Model([gs.Nugget(0.02 * shared + 0.1 * own), gs.Spherical(0.06 * shared + 0.9 * own, *SHAPE)])
    with pytest.warns(gs.GslibWarning, match="taken as the residual's"):
        assert_allclose(run("newcokb3d", MARKOV | {24: "2", 27: "0.3"}), collocated(model), rtol=1e-7)


@pytest.mark.filterwarnings("ignore:.*outside the grid")
def test_newcokb3d_with_a_local_mean():
    lines = {2: "1", 3: "2 3 4 5", 8: "1", 9: "grid.dat", 10: "1", 22: "0"} | dict.fromkeys(range(32, 40), "")
    found = run("newcokb3d", COSMALL | lines)
    nearest = np.abs(XYZ[:, None] - GRID.coordinates()).sum(axis=2).argmin(axis=1)
    wanted = gs.krige(
        XYZ, DATA[:, 4], GRID, MODEL, SEARCH._with(max_data=16), local_mean=(SECONDARY[nearest], SECONDARY)
    )
    assert_allclose(found[:, 0], wanted.estimate, rtol=1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({24: "1"}, "line 8 .*must be 1"),
        (MARKOV | {24: "1", 25: "1.2"}, "line 28 .*from -1 to 1"),
        ({8: "1", 9: "grid.dat", 10: "1"}, "line 11 .*local mean in ordinary"),
    ],
)
def test_newcokb3d_refuses_by_name(changes, message):
    with pytest.raises(gs.GslibError, match=message):
        run("newcokb3d", COSMALL | changes)

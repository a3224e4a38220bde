"""sgsim, sisim and tbsim from par files, beyond their reference cases."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, copy_case, edit, table
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.gslib_compat import single_precision
from pygslib_lite.gslib_compat.random_numbers import Uniforms

pytestmark = [pytest.mark.usefixtures("work"), pytest.mark.filterwarnings("ignore:14 samples outside the grid")]


def run(program, changes):
    """The sample par file with the data assigned to nodes and some lines replaced."""
    text = (ROOT / "parfiles" / f"{program}.par").read_text().replace("deposit.dat", f"{ROOT}/parfiles/deposit.dat")
    Path("run.par").write_text(text)
    edit("run.par", {"sgsim": {22: "1"}, "sisim": {29: "1"}}.get(program, {}) | changes)
    gs.run(program, "run.par")
    return table(f"{program}.out")


def plain_quickersort(records):
    if len(records) < 3:
        return sorted(records, key=lambda record: record[0])
    records, middle = list(records), (len(records) - 1) // 2
    records[0], records[middle] = records[middle], records[0]
    low, high, pivot = 1, len(records) - 1, records[0][0]
    while (left := next((i for i in range(low, high + 1) if records[i][0] > pivot), None)) is not None:
        right = next((i for i in range(high, left, -1) if records[i][0] < pivot), None)
        if right is None:
            high = left - 1
            break
        records[left], records[right], low, high = records[right], records[left], left + 1, right - 1
    records[0], records[high] = records[high], records[0]
    return [*plain_quickersort(records[:high]), records[high], *plain_quickersort(records[high + 1 :])]


def test_the_sort_leaves_ties_as_legacy_does(checked):
    assert (single_precision.order([2, 1, 2, 3, 1, 2, 1, 3, 2]) + 1).tolist() == [2, 5, 7, 3, 1, 6, 9, 4, 8]
    rng = np.random.default_rng(0)
    for kinds in (1, 2, 3, 10, 1000):
        keys = rng.integers(0, kinds, 300)
        assert single_precision.order(keys).tolist() == [
            i for _, i in plain_quickersort([*zip(keys, range(300), strict=True)])
        ]


def test_the_check_values_of_the_path():
    paths = [single_precision.path(gs.Grid((24, 20)), Uniforms(69069), grids)[:5] + 1 for grids in (0, 3)]
    assert_array_equal(paths, [[104, 30, 360, 91, 445], [192, 368, 12, 24, 184]])


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
@pytest.mark.parametrize("case", ["sgsim/rotated-3d", "sisim/categorical-3d"])
def test_the_same_realization_on_every_engine(engine, work, case):
    copy_case(case, work)
    program = case.partition("/")[0]
    gs.run(program, f"{program}.par")
    assert_allclose(table(f"{program}.out"), table(ROOT / "tests/cases" / case / f"expected/{program}.out"), atol=0.005)


SMALL = {"sgsim": (15, 16), "sisim": (21, 22), "tbsim": (13, 14)}


@pytest.mark.parametrize("program", SMALL)
@pytest.mark.filterwarnings("ignore:.*outside the grid")
def test_memory_does_not_grow_with_the_realizations(program):
    count, axis = SMALL[program]
    peaks = []
    for realizations in (1, 4, 24):
        tracemalloc.start()
        text = (ROOT / "parfiles" / f"{program}.par").read_text().replace("deposit.dat", f"{ROOT}/parfiles/deposit.dat")
        Path("run.par").write_text(text)
        edit("run.par", {count: str(realizations), axis + 2: "1 65 10"})
        gs.run(program, "run.par")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(table(f"{program}.out")) == 24 * 1200
    assert peaks[2] < peaks[1] + 5 * 1200 * 8


def test_sgsim_says_why_it_is_unconditional_or_drops_data():
    with pytest.warns(gs.GslibWarning, match="no file 'absent.dat'.*unconditional"):
        assert abs(run("sgsim", {1: "absent.dat", 4: "0", 15: "1", 18: "1 5 10"}).std() - 1) < 0.5
    with pytest.warns(gs.GslibWarning, match="samples outside the grid left out"):
        run("sgsim", {15: "1", 18: "1 65 10"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({19: "0"}, "seed must not be 0"),
        ({10: "3 1", 4: "0"}, "3 is not one of 1, 2"),
        ({11: "4 0.5"}, "at least 1"),
        ({1: "none"}, "needs the data file or a reference"),
        ({32: "4 0.9 0 0 0", 33: "1 1 1"}, "power structure"),
        ({28: "4", 29: "run.par"}, "needs a correlation"),
    ],
)
def test_sgsim_errors(changes, message):
    with pytest.raises(gs.GslibError, match=message):
        run("sgsim", changes)


def soft_run(rows, changes):
    """Two categories on a line of nodes, without hard data."""
    gs.write_geoeas("soft.dat", dict(zip("xyzab", np.transpose(rows), strict=True)))
    lines = {1: "0", 2: "2", 3: "1 2", 4: "0.5 0.5", 5: "none", 7: "soft.dat", 8: "1 2 3 4 5", 10: "0.6 0.6", 21: "600"}
    lines |= {22: "1 0 10", 23: "1 0 10", 24: "1 0 10", 37: "1 0", 38: "1 0.25 0 0 0", 39: "40 40 40"}
    return run("sisim", lines | {36: "0", 40: "1 0", 41: "1 0.25 0 0 0", 42: "40 40 40"} | changes)[:, 0]


@pytest.mark.parametrize(
    ("x", "changes", "weight"),
    [(20, {29: "0"}, 0.3125), (20, {29: "0", 9: "1"}, 0.3125), (0, {9: "1"}, 1.0), (0, {9: "1", 28: "0"}, 0.0)],
)
def test_a_soft_datum_shifts_the_probability_by_its_kriging_weight(x, changes, weight):
    with pytest.warns(gs.GslibWarning, match="outside the grid") if x else np.errstate():
        share = np.mean(soft_run([[x, 0, 0, 0.95, 0.05]], changes) == 1)
    assert share == pytest.approx(0.5 + 0.45 * weight, abs=3 * 0.5 / np.sqrt(600))


def test_a_soft_node_keeps_the_value_drawn_for_it_and_a_missing_probability_is_left_out():
    assert set(soft_run([[0, 0, 0, 0, 1]], {22: "3 0 10"})[::3]) == {2}
    with pytest.warns(gs.GslibWarning, match="outside the grid"):
        share = np.mean(soft_run([[6, 0, 0, -1, 0]], {29: "0"}) == 1)
    second = 0.5 - 0.5 * (1 - 1.5 * 0.15 + 0.5 * 0.15**3)
    assert share == pytest.approx(0.5 / (0.5 + second), abs=3 * 0.4 / np.sqrt(600))


def test_tbsim_s_blocks_are_the_python_function_s_points_transformed_back_and_averaged():
    found = run("tbsim", {13: "2", 14: "4 150 20", 15: "3 150 20", 16: "2 50 20", 17: "2 2 1"})
    data = gs.read_geoeas(ROOT / "parfiles/deposit.dat")
    xyz, fine = data[["x", "y", "z"]], gs.Grid((8, 6, 2), (145, 145, 50), (10, 10, 20))
    normal = [gs.NormalScores(data[name], xyz=xyz, limits=(0, 5)) for name in ("cu", "au")]
    shaped = gs.Spherical([[0.9, 0.75], [0.75, 0.8]], (200, 130, 150), (30, -10, 0))
    model, search = gs.Model([gs.Nugget([[0.1, 0.02], [0.02, 0.2]]), shaped]), gs.Search((200, 150, 75), (30, -10, 0))
    scores = gs.tbsim(xyz, np.transpose([n.scores for n in normal]), fine, model, search, realizations=2, seed=69069)
    for v in range(2):
        points = normal[v].inverse(scores.values[..., v]).reshape(2, 2, 3, 2, 4, 2)
        assert_allclose(found[:, v], points.mean(axis=(3, 5)).ravel(), rtol=1e-6)


def test_tbsim_refuses_an_invalid_lmc():
    with pytest.raises(gs.GslibError, match="not a valid linear model"):
        run("tbsim", {31: "1 0.95 30 -10 0"})


def test_realizations_side_by_side_are_those_made_in_turn(monkeypatch, checked):
    def both():
        model, search = gs.Model([gs.Spherical(1, 9)]), gs.Search(9, max_data=8)
        modern = gs.sgsim([[3.3, 4]], [1], gs.Grid((30, 20)), model, search, realizations=5, seed=1)
        return run("sgsim", {15: "5", 18: "1 65 10"}), modern.values

    monkeypatch.setattr("pygslib_lite.simulation.sequential.concurrency._FEWEST_NODES", 0)
    with pytest.warns(gs.GslibWarning, match="outside the grid"):
        together, _, in_turn = both(), gs.set_threads(1), both()
    for found, wanted in zip(together, in_turn, strict=True):
        assert_array_equal(found, wanted)

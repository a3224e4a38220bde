"""The faults that --as-legacy restores, beyond the reference cases: how it is asked for, and what it says."""

import numpy as np
import pytest
from helpers import CASES, copy_case, edit, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite import cli

FAULTS = {
    "cokb3d-variance": "variances of ordinary cokriging are wrong by up to 139",
    "draw": "another record in 49 of 100 draws",
    "kt3d-utm": "single precision",
    "postsim-interval": "weights are exchanged",
    "sgsim-outside": "32 samples outside the grid moved",
    "sisim-outside": "32 samples outside the grid moved",
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_that_changed_the_run_is_named(name, work):
    copy_case(f"as-legacy/{name}", work)
    program = name.partition("-")[0]
    with pytest.warns(gs.GslibWarning, match=f"GSLIB's fault restored: .*{FAULTS[name]}"):
        gs.run(program, f"{program}.par", as_legacy=True)


@pytest.mark.parametrize("name", ["ties/kt3d-block", "ties/cokb3d", "ties/sgsim-outer-face"])
def test_a_run_that_no_fault_touches_is_unchanged_and_silent(name, work):
    copy_case(name, work)
    program = name.partition("/")[2].partition("-")[0]
    gs.run(program, f"{program}.par", as_legacy=True)
    assert_allclose(table(f"{program}.out"), table(CASES / name / "expected" / f"{program}.out"), atol=0.002)


def test_the_flag_and_the_environment_ask_for_it_and_the_argument_overrules(work, monkeypatch, capsys):
    copy_case("as-legacy/draw", work)
    faulty = table(CASES / "as-legacy" / "draw" / "expected" / "draw.out")
    assert cli.main(["draw", "draw.par", "--as-legacy"]) == 0
    assert_allclose(table("draw.out"), faulty)

    monkeypatch.setenv("PYGSLIB_LITE_AS_LEGACY", "1")
    gs.run("draw", "draw.par", as_legacy=False)
    assert not np.allclose(table("draw.out"), faulty)
    assert cli.main(["draw.par"], launcher="draw") == 0
    assert_allclose(table("draw.out"), faulty)
    assert capsys.readouterr().err.count("GSLIB's fault restored") == 2

    monkeypatch.setenv("PYGSLIB_LITE_AS_LEGACY", "yes")
    with pytest.raises(gs.GslibError, match="must be 0 or 1"):
        gs.run("draw", "draw.par")


def test_cokb3d_searches_the_secondaries_within_the_primary_s_radii(work):
    copy_case("ties/cokb3d", work)
    edit("cokb3d.par", {17: "15 15 15"})
    with pytest.warns(gs.GslibWarning, match="their own are ignored"):
        gs.run("cokb3d", "cokb3d.par", as_legacy=True)
    wanted = table(CASES / "ties" / "cokb3d" / "expected" / "cokb3d.out")
    assert_allclose(table("cokb3d.out"), wanted, atol=5e-4)
    gs.run("cokb3d", "cokb3d.par")
    assert not np.allclose(table("cokb3d.out"), wanted, atol=0.1)


@pytest.mark.parametrize("kind", [1, 2])
def test_cokb3d_s_block_variance_loses_every_multiplier_over_the_sill(kind, work):
    rng = np.random.default_rng(kind)
    xy = np.round(rng.uniform(0, 40, (4, 2)), 2)
    np.savetxt("data.dat", np.c_[xy, rng.normal(size=(4, 3))], header="t\n5\nx\ny\na\nb\nc", comments="")
    sills = np.array([[4.0, 1.0, -1.5], [1.0, 2.0, 0.3], [-1.5, 0.3, 3.0]])
    models = [f"{i + 1} {j + 1}\n1 0\n2 {sills[i, j]} 0 0 0\n90 90 90" for i in range(3) for j in range(i, 3)]
    lines = "START\ndata.dat\n3\n1 2 0 3 4 5\n-99 99\n0\nnone\n0\n0\nnone\nout\n1 20 10\n1 20 10\n1 0 1\n2 1 1\n1 9 9"
    (work / "p.par").write_text("\n".join([lines, "99 99 99\n99 99 99\n0 0 0", f"{kind}\n0 0 0", *models]))
    with pytest.warns(gs.GslibWarning, match="variances of ordinary cokriging"):
        gs.run("cokb3d", "p.par", as_legacy=True)

    def correlation(a, b):
        return np.exp(-3 * np.linalg.norm(a[:, None] - b, axis=2) / 90)

    block = np.array([[17.5, 20], [22.5, 20]])
    drift = np.ones((12, 1)) if kind == 1 else np.kron(np.eye(3), np.ones((4, 1)))
    unknowns = drift.shape[1]
    matrix = np.block([[np.kron(sills, correlation(xy, xy)), drift], [drift.T, np.zeros((unknowns, unknowns))]])
    right = np.r_[np.kron(sills[0], correlation(xy, block).mean(axis=1)), np.eye(unknowns)[0]]
    solution = np.linalg.solve(matrix, right)
    wanted = 4 * correlation(block, block).mean() - solution[:12] @ right[:12] - solution[12:].sum() / 4
    assert_allclose(table("out")[0, 1], wanted, rtol=1e-6)


def test_the_older_dialect_warns_of_its_path(work):
    copy_case("sisim/older-multiple-grid", work)
    with pytest.warns(gs.GslibWarning, match="multiple grids come last"):
        gs.run("sisim", "sisim.par")

"""Dask clusters and Zarr stores. One module-wide cluster of two worker processes, on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from boxes import resource, save_deposit, save_plan
from helpers import ROOT, SMALL_PLAN, command, edit
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

import pygslib_lite as gs
from pygslib_lite.base import progress
from pygslib_lite.parallel import cluster
from pygslib_lite.targets import Targets

pytestmark = [pytest.mark.usefixtures("work"), pytest.mark.xdist_group("cluster")]

DATA = gs.read_geoeas(ROOT / "parfiles/deposit.dat").iloc[::4]
XYZ = DATA[["x", "y", "z"]]
CU = DATA["cu"]
BOTH = DATA[["cu", "au"]]
GRID = gs.Grid((21, 17, 5), (5, 5, 5), 20)
PLAN = gs.Grid((50, 37, 1), (5, 5, 60), 8)
POINTS = np.random.default_rng(0).uniform(0, (400, 300, 120), (1100, 3))
MODEL = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (150, 90, 60), 30)])
LMC = gs.Model([gs.Nugget([[0.1, 0], [0, 0.1]]), gs.Exponential([[0.9, 0.5], [0.5, 0.9]], 150)])
MAXIMUM = gs.MaxGaussian([0, 0.3], [MODEL, gs.Model([gs.Nugget(0.2), gs.Spherical(0.2, 50)])])
SEARCH = gs.Search(120, max_data=12)
DRAWS = {"realizations": 5, "seed": 3}
JOBS = {
    "blocks": lambda **k: gs.krige(XYZ, CU, GRID, MODEL, SEARCH, discretization=(2, 2, 2), **k),
    "local mean": lambda **k: gs.krige(XYZ, CU, POINTS, MODEL, SEARCH, local_mean=(XYZ.z / 99, POINTS[:, 2] / 99), **k),
    "drift": lambda **k: gs.krige(XYZ, CU, POINTS, MODEL, SEARCH, external_drift=(XYZ.z, POINTS[:, 2]), **k),
    "all data": lambda **k: gs.krige(XYZ, CU, PLAN, MODEL, **k),
    "cokriging": lambda **k: gs.cokrige(XYZ, BOTH, PLAN, LMC, SEARCH, **k),
    "collocated": lambda **k: gs.cokrige(XYZ, BOTH, POINTS, LMC, SEARCH, mean=0, collocated=POINTS[:, 0] / 400, **k),
    "tbsim": lambda **k: gs.tbsim(XYZ, BOTH, GRID, LMC, SEARCH, lines=50, **DRAWS, **k),
    "tbsim, all data": lambda **k: gs.tbsim(XYZ, CU, POINTS, MODEL, lines=50, **DRAWS, **k),
    "sgsim": lambda **k: gs.sgsim(XYZ, CU, GRID, MODEL, SEARCH, **DRAWS, **k),
    "shared path": lambda **k: gs.sgsim(XYZ, CU, PLAN, MODEL, SEARCH, shared_path=True, **DRAWS, **k),
    "maxsim": lambda **k: gs.maxsim(XYZ, CU, GRID, MAXIMUM, SEARCH, lines=50, grades=True, **DRAWS, **k),
}


@pytest.fixture(scope="module")
def client():
    with cluster.connected(None, 2, None) as client:
        yield client


def assert_same(found, wanted):
    arrays = {name: values for name, values in vars(wanted).items() if isinstance(values, np.ndarray)}
    assert arrays
    for name, values in arrays.items():
        assert_array_equal(np.asarray(getattr(found, name)), values, strict=True)


class Watching:
    """Calls `action` once, when a part of a job is done."""

    def __init__(self, action):
        self.action = action
        self.calls = 0

    def __call__(self, done, total):
        if 0.3 < done / total < 1 and total != 1000 and not self.calls:
            self.calls += 1
            self.action()

    def __enter__(self):
        self.token = progress.watcher.set(self)

    def __exit__(self, *_):
        progress.watcher.reset(self.token)
        assert self.calls


@pytest.mark.parametrize("name", JOBS)
def test_a_cluster_and_a_store_give_the_bits_of_one_process(name, client):
    job = JOBS[name]
    wanted = JOBS[name]()
    before = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert_same(job(client=client), wanted)
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > before + 3
    assert_same(job(client=client, store="out.zarr"), wanted)
    assert gs.read_store("out.zarr").to_frame().equals(wanted.to_frame())
    opened = xr.open_zarr("out.zarr")
    stored, values = (opened.value, wanted.values) if "value" in opened else (opened.estimate, wanted.estimate)
    assert_array_equal(stored.to_numpy().ravel(), values.ravel())
    assert_array_equal(opened.x, POINTS[:, 0] if "target" in opened.dims else wanted.to_xarray().x)


@pytest.mark.parametrize("name", ["all data", "tbsim, all data"])
def test_the_client_s_lapack_may_have_more_threads_than_the_workers(name, client):
    JOBS[name]()  # loads SciPy's
    with threadpool_limits(2):
        assert_same(JOBS[name](client=client), JOBS[name]())


@pytest.mark.parametrize(("name", "store"), [("blocks", None), ("tbsim", "out.zarr")])
def test_a_worker_killed_midway_changes_nothing(name, store, client):
    client.wait_for_workers(2)
    pids = list(client.run(os.getpid).values())
    with Watching(lambda: os.kill(pids[0], signal.SIGKILL)):
        found = JOBS[name](client=client, store=store)
    assert_same(found, JOBS[name]())
    while pids[0] in (now := client.run(os.getpid, on_error="ignore").values()) or len(now) < 2:
        client.wait_for_workers(2, timeout=60)


def test_an_interrupted_run_resumes_where_it_stopped():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Watching(interrupt):
        JOBS["blocks"](store="out.zarr")
    with pytest.raises(gs.GslibError, match="unfinished"):
        gs.read_store("out.zarr")
    written = {path: path.stat().st_ino for path in Path("out.zarr/estimate").glob("[0-9]*")}
    assert 0 < len(written) < len(Targets(GRID).tiles())
    assert_same(JOBS["blocks"](store="out.zarr"), JOBS["blocks"]())
    assert written == {path: path.stat().st_ino for path in written}


def test_realizations_resume_with_the_store_s_seed_and_feed_the_summaries():
    first = gs.tbsim(None, None, GRID, MODEL, realizations=4, lines=50, store="out.zarr")
    values = np.array(first.values)
    for path in [*Path("out.zarr/value").glob("[13].*"), *Path("out.zarr/progress/counts").glob("[13].*")]:
        path.unlink()
    again = gs.tbsim(None, None, GRID, MODEL, realizations=4, lines=50, store="out.zarr")
    assert_array_equal(again.values, values)
    for key in (2, -1, np.s_[1::2, 5], np.s_[:, 3:9], [0, 3], np.s_[..., 0]):
        assert_array_equal(again.values[key], values[key])
    wanted = gs.summarize_realizations(values, quantiles=[0.3], grid=GRID).to_frame()
    for given in (again, "out.zarr"):
        assert gs.summarize_realizations(given, quantiles=[0.3]).to_frame().equals(wanted)


def test_postsim_reads_a_store():
    values = np.array(gs.tbsim(None, None, GRID, MODEL, lines=50, store="out.zarr", **DRAWS).values)
    Path("postsim.par").write_text("START\nout.zarr\n4\n-99\n21 17 5\nmean.out\n1 0\n")
    gs.run("postsim", "postsim.par")
    assert np.abs(gs.read_geoeas("mean.out")["mean"] - values[:4].mean(axis=0)).max() < 1e-8


def test_a_store_is_never_mixed_up_or_overwritten():
    found = JOBS["blocks"](store="out.zarr")
    assert_array_equal(found.estimate[350:800] * 2, JOBS["blocks"]().estimate[350:800] * 2)
    with pytest.raises(gs.GslibError, match="results of other inputs"):
        gs.krige(XYZ, CU + 1e-9, GRID, MODEL, SEARCH, discretization=(2, 2, 2), store="out.zarr")
    limited = gs.Search(120, max_per_hole=2)
    holes = np.arange(len(CU))
    gs.krige(XYZ, CU, PLAN, MODEL, limited, holes=holes // 4, store="holes.zarr")
    with pytest.raises(gs.GslibError, match="results of other inputs"):
        gs.krige(XYZ, CU, PLAN, MODEL, limited, holes=holes // 8, store="holes.zarr")
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("kept")
    with pytest.raises(gs.GslibError, match="not a store"):
        JOBS["blocks"](store="mine")
    Path("holes.zarr/variance/0.1.0").unlink()
    with pytest.raises(gs.GslibError, match="lost 1 chunk of variance"):
        gs.read_store("holes.zarr")
    attributes = Path("out.zarr/.zattrs")
    attributes.write_text(json.dumps(json.loads(attributes.read_text()) | {"version": 2}))
    with pytest.raises(gs.GslibError, match="upgrade"):
        gs.read_store("out.zarr")


@pytest.mark.parametrize("shape", [(3, 3, 3), (1000, 3, 2), (20, 20, 50), (700, 900, 3), (1, 1, 9000)])
def test_tiles_cover_the_grid_in_order(shape):
    tiles = Targets(gs.Grid(shape)).tiles()
    assert [tile.start for tile in tiles] + [np.prod(shape)] == [0] + [tile.stop for tile in tiles]


def test_warnings_are_those_of_one_process(client):
    with pytest.warns(gs.GslibWarning, match="all 1,785 targets are unestimated") as caught:
        gs.krige(XYZ + 1e4, CU, GRID, MODEL, SEARCH, client=client)
    assert len(caught) == 1
    with pytest.raises(gs.GslibError, match=r"dask\.distributed\.Client, not str"):
        JOBS["blocks"](client="tcp://127.0.0.1:8786")


def test_plans_and_programs_write_the_same_files(client, monkeypatch):
    monkeypatch.setattr("pygslib_lite.report.page._picture", lambda figure: "")  # slow, and not compared
    for name in ("deposit.dat", "geology.csv"):
        shutil.copy(ROOT / "parfiles" / name, name)
    plan = (ROOT / "parfiles/plan.toml").read_text().replace("truths = 5", "truths = 0")
    Path("plan.toml").write_text(plan.replace('"fit"', '[{ type = "spherical", sill = 1, ranges = 99 }]'))
    for program, par, output in (
        ("estimate", "plan.toml", "blocks.csv"),
        ("tbsim", ROOT / "parfiles/tbsim.par", "tbsim.out"),
        ("cokb3d", ROOT / "parfiles/cokb3d.par", "cokb3d.out"),
    ):
        summary = gs.run(program, par)
        written = Path(output).read_bytes()
        assert (gs.run(program, par, client=client), Path(output).read_bytes()) == (summary, written)


def test_a_sensitivity_study_is_the_same(client):
    shutil.copy(ROOT / "parfiles/deposit.dat", ".")
    Path("plan.toml").write_text(SMALL_PLAN.replace('domain = "domain"\n', ""))
    gs.run("sensitivity", "plan.toml")
    written = Path("sensitivity.csv").read_bytes()
    gs.run("sensitivity", "plan.toml", client=client)
    assert Path("sensitivity.csv").read_bytes() == written


def test_the_command_line(client):
    shutil.copy(ROOT / "parfiles/deposit.dat", ".")
    shutil.copy(ROOT / "parfiles/kt3d.par", ".")
    gs.run("kt3d", "kt3d.par")
    written = Path("kt3d.out").read_bytes()
    estimates = gs.read_geoeas("kt3d.out")["Estimate"]
    Path("kt3d.out").unlink()
    done = command("kt3d", "kt3d.par", "--workers", 2)
    assert (done.returncode, done.stderr, Path("kt3d.out").read_bytes()) == (0, "", written)
    edit("kt3d.par", {9: "blocks.zarr"})
    assert command("kt3d", "kt3d.par", "--scheduler", client.scheduler.address).returncode == 0
    assert np.abs(gs.read_store("blocks.zarr").estimate - estimates.to_numpy()).max() < 1e-8
    assert "runs on this machine alone" in command("gamv", ROOT / "parfiles/gamv.par", "--workers", 2).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups of this kind")
def test_ctrl_c_under_workers_is_one_line_and_leaves_no_draft():
    shutil.copy(gs.sample_file("deposit.dat"), ".")
    Path("a.par").write_text(gs.sample_file("tbsim.par").read_text().replace("\n4    ", "\n4000 "))
    script = "from signal import *; signal(SIGINT, default_int_handler); import pygslib_lite.cli as cli; cli.process()"
    words = [sys.executable, "-c", script, "tbsim", "a.par", "--workers", "1"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        while run.poll() is None and not list(Path().glob(".*.part")):
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)  # A terminal sends it to the workers too.
        assert run.communicate(timeout=60)[1] == "error: interrupted\n"
    assert sorted(path.name for path in Path().iterdir()) == ["a.par", "deposit.dat"]


def test_a_plan_s_simulation_on_a_cluster_and_in_a_store(client):
    save_deposit()
    simulation = ("[output]", "[simulation]\nrealizations = 4\nsearch = { radii = 50, max_data = 8 }\n[output]")
    finer = ("length = 4", "length = 1")
    wanted = resource(simulation, finer).uncertainty
    for output in ("", 'store = "run"'):
        found = gs.estimate_resource(save_plan(simulation, finer, output=output), client=client).uncertainty
        assert found.equals(wanted)

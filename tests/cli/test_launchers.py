"""`pygslib-lite link`, and the scripts and clients that call its launchers."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite import cli
from pygslib_lite.programs import registry

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the scripts are for a POSIX shell")


@pytest.fixture(scope="module")
def launchers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("launchers") / "old gslib" / "bin"
    assert command("link", folder).returncode == command("link", folder, "--exe").returncode == 0
    return folder


@pytest.fixture
def shell(launchers, work):
    """Runs a script in an environment that knows nothing of this Python."""
    kept = {key: value for key, value in os.environ.items() if key.startswith(("OMP", "MPL", "HOME", "PYTHONPYC"))}

    def run(script, **more):
        environment = kept | {"PATH": f"{launchers}:{os.defpath}"} | more
        options = {"capture_output": True, "text": True, "timeout": 120, "stdin": subprocess.DEVNULL}
        return subprocess.run(["/bin/sh", "-ec", script], env=environment, **options)

    return run


def copy_samples(folder, *names):
    for name in ("deposit.dat", *(f"{name}.par" for name in names)):
        shutil.copy(ROOT / "parfiles" / name, folder)


def test_there_is_a_launcher_for_each_program(launchers):
    assert {path.name for path in launchers.iterdir()} == {p + end for p in registry.PROGRAMS for end in ("", ".exe")}


def test_a_script_written_for_gslib(shell, work, monkeypatch):
    names = ["declus", "nscore", "gamv", "kt3d", "sgsim", "postsim", "pixelplt"]
    (work / "direct").mkdir()
    for folder in (work, work / "direct"):
        copy_samples(folder, *names)
    Path("gamv.par").rename("my gamv.par")
    done = shell(
        """
        echo declus.par | declus
        printf 'nscore.par \\r\\nmy gamv.par\\n' | { nscore; gamv; }
        kt3d.exe kt3d.par
        sgsim <<END
sgsim.par
END
        echo | postsim
        pixelplt < /dev/null
        """
    )
    assert (done.returncode, done.stderr) == (0, "")
    monkeypatch.chdir(work / "direct")
    assert done.stdout == "".join(gs.run(name, f"{name}.par") + "\n" for name in names)
    outputs = [path for path in Path().iterdir() if path.suffix != ".par"]
    assert len(outputs) > len(names)
    assert [path for path in outputs if path.read_bytes() != (work / path).read_bytes()] == []


def test_a_template_is_written_only_under_the_usual_name_and_over_nothing(shell, work):
    assert "no parameter file other.par" in shell("kt3d other.par").stderr
    assert list(work.iterdir()) == []
    done = shell("kt3d <&-")
    assert (done.returncode, "a template is written" in done.stderr) == (1, True)
    assert Path("kt3d.par").read_text() == (ROOT / "parfiles" / "kt3d.par").read_text()
    Path("kt3d.par").write_text("my notes")
    assert (shell("kt3d").returncode, Path("kt3d.par").read_text()) == (1, "my notes")
    Path("gamv.par").symlink_to("unmounted.par")
    assert (shell("gamv").returncode, Path("unmounted.par").exists()) == (1, False)


def test_it_asks_at_a_terminal(launchers, work):
    copy_samples(work, "vmodel")
    Path("vmodel.par").rename("a.par")
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"a.par\n")
    done = subprocess.run([launchers / "vmodel"], stdin=terminal, capture_output=True, text=True, timeout=120)
    os.close(keyboard)
    os.close(terminal)
    assert (done.returncode, done.stdout.split(":")[0]) == (0, "Parameter file [vmodel.par]")


def test_nothing_in_the_working_directory_is_imported_and_little_else(shell, work):
    copy_samples(work, "kt3d")
    for name in ("pygslib_lite", "numpy", "argparse", "sitecustomize"):
        Path(f"{name}.py").write_text("raise SystemExit(9)")
    done = shell("kt3d kt3d.par --quiet", PYTHONPATH=":.", PYTHONHOME="/absent", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, done.stdout, "numpy" in imported) == (0, "", True)
    assert not imported & {"pandas", "scipy", "matplotlib", "tqdm"}


def test_an_awkward_path_to_python(shell, work, monkeypatch):
    python = work / """it's "my" $HOME `x` \\ é""" / "python"
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\necho through\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    assert cli.main(["link", "bin"]) == 0
    assert shell("bin/kt3d --template").stdout.startswith("through\nParameters for kt3d")


def test_link_replaces_only_its_own(work, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", "/an/earlier/python")
        assert cli.main(["link", "."]) == 0
    for name in ("kt3d", "sgsim", "gamv", "gam"):
        Path(name).unlink()
    Path("kt3d").write_bytes(b"\x7fELF")
    Path("sgsim").symlink_to("sisim")
    Path("gam").symlink_to("absent")
    Path("gamv").mkdir()
    assert cli.main(["link", "."]) == 0
    out, err = capsys.readouterr()
    assert f"{len(registry.PROGRAMS) - 4} launchers" in out
    assert {line.split()[1] for line in err.splitlines()} == {"kt3d", "sgsim", "gamv", "gam"}
    assert (Path("kt3d").read_bytes(), Path("sgsim").readlink().name) == (b"\x7fELF", "sisim")
    assert not Path("absent").exists()
    assert sys.executable in Path("sisim").read_text()
    assert cli.main(["link", "kt3d"]) == 1
    assert "cannot make the folder kt3d" in capsys.readouterr().err


def test_what_is_written_for_windows(work, monkeypatch, capsys):
    monkeypatch.setattr("pygslib_lite.cli.launchers._WINDOWS", True)
    monkeypatch.setattr(sys, "executable", r"C:\100% mine\python.exe")
    monkeypatch.setitem(sys.modules, "distlib", None)
    assert cli.main(["link", "bin", "--exe"]) == 1
    assert ("pip install distlib" in capsys.readouterr().err, Path("bin").exists()) == (True, False)
    assert cli.main(["link", "bin"]) == 0
    assert b'\r\n"C:\\100%% mine\\python.exe" -P -c ' in Path("bin/kt3d.bat").read_bytes()


@pytest.fixture
def client(launchers, work, monkeypatch):
    monkeypatch.setenv("PATH", f"{launchers}:{os.defpath}")

    def imported(name):
        if find_spec(name.split(".")[0]) is None:
            pytest.skip(f"{name} is in the extra `clients`")
        return __import__(name, fromlist=["_"])

    with matplotlib.rc_context():  # pygeostat sets its own style on import
        yield imported


@pytest.fixture
def wells():
    rng = np.random.default_rng(5)
    xy = np.r_[rng.uniform(0, 200, (50, 2)) * (1, 0.75), rng.uniform(20, 50, (20, 2))]
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "v": rng.lognormal(0, 0.3, 70) + 2 * (xy < 50).all(axis=1)})


GRID = gs.Grid((20, 15), (5, 5), (10, 10))
#: make_variogram's arguments, and the same model.
MODELS = {
    1: ((0.25, 1, 1, 0.75, 30, 90, 50), [gs.Spherical(0.75, (90, 50, 1), (30, 0, 0))]),
    2: (
        (0.25, 2, 1, 0.5, 30, 60, 40, 2, 0.25, 30, 90, 70),
        [gs.Spherical(0.5, (60, 40, 1), (30, 0, 0)), gs.Exponential(0.25, (90, 70, 1), (30, 0, 0))],
    ),
}


def model(nst):
    return gs.Model([gs.Nugget(0.25), *MODELS[nst][1]])


def cells(picture):
    """GeostatsPy holds a grid with north at the top."""
    return picture[::-1].ravel()


def rerun(output):
    """The client's last par file, run without a launcher."""
    Path(output).unlink()
    gs.run("sgsim", "sgsim.par")
    return table(output)[: GRID.size, 0]


@pytest.mark.parametrize("asked", [False, True])
def test_pygeostat(client, work, capsys, asked):
    pygeostat = client("pygeostat")
    kt3d = pygeostat.Program("kt3d", getpar=False, nogetarg=asked)
    kt3d.getparfile(quiet=False)
    parstr = capsys.readouterr().out
    assert parstr.strip() == (ROOT / "parfiles" / "kt3d.par").read_text().strip()
    copy_samples(work)
    kt3d.run(parstr=parstr.replace("kt3d.out", "{out}"), pardict={"out": "blocks.out"})
    gs.run("kt3d", ROOT / "parfiles" / "kt3d.par")
    assert_allclose(pygeostat.DataFile("blocks.out").data.to_numpy(), table("kt3d.out"), rtol=1e-12)


def test_pygeostat_copies_the_template(client, monkeypatch):
    copied = []
    monkeypatch.setattr(client("pyperclip"), "copy", copied.append)
    client("pygeostat").Program("sgsim", getpar=True)
    assert copied == [f'parstr = """{(ROOT / "parfiles" / "sgsim.par").read_text()}"""']


def test_geostatspy_declus(client, wells):
    weights = client("geostatspy.GSLIB").declus(wells, "x", "y", "v", 10, 80, 7, 0)
    expected = gs.decluster(wells[["x", "y"]], wells["v"], sizes=np.linspace(10, 80, 8), origins=5)
    assert_allclose(weights, expected.weights, rtol=1e-7)


@pytest.mark.parametrize("nst", MODELS)
def test_geostatspy_kb2d(client, wells, nst):
    gslib = client("geostatspy.GSLIB")
    found = gslib.kb2d(wells, "x", "y", "v", 20, 15, 10, gslib.make_variogram(*MODELS[nst][0]), "kb2d.out")
    expected = gs.krige(wells[["x", "y"]], wells["v"], GRID, model(nst), gs.Search(90, min_data=1, max_data=30))
    assert_allclose(cells(found[0]), expected.estimate.ravel(), rtol=1e-6)
    assert_allclose(cells(found[1]), expected.variance.ravel(), rtol=1e-6)


@pytest.mark.parametrize("nst", MODELS)
def test_geostatspy_sgsim(client, wells, nst):
    gslib = client("geostatspy.GSLIB")
    wells.loc[0, ["x", "y"]] = 105.0, 75.0
    found = cells(
        gslib.sgsim(1, wells, "x", "y", "v", 20, 15, 10, 73073, gslib.make_variogram(*MODELS[nst][0]), "s.out")
    )
    assert found[7 * 20 + 10] == pytest.approx(wells["v"][0], rel=1e-5)
    assert_allclose(found, rerun("s.out"), rtol=0)


@pytest.fixture
def patched_geostatspy(client, monkeypatch):
    """GeostatsPy 0.0.79 calls a writer of its own that it no longer has."""

    def write(array, path, name):
        gs.write_geoeas(path, pd.DataFrame({name: cells(np.atleast_2d(array))}))

    gslib = client("geostatspy.GSLIB")
    monkeypatch.setattr(gslib, "ndarray2GSLIB", write, raising=False)
    return gslib


def test_geostatspy_unconditional(patched_geostatspy):
    gslib = patched_geostatspy
    variogram = gslib.make_variogram(*MODELS[2][0])
    first = gslib.sgsim_uncond(1, 20, 15, 10, 73073, variogram, "a.out")
    assert_allclose(cells(first), rerun("a.out"), rtol=0)
    second = gslib.cosgsim_uncond(1, 20, 15, 10, 11, variogram, first, 0.9, "b.out")
    assert_allclose(cells(second), rerun("b.out"), rtol=0)


def test_geostatspy_variograms(client, wells):
    gslib = client("geostatspy.GSLIB")
    _, gamma, pairs = np.array(gslib.gamv_2d(wells, "x", "y", "v", 5, 20, 0, 45, 0))
    i, j = np.triu_indices(len(wells), 1)
    x, y, v = (column[i] - column[j] for column in wells.to_numpy().T)
    lags = [(np.abs(np.hypot(x, y) - 20 * k) <= 10) & (np.abs(x) < np.abs(y)) for k in range(6)]
    assert pairs[1:].tolist() == [lag.sum() for lag in lags]
    assert_allclose(gamma[1:], [np.mean(v[lag] ** 2) / 2 for lag in lags], atol=1e-5)

    lag, gamma = np.array(gslib.vmodel(8, 10, 30, *MODELS[1][0]))[:, 2:]
    assert_allclose(gamma, 0.25 + 0.75 * (1.5 * lag / 90 - 0.5 * (lag / 90) ** 3), atol=1e-5)


def test_geostatspy_nscore_and_varmap(patched_geostatspy, wells):
    from scipy.stats import norm

    gslib = patched_geostatspy
    assert_allclose(gslib.nscore(wells["v"].to_numpy()), norm.ppf((wells["v"].rank() - 0.5) / 70), atol=1e-5)
    field = np.random.default_rng(1).normal(size=(15, 20))
    found = gslib.varmap(field, 20, 15, 10, 3, 3, 1, 2, 0, "", "", "viridis", "map")
    assert found[3, 5] == pytest.approx(np.mean((field[:, 2:] - field[:, :-2]) ** 2) / 2)

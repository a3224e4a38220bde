"""What differs on Windows, tried on an installed package. `make test-windows` runs this under Wine."""

import ctypes
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import command, edit, table

import pygslib_lite as gs
from pygslib_lite.engine import loader
from pygslib_lite.programs.registry import PROGRAMS

if sys.platform != "win32":
    pytest.skip("for Windows; run `make test-windows`", allow_module_level=True)

INSTALLED_COMMAND = Path(sysconfig.get_path("scripts"), "pygslib-lite.exe")
SECONDS_ALLOWED = 180


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working directory with blanks and accents in its name, and some of the samples in it."""
    folder = tmp_path / "Mina El Peñón (año 2)"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for name in ("deposit.dat", "kt3d.par", "tbsim.par"):
        shutil.copyfile(gs.sample_file(name), name)
    return folder


@pytest.fixture(scope="module")
def launchers(tmp_path_factory):
    """A folder for each kind of launcher, by its suffix."""
    parent = tmp_path_factory.mktemp("launchers") / "géostat & co"
    assert command("link", parent / "bat").returncode == 0
    assert command("link", parent / "exe", "--exe").returncode == 0
    return {"bat": parent / "bat", "exe": parent / "exe"}


def run(words, answer="", **options):
    """Run a command line, with an answer on its standard input."""
    return subprocess.run(
        words, input=answer, capture_output=True, text=True, errors="replace", timeout=SECONDS_ALLOWED, **options
    )


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_kriged(output):
    """The output of the sample kt3d.par has an estimate and a variance for each block."""
    assert (table(output) > 0).sum() == 2 * 40 * 30 * 12


# The installation.


def test_every_variant_is_installed_and_the_fastest_is_used():
    engines = Path(loader.fortran.__file__).parent.glob("*.pyd")
    variants = {path.name.split(".")[0].removeprefix("_fortran_") for path in engines}
    assert variants >= {"baseline", "v3", "v4"}
    assert f"variant {loader.available()[0]}," in run([INSTALLED_COMMAND, "--version"]).stdout


def test_the_engine_needs_no_dll_but_those_of_windows_and_python():
    import pefile

    engines = list(Path(loader.fortran.__file__).parent.glob("*.pyd"))
    assert engines
    for engine in engines:
        with pefile.PE(data=engine.read_bytes()) as binary:
            libraries = {entry.dll.decode().lower() for entry in binary.DIRECTORY_ENTRY_IMPORT}
        others = {name for name in libraries if not name.startswith(("api-ms-win-", "python3"))}
        assert others <= {"kernel32.dll", "msvcrt.dll"}


def test_the_notice_is_installed():
    assert "MinGW-w64" in metadata.distribution("pygslib-lite").read_text("licenses/NOTICE")


def test_the_demo():
    done = run([sys.executable, gs.sample_file("demo.py")])
    assert (done.returncode, done.stderr) == (0, "")
    assert plt.imread("demo.png").std() > 0.1
    assert "Indicated" in Path("report.html").read_text(encoding="utf-8")


def test_every_sample_par_file():
    done = run([INSTALLED_COMMAND, "samples", "trial"])
    assert (done.returncode, done.stderr) == (0, "")
    assert_kriged("trial/kt3d.out")


def test_a_job_too_large_for_the_memory_is_refused():
    edit("kt3d.par", {10: "10000 0 1", 11: "10000 0 1", 12: "900 0 1"})
    done = command("kt3d", "kt3d.par")
    assert done.returncode == 1
    assert "this machine has" in done.stderr


# Launchers.


@pytest.mark.parametrize("kind", ["bat", "exe"])
def test_a_batch_file_written_for_gslib(kind, launchers):
    assert names_in(launchers[kind]) == sorted(f"{program}.{kind}" for program in PROGRAMS)
    shutil.copyfile("kt3d.par", "my kt3d.par")
    edit("my kt3d.par", {9: "argument.out"})
    shutil.copyfile("kt3d.par", "asked.par")
    edit("asked.par", {9: "asked.out"})
    Path("answer.txt").write_text("asked.par\n")
    # Without `call`, a batch file never returns from another.
    start = "call kt3d" if kind == "bat" else "kt3d"
    lines = ["@echo off", f'{start} "my kt3d.par"', f"{start} < answer.txt", f"{start} absent.par", "exit %errorlevel%"]
    Path("old.bat").write_text("\n".join(lines) + "\n")

    path = f"{launchers[kind]};{os.environ['PATH']}"
    done = run(["cmd", "/c", "old.bat"], env=os.environ | {"PATH": path})
    assert_kriged("argument.out")
    assert_kriged("asked.out")
    assert done.returncode == 1
    assert "there is no parameter file absent.par" in done.stderr


def test_an_exe_launcher_needs_no_shell_and_imports_nothing_from_the_working_directory(launchers):
    Path("numpy.py").write_text("raise SystemExit(9)")
    done = run([launchers["exe"] / "kt3d.exe"], answer="kt3d.par\n", env=os.environ | {"PYTHONPATH": "."})
    assert (done.returncode, done.stderr) == (0, "")
    assert_kriged("kt3d.out")


@pytest.mark.parametrize("kind", ["bat", "exe"])
def test_link_replaces_its_own_launchers_but_not_gslib(kind, launchers):
    shutil.copytree(launchers[kind], "bin")
    gslib = Path(f"bin/sgsim.{kind}")
    gslib.write_bytes(b"MZ")
    flags = ["--exe"] if kind == "exe" else []
    done = command("link", "bin", *flags)
    assert f"{len(PROGRAMS) - 1} launchers" in done.stdout
    assert gslib.read_bytes() == b"MZ"


# Files.


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_paths_with_blanks_accents_and_backslashes(encoding, folder):
    Path("données brutes").mkdir()
    Path("deposit.dat").rename("données brutes/forages été.dat")
    text = Path("kt3d.par").read_text()
    text = text.replace("deposit.dat", f'"{folder}\\données brutes\\forages été.dat"')
    text = text.replace("kt3d.out", '"données brutes\\modèle 1.out"')
    Path("krigeage à blocs.par").write_text(text, encoding=encoding)
    done = run([INSTALLED_COMMAND, "kt3d", folder / "krigeage à blocs.par"])
    assert (done.returncode, done.stderr) == (0, "")
    assert_kriged("données brutes/modèle 1.out")


def test_a_name_that_the_code_page_cannot_spell():
    text = Path("kt3d.par").read_text().replace("kt3d.out", "медь.out")
    Path("медь.par").write_text(text, encoding="utf-8")
    done = run([INSTALLED_COMMAND, "kt3d", "медь.par"])
    assert (done.returncode, done.stderr) == (0, "")
    assert_kriged("медь.out")


def test_an_output_that_another_program_holds_open(folder):
    Path("kt3d.out").write_text("the earlier result")
    before = names_in(folder)
    with Path("kt3d.out").open():
        done = command("kt3d", "kt3d.par")
    assert done.returncode == 1
    (message,) = done.stderr.splitlines()
    # The line of the par file shows that the run stopped before its work.
    assert message.startswith("error: kt3d.par, line 12")
    assert "cannot write kt3d.out: another program has it open" in message
    assert Path("kt3d.out").read_text() == "the earlier result"
    assert names_in(folder) == before

    assert command("kt3d", "kt3d.par").returncode == 0
    assert_kriged("kt3d.out")


def test_a_function_says_that_its_output_is_held_open(folder):
    Path("grades.dat").write_text("the earlier result")
    before = names_in(folder)
    with Path("grades.dat").open(), pytest.raises(gs.GslibError, match=r"grades\.dat: another program has it open"):
        gs.write_geoeas("grades.dat", {"cu": [1.5]})
    assert Path("grades.dat").read_text() == "the earlier result"
    assert names_in(folder) == before


# Workers and Ctrl-C.


@pytest.mark.parametrize("start", ["command", "launcher"])
def test_two_workers_give_the_same_realizations(start, launchers):
    gs.run("tbsim", "tbsim.par")
    alone = table("tbsim.out")
    Path("tbsim.out").unlink()
    words = [INSTALLED_COMMAND, "tbsim"] if start == "command" else [launchers["exe"] / "tbsim.exe"]
    done = run([*words, "tbsim.par", "--workers", "2"])
    assert (done.returncode, done.stderr) == (0, "")
    np.testing.assert_array_equal(table("tbsim.out"), alone)


def test_workers_fill_a_store():
    gs.run("tbsim", "tbsim.par")
    Path("store.par").write_text(Path("tbsim.par").read_text().replace("tbsim.out", "tbsim.zarr"))
    done = run([INSTALLED_COMMAND, "tbsim", "store.par", "--workers", "2"])
    assert (done.returncode, done.stderr) == (0, "")
    stored = np.array(gs.read_store("tbsim.zarr").values)
    np.testing.assert_allclose(stored.reshape(-1, 2), table("tbsim.out"), atol=1e-5)


@contextmanager
def in_its_own_console(words):
    """Start a process whose Ctrl-C cannot reach the tests. It is ended, with its children, if it outlasts the block."""
    import psutil

    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # A child would inherit the ignoring of Ctrl-C.
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, creationflags=subprocess.CREATE_NO_WINDOW, text=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()


@pytest.mark.parametrize("flags", [[], ["--workers", "2"]], ids=["alone", "with workers"])
def test_ctrl_c_is_one_line_and_leaves_the_earlier_output(flags, folder):
    Path("tbsim.par").write_text(Path("tbsim.par").read_text().replace("\n4    ", "\n4000 "))
    Path("tbsim.out").write_text("the earlier result")
    before = names_in(folder)
    with in_its_own_console([INSTALLED_COMMAND, "tbsim", "tbsim.par", *flags]) as process:
        deadline = time.monotonic() + SECONDS_ALLOWED
        while not any(folder.glob(".*.part")):
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.1)
        pressed = run([sys.executable, Path(__file__).with_name("press_ctrl_c.py"), str(process.pid)])
        assert (pressed.returncode, pressed.stderr) == (0, "")
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, "error: interrupted\n")
    assert Path("tbsim.out").read_text() == "the earlier result"
    assert names_in(folder) == before

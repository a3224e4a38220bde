"""Python started in a checkout borrows the engine of an installed copy, if that fits its Fortran."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

import pygslib_lite as gs
from pygslib_lite.engine import loader

KRIGE = """
import pygslib_lite as gs
print(gs.__file__)
print(gs.krige([[0, 0], [2, 0]], [1, 3], [[1, 0]], gs.Model([gs.Spherical(1, 9)])).estimate.round(6))
"""


@pytest.fixture
def checkout(tmp_path):
    for folder in ("pygslib_lite", "fortran"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


def python_in(folder):
    return subprocess.run([sys.executable, "-c", KRIGE], cwd=folder, capture_output=True, text=True)


def test_a_checkout_runs_on_the_installed_engine_whatever_its_line_ends(checkout):
    source = checkout / "fortran/core/geometry.f90"
    source.write_bytes(source.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert python_in(checkout).stdout.splitlines() == [str(checkout / "pygslib_lite/__init__.py"), "[2.]"]


def test_changed_fortran_asks_for_a_rebuild(checkout):
    with (checkout / "fortran/core/geometry.f90").open("a") as source:
        source.write("! changed\n")
    error = python_in(checkout).stderr
    assert "was built from other Fortran sources" in error
    assert f"run `pip install .` in {checkout}" in error


def test_without_an_installed_engine_it_says_how_to_build_one(checkout):
    with pytest.raises(gs.GslibError, match=r"no Fortran engine is installed for it; run `pip install \.`"):
        loader.installed_engine(checkout, [str(checkout)])

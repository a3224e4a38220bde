"""Helpers for the tests of the Alberta layouts."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import ROOT, edit, table

import pygslib_lite as gs
from pygslib_lite.programs.registry import load


def run(program, changes=None, output=None):
    """Run a template with some lines, numbered from 1 after its START line, replaced, and give its table."""
    if not Path("deposit.dat").exists():
        shutil.copy(ROOT / "parfiles" / "deposit.dat", ".")
    par = Path(f"{program}.par")
    par.write_text(load(program).SCHEMA.template())
    edit(par, changes or {})
    run.summary = gs.run(program, par)
    return table(output or f"{program}.out")


def example(name):
    """Copy one of pygeostat's data sets, on which the real programs' numbers were printed, without importing it."""
    package = find_spec("pygeostat")
    if package is None:
        pytest.skip("pygeostat is in the extra `clients`")
    shutil.copy(Path(package.origin).parent / "data" / "example_data" / name, ".")
    return name

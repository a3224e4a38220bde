"""Files that an earlier release wrote or read still work. The stores are in tests/parallel/test_store_format.py."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite import cli

FORMATS = Path(__file__).parent


def test_a_model_of_version_1():
    model = gs.read_model(FORMATS / "model-1.toml")
    assert [type(nested) for nested in model.structures] == [gs.Nugget, gs.Spherical, gs.Spherical]
    assert_allclose(np.diagonal(model.sill), [0.8476, 83.823, 908.05])
    assert model.structures[2].ranges == (1.4, 1.4, 1.4)


def test_a_max_gaussian_model_of_version_1():
    model = gs.read_model(FORMATS / "max-gaussian-1.toml")
    assert not model.minimum
    assert_allclose(model.means, [[0, 0], [-0.3, -0.3]])
    assert_allclose(model.models[1].sill, [[0.2, 0.11], [0.11, 0.2]])


def test_a_plan_of_version_1(work):
    for path in (FORMATS / "plan-1.toml", gs.sample_file("deposit.dat"), gs.sample_file("geology.csv")):
        shutil.copy(path, work)
    resource = gs.estimate_resource("plan-1.toml")
    assert set(resource.blocks["domain"]) == {"1", "2", "3"}
    assert resource.balance["cap"].tolist() == [0.35, 1.3, 2.5]


@pytest.mark.skipif(os.name == "nt", reason="a shell script")
def test_a_launcher_of_version_1_runs_and_is_replaced(work):
    (work / "kt3d").write_text((FORMATS / "launcher-1.sh").read_text())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "kt3d", ROOT / "parfiles" / "kt3d.par"], env=os.environ | {"PATH": path}, check=True)
    assert len(table("kt3d.out")) == 14_400
    assert cli.main(["link", "."]) == 0
    assert sys.executable in (work / "kt3d").read_text()

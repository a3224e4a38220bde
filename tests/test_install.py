"""The package as users install it, away from the checkout. Each test builds the engine afresh."""

import os
import subprocess
import sys

import pytest
from helpers import ROOT, table

pytestmark = pytest.mark.skipif(not os.environ.get("PYGSLIB_LITE_TEST_INSTALL"), reason="slow; run `make test-install`")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_demo_s_par_file(source, work):
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    pip = [work / "env/bin/python", "-m", "pip", "--quiet"]
    package = f"git+{ROOT.resolve().as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", ROOT], check=True)
        (package,) = work.glob("*.whl")
    subprocess.run([*pip, "install", package], check=True)
    subprocess.run([work / "env/bin/pygslib-lite", "kt3d", ROOT / "parfiles/kt3d.par"], check=True)
    assert (table("kt3d.out") > 0).sum() == 2 * 40 * 30 * 12

"""The package as users install it, away from the checkout. Each test builds the engine afresh."""

import os
import re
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
        subprocess.run([sys.executable, "-m", "auditwheel", "repair", *work.glob("*.whl")], check=True)
        (package,) = work.glob("wheelhouse/*.whl")
    subprocess.run([*pip, "install", package], check=True)
    subprocess.run([work / "env/bin/pygslib-lite", "kt3d", ROOT / "parfiles/kt3d.par"], check=True)
    assert (table("kt3d.out") > 0).sum() == 2 * 40 * 30 * 12
    if source == "wheel":
        assert_runtimes_are_bundled(work / "env")


def assert_runtimes_are_bundled(environment):
    """Each variant finds the Fortran and OpenMP runtimes, and so does a running process, inside the environment."""
    listings = [
        subprocess.run(["ldd", engine], capture_output=True, text=True, check=True).stdout
        for engine in environment.rglob("_fortran_*.so")
    ]
    mapped = "import pygslib_lite.engine.loader; print(open('/proc/self/maps').read())"
    listings.append(subprocess.run([environment / "bin/python", "-c", mapped], capture_output=True, text=True).stdout)
    assert len(listings) > 1
    for listing in listings:
        runtimes = [line for line in listing.splitlines() if re.search("libgfortran|libgomp|libquadmath", line)]
        assert {"libgfortran", "libgomp"} <= set(re.findall("libg[a-z]+", " ".join(runtimes)))
        assert all(str(environment) in line for line in runtimes)

"""The package as users install it, away from the checkout. `make test-install` builds the wheel first."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, table

pytestmark = pytest.mark.skipif(not os.environ.get("PYGSLIB_LITE_TEST_INSTALL"), reason="slow; run `make test-install`")


@pytest.fixture
def environment(tmp_path, monkeypatch):
    """A new virtual environment, in an empty working directory."""
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, "-m", "venv", "env"], check=True)
    return tmp_path / "env"


def test_the_linux_wheel(environment):
    (wheel,) = ROOT.glob("dist/*manylinux*.whl")
    install(wheel, environment)
    assert_the_samples_run(environment)
    assert_runtimes_are_bundled(environment)


def test_the_git_url(environment):
    """This builds the last commit, without any changes since."""
    install(f"git+{ROOT.resolve().as_uri()}", environment)
    assert_the_samples_run(environment)


def install(package, environment):
    subprocess.run([environment / "bin/python", "-m", "pip", "install", "--quiet", package], check=True)


def assert_the_samples_run(environment):
    """The installed command runs the par file and the plan that were installed with it."""
    command = environment / "bin/pygslib-lite"
    (samples,) = environment.glob("lib/*/site-packages/pygslib_lite/parfiles")

    subprocess.run([command, "kt3d", samples / "kt3d.par"], check=True)
    assert (table("kt3d.out") > 0).sum() == 2 * 40 * 30 * 12

    subprocess.run([command, "estimate", samples / "resource.toml"], check=True)
    for name in ("resource.csv", "blocks.csv", "report.html"):
        assert "Indicated" in Path(name).read_text(encoding="utf-8")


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

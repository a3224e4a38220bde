import os
from pathlib import Path

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # test workers share the cores
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import pytest

import pygslib_lite as gs
from pygslib_lite.engine import loader

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")

ENGINES = [(v, n) for v in loader.available() for n in ((2,) if v == "checked" else (1, 2))]


@pytest.fixture(params=ENGINES, ids=lambda engine: f"{engine[0]}-{engine[1]}")
def engine(request):
    """Every CPU variant with one and two threads, and the bounds-checked build."""
    yield from _using(*request.param)


@pytest.fixture
def checked():
    """The bounds-checked build, which `make test` provides."""
    if "checked" not in loader.available():
        pytest.skip("built without -Dchecked=true")
    yield from _using("checked", 2)


def _using(variant, threads):
    before = loader.variant
    loader.select(variant)
    gs.set_threads(threads)
    yield
    loader.select(before)
    gs.set_threads(None)


@pytest.fixture
def work(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def public():
    """Reads one of the public data sets, which are not ours to distribute."""
    folder = os.environ.get("PYGSLIB_LITE_PUBLIC_DATA")
    if not folder:
        pytest.skip("set PYGSLIB_LITE_PUBLIC_DATA to the folder of public data sets")
    return lambda name: gs.read_geoeas(Path(folder) / name)

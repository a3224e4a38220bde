"""Stores that earlier releases wrote still open, and still resume."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from formats.store_jobs import JOBS
from helpers import ROOT
from numpy.testing import assert_allclose

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")

FORMATS = ROOT / "tests" / "formats"
FINGERPRINTS = json.loads((FORMATS / "store-1-jobs.json").read_text())


def test_a_store_of_version_1_opens():
    found = gs.read_store(FORMATS / "store-1.zarr").to_frame()
    assert found[["x", "estimate"]].round(9).to_numpy().tolist() == [[0, 1], [5, 2], [10, 3]]


@pytest.mark.parametrize(("job", "array"), [("krige", "estimate"), ("tbsim", "value")])
def test_an_unfinished_store_of_version_1_resumes(job, array):
    shutil.copytree(FORMATS / f"store-1-unfinished-{job}.zarr", "old.zarr")
    with pytest.raises(gs.GslibError, match="unfinished"):
        gs.read_store("old.zarr")
    finished_chunks = {path: path.stat().st_ino for path in Path("old.zarr", array).glob("[0-9]*")}
    assert finished_chunks

    JOBS[job]("old.zarr")

    assert {path: path.stat().st_ino for path in finished_chunks} == finished_chunks
    resumed = gs.read_store("old.zarr").to_frame()
    assert np.isfinite(resumed.to_numpy()).all()
    assert_allclose(resumed, JOBS[job](None).to_frame(), atol=1e-4)  # turning bands sums in single precision


@pytest.mark.filterwarnings("ignore:the Gibbs sampler has not mixed")
@pytest.mark.parametrize("job", FINGERPRINTS)
def test_each_kind_of_job_keeps_its_fingerprint(job):
    JOBS[job]("new.zarr")
    assert json.loads(Path("new.zarr/.zattrs").read_text())["job"] == FINGERPRINTS[job]

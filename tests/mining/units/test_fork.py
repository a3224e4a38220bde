"""The methods that call scikit-learn work in a forked worker, after its parent has run them."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing
import numpy as np
import pygslib_lite as gs

random = np.random.default_rng(1)
xyz = random.uniform(0, 100, (300, 2))
east = xyz[:, 0] > 50
values = random.normal(5, 1, (300, 2)) + 3 * east[:, None]

def labels():
    principal = gs.principal_units(xyz, values, np.where(east, "ox", "su"), units=2)
    return principal.labels.tolist(), gs.cluster_units(xyz, values, units=2, subsamples=0).labels.tolist()

in_parent = labels()
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(labels).get(timeout=60) == in_parent
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_units_in_a_forked_worker():
    subprocess.run([sys.executable, "-c", SCRIPT], env=os.environ | {"OMP_NUM_THREADS": "2"}, check=True)

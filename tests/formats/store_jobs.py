"""One small job of each kind that can write a store. store-1-jobs.json has the fingerprints that version 1 gave them.

The numbers are chosen so that no fingerprint depends on the rounding of the CPU.
"""

from pathlib import Path

import numpy as np

import pygslib_lite as gs

XYZ = np.array([[4, 4, 0], [28, 8, 0], [12, 20, 0], [24, 28, 0]], dtype=float)
CU = np.array([0.5, 1.25, 2.0, 0.75])
BOTH = np.column_stack([CU, [1.0, np.nan, 0.5, 0.25]])
GRID = gs.Grid((32, 24, 1))
POINTS = np.array([[1, 2, 0], [np.nan, 0, 0], [8, 16, 0]])
MODEL = gs.Model([gs.Nugget(0.25), gs.Spherical(0.75, (64, 32, 16))])
LMC = gs.Model([gs.Exponential([[1, 0.5], [0.5, 1]], 64)])
MAXIMUM = gs.MaxGaussian([0, 0.5], [MODEL, gs.Model([gs.Cubic(0.25, 32)])])
SEARCH = gs.Search(64, max_data=8)
DRAWS = {"realizations": 3, "seed": 7}

GRID_LINES = "32 0 1\n24 0 1\n1 0 1\n"
MODEL_LINES = "1 0.25\n1 0.75 0 0 0\n64 32 16\n"
PAR_FILES = {
    "kb2d": "data.dat\n1 2 4\n-1 99\n0\nnone\n{store}\n32 0 1\n24 0 1\n1 1\n1 8\n64\n1 0\n1 0.25\n1 0.75 0 64 32\n",
    "kt3d": "data.dat\n0 1 2 3 4 0\n-1 99\n0\nnone\n0 0 0 0 0\n0\nnone\n{store}\n"
    + GRID_LINES
    + "1 1 1\n1 8\n0\n64 64 64\n0 0 0\n1 0\n0 0 0 0 0 0 0 0 0\n0\nnone\n0\n"
    + MODEL_LINES,
    "cokb3d": "data.dat\n2\n1 2 3 4 5\n-1 99\n0\nnone\n0\n0\nnone\n{store}\n"
    + GRID_LINES
    + "1 1 1\n1 8 8\n64 64 64\n64 64 64\n0 0 0\n2\n0 0\n"
    + ("1 1\n" + MODEL_LINES + "1 2\n1 0\n1 0.5 0 0 0\n64 32 16\n2 2\n" + MODEL_LINES),
    "tbsim": "data.dat\n1\n1 2 3 4 0\n-1 99\n0\n0 5\n1 1\n1 1\n{store}\n3\n"
    + GRID_LINES
    + "1 1 1\n7\n20\n8\n0\n64 64 64\n0 0 0\n0\n1 1\n"
    + MODEL_LINES,
}


def program(name, store):
    records = "".join(f"{x} {y} {z} {cu} {cu / 2}\n" for (x, y, z), cu in zip(XYZ, CU, strict=True))
    Path("data.dat").write_text("samples\n5\nx\ny\nz\ncu\nau\n" + records)
    Path("job.par").write_text("START OF PARAMETERS:\n" + PAR_FILES[name].format(store=store))
    gs.run(name, "job.par")


JOBS = {
    "krige": lambda store: gs.krige(XYZ, CU, GRID, MODEL, SEARCH, store=store),
    "krige, plan": lambda store: gs.krige(XYZ[:, :2], CU, gs.Grid((8, 8)), MODEL, mean=1, store=store),
    "krige, holes": lambda store: gs.krige(
        XYZ, CU, POINTS, MODEL, gs.Search(64, max_per_hole=1), holes=["b", "a", "b", "10"], store=store
    ),
    "krige, drift": lambda store: gs.krige(XYZ, CU, POINTS, MODEL, drift="x", store=store),
    "krige, external drift": lambda store: gs.krige(
        XYZ, CU, POINTS, MODEL, SEARCH, external_drift=(XYZ[:, 0], [4, 8, 16]), store=store
    ),
    "krige, local mean": lambda store: gs.krige(XYZ, CU, POINTS, MODEL, local_mean=(CU / 2, [1, 1, 2]), store=store),
    "cokrige": lambda store: gs.cokrige(XYZ, BOTH, GRID, LMC, SEARCH, store=store),
    "cokrige, collocated": lambda store: gs.cokrige(XYZ, BOTH, POINTS, LMC, mean=0, collocated=[1, 2, 3], store=store),
    "sgsim": lambda store: gs.sgsim(XYZ, CU, GRID, MODEL, SEARCH, store=store, **DRAWS),
    "sgsim, no search": lambda store: gs.sgsim(XYZ, CU, gs.Grid((4, 4, 1)), MODEL, store=store, **DRAWS),
    "tbsim": lambda store: gs.tbsim(XYZ, BOTH, GRID, LMC, SEARCH, lines=20, store=store, **DRAWS),
    "tbsim, unconditional": lambda store: gs.tbsim(None, None, POINTS, MODEL, lines=20, store=store, **DRAWS),
    "maxsim": lambda store: gs.maxsim(XYZ, CU, GRID, MAXIMUM, SEARCH, lines=20, sweeps=20, store=store, **DRAWS),
    **{f"program {name}": lambda store, name=name: program(name, store) for name in PAR_FILES},
}

"""How well `auto_fit_model` finds the axes and ranges of synthetic dipping fields.

    python benchmarks/automatic_fit.py

Each field is lognormal, with random angles, and is sampled every 5 m in 100 holes of 250 m on 500 x 500 m. The holes
are vertical for an even seed, and inclined for an odd one. The method's constants were chosen on the seeds 0 to 9.
"""

import time

import numpy as np
import pandas as pd

import pygslib_lite as gs
from pygslib_lite.base.rotation import principal_axes

SEEDS = range(100, 130)
HOLES = 100
RANGES = (200, 100, 35)


def trial(seed):
    """The angle between each fitted axis and the true one, and the ratio of the fitted range to the true one."""
    random = np.random.default_rng(seed)
    angles = (random.uniform(0, 360), random.uniform(-70, 0), random.uniform(-50, 50))
    collars = np.column_stack([random.uniform(0, 500, (HOLES, 2)), np.zeros(HOLES)])
    headings = np.column_stack([random.normal(0, 0.3 * (seed % 2), (HOLES, 2)), -np.ones(HOLES)])
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    xyz = (collars[:, None] + headings[:, None] * np.arange(0, 250, 5)[:, None]).reshape(-1, 3)
    model = gs.Model([gs.Nugget(0.15), gs.Spherical(0.85, RANGES, angles)])
    grades = np.exp(0.7 * gs.tbsim(None, None, xyz, model, seed=seed).values[0])

    start = time.process_time()
    fit = gs.auto_fit_model(xyz, grades, [gs.Nugget, gs.Spherical])
    seconds = time.process_time() - start
    cosines = np.abs((principal_axes(fit.angles) * principal_axes(angles)).sum(axis=1))
    return [*np.degrees(np.arccos(np.minimum(cosines, 1))), *np.divide(fit.model.structures[1].ranges, RANGES), seconds]


if __name__ == "__main__":
    headings = [f"{axis} {what}" for what in ("error", "ratio") for axis in ("major", "minor", "third")]
    trials = pd.DataFrame([trial(seed) for seed in SEEDS], columns=[*headings, "CPU s"])
    print(trials.agg(["min", "median", "max"]).round(2).to_string())

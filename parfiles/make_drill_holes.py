"""Write collars.csv, surveys.csv and assays.csv, curved holes in the deposit: `python make_drill_holes.py [FOLDER]`."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pygslib_lite as gs

DEPOSIT = runpy.run_path(str(Path(__file__).with_name("make_deposit.py")))
DEPTH, STATIONS = 120.0, np.arange(0, 121, 30)


def tables() -> dict[str, pd.DataFrame]:
    """Holes that lean towards the middle of the deposit, and flatten and wander with depth."""
    rng = np.random.default_rng([DEPOSIT["SEED"], 10])
    pattern = np.stack(np.meshgrid(np.linspace(40, 360, 6), np.linspace(45, 255, 4)), axis=-1).reshape(-1, 2)
    east, north = (pattern + rng.uniform(-10, 10, pattern.shape)).round(2).T
    names = [f"DH{number:03}" for number in range(1, len(east) + 1)]
    collars = pd.DataFrame({"hole": names, "x": east, "y": north, "z": 120.0})

    surveys, assays = [], []
    for name, x in zip(names, east, strict=True):
        azimuth = (100 if x < 200 else 280) + rng.normal(0, 4, len(STATIONS)).cumsum()
        dip = rng.uniform(-86, -72) + rng.uniform(0, 2.5, len(STATIONS)).cumsum()
        surveys.append(pd.DataFrame({"hole": name, "depth": STATIONS, "azimuth": azimuth, "dip": dip}).round(1))
        ends = rng.choice([2.0, 2.5, 3.0, 4.0], 60).cumsum()
        ends = ends[ends < DEPTH - 1]
        assays.append(pd.DataFrame({"hole": name, "from": np.r_[0, ends], "to": np.r_[ends, DEPTH]}))
    survey, assay = pd.concat(surveys), pd.concat(assays)

    xyz = gs.desurvey(collars, survey, assay["hole"], (assay["from"] + assay["to"]) / 2)
    copper, gold = DEPOSIT["grades"](xyz, rng)
    assay = assay.assign(cu=copper.round(3), au=gold.round(3), domain=DEPOSIT["domain"](xyz))
    return {"collars": collars, "surveys": survey, "assays": assay}


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for title, table in tables().items():
        table.to_csv(folder / f"{title}.csv", index=False, float_format="%g", lineterminator="\n")

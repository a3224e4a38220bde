"""A plan with solids, two grades and classes, on a deposit of boxes whose tonnes are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapes

import pygslib_lite as gs

PLAN = """version = 1
[data]
collars = "collars.csv"
assays = "assays.csv"
length = 4
grades = { CU = "%", AU = "g/t" }
[grid]
shape = [6, 5, 4]
origin = [5, 5, 5]
spacing = [10, 10, 10]
discretization = [2, 3, 2]
density = 2.5
[defaults]
passes = [{ radii = [90, 60, 50], angles = [10, 0, 0], max_data = 200 }]
model = [{ type = "nugget", sill = 0.3 }, { type = "spherical", sill = 1, ranges = [60, 30, 20], angles = [10, 0, 0] }]
[domain.rich]
solid = "rich.obj"
cap = { CU = 2.2 }
[domain.poor]
solid = "poor.obj"
[derived]
Eq = { AU = 0.5, cu = 1 }
[[class]]
name = "Indicated"
holes = 2
distance = 11
[[class]]
name = "Inferred"
[sensitivity]
truths = 1
[output]
cutoff_on = "Eq"
cutoffs = [0, 1.5]
"""
#: The earlier solid lies within the later one.
BOXES = {"rich": ((12, 11, 13), (37, 34, 26)), "poor": ((3, 2, 4), (56, 47, 35))}
RICH_VOLUME = 25 * 23 * 13
POOR_VOLUME = 53 * 45 * 31 - RICH_VOLUME


def save_mesh(name, vertices, triangles):
    lines = [f"v {x} {y} {z}" for x, y, z in vertices] + [f"f {a} {b} {c}" for a, b, c in triangles + 1]
    Path(f"{name}.obj").write_text("\n".join(lines))


def save_deposit(azimuth=0):
    def turned(xyz):
        return shapes.turn(xyz, azimuth, about=(5, 5, 5))

    random = np.random.default_rng(5)
    xyz = np.array([(x, y, 40) for x in (7, 19, 33, 49) for y in (8, 17, 30, 41)]) + random.uniform(-1, 0, (16, 3))
    collars = pd.DataFrame(xyz, columns=[*"xyz"]).assign(hole=range(16), azimuth=0, dip=-90)
    assays = collars.merge(pd.DataFrame({"from": np.arange(0, 38, 2)}), how="cross").assign(to=lambda t: t["from"] + 2)
    is_rich = gs.Mesh(*shapes.box(*BOXES["rich"])).contains(assays[[*"xyz"]] - np.outer(assays["from"] + 1, [0, 0, 1]))
    assays["CU"] = np.where(is_rich, 2, 0.5) * random.uniform(0.6, 1.4, len(assays))
    assays["AU"] = random.uniform(0.5, 1.5, len(assays))
    assays["SG"] = np.where(assays["from"] % 8 == 0, np.where(assays["x"] < 25, 3.4, 2.6), np.nan)
    collars[[*"xyz"]] = turned(xyz)
    collars.to_csv("collars.csv", index=False)
    assays[["hole", "from", "to", "CU", "AU", "SG"]].to_csv("assays.csv", index=False)
    for name, corners in BOXES.items():
        vertices, triangles = shapes.box(*corners)
        save_mesh(name, turned(vertices), triangles)


def save_plan(*swaps, output=""):
    text = PLAN + output
    for old, new in swaps:
        assert old in text
        text = text.replace(old, new)
    Path("plan.toml").write_text(text)
    return "plan.toml"


def resource(*swaps, output=""):
    return gs.estimate_resource(save_plan(*swaps, output=output))

"""Write leach.csv, a synthetic enriched porphyry with sequential copper assays: `python make_leach.py [FOLDER]`.

The deposit fills 400 x 300 x 120 m. A blanket of chalcocite and covellite lies over chalcopyrite. Each assay has a
laboratory error, so some samples are infeasible, and every fourth hole has only total and acid-soluble copper.
leach.toml is the model that leach.par fits to it when told to.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pygslib_lite as gs

SEED = 2020
COMPOSITE, EACH = 7.5, 16


def fields(xyz: np.ndarray, count: int, ranges: tuple[float, float, float], nugget: float, seed: int) -> np.ndarray:
    model = gs.Model([gs.Nugget(nugget), gs.Spherical(1 - nugget, ranges, (30, 0, 0))])
    return gs.tbsim(None, None, xyz, model, realizations=count, seed=SEED + seed, lines=200).values


def composites() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    pattern = np.stack(np.meshgrid(np.arange(25, 400, 50), np.arange(25, 300, 50)), axis=-1).reshape(-1, 2)
    collars = np.vstack([pattern + rng.uniform(-12, 12, pattern.shape), rng.normal((200, 150), 40, (16, 2))])
    hole = np.repeat(np.arange(len(collars)), EACH)
    depth = np.tile((np.arange(EACH) + 0.5) * COMPOSITE, len(collars))
    xyz = np.column_stack([collars[hole], 120 - depth]).round(2)

    base, rock, altered = fields(xyz, 3, (260, 200, 300), 0.0, 0)
    shared, *own, oxide = fields(xyz, 5, (160, 110, 60), 0.15, 1)
    core = np.exp(-(((xyz[:, :2] - (200, 150)) / (150, 120)) ** 2).sum(axis=1))
    enriched = 1 / (1 + np.exp((depth - 65 - 14 * base) / 9))
    copper = 0.3 * np.exp(0.8 * core + 0.6 * enriched + 0.35 * shared)
    parts = np.column_stack([2.5 * enriched**2 + 0.02, 1.8 * enriched * (1.2 - enriched) + 0.02, 1.1 - enriched])
    parts *= np.exp(0.6 * np.transpose(own))
    minerals = copper[:, None] * parts / parts.sum(axis=1, keepdims=True) / (0.798, 0.665, 0.346)
    acid = (minerals @ (0.12, 0.03, 0.008)) * np.exp(0.45 * oxide)
    assays = np.column_stack([gs.assays_from_minerals(minerals), acid])
    assays *= 1 + rng.standard_normal(assays.shape) * (0.02, 0.03, 0.05, 0.05)
    assays[:, 1:] = np.minimum(assays[:, 1:], assays[:, :1])
    assays[hole % 4 == (hole // 8) % 4, 1:3] = np.nan
    return pd.DataFrame(
        {"hole": [f"L{number + 1:02d}" for number in hole]}
        | dict(zip("xyz", xyz.T, strict=True))
        | dict(zip(("TCu", "S1", "S2", "S3"), assays.round(4).T, strict=True))
        | {
            "lithology": np.where(core + 0.15 * rock > 0.5, "porphyry", "andesite"),
            "alteration": np.where(enriched + 0.3 * altered > 0.5, "sericitic", "potassic"),
            "zone": np.array(["primary", "mixed", "secondary"])[np.digitize(enriched, [0.25, 0.75])],
        }
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    composites().to_csv(folder / "leach.csv", index=False, lineterminator="\n")

"""IMOK beside ordinary kriging, against known block grades: `python imok.py [FOLDER_OF_PUBLIC_DATA]`."""

import sys
import warnings
from pathlib import Path

import numpy as np

import pygslib_lite as gs


def estimates(xy, grades, blocks, threshold, search, directions):
    def fit(values):
        return gs.fit_model(gs.variogram(xy, values, directions), [gs.Nugget, gs.Spherical])

    rich, options = grades >= threshold, {"search": search, "discretization": (4, 4)}
    models = {"indicator_model": fit(rich), "above_model": fit(np.where(rich, grades, np.nan))}
    below = fit(np.where(rich, np.nan, grades))
    return {
        "kriging": gs.krige(xy, grades, blocks, fit(grades), **options).estimate,
        "IMOK": gs.imok(xy, grades, blocks, threshold=threshold, below_model=below, **models, **options).estimate,
    }


def report(title, cases, cutoffs):
    """`cases` are pairs of a truth and its estimates, which are pooled."""
    truth = np.concatenate([true for true, _ in cases])
    found = {name: np.concatenate([each[name] for _, each in cases]) for name in cases[0][1]}
    errors = ", ".join(f"{name} {np.sqrt(np.mean((v - truth) ** 2)):.3g}" for name, v in found.items())
    print(f"\n{title}. Root mean squared error: {errors}.\n")
    print("| cutoff | " + " | ".join(f"{name}: tonnes | grade | metal" for name in found) + " |\n" + "|---" * 7 + "|")
    for cutoff in cutoffs:
        true, *others = (
            [np.sum(v >= cutoff), v[v >= cutoff].mean(), v[v >= cutoff].sum()] for v in (truth, *found.values())
        )
        print(
            f"| {cutoff:g} | " + " | ".join(f"{change:+.1%}" for change in np.ravel(np.divide(others, true) - 1)) + " |"
        )


def veins(seed):
    """Gold veins along N20E in barren rock, on 400 x 400 m, with 1,000 scattered samples and 10 m blocks."""
    fine, blocks = gs.Grid((200, 200), (1, 1), 2), gs.Grid((40, 40), (5, 5), 10)
    shapes = gs.Gaussian(1, (120, 22), 20), gs.Spherical(1, (60, 25), 20), gs.Exponential(1, 40)
    inside, rich, poor = (
        gs.tbsim(None, None, fine, gs.Model([s]), seed=3 * seed + k).values[0] for k, s in enumerate(shapes)
    )
    gold = np.where(inside > 0.6, 2 * np.exp(0.7 * rich), 0.05 * np.exp(0.5 * poor))
    rows = np.random.default_rng(seed).choice(fine.size, 1000, replace=False)
    search = gs.Search((400, 130), 20, max_data=16)
    found = estimates(fine.coordinates()[rows, :2], gold[rows], blocks, 0.25, search, [20, 110])
    return gold.reshape(40, 5, 40, 5).mean(axis=(1, 3)).ravel(), found


def walker(folder):
    data, truth = gs.read_geoeas(folder / "walker.dat"), gs.read_geoeas(folder / "walker_truth.dat")["V"].to_numpy()
    blocks, search = gs.Grid((26, 30), (5.5, 5.5), 10), gs.Search(200, max_data=16)
    found = estimates(data[["X", "Y"]].to_numpy(), data["V"].to_numpy(), blocks, 100, search, None)
    return truth.reshape(30, 10, 26, 10).mean(axis=(1, 3)).ravel(), found


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GslibWarning)
    report("Ten synthetic vein deposits, threshold 0.25 g/t", [veins(seed) for seed in range(10)], [0, 0.5, 1, 2, 3])
    if len(sys.argv) > 1:
        report(
            "Walker Lake V in 10 x 10 blocks, threshold 100 ppm", [walker(Path(sys.argv[1]))], [0, 100, 300, 500, 700]
        )

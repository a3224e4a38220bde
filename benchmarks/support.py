"""Predicted grade-tonnage curves of Walker Lake's blocks, against the true one.

    python benchmarks/support.py FOLDER [FIGURE]

FOLDER holds walker.dat, the 470 samples, and walker_truth.dat, the 260 x 300 true values. Every method sees only the
samples of V.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pygslib_lite as gs

NODES = gs.Grid((260, 300), (1, 1), 1)
BLOCKS = gs.Grid((52, 60), (3, 3), 5)
PANELS = gs.Grid((13, 15), (10.5, 10.5), 20)
BLOCK_SIZE = (5, 5)
CUTOFFS = np.arange(0, 900, 100)
SEARCH = gs.Search(100, max_data=24)


def fitted(xyz, values, sill=None):
    """The isotropic model that `fit_model` gives by default."""
    return gs.fit_model(gs.variogram(xyz, values, lag=5, lag_count=20), sill=sill)


def simulated_blocks(xyz, grades, weights):
    """Fifty realizations of every node, averaged to blocks."""
    normal = gs.NormalScores(grades, weights=weights, xyz=xyz)
    scores = gs.tbsim(xyz, normal.scores, NODES, fitted(xyz, normal.scores, sill=1), SEARCH, realizations=50, seed=1)
    return gs.reblock(normal.inverse(scores.values), BLOCK_SIZE, grid=NODES).values


def shares(grades):
    """The tonnage and the metal for each tonne, of one block model or as the mean of several."""
    curves = gs.grade_tonnage(grades, CUTOFFS, tonnes=1 / BLOCKS.size).to_frame()
    return curves["tonnes"].to_numpy(), curves["metal"].to_numpy()


def report(curves, block_models, truth):
    """Print the curves, their mean errors, and how well each block model picks the ore."""
    true_tonnage, true_metal = curves["Truth"]
    print("Tonnes at or above each cutoff, %")
    print(pd.DataFrame({name: 100 * tonnage for name, (tonnage, _) in curves.items()}, CUTOFFS).T.round(1).to_string())
    rows = {}
    for name, (tonnage, metal) in curves.items():
        rows[name] = {
            "mean": metal[0],
            "tonnage error, points": 100 * np.abs(tonnage - true_tonnage)[1:].mean(),
            "metal error, % of all": 100 * np.abs(metal - true_metal)[1:].mean() / true_metal[0],
        }
    for name, grades in block_models.items():
        rows[name]["block RMSE"] = np.sqrt(np.mean((grades - truth) ** 2, axis=-1)).mean()
    print(pd.DataFrame(rows).T.round(1).to_string())


def main(folder, figure=None):
    samples = gs.read_geoeas(Path(folder) / "walker.dat")
    true_nodes = gs.read_geoeas(Path(folder) / "walker_truth.dat")["V"].to_numpy()
    truth = gs.reblock(true_nodes, BLOCK_SIZE, grid=NODES).values[0]
    xyz = samples[["X", "Y"]]
    grades = samples["V"]
    weights = gs.decluster(xyz, grades, sizes=20).weights  # The first campaign was drilled 20 m apart.
    model = fitted(xyz, grades)

    kriged = gs.krige(xyz, grades, BLOCKS, model, SEARCH, discretization=(5, 5))
    panels = gs.krige(xyz, grades, PANELS, model, SEARCH, discretization=(8, 8))
    gaussian = gs.change_of_support(grades, model, BLOCK_SIZE, CUTOFFS, weights=weights)
    conditioned = gs.uniform_conditioning(grades, model, BLOCK_SIZE, CUTOFFS, panels, weights=weights)
    block_models = {
        "Ordinary kriging": kriged.estimate,
        "Localized": gs.localized_uniform_conditioning(conditioned, kriged),
        "Simulation": simulated_blocks(xyz, grades, weights),
    }
    curves = {
        "Truth": shares(truth),
        "Discrete Gaussian": (gaussian.tonnage, gaussian.metal),
        "Uniform conditioning": (conditioned.tonnage.mean(axis=0), conditioned.metal.mean(axis=0)),
    }
    curves |= {name: shares(values) for name, values in block_models.items()}
    print(f"r = {conditioned.r:.3f} for the blocks, and {conditioned.panel_r:.3f} for the panels")
    report(curves, block_models, truth)
    if figure:
        del block_models["Localized"]  # Its curve is that of uniform conditioning.
        ax = gs.plot_change_of_support(conditioned, block_models | {"Truth": truth}, label="V (ppm)")
        ax.figure.savefig(figure, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])

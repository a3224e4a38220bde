"""A synthetic copper-arsenic bench, simulated with a Gaussian model and with a maximum of Gaussian fields."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import ndtri

import pygslib_lite as gs


def spherical(copper, cross, arsenic, ranges):
    return gs.Spherical([[copper, cross], [cross, arsenic]], ranges)


# The truth: the two fields of Prado (2009), turned into lognormal grades.
short = gs.Model([spherical(50, 20, 10, (20, 5, 10)), spherical(150, 108, 90, (75, 10, 50))])
source = gs.MaxGaussian([[0, 0], [2, 6]], [short, gs.Model([spherical(10, 0.7, 1, (500, 110, 300))])])
grid = gs.Grid(shape=(200, 80), origin=(0.5, 2.5), spacing=(1, 5))
truth = [0.6, 150] * np.exp([0.6, 0.9] * ndtri(source.cdf(gs.maxsim(None, None, grid, source, seed=1).values[0])))

# 61 level holes of 5 samples, each in a cell of its own: two in three run east, and the others north.
random = np.random.default_rng(1)
row, column = np.divmod(random.choice(100, 61, replace=False), 10)
collars = 200 * (8 * row + random.integers(4, size=61)) + 20 * column + random.integers(8, size=61)
nodes = (collars[:, None] + np.where(np.arange(61) % 3, 3, 200)[:, None] * np.arange(5)).ravel()
xy, holes = grid.coordinates()[nodes, :2], np.repeat(np.arange(61), 5)
grades = pd.DataFrame(truth[nodes], columns=["Cu", "As"])

directions, lags = [gs.Direction(0, bandwidth=4), gs.Direction(90, bandwidth=10)], {"lag": 6, "lags": 14}
scores = grades.apply(lambda grade: gs.NormalScores(grade).scores)
indicators = gs.indicator_variograms(xy, grades, directions, **lags)
gaussian = gs.fit_model(gs.variogram(xy, scores, directions, **lags), sill=1)
maximum = gs.fit_max_gaussian(indicators, structures=[gs.Nugget, gs.Spherical])
search, options = gs.Search((200, 50), max_data=12), {"realizations": 12, "seed": 2, "lines": 100}


def by_gaussian(xy, grades, targets):
    normals = [gs.NormalScores(grades[name]) for name in grades]
    found = gs.tbsim(xy, np.column_stack([n.scores for n in normals]), targets, gaussian, search, **options).values
    return np.stack([normal.inverse(found[..., v]) for v, normal in enumerate(normals)], axis=-1)


def by_maximum(xy, grades, targets):
    return gs.maxsim(xy, grades, targets, maximum, search, sweeps=400, grades=True, **options).values


reblock = partial(gs.reblock, factors=(10, 2), grid=grid)
tonnage = partial(gs.grade_tonnage, cutoffs=np.linspace(0, 1.5, 16), tonnes=10 * 10 * 12 * 2.7, variable=0)
figure, axes = plt.subplots(3, 4, figsize=(17, 12), width_ratios=(1, 1, 1.25, 1.25))
figure.subplots_adjust(left=0.01, right=0.99, bottom=0.05, top=0.97, wspace=0.45, hspace=0.34)
copper = {"limits": (0.15, 2.5), "log": True, "label": "Cu (%)"}

blocks = reblock([truth])
true_ore, true_curves = gs.joint_probability(blocks, above={0: 0.5}, below={1: 200}), tonnage(blocks)
gs.plot_section(grid, truth[:, 0], ax=axes[0, 0], **copper).set_title("Truth")
classes = {0: "Other", 1: "Clean ore"}
gs.plot_section(blocks.grid, true_ore.probability, categories=classes, ax=axes[0, 1]).set_title(
    "Cu > 0.5% and As < 200 ppm"
)
gs.plot_samples(xy, grades["Cu"], ax=axes[0, 2], **copper).set_title("305 samples")
gs.plot_samples(xy, grades["As"], log=True, label="As (ppm)", ax=axes[0, 3])

for panels, (name, simulate) in zip(
    axes[1:], {"Gaussian": by_gaussian, "Max-Gaussian": by_maximum}.items(), strict=True
):
    realizations = simulate(xy, grades, grid)
    blocks = reblock(realizations)
    ore = gs.joint_probability(blocks, above={0: 0.5}, below={1: 200}).probability
    check = gs.jackknife(xy, grades, simulate, holes=holes, folds=3)
    gs.plot_section(grid, realizations[0, :, 0], ax=panels[0], **copper).set_title(f"{name}: a realization")
    gs.plot_section(blocks.grid, ore, limits=(0, 1), label="Probability of clean ore", ax=panels[1])
    panels[1].set_title(f"Brier score {np.mean((ore - true_ore.probability) ** 2):.3f}")
    gs.plot_grade_tonnage(tonnage(blocks), label="Cu (%)", ax=panels[2]).set_title("10 m blocks; true tonnes dotted")
    panels[2].plot(true_curves.cutoffs, true_curves.tonnes[0], "k:")
    errors = np.sqrt(np.mean(check.error**2, axis=0))
    gs.plot_accuracy(check, ax=panels[3]).set_title(
        f"Jack-knife by holes\nRMSE: Cu {errors[0]:.3f}%, As {errors[1]:.0f} ppm"
    )
figure.savefig("max_gaussian.png", dpi=80)

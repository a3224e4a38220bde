"""A synthetic copper-arsenic bench, simulated with a Gaussian model and with a maximum of Gaussian fields."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import ndtri

import pygslib_lite as gs


def spherical(copper, cross, arsenic, ranges):
    """A structure with the two direct sills and the cross sill."""
    return gs.Spherical([[copper, cross], [cross, arsenic]], ranges)


# The truth is the maximum of the two fields of Prado (2009), turned into lognormal grades.
short_field = gs.Model([spherical(50, 20, 10, (20, 5, 10)), spherical(150, 108, 90, (75, 10, 50))])
long_field = gs.Model([spherical(10, 0.7, 1, (500, 110, 300))])
true_model = gs.MaxGaussian([[0, 0], [2, 6]], [short_field, long_field])
grid = gs.Grid(shape=(200, 80), origin=(0.5, 2.5), spacing=(1, 5))
true_maxima = gs.maxsim(None, None, grid, true_model, seed=1).values[0]
true_scores = ndtri(true_model.cdf(true_maxima))
truth = [0.6, 150] * np.exp([0.6, 0.9] * true_scores)

# There are 61 level holes of 5 samples, each in its own cell of a 10 x 10 pattern. Two in three run east, and the
# others north.
random = np.random.default_rng(1)
nodes_per_row = grid.shape[0]
cell_row, cell_column = np.divmod(random.choice(100, 61, replace=False), 10)
collar_row = 8 * cell_row + random.integers(4, size=61)
collar_column = 20 * cell_column + random.integers(8, size=61)
collars = nodes_per_row * collar_row + collar_column
runs_north = np.arange(61) % 3 == 0
nodes_between_samples = np.where(runs_north, nodes_per_row, 3)
nodes = (collars[:, None] + nodes_between_samples[:, None] * np.arange(5)).ravel()
xy = grid.coordinates()[nodes, :2]
holes = np.repeat(np.arange(61), 5)
grades = pd.DataFrame(truth[nodes], columns=["Cu", "As"])

# Both models are fitted to the samples.
directions = [gs.Direction(0, bandwidth=4), gs.Direction(90, bandwidth=10)]
scores = grades.apply(lambda grade: gs.NormalScores(grade).scores)
gaussian = gs.fit_model(gs.variogram(xy, scores, directions, lag=6, lag_count=14), sill=1)
maximum = gs.fit_max_gaussian_likelihood(xy, grades, angles=0, check=False)
search = gs.Search((200, 50), max_data=12)
options = {"realizations": 12, "seed": 2, "lines": 100}


def simulate_gaussian(xy, grades, targets):
    """Cosimulate the normal scores, and transform each variable back."""
    transforms = [gs.NormalScores(grades[name]) for name in grades]
    scores = np.column_stack([transform.scores for transform in transforms])
    simulated = gs.tbsim(xy, scores, targets, gaussian, search, **options).values
    variables = [transform.inverse(simulated[..., index]) for index, transform in enumerate(transforms)]
    return np.stack(variables, axis=-1)


def simulate_maximum(xy, grades, targets):
    """Cosimulate the grades with the max-Gaussian model."""
    return gs.maxsim(xy, grades, targets, maximum, search, sweeps=400, grades=True, **options).values


def resources(realizations):
    """The grid of 10 m blocks, their probability of being clean ore, and their grade-tonnage curves."""
    blocks = gs.reblock(realizations, (10, 2), grid=grid)
    clean_ore = gs.joint_probability(blocks, above={0: 0.5}, below={1: 200})
    curves = gs.grade_tonnage(blocks, np.linspace(0, 1.5, 16), tonnes=10 * 10 * 12 * 2.7, variable=0)
    return blocks.grid, clean_ore.probability, curves


figure, axes = plt.subplots(3, 4, figsize=(17, 12), width_ratios=(1, 1, 1.25, 1.25))
figure.subplots_adjust(left=0.01, right=0.99, bottom=0.05, top=0.97, wspace=0.45, hspace=0.34)
copper_scale = {"limits": (0.15, 2.5), "log": True, "label": "Cu (%)"}

# The first row shows the truth and the samples.
block_grid, true_ore, true_curves = resources([truth])
gs.plot_section(grid, truth[:, 0], ax=axes[0, 0], **copper_scale)
axes[0, 0].set_title("Truth")
gs.plot_section(block_grid, true_ore, categories={0: "Other", 1: "Clean ore"}, ax=axes[0, 1])
axes[0, 1].set_title("Cu > 0.5% and As < 200 ppm")
gs.plot_samples(xy, grades["Cu"], ax=axes[0, 2], **copper_scale)
axes[0, 2].set_title("305 samples")
gs.plot_samples(xy, grades["As"], log=True, label="As (ppm)", ax=axes[0, 3])

# Each model has a row of its own.
for name, simulate, row in [("Gaussian", simulate_gaussian, axes[1]), ("Max-Gaussian", simulate_maximum, axes[2])]:
    realizations = simulate(xy, grades, grid)
    gs.plot_section(grid, realizations[0, :, 0], ax=row[0], **copper_scale)
    row[0].set_title(f"{name}: a realization")

    _, ore_probability, curves = resources(realizations)
    brier_score = np.mean((ore_probability - true_ore) ** 2)
    gs.plot_section(block_grid, ore_probability, limits=(0, 1), label="Probability of clean ore", ax=row[1])
    row[1].set_title(f"Brier score {brier_score:.3f}")

    gs.plot_grade_tonnage(curves, label="Cu (%)", ax=row[2])
    row[2].plot(true_curves.cutoffs, true_curves.tonnes[0], "k:")
    row[2].set_title("10 m blocks; true tonnes dotted")

    check = gs.jackknife(xy, grades, simulate, holes=holes, folds=3)
    copper_error, arsenic_error = np.sqrt(np.mean(check.error**2, axis=0))
    gs.plot_accuracy(check, ax=row[3])
    row[3].set_title(f"Jack-knife by holes\nRMSE: Cu {copper_error:.3f}%, As {arsenic_error:.0f} ppm")
figure.savefig("max_gaussian.png", dpi=80)

"""Checks of a simulation of the sample deposit, and what its realizations say of the ore."""

import matplotlib.pyplot as plt
import numpy as np

import pygslib_lite as gs

data = gs.sample_data("deposit")
xyz = data[["x", "y", "z"]]
copper = data["cu"].rename("Cu (%)")
grid = gs.Grid(shape=(40, 30, 12), origin=(5, 5, 5), spacing=10)
model = gs.Model([gs.Nugget(0.05), gs.Spherical(0.95, (300, 220, 300), 30)])
search = gs.Search((200, 130, 150), 30, max_data=24)


def simulate(xyz, grades, targets):
    """The realizations in normal scores, and as grades."""
    weights = gs.decluster(xyz, grades, sizes=50).weights
    normal = gs.NormalScores(grades, weights=weights, xyz=xyz)
    scores = gs.tbsim(xyz, normal.scores, targets, model, search, realizations=30, seed=1, lines=300)
    return scores, normal.inverse(scores.values)


def simulate_grades(xyz, grades, targets):
    """The jack-knife compares grades alone."""
    _, simulated = simulate(xyz, grades, targets)
    return simulated


scores, grades = simulate(xyz, copper, grid)
check = gs.jackknife(xyz, copper, simulate_grades, holes=data["hole"], folds=4)
blocks = gs.reblock(grades, (2, 2, 1), grid=grid)
curves = gs.grade_tonnage(blocks, np.linspace(0, 1.5, 16), tonnes=20 * 20 * 10 * 2.7)
ore = gs.summarize_realizations(blocks, cutoffs=0.5).probability_above[:, 0]

figure, axes = plt.subplots(3, 2, figsize=(12, 12), layout="constrained")
gs.plot_section(grid, grades[0], at=65, limits=(0, 2), label="Cu (%), first realization", ax=axes[0, 0])
gs.plot_section(blocks.grid, ore, at=65, limits=(0, 1), label="Probability above 0.5% Cu", ax=axes[0, 1])
weights = gs.decluster(xyz, copper, sizes=50).weights
gs.plot_histogram_reproduction(grades, copper, weights=weights, log=True, ax=axes[1, 0])
gs.plot_variogram_reproduction(scores, model, steps=[(1, 0, 0), (0, 1, 0)], lag_count=18, ax=axes[1, 1])
gs.plot_accuracy(check, ax=axes[2, 0])
gs.plot_grade_tonnage(curves, label="Cu (%)", ax=axes[2, 1])
figure.savefig("simulation.png", dpi=80)

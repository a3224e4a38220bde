"""From clustered samples to a kriged map, on a synthetic field in the manner of Walker Lake."""

import matplotlib.pyplot as plt
import numpy as np

import pygslib_lite as gs

# The truth is skewed, and most continuous towards N20W. It is a sum of 300 random waves, with noise, squared.
rng = np.random.default_rng(7)
grid = gs.Grid(shape=(130, 150), origin=(1, 1), spacing=2)
nodes = grid.coordinates()[:, :2]
rotation = gs.convert_angles((160, 0, 0), to="matrix")[:2, :2]
scales = [[38], [17]]
frequencies = rng.standard_normal((2, 300)) / np.sqrt(rng.chisquare(2, 300) / 2) / scales
phases = rng.uniform(0, 2 * np.pi, 300)
field = np.cos(nodes @ rotation.T @ frequencies + phases).sum(axis=1) / np.sqrt(150)
noise = 0.25 * rng.standard_normal(grid.size)
truth = 70 * np.maximum(1.7 + 0.95 * field + noise, 0) ** 2

# It is sampled at random, and then again on four sides of each of the richest samples.
first_campaign = rng.choice(grid.size, 220, replace=False)
richest = first_campaign[np.argsort(truth[first_campaign])[-55:]]
nodes_per_row = grid.shape[0]
infill = richest[:, None] + [2, -2, 2 * nodes_per_row, -2 * nodes_per_row]
sampled = np.unique(np.append(first_campaign, infill) % grid.size)
xy = nodes[sampled]
values = truth[sampled]

declustered = gs.decluster(xy, values)
continuity = gs.variogram_map(xy, values, lag=12, lag_count=7, min_pairs=10)
experimental = gs.variogram(xy, values, [160, 25, 70, 115], lag=10, lag_count=9)
model = gs.fit_model(experimental, [gs.Nugget, gs.Spherical])
kriged = gs.krige(xy, values, grid, model, gs.Search(120, max_data=32), correct_negative_weights=True)

print(f"mean: samples {values.mean():.0f}, declustered {declustered.mean:.0f}, truth {truth.mean():.0f}")
print(model.to_par())

figure, axes = plt.subplots(2, 3, figsize=(14, 8.5), layout="constrained")
limits = (0, 900)
gs.plot_samples(xy, values, limits=limits, label="Grade", ax=axes[0, 0])
gs.plot_histogram(values, weights=declustered.weights, statistics=False, label="Grade", ax=axes[0, 1])
gs.plot_variogram_map(continuity, ax=axes[0, 2])
gs.plot_variogram(experimental, model, directions=[2, 0], ax=axes[1, 0])
gs.plot_section(grid, kriged.estimate, limits=limits, label="Grade", ax=axes[1, 1])
gs.plot_section(grid, truth, limits=limits, label="Grade", ax=axes[1, 2])
titles = ["1. Clustered samples", "2. Declustered", "3. Variogram map", "4. Fitted model", "5. Kriged map", "The truth"]
for ax, title in zip(axes.flat, titles, strict=True):
    ax.set_title(title)
figure.savefig("samples_to_map.png", dpi=80)

"""From clustered samples to a kriged map, on a synthetic field in the manner of Walker Lake."""

import matplotlib.pyplot as plt
import numpy as np

import pygslib_lite as gs

# A skewed truth, longest towards N20W, sampled on a loose pattern and then again around the high values.
rng = np.random.default_rng(7)
grid = gs.Grid(shape=(130, 150), origin=(1, 1), spacing=2)
nodes = grid.coordinates()[:, :2]
along = gs.convert_angles((160, 0, 0), to="matrix")[:2, :2]
waves = rng.standard_normal((2, 300)) / np.sqrt(rng.chisquare(2, 300) / 2) / [[38], [17]]
field = np.cos(nodes @ along.T @ waves + rng.uniform(0, 2 * np.pi, 300)).sum(axis=1) / np.sqrt(150)
truth = 70 * np.maximum(1.7 + 0.95 * field + 0.25 * rng.standard_normal(grid.size), 0) ** 2
first = rng.choice(grid.size, 220, replace=False)
infill = first[np.argsort(truth[first])[-55:], None] + [2, -2, 2 * 130, -2 * 130]
sampled = np.unique(np.r_[first, infill.ravel()] % grid.size)
xy, values = nodes[sampled], truth[sampled]

declustered = gs.decluster(xy, values)
continuity = gs.variogram_map(xy, values, lag=12, lags=7, min_pairs=10)
experimental = gs.variogram(xy, values, [160, 25, 70, 115], lag=10, lags=9)
model = gs.fit_model(experimental, [gs.Nugget, gs.Spherical])
kriged = gs.krige(xy, values, grid, model, gs.Search(120, max_data=32))

print(f"mean: samples {values.mean():.0f}, declustered {declustered.mean:.0f}, truth {truth.mean():.0f}")
print(model.to_par())

figure, axes = plt.subplots(2, 3, figsize=(14, 8.5), layout="constrained")
limits = (0, 900)
gs.plot_samples(xy, values, limits=limits, label="Grade", ax=axes[0, 0]).set_title("1. Clustered samples")
gs.plot_histogram(values, weights=declustered.weights, statistics=False, label="Grade", ax=axes[0, 1]).set_title(
    "2. Declustered"
)
gs.plot_variogram_map(continuity, ax=axes[0, 2]).set_title("3. Variogram map")
gs.plot_variogram(experimental, model, directions=[2, 0], ax=axes[1, 0]).set_title("4. Fitted model")
gs.plot_section(grid, kriged.estimate, limits=limits, label="Grade", ax=axes[1, 1]).set_title("5. Kriged map")
gs.plot_section(grid, truth, limits=limits, label="Grade", ax=axes[1, 2]).set_title("The truth")
figure.savefig("samples_to_map.png", dpi=80)

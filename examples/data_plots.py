"""A first look at the sample deposit, and sections through its kriged model."""

import matplotlib.pyplot as plt

import pygslib_lite as gs

data = gs.sample_data("deposit")
xyz = data[["x", "y", "z"]]
copper = data["cu"].rename("Cu (%)")
gold = data["au"].rename("Au (g/t)")

grid = gs.Grid(shape=(40, 30, 12), origin=(5, 5, 5), spacing=10)
model = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, ranges=(150, 90, 60), angles=(30, -10, 0))])
blocks = gs.krige(xyz, copper, grid, model, gs.Search(200, max_data=24))

figure, axes = plt.subplots(3, 2, figsize=(12, 11), layout="constrained")
gs.plot_histogram(copper, log=True, ax=axes[0, 0])
gs.plot_probability(copper, log=True, ax=axes[0, 1])
gs.plot_scatter(copper, gold, log=True, ax=axes[1, 0])
gs.plot_qq(copper, blocks.estimate, axis_labels=("Samples, Cu (%)", "Kriged model, Cu (%)"), ax=axes[1, 1])
gs.plot_samples(xyz, data["domain"], categories=True, ax=axes[2, 0])
gs.plot_section(grid, blocks.estimate, at=65, samples=(xyz, copper), limits=(0, 2), label="Cu (%)", ax=axes[2, 1])
figure.savefig("data_plots.png", dpi=80)

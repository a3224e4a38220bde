"""Block-krige the synthetic deposit with kt3d.par and draw it; then go from its holes and solids to a report."""

from pathlib import Path

import matplotlib.pyplot as plt

import pygslib_lite as gs

BENCH, SECTION = 6, 15

print(gs.run("kt3d", gs.sample_file("kt3d.par")))
data = gs.read_geoeas(gs.sample_file("deposit.dat"))
grid = gs.Grid(shape=(40, 30, 12), origin=(5, 5, 5), spacing=(10, 10, 10))
copper = gs.read_geoeas("kt3d.out")["Estimate"].to_numpy().reshape(grid.shape[::-1])
x, y, z = grid.axes()

figure, (plan, section) = plt.subplots(2, figsize=(7.5, 7.5), height_ratios=(300, 120), layout="constrained")
colours = {"cmap": "viridis", "vmin": 0, "vmax": 1.8}
for ax, blocks, up, centres, near, title in (
    (plan, copper[BENCH], "y", y, abs(data["z"] - z[BENCH]) < 5, f"Bench at {z[BENCH]:.0f} m"),
    (
        section,
        copper[:, SECTION],
        "z",
        z,
        abs(data["y"] - y[SECTION]) < 15,
        f"Section at {y[SECTION]:.0f} m north",
    ),
):
    mesh = ax.pcolormesh(x, centres, blocks, **colours)
    ax.scatter(data["x"][near], data[up][near], 16, data["cu"][near], edgecolors="white", linewidths=0.5, **colours)
    ax.set(
        title=title,
        aspect=1,
        xlim=(0, 400),
        xlabel="East (m)",
        ylabel="North (m)" if up == "y" else "Elevation (m)",
    )
figure.colorbar(mesh, ax=(plan, section), label="Cu (%): kriged blocks and composites", shrink=0.7, extend="max")
figure.savefig("demo.png", dpi=110)
print(f"picture: {Path('demo.png').resolve()}")

print(gs.run("estimate", gs.sample_file("resource.toml")))
print(f"report: {Path('report.html').resolve()}")

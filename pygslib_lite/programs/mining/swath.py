"""swath: a block model against its samples, slice by slice."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from pygslib_lite.errors import counted, warn
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.mining.domains.capping import domain_statistics
from pygslib_lite.mining.domains.swaths import AXES, swaths, within
from pygslib_lite.plots.common.style import literal
from pygslib_lite.plots.domains import plot_swaths
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.echo import COORDINATE
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, SOME, Field, File, Numbers, Parameters, Schema

SCHEMA = Schema(
    "swath",
    [
        File("data", "declus.out", "data file"),
        Numbers(
            "2 3 4 5 8",
            "columns: x, y, z, variable, weight",
            note="0 is no such coordinate, and so no swath along it, or equal weights.",
            xyz=Field(int, least=0, count=3),
            variable=SOME,
            weight=COUNT,
        ),
        File("blocks", "kt3d.out", "block model file"),
        Numbers("1 0", "its columns: estimate, tonnes (0: equal)", estimate=SOME, tonnes=COUNT),
        par_lines.TRIMMING,
        par_lines.GridLines(),
        Numbers("5 5 2", "blocks in a slice along x, y, z (0: no swath)", steps=Field(int, least=0, count=3)),
        par_lines.output("swath.out"),
        File("figure", "swath.png", "plot file (.png, .pdf, .svg, .ps ...)", role="output"),
    ],
    "for each slice, `Axis` (1 x, 2 y, 3 z), `Centre`, `Block mean`, `Block count`, `Sample mean` and "
    "`Sample count`; -999 for the mean of nothing. Samples outside the grid are left out. The figure has a panel "
    "for each axis.",
)


def run(par: Parameters) -> str:
    grid = par.grid
    axes = [axis for axis in range(3) if par.steps[axis] and par.xyz[axis]]
    if not axes:
        raise par.error("steps", "no axis has both a coordinate column and 1 or more blocks in a slice")
    data, model = Input(par, "data", "variable"), Input(par, "blocks", "estimate")
    xyz, values = data.coordinates(par.xyz, grid.origin), data.trimmed(par.variable, needed=True)
    estimates = model.trimmed(par.estimate, needed=True)
    with par.blame("blocks"):
        blocks = [model.on_grid(v, grid) for v in (estimates, model.weights(par.tonnes, estimates))]
    weights = data.weights(par.weight, values) * data.located(xyz, values)
    used, inside = int(np.count_nonzero(weights)), within(grid, xyz) & (weights > 0)
    if not inside.any():
        raise par.error("grid", f"no sample of {data.table.path} lies in the grid; check it and the coordinate columns")
    if 2 * inside.sum() < used:
        warn(f"only {inside.sum():,} of {counted(used, 'sample')} lie in the grid; the others are left out")
    series = {"Blocks": (grid, *blocks), "Samples": (xyz[inside], values[inside], weights[inside])}

    figure, tables = Figure(figsize=(4 * len(axes), 3.5), layout="constrained"), []
    for axis, ax in zip(axes, figure.subplots(1, len(axes), squeeze=False)[0], strict=True):
        frame = swaths(series, axis=AXES[axis], width=par.steps[axis] * grid.spacing[axis])
        plot_swaths(frame, ax=ax).set_ylabel(literal(f"Mean {data.name(par.variable)}"))
        first, second = np.split(frame[["xyz"[axis], "mean", "count"]].to_numpy(dtype=float), 2)
        tables.append(np.column_stack([np.full(len(first), axis + 1), first, second[:, 1:]]))
    names = ("Axis", "Centre", "Block mean", "Block count", "Sample mean", "Sample count")
    columns = [Column(*column) for column in zip(names, np.vstack(tables).T, strict=True)]
    columns[1] = columns[1]._replace(digits=COORDINATE)
    figures.save_figure(par.figure, figure)
    write_table(par.output, f"Swaths: {data.title}", columns)
    means = [domain_statistics(grades, weights=shares)["mean"].item() for _, grades, shares in series.values()]
    return (
        f"{par.output}: {counted(int(np.count_nonzero(blocks[1])), 'block')} with mean {means[0]:.6g}; "
        f"{inside.sum():,} of {counted(used, 'sample')} in the grid, with mean {means[1]:.6g}"
    )

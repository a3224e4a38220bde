"""swath: a block model against its samples, slice by slice."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pygslib_lite.base.arrays import Flags, Floats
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
    """Compare the blocks with the samples along each axis, and write the table and the figure."""
    grid = par.grid
    axes = [axis for axis in range(3) if par.steps[axis] and par.xyz[axis]]
    if not axes:
        raise par.error("steps", "no axis has both a coordinate column and 1 or more blocks in a slice")
    data = Input(par, "data", "variable")
    model = Input(par, "blocks", "estimate")
    xyz = data.coordinates(par.xyz, grid.origin)
    values = data.trimmed(par.variable, needed=True)
    estimates = model.trimmed(par.estimate, needed=True)
    with par.blame("blocks"):
        tonnes = model.weights(par.tonnes, estimates)
        estimates = model.on_grid(estimates, grid)
        tonnes = model.on_grid(tonnes, grid)
    weights = data.weights(par.weight, values) * data.located(xyz, values)
    inside = _samples_in_grid(par, data, xyz, weights)

    series = {"Blocks": (grid, estimates, tonnes), "Samples": (xyz[inside], values[inside], weights[inside])}
    frames = {axis: swaths(series, axis=AXES[axis], width=par.steps[axis] * grid.spacing[axis]) for axis in axes}
    figures.save_figure(par.figure, _figure(frames, data.name(par.variable)))
    write_table(par.output, f"Swaths: {data.title}", _output_columns(frames))

    block_mean = domain_statistics(estimates, weights=tonnes)["mean"].item()
    sample_mean = domain_statistics(values[inside], weights=weights[inside])["mean"].item()
    blocks = counted(int(np.count_nonzero(tonnes)), "block")
    samples = counted(int(np.count_nonzero(weights)), "sample")
    return (
        f"{par.output}: {blocks} with mean {block_mean:.6g}; "
        f"{inside.sum():,} of {samples} in the grid, with mean {sample_mean:.6g}"
    )


def _samples_in_grid(par: Parameters, data: Input, xyz: Floats, weights: Floats) -> Flags:
    """Which samples have a weight and lie in the grid. Under half of them is likely to be a mistake."""
    inside = within(par.grid, xyz) & (weights > 0)
    if not inside.any():
        raise par.error("grid", f"no sample of {data.table.path} lies in the grid; check it and the coordinate columns")
    weighted = int(np.count_nonzero(weights))
    if 2 * inside.sum() < weighted:
        warn(f"only {inside.sum():,} of {counted(weighted, 'sample')} lie in the grid; the others are left out")
    return inside


def _figure(frames: dict[int, Any], variable: str) -> Figure:
    """A panel for the swaths along each axis."""
    figure = Figure(figsize=(4 * len(frames), 3.5), layout="constrained")
    panels = figure.subplots(1, len(frames), squeeze=False)[0]
    for frame, ax in zip(frames.values(), panels, strict=True):
        plot_swaths(frame, ax=ax)
        ax.set_ylabel(literal(f"Mean {variable}"))
    return figure


def _output_columns(frames: dict[int, Any]) -> list[Column]:
    """A record for each slice of each axis, with the blocks beside the samples."""
    import pandas as pd

    table = pd.concat(
        frame.rename(columns={AXES[axis]: "centre"}).assign(axis=axis + 1) for axis, frame in frames.items()
    )
    blocks = table[table["series"] == "Blocks"]
    samples = table[table["series"] == "Samples"]
    return [
        Column("Axis", blocks["axis"].to_numpy(dtype=float)),
        Column("Centre", blocks["centre"].to_numpy(dtype=float), COORDINATE),
        Column("Block mean", blocks["mean"].to_numpy(dtype=float)),
        Column("Block count", blocks["count"].to_numpy(dtype=float)),
        Column("Sample mean", samples["mean"].to_numpy(dtype=float)),
        Column("Sample count", samples["count"].to_numpy(dtype=float)),
    ]

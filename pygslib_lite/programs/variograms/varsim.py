"""varsim: gam's variograms for every realization of a grid file, and their mean."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.programs.common import alberta, par_lines, variogram_lines, variogram_table
from pygslib_lite.programs.common.variogram_table import Block
from pygslib_lite.programs.schema import COUNT, REAL, SOME, File, Numbers, Parameters, Schema
from pygslib_lite.programs.variograms import gam
from pygslib_lite.variography.directions import direction_of
from pygslib_lite.variography.measures import SUMS_PER_BIN
from pygslib_lite.variography.pairs import at_offsets

SCHEMA = Schema(
    "varsim",
    [
        File(
            "rock_grid",
            "none",
            "grid file of rock types",
            used=lambda par: par.rock_column,
            note="It has one grid, or one for each realization.",
        ),
        Numbers("0 1", "its column (0: unused); the code to keep", rock_column=COUNT, rock=REAL),
        File("data", "usgsim.out", "grid file"),
        variogram_lines.variables("1 1"),
        par_lines.TRIMMING,
        par_lines.output("varsim.out", "output file for each realization"),
        File("mean_output", "varsim_mean.out", "output file for their mean", role="output"),
        par_lines.GridLines(),
        Numbers("4", "number of realizations", realizations=SOME),
        *alberta.borrowed(gam.SCHEMA, "ndir", "ivtail"),
    ],
    "varcalc's columns. `Variogram Number` counts the measures and directions, with the directions fastest, and "
    "`Variogram Index` counts on through the realizations: with one measure and direction it is the realization. "
    "The mean of a lag is over the realizations that have pairs there.",
)


def run(par: Parameters) -> str:
    """Write each measure along each step, for each realization and as their mean."""
    rocks = alberta.rock_grids(par, par.realizations) if par.rock_grid else None
    by_realization = []
    for number, values in enumerate(alberta.trimmed_realizations(par)):
        if rocks is not None:
            values[rocks[number] != par.rock] = np.nan
        with progress.stage(number, par.realizations):
            by_realization.append(_blocks(par, values))

    means = [_mean(blocks) for blocks in zip(*by_realization, strict=True)]
    if not any(block.pairs.any() for block in means):
        warn("no lag has a pair of values; check the steps, the trimming limits and the rock code")
    every_block = [block for blocks in by_realization for block in blocks]
    variogram_table.write(par.output, "Variograms of realizations", every_block)
    variogram_table.write(par.mean_output, "Mean variograms of realizations", means)
    counts = f"{counted(len(means), 'variogram')} of {counted(par.realizations, 'realization')}"
    return f"{par.output}: {counts}; their means are in {par.mean_output}"


def _blocks(par: Parameters, values: Floats) -> list[Block]:
    """The variograms of one realization's (cells, variables) values."""
    measures = variogram_lines.measures(par, values)
    steps = np.array([line.step for line in par.directions])
    multiples = np.arange(1, par.lags + 1)
    sums = at_offsets(par.grid, measures, (steps[:, None] * multiples[:, None]).reshape(-1, 3))
    sums = sums.reshape(len(measures), len(steps), par.lags, SUMS_PER_BIN)

    blocks: list[Block] = []
    for line, measure, sums_by_step in zip(par.measures, measures, sums, strict=True):
        for vector, step_sums in zip(steps * par.grid.spacing, sums_by_step, strict=True):
            found = measure.finish(step_sums, standardized=par.standardize == 1)
            direction = direction_of(vector)
            labels = (len(blocks) + 1, direction.azimuth, direction.dip, line.type, line.tail, line.head)
            blocks.append(Block(multiples * np.linalg.norm(vector), found.pairs, found.value, *labels))
    return blocks


def _mean(blocks: tuple[Block, ...]) -> Block:
    """The mean of one variogram over the realizations. A lag without pairs holds zeros, and does not count."""
    informed = np.maximum(sum(block.pairs > 0 for block in blocks), 1)
    pairs = sum(block.pairs for block in blocks) / informed
    value = sum(block.value for block in blocks) / informed
    return blocks[0]._replace(pairs=pairs, value=value)

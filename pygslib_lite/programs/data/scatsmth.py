"""scatsmth: a smooth joint distribution with given margins, and the correlation and classes of paired data."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from pygslib_lite.base import dry_run
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import check_memory
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.files import replacing
from pygslib_lite.io.writing import EXACT, Column, write_header, write_rows
from pygslib_lite.programs.common import annealing_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Field, File, Numbers, Parameters, Repeat, Schema
from pygslib_lite.simulation.annealing.scatter import (
    COMPONENTS,
    LARGEST_WINDOW,
    Cloud,
    Margin,
    ScatterTargets,
    smooth_scatter,
    within_envelope,
)

_BYTES_PER_CELL = 120.0
#: A total probability that is further than this from 1 deserves a warning.
_TOTAL_TOLERANCE = 0.05

SCHEMA = Schema(
    "scatsmth",
    [
        par_lines.DATA,
        annealing_lines.PAIR_COLUMNS,
        *annealing_lines.margin_lines("x", "smooth_cu.dat"),
        *annealing_lines.margin_lines("y", "smooth_au.dat"),
        Numbers("1 1", "1 if the distribution of x, of y holds logarithms", "ilogx, ilogy", x_log=FLAG, y_log=FLAG),
        File("log", "scatsmth.dbg", "debugging file (not written)", "dbgfl", role="ignored"),
        File("x_output", "scatsmth_x.out", "output file of the margin of x", role="output"),
        File("y_output", "scatsmth_y.out", "output file of the margin of y", role="output"),
        par_lines.output("scatsmth.out"),
        annealing_lines.descent_line("400 100 0.0001 69069", "cell"),
        *annealing_lines.objective_lines(COMPONENTS, "1 1 1 1", "1 1 5 2"),
        Numbers(
            "14",
            "cells in the smoothing window",
            note="An odd number is rounded up.",
            window=Field(int, least=0, most=LARGEST_WINDOW),
            check=lambda par: "smoothness needs at least one" if par.switches[2] and not par.window else None,
        ),
        Numbers("-9", "target correlation (below -1: the data's)", correlation=Field(most=1)),
        Numbers(
            "5 5", "numbers of class limits of x and y", limit_counts=annealing_lines.LIMIT_COUNT._replace(count=2)
        ),
        Numbers(
            "4",
            "corners of the envelope (0: none)",
            corner_count=COUNT,
            check=lambda par: "an envelope needs at least three corners" if par.corner_count in (1, 2) else None,
        ),
        Repeat(
            "corners",
            lambda par: par.corner_count,
            "For each corner in turn, in the units of the distributions. Cells outside get a probability of 0.",
            [Numbers("-2 -4", "x, y of a corner", xy=Field(count=2))],
            more=["1 -1.8", "1 1.5", "-2 -1"],
        ),
    ],
    "`X-value`, `Y-value`, their powers of 10 if they are logarithms, and `P-value`, with x fastest. The files of the "
    "margins have `Value`, `Target Probability` and `Actual Probability`.",
)


def run(par: Parameters) -> str:
    """Write the smoothed joint probabilities, and their margins beside the targets."""
    x = annealing_lines.read_margin(par, "x")
    y = annealing_lines.read_margin(par, "y")
    cell_count = len(x.values) * len(y.values)
    check_memory(f"a table of {cell_count:,} cells", _BYTES_PER_CELL * cell_count)
    cloud, records = _cloud(par, x, y)
    with par.blame("x"):
        data_correlation = cloud.correlation()
    correlation = data_correlation if par.correlation < -1 else par.correlation
    allowed = within_envelope(x, y, np.array([corner.xy for corner in par.corners]))
    if not allowed.any():
        raise par.error("corner_count", "the envelope holds no cell; give its corners in the distributions' units")
    targets = ScatterTargets(x, y, cloud, correlation, par.limit_counts, max(par.window, 1), allowed)
    generator = annealing_lines.generator(par)
    dry_run.stop()

    weights = annealing_lines.component_weights(par)
    table, outcome = smooth_scatter(targets, weights, annealing_lines.descent(par, cell_count), generator)
    annealing_lines.warn_of_missed_correlation([outcome])
    total = table.sum()
    if abs(total - 1) > _TOTAL_TOLERANCE:
        warn(f"the probabilities in {par.output} sum to {total:.3g}; give the margins more weight, or allow more tries")
    _write(par, x, y, table)
    return (
        f"{par.output}: {len(x.values)} x {len(y.values)} probabilities that sum to {total:.4f}, from "
        f"{len(cloud.x):,} of {counted(records, 'record')}, whose correlation is {data_correlation:.4f}\n"
        f"  {annealing_lines.describe(outcome)}"
    )


def _cloud(par: Parameters, x: Margin, y: Margin) -> tuple[Cloud, int]:
    """The data that have weight and lie within both distributions, in their units; and the number of records."""
    source = Input(par, "data", "x")
    weights = source.raw(par.weight) if par.weight else np.ones(len(source))
    kept = weights > annealing_lines.LEAST_WEIGHT
    variables = []
    for column, log, margin in ((par.x, par.x_log, x), (par.y, par.y_log, y)):
        values = source.raw(column)
        if log:
            values = annealing_lines.positive_logarithms(values)
        kept &= (values >= margin.values[0]) & (values < margin.values[-1])
        variables.append(values)
    return Cloud(variables[0][kept], variables[1][kept], weights[kept]), len(source)


def _write(par: Parameters, x: Margin, y: Margin, table: Floats) -> None:
    """Write the table and its two margins. None replaces an earlier one unless all can be written."""
    x_of_cell, y_of_cell = (values.ravel() for values in np.meshgrid(x.values, y.values))
    joint = [Column("X-value", x_of_cell, EXACT), Column("Y-value", y_of_cell, EXACT)]
    if par.x_log:
        joint.append(Column("10**X-value", 10**x_of_cell))
    if par.y_log:
        joint.append(Column("10**Y-value", 10**y_of_cell))
    joint.append(Column("P-value", table.ravel()))
    title = "Target and Actual {} Distributions from SCATSMTH"
    outputs = [
        (par.output, "Smooth Results", joint, (len(x.values), len(y.values), 1)),
        (par.x_output, title.format("X"), _margin_columns(x, table.sum(axis=0)), ()),
        (par.y_output, title.format("Y"), _margin_columns(y, table.sum(axis=1)), ()),
    ]
    with ExitStack() as stack:
        for path, heading, columns, counts in outputs:
            file = stack.enter_context(replacing(path))
            write_header(file, heading, [column.name for column in columns], counts)
            write_rows(file, columns)
            file.flush()


def _margin_columns(target: Margin, actual: Floats) -> list[Column]:
    """The columns of the file of one margin."""
    return [
        Column("Value", target.values, EXACT),
        Column("Target Probability", target.probabilities),
        Column("Actual Probability", actual),
    ]

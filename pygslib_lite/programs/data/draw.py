"""draw: random draws with replacement, with GSLIB's numbers for a seed."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import counted
from pygslib_lite.gslib_compat.draw import drawn_records
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.io.files import replacing
from pygslib_lite.io.writing import EXACT, Column, write_header, write_rows
from pygslib_lite.programs.common import par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, SOME, Field, File, Numbers, Parameters, Schema

_DISCARDED = 10_000  # GSLIB discards this many random numbers before it uses any.
_NAME_LENGTH = 12  # GSLIB cuts the columns' names to this many characters.

SCHEMA = Schema(
    "draw",
    [
        File("data", "declus.out", "data file", "datafl"),
        Numbers("2", "number of columns to copy", "nvar", column_count=SOME),
        Numbers("5 6", "those columns", "ivar", columns=Field(int, least=1, count=lambda par: par.column_count)),
        Numbers("8", "weight column (0: equal weights)", "iwt", weight=INTEGER),
        Numbers(
            "0 1.0e21",
            "trimming limits of the weight",
            "tmin, tmax",
            note="With a weight column, a record is used if tmin <= weight < tmax.",
            lowest=REAL,
            highest=REAL,
        ),
        Numbers(
            "69069 1000", "random seed, draws", "seed, ndraw", seed=simulation_lines.SEED.fields["seed"], draws=SOME
        ),
        par_lines.output("draw.out"),
    ],
    "the chosen columns, a record for each draw.",
)


def run(par: Parameters) -> str:
    """Write the chosen columns of records that are drawn in proportion to their weights."""
    with par.blame("seed"):
        uniforms = Uniforms(par.seed, skip=_DISCARDED)
    data = Input(par, "data", "columns")
    columns = [data.raw(column) for column in par.columns]
    weights = _weights(par, data)
    names = [data.name(column)[:_NAME_LENGTH] for column in par.columns]
    done = 0
    with replacing(par.output) as file:
        write_header(file, "DRAW output", names)
        for records in drawn_records(weights, par.draws, uniforms, as_legacy=par.as_legacy):
            drawn = [Column(name, values[records], EXACT) for name, values in zip(names, columns, strict=True)]
            write_rows(file, drawn)
            done += len(records)
            progress.report(done, par.draws)
    return f"{par.output}: {counted(par.draws, 'draw')} from {counted(int(np.count_nonzero(weights > 0)), 'record')}"


def _weights(par: Parameters, data: Input) -> Floats:
    """The weight of each record, and NaN for a trimmed one. A column that the file lacks means equal weights."""
    weighted = 0 < par.weight <= len(data.table.names)
    weights = data.trimmed(par.weight) if weighted else np.ones(len(data))
    if np.count_nonzero(~np.isnan(weights)) < 2:
        raise par.error("lowest" if weighted else "data", f"{par.data} has fewer than two records to draw from")
    with par.blame("weight"):
        return np.where(np.isnan(weights), np.nan, checked_weights(weights, weights))

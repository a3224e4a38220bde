"""backtr: back from normal scores."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.io import files
from pygslib_lite.io.geoeas import read_records
from pygslib_lite.io.geoeas_header import Header
from pygslib_lite.io.table import Options
from pygslib_lite.io.writing import Column
from pygslib_lite.programs.common import par_lines, tail_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, File, Numbers, Parameters, Schema
from pygslib_lite.transforms.tails import LARGEST_SCORE, from_probabilities

SCHEMA = Schema(
    "backtr",
    [
        File("data", "nscore.out", "data file", "datafl"),
        Numbers(
            "9",
            "column of the scores",
            "ivr",
            note="Negative if it holds probabilities.",
            variable=INTEGER,
            check=lambda par: None if par.variable else "the column cannot be 0",
        ),
        Numbers(
            "-998 1.0e21",
            "trimming limits",
            "tmin, tmax",
            note=f"An input outside them is missing if its magnitude is above {LARGEST_SCORE:g}.",
            lowest=REAL,
            highest=REAL,
        ),
        par_lines.output("backtr.out"),
        File("score_table", "nscore.trn", "table file, as from nscore", "transfl"),
        *tail_lines.lines(),
    ],
    "the data and `Back Transform`; -999 where missing.",
)


def run(par: Parameters) -> str:
    """Write the data with the value of each score."""
    with par.blame("score_table"):
        table_values, table_scores = read_score_table(par.score_table)
    back_transform = tail_lines.back_transform(par, table_values, table_scores)
    data = Input(par, "data", "variable")
    given = _inputs(par, data)
    scores = from_probabilities(given) if par.variable < 0 else given
    values = back_transform(scores)
    echo(par.output, f"Back Transform:{data.title}", data.table, [Column("Back Transform", values)])
    missing = int(np.count_nonzero(np.isnan(values)))
    return f"{par.output}: transformed {len(data) - missing:,} of {counted(len(data), 'record')}; {missing:,} missing"


def _inputs(par: Parameters, data: Input) -> Floats:
    """The scores or probabilities to transform.

    Old par files have careless trimming limits, such as -1 for scores, so the limits trim only what cannot be a score.
    """
    column = abs(par.variable)
    given = data.raw(column)
    outside_limits = (given < par.lowest) | (given >= par.highest)
    trimmed = outside_limits & (np.abs(given) > LARGEST_SCORE)
    given[trimmed] = np.nan
    where = f"{data.table.path}, column {column} ({data.name(column)}),"
    if trimmed.any():
        warn(f"{where} has {counted(int(trimmed.sum()), 'value')} outside the trimming limits, left missing")

    if par.variable < 0:
        kind = "probability"
        impossible = given[(given < 0) | (given > 1)]
    else:
        kind = "score"
        impossible = given[np.abs(given) > LARGEST_SCORE]
    if len(impossible):
        warn(
            f"{where} has {counted(len(impossible), 'value')} that cannot be a {kind}, such as {impossible[0]:g}, "
            "transformed all the same; check the column, and set the trimming limits to leave out a missing-value code"
        )
    return given


def read_score_table(path: Path) -> tuple[Floats, Floats]:
    """The values and the scores of a table that nscore wrote. It has no header, and both columns must ascend."""
    text = files.as_utf8(path, files.read_bytes(path))
    table = read_records(path, text, Header("", [], ["value", "score"], 0, 0), Options())
    if not len(table):
        raise GslibError(f"{path} is empty")
    values = table.numbers(1)
    scores = table.numbers(2)
    for column, numbers in enumerate((values, scores), 1):
        gaps = np.flatnonzero(np.isnan(numbers))
        if len(gaps):
            raise GslibError(f"{table.where(gaps[0], column)}: a number is missing")
        falls = np.flatnonzero(np.diff(numbers) < 0) + 1
        if len(falls):
            raise GslibError(f"{table.where(falls[0], column)}: below the line before, but the table must ascend")
    return values, scores

"""backtr: back from normal scores."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.io import files
from pygslib_lite.io.geoeas import Header, read_records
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
    with par.blame("score_table"):
        table = _read_table(par.score_table)
    back = tail_lines.back_transform(par, *table)
    data = Input(par, "data", "variable")
    given = _inputs(par, data)
    values = back(from_probabilities(given) if par.variable < 0 else given)
    echo(par.output, f"Back Transform:{data.title}", data.table, [Column("Back Transform", values)])
    missing = int(np.count_nonzero(np.isnan(values)))
    return f"{par.output}: transformed {len(data) - missing:,} of {counted(len(data), 'record')}; {missing:,} missing"


def _inputs(par: Parameters, data: Input) -> Floats:
    """Old files have careless limits, such as -1 for scores, so these trim only what cannot be a score."""
    given = data.raw(abs(par.variable))
    trimmed = ((given < par.lowest) | (given >= par.highest)) & (np.abs(given) > LARGEST_SCORE)
    given[trimmed] = np.nan
    where = f"{data.table.path}, column {abs(par.variable)} ({data.name(abs(par.variable))}),"
    if trimmed.any():
        warn(f"{where} has {counted(int(trimmed.sum()), 'value')} outside the trimming limits, left missing")
    what, low, high = ("probability", 0, 1) if par.variable < 0 else ("score", -LARGEST_SCORE, LARGEST_SCORE)
    if len(odd := given[(given < low) | (given > high)]):
        warn(
            f"{where} has {counted(len(odd), 'value')} that cannot be a {what}, such as {odd[0]:g}, transformed all "
            "the same; check the column, and set the trimming limits to leave out a missing-value code"
        )
    return given


def _read_table(path: Path) -> tuple[Floats, Floats]:
    text = files.as_utf8(path, files.read_bytes(path))
    table = read_records(path, text, Header("", [], ["value", "score"], 0, 0), Options())
    if not len(table):
        raise GslibError(f"{path} is empty")
    columns = table.numbers(1), table.numbers(2)
    for column, numbers in enumerate(columns, 1):
        if len(gaps := np.flatnonzero(np.isnan(numbers))):
            raise GslibError(f"{table.where(gaps[0], column)}: a number is missing")
        if len(falls := np.flatnonzero(np.diff(numbers) < 0) + 1):
            raise GslibError(f"{table.where(falls[0], column)}: below the line before, but the table must ascend")
    return columns

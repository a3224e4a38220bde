"""ubacktr: realizations back from normal scores, with unscore's table for each variable and rock type."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.errors import counted, warn
from pygslib_lite.io import files
from pygslib_lite.io.outputs import checked_output
from pygslib_lite.io.realization_writer import realization_writer
from pygslib_lite.io.streaming import read_pieces
from pygslib_lite.io.writing import Column
from pygslib_lite.programs.common import alberta, par_lines
from pygslib_lite.programs.common.realization_files import GridCounts
from pygslib_lite.programs.data import backtr, score_tables
from pygslib_lite.programs.schema import COUNT, SOME, Field, File, Numbers, Parameters, Schema, Unread
from pygslib_lite.transforms.tails import LARGEST_SCORE, BackTransform, Tails

SCHEMA = Schema(
    "ubacktr",
    [
        File("data", "usgsim.out", "grid file of scores"),
        par_lines.TRIMMING,
        Numbers("1", "number of variables", variable_count=SOME),
        Numbers("1", "their columns", columns=Field(int, least=1, count=lambda par: par.variable_count)),
        Numbers("0", "number of rock types (0: none)", rock_count=COUNT),
        File("rock_grid", "none", "grid file of rock types", used=lambda par: par.rock_count),
        Unread(
            lambda par: par.rock_count,
            "Only read with rock types.",
            [
                Numbers("1", "its column", rock_column=SOME),
                Numbers("1", "the codes", rocks=Field(count=lambda par: par.rock_count)),
            ],
        ),
        GridCounts("40 30 12"),
        Numbers("4", "number of realizations", realizations=SOME),
        alberta.Stem("tables", "unscore.trn", "name that unscore was given for its tables"),
        par_lines.output("ubacktr.out"),
    ],
    "a column for each variable, realization after realization (unsure); -999 where trimmed or of another rock type. "
    "There are no tails: a score beyond its table gives the table's end.",
)


def run(par: Parameters) -> str:
    """Write the value of each score."""
    codes = par.rocks if par.rock_count else [None]
    transforms = {}
    for variable in range(par.variable_count):
        for code in codes:
            transforms[variable, code] = _back_transform(par, _table_path(par, variable + 1, code))
    rocks = alberta.rock_grids(par, par.realizations) if par.rock_count else None
    realizations = alberta.trimmed_realizations(par)
    first_scores = next(realizations)  # This checks the columns before the output is opened.

    names = _names(par)
    impossible = 0
    counts = par.grid.shape
    with realization_writer(par.output, "Back Transform", names, counts, par.realizations) as write:
        for number in range(par.realizations):
            scores = next(realizations) if number else first_scores
            impossible += int(np.count_nonzero(np.abs(scores) > LARGEST_SCORE))
            values = np.full(scores.shape, np.nan)
            for (variable, code), transform in transforms.items():
                cells = slice(None) if rocks is None else rocks[number] == code
                values[cells, variable] = transform(scores[cells, variable])
            write([Column(name, column) for name, column in zip(names, values.T, strict=True)])
            progress.report(number + 1, par.realizations)
    if impossible:
        warn(f"{par.data} has {counted(impossible, 'value')} too large to be a score; check the columns and the limits")
    return f"{par.output}: {counted(par.realizations, 'realization')} of {counted(len(names), 'variable')}"


def _table_path(par: Parameters, variable: int, code: float | None) -> Path:
    """Find a table. With a single rock type, a table that is not by category serves too."""
    names = [score_tables.numbered_name(par.tables, variable, code)]
    if par.rock_count == 1:
        names.append(score_tables.numbered_name(par.tables, variable, None))
    for name in names:
        path = files.find(name, par._cursor.path.parent)
        if path is not None:
            with par.blame("output"):
                checked_output(str(par.output), [path])
            return path
    raise par.error("tables", f"there is no file {names[0]!r} in the working directory or beside the par file")


def _back_transform(par: Parameters, path: Path) -> BackTransform:
    """The transform of a table, which ends where the table does."""
    with par.blame("tables"):
        values, scores = backtr.read_score_table(path)
    return BackTransform(values, scores, Tails(values[0], values[-1]))


def _names(par: Parameters) -> list[str]:
    """The names of the variables, without the mark that unscore gives to scores."""
    if files.is_store(par.data):
        return [f"variable {column}" for column in par.columns]
    names = next(read_pieces(par.data, par._options)).names
    return [names[column - 1].removeprefix("NS_") for column in par.columns]

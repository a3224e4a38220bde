"""nscore: normal scores."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.gslib_compat.nscore import gslib_scores
from pygslib_lite.io.files import replacing
from pygslib_lite.io.writing import EXACT, Column, write_rows
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, File, Numbers, Parameters, Schema
from pygslib_lite.transforms.normal_scores import score_table
from pygslib_lite.transforms.tails import LARGEST_SCORE, to_probabilities

_LEAST_WEIGHT = 1e-10

SCHEMA = Schema(
    "nscore",
    [
        File("data", "declus.out", "data file", "datafl"),
        Numbers(
            "5 8",
            "columns: variable, weight",
            "ivr, iwt",
            note="Weight column 0 is equal weights. A negative variable column asks for probabilities.",
            variable=INTEGER,
            weight=INTEGER,
            check=lambda par: None if par.variable else "the variable's column cannot be 0",
        ),
        par_lines.TRIMMING,
        Numbers("0", "1 takes the distribution from a reference file", "ismooth", referred=INTEGER),
        File("reference", "none", "reference file", "smthfl", used=lambda par: par.referred == 1),
        Numbers(
            "0 0",
            "its columns: variable, weight",
            "isvr, iswt",
            reference_variable=INTEGER,
            reference_weight=INTEGER,
            check=lambda par: (
                "the variable's column must be at least 1" if par.referred == 1 and par.reference_variable < 1 else None
            ),
        ),
        par_lines.output("nscore.out"),
        File("score_table", "nscore.trn", "output file of the table", "transfl", role="output"),
    ],
    "the data and `Normal Score value`; -999 where trimmed. The table has no header, and a value and its score on "
    "each line.",
)


def run(par: Parameters) -> str:
    data = Input(par, "data", "variable")
    values = data.trimmed(abs(par.variable), needed=True)
    source, known, weight = data, values, par.weight
    if par.reference:
        source, weight = Input(par, "reference", "reference_variable"), par.reference_weight
        known = source.trimmed(par.reference_variable, needed=True)
    weights = _weights(source, weight, known)
    with par.blame(source.columns):
        table = score_table(known, weights)

    scores = gslib_scores(table, values)
    if wild := int(np.count_nonzero(np.abs(scores) > LARGEST_SCORE)):
        warn(f"{counted(wild, 'value')} far outside the table got a score beyond ±{LARGEST_SCORE:g} by extrapolation")
    result = Column("Normal Score value", to_probabilities(scores) if par.variable < 0 else scores)
    with replacing(par.score_table) as file:
        write_rows(file, [Column("value", table.values, EXACT), Column("score", table.scores)])
        file.flush()  # neither output replaces an earlier one unless both can be written
        echo(par.output, f"Normal Score Transform:{data.title}", data.table, [result])
    scored = int(np.count_nonzero(~np.isnan(scores)))
    return f"{par.output}: scored {scored:,} of {counted(len(data), 'record')}; the table is in {par.score_table}"


def _weights(source: Input, column: int, values: Floats) -> Floats:
    if column <= 0:
        return np.ones(len(values))
    weights = source.raw(column)
    if odd := int(np.count_nonzero(~np.isnan(values) & ~(weights >= 0))):
        warn(f"{source.table.path}: the table leaves out {counted(odd, 'value')} with a negative or missing weight")
    return np.where(weights > _LEAST_WEIGHT, weights, 0.0)

"""nscore: normal scores."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.table import Options
from pygslib_lite.io.writing import EXACT, Column, write_rows
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.data import score_tables, unscore
from pygslib_lite.programs.schema import INTEGER, File, Numbers, Parameters, Schema
from pygslib_lite.transforms.normal_scores import ScoreTable, score_table
from pygslib_lite.transforms.tails import to_probabilities


class _NscoreOrUnscore(Schema):
    """GSLIB's layout, or that of unscore, which is also shipped under this name."""

    def read_lines(self, cursor: Cursor, options: Options, *, as_legacy: bool = False) -> Parameters:
        # Lines 2 to 7 are all numbers for unscore. GSLIB has the name of a file among them.
        is_unscore = all(leading_numbers(cursor.ahead(skip)) for skip in range(1, 7))
        if is_unscore:
            par = unscore.SCHEMA.read_lines(cursor, options, as_legacy=as_legacy)
        else:
            par = super().read_lines(cursor, options, as_legacy=as_legacy)
        vars(par).update(is_unscore=is_unscore)
        return par


SCHEMA = _NscoreOrUnscore(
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
    "each line. A par file in the layout of [unscore](#unscore) is run as that.",
)


def run(par: Parameters) -> str:
    """Write the data with their scores, and the table for backtr."""
    if par.is_unscore:
        return unscore.run(par)
    data = Input(par, "data", "variable")
    values = data.trimmed(abs(par.variable), needed=True)
    if par.reference:
        reference = Input(par, "reference", "reference_variable")
        reference_values = reference.trimmed(par.reference_variable, needed=True)
        table = _table(par, reference, reference_values, par.reference_weight)
    else:
        table = _table(par, data, values, par.weight)

    scores = score_tables.scores(table, values)
    result = to_probabilities(scores) if par.variable < 0 else scores
    with replacing(par.score_table) as file:
        write_rows(file, [Column("value", table.values, EXACT), Column("score", table.scores)])
        file.flush()  # Neither output replaces an earlier one unless both can be written.
        echo(par.output, f"Normal Score Transform:{data.title}", data.table, [Column("Normal Score value", result)])
    scored = int(np.count_nonzero(~np.isnan(scores)))
    return f"{par.output}: scored {scored:,} of {counted(len(data), 'record')}; the table is in {par.score_table}"


def _table(par: Parameters, source: Input, values: Floats, weight_column: int) -> ScoreTable:
    """The table of scores, from the file that gives the distribution."""
    weights = score_tables.weights(source, weight_column, values)
    with par.blame(source.columns):
        return score_table(values, weights)

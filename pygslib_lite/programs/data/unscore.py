"""unscore: normal scores of several variables, in each category if asked. It is also shipped under the name nscore."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.io.files import replacing
from pygslib_lite.io.outputs import checked_output
from pygslib_lite.io.writing import EXACT, MISSING, Column, write_rows
from pygslib_lite.programs.common import alberta, par_lines, variogram_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.data import score_tables
from pygslib_lite.programs.schema import COUNT, FLAG, INTEGER, REAL, SOME, File, Numbers, Parameters, Schema, Unread
from pygslib_lite.transforms.normal_scores import ScoreTable, score_table

SCHEMA = Schema(
    "unscore",
    [
        par_lines.DATA,
        variogram_lines.variables("2 5 6"),
        Numbers("0", "column of the weights (0: equal)", weight=INTEGER),
        Numbers("0", "column of the categories, each with its own transform (0: none)", category=COUNT),
        Numbers("0", "number of records (unused)", records=REAL),
        par_lines.TRIMMING,
        Numbers("0", "1 takes the distribution from a reference file", referred=FLAG),
        File("reference", "none", "reference file", used=lambda par: par.referred),
        Unread(
            lambda par: par.referred,
            "The one distribution serves every variable.",
            [
                Numbers(
                    "1 0 0",
                    "its columns: value, weight, category",
                    reference_variable=SOME,
                    reference_weight=INTEGER,
                    reference_category=COUNT._replace(default=0),
                )
            ],
        ),
        Numbers(
            "0",
            "most quantiles in a table (unused)",
            note="The rule that thins a table is unknown, so every value is kept.",
            quantiles=INTEGER,
        ),
        par_lines.output("unscore.out"),
        alberta.Stem("tables", "unscore.trn", "name for the output files of the tables"),
    ],
    "the data and `NS_<name>` for each variable; -999 where trimmed. The name `t.dat` gives the tables `t1.dat`, "
    "`t2.dat` and so on, each as nscore's. In the category 7 they are `t1_7.dat` and so on, a naming of our own.",
)


def run(par: Parameters) -> str:
    """Write the data with their scores, and a table for each variable and category."""
    data = Input(par, "data", "columns")
    source = Input(par, "reference", "reference_variable") if par.reference else data
    categories = _categories(par, data)
    columns = []
    tables: dict[str, ScoreTable] = {}
    for number, column in enumerate(par.columns, 1):
        values = data.trimmed(column, needed=True)
        scores = np.full(len(data), np.nan)
        for category, own_values in _by_category(data, values, categories).items():
            table = _table(par, source, own_values, category, data.name(column))
            tables[score_tables.numbered_name(par.tables, number, category)] = table
            scores = np.fmax(scores, score_tables.scores(table, own_values))
        columns.append(Column(f"NS_{data.name(column)}", scores))

    paths = _table_paths(par, list(tables))
    with ExitStack() as stack:  # No output replaces an earlier one unless all can be written.
        for path, table in zip(paths, tables.values(), strict=True):
            file = stack.enter_context(replacing(path))
            write_rows(file, [Column("value", table.values, EXACT), Column("score", table.scores)])
            file.flush()
        echo(par.output, f"Normal Score Transform:{data.title}", data.table, columns)

    summary = f"{par.output}: scored {counted(len(columns), 'variable')}; the tables are in {', '.join(tables)}"
    if any(0 < par.quantiles < len(table.values) for table in tables.values()):
        summary += f", with every value in place of {par.quantiles} quantiles"
    return summary


def _categories(par: Parameters, data: Input) -> Floats | None:
    """The category of each record, with NaN where it has none. None if the transform is not by category."""
    if not par.category:
        return None
    codes = data.raw(par.category, "category")
    codes[codes == MISSING] = np.nan
    if np.isnan(codes).all():
        raise par.error("category", "no record has a category")
    return codes


def _by_category(data: Input, values: Floats, categories: Floats | None) -> dict[float | None, Floats]:
    """For each category that has values, a copy of them in which the other records are NaN."""
    if categories is None:
        return {None: values}
    has_value = ~np.isnan(values)
    has_category = ~np.isnan(categories)
    lost = int(np.count_nonzero(has_value & ~has_category))
    if lost:
        warn(f"{data.table.path}: {counted(lost, 'value')} without a category got no score")
    codes = np.unique(categories[has_value & has_category]).tolist()
    return {code: np.where(categories == code, values, np.nan) for code in codes}


def _table(par: Parameters, source: Input, values: Floats, category: float | None, name: str) -> ScoreTable:
    """The table of one variable in one category: from its values, or from the reference file."""
    weight_column = par.weight
    if par.reference:
        values = source.trimmed(par.reference_variable, needed=True)
        weight_column = par.reference_weight
        if category is not None and par.reference_category:
            values[source.raw(par.reference_category) != category] = np.nan
    weights = score_tables.weights(source, weight_column, values)
    try:
        return score_table(values, weights)
    except GslibError as error:
        which = name if category is None else f"{name} in the category {category:g}"
        raise par.error(source.columns, f"{which}: {error}") from None


def _table_paths(par: Parameters, names: list[str]) -> list[Path]:
    """The paths of the tables, none of which may destroy another file of the run."""
    in_use = [path for path in (par._cursor.path, par.data, par.reference, par.output) if path]
    with par.blame("tables"):
        return [checked_output(name, in_use) for name in names]

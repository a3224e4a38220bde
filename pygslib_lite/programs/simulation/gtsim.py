"""gtsim: categories from truncated Gaussian realizations."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.io.writing import EXACT
from pygslib_lite.programs.common import par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.common.realization_files import GridCounts, Realizations
from pygslib_lite.programs.schema import INTEGER, REAL, SOME, Field, File, Numbers, Parameters, Repeat, Schema, When
from pygslib_lite.simulation.fields import ROUNDING, Truncation, without_codes

SCHEMA = Schema(
    "gtsim",
    [
        File("data", "lusim.out", "file of Gaussian realizations", "gausfl", note="Its first column is read."),
        par_lines.output("gtsim.out"),
        simulation_lines.REALIZATIONS,
        GridCounts("40 30 1"),
        Numbers("3", "number of categories", "ncat", category_count=SOME),
        Repeat(
            "categories",
            lambda par: par.category_count,
            "For each category, from the lowest Gaussian values up.",
            [Numbers("1 0.25", "code, global proportion", "cat, pdf", code=REAL, proportion=Field(least=0, most=1))],
            more=["2 0.45", "3 0.30"],
        ),
        Numbers("0", "1 for local proportions", "iprop", local=INTEGER),
        When(
            lambda par: par.local == 1,
            "Only with local proportions.",
            [
                Repeat(
                    "maps",
                    lambda par: par.category_count - 1,
                    "For each category but the last.",
                    [
                        File("map", "proportions.dat", "grid file of its proportion", "propfl"),
                        Numbers("1", "its column", "icol", column=SOME),
                    ],
                )
            ],
        ),
    ],
    "`category` for each node of each realization; -99 where the input is missing.",
)


def run(par: Parameters) -> str:
    """Turn each Gaussian realization into categories that have the given proportions."""
    codes = np.array([category.code for category in par.categories])
    proportions = np.array([category.proportion for category in par.categories])
    if abs(proportions.sum() - 1) > ROUNDING:
        raise par.error("categories", f"the proportions sum to {proportions.sum():g}, not 1")
    # There is a row for each category but the last, which takes the rest.
    if par.local == 1 and par.maps:
        shares = np.array([_local_proportions(lines) for lines in par.maps])
    else:
        shares = proportions[:-1, None]
    with par.blame("local"):
        truncation = Truncation(codes, shares)
    source = Realizations(par, "data")
    categories = (truncation(without_codes(scores)) for scores in source)
    simulation_lines.write(par, f"GTSIM output {source.title}", ["category"], categories, EXACT)
    return f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}"


def _local_proportions(lines: Parameters) -> Floats:
    """One category's proportion at each node, from the file and column that its par lines name."""
    source = Input(lines, "map", "column")
    shares = source.on_grid(source.raw(lines.column), lines.grid)
    valid = (shares >= 0) & (shares <= 1)
    if not valid.all():
        node = int(np.flatnonzero(~valid)[0])
        where = source.table.where(node, lines.column)
        raise lines.error("column", f"{where}: a proportion must lie from 0 to 1, not {shares[node]:g}")
    return shares

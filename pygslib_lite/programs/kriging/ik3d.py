"""ik3d: indicator kriging of a 3-D grid, cross-validation and jackknife."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.errors import counted
from pygslib_lite.io.parfile import leading_numbers
from pygslib_lite.io.writing import EXACT, Column, write_table
from pygslib_lite.kriging.indicator import SAME_PLACE, Indicators, code, in_order, krige_indicators
from pygslib_lite.programs.common import estimation, indicator_lines, par_lines
from pygslib_lite.programs.common.estimation import Option
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.kriging.dialects import SettleDialect
from pygslib_lite.programs.schema import COUNT, SOME, Dialect, Field, File, Numbers, Parameters, Schema, Unread
from pygslib_lite.targets import Targets

#: What GSLIB's ik3d writes for an unestimated target.
MISSING = -9.9999
#: A smaller change to a probability is rounding, and does not count as a correction.
_LEAST_CORRECTION = 1e-6

_COLUMNS = Numbers(
    "1 2 3 4 5",
    "columns: hole, x, y, z, variable",
    "idhl, ixl, iyl, izl, ivrl",
    note="The older dialect has no hole column.",
    newer=["hole"],
    hole=COUNT,
    x=COUNT,
    y=COUNT,
    z=COUNT,
    variable=SOME,
)

SCHEMA = Schema(
    "ik3d",
    [
        indicator_lines.CONTINUOUS,
        Dialect(
            lambda cursor: not leading_numbers(cursor.ahead(1)),
            [
                Numbers(
                    "0",
                    "0 grid, 1 cross-validation, 2 jackknife",
                    "koption",
                    option=Field(int, choices=range(len(Option))),
                ),
                File("jackknife", "none", "jackknife file", "jackfl", used=lambda par: par.option == Option.JACKKNIFE),
                Numbers(
                    "0 0 0 0", "its columns: x, y, z, variable", "ixlj, iylj, izlj, ivrlj", others=Field(int, count=4)
                ),
            ],
            {"option": Option.GRID, "jackknife": None},
        ),
        *indicator_lines.THRESHOLDS,
        indicator_lines.GLOBAL,
        par_lines.DATA,
        _COLUMNS,
        indicator_lines.SOFT,
        Unread(lambda par: par.exists("soft"), indicator_lines.SOFT_NOTE, [indicator_lines.SOFT_COLUMNS]),
        par_lines.TRIMMING,
        *par_lines.debugging("ik3d"),
        par_lines.output("ik3d.out"),
        par_lines.GridLines(),
        SettleDialect(_COLUMNS),
        par_lines.data_counts("4 24"),
        par_lines.RADII,
        par_lines.ANGLES,
        par_lines.OCTANTS,
        indicator_lines.MEDIAN,
        indicator_lines.ORDINARY,
        indicator_lines.MODELS,
    ],
    "a probability for each threshold or category; for options 1 and 2 also `true value`; -9.9999 where unestimated.",
)


def run(par: Parameters) -> str:
    """Krige the indicators at the targets into the output, and give the run's summary."""
    data = Input(par, "data", "variable")
    categorical = not par.continuous
    thresholds = indicator_lines.thresholds(par, categorical)
    proportions = indicator_lines.proportions(par)

    xyz = data.coordinates((par.x, par.y, par.z), par.grid.origin)
    holes = data.holes(par.hole) if par.option == Option.CROSS_VALIDATION else None
    values = data.trimmed(par.variable, needed=True)
    hard = Indicators(xyz, code(values, thresholds, categorical), holes)
    indicators = indicator_lines.with_soft(par, hard)

    targets, true = _targets(par, data, xyz)
    median = indicator_lines.median(par)
    models = [(median or lines).model for lines in par.models]
    search = par_lines.search(par, min_data=par.min_data, max_data=par.max_data)
    means = None if par.ordinary else proportions
    apart = 0.0 if par.option == Option.GRID else SAME_PLACE
    exclusion = Exclusion(apart, holes, fills_octants=True)
    indexer = estimation.indexer(par, indicators.xyz, indicators.values, targets)

    raw = krige_indicators(
        indicators, targets, models, search, means, exclusion=exclusion, fallback=proportions, indexer=indexer
    )
    corrected = in_order(raw, categorical)
    _write(par, f"IK3D Estimates with:{data.title}", thresholds, corrected, true)
    return f"{par.output}: {_describe_corrections(raw, corrected)}"


def _targets(par: Parameters, data: Input, xyz: Floats) -> tuple[Targets, Floats | None]:
    """The targets, and their true values unless they are the grid."""
    if par.option == Option.GRID:
        return Targets(par.grid), None
    if not par.jackknife:
        return Targets(xyz), data.raw(par.variable)
    *xyz_columns, variable_column = par.others
    jackknife = Input(par, "jackknife", "others")
    return Targets(jackknife.coordinates(xyz_columns, par.grid.origin)), jackknife.raw(variable_column)


def _write(par: Parameters, title: str, thresholds: Floats, probabilities: Floats, true: Floats | None) -> None:
    """Write a column for each threshold or category, and one for the true values if there are any."""
    kind = "Threshold" if par.continuous else "Category"
    columns = []
    for k, threshold in enumerate(thresholds):
        columns.append(Column(f"{kind}: {k + 1:2d} = {threshold:g}", probabilities[:, k]))
    if true is not None:
        columns.append(Column("true value", true, EXACT))
    grid_shape = par.grid.shape if par.option == Option.GRID else ()
    write_table(par.output, title, columns, grid_shape, MISSING)


def _describe_corrections(raw: Floats, corrected: Floats) -> str:
    """How many targets were estimated, and how much their order relations needed correcting."""
    estimated = ~np.isnan(corrected[:, 0])
    changes = np.abs(corrected - raw).max(axis=1)[estimated]
    return (
        f"estimated {len(changes):,} of {counted(len(raw), 'target')}; order relations corrected at "
        f"{np.count_nonzero(changes > _LEAST_CORRECTION):,}, by at most {changes.max(initial=0):.3g}"
    )

"""ik3d: indicator kriging of a 3-D grid, cross-validation and jackknife."""

from __future__ import annotations

import numpy as np

from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.errors import counted
from pygslib_lite.io.parfile import leading_numbers
from pygslib_lite.io.writing import EXACT, Column, write_table
from pygslib_lite.kriging.indicator import SAME_PLACE, Indicators, code, in_order, krige_indicators
from pygslib_lite.programs.common import indicator_lines, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, SOME, Dialect, Field, File, Numbers, Parameters, Schema, Unread
from pygslib_lite.targets import Targets

GRID, CROSS_VALIDATION, JACKKNIFE = range(3)
MISSING = -9.9999

SCHEMA = Schema(
    "ik3d",
    [
        indicator_lines.CONTINUOUS,
        Dialect(
            lambda cursor: not leading_numbers(cursor.ahead(1)),
            [
                Numbers("0", "0 grid, 1 cross-validation, 2 jackknife", "koption", option=Field(int, choices=range(3))),
                File("jackknife", "none", "jackknife file", "jackfl", used=lambda par: par.option == JACKKNIFE),
                Numbers(
                    "0 0 0 0", "its columns: x, y, z, variable", "ixlj, iylj, izlj, ivrlj", others=Field(int, count=4)
                ),
            ],
            {"option": GRID, "jackknife": None},
        ),
        *indicator_lines.THRESHOLDS,
        indicator_lines.GLOBAL,
        par_lines.DATA,
        Numbers(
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
        ),
        indicator_lines.SOFT,
        Unread(lambda par: par.exists("soft"), indicator_lines.SOFT_NOTE, [indicator_lines.SOFT_COLUMNS]),
        par_lines.TRIMMING,
        *par_lines.debugging("ik3d"),
        par_lines.output("ik3d.out"),
        par_lines.GridLines(),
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
    data, categorical = Input(par, "data", "variable"), not par.continuous
    levels, proportions = indicator_lines.thresholds(par, categorical), indicator_lines.proportions(par)
    xyz = data.coordinates((par.x, par.y, par.z), par.grid.origin)
    holes = data.holes(par.hole) if par.option == CROSS_VALIDATION else None
    indicators = Indicators(xyz, code(data.trimmed(par.variable, needed=True), levels, categorical), holes)
    indicators, median = indicator_lines.with_soft(par, indicators), indicator_lines.median(par)

    places, true = Targets(par.grid if par.option == GRID else xyz), data.raw(par.variable)
    if par.jackknife:
        others = Input(par, "jackknife", "others")
        places, true = Targets(others.coordinates(par.others[:3], par.grid.origin)), others.raw(par.others[3])
    raw = krige_indicators(
        indicators,
        places,
        [(median or lines).model for lines in par.models],
        par_lines.search(par, min_data=par.min_data, max_data=par.max_data),
        None if par.ordinary else proportions,
        exclusion=Exclusion(0.0 if par.option == GRID else SAME_PLACE, holes, fills_octants=True),
        fallback=proportions,
    )
    found = in_order(raw, categorical)
    names = [f"{'Category' if categorical else 'Threshold'}: {k:2d} = {z:g}" for k, z in enumerate(levels, 1)]
    columns = [*map(Column, names, found.T), *[Column("true value", true, EXACT)] * (par.option != GRID)]
    write_table(
        par.output, f"IK3D Estimates with:{data.title}", columns, par.grid.shape if not par.option else (), MISSING
    )
    changes = np.abs(found - raw).max(axis=1)[~np.isnan(found[:, 0])]
    return (
        f"{par.output}: estimated {len(changes):,} of {counted(len(found), 'target')}; order relations corrected at "
        f"{np.count_nonzero(changes > 1e-6):,}, by at most {changes.max(initial=0):.3g}"
    )

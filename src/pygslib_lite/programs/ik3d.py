"""ik3d: indicator kriging of a 3-D grid, cross-validation and jackknife."""

import numpy as np

from .._neighbours import Exclusion
from .._targets import Targets
from ..errors import counted
from ..io.parfile import leading_numbers
from ..io.schema import COUNT, SOME, Dialect, Field, File, Numbers, Parameters, Schema, Unread
from ..io.writing import EXACT, Column, write_table
from ..kriging.indicator import SAME_PLACE, Indicators, code, in_order, krige_indicators
from . import _indicators, _lines
from ._inputs import Input

GRID, CROSS_VALIDATION, JACKKNIFE = range(3)
MISSING = -9.9999

SCHEMA = Schema(
    "ik3d",
    [
        _indicators.CONTINUOUS,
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
        *_indicators.THRESHOLDS,
        _indicators.GLOBAL,
        _lines.DATA,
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
        _indicators.SOFT,
        Unread(lambda par: par.exists("soft"), _indicators.SOFT_NOTE, [_indicators.SOFT_COLUMNS]),
        _lines.TRIMMING,
        *_lines.debugging("ik3d"),
        _lines.output("ik3d.out"),
        _lines.GridLines(),
        _lines.data_counts("4 24"),
        _lines.RADII,
        _lines.ANGLES,
        _lines.OCTANTS,
        _indicators.MEDIAN,
        _indicators.ORDINARY,
        _indicators.MODELS,
    ],
    "a probability for each threshold or category; for options 1 and 2 also `true value`; -9.9999 where unestimated.",
)


def run(par: Parameters) -> str:
    data, categorical = Input(par, "data", "variable"), not par.continuous
    levels, proportions = _indicators.thresholds(par, categorical), _indicators.proportions(par)
    xyz = data.coordinates((par.x, par.y, par.z), par.grid.origin)
    holes = data.holes(par.hole) if par.option == CROSS_VALIDATION else None
    indicators = Indicators(xyz, code(data.trimmed(par.variable, needed=True), levels, categorical), holes)
    indicators, median = _indicators.with_soft(par, indicators), _indicators.median(par)

    places, true = Targets(par.grid if par.option == GRID else xyz), data.raw(par.variable)
    if par.jackknife:
        others = Input(par, "jackknife", "others")
        places, true = Targets(others.coordinates(par.others[:3], par.grid.origin)), others.raw(par.others[3])
    raw = krige_indicators(
        indicators,
        places,
        [(median or lines).model for lines in par.models],
        _lines.search(par, min_data=par.min_data, max_data=par.max_data),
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

"""varcalc: gamv's variograms in the Alberta layout, with lags for each direction and a table as output."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.programs.common import alberta, par_lines, variogram_lines, variogram_table
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import (
    FLAG,
    INTEGER,
    POSITIVE,
    REAL,
    SOME,
    Entry,
    Field,
    File,
    Numbers,
    Parameters,
    Repeat,
    Schema,
)
from pygslib_lite.variography.measures import CORRELOGRAMS, COVARIANCES, INDICATORS, Measure, MeasureType
from pygslib_lite.variography.pairs import in_lags

#: Of one variable, these measures have its variance for their sill.
_REACH_THE_VARIANCE = (MeasureType.SEMIVARIOGRAM, MeasureType.CROSS_SEMIVARIOGRAM, *COVARIANCES, *INDICATORS)


class _MeasureAndSill(variogram_lines.MeasureLine):
    """gamv's line of a measure, and then a sill. It is None if the line has `?` there, or nothing."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        start = cursor.used
        super().read(cursor, par)
        label = f"{self._label}, sill"
        count = 4 if par.type in INDICATORS else 3
        cursor.used = start
        sills = cursor.numbers(label, count, optional=1)[count:]
        par.set("sill", sills[0] if sills else None, label)

    def entries(self) -> list[Entry]:
        (entry,) = super().entries()
        note = (
            f"{entry.note} Standardizing divides by the sill. For `?` or none it divides by the variance (unsure), "
            "and a measure whose sill is not a variance is refused."
        )
        return [Entry("1 1 1 1", f"{entry.label}, sill", note=note)]


def _tilt_problem(par: Parameters) -> str | None:
    """Refuse a tilt."""
    return alberta.refusal("a tilt other than 0", "the way that it turns the bands") if par.tilt else None


SCHEMA = Schema(
    "varcalc",
    [
        File("data", "unscore.out", "data file"),
        variogram_lines.XYZ,
        variogram_lines.variables("1 8"),
        par_lines.TRIMMING,
        Numbers("3", "number of directions", direction_count=SOME),
        Repeat(
            "directions",
            lambda par: par.direction_count,
            "For each direction.",
            [
                Numbers(
                    "30 22.5 50 0 22.5 25 0",
                    "azimuth, tolerance, bandwidth; dip, tolerance, bandwidth; tilt",
                    note="A tolerance of 0 means 45. A tilt other than 0 is refused.",
                    azimuth=REAL,
                    tolerance=REAL,
                    bandwidth=Field(least=0),
                    dip=REAL,
                    dip_tolerance=REAL,
                    vertical_bandwidth=Field(least=0),
                    tilt=Field(default=0),
                    check=_tilt_problem,
                ),
                Numbers(
                    "10 20 10",
                    "lags, lag spacing, lag tolerance",
                    lags=variogram_lines.LAG_COUNT,
                    lag=POSITIVE,
                    lag_tolerance=REAL,
                ),
            ],
            more=["120 22.5 50 0 22.5 25 0", "10 20 10", "0 90 25 -90 22.5 25 0", "12 5 2.5"],
        ),
        par_lines.output("varcalc.out"),
        Numbers(
            "0",
            "1 for the older output (refused)",
            older_output=FLAG,
            check=lambda par: alberta.refusal("the older output", "its format") if par.older_output else None,
        ),
        Numbers("1", "1 runs checks (unused)", checks=INTEGER),
        Numbers("1", "1 standardizes", standardize=FLAG),
        Numbers("1", "number of measures", measure_count=SOME),
        Repeat("measures", lambda par: par.measure_count, "For each measure.", [_MeasureAndSill()]),
    ],
    f"{variogram_table.COLUMNS} The rows of a block are gamv's without the first. The index counts the blocks, "
    "with the directions fastest (unsure); the number is the measure's place in the list.",
)


def run(par: Parameters) -> str:
    """Write each measure in each direction."""
    data = Input(par, "data", "columns")
    measures = variogram_lines.measures(par, variogram_lines.values(par, data))
    sills = [_sill(line, measure) for line, measure in zip(par.measures, measures, strict=True)]
    sums = _sums(par, data.coordinates(par.xyz, blame="xyz"), measures)

    blocks = []
    for row, (line, measure, sill) in enumerate(zip(par.measures, measures, sills, strict=True)):
        for direction, direction_sums in zip(par.directions, sums, strict=True):
            found = measure.finish(direction_sums[row, 1:])  # The first bin is zero separation.
            labels = (row + 1, direction.azimuth, direction.dip, line.type, line.tail, line.head)
            blocks.append(variogram_table.Block(found.distance, found.pairs, found.value / sill, *labels))
    variogram_table.write(par.output, "Experimental variograms", blocks)

    summary = f"{par.output}: {counted(len(blocks), 'variogram')}"
    if par.standardize:
        summary += f", divided by {', '.join(f'{sill:.7g}' for sill in sills)}"
    return summary


def _sill(line: Parameters, measure: Measure) -> float:
    """What a measure is divided by."""
    if not line.standardize:
        return 1.0
    if line.sill is not None:
        sill = line.sill
    elif measure.kind in CORRELOGRAMS:
        sill = 1.0
    elif measure.direct and measure.kind in _REACH_THE_VARIANCE:
        sill = measure.overall_variance
    else:
        problem = alberta.refusal("standardizing this measure without a sill", "what to divide it by")
        raise line.error("sill", f"{problem}; give the sill after the type")
    if sill == 0 or (sill < 0 and measure.direct):
        raise line.error("sill", f"the variogram cannot be standardized by a sill of {sill:g}")
    return sill


def _sums(par: Parameters, xyz: Floats, measures: list[Measure]) -> list[Floats]:
    """The (measures, bins, sums) of each direction. Successive directions with the same lags share a call."""
    lags = [(line.lags, line.lag, variogram_lines.lag_tolerance(line)) for line in par.directions]
    lags_and_directions = zip(lags, variogram_lines.directions(par), strict=True)
    sums: list[Floats] = []
    for shared_lags, group in groupby(lags_and_directions, key=lambda pair: pair[0]):
        directions = [direction for _, direction in group]
        sums.extend(np.swapaxes(in_lags(xyz, measures, directions, *shared_lags), 0, 1))
    return sums

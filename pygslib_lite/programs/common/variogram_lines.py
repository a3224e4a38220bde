"""The par lines and the output that the variogram programs share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, POSITIVE, REAL, SOME, Entry, Field, Item, Numbers, Parameters, Repeat
from pygslib_lite.variography.directions import Direction
from pygslib_lite.variography.measures import CORRELOGRAMS, INDICATORS, Measure, MeasureType
from pygslib_lite.variography.pairs import MAX_LAGS

_DEFAULT_TOLERANCE = 45  # GSLIB takes this many degrees for an angular tolerance of 0.
_TITLES = {
    MeasureType.SEMIVARIOGRAM: "Semivariogram",
    MeasureType.CROSS_SEMIVARIOGRAM: "Cross Semivariogram",
    MeasureType.COVARIANCE: "Covariance",
    MeasureType.CORRELOGRAM: "Correlogram",
    MeasureType.GENERAL_RELATIVE: "General Relative",
    MeasureType.PAIRWISE_RELATIVE: "Pairwise Relative",
    MeasureType.LOG: "Variogram of Logarithms",
    MeasureType.MADOGRAM: "Semimadogram",
    MeasureType.INDICATOR: "Indicator 1/2 Variogram",
    MeasureType.CATEGORY: "Indicator 1/2 Variogram",
    MeasureType.INVERTED_COVARIANCE: "Covariance",
    MeasureType.INVERTED_CORRELOGRAM: "Correlogram",
}
#: How the par reference describes the output of `write_sums`.
ROWS = (
    "for each measure and direction a title, and rows of: number, mean distance, value, pairs, tail mean, head "
    "mean, and for a correlogram the two variances."
)
LAG_COUNT = Field(int, least=1, most=MAX_LAGS)
XYZ = Numbers("2 3 4", "columns: x, y, z", "icolx, icoly, icolz", xyz=Field(int, least=0, count=3))
STANDARDIZE = Numbers("0", "1 divides by the variance", "isill", standardize=INTEGER)


def variables(example: str) -> Numbers:
    """The line that lists the columns of the variables, with this example for the template."""
    columns = Field(int, least=1, count=lambda par: par.variable_count)
    return Numbers(
        example, "number of variables, and their columns", "nvar, ivar", variable_count=SOME, columns=columns
    )


def lag_lines(count: str, spacing: str) -> list[Item]:
    """The three lines of the lags, with these examples for the template."""
    return [
        Numbers(count, "number of lags", "nlag", lags=LAG_COUNT),
        Numbers(spacing, "lag spacing", "xlag", lag=POSITIVE),
        Numbers("0", "lag tolerance (0: half the spacing)", "xltol", lag_tolerance=REAL),
    ]


def direction_lines(*examples: str) -> list[Item]:
    """The number of directions and a line for each, with these examples for the template."""
    band = Field(least=0)
    line = Numbers(
        examples[0],
        "azimuth, tolerance, bandwidth; dip, tolerance, bandwidth",
        "azm, atol, bandwh, dip, dtol, bandwd",
        note="A tolerance of 0 means 45.",
        azimuth=REAL,
        tolerance=REAL,
        bandwidth=band,
        dip=REAL,
        dip_tolerance=REAL,
        vertical_bandwidth=band,
    )
    return [
        Numbers(str(len(examples)), "number of directions", "ndir", direction_count=SOME),
        Repeat("directions", lambda par: par.direction_count, "For each direction.", [line], more=examples[1:]),
    ]


def directions(par: Parameters) -> list[Direction]:
    """The directions that `direction_lines` read."""
    return [
        Direction(
            line.azimuth,
            line.dip,
            tolerance=line.tolerance if line.tolerance > 0 else _DEFAULT_TOLERANCE,
            dip_tolerance=line.dip_tolerance if line.dip_tolerance > 0 else _DEFAULT_TOLERANCE,
            bandwidth=line.bandwidth,
            vertical_bandwidth=line.vertical_bandwidth,
        )
        for line in par.directions
    ]


def lag_tolerance(par: Parameters) -> float:
    """The tolerance that `lag_lines` read, or half the spacing if that is not above 0."""
    return par.lag_tolerance if par.lag_tolerance > 0 else par.lag / 2


class MeasureLine:
    """The line of one measure. It has three numbers, and for an indicator a fourth, the threshold."""

    _label = "tail variable, head variable, type"
    _codes = tuple(sorted(kind.value for kind in MeasureType))
    _first_three = Numbers("", _label, tail=SOME, head=INTEGER, type=Field(int, choices=_codes))

    def read(self, cursor: Cursor, par: Parameters) -> None:
        start = cursor.used
        self._first_three.read(cursor, par)
        is_indicator = par.type in INDICATORS
        threshold = 0.0
        if is_indicator:
            cursor.used = start  # Only the type tells that there is a fourth number, so the line is read again.
            threshold = cursor.numbers(f"{self._label}, cutoff", 4, whole_lines=True)[3]
        par.set("cutoff", threshold, self._label)

        head_is_valid = is_indicator or 1 <= par.head <= par.variable_count  # An indicator ignores its head.
        if par.tail > par.variable_count or not head_is_valid:
            raise par.error("tail", f"tail and head count within the list of {counted(par.variable_count, 'variable')}")

    def entries(self) -> list[Entry]:
        note = (
            "Types: 1 semivariogram, 2 cross, 3 covariance, 4 correlogram (-3, -4: turned over), 5 general relative, "
            "6 pairwise relative, 7 of logarithms, 8 madogram, 9 indicator, 10 category; 9 and 10 take a cutoff too."
        )
        return [Entry("1 1 1", self._label, "ivtail, ivhead, ivtype, cut", note)]


#: The last lines of the programs that calculate experimental variograms.
MEASURES: list[Item] = [
    STANDARDIZE,
    Numbers("1", "number of measures", "nvarg", measure_count=SOME),
    Repeat("measures", lambda par: par.measure_count, "For each measure.", [MeasureLine()]),
]
#: The directions along which vmodel and bigaus evaluate a model.
MODEL_DIRECTIONS: list[Item] = [
    Numbers("2 40", "directions, lags", "ndir, nlag", direction_count=SOME, lags=LAG_COUNT),
    Repeat(
        "directions",
        lambda par: par.direction_count,
        "For each direction.",
        [Numbers("30 0 5", "azimuth, dip, lag spacing", "azm, dip, xlag", azimuth=REAL, dip=REAL, step=REAL)],
        more=["120 0 5"],
    ),
]


def values(par: Parameters, data: Input) -> Floats:
    """The (records, variables) values, with NaN outside the trimming limits."""
    is_only_variable = len(par.columns) == 1
    return np.column_stack([data.trimmed(column, needed=is_only_variable) for column in par.columns])


def measures(par: Parameters, table: Floats) -> list[Measure]:
    """The measures that the par file lists, for the table from `values`."""
    return [Measure(MeasureType(line.type), table, line.tail - 1, line.head - 1, line.cutoff) for line in par.measures]


class Curve(NamedTuple):
    """One variogram in an output file: a title, and then numbered rows."""

    title: str
    row_numbers: Sequence[int]
    columns: Sequence[Floats]


def write_curves(path: Path, curves: Iterable[Curve]) -> None:
    """Write curves as vargplt reads them: only a title starts in column 1."""
    with replacing(path) as file:
        for curve in curves:
            file.write(f"{curve.title}\n".encode())
            rows = np.transpose(curve.columns).tolist()
            for number, row in zip(curve.row_numbers, rows, strict=True):
                cells = " ".join(_cell(value) for value in row)
                file.write(f" {number:3d} {cells}\n".encode())


def _cell(value: float) -> str:
    """A number as text. A whole number, such as a count of pairs, keeps all its digits."""
    if value.is_integer() and abs(value) < 1e15:
        return f"{value:13.0f}"
    return f"{value:13.9g}"


def write_sums(
    par: Parameters, data: Input, measures: Sequence[Measure], sums: Floats, distances: Floats | None = None
) -> str:
    """Write a curve for each measure and direction, and return the run's summary.

    `sums` is (measures, directions, lags, SUMS_PER_BIN). A grid gives its own (directions, lags) `distances`.
    """
    curves = []
    indicator_count = 0
    for line, measure, sums_by_direction in zip(par.measures, measures, sums, strict=True):
        if measure.kind in INDICATORS:
            indicator_count += 1
            tail = f"Indicator {indicator_count:2d}"
            head = tail
        else:
            tail = data.name(par.columns[line.tail - 1])
            head = data.name(par.columns[line.head - 1])

        for number, direction_sums in enumerate(sums_by_direction, 1):
            found = measure.finish(direction_sums, standardized=par.standardize == 1)
            distance = found.distance if distances is None else distances[number - 1]
            columns = [distance, found.value, found.pairs, found.tail_mean, found.head_mean]
            if measure.kind in CORRELOGRAMS:
                columns += [found.tail_variance, found.head_variance]
            title = f"{_TITLES[measure.kind]:24}tail:{tail:12.12} head:{head:12.12}  direction{number:3d}"
            curves.append(Curve(title, range(1, len(found.pairs) + 1), columns))
    write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'variogram')}"

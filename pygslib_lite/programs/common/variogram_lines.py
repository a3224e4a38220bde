"""The par lines and the output that the variogram programs share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, POSITIVE, REAL, SOME, Entry, Field, Item, Numbers, Parameters, Repeat
from pygslib_lite.variography.measures import Measure
from pygslib_lite.variography.pairs import MAX_LAGS, Direction

_TITLES = (
    "Semivariogram",
    "Cross Semivariogram",
    "Covariance",
    "Correlogram",
    "General Relative",
    "Pairwise Relative",
    "Variogram of Logarithms",
    "Semimadogram",
    "Indicator 1/2 Variogram",
    "Indicator 1/2 Variogram",
)
ROWS = (
    "for each measure and direction a title, and rows of: number, mean distance, value, pairs, tail mean, head "
    "mean, and for a correlogram the two variances."
)
LAG_COUNT = Field(int, least=1, most=MAX_LAGS)
XYZ = Numbers("2 3 4", "columns: x, y, z", "icolx, icoly, icolz", xyz=Field(int, least=0, count=3))
STANDARDIZE = Numbers("0", "1 divides by the variance", "isill", standardize=INTEGER)


def variables(example: str) -> Numbers:
    columns = Field(int, least=1, count=lambda par: par.variable_count)
    return Numbers(
        example, "number of variables, and their columns", "nvar, ivar", variable_count=SOME, columns=columns
    )


def lag_lines(count: str, spacing: str) -> list[Item]:
    return [
        Numbers(count, "number of lags", "nlag", lags=LAG_COUNT),
        Numbers(spacing, "lag spacing", "xlag", lag=POSITIVE),
        Numbers("0", "lag tolerance (0: half the spacing)", "xltol", lag_tolerance=REAL),
    ]


def direction_lines(*examples: str) -> list[Item]:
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
    return [
        Direction(
            line.azimuth,
            line.dip,
            tolerance=line.tolerance if line.tolerance > 0 else 45,
            dip_tolerance=line.dip_tolerance if line.dip_tolerance > 0 else 45,
            bandwidth=line.bandwidth,
            vertical_bandwidth=line.vertical_bandwidth,
        )
        for line in par.directions
    ]


def lag_tolerance(par: Parameters) -> float:
    return par.lag_tolerance if par.lag_tolerance > 0 else par.lag / 2


class _MeasureLine:
    """Three numbers, and for an indicator a fourth."""

    _label = "tail variable, head variable, type"
    _ends = Numbers("", _label, tail=SOME, head=INTEGER, type=Field(int, choices=(-4, -3, *range(1, 11))))

    def read(self, cursor: Cursor, par: Parameters) -> None:
        start = cursor.used
        self._ends.read(cursor, par)
        par.set("cutoff", 0.0, self._label)
        if par.type >= 9:
            cursor.used = start
            par.set("cutoff", cursor.numbers(f"{self._label}, cutoff", 4, whole_lines=True)[3], self._label)
        if par.tail > par.variable_count or (par.type < 9 and not 1 <= par.head <= par.variable_count):
            raise par.error("tail", f"tail and head count within the list of {counted(par.variable_count, 'variable')}")

    def entries(self) -> list[Entry]:
        note = (
            "Types: 1 semivariogram, 2 cross, 3 covariance, 4 correlogram (-3, -4: turned over), 5 general relative, "
            "6 pairwise relative, 7 of logarithms, 8 madogram, 9 indicator, 10 category; 9 and 10 take a cutoff too."
        )
        return [Entry("1 1 1", self._label, "ivtail, ivhead, ivtype, cut", note)]


MEASURES: list[Item] = [
    STANDARDIZE,
    Numbers("1", "number of measures", "nvarg", measure_count=SOME),
    Repeat("measures", lambda par: par.measure_count, "For each measure.", [_MeasureLine()]),
]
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
    return np.column_stack([data.trimmed(column, needed=len(par.columns) == 1) for column in par.columns])


def measures(par: Parameters, table: Floats) -> list[Measure]:
    return [Measure(line.type, table, line.tail - 1, line.head - 1, line.cutoff) for line in par.measures]


def write_curves(path: Path, curves: Iterable[tuple[str, Sequence[int], Sequence[Floats]]]) -> None:
    """Titled blocks of numbered rows, as vargplt reads them: only a title starts in column 1."""
    with replacing(path) as file:
        for title, numbers, columns in curves:
            file.write(f"{title}\n".encode())
            for number, row in zip(numbers, np.transpose(columns).tolist(), strict=True):
                cells = (f"{v:13.0f}" if v.is_integer() and abs(v) < 1e15 else f"{v:13.9g}" for v in row)
                file.write(f" {number:3d} {' '.join(cells)}\n".encode())


def write_sums(
    par: Parameters, data: Input, measures: Sequence[Measure], sums: Floats, distances: Floats | None = None
) -> str:
    """Write (measures, directions, lags, 8) sums, and give the run's summary. A grid has its own `distances`."""
    curves, indicators = [], 0
    for line, measure, by_direction in zip(par.measures, measures, sums, strict=True):
        indicators += line.type >= 9
        ends = (line.tail, line.head)
        tail, head = (f"Indicator {indicators:2d}" if line.type >= 9 else data.name(par.columns[v - 1]) for v in ends)
        for number, part in enumerate(by_direction, 1):
            statistics = measure.finish(part, par.standardize == 1)
            if distances is not None:
                statistics = statistics._replace(distance=distances[number - 1])
            title = f"{_TITLES[abs(line.type) - 1]:24}tail:{tail:12.12} head:{head:12.12}  direction{number:3d}"
            curves.append((title, range(1, len(statistics.pairs) + 1), statistics[: 7 if abs(line.type) == 4 else 5]))
    write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'variogram')}"

"""An audit of the drill-hole tables, which lists every fault and stops at none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.missing_codes import codes_among
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.mining.drill_holes.assays import AboveLimit, AssayRules, BelowLimit, numbers_and_words
from pygslib_lite.mining.drill_holes.collars import NO_COLLAR, HoleNames
from pygslib_lite.mining.drill_holes.core import grade_columns
from pygslib_lite.mining.drill_holes.intervals import rounding_in
from pygslib_lite.mining.drill_holes.length_units import METRES, LengthUnit
from pygslib_lite.mining.drill_holes.surveys import DipSign, angles_between, unit_vectors
from pygslib_lite.mining.drill_holes.tables import TOLERANCE, HoleTable, HoleTables, hole_tables, label_codes
from pygslib_lite.mining.estimation.grade_units import UNITS, highest_grade_in

if TYPE_CHECKING:
    import pandas as pd

ERROR = "error"
WARNING = "warning"
#: A dogleg turns by more than both of these: degrees, and degrees in each metre.
_DOGLEG_ANGLE = 5.0
_DOGLEG_RATE = 10 / 30
#: A turn of this many degrees is a dogleg however far apart its stations are.
_SHARP_TURN = 30.0
#: A column of unknown unit is taken to be in per cent if no more than this share of it, or two values, are over 100.
_RARE = 0.02
_EXAMPLES_OF_A_KIND = 3


class Fault(NamedTuple):
    """One row of `check_holes`."""

    hole: str
    depth: float
    fault: str
    severity: str
    detail: str


@aligned()
def check_holes(
    collars: pd.DataFrame,
    surveys: pd.DataFrame | None,
    assays: pd.DataFrame,
    *,
    grades: Mapping[str, str] | None = None,
    intervals: pd.DataFrame | Sequence[pd.DataFrame] = (),
    columns: Mapping[str, Any] | None = None,
    down: DipSign | None = None,
    length_unit: LengthUnit | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    below_detection: BelowLimit = "error",
    above_detection: AboveLimit = "error",
) -> pd.DataFrame:
    """List the faults of a drill-hole database, without stopping at any.

    Args:
        collars: A table of hole, x, y and z. A column of the holes' final depths is used if there is one.
        surveys: A table of hole, depth, azimuth and dip in degrees, or None.
        assays: A table of hole, from, to and the grades.
        grades: The columns to check, with their units: "%", "ppm" or "g/t". By default every column of numbers is
            checked, and values over 100 are listed where they are rare and the header names no smaller unit.
        intervals, columns, down, length_unit, missing, below_detection, above_detection: As for `composite`.

    Returns:
        A table with a row for each fault, errors first: `hole`, `depth` (NaN for a fault of the whole hole), `fault`,
        `severity` and a `detail` that names the table and the row. An "error" cannot be right, and a "warning" may be.

    >>> import pandas as pd
    >>> collars = pd.DataFrame({"hole": ["A"], "x": [0], "y": [0], "z": [100], "azimuth": [0], "dip": [-90]})
    >>> assays = pd.DataFrame({"hole": "A", "from": [0, 1, 5], "to": [2, 4, 6], "cu": [0.5, 1.0, 0.2]})
    >>> check_holes(collars, None, assays)[["depth", "fault", "severity"]].values.tolist()
    [[1.0, 'overlap', 'error'], [4.0, 'gap', 'warning']]
    """
    if assays is None:
        raise GslibError("the assays must be a DataFrame, not None")
    tables = hole_tables(collars, surveys, assays, intervals, columns=columns, length_unit=length_unit)
    return fault_table(tables, grades, down, AssayRules.of(missing, below_detection, above_detection))


def fault_table(tables: HoleTables, grades: Any, down: str | None, rules: AssayRules) -> pd.DataFrame:
    """The table of `check_holes`."""
    import pandas as pd

    if down is not None:
        checks.one_of("down", down, ("negative", "positive"))
    audit = _Audit(tables)
    faults = [*audit.collar_faults(), *audit.survey_faults(down)]
    for log in audit.logs:
        faults += audit.interval_faults(log)
    for log, column, unit in _grade_sources(audit.logs, grades, rules):
        faults += _grade_faults(log, column, unit, rules)
    for rows in (audit.collars, audit.surveys, *audit.logs):
        faults += rows.unreadable
    table = pd.DataFrame(faults, columns=list(Fault._fields)).astype({"depth": float})
    return table.sort_values(["severity", "hole", "depth"], kind="stable", ignore_index=True)


def faults_in_words(faults: pd.DataFrame) -> str:
    """A table of faults as text: the count of each kind, and the first few of it."""
    if faults.empty:
        return "the audit of the drill-hole tables has no finding"
    lines = [f"the audit of the drill-hole tables has {counted(len(faults), 'finding')}; gs.check_holes lists them all"]
    for (severity, fault), rows in faults.groupby(["severity", "fault"]):
        lines.append(f"  {severity}: {fault} ({len(rows):,})")
        for hole, depth, detail in rows[["hole", "depth", "detail"]].head(_EXAMPLES_OF_A_KIND).to_numpy():
            place = "" if np.isnan(depth) else f" at {depth:.10g}"
            lines.append(f"    hole {hole}{place}: {detail}")
    return "\n".join(lines)


class _Rows:
    """A table whose rows can be reported as faults.

    Attributes:
        names: The name of each row's hole; "" if it has none.
        hole: The number of each row's collar, or NO_COLLAR.
        depth: The depth at which each row is reported.
        unreadable: The faults of the cells that have been asked for and are no numbers.
    """

    def __init__(self, table: HoleTable, known: HoleNames, depth_role: str | None) -> None:
        self.table = table
        self.codes, keys = label_codes(table.frame[table.column_for("hole")])
        self.hole, _ = known.hole_numbers(self.codes, keys)
        self.names = np.array([*keys, ""])[self.codes]
        self.unreadable: list[Fault] = []
        self.depth = np.full(len(self.hole), np.nan)
        if depth_role:
            self.depth = self.numbers(depth_role)

    def numbers(self, role: str) -> Floats:
        """The numbers of the column that has a role, with NaN for text."""
        column = self.table.column_for(role)
        numbers, words = numbers_and_words(self.table.frame[column])
        self.unreadable += self.text_faults(column, words)
        return numbers

    def text_faults(self, column: Any, words: dict[int, str]) -> list[Fault]:
        """A fault for each word in a column of numbers."""
        flagged = np.isin(np.arange(len(self.hole)), list(words))
        return self.faults(flagged, "text among numbers", ERROR, lambda row: f"{column} is {words[row][:40]!r}")

    def faults(
        self, flagged: Any, fault: str, severity: str, detail: Callable[[int], str], depth: Floats | None = None
    ) -> list[Fault]:
        """A fault for each flagged row."""
        depths = self.depth if depth is None else depth
        return [
            Fault(
                str(self.names[row]),
                depths[row],
                fault,
                severity,
                f"{detail(row)} ({self.table.title}, {self.table.row_name(row)})",
            )
            for row in np.flatnonzero(flagged).tolist()
        ]

    def without_collar(self, severity: str) -> list[Fault]:
        """The rows that name no hole, and the first row of each hole that has no collar."""
        is_first = _first_alike(self.codes) == np.arange(len(self.codes))
        orphans = is_first & (self.hole == NO_COLLAR) & (self.codes >= 0)
        return [
            *self.faults(self.codes < 0, "no hole name", ERROR, lambda _: "the cell is empty"),
            *self.faults(orphans, "missing collar", severity, lambda _: "the hole is not among the collars"),
        ]

    def repeated(self) -> Flags:
        """Which rows repeat an earlier one in every cell."""
        others = self.table.frame.drop(columns=self.table.column_for("hole"))
        return _first_alike(self.codes, *(cells for _, cells in others.items())) != np.arange(len(self.codes))

    def row_above(self, usable: Flags) -> Ints:
        """For each usable row, the usable one before it down its hole; otherwise -1."""
        order = np.lexsort((self.depth, self.codes))
        order = order[usable[order]]
        above = np.full(len(usable), -1)
        same_hole = np.diff(self.codes[order]) == 0
        above[order[1:][same_hole]] = order[:-1][same_hole]
        return above


def _first_alike(*columns: Any) -> Ints:
    """For each row, the first row that has the same cells."""
    import pandas as pd

    codes = np.column_stack([pd.factorize(column)[0] for column in columns])
    _, first_rows, kinds = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return first_rows[kinds.ravel()]


class _Audit:
    """The tables, with what the checks of one need to know of the others."""

    def __init__(self, tables: HoleTables) -> None:
        _, names = label_codes(tables.collars.frame[tables.collars.column_for("hole")])
        known = HoleNames(names)
        self.metres = METRES[tables.length_unit]
        self.rounding = rounding_in(tables.length_unit)
        self.collars = _Rows(tables.collars, known, None)
        self.surveys = _Rows(tables.surveys, known, "depth")
        self.logs = [_Rows(table, known, "from") for table in tables.logs]
        self.bottoms = {log: log.numbers("to") for log in self.logs}

        # Each array has a last entry for NO_COLLAR, which stays NaN.
        self.final_depth = np.full(len(names) + 1, np.nan)
        if len(tables.collars.columns_for("final_depth")) == 1:
            self.final_depth[self.collars.hole] = self.collars.numbers("final_depth")
        self.deepest_interval = np.full(len(names) + 1, np.nan)
        for log, bottom in self.bottoms.items():
            np.fmax.at(self.deepest_interval, log.hole, bottom)
        self.final_depth[NO_COLLAR] = np.nan
        self.deepest_interval[NO_COLLAR] = np.nan

    def collar_faults(self) -> Iterator[Fault]:
        """Repeated, shared and incomplete collars, and holes that the other tables lack."""
        rows = self.collars
        xyz = np.column_stack([rows.numbers(axis) for axis in "xyz"])
        numbers = np.arange(len(xyz))
        is_first = _first_alike(rows.codes) == numbers
        moved = ~is_first & (_first_alike(rows.codes, *xyz.T) == numbers)
        located = ~np.isnan(xyz).any(axis=1)
        first_here = _first_alike(*xyz.T)
        shared = located & is_first & (first_here != numbers)
        yield from rows.without_collar(ERROR)
        yield from rows.faults(~located, "missing coordinate", ERROR, lambda _: "x, y or z is blank")
        yield from rows.faults(moved, "two collars", ERROR, lambda _: "an earlier row has other coordinates")
        yield from rows.faults(~is_first & ~moved, "repeated row", WARNING, lambda _: "the collar is listed again")
        yield from rows.faults(
            shared, "shared collar", WARNING, lambda k: f"{rows.names[first_here[k]]} starts here too"
        )
        coded = np.isin(xyz, list(codes_among(xyz))).any(axis=1)
        yield from rows.faults(coded, "missing-value code", WARNING, lambda k: f"the collar is at {xyz[k].tolist()}")

        has_direction = np.isin(rows.hole, self.surveys.hole)
        if rows.table.has_direction():
            has_direction |= ~np.isnan(rows.numbers("dip"))
        unassayed = is_first & ~np.isin(rows.hole, self.logs[0].hole)
        yield from rows.faults(
            is_first & ~has_direction, "missing survey", WARNING, lambda _: "it is taken as vertical"
        )
        yield from rows.faults(unassayed, "missing assays", WARNING, lambda _: "the hole is not among the assays")

    def survey_faults(self, down: str | None) -> Iterator[Fault]:
        """Stations that are incomplete, impossible, repeated or too deep, and doglegs."""
        rows = self.surveys
        depth = rows.depth
        dip = rows.numbers("dip")
        azimuth = np.where(np.abs(dip) == 90, 0.0, rows.numbers("azimuth"))

        def reading(row: int) -> str:
            return f"azimuth {azimuth[row]:g}, dip {dip[row]:g}"

        incomplete = np.isnan(depth + azimuth + dip)
        impossible = (depth < 0) | (np.abs(dip) > 90) | (np.abs(azimuth) > 360)
        repeated = rows.repeated()
        coded = np.isin(azimuth, list(codes_among(azimuth))) & ~impossible
        yield from rows.without_collar(WARNING)
        yield from rows.faults(incomplete, "incomplete station", WARNING, reading)
        yield from rows.faults(impossible, "impossible station", ERROR, reading)
        yield from rows.faults(repeated, "repeated row", WARNING, reading)
        yield from rows.faults(coded, "missing-value code", WARNING, reading)
        if down is None and (dip > 0).any() and (dip < 0).any():
            rarer_sign = min(dip > 0, dip < 0, key=np.count_nonzero)
            yield from rows.faults(rarer_sign & ~impossible, "dip of the other sign", ERROR, reading)

        end = np.where(np.isnan(self.final_depth), self.deepest_interval, self.final_depth)[rows.hole]
        too_deep = depth > end + self.rounding
        yield from rows.faults(too_deep, "station beyond the hole", WARNING, lambda k: f"the hole ends at {end[k]:g}")

        above = rows.row_above(~incomplete & ~impossible & ~repeated)
        tangents = unit_vectors(azimuth, dip if down else np.abs(dip))
        turn = np.where(above >= 0, np.degrees(angles_between(tangents, tangents[above])), 0.0)
        distance = depth - depth[above]

        def turning(row: int) -> str:
            return f"the hole turns {turn[row]:.3g} degrees in {distance[row]:g}"

        allowed = np.clip(_DOGLEG_RATE * distance * self.metres, _DOGLEG_ANGLE, _SHARP_TURN)
        yield from rows.faults((distance == 0) & (turn > TOLERANCE), "two directions", ERROR, turning)
        yield from rows.faults((distance > 0) & (turn > allowed), "dogleg", WARNING, turning)

    def interval_faults(self, rows: _Rows) -> Iterator[Fault]:
        """Intervals that are impossible, repeated or too deep, and the overlaps and gaps between them."""
        import pandas as pd

        top = rows.depth
        bottom = self.bottoms[rows]

        def span(row: int) -> str:
            return f"from {top[row]:.10g} to {bottom[row]:.10g}"

        has_depths = (top >= 0) & (bottom >= 0)
        repeated = rows.repeated()
        yield from rows.without_collar(ERROR)
        yield from rows.faults(~has_depths, "missing or negative depth", ERROR, span)
        yield from rows.faults(has_depths & (bottom < top - TOLERANCE), "reversed interval", ERROR, span)
        yield from rows.faults(np.abs(bottom - top) <= TOLERANCE, "interval of no length", WARNING, span)
        yield from rows.faults(repeated, "repeated row", ERROR, span)
        end = self.final_depth[rows.hole]
        too_deep = bottom > end + self.rounding
        yield from rows.faults(
            too_deep, "interval beyond the hole", WARNING, lambda k: f"{span(k)}, but the hole ends at {end[k]:g}"
        )

        # A long interval may reach past several later ones, so each is compared with the deepest bottom so far.
        usable = has_depths & (bottom > top + TOLERANCE) & ~repeated & (rows.codes >= 0)
        order = np.lexsort((top, rows.codes))
        deepest = np.empty(len(top))
        deepest[order] = pd.Series(np.where(usable, bottom, 0.0)[order]).groupby(rows.codes[order]).cummax()
        above = rows.row_above(usable)
        reached = np.where(above >= 0, deepest[above], np.nan)
        overlaps = top < reached - self.rounding
        gaps = top > reached + self.rounding
        yield from rows.faults(overlaps, "overlap", ERROR, lambda k: f"{span(k)}, after one to {reached[k]:.10g}")
        if rows is self.logs[0]:  # Other tables, such as one of densities, need not be continuous.
            yield from rows.faults(gaps, "gap", WARNING, lambda k: f"nothing down to {top[k]:.10g}", depth=reached)


def _grade_sources(logs: list[_Rows], grades: Any, rules: AssayRules) -> Iterator[tuple[_Rows, Any, str | None]]:
    """Each grade's table, its column and its unit, which is None if it is not known."""
    if grades is None:
        for log in logs:
            for column in grade_columns(log.table, rules):
                yield log, column, None
        return
    checks.instance("grades", grades, Mapping)
    for name, unit in grades.items():
        checks.one_of(f"the unit of {name}", unit, tuple(UNITS))
        log = next((log for log in logs if log.table.columns_named(name)), logs[0])
        yield log, log.table.column_named(name), unit


def _grade_faults(rows: _Rows, column: Any, unit: str | None, rules: AssayRules) -> Iterator[Fault]:
    """Text, codes, negative grades and grades over 100% in one column."""
    grades, words = rules.read(rows.table.frame[column])

    def value(row: int) -> str:
        return f"{column} is {grades[row]:g}"

    coded = np.isin(grades, list(codes_among(grades)))
    highest = highest_grade_in(unit, column)
    too_high = grades > (highest or 100)
    if highest is None and too_high.any():
        is_rare = too_high.sum() <= max(2, _RARE * np.isfinite(grades).sum())
        too_high &= is_rare and (grades <= 100).any()
    yield from rows.text_faults(column, words)
    yield from rows.faults(coded, "missing-value code", WARNING, value)
    yield from rows.faults((grades < 0) & ~coded, "negative grade", WARNING, value)
    yield from rows.faults(too_high & ~coded, "impossible grade", ERROR, lambda row: f"{value(row)}, over 100%")

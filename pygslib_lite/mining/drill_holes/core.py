"""Drill core as the tables describe it: segments, each with one grade of every variable and one domain.

This is everything that comes before compositing: codes and detection limits, further interval tables, the contacts of
solids, and the grade of unassayed core.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.missing_codes import codes_among
from pygslib_lite.errors import GslibError, counted, quietly, some_of, warn
from pygslib_lite.mining.domains.flagging import NO_SOLID, checked_solids, solid_numbers
from pygslib_lite.mining.drill_holes.assays import AssayRules, blank_grades, holds_grades
from pygslib_lite.mining.drill_holes.intervals import Intervals, checked_intervals, rounding_in, warn_of_gaps
from pygslib_lite.mining.drill_holes.merging import NO_ROW, cut_at, merged, rows_at
from pygslib_lite.mining.drill_holes.paths import Paths
from pygslib_lite.mining.drill_holes.piercing import contact_depths
from pygslib_lite.mining.drill_holes.tables import HoleTable, HoleTables, label_codes, listed

if TYPE_CHECKING:
    import pandas as pd

POSITION_COLUMNS = ("hole", "from", "to", "length", "x", "y", "z")
#: The domain code of core that has no label, and of a gap between two domains.
_NO_DOMAIN = -1
_BETWEEN_DOMAINS = -2
_POINTS_OF_A_TRACE = 16


@dataclass(frozen=True, eq=False)
class Core:
    """The segments of all the holes, in order of hole and depth."""

    paths: Paths
    segments: Intervals
    assayed: dict[Any, Floats]  # the grades as the tables have them, with NaN where blank
    grades: dict[Any, Floats]  # the same, once blanks have the grade that the user chose
    domain_column: Any  # None if there are no domains
    domain_codes: Ints  # positions in `domain_labels`; negative for none
    domain_labels: Any  # a pandas array, with the labels as the user typed them

    def positions(self, intervals: Intervals) -> dict[str, Any]:
        """The columns that say where some intervals are."""
        x, y, z = self.paths.at(intervals.hole, intervals.middle).T
        labels = self.paths.collars.labels.array[intervals.hole]
        columns = (labels, intervals.top, intervals.bottom, intervals.length, x, y, z)
        return dict(zip(POSITION_COLUMNS, columns, strict=True))

    def domains(self, rows: Ints) -> dict[Any, Any]:
        """The column of the domains of some segments, if there are domains."""
        if self.domain_column is None:
            return {}
        codes = np.maximum(self.domain_codes[rows], _NO_DOMAIN)
        return {self.domain_column: self.domain_labels.take(codes, allow_fill=True)}

    def to_frame(self) -> pd.DataFrame:
        """A row for each segment: where it is, its grades with NaN where blank, and its domain."""
        import pandas as pd

        return pd.DataFrame(self.positions(self.segments) | self.assayed | self.domains(self.segments.row))

    def traces(self) -> pd.DataFrame:
        """Points down each hole, from its collar to its end: hole, depth, x, y and z."""
        import pandas as pd

        last = np.flatnonzero(np.diff(self.segments.hole, append=-1))
        hole = np.repeat(self.segments.hole[last], _POINTS_OF_A_TRACE)
        depth = np.linspace(0, self.segments.bottom[last], _POINTS_OF_A_TRACE, axis=1).ravel()
        x, y, z = self.paths.at(hole, depth).T
        return pd.DataFrame({"hole": self.paths.collars.labels.array[hole], "depth": depth, "x": x, "y": y, "z": z})


def read_core(
    tables: HoleTables,
    *,
    length: float,
    variables: Any,
    domain: Any,
    down: str | None,
    rules: AssayRules,
    unassayed: Any,
    solids: Any,
) -> Core:
    """Check the tables and merge them. The arguments are those of `composite`."""
    paths = Paths(tables.collars, tables.surveys, down)
    rounding = rounding_in(tables.length_unit)
    logs = {table: checked_intervals(table, paths.collars, rounding) for table in tables.logs}
    domain_source = None if domain is None else _source_of(domain, tables.logs)
    solids = {} if solids is None else checked_solids(solids)
    domain_column = "domain" if solids else None
    if domain_source is not None:
        _, domain_column = domain_source
    sources = _variable_sources(tables.logs, variables, domain_column, rules)
    blanks = blank_grades(unassayed, list(sources))
    if None in blanks.values():
        warn_of_gaps(logs[tables.logs[0]], paths.collars, rounding)

    segments = merged(list(logs.values()), rounding)
    paths.at(segments.hole, segments.middle)  # This checks the surveys of all the holes at once.
    if solids:
        contacts = contact_depths(paths, segments, solids.values(), length, rounding)
        segments = cut_at(segments, *contacts)
    rows = {table: rows_at(intervals, segments) for table, intervals in logs.items()}

    assayed = {}
    grades = {}
    for name, table in sources.items():
        # NO_ROW is -1, which picks the appended entry.
        assayed[name] = np.append(_checked_grades(table, name, rules), np.nan)[rows[table]]
        blank = blanks[name]
        if blank is None:
            is_gap = np.all([table_rows == NO_ROW for table_rows in rows.values()], axis=0)
            _warn_of_blanks(name, np.isnan(assayed[name]), is_gap, segments)
            blank = np.nan
        grades[name] = np.where(np.isnan(assayed[name]), blank, assayed[name])

    codes, labels = _logged_domains(domain_source, rows, segments)
    if solids:
        inside = solid_numbers(paths.at(segments.hole, segments.middle), solids)
        codes, labels = _with_solids(codes, labels, inside, list(solids))
    return Core(paths, segments, assayed, grades, domain_column, codes, labels)


def _source_of(name: Any, logs: Sequence[HoleTable]) -> tuple[HoleTable, Any]:
    """The interval table that has a column, and that column's own spelling."""
    having = [table for table in logs if table.columns_named(name)]
    if len(having) > 1:
        raise GslibError(f"{' and '.join(table.title for table in having)} each have a column {name!r}; rename one")
    if not having and len(logs) > 1:
        known = "; ".join(f"{table.title}: {', '.join(map(str, table.frame.columns))}" for table in logs)
        raise GslibError(f"no table of intervals has a column named {name!r} ({known})")
    table = having[0] if having else logs[0]
    return table, table.column_named(name)


def _variable_sources(
    logs: Sequence[HoleTable], variables: Any, domain_column: Any, rules: AssayRules
) -> dict[Any, HoleTable]:
    """The columns to average, each with its table. No name may clash with another column of the composites."""
    import pandas as pd

    domain_columns = [] if domain_column is None else [domain_column]
    if variables is None:
        variables = [name for table in logs for name in grade_columns(table, rules) if name not in domain_columns]
    elif not pd.api.types.is_list_like(variables):
        variables = [variables]
    sources = [_source_of(name, logs) for name in variables]
    names = [name for _, name in sources]
    if not names:
        raise GslibError("there is no variable to composite: the assays need a column of numbers beside from and to")

    written = [*POSITION_COLUMNS, *names, *(f"{name}_length" for name in names), *domain_columns]
    clashes = [name for name in dict.fromkeys(written) if written.count(name) > 1]
    if clashes:
        raise GslibError(f"the composites would have two columns named {some_of(clashes)}; rename or leave out one")
    return {name: table for table, name in sources}


def grade_columns(table: HoleTable, rules: AssayRules) -> list[Any]:
    """The columns of numbers in an interval table, other than those that say where an interval is."""
    taken = {*(table.column_for(role) for role in ("hole", "from", "to")), *POSITION_COLUMNS}
    return [name for name, cells in table.frame.items() if name not in taken and holds_grades(cells, rules)]


def _checked_grades(table: HoleTable, column: Any, rules: AssayRules) -> Floats:
    """A column of grades, after a warning of codes and negative values, which a composite's mean would hide."""
    subject = f"column {column!r} of {table.title}"
    grades = rules.grades(table.frame[column], subject, table.where)
    checks.warn_of_sentinels(subject, grades, "list it in `missing`")
    negative = (grades < 0) & ~np.isin(grades, list(codes_among(grades)))
    if negative.any():
        count, examples = listed(negative, "negative assay", lambda row: f"{grades[row]:g} in {table.where(row)}")
        warn(
            f"{subject} has {count}, taken as data and averaged into the composites: {examples}. "
            "List a missing-value code in `missing`, and write an assay below a detection limit as <0.01"
        )
    return grades


def _warn_of_blanks(name: Any, is_blank: Flags, is_gap: Flags, segments: Intervals) -> None:
    """Say how much of the core has no grade. Gaps alone have had their own warning."""
    if not (is_blank & ~is_gap).any():
        return
    blank_length = segments.length[is_blank].sum()
    share = blank_length / segments.length.sum()
    holes = counted(len(np.unique(segments.hole[is_blank])), "hole")
    warn(
        f"{name} is blank over {100 * share:.3g}% of the length ({blank_length:,.6g} in {holes}), which is left out. "
        'If that core was not assayed because it is barren, the grades are too high: set unassayed to "zero", '
        'to a number, or to "ignore" to leave it out'
    )


def _logged_domains(
    source: tuple[HoleTable, Any] | None, rows: Mapping[HoleTable, Ints], segments: Intervals
) -> tuple[Ints, Any]:
    """The code of each segment's domain by a column, and the label of each code."""
    import pandas as pd

    if source is None:
        return np.full(len(segments.row), _NO_DOMAIN), pd.array([], dtype=object)
    table, column = source
    code_of_row, _ = label_codes(table.frame[column], f"column {column!r} of {table.title}")
    distinct, first_rows = np.unique(code_of_row, return_index=True)
    labels = table.frame[column].array[first_rows[distinct >= 0]]

    # A gap is in a domain if the core on both sides of it is.
    logged = pd.Series(np.append(code_of_row, np.nan)[rows[table]]).groupby(segments.hole)
    above = logged.ffill().to_numpy()
    below = logged.bfill().to_numpy()
    return np.where(above == below, above, _BETWEEN_DOMAINS).astype(int), labels


def _with_solids(codes: Ints, labels: Any, inside: Ints, names: list[str]) -> tuple[Ints, Any]:
    """The domains once solids decide theirs. Core that is logged as such a domain but lies outside has none."""
    import pandas as pd

    with quietly():
        _, logged_names = label_codes(labels)
    has_solid = [code for code, name in enumerate(logged_names) if name in names]
    codes = np.where(np.isin(codes, has_solid), _NO_DOMAIN, codes)
    codes = np.where(inside == NO_SOLID, codes, len(logged_names) + inside)
    return codes, pd.array([*logged_names, *names], dtype=object)

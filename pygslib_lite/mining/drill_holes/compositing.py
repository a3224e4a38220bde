"""Compositing: length-weighted mean grades over even lengths of drill hole.

intervals.py checks the assays' depths and cuts them into composites, and paths.py locates the composites.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, some_of, warn
from pygslib_lite.mining.drill_holes.collars import Collars
from pygslib_lite.mining.drill_holes.intervals import Intervals, Pieces, assay_intervals, cut_into_composites
from pygslib_lite.mining.drill_holes.paths import Paths
from pygslib_lite.mining.drill_holes.surveys import DipSign
from pygslib_lite.mining.drill_holes.tables import TOLERANCE, HoleTable, hole_tables, label_codes, listed

if TYPE_CHECKING:
    import pandas as pd

_POSITION_COLUMNS = ("hole", "from", "to", "length", "x", "y", "z")
_CELLS_TO_JUDGE_A_COLUMN = 1000


@aligned()
def composite(
    collars: pd.DataFrame,
    surveys: pd.DataFrame | None,
    assays: pd.DataFrame,
    *,
    length: float,
    variables: Sequence[str] | str | None = None,
    domain: str | None = None,
    min_recovery: float = 0.5,
    columns: Mapping[str, Any] | None = None,
    down: DipSign | None = None,
) -> pd.DataFrame:
    """Length-weighted composites down each hole, cut at changes of domain.

    Composites start at a hole's first interval and again at each change of domain, so the last of
    each run may be short. Unassayed lengths take no part in a grade.

    Args:
        collars: A table of hole, x, y and z, as for `desurvey`.
        surveys: A table of hole, depth, azimuth and dip in degrees, or None, as for `desurvey`.
        assays: A table of hole, from, to and the variables, with NaN where one was not assayed.
        length: The length of a full composite, in the units of the depths.
        variables: The columns to average; by default every other column of numbers.
        domain: A column of the assays, with labels of any kind.
        min_recovery: The least share of a composite's own length that must be assayed, from 0 to 1. Below it the
            grade is NaN, and a warning gives the metal dropped. A composite left with no grade has no row.
        columns: The names of columns that are not recognized, by role, as in {"hole": "Sondaje", "from": "Desde"}.
        down: The sign of a downward dip, "negative" or "positive". By default every hole goes down.

    Returns:
        A table of hole, from, to, length, the x, y and z halfway down the composite, each variable with its assayed
        length as `NAME_length`, and the domain. The sum of grade x assayed length is that of the assays.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> import pandas as pd
    >>> collars = pd.DataFrame({"hole": ["A"], "x": [0], "y": [0], "z": [100], "azimuth": [0], "dip": [-90]})
    >>> assays = pd.DataFrame({"hole": "A", "from": [0, 1], "to": [1, 6], "cu": [5.0, 1.0]})
    >>> composite(collars, None, assays, length=4)[["z", "cu", "cu_length"]].values.tolist()
    [[98.0, 2.0, 4.0], [95.0, 1.0, 2.0]]
    """
    import pandas as pd

    length = checks.number("length", length, above=100 * TOLERANCE)
    min_recovery = checks.number("min_recovery", min_recovery, least=0)
    if min_recovery > 1:
        raise GslibError(f"min_recovery is a share from 0 to 1, not {min_recovery:g}")
    collar_table, survey_table, assay_table = hole_tables(columns, collars=collars, surveys=surveys, assays=assays)
    paths = Paths(collar_table, survey_table, down)
    intervals = assay_intervals(assay_table, paths.collars)
    domain_column = None if domain is None else assay_table.column_named(domain)
    variable_columns = _variable_columns(assay_table, variables, domain_column)

    if domain_column is None:
        domain_codes = np.zeros_like(intervals.row)
    else:
        code_of_row, _ = label_codes(assay_table.frame[domain_column])
        domain_codes = code_of_row[intervals.row]
    pieces, composites = cut_into_composites(intervals, domain_codes, length)

    grades = {}
    has_a_grade = np.zeros(len(composites.row), dtype=bool)
    for name in variable_columns:
        assayed, metal = _assayed_length_and_metal(assay_table, name, pieces)
        recovered = (assayed > 0) & (assayed >= min_recovery * composites.length - 2 * TOLERANCE)
        _warn_of_dropped_metal(name, min_recovery, recovered, assayed, metal, composites, paths.collars)
        grades[name] = metal / np.where(recovered, assayed, np.nan)
        grades[f"{name}_length"] = assayed
        has_a_grade |= recovered

    table = _positions(composites, paths) | grades
    if domain_column is not None:
        rows = _first_row_of_same_domain(intervals, domain_codes, len(assay_table.frame))
        table[domain_column] = assay_table.frame[domain_column].array[rows[composites.row]]
    return pd.DataFrame(table)[has_a_grade].reset_index(drop=True)


def _variable_columns(assays: HoleTable, variables: Any, domain_column: Any) -> list[Any]:
    """The columns to average. Their names must not clash with those of the composites' other columns."""
    import pandas as pd

    domain_columns = [] if domain_column is None else [domain_column]
    if variables is None:
        interval_columns = [assays.column_for(role) for role in ("hole", "from", "to")]
        taken = {*interval_columns, *domain_columns, *_POSITION_COLUMNS}
        variables = [name for name, cells in assays.frame.items() if name not in taken and _holds_numbers(cells)]
    elif not pd.api.types.is_list_like(variables):
        variables = [variables]
    names = [assays.column_named(name) for name in variables]
    if not names:
        raise GslibError("there is no variable to composite: the assays need a column of numbers beside from and to")

    written = [*_POSITION_COLUMNS, *names, *(f"{name}_length" for name in names), *domain_columns]
    clashes = [name for name in dict.fromkeys(written) if written.count(name) > 1]
    if clashes:
        raise GslibError(f"the composites would have two columns named {some_of(clashes)}; rename or leave out one")
    return names


def _holds_numbers(cells: pd.Series[Any]) -> bool:
    """Whether a column is mostly numbers. A stray word must raise an error later, and not hide its column here."""
    import pandas as pd

    if cells.dtype.kind != "O":
        return cells.dtype.kind in "iuf"
    texts = cells.dropna()[:_CELLS_TO_JUDGE_A_COLUMN].astype(str)
    plain = texts.str.lstrip("<> ").str.replace(",", ".")
    return bool(2 * pd.to_numeric(plain, errors="coerce").count() > len(texts))


def _assayed_length_and_metal(assays: HoleTable, column: Any, pieces: Pieces) -> tuple[Floats, Floats]:
    """For each composite, the length that has a grade in a column, and the sum of grade x length."""
    grades = assays.numbers(column)
    checks.warn_of_sentinels(f"column {column!r} of the assays", grades, "replace it by NaN")
    piece_grades = grades[pieces.row]
    piece_lengths = np.where(np.isnan(piece_grades), 0.0, pieces.length)
    assayed = np.bincount(pieces.composite, piece_lengths)
    metal = np.bincount(pieces.composite, piece_lengths * np.nan_to_num(piece_grades))
    return np.asarray(assayed, dtype=float), np.asarray(metal, dtype=float)


def _warn_of_dropped_metal(
    name: Any,
    min_recovery: float,
    recovered: Flags,
    assayed: Floats,
    metal: Floats,
    composites: Intervals,
    collars: Collars,
) -> None:
    """Say how much metal lies in composites that have assays, but too few for a grade."""
    dropped = (assayed > 0) & ~recovered
    if not dropped.any():
        return
    count, examples = listed(dropped, "composite", lambda k: composites.where(k, collars))
    share = np.abs(metal[dropped]).sum() / (np.abs(metal).sum() or 1.0)
    warn(
        f"{name}: min_recovery of {min_recovery:g} drops {count}, with an assayed length of "
        f"{assayed[dropped].sum():.6g} and {metal[dropped].sum():.6g} of grade x length "
        f"({100 * share:.3g}% of the metal): {examples}"
    )


def _positions(composites: Intervals, paths: Paths) -> dict[str, Any]:
    """The columns that say where each composite is."""
    x, y, z = paths.at(composites.hole, (composites.top + composites.bottom) / 2).T
    labels = paths.collars.labels.array[composites.hole]
    columns = (labels, composites.top, composites.bottom, composites.length, x, y, z)
    return dict(zip(_POSITION_COLUMNS, columns, strict=True))


def _first_row_of_same_domain(intervals: Intervals, domain_codes: Ints, row_count: int) -> Ints:
    """For each row of the assays, the row of its domain's first interval, so that each domain has one spelling."""
    _, first_interval, domain_of_interval = np.unique(domain_codes, return_index=True, return_inverse=True)
    rows = np.empty(row_count, dtype=int)
    rows[intervals.row] = intervals.row[first_interval[domain_of_interval]]
    return rows

"""Collar, survey and assay tables: their columns, and the holes that their rows belong to.

Users name their columns in many ways, so the rest of this folder asks a `HoleTable` for a column by its role.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import label_of, labels
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.mining.drill_holes.assays import numbers_and_words, text_cells
from pygslib_lite.mining.drill_holes.length_units import agreed_unit, split_header

#: Depths closer than this are the same depth.
TOLERANCE = 1e-6
#: The column names that are recognized for each role, as `split_header` spells them.
USUAL_NAMES = {
    "hole": "hole holeid bhid dhid holename holeno holenumber drillhole drillholeid borehole boreholeid",
    "x": "x xcollar collarx east easting",
    "y": "y ycollar collary north northing",
    "z": "z zcollar collarz elev elevation rl",
    "final_depth": "depth maxdepth totaldepth finaldepth enddepth holedepth eoh td length holelength",
    "depth": "depth at distance md surveydepth",
    "azimuth": "azimuth az azi azm azim brg bearing",
    "dip": "dip",
    "from": "from depthfrom fromdepth mfrom sampfrom",
    "to": "to depthto todepth mto sampto",
}
_EXAMPLES_IN_A_MESSAGE = 5
#: A DataFrame whose index has this name holds the lines of its file there, and the file in `attrs["path"]`.
FILE_LINE = "line of the file"


def label_codes(given: Any, name: str = "holes") -> tuple[Ints, list[str]]:
    """Each label's index among the distinct ones, or -1 where it is missing or blank; and those labels."""
    import pandas as pd

    spelled = labels(given, name=name)
    codes, keys = pd.factorize(pd.Series(spelled, dtype=object).mask(spelled == ""))
    return codes, list(keys)


def listed(flagged: Flags, noun: str, describe: Callable[[int], str]) -> tuple[str, str]:
    """Two phrases for a message: the count of the flagged rows, and a description of the first few."""
    rows = np.flatnonzero(flagged)
    examples = [describe(row) for row in rows[:_EXAMPLES_IN_A_MESSAGE].tolist()]
    return counted(len(rows), noun), some_of(examples, len(rows), "; ")


class HoleTable:
    """A DataFrame whose columns are found by their roles.

    Attributes:
        title: Such as "the assays", with the file if it is known, for messages.
        user_names: The column names that the user gave for each role.
        frame: The table without its empty rows.
        row_numbers: The number from 1 that each row of `frame` has in the user's table, or its line in the file.
    """

    def __init__(self, title: str, frame: Any, user_names: Mapping[str, list[Any]]) -> None:
        import pandas as pd

        if not isinstance(frame, pd.DataFrame):
            raise GslibError(f"{title} must be a DataFrame, not {type(frame).__name__}")
        filled = frame.notna().any(axis=1).to_numpy()
        self.title = title
        self.user_names = user_names
        self.frame = frame[filled]
        self.row_numbers = np.flatnonzero(filled) + 1
        self.row_noun = "row"
        if frame.index.name == FILE_LINE:
            self.title = f"{title} in {frame.attrs['path']}"
            self.row_numbers = self.frame.index.to_numpy()
            self.row_noun = "line"

    def row_name(self, row: int) -> str:
        """A row, in the words of a message."""
        return f"{self.row_noun} {self.row_numbers[row]}"

    def where(self, row: int) -> str:
        """A row and its hole, in the words of a message."""
        return f"{self.row_name(row)}, hole {label_of(self.frame[self.column_for('hole')].iloc[row])}"

    def has_direction(self) -> bool:
        """Whether there are columns of azimuth and dip."""
        return bool(self.columns_for("azimuth") and self.columns_for("dip"))

    def columns_named(self, name: Any) -> list[Any]:
        """The columns of this name: as it is spelled, or else in any case."""
        exact = [column for column in self.frame.columns if column == name]
        if exact:
            return exact
        return [column for column in self.frame.columns if str(column).strip().lower() == str(name).lower()]

    def columns_for(self, role: str) -> list[Any]:
        """The columns that could have a role. The user's choice comes before the usual names."""
        chosen = [column for name in self.user_names.get(role, ()) for column in self.columns_named(name)]
        if chosen:
            return chosen[:1]
        usual = [column for column in self.frame.columns if split_header(column)[0] in USUAL_NAMES[role].split()]
        if not usual and role == "hole":
            return self.columns_named("id")
        return usual

    def column_named(self, name: Any) -> Any:
        """The one column of this name."""
        return self._only(self.columns_named(name), f"named {name!r}")

    def column_for(self, role: str) -> Any:
        """The one column that has a role."""
        return self._only(self.columns_for(role), f"for {role!r}", f"; name it in `columns`, under {role!r}")

    def _only(self, found: list[Any], what: str, remedy: str = "") -> Any:
        """The column that was found; none, or several, are an error."""
        if len(found) == 1 and list(self.frame.columns).count(found[0]) <= 1:
            return found[0]
        how_many = "more than one" if found else "no"
        among = ", ".join(map(str, found or self.frame.columns))
        raise GslibError(f"{self.title} have {how_many} column {what} ({among}){remedy}")

    def numbers(self, column: Any) -> Floats:
        """A column as numbers, with NaN for empty cells. A word among them is an error."""
        numbers, words = numbers_and_words(self.frame[column])
        if words:
            raise GslibError(f"column {column!r} of {self.title} has {text_cells(words, self.where)}. Give numbers")
        return numbers

    def numbers_for(self, role: str) -> Floats:
        """The numbers of the column that has a role."""
        return self.numbers(self.column_for(role))

    def holes(self) -> tuple[Ints, list[str]]:
        """The `label_codes` of the hole column, in which no name may be missing."""
        codes, keys = label_codes(self.frame[self.column_for("hole")], f"the holes of {self.title}")
        if (codes < 0).any():
            count, examples = listed(codes < 0, "row", self.row_name)
            raise GslibError(f"{self.title} have no hole name in {count}: {examples}")
        return codes, keys


class HoleTables(NamedTuple):
    """The tables of one database."""

    collars: HoleTable
    surveys: HoleTable
    logs: list[HoleTable]  # the from-to tables, with the assays first
    length_unit: str


def hole_tables(
    collars: Any, surveys: Any, assays: Any = None, intervals: Any = (), *, columns: Any, length_unit: str | None = None
) -> HoleTables:
    """The tables, with the user's names for their columns. Surveys of None become an empty table."""
    import pandas as pd

    user_names = checked_user_names(columns)
    if surveys is None or getattr(surveys, "shape", None) == (0, 0):
        surveys = pd.DataFrame(columns=["hole", "depth", "azimuth", "dip"])
    collar_table = HoleTable("the collars", collars, user_names)
    survey_table = HoleTable("the surveys", surveys, user_names)
    logs = [] if assays is None else [HoleTable("the assays", assays, user_names)]
    further = intervals if isinstance(intervals, list | tuple) else [intervals]
    for number, frame in enumerate(further, 1):
        logs.append(HoleTable(f"the intervals of table {number}", frame, user_names))

    for role, names in user_names.items():
        # One mapping may serve both `composite` and `desurvey`, which has no assays.
        if role in ("from", "to") and not logs:
            continue
        if not any(table.columns_named(name) for table in (collar_table, survey_table, *logs) for name in names):
            raise GslibError(f"columns gives {some_of(names)} for {role!r}, but no table has such a column")
    unit = agreed_unit(_length_headers(collar_table, survey_table, logs), length_unit)
    return HoleTables(collar_table, survey_table, logs, unit)


def _length_headers(collars: HoleTable, surveys: HoleTable, logs: list[HoleTable]) -> Iterator[tuple[str, Any]]:
    """The table and the header of each column that holds lengths."""
    roles_of_table = {collars: ("x", "y", "z"), surveys: ("depth",)} | dict.fromkeys(logs, ("from", "to"))
    for table, roles in roles_of_table.items():
        for role in roles:
            yield table.title, table.column_for(role)


def checked_user_names(columns: Any) -> dict[str, list[Any]]:
    """The `columns` argument, checked, with a list of names for each role."""
    if not isinstance(columns, Mapping | None):
        raise GslibError(f"columns must map roles to names, as in {{'hole': 'Sondaje'}}, not {columns!r}")
    user_names = {}
    for role, names in (columns or {}).items():
        checks.one_of("a key of columns", role, tuple(USUAL_NAMES))
        user_names[role] = list(names) if isinstance(names, list | tuple) else [names]
    return user_names

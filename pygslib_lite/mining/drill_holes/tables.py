"""Collar, survey and assay tables: their columns, and the holes that their rows belong to.

Users name their columns in many ways, so the rest of this folder asks a `HoleTable` for a column by its role.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted, some_of

if TYPE_CHECKING:
    import pandas as pd

#: Depths closer than this are the same depth.
TOLERANCE = 1e-6
#: The column names that are recognized for each role, as `_plain_name` spells them.
USUAL_NAMES = {
    "hole": "hole holeid bhid dhid holename holeno holenumber drillhole drillholeid borehole boreholeid",
    "x": "x xcollar collarx east easting",
    "y": "y ycollar collary north northing",
    "z": "z zcollar collarz elev elevation rl",
    "depth": "depth at distance md surveydepth",
    "azimuth": "azimuth az azi azm azim brg bearing",
    "dip": "dip",
    "from": "from depthfrom fromdepth mfrom sampfrom",
    "to": "to depthto todepth mto sampto",
}
_EXAMPLES_IN_A_MESSAGE = 5


def _plain_name(name: Any) -> str:
    """A column's name in lower case, without punctuation or a closing unit of metres, feet or degrees."""
    without_unit = re.sub(r"[\W_]+(m|ft|deg)\W*$", "", str(name).lower())
    return re.sub(r"[\W_]", "", without_unit)


def label_key(label: Any) -> str:
    """One spelling for 1, 1.0, "1" and " 1.0"."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", str(label).strip())


def label_codes(labels: Any) -> tuple[Ints, list[str]]:
    """Each label's index among the distinct keys, or -1 where it is missing or blank; and those keys."""
    import pandas as pd

    codes, spellings = pd.factorize(pd.Series(labels))
    key_of_spelling = np.array([label_key(spelling) or None for spelling in spellings], dtype=object)
    code_of_spelling, keys = pd.factorize(key_of_spelling)
    # A missing label has the code -1, which picks the appended entry.
    return np.append(code_of_spelling, -1)[codes], list(keys)


def listed(flagged: Flags, noun: str, describe: Callable[[int], str]) -> tuple[str, str]:
    """Two phrases for a message: the count of the flagged rows, and a description of the first few."""
    rows = np.flatnonzero(flagged)
    examples = [describe(row) for row in rows[:_EXAMPLES_IN_A_MESSAGE].tolist()]
    return counted(len(rows), noun), some_of(examples, len(rows), "; ")


class HoleTable:
    """A DataFrame whose columns are found by their roles.

    Attributes:
        title: "collars", "surveys" or "assays", for messages.
        user_names: The column names that the user gave for each role.
        frame: The table without its empty rows.
        row_numbers: The number from 1 that each row of `frame` has in the user's table.
    """

    def __init__(self, title: str, frame: Any, user_names: Mapping[str, list[Any]]) -> None:
        import pandas as pd

        if not isinstance(frame, pd.DataFrame):
            raise GslibError(f"the {title} must be a DataFrame, not {type(frame).__name__}")
        filled = frame.notna().any(axis=1).to_numpy()
        self.title = title
        self.user_names = user_names
        self.frame = frame[filled]
        self.row_numbers = np.flatnonzero(filled) + 1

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
        usual = [column for column in self.frame.columns if _plain_name(column) in USUAL_NAMES[role].split()]
        if not usual and role == "hole":
            return self.columns_named("id")
        return usual

    def column_named(self, name: Any) -> Any:
        """The one column of this name."""
        return self._only(self.columns_named(name), f"named {name!r}")

    def column_for(self, role: str) -> Any:
        """The one column that has a role."""
        return self._only(self.columns_for(role), f"for {role!r}", f"; name it with columns={{{role!r}: NAME}}")

    def _only(self, found: list[Any], what: str, remedy: str = "") -> Any:
        """The column that was found; none, or several, are an error."""
        if len(found) == 1 and list(self.frame.columns).count(found[0]) <= 1:
            return found[0]
        how_many = "more than one" if found else "no"
        among = ", ".join(map(str, found or self.frame.columns))
        raise GslibError(f"the {self.title} have {how_many} column {what} ({among}){remedy}")

    def numbers(self, column: Any) -> Floats:
        """A column as numbers, with NaN for empty cells."""
        cells = self.frame[column]
        if cells.dtype.kind == "O":
            cells = self._parsed(column, cells)
        return checks.floats(f"column {column!r} of the {self.title}", cells)

    def _parsed(self, column: Any, cells: pd.Series[Any]) -> pd.Series[Any]:
        """The numbers in a column of text. A word among them is an error."""
        import pandas as pd

        numbers = pd.to_numeric(cells.astype(object), errors="coerce")
        filled = cells.notna() & (cells.astype(str).str.strip() != "")
        is_word = (numbers.isna() & filled).to_numpy()
        if not is_word.any():
            return numbers
        holes = self.frame[self.column_for("hole")]

        def describe(row: int) -> str:
            return f"{cells.iloc[row]!r} in row {self.row_numbers[row]}, hole {label_key(holes.iloc[row])}"

        count, examples = listed(is_word, "cell", describe)
        raise GslibError(
            f"column {column!r} of the {self.title} has text in {count}: {examples}. Give numbers or NaN; "
            "read_geoeas(below_detection=) settles assays such as <0.01"
        )

    def numbers_for(self, role: str) -> Floats:
        """The numbers of the column that has a role."""
        return self.numbers(self.column_for(role))

    def holes(self) -> tuple[Ints, list[str]]:
        """The `label_codes` of the hole column, in which no name may be missing."""
        codes, keys = label_codes(self.frame[self.column_for("hole")])
        if (codes < 0).any():
            count, examples = listed(codes < 0, "row", lambda row: f"row {self.row_numbers[row]}")
            raise GslibError(f"the {self.title} have no hole name in {count}: {examples}")
        return codes, keys


def hole_tables(columns: Any, **frames: Any) -> list[HoleTable]:
    """The tables, with the user's names for their columns. Surveys of None become an empty table."""
    import pandas as pd

    user_names = _user_names(columns)
    if frames["surveys"] is None or getattr(frames["surveys"], "shape", None) == (0, 0):
        frames["surveys"] = pd.DataFrame(columns=["hole", "depth", "azimuth", "dip"])
    tables = [HoleTable(title, frame, user_names) for title, frame in frames.items()]

    for role, names in user_names.items():
        # One mapping may serve both `composite` and `desurvey`, which has no assays.
        if role in ("from", "to") and "assays" not in frames:
            continue
        if not any(table.columns_named(name) for table in tables for name in names):
            raise GslibError(f"columns gives {some_of(names)} for {role!r}, but no table has such a column")
    return tables


def _user_names(columns: Any) -> dict[str, list[Any]]:
    """The `columns` argument, checked, with a list of names for each role."""
    if not isinstance(columns, Mapping | None):
        raise GslibError(f"columns must map roles to names, as in {{'hole': 'Sondaje'}}, not {columns!r}")
    user_names = {}
    for role, names in (columns or {}).items():
        checks.one_of("a key of columns", role, tuple(USUAL_NAMES))
        user_names[role] = list(names) if isinstance(names, list | tuple) else [names]
    return user_names

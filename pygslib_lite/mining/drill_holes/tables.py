"""Collar, survey and assay tables: their columns, and the holes that their rows belong to."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted, some_of

#: Depths closer than this are the same depth.
TOLERANCE = 1e-6
#: Compared in lower case, without punctuation or a unit of metres, feet or degrees.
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


def _plain(name: Any) -> str:
    return re.sub(r"[\W_]+(m|ft|deg)\W*$|[\W_]", "", str(name).lower())


def label_key(label: Any) -> str:
    """One spelling for 1, 1.0, "1" and " 1.0"."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", str(label).strip())


def label_codes(labels: Any) -> tuple[Ints, list[str]]:
    """Each label's place among the distinct keys, -1 where it is missing or blank; and those keys."""
    import pandas as pd

    codes, distinct = pd.factorize(pd.Series(labels))
    merged, keys = pd.factorize(np.array([label_key(label) or None for label in distinct], dtype=object))
    return np.append(merged, -1)[codes], list(keys)


def listed(wrong: Flags, noun: str, describe: Callable[[int], str]) -> tuple[str, str]:
    """The count of some rows, and the first few of them, in words."""
    rows = np.flatnonzero(wrong)
    return counted(len(rows), noun), some_of([describe(row) for row in rows[:5].tolist()], len(rows), "; ")


class HoleTable:
    """A DataFrame whose columns are found by their roles. Empty rows are passed over."""

    def __init__(self, title: str, frame: Any, columns: Mapping[str, list[Any]]) -> None:
        import pandas as pd

        if not isinstance(frame, pd.DataFrame):
            raise GslibError(f"the {title} must be a DataFrame, not {type(frame).__name__}")
        filled = frame.notna().any(axis=1).to_numpy()
        self.title, self.columns = title, columns
        self.frame, self.rows = frame[filled], np.flatnonzero(filled) + 1

    def named(self, name: Any) -> list[Any]:
        """The columns of this name: as it is spelled, or else in any case."""
        exact = [own for own in self.frame.columns if own == name]
        return exact or [own for own in self.frame.columns if str(own).strip().lower() == str(name).lower()]

    def candidates(self, role: str) -> list[Any]:
        mapped = [own for name in self.columns.get(role, ()) for own in self.named(name)]
        usual = [own for own in self.frame.columns if _plain(own) in USUAL_NAMES[role].split()]
        return mapped[:1] or usual or (self.named("id") if role == "hole" else [])

    def find(self, role: str) -> Any:
        return self.only(self.candidates(role), f"for {role!r}", f"; name it with columns={{{role!r}: NAME}}")

    def only(self, found: list[Any], what: str, remedy: str = "") -> Any:
        if len(found) != 1 or list(self.frame.columns).count(found[0]) > 1:
            among = ", ".join(map(str, found or self.frame.columns))
            raise GslibError(
                f"the {self.title} have {'more than one' if found else 'no'} column {what} ({among}){remedy}"
            )
        return found[0]

    def numbers(self, name: Any) -> Floats:
        import pandas as pd

        cells = self.frame[name]
        if cells.dtype.kind == "O":
            typed, cells = cells, pd.to_numeric(cells.astype(object), errors="coerce")
            words = (cells.isna() & typed.notna() & (typed.astype(str).str.strip() != "")).to_numpy()
            if words.any():
                holes = self.frame[self.find("hole")]
                count, some = listed(
                    words, "cell", lambda k: f"{typed.iloc[k]!r} in row {self.rows[k]}, hole {label_key(holes.iloc[k])}"
                )
                raise GslibError(
                    f"column {name!r} of the {self.title} has text in {count}: {some}. Give numbers or NaN; "
                    "read_geoeas(below_detection=) settles assays such as <0.01"
                )
        return checks.floats(f"column {name!r} of the {self.title}", cells)

    def role(self, role: str) -> Floats:
        return self.numbers(self.find(role))

    def holes(self) -> tuple[Ints, list[str]]:
        codes, keys = label_codes(self.frame[self.find("hole")])
        if (codes < 0).any():
            count, some = listed(codes < 0, "row", lambda k: f"row {self.rows[k]}")
            raise GslibError(f"the {self.title} have no hole name in {count}: {some}")
        return codes, keys


def hole_tables(columns: Any, **frames: Any) -> list[HoleTable]:
    """The tables, with the user's names for their columns. Surveys of None are an empty table."""
    import pandas as pd

    if not isinstance(columns, Mapping | None):
        raise GslibError(f"columns must map roles to names, as in {{'hole': 'Sondaje'}}, not {columns!r}")
    mapped = {
        checks.one_of("a key of columns", role, tuple(USUAL_NAMES)): list(n) if isinstance(n, list | tuple) else [n]
        for role, n in (columns or {}).items()
    }
    if frames["surveys"] is None or getattr(frames["surveys"], "shape", None) == (0, 0):
        frames["surveys"] = pd.DataFrame(columns=["hole", "depth", "azimuth", "dip"])
    tables = [HoleTable(title, frame, mapped) for title, frame in frames.items()]
    for role, names in mapped.items():
        needed = "assays" in frames or role not in ("from", "to")
        if needed and not any(table.named(name) for table in tables for name in names):
            raise GslibError(f"columns gives {some_of(names)} for {role!r}, but no table has such a column")
    return tables

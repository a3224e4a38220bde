"""The files that a plan names, and their columns. The readers of the plan's tables share these."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import tidied
from pygslib_lite.errors import GslibError, about
from pygslib_lite.io import files
from pygslib_lite.io.frames import frame_names
from pygslib_lite.io.meshes import read_mesh
from pygslib_lite.io.reading import read_table
from pygslib_lite.io.table import MISSING_WORDS, Options, Table
from pygslib_lite.io.writing import MISSING
from pygslib_lite.meshes.mesh import Mesh


class PlanInputs:
    """Finds and reads a plan's files, and keeps a list of them for the report and to guard against overwriting."""

    def __init__(self, plan_path: Path, options: Options) -> None:
        self.folder = plan_path.parent
        self.options = options
        self.paths = [plan_path]
        self._meshes: dict[Path, Mesh] = {}

    def find(self, key: str, name: Any) -> Path:
        """The file that a key names, in the working directory or beside the plan."""
        found = files.find(checked_text(key, name), self.folder)
        if found is None:
            raise GslibError(f"{key}: there is no file {name!r} in the working directory or beside the plan")
        if found not in self.paths:
            self.paths.append(found)
        return found

    def options_of(self, section: dict[str, Any]) -> Options:
        """How to read the files of a table of the plan, whose own options override those of the command line."""
        own = {name: section[name] for name in Options._fields if name in section}
        return self.options._replace(**own).checked()

    def table(self, key: str, name: Any, section: dict[str, Any]) -> PlanTable:
        """The data file that a key names."""
        return PlanTable(read_table(self.find(key, name), self.options_of(section)))

    def mesh(self, key: str, name: Any) -> Mesh:
        """The solid or the surface that a key names."""
        path = self.find(key, name)
        if path not in self._meshes:
            with about(key, warnings=False):
                self._meshes[path] = read_mesh(path)
        return self._meshes[path]


class PlanTable:
    """A data file whose columns go by name. Only the columns that are asked for are judged."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.path = table.path
        self.names = frame_names(table)

    def __len__(self) -> int:
        return len(self.table)

    def name(self, key: str, given: Any) -> str:
        """The name of the column that a key gives by name, in any case, or by number from 1."""
        if type(given) is int and 1 <= given <= len(self.names):
            return self.names[given - 1]
        found = matching_name(given, self.names)
        if found is None:
            raise GslibError(f"{key}: there is no column {given!r}; {self.path} has {', '.join(map(repr, self.names))}")
        return found

    def _column(self, name: str) -> int:
        return self.names.index(name) + 1

    def line(self, row: int) -> str:
        """A row, in the words of a message."""
        return f"line {self.table.lines[row]}"

    def where(self, row: int, name: str) -> str:
        """The file, line and column of a cell."""
        return self.table.where(row, self._column(name))

    def numbers(self, name: str, missing: Iterable[float] = (MISSING,)) -> Floats:
        """A column of numbers, with NaN for some codes."""
        values = checks.floats(f"{self.path}, column {name!r},", self.table.numbers(self._column(name)))
        return np.where(np.isin(values, list(missing)), np.nan, values)

    def labels(self, name: str, missing: Iterable[float] = (MISSING,)) -> Any:
        """A column of holes or domains as they were typed, with NaN for some codes."""
        column = self._column(name)
        typed = self.table.labels(column)
        typed[np.isin(self.table.values[:, column - 1], list(missing))] = np.nan
        return typed

    def cells(self, name: str) -> Any:
        """A column of grades as a Series of numbers and words, for `AssayRules` to settle."""
        import pandas as pd

        column = self._column(name)
        if column in self.table.doubts:
            raise GslibError(self.table.doubts[column])
        cells = self.table.values[:, column - 1].copy()
        words = self.table.words.get(column, {})
        words = {row: word for row, word in words.items() if word.lower() not in MISSING_WORDS}
        if words:
            cells = cells.astype(object)
            cells[list(words)] = list(words.values())
        return pd.Series(cells, name=name)


def matching_name(given: Any, names: Iterable[str]) -> str | None:
    """The name that is spelled as the given one, or else the only one that is so in any case."""
    names = list(names)
    if not isinstance(given, str):
        return None
    if given in names:
        return given
    alike = [name for name in names if tidied(name).casefold() == tidied(given).casefold()]
    return alike[0] if len(alike) == 1 else None


def grade_named(key: str, given: Any, grades: Iterable[str]) -> str:
    """The plan's own spelling of a grade that a key refers to."""
    found = matching_name(given, grades)
    if found is None:
        raise GslibError(f"{key}: there is no grade {given!r}; the plan has {', '.join(grades)}")
    return found


def checked_text(key: str, given: Any) -> str:
    """The value of a key that must be text."""
    if not isinstance(given, str):
        raise GslibError(f"{key} must be text in quotation marks, not {given!r}")
    return given


def checked_flag(key: str, given: Any) -> bool:
    """The value of a key that must be true or false."""
    if not isinstance(given, bool):
        raise GslibError(f"{key} must be true or false, not {given!r}")
    return given


def as_list(given: Any) -> list[Any]:
    """The values of a key that takes one or several."""
    return given if isinstance(given, list) else [given]

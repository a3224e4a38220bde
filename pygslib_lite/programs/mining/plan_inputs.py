"""The files that a plan names, and their columns. The readers of the plan's tables share these."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.io import files
from pygslib_lite.io.frames import read_geoeas
from pygslib_lite.io.table import Options


class PlanInputs:
    """Finds and reads a plan's files, and keeps a list of them for the report and to guard against overwriting."""

    def __init__(self, plan_path: Path, options: Options) -> None:
        self.folder = plan_path.parent
        self.options = options
        self.paths = [plan_path]

    def find(self, key: str, name: Any) -> Path:
        """The file that a key names, in the working directory or beside the plan."""
        found = files.find(checked_text(key, name), self.folder)
        if found is None:
            raise GslibError(f"{key}: there is no file {name!r} in the working directory or beside the plan")
        self.paths.append(found)
        return found

    def frame(self, key: str, table: dict[str, Any]) -> Any:
        """The file that a key names, as a DataFrame. The table's own options override those of the command line."""
        options: dict[str, Any] = {name: table.get(name, value) for name, value in self.options._asdict().items()}
        return read_geoeas(self.find(key, table[key]), missing=table.get("missing", -999), **options)


def checked_text(key: str, given: Any) -> str:
    """The value of a key that must be text."""
    if not isinstance(given, str):
        raise GslibError(f"{key} must be text in quotation marks, not {given!r}")
    return given


def column_of(frame: Any, key: str, given: Any) -> Any:
    """The column that a key gives by name, or by number from 1."""
    if frame is None:
        raise GslibError(f"{key} names a column, so there must be a `file`")
    if type(given) is int and 1 <= given <= frame.shape[1]:
        return frame.iloc[:, given - 1]
    if not isinstance(given, str) or given not in frame:
        raise GslibError(f"{key}: there is no column {given!r}; the file has {', '.join(map(repr, frame.columns))}")
    return frame[given]


def numbers_of(frame: Any, key: str, given: Any) -> Floats:
    """A copy of the column that a key gives, as numbers."""
    return checks.floats(f"{key} ({given})", column_of(frame, key, given)).copy()

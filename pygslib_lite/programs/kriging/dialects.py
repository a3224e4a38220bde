"""Tells the two dialects of the line of data columns apart, in kt3d and ik3d.

The current dialect starts the line with the column of the drill holes, and the older one lacks it. So a line that is
one number short is as a rule of the older dialect. But users of kt3d's current dialect also leave off the last number,
the column of the secondary variable. Read as the older dialect, their line would have z kriged.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from pygslib_lite.base import dry_run
from pygslib_lite.errors import warn
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.programs.schema import Entry, Numbers, Parameters

#: A line whose comment starts with the hole column, perhaps after "columns for".
_COMMENT_NAMES_HOLES_FIRST = re.compile(r"[^a-z]*(col[a-z]*\W+(for\W+)?)?(i?dh|bhid|hole)", re.IGNORECASE)


@dataclass(frozen=True)
class SettleDialect:
    """An item without a line, which settles how the line of `columns` is read. It must follow the grid."""

    columns: Numbers

    def read(self, cursor: Cursor, par: Parameters) -> None:
        label = self.columns.entry.label
        names = list(self.columns.fields)
        lines = [line for line, seen in cursor.seen.items() if seen.label == label]
        numbers = [number for line in lines for number in cursor.seen[line].values if isinstance(number, float)]
        line = lines[0]

        dialect = "current"
        if len(numbers) < len(names):
            reason = _why_not_older(cursor.lines[line - 1], par) if "secondary" in names else None
            if reason is None:
                dialect = "older"
                names.remove("hole")
            else:
                for name, number in zip(names, [*numbers, 0.0], strict=True):
                    par.set(name, 0, label, line)
                    with par.blame(name):
                        setattr(par, name, self.columns.fields[name].checked(name, number))
                names.remove("secondary")
                warn(
                    f"{cursor.path}, line {line}: the five columns are read as {', '.join(names)}, and not in the "
                    f"older dialect, because {reason}. Add a sixth number, 0, for no secondary variable"
                )

        findings = dry_run.findings.get()
        if findings is not None:
            findings[cursor.path, line] = f"line {line} is in the {dialect} dialect: {', '.join(names)}"

    def entries(self) -> list[Entry]:
        return []


def _why_not_older(text: str, par: Parameters) -> str | None:
    """Why a line that was read in the older dialect cannot be meant so, if there is a reason."""
    if _COMMENT_NAMES_HOLES_FIRST.match(text):
        return "the comment starts with the hole column"
    if par.x == 0 and par.grid.shape[0] > 1:
        return "that would leave a grid with several blocks along x without an x column"
    return None

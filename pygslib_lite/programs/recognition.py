"""Tells which program a par file is for. A par file does not say, but few programs can read any one of them."""

from __future__ import annotations

import re
from pathlib import Path

from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.table import Options
from pygslib_lite.programs import registry
from pygslib_lite.programs.schema import Schema


def programs_that_fit(path: Path) -> list[str]:
    """The programs that a par file is most likely for; none if no program can read it. No other file is opened.

    Among those that can read it, a program that the file's title or name mentions comes before the others. Then one
    that uses every line of numbers comes before one that stops short.
    """
    ranks: dict[str, tuple[bool, int]] = {}
    for program in registry.PROGRAMS:
        schema = registry.load(program).SCHEMA
        if not isinstance(schema, Schema):
            continue
        try:
            cursor = Cursor(path)
            title = " ".join(cursor.lines[: cursor.used])
            with quietly():
                schema.read_lines(cursor, Options())
        except GslibError:
            continue
        spare_lines = sum(bool(leading_numbers(line)) for line in cursor.lines[cursor.used :])
        ranks[program] = (not _mentions(f"{title} {path.stem}", program), spare_lines)
    best = min(ranks.values(), default=None)
    return [program for program, rank in ranks.items() if rank == best]


def _mentions(text: str, program: str) -> bool:
    """Whether a text has the program's name, and not merely a longer name that contains it."""
    return re.search(rf"(?<![a-z]){re.escape(program)}(?![a-z])", text.lower()) is not None

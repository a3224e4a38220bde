"""Tells which program a par file is for. A par file does not say, but few programs can read any one of them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.table import Options
from pygslib_lite.programs.schema import Schema

#: A program that stops with more than this share of a file's lines of numbers unread has only read it by chance.
_MOST_SPARE = 0.25


def programs_that_fit(path: Path, schemas: Iterable[object]) -> list[str]:
    """The programs that a par file is most likely for; none if no program can read it. No other file is opened.

    Among those that can read it, a program that the file's title or name mentions comes before the others. Then one
    that uses every line of numbers comes before one that stops short.
    """
    ranks: dict[str, tuple[bool, int]] = {}
    for schema in schemas:
        if not isinstance(schema, Schema):
            continue
        try:
            cursor = Cursor(path)
            start = cursor.used
            with quietly():
                schema.read_lines(cursor, Options())
        except GslibError:
            continue
        is_mentioned = _mentions(" ".join([*cursor.lines[:start], path.stem]), schema.program)
        has_numbers = [bool(leading_numbers(line)) for line in cursor.lines]
        spare_lines = sum(has_numbers[cursor.used :])
        if is_mentioned or spare_lines <= _MOST_SPARE * sum(has_numbers[start:]):
            ranks[schema.program] = (not is_mentioned, spare_lines)
    best = min(ranks.values(), default=None)
    return [program for program, rank in ranks.items() if rank == best]


def _mentions(text: str, program: str) -> bool:
    """Whether a text has the program's name, and not merely a longer name that contains it."""
    return re.search(rf"(?<![a-z]){re.escape(program)}(?![a-z])", text.lower()) is not None

"""The check command: explain a par file or a plan line by line, and make a dry run of its program.

The dry run is the program's own `run`. `base/dry_run.py` ends it before it writes or begins a long step.
"""

from __future__ import annotations

import json
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pygslib_lite.base import dry_run
from pygslib_lite.io import files
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.table import Options
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.registry import load, naming_the_right_program
from pygslib_lite.programs.schema import Parameters, Schema


class Row(NamedTuple):
    """One line of the explanation."""

    line: int
    values: str
    meaning: str


_UNREAD = "(not read)"
#: The greatest width of the column of values. Longer values push their own meaning along.
_WIDEST = 36


def check(program: str, path: Path, options: Options, say: Callable[[str], None], *, as_legacy: bool = False) -> None:
    """Check a par file or a plan, and pass the explanation to `say`.

    After a fault, the lines that were read up to it are still explained, and the fault is then raised.
    """
    module = load(program)
    rows: list[Row] = []
    file_notes: list[str] = []
    with dry_run.running() as column_notes:
        try:
            if isinstance(module.SCHEMA, Schema):
                cursor = Cursor(path, options.encoding)
                try:
                    with naming_the_right_program(program, path):
                        par = module.SCHEMA.read_from(cursor, options, as_legacy=as_legacy)
                finally:
                    rows += _par_rows(cursor)
                rows += _unread_rows(cursor)
                file_notes += _par_files(par)
            else:
                rows += _plan_rows(files.read_lines(path, options.encoding))
                par = module.SCHEMA.read(path, options)
                file_notes += _plan_files(par, module.SCHEMA.program)
            module.run(par)
        finally:
            notes = [*file_notes, *column_notes.values()]
            for paragraph in (_aligned(rows), notes):
                if paragraph:
                    say("\n".join(paragraph) + "\n")


def _aligned(rows: list[Row]) -> list[str]:
    """The rows as lines of text in three columns."""
    longest = max((len(row.values) for row in rows), default=0)
    width = min(longest, _WIDEST)
    return [f"{row.line:4}  {row.values:<{width}}  {row.meaning}" for row in rows]


def _par_rows(cursor: Cursor) -> Iterator[Row]:
    """A row for each line of a par file that has been read."""
    for line, (label, values, _) in sorted(cursor.seen.items()):
        shown = " ".join(_shown(value) for value in values)
        yield Row(line, shown or _UNREAD, label)


def _shown(value: object) -> str:
    """A value of a par file as text. An empty name shows as a pair of quotes."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value) or '""'


def _unread_rows(cursor: Cursor) -> Iterator[Row]:
    """A row for each line with text that follows the last parameter."""
    for line, text in enumerate(cursor.lines[cursor.used :], start=cursor.used + 1):
        if text.strip():
            yield Row(line, _UNREAD, "after the last line that this run needs")


def _par_files(par: Parameters) -> Iterator[str]:
    """A note on each file that the run would use. An input that cannot be opened is an error."""
    for file, owner in par._files:
        path = getattr(owner, file.name)
        if path is None:
            continue
        if file.role == "output":
            yield _output_note(path)
            continue
        if path.is_file():
            try:
                path.open("rb").close()
            except OSError as error:
                raise owner.error(file.name, f"cannot read {path}: {error.strerror}") from None
        yield f"reads {path}"


def _output_note(path: Path) -> str:
    """What the run would do to an output. One that is a folder is a store."""
    if path.is_dir():
        return f"would resume {path}"
    if path.is_file():
        return f"would replace {path}"
    return f"would write {path}"


def _plan_files(plan: Any, program: str) -> Iterator[str]:
    """A note on each file that this program would use. estimate and sensitivity share a plan, but no output."""
    for path in plan.inputs[1:]:  # The first input is the plan itself.
        yield f"reads {path}"
    for key, paths in plan.outputs.files.items():
        written_by = "sensitivity" if key == "sensitivity" else "estimate"
        if written_by == program:
            yield from map(_output_note, paths)


def _plan_rows(lines: list[str]) -> list[Row]:
    """A row for each key of a plan."""
    try:
        tomllib.loads("\n".join(lines))
    except (tomllib.TOMLDecodeError, RecursionError):
        return []  # The plan's reader will say what is wrong.
    rows = []
    table = ""
    for line, text, statement in _statements(lines):
        if text.startswith("["):
            table = _table_name(statement)
            continue
        for key, value in statement.items():
            meaning = plan_schema.meaning(table, key) or key
            if table == "derived":
                meaning = "weighted sum of grades"
            elif table.count(".") > 1 or table.startswith("defaults."):  # Such a table gives one key by grade.
                of_all_grades = plan_schema.meaning("defaults", table.rpartition(".")[2])
                meaning = f"{of_all_grades or 'value'}, for {key}"
            if table:
                meaning = f"[{table}] {meaning}"
            shown = json.dumps(value, ensure_ascii=False, default=str)
            rows.append(Row(line, f"{key} = {shown}", meaning))
    return rows


def _statements(lines: list[str]) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """The first line's number, the text and the contents of each TOML statement.

    tomllib gives no line numbers, so a statement is taken to end at the first line with which it parses.
    """
    start = 0
    for stop in range(1, len(lines) + 1):
        text = "\n".join(lines[start:stop]).strip()
        try:
            statement = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            continue
        yield start + 1, text, statement
        start = stop


def _table_name(header: Any) -> str:
    """The dotted name in a table's header. `[a.b]` parses as `{"a": {"b": {}}}`."""
    keys = []
    while isinstance(header, dict) and header:
        key = next(iter(header))
        keys.append(key)
        header = header[key]
    return ".".join(keys)

"""check: explain a par file or a plan line by line, and try it as far as the program's first long step."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pygslib_lite.base import dry_run
from pygslib_lite.io import files
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.table import Options
from pygslib_lite.programs.registry import load
from pygslib_lite.programs.schema import Parameters, Schema

Row = tuple[int, str, str]  # the line's number, its values, their meaning
_UNREAD = "(not read)"
_WIDEST = 36  # of the column of values; longer ones push their own meaning along

#: By table and key, or by key alone. [defaults] has the keys of a domain.
_PLAN_KEYS = {
    "format": "kind of file",
    "version": "version of the plan's format",
    "title": "title of the report",
    "data.file": "file of samples",
    **{axis: f"column of {axis}" for axis in "xyz"},
    **{name: f"file of {name}" for name in ("collars", "surveys", "assays")},
    "grade": "column of the grade",
    "unit": "unit of the grade",
    "hole": "column of the holes",
    "hole_step": "longest step between samples of one hole",
    "data.domain": "column of the samples' domains",
    "length": "length of a composite",
    "min_recovery": "least assayed share of a composite",
    "columns": "names of the drill-hole columns",
    "down": "sign of a downward dip",
    "missing": "code of a missing value",
    "below_detection": "what an assay such as <0.01 becomes",
    "decimal": "decimal mark",
    "shape": "blocks along x, y, z",
    "origin": "centre of the first block",
    "spacing": "size of a block",
    "discretization": "points per block along x, y, z",
    "grid.file": "file with a record for each block",
    "grid.domain": "column of the blocks' domains",
    "fraction": "share of each block that counts",
    "density": "density, t/m3",
    "reach": "farthest that a block takes a sample's domain",
    "name": "name of the domain",
    "method": "method of estimation",
    "passes": "searches, tried in order",
    "candidates": "searches to compare",
    "cap": "top cut of the grades",
    "soft": "other domains whose samples serve, and from how far",
    "model": "variogram model",
    "mean": "mean of simple kriging",
    "power": "power of the inverse distance",
    "threshold": "grade that parts the two populations",
    "indicator_model": "variogram model of the indicator",
    **{f"{side}_model": f"variogram model {side} the threshold" for side in ("above", "below")},
    **{f"{side}_passes": f"searches {side} the threshold" for side in ("above", "below")},
    "below_grade": "fixed grade below the threshold",
    "cutoff": "cutoff of the headline",
    "cutoffs": "cutoffs of the grade-tonnage table",
    "blocks": "output files of blocks",
    "report": "output file of the report",
    "sensitivity": "output files of the sensitivity study",
    "truths": "number of simulated truths",
    "seed": "random seed",
    "variograms": "whether variograms are fitted anew to each truth",
    "merge": "two domains to try as one",
}


def check(program: str, path: Path, options: Options, say: Callable[[str], None]) -> None:
    """`say` gets the explanation; after a fault, of the lines that were read. The fault is then raised."""
    module, rows, notes = load(program), list[Row](), list[str]()
    with dry_run.running() as columns:
        try:
            if isinstance(module.SCHEMA, Schema):
                cursor = Cursor(path)
                try:
                    par = module.SCHEMA.read_from(cursor, options)
                finally:
                    rows += _par_rows(cursor)
                rest = enumerate(cursor.lines[cursor.used :], cursor.used + 1)
                rows += [
                    (line, _UNREAD, "after the last line that this run needs") for line, text in rest if text.strip()
                ]
                notes += _par_files(par)
            else:
                rows += _plan_rows(files.read_lines(path))
                par = module.SCHEMA.read(path, options)
                notes += _plan_files(par, module.SCHEMA.program)
            module.run(par)
        finally:
            width = min(max((len(values) for _, values, _ in rows), default=0), _WIDEST)
            lines = [f"{line:4}  {values:<{width}}  {meaning}" for line, values, meaning in rows]
            for paragraph in filter(None, (lines, [*notes, *columns.values()])):
                say("\n".join(paragraph) + "\n")


def _par_rows(cursor: Cursor) -> Iterator[Row]:
    for line, (label, values, _) in sorted(cursor.seen.items()):
        words = (f"{value:.15g}" if isinstance(value, float) else str(value) or '""' for value in values)
        yield line, " ".join(words) or _UNREAD, label


def _par_files(par: Parameters) -> Iterator[str]:
    for file, owner in par._files:
        if (path := getattr(owner, file.name)) is None:
            continue
        if file.role != "output" and path.is_file():
            try:
                path.open("rb").close()
            except OSError as error:
                raise owner.error(file.name, f"cannot read {path}: {error.strerror}") from None
        yield _writes(path) if file.role == "output" else f"reads {path}"


def _writes(path: Path) -> str:
    return f"would {'resume' if path.is_dir() else 'replace' if path.is_file() else 'write'} {path}"


def _plan_files(plan: Any, program: str) -> Iterator[str]:
    yield from (f"reads {path}" for path in plan.inputs[1:])
    for key, paths in plan.outputs.items():
        if (key == "sensitivity") == (program == "sensitivity"):
            yield from map(_writes, paths)


def _plan_rows(lines: list[str]) -> list[Row]:
    """A statement ends at the first line with which it parses."""
    rows: list[Row] = []
    table, first = "", 0
    try:
        tomllib.loads("\n".join(lines))
    except (tomllib.TOMLDecodeError, RecursionError):
        return rows  # the plan's reader says what is wrong
    for last in range(1, len(lines) + 1):
        with suppress(tomllib.TOMLDecodeError):
            text = "\n".join(lines[first:last]).strip()
            statement = tomllib.loads(text)
            if text.startswith("["):
                table = ".".join(_keys(statement))
            else:
                for key, value in statement.items():
                    meaning = _PLAN_KEYS.get(f"{table}.{key}") or _PLAN_KEYS.get(key, key)
                    shown = json.dumps(value, ensure_ascii=False, default=str)
                    rows.append((first + 1, f"{key} = {shown}", f"[{table}] {meaning}" if table else meaning))
            first = last
    return rows


def _keys(nested: Any) -> Iterator[str]:
    while isinstance(nested, dict) and nested:
        ((key, nested),) = nested.items()
        yield key

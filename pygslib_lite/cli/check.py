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

#: The meaning of each key of a plan, by table and key or by key alone. [defaults] has the keys of a domain.
_PLAN_KEYS = {
    "format": "kind of file",
    "version": "version of the plan's format",
    "title": "title of the report",
    "data.file": "file of samples",
    **{axis: f"column of {axis}" for axis in "xyz"},
    **{name: f"file of {name}" for name in ("collars", "surveys", "assays")},
    "grade": "column of the grade",
    "unit": "unit of the grade",
    "grades": "columns of the grades, and their units",
    "length_unit": "unit of every length",
    "intervals": "further files of from-to intervals",
    "unassayed": "what a blank grade becomes",
    "residual": "what becomes of a composite under half the length",
    "above_detection": "what an assay such as >10 becomes",
    "encoding": "encoding of the files",
    "azimuth": "direction of the grid's y axis",
    "topography": "surface above which nothing counts",
    "sub_blocks": "sub-blocks per block along x, y, z",
    "solid": "solid that holds the domain",
    "class.name": "name of the class",
    "class.holes": "number of nearest holes",
    "class.distance": "greatest mean distance to those holes",
    "class.pass": "last pass of the class",
    "class.slope": "least slope of regression",
    "class.solid": "solid that holds the class",
    "class.column": "column that decides the class",
    "class.one_of": "labels that the column may have",
    "class.least": "least value of the column",
    "class.most": "greatest value of the column",
    "majority_filter": "whether isolated blocks take their neighbours' class",
    "cutoff_on": "grade that the cutoffs apply to",
    "within": "pit or stope inside which blocks are reported",
    "tables": "output files of the resource table",
    "composites": "output files of the composites",
    "block_columns": "layout of the files of blocks",
    "only_domains": "whether those files leave out the blocks of no domain",
    "store": "folder from which a run resumes",
    "hole": "column of the holes",
    "hole_step": "longest step between samples of one hole",
    "data.domain": "column of the samples' domains",
    "length": "length of a composite",
    "min_recovery": "least assayed share of a composite",
    "columns": "names of the drill-hole columns",
    "down": "sign of a downward dip",
    "missing": "codes of a missing grade",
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
    "high_grade": "grade above which samples reach less far, and how far",
    "orientation": "surface that the anisotropy follows",
    "orientation_azimuth": "direction of the major axis on that surface",
    "orientation_radius": "distance over which its normals are smoothed",
    "correct_negative_weights": "whether negative weights become 0",
    "thresholds": "grades at which indicators are kriged",
    "indicator_models": "variogram model of each threshold",
    "class.error": "greatest error of the production volume, by simulation",
    "realizations": "number of realizations",
    "search": "search of the conditioning",
    "simulation.model": "models of the normal scores, by domain",
    "simulation.truths": "number of realizations to drill",
    "production_volume": "blocks along x, y, z that one period mines",
    "spacings": "drill patterns to try",
    "tolerance": "acceptable error of a production volume",
    "selective_unit": "size of the unit of selection",
    "block_sizes": "block sizes to compare",
    "max_data": "numbers of samples to compare",
    "radii": "search radii to compare",
    "discretizations": "discretizations to compare",
    "neighbourhood_analysis.blocks": "number of blocks to study",
    "uncertainty": "output files of P10, P50 and P90",
    "recoverable": "output files of the recoverable resource",
    "recoverable_blocks": "output files of each block's recoverable resource",
    "localized": "output files of the selective units",
}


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
            meaning = _PLAN_KEYS.get(f"{table}.{key}") or _PLAN_KEYS.get(key, key)
            if table == "derived":
                meaning = "weighted sum of grades"
            elif table.count(".") > 1 or table.startswith("defaults."):  # Such a table gives one key by grade.
                meaning = f"{_PLAN_KEYS.get(table.rpartition('.')[2], 'value')}, for {key}"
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

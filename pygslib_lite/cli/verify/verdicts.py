"""Runs a par file aside, and says whether the result is the output that the user already has.

There are three answers. If a plain run differs from the old output, a second one with GSLIB's faults restored tells
whether those explain it. Both write into a temporary folder, so none of the user's files is touched.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pygslib_lite.cli.verify.causes import likely_causes
from pygslib_lite.cli.verify.comparison import Comparison, compare
from pygslib_lite.errors import GslibError, counted, noted, quietly, some_of
from pygslib_lite.gslib_compat import faults
from pygslib_lite.io import files
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.io.table import Options
from pygslib_lite.programs import registry
from pygslib_lite.programs.schema import Parameters

#: The families of programs that write pictures, reports or formats of our own, which GSLIB's cannot be compared with.
_NOT_COMPARABLE = ("plots", "mining")


class Status(IntEnum):
    """The exit status of each answer. 1 and 2 are an error and a wrong command line, as for any command."""

    SAME = 0
    SAME_AS_LEGACY = 3
    DIFFERENT = 4


class Verdict(NamedTuple):
    """An answer, with a first line that gives it and further lines that explain it."""

    status: Status
    text: str


class _Trial(NamedTuple):
    """One run of the par file, beside the old output."""

    par: Parameters
    old_output: Path
    comparison: Comparison
    warnings: list[str]


def can_be_verified(program: str) -> bool:
    """Whether a program writes numbers that an old output could hold."""
    return registry.PROGRAMS[registry.load(program).SCHEMA.program].family not in _NOT_COMPARABLE


def verify(program: str, par_path: Path, old_output: Path | None, options: Options) -> Verdict:
    """Compare a run of a par file with an old output: by default, the one that the par file names."""
    name = registry.load(program).SCHEMA.program
    if not can_be_verified(name):
        raise GslibError(f"verify compares the numbers of GSLIB's programs, and {name} writes none of those")

    plain = _trial(name, par_path, old_output, options, as_legacy=False)
    if plain.comparison.same:
        lines = [f"{plain.old_output}: the same, {_agreement(plain.comparison)}"]
        return Verdict(Status.SAME, "\n".join(lines + _notes(plain)))

    legacy = _trial(name, par_path, old_output, options, as_legacy=True)
    restored = [text.removeprefix(faults.PREFIX) for text in legacy.warnings if text.startswith(faults.PREFIX)]
    if legacy.comparison.same:
        lines = [f"{plain.old_output}: the same as legacy: --as-legacy gives it, {_agreement(legacy.comparison)}"]
        lines += [f"  GSLIB's fault: {fault}" for fault in restored or ["it holds coordinates in single precision"]]
        lines += [f"  Without --as-legacy, {_count(plain.comparison)}", *_sizes(plain)]
        return Verdict(Status.SAME_AS_LEGACY, "\n".join(lines + _notes(legacy)))

    lines = [f"{plain.old_output}: different: {_count(plain.comparison)}", *_sizes(plain)]
    if restored and plain.comparison.comparable:
        lines.append(f"  With --as-legacy, {_count(legacy.comparison)}; that restores: {'; '.join(restored)}")
    lines += [f"  Likely cause: {cause}" for cause in likely_causes(name, plain.par, plain.comparison)]
    return Verdict(Status.DIFFERENT, "\n".join(lines + _notes(plain)))


def _trial(program: str, par_path: Path, old_output: Path | None, options: Options, *, as_legacy: bool) -> _Trial:
    """Run the par file with every output sent to a temporary folder, and compare the right one."""
    module = registry.load(program)
    with tempfile.TemporaryDirectory() as folder, quietly(), noted() as notes:
        with registry.naming_the_right_program(program, par_path):
            par = module.SCHEMA.read_lines(Cursor(par_path, options.encoding), options, as_legacy=as_legacy)
        outputs = _divert_outputs(par, Path(folder))
        ours, old_output = _pair(par, outputs, old_output, par_path)
        module.SCHEMA.find_files(par)
        module.run(par)
        return _Trial(par, old_output, compare(ours, old_output), notes)


def _divert_outputs(par: Parameters, folder: Path) -> dict[Path, str]:
    """Give each output a path in the folder, and return the name that the par file gave to each of those paths."""
    names = {}
    for number, (file, owner) in enumerate(par._files):
        if file.role == "output" and (file.used is None or file.used(owner)):
            name = getattr(owner, file.name)
            path = folder / f"{number}{Path(name).suffix}"
            names[path] = name
            setattr(owner, file.name, str(path))
    return names


def _pair(par: Parameters, outputs: dict[Path, str], old_output: Path | None, par_path: Path) -> tuple[Path, Path]:
    """Our output and the old file to compare. Ours is the main one, unless the old file has another's name."""
    ours = Path(par.output)
    if old_output is None:
        old_output = files.find(outputs[ours], par_path.parent, quietly=True)
        if old_output is None:
            raise GslibError(f"there is no old output {outputs[ours]!r} to compare with; name it after the par file")
    if not old_output.is_file():
        raise GslibError(f"there is no file {str(old_output)!r} to compare with")
    for path, name in outputs.items():
        if files.destination(name).name.casefold() == old_output.name.casefold():
            ours = path
    return ours, old_output


def _agreement(comparison: Comparison) -> str:
    """How closely two outputs that are the same agree."""
    largest = np.nanmax(np.abs(comparison.ours - comparison.old))
    return f"to its printed digits ({counted(comparison.records, 'record')}; the largest difference is {largest:.2g})"


def _count(comparison: Comparison) -> str:
    """How many records differ."""
    if not comparison.comparable:
        return f"it holds {counted(len(comparison.old), 'number')}, and this run gives {len(comparison.ours):,}"
    if comparison.unreadable == len(comparison.old):
        return "it holds no number that can be compared"
    differing = len(comparison.differing_records)
    return f"{differing:,} of {counted(comparison.records, 'record')} {'differs' if differing == 1 else 'differ'}"


def _sizes(trial: _Trial) -> Iterator[str]:
    """Where the records differ, and a line on the size of the differences in each column."""
    comparison = trial.comparison
    records = comparison.differing_records
    if not len(records):
        return
    yield f"  Where: {some_of([_place(trial, record) for record in records[:5].tolist()], len(records), '; ')}"
    in_one_only = comparison.in_one_only
    for column, name in enumerate(comparison.names):
        in_column = comparison.column == column
        pairs = np.flatnonzero(comparison.differs & ~in_one_only & in_column)
        if len(pairs):
            gaps = comparison.ours[pairs] - comparison.old[pairs]
            worst = pairs[np.argmax(np.abs(gaps))]
            yield (
                f"  {name}: {counted(len(pairs), 'value')}, by {np.abs(gaps).mean():.3g} on average and up to "
                f"{np.abs(gaps).max():.3g}, at {_place(trial, comparison.record[worst])}: "
                f"{comparison.ours[worst]:.7g} here and {comparison.old[worst]:.7g} there"
            )
        missing = int(np.count_nonzero(in_one_only & in_column))
        if missing:
            yield f"  {name}: {counted(missing, 'value')} missing in one output and not in the other"


def _place(trial: _Trial, record: int) -> str:
    """A record, from 0, in words: by its line, or by its number and any cell of the grid."""
    lines = trial.comparison.lines
    if record < len(lines):
        return f"line {lines[record]}"
    grid = vars(trial.par).get("grid")
    if grid is None or trial.comparison.records % grid.size:
        return f"record {record + 1:,}"
    realization, cell = divmod(record, grid.size)
    indices = ", ".join(str(index + 1) for index in np.unravel_index(cell, grid.shape, order="F"))
    of_realization = f" of realization {realization + 1}" if trial.comparison.records > grid.size else ""
    return f"record {record + 1:,} (cell {indices}{of_realization})"


def _notes(trial: _Trial) -> list[str]:
    """What was not compared, and the run's own warnings."""
    notes = [f"  The run warned: {text}" for text in trial.warnings if not text.startswith(faults.PREFIX)]
    if trial.comparison.unreadable:
        notes.insert(0, f"  Not compared: {counted(trial.comparison.unreadable, 'old field')} with no number in it")
    return notes

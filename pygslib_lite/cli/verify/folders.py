"""Verifies every old run in a folder: each par file against the output that it names."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from pygslib_lite.cli.verify.verdicts import Status, can_be_verified, verify
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.table import Options
from pygslib_lite.programs.registry import programs_that_fit

_FAILED = 1
_PASSED_OVER = -1
#: The outcomes, from the least to the most in need of attention. The exit status is that of the last one met.
_OUTCOMES = {
    _PASSED_OVER: "passed over",
    Status.SAME: "the same",
    Status.SAME_AS_LEGACY: "the same as legacy",
    _FAILED: "not verified",
    Status.DIFFERENT: "different",
}


def verify_folder(folder: Path, options: Options, say: Callable[[str], None]) -> int:
    """Pass a verdict on each par file in and below a folder to `say`, then their tally, and return the exit status."""
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() == ".par" and path.is_file())
    if not paths:
        raise GslibError(f"there is no .par file in {folder} or below it")
    tally: Counter[int] = Counter()
    for path in paths:
        outcome, text = _verified(path, options)
        tally[outcome] += 1
        say(f"{path}: {text}")

    met = [outcome for outcome in _OUTCOMES if tally[outcome]]
    counts = ", ".join(f"{tally[outcome]:,} {_OUTCOMES[outcome]}" for outcome in met)
    say(f"{counted(len(paths), 'par file')}: {counts}")
    return _FAILED if met == [_PASSED_OVER] else int(met[-1])


def _verified(path: Path, options: Options) -> tuple[int, str]:
    """The outcome for one par file, which is run from its own folder as GSLIB's would have been."""
    with contextlib.chdir(path.parent):
        par_path = Path(path.name)
        programs = programs_that_fit(par_path)
        if not programs:
            return _FAILED, "not verified: no program here can read it; `check` with its program says why"
        if not any(map(can_be_verified, programs)):
            return _PASSED_OVER, f"passed over: {programs[0]} writes no numbers to compare"
        if len(programs) > 1:
            return _FAILED, f"not verified: it fits {' and '.join(programs)}; verify it alone, with its program's name"
        try:
            status, text = verify(programs[0], par_path, None, options)
        except (GslibError, OSError) as error:
            return _FAILED, f"{programs[0]}, not verified: {error}"
    return status, f"{programs[0]}, {text}"

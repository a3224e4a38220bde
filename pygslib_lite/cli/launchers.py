"""Launchers that stand in for GSLIB's executables, and legacy's way of getting a par file."""

from __future__ import annotations

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io import files
from pygslib_lite.programs.registry import PROGRAMS, load

# Launchers in users' folders hold the mark and call `cli.process` by name, so neither may change.
_MARK = "Written by pygslib-lite link, which may replace this file."
_CALL = "from pygslib_lite.cli import process; process('{}')"
_LARGEST = 1 << 20  # bytes; a Windows launcher has a fifth of this
_WINDOWS = os.name == "nt"


def link(folder: Path, *, exe: bool = False) -> tuple[str, list[str]]:
    """Write a launcher for each program. Gives a summary, and a notice for each name that is not ours to take."""
    if not sys.executable:
        raise GslibError("this Python does not know its own path, so a launcher could not start it")
    make = _shell_script if not _WINDOWS else _executable if exe else _batch_file
    suffix = ".exe" if exe else ".bat" if _WINDOWS else ""
    launchers = {folder / f"{program}{suffix}": make(program) for program in PROGRAMS}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GslibError(f"cannot make the folder {folder}: {error.strerror}") from None
    left = []
    for path, content in launchers.items():
        if what := _foreign(path):
            left.append(f"{path} is left as it is: it is {what}")
            continue
        with files.replacing(path) as file:
            file.write(content)
        mode = path.stat().st_mode & 0o777
        path.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
    return f"{folder}: {counted(len(launchers) - len(left), 'launcher')} for {sys.executable}", left


def _foreign(path: Path) -> str:
    """What has this name, unless it is nothing or a launcher of ours."""
    if path.is_symlink():
        return "a symbolic link"
    if path.is_dir():
        return "a folder"
    if not path.exists():
        return ""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size < _LARGEST and _MARK.encode() in path.read_bytes():
            return ""
    return "not a launcher of pygslib-lite"


def _module_folders() -> list[str]:
    """Today's PYTHONPATH, which may be how the package is found. A caller's could name its working directory."""
    return [entry for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if Path(entry).is_absolute()]


def _shell_script(program: str) -> bytes:
    # A #! line cannot hold a path with a space, hence the shell. -P keeps the working directory off the module path.
    lines = [
        "#!/bin/sh",
        f"# {_MARK}",
        "unset PYTHONHOME",
        f"export PYTHONPATH={shlex.quote(os.pathsep.join(_module_folders()))}",
        f'exec {shlex.quote(sys.executable)} -P -c "{_CALL.format(program)}" "$@"',
    ]
    return os.fsencode("\n".join(lines) + "\n")


def _batch_file(program: str) -> bytes:
    python, folders = (text.replace("%", "%%") for text in (sys.executable, os.pathsep.join(_module_folders())))
    lines = [
        "@echo off",
        f"rem {_MARK}",
        "setlocal DisableDelayedExpansion",
        'set "PYTHONHOME="',
        f'set "PYTHONPATH={folders}"',
        f'"{python}" -P -c "{_CALL.format(program)}" %*',
        "exit /b %errorlevel%",
    ]
    try:
        return ("\r\n".join(lines) + "\r\n").encode("oem" if os.name == "nt" else "ascii")
    except UnicodeEncodeError:
        raise GslibError(f"a .bat file cannot spell the path {sys.executable}; use --exe") from None


def _executable(program: str) -> bytes:
    """Windows runs only a real binary under the name .exe, and distlib has the one that pip uses."""
    import tempfile

    optional("distlib", "on Windows, --exe")
    script = f"# {_MARK}\nimport sys\nsys.path[:0] = {_module_folders()!a}\n{_CALL.format(program)}\n"
    with tempfile.TemporaryDirectory() as folder:
        maker = optional("distlib.scripts", "--exe").ScriptMaker(None, folder)
        maker.script_template, maker.variants = script.replace("%", "%%"), {""}
        (made,) = maker.make(f"{program} = pygslib_lite.cli:process", {"interpreter_args": ["-EP"]})
        return Path(made).read_bytes()


def par_file(program: str, given: str | None) -> str:
    """The argument, or else the answer on standard input, or else NAME.par. If that is missing it is written."""
    usual = f"{program}.par"
    name = (given or "").strip() or _answer(f"Parameter file [{usual}]: ") or usual
    if found := files.find(name, Path()):
        return str(found)
    if name != usual:
        raise GslibError(f"there is no parameter file {name}; with no name, {program} writes a template")
    template = load(program).SCHEMA.template()
    try:
        with Path(usual).open("x", encoding="utf-8") as file:
            file.write(template)
    except OSError as error:
        raise GslibError(f"there is no {usual}, and a template cannot be written: {error.strerror}") from None
    raise GslibError(f"there was no {usual}, so a template is written under that name; edit it and run again")


def _answer(question: str) -> str:
    with suppress(OSError, EOFError):
        if os.isatty(0):
            return input(question).strip()
    line = b""
    with suppress(OSError):
        # A byte at a time, which leaves the later lines for the next program of a script.
        while (byte := os.read(0, 1)) not in (b"", b"\n", b"\0"):
            line += byte
    return os.fsdecode(line).strip()

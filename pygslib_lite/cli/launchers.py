"""Launchers that stand in for GSLIB's executables, and GSLIB's way of asking for a par file.

A launcher is a small script named kt3d, sgsim and so on, which starts this Python on that program. With a folder of
them, scripts and packages that call GSLIB run unchanged.
"""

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
_LARGEST_LAUNCHER = 1 << 20  # In bytes. A Windows launcher has a fifth of this.
_WINDOWS = os.name == "nt"


def link(folder: Path, *, exe: bool = False) -> tuple[str, list[str]]:
    """Write a launcher for each program. Return a summary, and a notice for each name that something else has."""
    if not sys.executable:
        raise GslibError("this Python does not know its own path, so a launcher could not start it")
    if exe:
        suffix = ".exe"
    elif _WINDOWS:
        suffix = ".bat"
    else:
        suffix = ""
    launchers = {folder / f"{program}{suffix}": _launcher(program, exe) for program in PROGRAMS}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GslibError(f"cannot make the folder {folder}: {error.strerror}") from None
    notices = []
    for path, content in launchers.items():
        obstacle = _obstacle(path)
        if obstacle:
            notices.append(f"{path} is left as it is: it is {obstacle}")
            continue
        with files.replacing(path) as file:
            file.write(content)
        _make_executable(path)
    written = len(launchers) - len(notices)
    return f"{folder}: {counted(written, 'launcher')} for {sys.executable}", notices


def _launcher(program: str, exe: bool) -> bytes:
    """The contents of a launcher for this system. Outside Windows, even one named .exe is a shell script."""
    if not _WINDOWS:
        return _shell_script(program)
    if exe:
        return _executable(program)
    return _batch_file(program)


def _make_executable(path: Path) -> None:
    """Let whoever may read a file run it."""
    permissions = path.stat().st_mode & 0o777
    may_read = permissions & 0o444
    may_run = may_read >> 2
    path.chmod(permissions | may_run)


def _obstacle(path: Path) -> str:
    """Describe what has this name already. The text is empty if that is nothing, or a launcher of ours."""
    if path.is_symlink():
        return "a symbolic link"
    if path.is_dir():
        return "a folder"
    if not path.exists():
        return ""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size < _LARGEST_LAUNCHER and _MARK.encode() in path.read_bytes():
            return ""
    return "not a launcher of pygslib-lite"


def _module_folders() -> list[str]:
    """The absolute folders of the present PYTHONPATH, which may be how the package is found.

    A launcher uses these in place of its caller's PYTHONPATH, which could name the caller's working directory.
    """
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return [entry for entry in entries if Path(entry).is_absolute()]


def _shell_script(program: str) -> bytes:
    """A launcher for Linux and macOS."""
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
    """A .bat launcher for Windows, in which a percent sign must be doubled."""
    python = sys.executable.replace("%", "%%")
    folders = os.pathsep.join(_module_folders()).replace("%", "%%")
    lines = [
        "@echo off",
        f"rem {_MARK}",
        "setlocal DisableDelayedExpansion",
        'set "PYTHONHOME="',
        f'set "PYTHONPATH={folders}"',
        f'"{python}" -P -c "{_CALL.format(program)}" %*',
        "exit /b %errorlevel%",
    ]
    text = "\r\n".join(lines) + "\r\n"
    encoding = "oem" if os.name == "nt" else "ascii"
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:
        raise GslibError(f"a .bat file cannot spell the path {sys.executable}; use --exe") from None


def _executable(program: str) -> bytes:
    """An .exe launcher. Windows runs only a real binary under that name, and distlib has the one that pip uses."""
    import tempfile

    optional("distlib", "on Windows, --exe")
    script = f"# {_MARK}\nimport sys\nsys.path[:0] = {_module_folders()!a}\n{_CALL.format(program)}\n"
    with tempfile.TemporaryDirectory() as folder:
        maker = optional("distlib.scripts", "--exe").ScriptMaker(None, folder)
        maker.script_template = script.replace("%", "%%")
        maker.variants = {""}  # No second copy with Python's version in its name.
        (made,) = maker.make(f"{program} = pygslib_lite.cli:process", {"interpreter_args": ["-EP"]})
        return Path(made).read_bytes()


def par_file(program: str, given: str | None) -> str:
    """The par file of a launcher: its argument, or else the answer on standard input, or else PROGRAM.par.

    As in GSLIB, a template is written under that last name if there is no such file.
    """
    usual = f"{program}.par"
    name = (given or "").strip() or _answer(f"Parameter file [{usual}]: ") or usual
    found = files.find(name, Path())
    if found:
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
    """A line of standard input. The question is shown only on a terminal."""
    with suppress(OSError, EOFError):
        if os.isatty(0):
            return input(question).strip()
    line = b""
    with suppress(OSError):
        # A byte at a time, which leaves the later lines for the next program of a script.
        while (byte := os.read(0, 1)) not in (b"", b"\n", b"\0"):
            line += byte
    return os.fsdecode(line).strip()

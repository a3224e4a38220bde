"""Checks the name of an output before a run begins, so that the run neither fails at its end nor destroys a file."""

from __future__ import annotations

import os
from pathlib import Path

from pygslib_lite.base import dry_run
from pygslib_lite.errors import GslibError
from pygslib_lite.io import files


def checked_output(name: str, taken: list[Path], *, store: bool = False) -> Path:
    """The path of an output, which must not be one of the files `taken`. It may be a Zarr store only with `store`."""
    path = files.destination(name)
    try:
        if files.is_store(path) and not store:
            raise GslibError(f"this run cannot write a Zarr store; choose another name than {name}")
        if not name or (path.is_dir() and not files.is_store(path)):
            raise GslibError(f"{name!r} is not a name for an output file")
        if not path.parent.is_dir():
            raise GslibError(f"the folder {path.parent} does not exist")
        if files.descriptor_named(path) is None:
            files.refuse_read_only(path)
            files.refuse_held_open(path)
        if dry_run.active():  # A real run finds out by trying, which is surer on a network disk.
            _check_permission(name, path)
        for other in taken:
            if _would_overwrite(path, other):
                raise GslibError(f"writing {name} would destroy {other}, which this run also uses; choose another name")
    except OSError as error:
        raise GslibError(f"cannot write {name}: {error.strerror}") from None
    return path


def _check_permission(name: str, path: Path) -> None:
    """Refuse an output that may not be written. A file is replaced, so it is its folder that must be writable."""
    if files.descriptor_named(path) is not None:
        return
    is_store_or_device = path.exists() and not path.is_file()
    written_in = path if is_store_or_device else path.resolve().parent
    if not os.access(written_in, os.W_OK):
        raise GslibError(f"cannot write {name}: there is no permission to write in {written_in}")


def _would_overwrite(output: Path, other: Path) -> bool:
    """Whether two paths are one file. A device such as /dev/null may be named twice."""
    if files.descriptor_named(output) is not None and files.descriptor_named(other) is not None:
        return False
    if output.is_file() and other.exists() and output.samefile(other):
        return True
    # On the systems that old par files come from, names that differ only in case are one file.
    same_name = str(output.resolve()).casefold() == str(other.resolve()).casefold()
    return same_name and not output.is_char_device()

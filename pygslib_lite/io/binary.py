"""Reading a file that need not be text."""

from __future__ import annotations

from pathlib import Path

from pygslib_lite.errors import GslibError


def read_binary(path: Path) -> bytes:
    """All the bytes of a file, which must have some."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise GslibError(f"cannot read {path}: {error.strerror}") from None
    if not raw:
        raise GslibError(f"{path} is empty")
    return raw

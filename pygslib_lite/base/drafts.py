"""The hidden name under which a file or a store is written, and the care that it is never left behind."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """A new name beside the target. Whatever still has that name at the end of the block is removed."""
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    with hangup_as_interrupt():
        try:
            yield draft
        finally:
            with suppress(OSError):
                _remove(draft)


def _remove(path: Path) -> None:
    """Remove a file or a folder."""
    if path.is_dir():
        import shutil

        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink()


@contextmanager
def hangup_as_interrupt() -> Iterator[None]:
    """Make the closing of the terminal act as Ctrl-C does, where it would end the process with no cleaning up.

    A run under nohup goes on, and a program's own handler stays.
    """
    hangup = getattr(signal, "SIGHUP", None)
    is_main_thread = threading.current_thread() is threading.main_thread()
    if hangup is None or not is_main_thread or signal.getsignal(hangup) != signal.SIG_DFL:
        yield
        return
    signal.signal(hangup, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(hangup, signal.SIG_DFL)

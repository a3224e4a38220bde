"""Lets `check` go through a program's own steps, and end it before it writes or works for long."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from pygslib_lite.base import progress

#: What was found in each (file, column); None outside a dry run.
findings: ContextVar[dict[tuple[Path, int], str] | None] = ContextVar("findings", default=None)


class _Stop(BaseException):
    """Not an Exception, so that no handler on the way takes it for a failure."""


def active() -> bool:
    return findings.get() is not None


def stop() -> None:
    """Call this before anything is written."""
    if active():
        raise _Stop


def _watch(done: int, total: int) -> None:
    # A step that needs only one chunk is let through, and so are the checks that follow it.
    if done < total or total == progress.UNKNOWN_TOTAL:
        stop()


@contextmanager
def running() -> Iterator[dict[tuple[Path, int], str]]:
    found: dict[tuple[Path, int], str] = {}
    mine, watching = findings.set(found), progress.watcher.set(_watch)
    try:
        with suppress(_Stop):
            yield found
    finally:
        progress.watcher.reset(watching)
        findings.reset(mine)

"""Lets `check` go through a program's own steps, and end it before it writes or works for long."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from . import _progress

_LARGE = 1 << 27  # bytes that take a noticeable time to fill

#: What was found in each (file, column); None outside a rehearsal.
findings: ContextVar[dict[tuple[Path, int], str] | None] = ContextVar("findings", default=None)


class _Stop(BaseException):
    """Not an Exception, so that no handler on the way takes it for a failure."""


def active() -> bool:
    return findings.get() is not None


def stop() -> None:
    """Call this before anything is written."""
    if active():
        raise _Stop


def before_filling(size: float) -> None:
    if size > _LARGE:
        stop()


def _watch(done: int, total: int) -> None:
    if done < total:  # a step that needs only one beat is let through, and so are the checks that follow it
        stop()


@contextmanager
def rehearsing() -> Iterator[dict[tuple[Path, int], str]]:
    found: dict[tuple[Path, int], str] = {}
    mine, watching = findings.set(found), _progress.watcher.set(_watch)
    try:
        with suppress(_Stop):
            yield found
    finally:
        _progress.watcher.reset(watching)
        findings.reset(mine)

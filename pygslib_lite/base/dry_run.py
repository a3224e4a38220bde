"""The dry run, in which `check` goes through a program's own steps, and ends it before it writes or works for long.

Whatever writes a file calls `stop` first. A long computation is ended through its reports of progress, so the
methods know nothing of this module.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from pygslib_lite.base import progress

#: What was found in each (file, column); None outside a dry run.
findings: ContextVar[dict[tuple[Path, int], str] | None] = ContextVar("findings", default=None)


class _Stop(BaseException):
    """Ends a dry run. It is not an Exception, so that no handler on the way takes it for a failure."""


def active() -> bool:
    """Whether this is a dry run."""
    return findings.get() is not None


def stop() -> None:
    """End the run here if it is a dry one. Call this before anything is written."""
    if active():
        raise _Stop


def _watch(done: int, total: int) -> None:
    """Stop at the first long step. One that needs only one chunk is let through, and so are the checks after it."""
    if done < total or total == progress.UNKNOWN_TOTAL:
        stop()


@contextmanager
def running() -> Iterator[dict[tuple[Path, int], str]]:
    """Make the block a dry run. It gives the findings, which fill as the program reads its columns."""
    found: dict[tuple[Path, int], str] = {}
    findings_token = findings.set(found)
    watcher_token = progress.watcher.set(_watch)
    try:
        with suppress(_Stop):
            yield found
    finally:
        progress.watcher.reset(watcher_token)
        findings.reset(findings_token)

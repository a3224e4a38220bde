"""Lets the command line watch long computations, without the library printing anything."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The total of a step that has only begun.
UNKNOWN_TOTAL = -1

#: The progress within a stage is passed on in so many steps.
_STEPS_PER_STAGE = 1000

#: Called with (done, total). It may raise an exception to end the run.
watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


def report(done: int, total: int) -> None:
    """Tell the watcher, if there is one, how much of the work is done."""
    watch = watcher.get()
    if watch is not None:
        watch(done, total)


def begin_long_step() -> None:
    """Tell the watcher that the run is about to spend time, before there is any progress to report."""
    report(0, UNKNOWN_TOTAL)


@contextmanager
def stage(number: int, stages: int) -> Iterator[None]:
    """Count what is reported within as one of several equal stages, from 0."""
    outer = watcher.get()
    if outer is None:
        yield
        return

    def watch(done: int, total: int) -> None:
        if total == UNKNOWN_TOTAL:
            outer(done, total)
        else:
            steps = _STEPS_PER_STAGE * done // max(total, 1)
            outer(_STEPS_PER_STAGE * number + steps, _STEPS_PER_STAGE * stages)

    token = watcher.set(watch)
    try:
        yield
    finally:
        watcher.reset(token)

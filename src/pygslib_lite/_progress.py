"""Lets the command line watch long computations, without the library printing anything."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


def report(done: int, total: int) -> None:
    if (watch := watcher.get()) is not None:
        watch(done, total)


@contextmanager
def stage(number: int, stages: int) -> Iterator[None]:
    """Count what is reported within as one of several equal stages, from 0."""
    outer = watcher.get()
    if outer is None:
        yield
        return
    token = watcher.set(lambda done, total: outer(1000 * number + 1000 * done // max(total, 1), 1000 * stages))
    try:
        yield
    finally:
        watcher.reset(token)

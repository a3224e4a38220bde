"""Lets the command line watch long computations, without the library printing anything."""

from collections.abc import Callable
from contextvars import ContextVar

watcher: ContextVar[Callable[[int, int], None] | None] = ContextVar("watcher", default=None)


def report(done: int, total: int) -> None:
    if (watch := watcher.get()) is not None:
        watch(done, total)

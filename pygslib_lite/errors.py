"""The package's exception and warning."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class GslibError(ValueError):
    """Input that cannot give a sound result. The message says where, what, and how to mend it."""


class GslibWarning(UserWarning):
    """The result stands, but something about the input deserves a look."""


#: What each warning passes through, innermost first; None stops it. Unlike `warnings`' filters, this is per thread.
_filters: ContextVar[tuple[Callable[[str], str | None], ...]] = ContextVar("filters", default=())


@contextmanager
def _filtering(change: Callable[[str], str | None]) -> Iterator[None]:
    token = _filters.set((change, *_filters.get()))
    try:
        yield
    finally:
        _filters.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop our warnings."""
    with _filtering(lambda _: None):
        yield


@contextmanager
def noted() -> Iterator[list[str]]:
    """Keep a copy of our warnings, for a report."""
    notes: list[str] = []

    def keep(message: str) -> str:
        notes.append(message)
        return message

    with _filtering(keep):
        yield notes


@contextmanager
def about(subject: str, *, warnings: bool = True) -> Iterator[None]:
    """Put a subject before our errors, and perhaps our warnings."""
    try:
        with _filtering(lambda message: f"{subject}: {message}" if warnings else message):
            yield
    except GslibError as error:
        raise GslibError(f"{subject}: {error}") from None


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line."""
    for change in _filters.get():
        if (changed := change(message)) is None:
            return
        message = changed
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, GslibWarning, stacklevel=level)


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 sample`, `1,200 samples`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(items: Sequence[object], total: int | None = None, separator: str = ", ") -> str:
    """The first few items for a message, and how many more there are."""
    shown = items[:5]
    more = (len(items) if total is None else total) - len(shown)
    return separator.join(map(str, shown)) + (f" and {more:,} more" if more else "")

"""The package's exception and warning, the means to raise them with context, and helpers that word their messages."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class GslibError(ValueError):
    """Input that cannot give a sound result. The message says where, what, and how to fix it."""


class GslibWarning(UserWarning):
    """The result stands, but something about the input deserves a look."""


_ITEMS_SHOWN = 5

#: The functions that each warning passes through, innermost first. One that returns None stops it.
#: Unlike the filters of `warnings`, these belong to one thread.
_filters: ContextVar[tuple[Callable[[str], str | None], ...]] = ContextVar("filters", default=())


@contextmanager
def _filtering(change: Callable[[str], str | None]) -> Iterator[None]:
    """Pass each of our warnings within the block through a function."""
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
    """Put a subject, such as a domain's name, before our errors within the block, and by default our `warnings`."""

    def with_subject(message: str) -> str:
        return f"{subject}: {message}" if warnings else message

    try:
        with _filtering(with_subject):
            yield
    except GslibError as error:
        raise GslibError(f"{subject}: {error}") from None


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line."""
    for change in _filters.get():
        changed = change(message)
        if changed is None:
            return
        message = changed
    # Climb the stack to the first caller outside the package.
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        level += 1
        frame = frame.f_back
    warnings.warn(message, GslibWarning, stacklevel=level)


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, such as `1 sample` or `1,200 samples`."""
    if count == 1:
        return f"{count:,} {noun}"
    return f"{count:,} {plural or noun + 's'}"


def some_of(items: Sequence[object], total: int | None = None, separator: str = ", ") -> str:
    """The first few items for a message, and how many more there are among the `total`."""
    if total is None:
        total = len(items)
    shown = items[:_ITEMS_SHOWN]
    text = separator.join(map(str, shown))
    if total != len(shown):
        text += f" and {total - len(shown):,} more"
    return text

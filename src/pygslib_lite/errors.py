"""The package's exception and warning."""

import inspect
import warnings
from collections.abc import Sequence


class GslibError(ValueError):
    """Input that cannot give a sound result. The message says where, what, and how to mend it."""


class GslibWarning(UserWarning):
    """The result stands, but something about the input deserves a look."""


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line."""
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

"""The number of threads that the engine uses."""

from __future__ import annotations

import os

from pygslib_lite.base import checks
from pygslib_lite.engine import loader

_chosen: int | None = None
_forked = False


def set_threads(count: int | None) -> None:
    """Set the engine's threads for this process. Results do not depend on the count.

    Args:
        count: The number of threads. None restores the default, which is `OMP_NUM_THREADS` or else every core.

    >>> set_threads(1)
    >>> set_threads(None)
    """
    global _chosen
    _chosen = None if count is None else checks.whole("the number of threads", count, least=1, most=1024)


def thread_count() -> int:
    """The number of threads to pass to a Fortran routine."""
    if _forked:
        # GNU OpenMP's pool does not survive a fork, and a team of threads would wait on it for ever.
        return 1
    if _chosen is not None:
        return _chosen
    return int(loader.fortran.search_api.default_threads())


def _after_fork() -> None:
    """Record that this process is the child of a fork."""
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

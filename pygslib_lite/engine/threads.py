"""The number of threads that the engine uses."""

from __future__ import annotations

import os
from contextvars import ContextVar

from pygslib_lite.base import checks
from pygslib_lite.engine import loader

_chosen: int | None = None
_forked = False
#: The threads of a part of a job that runs beside others.
share: ContextVar[int] = ContextVar("share", default=0)


def set_threads(count: int | None) -> None:
    """Set the engine's threads for this process. Results do not depend on the count.

    Args:
        count: The number of threads. None restores the default, which is `OMP_NUM_THREADS` or else every core.
    """
    global _chosen
    _chosen = None if count is None else checks.whole("the number of threads", count, least=1, most=1024)


def thread_count() -> int:
    """The number of threads to pass to a Fortran routine."""
    if _forked:
        return 1  # GNU OpenMP's pool does not survive a fork, and a team would wait on it for ever
    return share.get() or _chosen or int(loader.fortran.search_api.default_threads())


def _after_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

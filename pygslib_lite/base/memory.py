"""Refuses a job that cannot fit in memory, before it starts."""

from __future__ import annotations

import os
import sys

from pygslib_lite.base import progress
from pygslib_lite.errors import GslibError

_SLOW_TO_FILL = 1 << 27  # bytes


def check_memory(what: str, size: float) -> None:
    """Refuse a job of `size` bytes at once, if it would be killed on the way. `what` names it in the message."""
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        memory = sys.maxsize
    if size > memory:
        raise GslibError(f"{what} would take {size / 1e9:,.0f} GB of memory; this machine has {memory / 1e9:,.0f} GB")


def require_memory(what: str, size: float) -> None:
    """`check_memory` for arrays that are about to be filled. If they are large, that begins a long step."""
    check_memory(what, size)
    if size > _SLOW_TO_FILL:
        progress.begin_long_step()

"""Refuses a job that cannot fit in memory, before it starts."""

from __future__ import annotations

import os
import sys
from functools import cache
from pathlib import Path

from pygslib_lite.base import progress
from pygslib_lite.errors import GslibError

_SLOW_TO_FILL = 1 << 27  # bytes


def check_memory(what: str, size: float) -> None:
    """Refuse a job of `size` bytes at once, if it would be killed on the way. `what` names it in the message."""
    memory = _installed_memory()
    whose = "this machine has"
    limit = _container_limit()
    if limit < memory:
        memory = limit
        whose = "this container or job is limited to"
    if size > memory:
        raise GslibError(f"{what} would take {_gigabytes(size)} of memory; {whose} {_gigabytes(memory)}")


def _gigabytes(size: float) -> str:
    """A number of bytes, for a message."""
    decimals = 1 if size < 1e10 else 0
    return f"{size / 1e9:,.{decimals}f} GB"


def _installed_memory() -> int:
    """The bytes of memory in the machine, or the largest size if the system does not say."""
    if sys.platform == "win32":
        return _windows_memory()
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return sys.maxsize


def _windows_memory() -> int:
    """The bytes of memory that Windows reports."""
    import ctypes

    # MEMORYSTATUSEX is eight 64-bit words. The first begins with its size, and the second is the physical memory.
    status = (ctypes.c_uint64 * 8)()
    status[0] = ctypes.sizeof(status)
    succeeded = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)  # type: ignore[attr-defined,unused-ignore]
    return int(status[1]) if succeeded else sys.maxsize


@cache
def _container_limit(root: Path = Path("/")) -> int:
    """The least memory limit of this process's control groups, which Docker, Kubernetes and Slurm set on Linux."""
    limits = [sys.maxsize]
    for line in _contents(root / "proc/self/cgroup").splitlines():
        _, _, rest = line.partition(":")
        controllers, _, group = rest.partition(":")
        if not controllers:  # This is version 2 of control groups.
            folder = root / "sys/fs/cgroup"
            name = "memory.max"
        elif "memory" in controllers.split(","):
            folder = root / "sys/fs/cgroup/memory"
            name = "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        settings = [_contents(folder / level / name) for level in (own, *own.parents)]
        limits += [int(setting) for setting in settings if setting.isdigit()]
    return min(limits)


def _contents(path: Path) -> str:
    """The text of a system file, or nothing if there is none."""
    try:
        return path.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""


def require_memory(what: str, size: float) -> None:
    """`check_memory` for arrays that are about to be filled. If they are large, that begins a long step."""
    check_memory(what, size)
    if size > _SLOW_TO_FILL:
        progress.begin_long_step()

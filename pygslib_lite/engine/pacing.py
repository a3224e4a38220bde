"""Cuts long work into chunks, so that Python can show progress and take Ctrl-C between them."""

from __future__ import annotations

import time
from collections.abc import Iterator

from pygslib_lite.base import progress
from pygslib_lite.engine.threads import thread_count

_CHUNK_SECONDS = 0.25  # seconds in the engine between chances to report progress and take Ctrl-C


def paced(count: int, cost: float, most: int, stage: tuple[int, int] = (0, 1)) -> Iterator[slice]:
    """Slices of about a beat's work, and of at most `most` items that each take up to `cost` operations."""
    most = int(max(1, min(most, 1e9 * thread_count() / cost)))
    done, size = 0, max(1, most // (4 if stage[0] else 16))
    while done < count:
        began, size = time.perf_counter(), min(size, count - done)
        yield slice(done, done + size)
        done += size
        size = max(1, min(most, 4 * size, int(size * _CHUNK_SECONDS / max(time.perf_counter() - began, 1e-6))))
        progress.report(1000 * stage[0] + 1000 * done // count, 1000 * stage[1])

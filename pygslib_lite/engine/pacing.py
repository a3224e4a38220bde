"""Cuts long work into chunks, so that Python can show progress and take Ctrl-C between them."""

from __future__ import annotations

import time
from collections.abc import Iterator

from pygslib_lite.base import progress
from pygslib_lite.engine.threads import thread_count

#: The time that a chunk should spend in the engine.
_CHUNK_SECONDS = 0.25
#: The most operations in a chunk, for each thread. This bounds a chunk that follows some unusually fast ones.
_CHUNK_OPERATIONS = 1e9
#: A chunk is at most this many times as large as the one before.
_GROWTH = 4
#: Progress is reported in this many steps for each stage.
_STEPS = 1000


def paced(count: int, cost: float, most: int, stage: tuple[int, int] = (0, 1)) -> Iterator[slice]:
    """Slices that cover `count` items, each sized by the time that the caller spent on the one before.

    Args:
        count: The number of items.
        cost: The most operations that one item can take.
        most: The most items in a slice.
        stage: Which of several equal stages this is, from 0, and their number. It serves the progress reports.
    """
    stage_number, stages = stage
    largest = int(max(1, min(most, _CHUNK_OPERATIONS * thread_count() / cost)))

    # The first chunk is small, since nothing has been timed yet. Later stages start with a larger one.
    first_share = _GROWTH**2 if stage_number == 0 else _GROWTH
    size = max(1, largest // first_share)
    done = 0
    while done < count:
        size = min(size, count - done)
        began = time.perf_counter()
        yield slice(done, done + size)
        seconds = max(time.perf_counter() - began, 1e-6)
        done += size

        size_on_time = int(size * _CHUNK_SECONDS / seconds)
        size = max(1, min(largest, _GROWTH * size, size_on_time))
        progress.report(_STEPS * stage_number + _STEPS * done // count, _STEPS * stages)

"""Sequential realizations side by side, so that the serial steps of one overlap the work of another."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextvars import copy_context
from typing import Any

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.threads import share, thread_count

_MOST = 4  # at once, so that many realizations take no more memory than a few
_FEWEST_NODES, _MOST_NODES = 1 << 17, 1 << 24  # of one realization, and of those at once


def concurrently(make: Callable[[int], Floats], numbers: Sequence[int], nodes: int) -> Generator[Floats, None, None]:
    """What `make` gives for each number, in order. The progress reported is that of the next one."""
    threads = thread_count()
    width = max(n for n in range(1, _MOST + 1) if n == 1 or (threads % n == 0 and n * nodes <= _MOST_NODES))
    if width == 1 or len(numbers) < width or nodes < _FEWEST_NODES:
        yield from map(make, numbers)
        return
    from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

    reports: dict[int, tuple[int, int]] = {}
    stopped = False

    def run(place: int) -> Floats:
        def watch(done: int, total: int) -> None:
            if stopped:
                raise CancelledError
            reports[place] = done, total

        left = len(numbers) - place // width * width  # the last few share all the threads
        share.set(threads // min(width, left))
        progress.watcher.set(watch)
        return make(numbers[place])

    running: deque[Any] = deque()
    with ThreadPoolExecutor(width) as pool:
        try:
            for place in range(len(numbers)):
                for later in range(place + len(running), min(place + width + 1, len(numbers))):
                    running.append(pool.submit(copy_context().run, run, later))
                while not wait([running[0]], timeout=0.2).done:
                    progress.report(*reports.get(place, (0, 1)))
                yield running.popleft().result()
        finally:
            stopped = True
            pool.shutdown(cancel_futures=True)

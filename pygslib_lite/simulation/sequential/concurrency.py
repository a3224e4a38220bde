"""Overlaps the serial steps of sequential simulation with other work: of another realization, or of the next chunk."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from typing import TYPE_CHECKING

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.threads import thread_count

if TYPE_CHECKING:
    from concurrent.futures import Future

# With these two limits, many realizations take no more memory than a few.
_MOST_WORKERS = 4
_MOST_NODES_AT_ONCE = 2**24
#: Smaller realizations are made one after another.
_FEWEST_NODES = 2**17
_SECONDS_BETWEEN_REPORTS = 0.2


def concurrently(
    simulate: Callable[[int, int], Floats], numbers: Sequence[int], nodes: int
) -> Generator[Floats, None, None]:
    """Yield `simulate(number, threads)` for each number, in order, where `threads` is that call's part of them all.

    `nodes` is the size of one realization. The progress that is reported is that of the next one to be yielded.
    """
    threads = thread_count()
    workers = _worker_count(threads, nodes)
    if workers == 1 or len(numbers) < workers or nodes < _FEWEST_NODES:
        for number in numbers:
            yield simulate(number, threads)
        return
    from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

    latest_reports: dict[int, tuple[int, int]] = {}
    stopped = False

    def run(position: int) -> Floats:
        def watch(done: int, total: int) -> None:
            if stopped:
                raise CancelledError
            latest_reports[position] = (done, total)

        progress.watcher.set(watch)
        # The last round may have fewer realizations than workers, and those few share all the threads.
        round_start = position - position % workers
        in_this_round = min(workers, len(numbers) - round_start)
        return simulate(numbers[position], threads // in_this_round)

    submitted: deque[Future[Floats]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for position in range(len(numbers)):
                # One realization waits in the queue, so that no worker idles while the caller handles a result.
                end = min(position + workers + 1, len(numbers))
                for later in range(position + len(submitted), end):
                    submitted.append(pool.submit(copy_context().run, run, later))
                while not wait([submitted[0]], timeout=_SECONDS_BETWEEN_REPORTS).done:
                    done, total = latest_reports.get(position, (0, 1))
                    progress.report(done, total)
                yield submitted.popleft().result()
        finally:
            stopped = True
            pool.shutdown(cancel_futures=True)


@contextmanager
def in_the_background(threads: int, nodes: int) -> Iterator[Callable[[Callable[[], None]], None]]:
    """Give a function that starts a task and returns, once the task before it has ended. All have ended at the exit.

    With one of `threads`, or few `nodes` in a realization, the function simply runs the task.
    """
    if threads == 1 or nodes < _FEWEST_NODES:
        yield lambda task: task()
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        latest: Future[None] = pool.submit(lambda: None)

        def start(task: Callable[[], None]) -> None:
            nonlocal latest
            latest.result()
            latest = pool.submit(task)

        yield start
        latest.result()


def _worker_count(threads: int, nodes: int) -> int:
    """The most realizations at once that share the threads evenly and stay within the limit on nodes."""
    for workers in range(_MOST_WORKERS, 1, -1):
        if threads % workers == 0 and workers * nodes <= _MOST_NODES_AT_ONCE:
            return workers
    return 1

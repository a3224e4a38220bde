"""Runs the parts of a job on a Dask cluster, or without one in this process. Only this module knows Dask."""

from __future__ import annotations

import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

from pygslib_lite.base import progress
from pygslib_lite.base.checks import whole
from pygslib_lite.base.drafts import hangup_as_interrupt
from pygslib_lite.base.optional import optional
from pygslib_lite.engine.threads import set_threads
from pygslib_lite.errors import GslibError, noted, quietly, warn
from pygslib_lite.parallel import blas

Part = TypeVar("Part")
Found = TypeVar("Found")

#: A `dask.distributed.Client`, or None for this process. Dask is an extra, so its class cannot be named here.
Client: TypeAlias = Any

#: How many parts are submitted for each of the cluster's threads. Workers stay busy, and few results wait in memory.
_PARTS_PER_THREAD = 3
_CONNECTION_SECONDS = 10
_MOST_WORKERS = 1024


def check_client(client: Client) -> None:
    """Refuse what is neither None nor a client that can take work."""
    if client is None:
        return
    if not isinstance(client, optional("distributed", "a cluster").Client) or client.asynchronous:
        raise GslibError(f"client must be a synchronous dask.distributed.Client, not {type(client).__name__}")
    if client.status != "running":
        raise GslibError(f"the Dask client is {client.status}")


@contextmanager
def connected(scheduler: str | None, workers: int | None, threads: int | None) -> Iterator[Any]:
    """A client of a running scheduler, or of worker processes on this machine that listen on loopback alone."""
    distributed = optional("distributed", "a cluster")
    if scheduler is not None:
        try:
            client = distributed.Client(scheduler, set_as_default=False, timeout=_CONNECTION_SECONDS)
        except (OSError, ValueError) as error:
            raise GslibError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client
        return
    count = whole("the number of workers", workers, least=1, most=_MOST_WORKERS)
    with hangup_as_interrupt(), ExitStack() as running:
        with _signals_held():
            cluster = running.enter_context(_local_cluster(distributed, count))
            client = running.enter_context(distributed.Client(cluster, set_as_default=False))
            client.run(set_threads, threads or 1)
        yield client


def _local_cluster(distributed: Any, workers: int) -> Any:
    """Start worker processes on this machine."""
    import logging

    try:
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,  # A failure reaches the user as our own error.
        )
    except (OSError, RuntimeError) as error:
        raise GslibError(f"the Dask workers did not start: {error}") from None


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and a hangup until the end of the block. The processes started within it never get them.

    A terminal sends them to every process of the job. The workers must leave it to this one to stop the run.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    if sys.platform == "win32":
        with _ctrl_c_ignored_on_windows():
            yield
        return
    from multiprocessing import resource_tracker

    held = (signal.SIGINT, signal.SIGHUP)
    arrived: list[int] = []
    # A thread that is already running can still take a signal, so the handlers must wait too.
    handlers = {number: signal.signal(number, lambda number, _: arrived.append(number)) for number in held}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, held)
    try:
        resource_tracker.ensure_running()  # Starting this helper of multiprocessing unblocks Ctrl-C.
        signal.pthread_sigmask(signal.SIG_BLOCK, held)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if arrived:
        signal.raise_signal(arrived[0])


@contextmanager
def _ctrl_c_ignored_on_windows() -> Iterator[None]:
    """Ignore Ctrl-C within the block, since Windows cannot put it off. The processes started there ignore it always."""
    import ctypes

    kernel = ctypes.windll.kernel32  # type: ignore[attr-defined,unused-ignore]
    kernel.SetConsoleCtrlHandler(None, True)
    try:
        yield
    finally:
        kernel.SetConsoleCtrlHandler(None, False)


def slots(client: Client) -> int:
    """How many parts the cluster runs at once; 0 without a cluster."""
    check_client(client)
    if client is None:
        return 0
    return max(1, sum(client.nthreads().values()))


def spread(work: Callable[[Part], Found], parts: Sequence[Part], client: Client) -> Iterator[Found]:
    """Yield what `work` gives for each part, in order, with few results held at a time."""
    check_client(client)
    if client is None:
        yield from _in_this_process(work, parts)
    else:
        yield from _on_cluster(work, parts, client)


def _in_this_process(work: Callable[[Part], Found], parts: Sequence[Part]) -> Iterator[Found]:
    """Run the parts one after another, each as a stage of the progress bar."""
    for number, part in enumerate(parts):
        with progress.stage(number, len(parts)):
            result = work(part)
        yield result


def _on_cluster(work: Callable[[Part], Found], parts: Sequence[Part], client: Client) -> Iterator[Found]:
    """Keep a short queue of parts on the cluster, and repeat each of the workers' warnings here once."""
    if not client.nthreads():
        warn("the Dask cluster has no workers yet; waiting for one")
    sent_work = _send(work, client)
    release = _release()
    blas_threads = blas.threads()
    pending: deque[Any] = deque()
    already_warned: set[str] = set()
    try:
        for done in range(len(parts)):
            submitted = done + len(pending)
            queue_end = done + _PARTS_PER_THREAD * slots(client)
            for part in parts[submitted:queue_end]:
                future = client.submit(_run, release, blas_threads, sent_work, pickle.dumps(part), pure=False)
                pending.append(future)
            # The future leaves the queue only once it has ended, so that an interruption cancels it too.
            result, messages = _result(pending[0])
            pending.popleft()
            for message in messages:
                if message not in already_warned:
                    already_warned.add(message)
                    warn(message)
            progress.report(done + 1, len(parts))
            yield result
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


def _send(work: Callable[..., Any], client: Client) -> Any:
    """Send the work to the cluster once, with all the data that it refers to, and return its future.

    It is a task's result, and not scattered data, so the scheduler can replace it when a worker is lost.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        pickled = optional("cloudpickle", "a cluster").dumps(work)
        return client.submit(bytes, pickled, pure=False)


def _result(future: Any) -> Any:
    """Wait for a part, and turn Dask's failures into errors that name their likely cause."""
    distributed = import_module("distributed")
    try:
        return future.result()
    except distributed.KilledWorker:
        raise GslibError("a part of the job killed each worker that tried it; do they have enough memory?") from None
    except distributed.CancelledError:
        raise GslibError("the Dask scheduler was lost, or the job was cancelled") from None


def _release() -> str:
    """The version of pygslib-lite in this process."""
    return str(import_module("pygslib_lite").__version__)


def _run(release: str, blas_threads: dict[str, int], work: bytes, part: bytes) -> tuple[Any, list[str]]:
    """Run one part on a worker, and return its result and its warnings.

    Each task unpickles its own copy of the work, so that a worker's threads share nothing.
    """
    if release != _release():
        raise GslibError(f"a worker has pygslib-lite {_release()}, and the client {release}; install the same")
    with blas.limited_to(blas_threads), quietly(), noted() as notes:
        function = pickle.loads(work)
        result = function(pickle.loads(part))
        return result, notes

"""Runs the parts of a job on a Dask cluster, or without one in this process. Only this module knows Dask."""

from __future__ import annotations

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

from pygslib_lite.base import progress
from pygslib_lite.base.checks import whole
from pygslib_lite.base.optional import optional
from pygslib_lite.engine.threads import set_threads
from pygslib_lite.errors import GslibError, noted, quietly, warn
from pygslib_lite.parallel import blas

Part = TypeVar("Part")
Found = TypeVar("Found")

#: A `dask.distributed.Client`, or None for this process. Dask is an extra, so its class cannot be named here.
Client: TypeAlias = Any

_AHEAD = 3  # parts waiting for each of the cluster's threads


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
            client = distributed.Client(scheduler, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise GslibError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client
        return
    count = whole("the number of workers", workers, least=1, most=1024)
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # type: ignore[assignment]
    try:
        cluster = distributed.LocalCluster(n_workers=count, threads_per_worker=1, memory_limit=0, **options)
    except (OSError, RuntimeError) as error:
        raise GslibError(f"the Dask workers did not start: {error}") from None
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.run(set_threads, threads or 1)
        yield client


def slots(client: Client) -> int:
    """How many parts the cluster runs at once; 0 without a cluster."""
    check_client(client)
    return 0 if client is None else max(1, sum(client.nthreads().values()))


def spread(work: Callable[[Part], Found], parts: Sequence[Part], client: Client) -> Iterator[Found]:
    """What `work` gives for each part, in order, with few results held at a time.

    The work, with all the data that it refers to, is sent once. It is a task's result, not scattered data, so the
    scheduler can replace it when a worker is lost.
    """
    check_client(client)
    if client is None:
        for number, part in enumerate(parts):
            with progress.stage(number, len(parts)):
                found = work(part)
            yield found
        return
    if not client.nthreads():
        warn("the Dask cluster has no workers yet; waiting for one")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        sent = client.submit(bytes, optional("cloudpickle", "a cluster").dumps(work), pure=False)
    waiting: deque[Any] = deque()
    given: set[str] = set()
    setting = _release(), blas.threads()
    try:
        for done in range(len(parts)):
            for part in parts[done + len(waiting) : done + _AHEAD * slots(client)]:
                waiting.append(client.submit(_run, *setting, sent, pickle.dumps(part), pure=False))
            found, notes = _result(waiting[0])
            waiting.popleft()
            for note in (note for note in notes if note not in given):
                given.add(note)
                warn(note)
            progress.report(done + 1, len(parts))
            yield found
    finally:
        if waiting and client.status == "running":
            client.cancel(list(waiting))


def _result(future: Any) -> Any:
    distributed = import_module("distributed")
    try:
        return future.result()
    except distributed.KilledWorker:
        raise GslibError("a part of the job killed each worker that tried it; do they have enough memory?") from None
    except distributed.CancelledError:
        raise GslibError("the Dask scheduler was lost, or the job was cancelled") from None


def _release() -> str:
    return str(import_module(__name__.partition(".")[0]).__version__)


def _run(release: str, blas_threads: dict[str, int], work: bytes, part: bytes) -> tuple[Any, list[str]]:
    """On a worker. Each task has its own copy of the work, so that threads share nothing."""
    if release != _release():
        raise GslibError(f"a worker has pygslib-lite {_release()}, and the client {release}; install the same")
    with blas.limited_to(blas_threads), quietly(), noted() as notes:
        return pickle.loads(work)(pickle.loads(part)), notes

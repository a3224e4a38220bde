"""LAPACK's rounding depends on its threads, so a worker solves large systems with as many as its client."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ._optional import optional

#: The client's threads for each library, as NumPy's and SciPy's may differ; None outside a worker.
wanted: ContextVar[dict[str, int] | None] = ContextVar("wanted", default=None)
_lock = threading.RLock()  # the setting is the whole process's


@cache
def _libraries() -> dict[str, Any]:
    import_module("scipy.linalg")  # it has a BLAS of its own
    found = optional("threadpoolctl", "a cluster").ThreadpoolController().select(user_api="blas")
    return {Path(library.filepath).name: library for library in found.lib_controllers}


def threads() -> dict[str, int]:
    return {name: library.num_threads for name, library in _libraries().items()}


@contextmanager
def as_on_the_client() -> Iterator[None]:
    if (counts := wanted.get()) is None:
        yield
        return
    with _lock, ExitStack() as restore:
        for name, library in _libraries().items():
            if name in counts:
                restore.callback(library.set_num_threads, library.num_threads)
                library.set_num_threads(counts[name])
        yield

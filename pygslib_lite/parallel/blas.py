"""LAPACK's rounding depends on its threads, so a worker solves large systems with as many as its client."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pygslib_lite.base.optional import optional

# The setting is the whole process's. Tasks that want the same one run together, and the others wait.
_turn = threading.Condition()
_running = 0
_in_force: dict[str, int] = {}
_before: dict[str, int] = {}


@cache
def _libraries() -> dict[str, Any]:
    """The BLAS libraries of this process, by their file names."""
    import_module("scipy.linalg")  # SciPy has a BLAS of its own, which is found only once it is loaded.
    controller = optional("threadpoolctl", "a cluster").ThreadpoolController()
    libraries = controller.select(user_api="blas").lib_controllers
    return {Path(library.filepath).name: library for library in libraries}


def threads() -> dict[str, int]:
    """The threads of each BLAS library by its file name, as NumPy's and SciPy's may differ."""
    return {name: library.num_threads for name, library in _libraries().items()}


def _set_threads(counts: dict[str, int]) -> None:
    """Set the threads of each library that `counts` names."""
    for name, library in _libraries().items():
        if name in counts:
            library.set_num_threads(counts[name])


@contextmanager
def limited_to(counts: dict[str, int]) -> Iterator[None]:
    """Make the libraries use these numbers of threads, as `threads` gives them, until the block ends."""
    global _running, _in_force, _before
    with _turn:
        _turn.wait_for(lambda: _running == 0 or _in_force == counts)
        if _running == 0:
            _before = threads()
            _in_force = counts
            _set_threads(counts)
        _running += 1
    try:
        yield
    finally:
        with _turn:
            _running -= 1
            if _running == 0:
                _set_threads(_before)
                _turn.notify_all()

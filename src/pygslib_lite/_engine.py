"""Picks the compiled variant for this CPU, and holds the thread count. No other module imports one."""

import os
from contextvars import ContextVar
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ._checks import whole
from .errors import GslibError

VARIABLE = "PYGSLIB_LITE_VARIANT"
_V3 = ("AVX2", "FMA3", "F16C")
_NEEDS = {
    "v4": (*_V3, "AVX512F", "AVX512CD", "AVX512BW", "AVX512DQ", "AVX512VL"),
    "v3": _V3,
    "baseline": (),
    "checked": (),
}

variant: str
fortran: Any
_threads: int | None = None
_forked = False
#: The threads of a part of a job that runs beside others.
share: ContextVar[int] = ContextVar("share", default=0)


def available() -> list[str]:
    """The variants that were built and that this CPU runs, fastest first."""
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    return [
        name
        for name, needs in _NEEDS.items()
        if all(features.get(need) for need in needs) and find_spec(f"{__package__}._fortran_{name}")
    ]


def select(name: str | None) -> None:
    global variant, fortran
    choices = available()
    if not choices:
        raise GslibError("the Fortran engine is not built; install the package with `pip install .`")
    if name and name not in choices:
        raise GslibError(f"{VARIABLE} is {name!r}, but this machine and build offer {', '.join(choices)}")
    variant = name or choices[0]
    fortran = import_module(f"{__package__}._fortran_{variant}")


def set_threads(count: int | None) -> None:
    """Set the engine's threads for this process. Results do not depend on the count.

    None restores the default, which is `OMP_NUM_THREADS` or else every core.
    """
    global _threads
    _threads = None if count is None else whole("the number of threads", count, least=1, most=1024)


def threads() -> int:
    if _forked:
        return 1  # GNU OpenMP's pool does not survive a fork, and a team would wait on it for ever
    return share.get() or _threads or int(fortran.search_api.default_threads())


def _after_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
select(os.environ.get(VARIABLE))

"""Finds the compiled engine, and picks its variant for this CPU. No other module imports compiled code.

Other modules call the Fortran as `loader.fortran.<api module>.<routine>`; the routines are in `fortran/api`.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numpy._core._multiarray_umath import __cpu_features__  # type: ignore[import-not-found, unused-ignore]

from pygslib_lite import engine
from pygslib_lite.errors import GslibError

#: The environment variable that forces a variant.
VARIABLE = "PYGSLIB_LITE_VARIANT"

_V3_FEATURES = ("AVX2", "FMA3", "F16C")
#: The CPU features that each variant needs, fastest variant first.
_FEATURES = {
    "v4": (*_V3_FEATURES, "AVX512F", "AVX512CD", "AVX512BW", "AVX512DQ", "AVX512VL"),
    "v3": _V3_FEATURES,
    "baseline": (),
    "checked": (),
}
#: The build writes the digest of its Fortran sources to this file, beside the compiled variants.
_STAMP = "sources.sha256"
#: So many spins take about 0.1 ms.
_SPINS = 5000

variant: str
fortran: Any


def installed_engine(checkout: Path, module_path: list[str]) -> Path:
    """The folder of an installed engine that fits a checkout.

    Python started in a checkout imports its sources, which hold nothing compiled. They borrow the engine of a copy
    that is installed on the `module_path`, provided that the copy was built from the same Fortran.
    """
    from pygslib_lite.engine.digest import digest_of

    if not (checkout / "fortran").is_dir():
        raise GslibError("the Fortran engine is missing, or was built for another Python; install the package again")
    rebuild = f"run `pip install .` in {checkout}"
    candidates = [Path(entry, "pygslib_lite", "engine") for entry in module_path]
    installed = [folder for folder in candidates if (folder / _STAMP).exists()]
    if not installed:
        raise GslibError(f"this is a source checkout, and no Fortran engine is installed for it; {rebuild}")
    wanted = digest_of(checkout / "fortran")
    for folder in installed:
        if (folder / _STAMP).read_text().strip() == wanted:
            return folder
    raise GslibError(f"the engine in {installed[0]} was built from other Fortran sources than these; {rebuild}")


def available() -> list[str]:
    """The variants that were built and that this CPU runs, fastest first."""
    variants = []
    for name, needed in _FEATURES.items():
        runs_here = all(__cpu_features__.get(feature) for feature in needed)
        if runs_here and find_spec(f"{engine.__name__}._fortran_{name}"):
            variants.append(name)
    return variants


def select(name: str | None) -> None:
    """Load a variant by its name, or for None the fastest."""
    global variant, fortran
    choices = available()
    if not choices:
        raise GslibError("the installed Fortran engine was built for another Python; install the package again")
    if name and name not in choices:
        raise GslibError(f"{VARIABLE} is {name!r}, but this machine and build offer {', '.join(choices)}")
    variant = name or choices[0]
    with _brief_spinning():
        fortran = import_module(f"{engine.__name__}._fortran_{variant}")


@contextmanager
def _brief_spinning() -> Iterator[None]:
    """Have GNU OpenMP, which reads its settings as it loads, soon put an idle thread to sleep, unless the user chose.

    By default such a thread spins for milliseconds, on a core that one of our Python threads is waiting for.
    """
    if "GOMP_SPINCOUNT" in os.environ or "OMP_WAIT_POLICY" in os.environ:
        yield
        return
    os.environ["GOMP_SPINCOUNT"] = str(_SPINS)
    try:
        yield
    finally:
        del os.environ["GOMP_SPINCOUNT"]


if not available():
    engine.__path__.append(str(installed_engine(Path(__file__).parents[2], sys.path)))
select(os.environ.get(VARIABLE))

"""Reading the results in a Zarr store."""

from __future__ import annotations

from os import PathLike
from typing import Any

from pygslib_lite.errors import GslibError
from pygslib_lite.parallel.stores import Store, checked_path, described
from pygslib_lite.results import Coestimates, Estimates, Realizations


def read_store(path: str | PathLike[str]) -> Any:
    """The estimates or realizations that a run with `store=` wrote. They stay on disk until indexed."""
    folder = checked_path(path)
    if (attributes := described(folder)) is None:
        raise GslibError(f"there is no store {path}")
    if not attributes["complete"]:
        raise GslibError(f"{path} is unfinished; run the same job again to complete it")
    store = Store(folder, attributes)
    targets, arrays, names = store.targets(), store.arrays(), store.names()
    if "value" in arrays:
        return Realizations(targets, arrays["value"], int(attributes["seed"]), _names=names)
    return (Coestimates if "covariance" in arrays else Estimates)(targets, **arrays, _names=names)

"""Reading the results in a Zarr store."""

from __future__ import annotations

from os import PathLike
from typing import Any

from pygslib_lite.errors import GslibError
from pygslib_lite.parallel.stores import Store, checked_path, described
from pygslib_lite.results import Coestimates, Estimates, Realizations


def read_store(path: str | PathLike[str]) -> Any:
    """Open the estimates or realizations that a run with `store=` wrote.

    Args:
        path: The folder of a complete store.

    Returns:
        `Estimates`, `Coestimates` or `Realizations`, as the run gave. Their arrays stay on disk until indexed.

    Example:
        `read_store("cu.zarr").values[3]` reads the fourth realization, and no other.
    """
    folder = checked_path(path)
    attributes = described(folder)
    if attributes is None:
        raise GslibError(f"there is no store {path}")
    if not attributes["complete"]:
        raise GslibError(f"{path} is unfinished; run the same job again to complete it")
    store = Store(folder, attributes)
    targets = store.targets()
    arrays = store.arrays()
    names = store.names()
    if "value" in arrays:
        return Realizations(targets, arrays["value"], int(attributes["seed"]), _names=names)
    if "covariance" in arrays:
        return Coestimates(targets, **arrays, _names=names)
    return Estimates(targets, **arrays, _names=names)

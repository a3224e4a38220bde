"""Reading the results in a Zarr store."""

from typing import Any

from .._stores import Store, checked_path, described
from ..errors import GslibError
from ..kriging.cokriging import Coestimates
from ..kriging.univariate import Estimates
from ..simulation.realizations import Realizations
from .files import PathLike


def read_store(path: PathLike) -> Any:
    """The estimates or realizations that a run with `store=` wrote. They stay on disk until indexed."""
    folder = checked_path(path)
    if (attributes := described(folder)) is None:
        raise GslibError(f"there is no store {path}")
    if not attributes["complete"]:
        raise GslibError(f"{path} is unfinished; run the same job again to complete it")
    store = Store(folder, attributes)
    places, arrays, names = store.targets(), store.arrays(), store.names()
    if "value" in arrays:
        return Realizations(places, arrays["value"], int(attributes["seed"]), _names=names)
    return (Coestimates if "covariance" in arrays else Estimates)(places, **arrays, _names=names)

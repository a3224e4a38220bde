"""The result of a simulation, and its random streams."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from .._covariance import Covariance
from .._optional import optional
from .._results import Result
from .._targets import Targets
from ..errors import GslibError, warn


@dataclass(frozen=True, eq=False)
class Realizations(Result):
    """`values` as (realizations, targets), or for an LMC (realizations, targets, variables), and the `seed`."""

    values: Floats
    seed: int

    def _columns(self) -> dict[str, Floats]:
        if self.values.ndim == 2:
            return {f"realization_{k}": values for k, values in enumerate(self.values, 1)}
        return {f"{n}_{k}": v for k, one in enumerate(self.values, 1) for n, v in zip(self._names, one.T, strict=True)}

    def to_xarray(self) -> Any:
        """An xarray Dataset with the dimensions (realization, z, y, x). The targets must be a grid."""
        grid = self._targets.grid
        if grid is None:
            raise GslibError("to_xarray needs targets on a Grid; use to_frame for scattered points")
        cube = self.values.reshape(len(self.values), *grid.shape[::-1], -1)
        names = self._names if self.values.ndim == 3 else ("value",)
        arrays = {name: (("realization", "z", "y", "x"), cube[..., v]) for v, name in enumerate(names)}
        return optional("xarray", "to_xarray").Dataset(arrays, coords=dict(zip("xyz", grid.axes(), strict=True)))


def checked_table(
    xyz: ArrayLike | None, values: ArrayLike | None, places: Targets, variables: int
) -> tuple[Floats, Floats] | None:
    """Coordinates beside the targets, and (samples, variables) values; None without any."""
    if (xyz is None) != (values is None):
        raise GslibError("give both xyz and values, or neither for an unconditional simulation")
    if xyz is None or values is None:
        return None
    given = _checks.coordinates("xyz", xyz)
    _checks.same_rows(xyz, values)
    table = _checks.columns("values", values, len(given))
    if table.shape[1] != variables:
        raise GslibError(f"values must have a column for each of the model's {variables} variables")
    return (places.beside(given), table) if len(given) else None


def checked_data(
    xyz: ArrayLike | None, values: ArrayLike | None, places: Targets, covariance: Covariance
) -> tuple[Floats, Floats] | None:
    """The same, of values that should be in Gaussian units."""
    if (given := checked_table(xyz, values, places, covariance.variables)) is None:
        return None
    table = given[1]
    spread = np.fmax.reduce(table, initial=-np.inf) - np.fmin.reduce(table, initial=np.inf)
    if (spread > 14 * covariance.scale).any():
        warn("the values spread far beyond what the model allows; simulate normal scores, with NaN for missing ones")
    return given


def checked_seed(seed: Any, store: Any = None) -> int:
    """For None, that of a store to be resumed, or a fresh one that the result records."""
    if seed is None and store is not None:
        from .._stores import checked_path, described

        if "seed" in (found := described(checked_path(store)) or {}):
            return int(found["seed"])
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    return int(seed) if isinstance(seed, int | np.integer) and seed >= 0 else _checks.whole("seed", seed, most=2**53)


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent generator for each key, such as (realization, purpose)."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))

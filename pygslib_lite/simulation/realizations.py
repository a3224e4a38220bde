"""The result of a simulation, and its random streams."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.targets import Targets


def checked_table(
    xyz: ArrayLike | None, values: ArrayLike | None, places: Targets, variables: int
) -> tuple[Floats, Floats] | None:
    """Coordinates beside the targets, and (samples, variables) values; None without any."""
    if (xyz is None) != (values is None):
        raise GslibError("give both xyz and values, or neither for an unconditional simulation")
    if xyz is None or values is None:
        return None
    given = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, values)
    table = checks.columns("values", values, len(given))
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
        from pygslib_lite.parallel.stores import checked_path, described

        if "seed" in (found := described(checked_path(store)) or {}):
            return int(found["seed"])
    if seed is None:
        return int(np.random.default_rng().integers(2**63))
    return int(seed) if isinstance(seed, int | np.integer) and seed >= 0 else checks.whole("seed", seed, most=2**53)


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent generator for each key, such as (realization, purpose)."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))

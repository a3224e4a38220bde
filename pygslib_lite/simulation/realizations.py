"""What the simulators share: the checks of their data and seed, and their random streams."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.targets import Targets

MAX_REALIZATIONS = 10**7

#: So few targets may well all lie far from the data on purpose.
_FEW_TARGETS = 20
#: Gaussian data do not span more standard deviations than this.
_WIDEST_SPREAD = 14
#: A floating-point number holds every whole number up to this.
_LARGEST_FLOAT_SEED = 2**53


def checked_table(
    xyz: ArrayLike | None, values: ArrayLike | None, targets: Targets, variables: int
) -> tuple[Floats, Floats] | None:
    """The data's (n, 3) coordinates in the targets' space, and their (n, variables) values. None without data."""
    if xyz is None and values is None:
        return None
    if xyz is None or values is None:
        raise GslibError("give both xyz and values, or neither for an unconditional simulation")
    coordinates = checks.coordinates("xyz", xyz)
    table = checks.columns("values", values, len(coordinates))
    if table.shape[1] != variables:
        raise GslibError(f"values must have a column for each of the model's {variables} variables")
    if len(coordinates) == 0:
        return None
    return targets.beside(coordinates), table


def checked_data(
    xyz: ArrayLike | None, values: ArrayLike | None, targets: Targets, covariance: Covariance
) -> tuple[Floats, Floats] | None:
    """As `checked_table`, with a warning if the values do not look like Gaussian units."""
    data = checked_table(xyz, values, targets, covariance.variables)
    if data is None:
        return None
    _, table = data
    # Unlike nanmax and nanmin, these say nothing of a variable that is missing everywhere.
    highest = np.fmax.reduce(table, initial=-np.inf)
    lowest = np.fmin.reduce(table, initial=np.inf)
    if (highest - lowest > _WIDEST_SPREAD * covariance.scale).any():
        warn("the values spread far beyond what the model allows; simulate normal scores, with NaN for missing ones")
    return data


def checked_count(realizations: Any) -> int:
    """The number of realizations."""
    return checks.whole("realizations", realizations, least=1, most=MAX_REALIZATIONS)


def warn_of_no_conditioning(target_count: int) -> None:
    """Warn that the data reach none of the targets, unless those are few."""
    if target_count > _FEW_TARGETS:
        warn(f"the data condition none of the {counted(target_count, 'target')}; check the coordinates and the search")


def checked_seed(seed: Any, store: Any = None) -> int:
    """The seed as a whole number. For None, it is that of a store to be resumed, or else a fresh one."""
    if isinstance(seed, int | np.integer) and seed >= 0:
        return int(seed)
    if seed is not None:
        return checks.whole("seed", seed, most=_LARGEST_FLOAT_SEED)
    if store is not None:
        from pygslib_lite.parallel.stores import checked_path, described

        description = described(checked_path(store)) or {}
        if "seed" in description:
            return int(description["seed"])
    return int(np.random.default_rng().integers(2**63))


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent generator for each key, such as (realization, purpose)."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))

"""Checks of the arguments that several kinds of kriging share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.grid import Grid
from pygslib_lite.targets import Targets

#: An angle up to this many degrees, such as -99, is not taken for a missing-value code.
_FULL_TURN = 360
#: Columns with these headers are taken by name.
_ANGLES = ("azimuth", "dip", "plunge")


def masked_targets(targets: Grid | ArrayLike, mask: ArrayLike | None) -> Targets:
    """The targets, which skip those where the mask is false, 0 or missing."""
    locations = Targets(targets)
    if mask is None:
        return locations
    flags = checks.floats("mask", mask)
    shapes = _shapes_by_target(locations)
    if flags.shape not in shapes:
        raise GslibError(f"mask must have the shape {' or '.join(map(str, shapes))}, not {flags.shape}")
    locations.skip(np.nan_to_num(flags).ravel() == 0)
    return locations


def checked_noise(error_variance: ArrayLike | None, values: Floats) -> Floats | None:
    """The variance of the measurement error of each of the (rows, variables) values, with 0 for a missing value."""
    if error_variance is None:
        return None
    rows, variables = values.shape
    noise = checks.floats("error_variance", error_variance)
    if variables == 1 and noise.shape == (rows,):
        noise = noise[:, None]
    if noise.shape not in ((), (variables,), values.shape):
        shapes = f"({rows},)" if variables == 1 else f"({variables},) or {values.shape}"
        raise GslibError(f"error_variance must be one number, or have the shape {shapes}, not {noise.shape}")

    noise = np.where(np.isnan(values), 0.0, noise)
    unusable = np.flatnonzero(~(noise >= 0).all(axis=1))
    if len(unusable):
        raise GslibError(
            f"error_variance is negative or missing at {counted(len(unusable), 'sample')} with a value: "
            f"record {some_of((unusable + 1).tolist())}. An exact value has 0"
        )
    return noise


def checked_orientation(orientation: ArrayLike | None, targets: Targets) -> Floats | None:
    """The (targets, 3) angles of dynamic anisotropy. Only a target that is skipped may lack them."""
    if orientation is None:
        return None
    angles = checks.floats("orientation", orientation)
    if angles.shape not in [(*shape, 3) for shape in _shapes_by_target(targets)]:
        raise GslibError(
            f"orientation must have an azimuth, a dip and a plunge for each target: the shape ({targets.count}, 3), "
            f"not {angles.shape}"
        )
    angles = angles.reshape(-1, 3)
    headers = [str(header).strip().lower() for header in getattr(orientation, "columns", ())]
    if set(headers) == set(_ANGLES):
        angles = angles[:, [headers.index(name) for name in _ANGLES]]
    lacking = np.isnan(angles).any(axis=1)
    if targets.wanted is not None:
        lacking &= targets.wanted
    if lacking.any():
        rows = np.flatnonzero(lacking)
        raise GslibError(
            f"orientation is missing at {counted(len(rows), 'target')}: record {some_of((rows + 1).tolist())}. "
            "Give them the model's angles, or leave them out"
        )
    checks.warn_of_sentinels("orientation", angles[np.abs(angles) > _FULL_TURN], "leave those targets out")
    return angles


def _shapes_by_target(targets: Targets) -> list[tuple[int, ...]]:
    """The shapes of an array that has a number for each target."""
    shapes: list[tuple[int, ...]] = [(targets.count,)]
    if targets.grid:
        nx, ny, nz = targets.grid.shape
        shapes.append((nz, ny, nx))
        if nz == 1:
            shapes.append((ny, nx))
    return shapes

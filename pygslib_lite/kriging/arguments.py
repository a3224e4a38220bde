"""Checks of the arguments that several kinds of kriging share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.grid import Grid
from pygslib_lite.targets import Targets


def masked_targets(targets: Grid | ArrayLike, mask: ArrayLike | None) -> Targets:
    """The targets, which skip those where the mask is false, 0 or missing."""
    locations = Targets(targets)
    if mask is None:
        return locations
    flags = checks.floats("mask", mask)
    shapes: list[tuple[int, ...]] = [(locations.count,)]
    if locations.grid:
        nx, ny, nz = locations.grid.shape
        shapes.append((nz, ny, nx))
        if nz == 1:
            shapes.append((ny, nx))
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

"""`lusim`: simulation by the Cholesky factor of the covariance matrix of all the data and targets."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.engine.dense import cholesky
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import masked_targets
from pygslib_lite.kriging.samples import distinct_samples, same_places
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.model import Model
from pygslib_lite.results import Realizations
from pygslib_lite.simulation.realizations import checked_count, checked_data, checked_seed, stream

#: Locations that agree to this many decimals are one.
_DECIMALS = 6
_ROWS_AT_ONCE = 512
# These shares of the sill are added to the diagonal in turn, until the matrix can be factored. A pivot that is 0 to
# rounding then gives a column that is 0 to rounding. Zeroing such columns one by one is unstable for smooth models.
_JITTERS = (0.0, 1e-13, 1e-11, 1e-9)


@aligned(samples="xyz values", targets="targets mask", result="targets")
def lusim(
    xyz: ArrayLike | None,
    values: ArrayLike | None,
    targets: Grid | ArrayLike,
    model: Model,
    *,
    realizations: int = 1,
    seed: int | None = None,
    mean: float = 0.0,
    mask: ArrayLike | None = None,
) -> Realizations:
    """Simulate a Gaussian field exactly, at up to some thousands of targets, by one Cholesky factorisation.

    n data and targets together take 8 n² bytes. Further realizations cost almost nothing.

    Args:
        xyz: The (n, 2) or (n, 3) coordinates of the data, or None for an unconditional simulation.
        values: The (n,) data in Gaussian units, with NaN where missing. None goes with `xyz=None`.
        targets: A grid, or (m, 2) or (m, 3) coordinates. A target on a datum takes its value.
        model: The variogram model of one variable. It must have a sill.
        realizations: The number of realizations.
        seed: The random seed. Realization k of a seed is the same however many are asked for.
        mean: The known mean, in Gaussian units.
        mask: True for each target to simulate. The others are NaN.

    Returns:
        The realizations, whose `values` are (realizations, targets). They have the mean and the error covariances of
        simple kriging from all the data.

    References:
        Davis, M. W. (1987). Production of conditional simulations via the LU triangular decomposition of the
        covariance matrix. Mathematical Geology 19.

    >>> import pygslib_lite as gs
    >>> gs.lusim([[0, 0]], [1.5], [[0, 0], [3, 4]], gs.Model([gs.Spherical(1, 10)]), seed=1).values[0, 0].item()
    1.5
    """
    from scipy.linalg import solve_triangular

    locations = masked_targets(targets, mask)
    covariance = single_variable(model)
    if not covariance.bounded:
        raise GslibError("a power structure has no sill, so it cannot be simulated")
    count = checked_count(realizations)
    seed = checked_seed(seed)
    mean = checks.number("mean", mean)
    require_memory(
        f"{counted(count, 'realization')} of {counted(locations.count, 'target')}", 24.0 * count * locations.count
    )
    data_xyz = np.empty((0, 3))
    data_values = np.empty(0)
    given = checked_data(xyz, values, locations, covariance)
    if given is not None:
        samples = distinct_samples(*given)
        data_xyz = samples.xyz
        data_values = samples.values[:, 0]

    # Each location appears once in the matrix, with the data first.
    wanted = np.arange(locations.count) if locations.wanted is None else np.flatnonzero(locations.wanted)
    points = np.vstack([data_xyz, locations.at(wanted)])
    first_rows, location_of_point = same_places(points.round(_DECIMALS))
    known = data_values[first_rows[first_rows < len(data_xyz)]]
    factor = lower_factor(covariance, points[first_rows])

    # The data fix their own independent deviates, and those of the targets are drawn.
    split = len(known)
    data_deviates = solve_triangular(factor[:split, :split], known - mean, lower=True) if split else known
    kriged = mean + factor[split:, :split] @ data_deviates
    error_factor = factor[split:, split:]
    results = np.full((count, locations.count), np.nan)
    for number in range(count):
        simulated = kriged + error_factor @ stream(seed, number).standard_normal(len(kriged))
        results[number, wanted] = np.concatenate([known, simulated])[location_of_point[len(data_xyz) :]]
    return Realizations(locations, results, seed)


def lower_factor(covariance: Covariance, xyz: Floats) -> Floats:
    """The lower Cholesky factor of the covariance matrix of some points. It is made in place, to save memory."""
    require_memory(f"the covariances of {counted(len(xyz), 'target')} and samples", 8.0 * len(xyz) ** 2)
    matrix = np.zeros((len(xyz), len(xyz)))
    for jitter in _JITTERS:
        _fill_lower_triangle(matrix, covariance, xyz)
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + jitter))
        if cholesky(matrix):
            for row in range(len(matrix)):
                matrix[row, row + 1 :] = 0.0
            return matrix
    raise GslibError(
        "the model is not a valid covariance at these nodes and samples; "
        "it needs a sill above 0, and a hole effect may act in one direction only"
    )


def _fill_lower_triangle(matrix: Floats, covariance: Covariance, xyz: Floats) -> None:
    """Write the covariances on and below the diagonal, a block of rows at a time."""
    for start in range(0, len(xyz), _ROWS_AT_ONCE):
        end = min(start + _ROWS_AT_ONCE, len(xyz))
        variables = np.zeros(end, dtype=int)
        matrix[start:end, :end] = covariance.between(xyz[:end], variables, xyz[start:end], 1)[:, 0]

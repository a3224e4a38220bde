"""Counts what went wrong in a kriging job, and warns of it.

Counting and warning are apart because a job may run in tiles, on other machines. The tiles' counts are added up, and
each warning is then given once. Stores keep these counts, so their order is part of the store's format.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.rotation import FLATTEST, principal_axes
from pygslib_lite.engine.covariance import Term
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, STABILISED
from pygslib_lite.errors import counted, warn

#: An estimate is wild if it lies beyond the data by more than this many times their range.
_WILD_RANGES = 2
#: The share of the data's size that is allowed for rounding, which matters when they are all equal.
_ESTIMATE_ROUNDING = 1e-6
#: A variance below minus this share of the sill is a fault of the model, and not of rounding.
_NEGATIVE_VARIANCE = 1e-4


class Trouble(NamedTuple):
    """The numbers of targets whose systems gave trouble."""

    targets: int  # all of them
    stabilised: int
    impossible: int  # with a variable unestimated because no weights meet the drift conditions
    unestimated: int  # with no estimate at all, for any reason


class Implausible(NamedTuple):
    """The numbers of one variable's results that are unlikely to be right."""

    wild_estimates: int
    negative_variances: int


def count_trouble(status: Ints, estimates: Floats) -> Trouble:
    """The trouble that the targets' status and their (targets, variables) estimates show."""
    missing = np.isnan(estimates)
    impossible = (status & IMPOSSIBLE_DRIFT) > 0
    return Trouble(
        targets=len(status),
        stabilised=int(np.count_nonzero(status & STABILISED)),
        impossible=int(np.count_nonzero(impossible & missing.any(axis=1))),
        unestimated=int(np.count_nonzero(missing.all(axis=1))),
    )


def count_implausible(estimates: Floats, variances: Floats, low: float, high: float, sill: float) -> Implausible:
    """The implausible results of one variable, whose data lie from `low` to `high`."""
    margin = _WILD_RANGES * (high - low) + _ESTIMATE_ROUNDING * max(abs(low), abs(high))
    wild = (estimates < low - margin) | (estimates > high + margin)
    negative = variances < -_NEGATIVE_VARIANCE * sill
    return Implausible(int(np.count_nonzero(wild)), int(np.count_nonzero(negative)))


def warn_of_stabilised(targets: int) -> None:
    """Warn if any targets had their systems stabilised."""
    if targets:
        warn(
            f"the kriging system was singular, or nearly so, at {counted(targets, 'target')}, and was stabilised. "
            "Usual causes: samples almost at one location, a Gaussian structure without a nugget, or variables that "
            "are linear in each other. A small nugget fixes the first two"
        )


def warn_of_trouble(trouble: Trouble) -> None:
    """Warn of stabilised systems, of drifts that the data do not determine, and of a job that estimated nothing."""
    warn_of_stabilised(trouble.stabilised)
    if trouble.impossible:
        warn(
            f"{counted(trouble.impossible, 'target')} unestimated because the neighbours do not determine the mean "
            "or drift"
        )
    elif trouble.targets and trouble.unestimated == trouble.targets:
        warn(
            f"all {counted(trouble.targets, 'target')} are unestimated; check that the targets overlap the data, "
            "the coordinate columns, the search radii and the minimum of data"
        )


def warn_of_implausible(found: Implausible, low: float, high: float) -> None:
    """Warn of the implausible results of one variable, whose data lie from `low` to `high`."""
    if found.wild_estimates:
        warn(
            f"{counted(found.wild_estimates, 'estimate')} far outside the range of the data, {low:.6g} to {high:.6g}: "
            "a drift is extrapolated, or the model is too smooth for these data and needs a nugget"
        )
    if found.negative_variances:
        warn(
            f"{counted(found.negative_variances, 'kriging variance')} negative: "
            "the model is not a valid covariance here"
        )


def is_flat_across(term: Term, points: Floats) -> bool:
    """Whether a structure has a range of 0, or as good as 0, along an axis on which the points have extent."""
    is_flat = np.array(term.ranges) <= term.ranges[0] * FLATTEST
    positions = points @ principal_axes(term.angles)[is_flat].T
    return bool((np.nanmax(positions, axis=0) > np.nanmin(positions, axis=0)).any())

"""Counts what went wrong in a kriging job, and warns of it.

Counting and warning are apart because a job may run in tiles, on other machines. The tiles' counts are added up, and
each warning is then given once. Stores keep these counts, so their order is part of the store's format.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.rotation import FLATTEST, principal_axes
from pygslib_lite.engine.covariance import StructureType, Term
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, STABILISED, System
from pygslib_lite.errors import counted, warn
from pygslib_lite.targets import Targets

#: An estimate is wild if it lies beyond the data by more than this many times their range.
_WILD_RANGES = 2
#: The share of the data's size that is allowed for rounding, which matters when they are all equal.
_ESTIMATE_ROUNDING = 1e-6
#: A variance below minus this share of the sill is a fault of the model, and not of rounding.
_NEGATIVE_VARIANCE = 1e-4
#: So few targets may well all lie far from the data on purpose.
_FEW_TARGETS = 20
#: A datum with a smaller correlation than this tells nothing of a target.
_NO_CORRELATION = 1e-8
#: About the most covariances that are computed at a time, in looking for a target that the data reach.
_COVARIANCES_AT_ONCE = 2**18


class Trouble(NamedTuple):
    """The numbers of targets whose systems gave trouble."""

    targets: int  # all of them
    stabilised: int
    impossible: int  # with a variable unestimated because no weights meet the drift conditions
    unestimated: int  # with no estimate at all, for any reason

    def without(self, masked: int) -> Trouble:
        """The counts without some targets that nobody asked for, and that are therefore not unestimated."""
        return self._replace(targets=self.targets - masked, unestimated=self.unestimated - masked)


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


def warn_of_negative(count: int, lowest: float, name: str = "") -> None:
    """Warn of the negative estimates of a variable whose data are all 0 or more."""
    if count:
        of_variable = f" of variable {name}" if name else ""
        warn(
            f"{counted(count, 'estimate')}{of_variable} negative, down to {lowest:.3g}, though the data are all 0 or "
            "more: high values have negative weights. Fewer neighbours, a top cut or a larger nugget make that rarer, "
            "and in simple or ordinary kriging from Python or a plan, correct_negative_weights prevents it"
        )


def count_skipped(targets: Targets) -> int:
    """The number of targets that are not wanted."""
    if targets.wanted is None:
        return 0
    return targets.count - int(np.count_nonzero(targets.wanted))


def is_out_of_reach(system: System, targets: Targets) -> bool:
    """Whether many targets, under a model with a range, are all uncorrelated with every datum."""
    covariance = system.covariance
    if system.trend or not covariance.bounded or (covariance.types == StructureType.NUGGET).all():
        return False
    count = targets.count - count_skipped(targets)
    if count <= _FEW_TARGETS:
        return False

    # Each batch is spread over all the targets, so the first one nearly always settles it.
    data = system.data
    least = _NO_CORRELATION * np.outer(system.scale[: system.sides], system.scale[data.variable])
    batches = min(1 + count * least.size * len(system.offsets) // _COVARIANCES_AT_ONCE, targets.count)
    for batch in range(batches):
        numbers = np.arange(batch, targets.count, batches)
        if targets.wanted is not None:
            numbers = numbers[targets.wanted[numbers]]
        covariances = covariance.between(data.xyz, data.variable, targets.at(numbers), system.sides, system.offsets)
        if (np.abs(covariances) > least).any():
            return False
    return True


def warn_of_no_reach(targets: Targets) -> None:
    """Warn of targets that are out of the data's reach. Without a search, they would all get the mean in silence."""
    count = targets.count - count_skipped(targets)
    warn(f"the data condition none of the {counted(count, 'target')}; check the coordinates and the model's ranges")


def is_flat_across(term: Term, points: Floats) -> bool:
    """Whether a structure has a range of 0, or as good as 0, along an axis on which the points have extent."""
    is_flat = np.array(term.ranges) <= term.ranges[0] * FLATTEST
    positions = points @ principal_axes(term.angles)[is_flat].T
    return bool((np.nanmax(positions, axis=0) > np.nanmin(positions, axis=0)).any())

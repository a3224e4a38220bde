"""The parts of a kriging system (observations, drift functions and the targets' support), and its solution.

Kriging is cokriging with one variable, and the kinds of kriging differ only in their drift functions. So one `System`
describes them all, and kernel.py solves it. Its counterpart in Fortran is fortran/methods/kriging_system.f90.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Floats, Ints, Triple
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import turned
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import GslibError

#: The drift monomials, in the order of kt3d's flags.
MONOMIALS = ("x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz")

# The bits of a target's status. All but FEW_DATA are also named in fortran/methods/kriging.f90.
SOLVED = 0
#: The system was singular, or nearly so. The directions that the data hardly span were left out.
STABILISED = 1
#: Among these neighbours, some drift function adds nothing to the others.
REDUNDANT_DRIFT = 2
#: No weights meet the drift conditions, so at least one variable is unestimated.
IMPOSSIBLE_DRIFT = 4
#: The target was skipped, as a rule for too few neighbours.
FEW_DATA = 8
#: In some set of values, each variable's neighbours are all equal, and its estimate is exactly that value.
EQUAL_DATA = 16


class Observations(NamedTuple):
    """The data of a system. An observation is one variable at one location."""

    xyz: Floats  # (observations, 3)
    variable: Ints  # (observations,), from 0
    values: Floats  # (observations, sets): several sets of values can share the weights
    external: Floats  # (observations, external drifts)

    def _fingerprint(self) -> Fingerprint:
        return "Observations", [self.xyz, self.variable, self.values, self.external]


class Support(NamedTuple):
    """A block of the given `size`, discretized by `counts` points along each axis. The default is a point."""

    counts: tuple[int, ...] = (1, 1, 1)
    size: Triple = (0.0, 0.0, 0.0)
    azimuth: float = 0.0  # A block of a rotated grid is turned with it.

    @classmethod
    def of(
        cls,
        discretization: Sequence[int] | None,
        block_size: Sequence[float] | None,
        spacing: Triple | None,
        azimuth: float = 0.0,
    ) -> Support:
        """The support that a user's arguments describe. `spacing` and `azimuth` are those of the targets' grid."""
        if discretization is None and block_size is not None:
            raise GslibError("block_size needs a discretization, such as (4, 4, 2)")
        if discretization is not None and np.size(discretization) not in (2, 3):
            raise GslibError(f"discretization must be two or three counts, such as (4, 4, 2), not {discretization!r}")
        if discretization is None:
            discretization = (1, 1)
        given = checks.triple("discretization", discretization, 1)
        counts = tuple(checks.whole("a discretization count", count, least=1) for count in given)
        points = checks.whole("the number of points in a block", math.prod(counts), most=checks.MAX_BLOCK_POINTS)

        if block_size is not None:
            return cls(counts, checks.triple("block_size", block_size, None, positive=True), azimuth)
        if spacing is not None:
            return cls(counts, spacing, azimuth)
        if points > 1:
            raise GslibError("a discretization of scattered targets needs their block_size")
        return cls()

    def offsets(self) -> Floats:
        """(points, 3) positions of the block's points from its centre."""
        along_axes = []
        for count, length in zip(self.counts, self.size, strict=True):
            fractions = (np.arange(count) + 0.5) / count - 0.5
            along_axes.append(fractions * length)
        points = np.stack(np.meshgrid(*along_axes, indexing="ij"), axis=-1).reshape(-1, 3)
        return turned(points, self.azimuth)


class System:
    """Everything about a kriging job but its targets and their neighbours.

    Attributes:
        data: The observations.
        covariance: The model.
        means: (variables, unknown means) a basis of the possible means. It has no column in simple kriging, and is
            the identity in ordinary kriging.
        is_ordinary: Whether `means` is the identity, so that each variable's own weights sum to 1.
        noise: (observations,) the variance of each one's measurement error. It is empty if there are none.
        sides: The number of right-hand sides. The first `sides` variables are estimated.
        trend: Whether to estimate the drift in place of the variable.
        nonnegative: Whether to set negative weights to 0, and rescale the rest.
        orientation: (targets, 3) angles that replace every structure's, for all the targets of one variable; or None.
        variable_numbers: (observations,) each one's variable, from 1.
        azimuth: The angle by which a target is turned.
        offsets: (points, 3) the points of a target, from its centre.
        corner: (3,) the monomials' origin, from a target's centre. As in GSLIB, it is the block's low corner.
        powers: (monomials, 3) the powers of x, y and z in each drift monomial.
        averages: (monomials,) the mean of each monomial over a target.
        drifts: The number of drift functions: unknown means, monomials and external drifts.
        prior: (sides, sides) the covariances of the estimated variables on a target.
        scale: (variables,) a typical standard deviation of each variable.
        lattice: A table of covariances, and each observation's index in it. Sequential simulation sets it, for
            observations that are offsets on a grid; see kriging_system.f90. Otherwise both arrays are empty.
        tries_single: Whether single precision will do. Turning bands sets it, for simple kriging.
    """

    def __init__(
        self,
        data: Observations,
        covariance: Covariance,
        means: Floats,
        *,
        support: Support | None = None,
        monomials: Sequence[str] = (),
        sides: int = 1,
        trend: bool = False,
        noise: Floats | None = None,
        filter_nugget: bool = False,
        nonnegative: bool = False,
        orientation: Floats | None = None,
    ) -> None:
        unknown_means = means.shape[1]
        if not covariance.bounded and not unknown_means:
            raise GslibError("a power structure has no sill, so it cannot serve simple kriging; use ordinary kriging")
        self.data = data
        self.variable_numbers = (data.variable + 1).astype(np.int32)
        self.covariance = covariance
        self.scale = covariance.scale
        self.sides = sides
        self.trend = trend
        self.noise = np.empty(0) if noise is None or not noise.any() else noise

        self.orientation = orientation

        support = support or Support()
        self._support = support
        self.azimuth = support.azimuth
        self.offsets = support.offsets()
        if filter_nugget and len(self.offsets) == 1:
            # The engine leaves the nugget out of a block, and takes any target of several points for one.
            self.offsets = np.zeros((2, 3))
        prior = covariance.at_zero
        if len(self.offsets) > 1:
            prior = covariance.within_block(support.counts, support.size, azimuth=support.azimuth)
        self.prior = np.ascontiguousarray(prior[:sides, :sides])

        self.means = means
        self.is_ordinary = np.array_equal(means, np.eye(covariance.variables))
        self.corner = -0.5 * turned(support.size, support.azimuth)
        powers = [[monomial.count(axis) for axis in "xyz"] for monomial in monomials]
        self.powers = np.array(powers, dtype=np.int32).reshape(-1, 3)
        self.averages = self.monomials(self.offsets - self.corner).mean(axis=0)
        self.drifts = unknown_means + len(self.powers) + data.external.shape[1]

        self.nonnegative = bool(nonnegative)
        if nonnegative and (covariance.variables > 1 or self.drifts > unknown_means):
            raise GslibError(
                "correct_negative_weights is for simple and ordinary kriging of one variable: a drift and cokriging "
                "need negative weights to stay unbiased"
            )

        self.lattice: tuple[Floats, Ints] = (np.empty(0), np.empty(0, dtype=np.int32))
        self.tries_single = False

    def monomials(self, xyz: Floats) -> Floats:
        """(..., monomials) values of the drift monomials at (..., 3) coordinates."""
        return np.prod(xyz[..., None, :] ** self.powers, axis=-1)

    def priors(self, numbers: Ints | None) -> Floats:
        """(1 or targets, sides, sides) `prior` of the targets with these numbers. A block's depends on its angles."""
        support = self._support
        if self.orientation is None or math.prod(support.counts) == 1 or numbers is None or not len(numbers):
            return self.prior[None]
        angles = self.orientation[numbers]
        return self.covariance.within_turned_blocks(support.counts, support.size, support.azimuth, angles)[
            :, None, None
        ]

    def of_target(self, number: int) -> System:
        """The system of one target that has its own angles."""
        assert self.orientation is not None
        own = copy.copy(self)
        own.covariance = self.covariance.with_angles(tuple(self.orientation[number]))
        own.prior = self.priors(np.array([number]))[0]
        own.orientation = None
        return own

    def equal_values(self, members: Ints) -> Floats:
        """(sides, sets) the estimates from some observations where each variable's are all equal, and otherwise NaN.

        Weights that sum to 1 give such a value only to within rounding. The Fortran kernel has the same rule.
        """
        values = self.data.values[members]
        shared = np.full((self.covariance.variables, values.shape[1]), np.nan)
        if self.is_ordinary:
            variable = self.data.variable[members]
            shared[variable] = values
            all_equal = (values == shared[variable]).all(axis=0)
            shared[:, ~all_equal] = np.nan
        return shared[: self.sides]

    @property
    def drift_is_shiftable(self) -> bool:
        """Whether the drift spans the same functions from any origin, so that targets can share a factorisation.

        It does if each axis of a square or a product also has its linear term.
        """
        degree = self.powers.sum(axis=1)
        in_linear_term = self.powers[degree == 1].any(axis=0)
        in_quadratic_term = self.powers[degree == 2].any(axis=0)
        return bool(in_linear_term[in_quadratic_term].all())

    def _fingerprint(self) -> Fingerprint:
        parts: list[object] = [
            self.data,
            self.covariance,
            self.means,
            self.sides,
            self.trend,
            self.variable_numbers,
            self.offsets,
            self.corner,
            self.powers,
            self.averages,
            self.drifts,
            self.prior,
            self.scale,
            self.lattice,
        ]
        if len(self.noise):
            parts.append(("noise", self.noise))
        if self.nonnegative:
            parts.append("nonnegative")
        if self.orientation is not None:
            parts.append(("orientation", self.orientation))
        return "System", parts


class Solution(NamedTuple):
    """The results at some targets. There is a right-hand side for each estimated variable."""

    estimates: Floats  # (targets, right-hand sides, sets); NaN where unestimated
    errors: Floats  # (targets, right-hand sides, right-hand sides): covariances of the estimation errors
    weights: Floats  # (targets, right-hand sides, neighbours), or no rows unless asked for
    status: Ints  # (targets,): the bits named at the top of this module

    @classmethod
    def empty(cls, system: System, targets: int, neighbours: int = 0) -> Solution:
        """A solution with every target unestimated. It has room for weights if `neighbours` is above 0."""
        sides = system.sides
        sets = system.data.values.shape[1]
        numbers_per_target = sides * (sides + sets) + 1
        require_memory(f"the results for {targets:,} targets", 8.0 * targets * numbers_per_target)
        targets_with_weights = targets if neighbours else 0
        return cls(
            estimates=np.full((targets, sides, sets), np.nan),
            errors=np.full((targets, sides, sides), np.nan),
            weights=np.zeros((targets_with_weights, sides, neighbours)),
            status=np.full(targets, FEW_DATA, dtype=np.int8),
        )

    def put(self, rows: Ints, part: Solution) -> None:
        """Copy the solution of some of the targets into their rows."""
        self.estimates[rows] = part.estimates
        self.errors[rows] = part.errors
        self.status[rows] = part.status
        if len(self.weights):
            self.weights[rows, :, : part.weights.shape[2]] = part.weights

"""The parts of a kriging system: observations, drift functions and the targets' support."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Floats, Ints, Triple
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import GslibError

#: The drift monomials, in the order of kt3d's flags.
MONOMIALS = ("x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz")

# Bits of a target's status. The first three are the engine's.
STABILISED, REDUNDANT_DRIFT, IMPOSSIBLE_DRIFT, FEW_DATA = 1, 2, 4, 8


class Observations(NamedTuple):
    """One value of one variable each."""

    xyz: Floats
    variable: Ints  # from 0
    values: Floats  # (observations, sets): several sets of values can share the weights
    external: Floats  # (observations, external drifts)

    def _fingerprint(self) -> Fingerprint:
        return "Observations", [self.xyz, self.variable, self.values, self.external]


class Support(NamedTuple):
    """A block of the given size, stood for by `counts` points along each axis. One point is a point."""

    counts: tuple[int, ...] = (1, 1, 1)
    size: Triple = (0.0, 0.0, 0.0)

    @classmethod
    def of(
        cls, discretization: Sequence[int] | None, block_size: Sequence[float] | None, spacing: Triple | None
    ) -> Support:
        if discretization is None and block_size is not None:
            raise GslibError("block_size needs a discretization, such as (4, 4, 2)")
        if discretization is not None and np.size(discretization) not in (2, 3):
            raise GslibError(f"discretization must be two or three counts, such as (4, 4, 2), not {discretization!r}")
        given = checks.triple("discretization", (1, 1) if discretization is None else discretization, 1)
        counts = tuple(checks.whole("a discretization count", n, least=1) for n in given)
        checks.whole("the number of points in a block", math.prod(counts), most=checks.MAX_BLOCK_POINTS)
        if block_size is not None:
            return cls(counts, checks.triple("block_size", block_size, None, positive=True))
        if spacing is None and math.prod(counts) > 1:
            raise GslibError("a discretization of scattered targets needs their block_size")
        return cls(counts, spacing) if spacing else cls()

    def offsets(self) -> Floats:
        steps = [((np.arange(n) + 0.5) / n - 0.5) * side for n, side in zip(self.counts, self.size, strict=True)]
        return np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, 3)


class System:
    """Everything about a kriging job but its targets and their neighbours.

    The columns of `means` (variables, unknowns) span the possible means: none for simple kriging, the
    identity for ordinary. The first `sides` variables are estimated.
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
    ) -> None:
        if not covariance.bounded and not means.shape[1]:
            raise GslibError("a power structure has no sill, so it cannot serve simple kriging; use ordinary kriging")
        support = support or Support()
        self.data, self.covariance, self.means, self.sides, self.trend = data, covariance, means, sides, trend
        self.variable_numbers = (data.variable + 1).astype(np.int32)
        self.offsets = support.offsets()
        #: The monomials' origin, from a target's centre: GSLIB's is the block's low corner.
        self.corner = -0.5 * np.array(support.size)
        self.powers = np.array([[m.count(axis) for axis in "xyz"] for m in monomials], dtype=np.int32).reshape(-1, 3)
        self.averages = self.monomials(self.offsets - self.corner).mean(axis=0)
        self.drifts = means.shape[1] + len(self.powers) + data.external.shape[1]
        point = len(self.offsets) == 1
        prior = covariance.at_zero if point else covariance.within_block(support.counts, support.size)
        self.prior = np.ascontiguousarray(prior[:sides, :sides])
        self.scale = covariance.scale
        #: For offsets on a grid: a table of covariances, and each observation's place in it. See kriging_system.f90.
        self.lattice: tuple[Floats, Ints] = np.empty(0), np.empty(0, dtype=np.int32)

    def monomials(self, xyz: Floats) -> Floats:
        return np.prod(xyz[..., None, :] ** self.powers, axis=-1)

    @property
    def drift_is_shiftable(self) -> bool:
        """Whether the drift spans the same functions from any origin: each square or product has its factors."""
        degree = self.powers.sum(axis=1)
        return bool(np.all(self.powers[degree == 1].any(axis=0) >= self.powers[degree == 2].any(axis=0)))

    def _fingerprint(self) -> Fingerprint:
        return "System", [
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


class Solution(NamedTuple):
    estimates: Floats  # (targets, sides, sets); NaN where unestimated
    errors: Floats  # (targets, sides, sides): covariances of the estimation errors
    weights: Floats  # (targets, sides, neighbours), or no rows unless asked for
    status: Ints

    @classmethod
    def empty(cls, system: System, targets: int, neighbours: int = 0) -> Solution:
        sides, sets = system.sides, system.data.values.shape[1]
        require_memory(f"the results for {targets:,} targets", 8.0 * targets * (sides * (sides + sets) + 1))
        return cls(
            np.full((targets, sides, sets), np.nan),
            np.full((targets, sides, sides), np.nan),
            np.zeros((targets if neighbours else 0, sides, neighbours)),
            np.full(targets, FEW_DATA, dtype=np.int8),
        )

    def put(self, rows: Ints, part: Solution) -> None:
        self.estimates[rows], self.errors[rows], self.status[rows] = part.estimates, part.errors, part.status
        if len(self.weights):
            self.weights[rows, :, : part.weights.shape[2]] = part.weights

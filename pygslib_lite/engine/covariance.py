"""A covariance model in the form that the engine takes.

A `Model` turns itself into a `Covariance`. Nothing is checked here, because GSLIB's par files may hold models that
`Model` would refuse. The formulas of the structures are in fortran/core/covariance.f90.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Fingerprint, Floats, Ints, Triple
from pygslib_lite.base.rotation import metric, principal_axes, turned
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count


class StructureType(IntEnum):
    """The structures' codes, as in par files and in covariance.f90. Par files give the nugget a line of its own."""

    NUGGET = 0
    SPHERICAL = 1
    EXPONENTIAL = 2
    GAUSSIAN = 3
    POWER = 4
    HOLE_EFFECT = 5
    CUBIC = 6


#: Separations shorter than this count as zero.
ZERO_LAG = 1e-5
#: The offsets of a target that is a single point.
POINT = np.zeros((1, 3))
#: Stands in for a range of 0, so that dividing by it gives a finite number.
_SHORTEST_RANGE = 1e-100


class Term(NamedTuple):
    """One structure of a model. The first range of a power structure is its exponent."""

    type: int  # a StructureType
    sill: Floats  # (variables, variables)
    ranges: Triple = (1.0, 1.0, 1.0)
    angles: Triple = (0.0, 0.0, 0.0)

    def _fingerprint(self) -> Fingerprint:
        return "Term", [self.type, self.sill, self.ranges, self.angles]


class Covariance:
    """A sum of terms. A power term has no sill, and counts as minus its variogram.

    The engine takes the nugget as a last structure, whose range is the distance that counts as zero.

    Attributes:
        variables: The number of variables.
        nugget: (variables, variables) the sum of the nugget terms.
        types: (structures,) `StructureType` codes.
        sills: (structures, variables, variables).
        axes: (structures, 3, 3) matrices that turn a separation into units of each structure's range.
        bounded: Whether the model has a sill, which it lacks with a power structure.
        at_zero: (variables, variables) the covariance at zero lag.
        scale: (variables,) a typical standard deviation of each variable.
        arguments: The types, axes, exponents and sills, as the engine's routines take them.
    """

    def __init__(self, terms: Sequence[Term], zero_lag: float = ZERO_LAG) -> None:
        """Plain distances below `zero_lag` count as zero, whatever the structures' anisotropy."""
        self.variables = len(terms[0].sill)
        self.nugget = np.zeros((self.variables, self.variables))
        structures = []
        for term in terms:
            if term.type == StructureType.NUGGET:
                self.nugget = self.nugget + term.sill
            else:
                structures.append(term)

        axes = [_structure_axes(term) for term in structures]
        # Stores know their job by these axes, with the nugget's in the frame of the first structure.
        self._fingerprinted_axes = list(axes)
        if self.nugget.any() or not structures:
            axes.append(np.eye(3) / zero_lag)
            in_first_frame = structures and zero_lag == ZERO_LAG
            frame = metric(structures[0].angles, structures[0].ranges) if in_first_frame else np.eye(3)
            self._fingerprinted_axes.append(frame / zero_lag)
            structures.append(Term(StructureType.NUGGET, self.nugget))

        self.types = np.array([term.type for term in structures], dtype=np.int32)
        self.sills = np.array([term.sill for term in structures], dtype=float)
        self.axes = np.array(axes)
        self.bounded = StructureType.POWER not in self.types
        self.at_zero = self.sills[self.types != StructureType.POWER].sum(axis=0)
        self.scale = np.sqrt(np.abs(self.sills).sum(axis=0).diagonal())
        exponents = np.array([term.ranges[0] for term in structures])
        self.arguments = (self.types, self.axes.T, exponents, self.sills.T)

    def between(self, xyz: Floats, variable: Ints, targets: Floats, sides: int, offsets: Floats = POINT) -> Floats:
        """(targets, sides, observations): the right-hand sides for the first `sides` variables on each target.

        The observations are of `variable` (from 0) at `xyz`. Each target is the mean of the points at its `offsets`.
        """
        if not len(xyz) or not len(targets):
            return np.zeros((len(targets), sides, len(xyz)))
        table = loader.fortran.kriging_api.covariances(
            *self.arguments, xyz.T, variable + 1, offsets.T, targets.T, sides, thread_count()
        )
        return table.T

    def at(self, lags: Floats, offsets: Floats = POINT) -> Floats:
        """(lags, variables, variables) covariances at (lags, 3) separations."""
        by_variable = []
        for variable in range(self.variables):
            table = self.between(lags, np.full(len(lags), variable), POINT, self.variables, offsets)
            by_variable.append(table[0])
        return np.ascontiguousarray(np.transpose(by_variable))

    def continuous_at(self, lags: Floats) -> Floats:
        """The covariances without the nugget, even at zero lag."""
        # The engine leaves the nugget out of a block, and takes any target of several points for one.
        block_of_no_size = np.zeros((2, 3))
        return self.at(lags, block_of_no_size)

    def variogram(self, lags: Floats) -> Floats:
        """(lags, variables, variables) semivariances at (lags, 3) separations."""
        return self.at(POINT) - self.at(lags)

    def within_block(self, counts: Sequence[int], size: Triple, shift: float = 0.0, azimuth: float = 0.0) -> Floats:
        """The mean continuous covariance between a block's points, and the same moved by `shift` of their spacing."""
        lags, shares = block_lags(counts, size, shift, azimuth)
        return np.tensordot(shares, self.continuous_at(lags), axes=1)

    def within_turned_blocks(self, counts: Sequence[int], size: Triple, azimuth: float, orientation: Floats) -> Floats:
        """(targets,) `within_block` of one variable, with the structures turned to each of (targets, 3) angles."""
        lags, shares = block_lags(counts, size, 0.0, azimuth)
        # The second half of the lags is the first one reversed, and the zero lag lies between them.
        middle = len(lags) // 2
        shares[:middle] *= 2
        variances: Floats = loader.fortran.kriging_api.turned_block_variances(
            *self.arguments, lags[: middle + 1], shares[: middle + 1], orientation.T, thread_count()
        )
        return variances

    def with_angles(self, angles: Triple) -> Covariance:
        """A copy in which every structure keeps its ranges, and takes these angles."""
        changed = copy.copy(self)
        changed.axes = np.linalg.norm(self.axes, axis=2, keepdims=True) * principal_axes(angles)
        types, _, exponents, sills = self.arguments
        changed.arguments = (types, changed.axes.T, exponents, sills)
        return changed

    def _fingerprint(self) -> Fingerprint:
        axes = np.array(self._fingerprinted_axes)
        types, _, exponents, sills = self.arguments
        return "Covariance", [
            self.variables,
            self.nugget,
            self.types,
            self.sills,
            axes,
            self.bounded,
            self.at_zero,
            self.scale,
            (types, axes.T, exponents, sills),
        ]


def block_lags(counts: Sequence[int], size: Triple, shift: float, azimuth: float) -> tuple[Floats, Floats]:
    """The distinct separations between a block's points, and the share of the pairs that has each."""
    steps = np.meshgrid(*(np.arange(1 - count, count) for count in counts), indexing="ij")
    fractions = np.column_stack([step.ravel() / count for step, count in zip(steps, counts, strict=True)])
    shares = np.prod((1 - np.abs(fractions)) / counts, axis=1)
    return turned((fractions + shift / np.array(counts)) * size, azimuth), shares


def _structure_axes(term: Term) -> Floats:
    """The matrix that turns a separation into units of a structure's range. A power structure keeps its lengths."""
    axes = metric(term.angles, term.ranges)
    if term.type == StructureType.POWER:
        return axes
    return axes / max(term.ranges[0], _SHORTEST_RANGE)

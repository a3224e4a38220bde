"""A model in the form that the engine takes. It is unchecked, as legacy's par files may be."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Fingerprint, Floats, Ints, Triple
from pygslib_lite.base.rotation import metric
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


#: Separations shorter than this, in the first structure's metric, count as zero.
ZERO_LAG = 1e-5
POINT = np.zeros((1, 3))


class Term(NamedTuple):
    type: int
    sill: Floats  # (variables, variables)
    ranges: Triple = (1.0, 1.0, 1.0)
    angles: Triple = (0.0, 0.0, 0.0)

    def _fingerprint(self) -> Fingerprint:
        return "Term", [self.type, self.sill, self.ranges, self.angles]


class Covariance:
    """A sum of terms. A power term has no sill, and counts as minus its variogram."""

    def __init__(self, terms: Sequence[Term], zero_lag: float | None = None) -> None:
        """`zero_lag` is a plain distance that replaces the usual rule."""
        shaped = [term for term in terms if term.type != StructureType.NUGGET]
        self.variables = len(terms[0].sill)
        self.nugget = sum((t.sill for t in terms if t.type == StructureType.NUGGET), np.zeros((self.variables,) * 2))
        frames = [metric(t.angles, t.ranges) for t in shaped]
        axes = [
            f if t.type == StructureType.POWER else f / max(t.ranges[0], 1e-100)
            for f, t in zip(frames, shaped, strict=True)
        ]
        if self.nugget.any() or not shaped:
            axes.append(frames[0] / ZERO_LAG if frames and not zero_lag else np.eye(3) / (zero_lag or ZERO_LAG))
            shaped.append(Term(StructureType.NUGGET, self.nugget))
        self.types = np.array([t.type for t in shaped], dtype=np.int32)
        self.sills = np.array([t.sill for t in shaped], dtype=float)
        self.axes = np.array(axes)
        self.bounded = StructureType.POWER not in self.types
        self.at_zero = self.sills[self.types != StructureType.POWER].sum(axis=0)
        #: A typical deviation of each variable.
        self.scale = np.sqrt(np.abs(self.sills).sum(axis=0).diagonal())
        #: The leading arguments of the engine's routines.
        self.arguments = (self.types, self.axes.T, np.array([t.ranges[0] for t in shaped]), self.sills.T)

    def between(self, xyz: Floats, variable: Ints, targets: Floats, sides: int, offsets: Floats = POINT) -> Floats:
        """(targets, sides, observations): covariances with the first `sides` variables on each target."""
        if not len(xyz) or not len(targets):
            return np.zeros((len(targets), sides, len(xyz)))
        return loader.fortran.kriging_api.covariances(
            *self.arguments, xyz.T, variable + 1, offsets.T, targets.T, sides, thread_count()
        ).T

    def at(self, lags: Floats, offsets: Floats = POINT) -> Floats:
        """(lags, variables, variables)."""
        rows = [
            self.between(lags, np.full(len(lags), v), POINT, self.variables, offsets)[0] for v in range(self.variables)
        ]
        return np.ascontiguousarray(np.transpose(rows))

    def continuous_at(self, lags: Floats) -> Floats:
        """Without the nugget, even at zero lag."""
        return self.at(lags, np.zeros((2, 3)))  # more than one point makes a block

    def variogram(self, lags: Floats) -> Floats:
        return self.at(POINT) - self.at(lags)

    def within_block(self, counts: Sequence[int], size: Triple, shift: float = 0.0) -> Floats:
        """The mean continuous covariance between a block's points, and the same moved by `shift` of their spacing."""
        steps = np.meshgrid(*(np.arange(1 - n, n) for n in counts), indexing="ij")
        lags = np.column_stack([step.ravel() / n for step, n in zip(steps, counts, strict=True)])
        shares = np.prod((1 - np.abs(lags)) / counts, axis=1)
        return np.tensordot(shares, self.continuous_at((lags + shift / np.array(counts)) * size), axes=1)

    def _fingerprint(self) -> Fingerprint:
        return "Covariance", [
            self.variables,
            self.nugget,
            self.types,
            self.sills,
            self.axes,
            self.bounded,
            self.at_zero,
            self.scale,
            self.arguments,
        ]

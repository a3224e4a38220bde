"""The ranges and angles of a fit: which are free, where they start, and how they are reported."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pygslib_lite.angles import gslib_angles
from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.base.rotation import principal_axes
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.model import Template
from pygslib_lite.variography.pairs import Direction

_STARTS = 10


class Shapes:
    """Each structure has a row of three log ranges and three angles in radians. An entry is held, or is
    one of the free parameters; entries that the directions cannot tell apart share a parameter.
    """

    def __init__(
        self, templates: Sequence[Template], directions: Sequence[Direction], distances: Floats, shared_angles: bool
    ) -> None:
        self.types = np.array([template.kind._type for template in templates])
        self.held = np.array([[*np.log(t.ranges), *np.radians(t.angles)] for t in templates])
        self.held[self.types == StructureType.NUGGET] = 0.0
        self.level = (self.held[:, 4:] == 0).all(axis=1)
        #: Structures that any equivalent ranges and angles may describe.
        self.untouched = np.isnan(self.held).all(axis=1) | (self.level & np.isnan(self.held[:, [0, 1, 3]]).all(axis=1))
        self.near, self.far = distances.min(), distances.max()

        aimed = [way for way in directions if way.tolerance < 90 and abs(way.dip) != 90]
        dips = np.abs([way.dip for way in directions if way.dip_tolerance < 90])
        vectors = np.array([principal_axes((way.azimuth, way.dip, 0.0))[0] for way in aimed]).reshape(-1, 3)
        distinct = len(np.unique(np.einsum("ni,nj->nij", vectors, vectors).round(6) + 0.0, axis=0)) if aimed else 0
        upright = bool(np.any(dips > 0) and len(directions) > 1)
        # Angles need more directions than the ranges use up; otherwise the axes lie along those given.
        self.tilted = bool(np.any(vectors[:, 2] != 0) and distinct + np.any(dips == 90) >= 6)
        self.turned = (
            distinct >= 3 and (self.tilted or np.sum(np.abs(vectors[:, 2]) < 0.5) >= 3) and not _square(vectors)
        )
        free = [self.turned, self.tilted, self.tilted]
        self.defaults = np.radians(_frame_of(vectors))

        self.slots = np.full(self.held.shape, -1)
        count = 0
        for row, column in np.argwhere(np.isnan(self.held)):
            tied = (column == 1 and distinct < 2) or (column == 2 and not upright)
            source = (row, column - 1) if tied else None
            if column >= 3 and shared_angles:
                others = np.flatnonzero(
                    (self.types != StructureType.NUGGET)
                    & (~np.isnan(self.held[:, column]) | (self.slots[:, column] >= 0))
                )
                source = (others[0], column) if len(others) else None
            if source:
                self.slots[row, column], self.held[row, column] = self.slots[source], self.held[source]
            elif column >= 3 and not free[column - 3]:
                self.held[row, column] = self.defaults[column - 3]
            else:
                self.slots[row, column], count = count, count + 1
        self.count = count
        self.shared_angles = shared_angles

    def table(self, parameters: Floats) -> Floats:
        return np.where(self.slots >= 0, np.r_[parameters, 0.0][self.slots], self.held)

    def _parameters(self, table: Floats) -> Floats:
        parameters = np.empty(self.count)
        parameters[self.slots[self.slots >= 0][::-1]] = table[self.slots >= 0][::-1]
        return parameters

    def bounds(self) -> tuple[Floats, Floats]:
        low, high = np.full(self.held.shape, -np.inf), np.full(self.held.shape, np.inf)
        low[:, :3], high[:, :3] = np.log(self.near / 4), np.log(self.far * 30)
        low[self.types == StructureType.POWER, :3], high[self.types == StructureType.POWER, :3] = (
            -4.0,
            (np.log(1.99), 4.0, 4.0),
        )
        return self._parameters(low), self._parameters(high)

    def starts(self) -> Iterator[Floats]:
        """Ranges that grow with each structure, at several scales and orientations; always the same ones."""
        rng = np.random.default_rng(0)
        shaped = self.types != StructureType.NUGGET
        rank = np.cumsum(shaped) / max(shaped.sum(), 1)
        for start in range(min(_STARTS, 2 + 2 * self.count)):
            table = np.zeros(self.held.shape)
            longest, spread = self.far * (0.7, 0.3, 1.5)[start % 3], (6, 20)[start % 2]
            table[:, :3] = np.log(longest * spread ** (rank[:, None] - 1.0))
            table[self.types == StructureType.POWER, :3] = 0.0
            table[:, :3] -= np.array([0.0, 0.3, 0.7]) + rng.uniform(-0.4, 0.4, (len(table), 3)) * (start > 0)
            table[:, 3:] = self.defaults + rng.uniform(-1, 1, 3) * (np.pi / 2, 0.7, 0.7) * (start > 0)
            low, high = self.bounds()
            yield np.clip(self._parameters(table), low + 1e-3, high - 1e-3)

    def strain(self, table: Floats) -> Floats:
        """How far the structures are from isotropy and from the scale of the lags."""
        logs = table[self.types != StructureType.NUGGET, :3]
        beyond = np.maximum(
            logs[self.types[self.types != StructureType.NUGGET] != StructureType.POWER] - np.log(self.far), 0
        )
        return np.r_[(logs - logs.mean(axis=1, keepdims=True)).ravel(), beyond.ravel()]

    def report(self, table: Floats, row: int) -> tuple[Triple, Triple]:
        """Ranges and angles. A structure with nothing held gets its longest range first, and small angles."""
        ranges, angles = np.exp(table[row, :3]), np.degrees(table[row, 3:])
        angles = np.where(self.slots[row, 3:] >= 0, (angles + 180) % 360 - 180, angles)
        shaped = self.types != StructureType.NUGGET
        if (
            self.untouched[shaped].all() if self.shared_angles else self.untouched[row]
        ) and StructureType.POWER not in self.types:
            leader = table[np.flatnonzero(shaped)[-1] if self.shared_angles else row, :3]
            order = [*np.argsort(-leader[: 3 if self.tilted and not self.level[row] else 2], kind="stable"), 2][:3]
            axes = principal_axes(tuple(angles))[order]
            axes[0] *= 1 if round(gslib_angles(axes)[0], 6) % 360 < 180 else -1
            axes[2] *= 1 if axes[2, 2] >= 0 else -1
            axes[1] = np.cross(axes[2], axes[0])
            ranges, angles = ranges[order], np.round(gslib_angles(axes), 9) + 0.0
            if self.slots[row, 2] == self.slots[row, 1]:
                ranges[2] = ranges[1]
        return tuple(float(f"{r:.13g}") for r in ranges), tuple(float(f"{a:.13g}") for a in angles)  # type: ignore[return-value]


def _square(vectors: Floats) -> bool:
    """Whether these are three directions at right angles, as along a known ellipsoid's axes."""
    return len(vectors) == 3 and bool(np.abs(vectors @ vectors.T - np.eye(3)).max() < 0.05)


def _frame_of(vectors: Floats) -> Triple:
    """The angles with the first direction as major axis, and the second as minor if it is at right angles."""
    if not len(vectors):
        return 0.0, 0.0, 0.0
    east, north, _ = vectors[0]
    azimuth = float(np.degrees(np.arctan2(east, north)))
    if len(vectors) not in (2, 3) or abs(vectors[0] @ vectors[1]) > 0.05 or not vectors[:2, 2].any():
        return azimuth, 0.0, 0.0
    first, dip, plunge = gslib_angles(vectors[:2])
    return first, dip, (plunge + 90) % 180 - 90

"""The paths of drill holes, by minimum curvature."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.mining.drill_holes.tables import HoleTable, listed

_SAME_DIRECTION = 1e-9  # radians


class Paths:
    """Holes are numbered from 0, in the order of the collars."""

    def __init__(self, collars: HoleTable, surveys: HoleTable, down: str | None) -> None:
        self.collars, self.surveys = collars, surveys
        self.down = None if down is None else checks.one_of("down", down, ("negative", "positive"))
        hole, self.names = collars.holes()
        self.rows = np.unique(hole, return_index=True)[1]
        self.labels = collars.frame[collars.find("hole")].iloc[self.rows]
        xyz = checks.coordinates("the collars", np.column_stack([collars.role(axis) for axis in "xyz"]))
        checks.warn_of_sentinels("the table of collars", xyz, "mend it")
        self.origins = xyz[self.rows]
        moved = np.asarray(~np.isclose(xyz, self.origins[hole], rtol=0, atol=1e-6, equal_nan=True).all(axis=1))
        repeated = self.rows[hole] != np.arange(len(hole))
        count, some = listed(
            moved if moved.any() else repeated,
            "duplicate collar",
            lambda k: f"hole {self.names[hole[k]]} in rows {collars.rows[self.rows[hole[k]]]} and {collars.rows[k]}",
        )
        if moved.any():
            raise GslibError(f"{count} with different coordinates: {some}. Keep one row for each hole")
        if repeated.any():
            warn(f"{count} with the same coordinates, used once: {some}")
        # A reader turns 007 into 7 in a table that has only such names, and leaves it in one that has others.
        padded = [name.lstrip("0") if name.isdigit() else "" for name in self.names]
        shorter, first, copies = np.unique(padded, return_index=True, return_counts=True)
        self._numbers: dict[str, int] = dict(
            zip(shorter[copies == 1].tolist(), first[copies == 1].tolist(), strict=True)
        )
        self._numbers |= {name: number for number, name in enumerate(self.names)}

    def numbers(self, codes: Ints, keys: list[str]) -> tuple[Ints, list[str]]:
        """The hole of each label, -1 without a collar; and the names that have none."""
        known = [self._number(key) for key in keys]
        return np.array([*known, -1])[codes], [key for key, number in zip(keys, known, strict=True) if number < 0]

    def _number(self, key: str) -> int:
        shorter = key.lstrip("0") if key.isdigit() else ""
        return self._numbers.get(key, self._numbers.get(shorter or key, -1))

    def at(self, holes: Ints, depths: Floats) -> Floats:
        """(n, 3) coordinates. Only the holes asked for need to be sound."""
        import pandas as pd

        if not len(holes):
            return np.empty((0, 3))
        wanted = np.bincount(holes, minlength=len(self.names)) > 0
        if (lost := wanted & np.isnan(self.origins).any(axis=1)).any():
            count, some = listed(lost, "hole", self.names.__getitem__)
            raise GslibError(f"the collars lack a coordinate for {count}: {some}")
        hole, depth, tangent = self._stations(wanted)
        last = np.append(hole[1:] != hole[:-1], True)
        following = np.arange(len(hole)) + ~last  # the last station follows itself, so the hole runs straight on
        span, turned = depth[following] - depth, tangent[following]
        angle = 2 * np.arctan2(np.linalg.norm(turned - tangent, axis=1), np.linalg.norm(turned + tangent, axis=1))
        if (back := angle > np.pi - 1e-6).any():
            count, some = listed(back, "station", lambda k: self._where(hole[k], depth[k + 1]))
            raise GslibError(f"the hole turns right round at {count}: {some}. Check the azimuths and signs of the dips")
        normal = turned - tangent * np.cos(angle)[:, None]
        normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-300)
        curvature = angle / np.where(span > 0, span, 1.0)

        # Each hole's last step is 0, so rolling gives the next hole a start of 0.
        steps = np.roll(_arcs(tangent, normal, curvature, span), 1, axis=0)
        offsets = pd.DataFrame(steps).groupby(hole).cumsum().to_numpy()
        above = np.searchsorted(hole + 1j * depth, holes + 1j * depths, side="right") - 1  # by hole, then depth
        onward = _arcs(tangent[above], normal[above], curvature[above], depths - depth[above])
        return self.origins[holes] + (offsets[above] + onward)

    def _where(self, hole: int, depth: float) -> str:
        return f"hole {self.names[hole]} at {depth:.10g}"

    def _stations(self, wanted: Flags) -> tuple[Ints, Floats, Floats]:
        """Hole, depth and unit tangent, in order, with a station at depth 0 in every wanted hole."""
        hole, depth, azimuth, dip = self._readings(wanted)
        if (wild := (depth < 0) | (np.abs(dip) > 90) | (np.abs(azimuth) > 360)).any():
            count, some = listed(
                wild, "station", lambda k: f"{self._where(hole[k], depth[k])} (azimuth {azimuth[k]:g}, dip {dip[k]:g})"
            )
            raise GslibError(f"a negative depth, a dip beyond 90 or an azimuth beyond 360 degrees at {count}: {some}")
        if self.down is None and (dip > 0).any() and (dip < 0).any():
            (plus, first), (minus, second) = (
                listed(side, "station", lambda k: self._where(hole[k], depth[k])) for side in (dip > 0, dip < 0)
            )
            raise GslibError(
                f"the dip is positive at {plus} ({first}) and negative at {minus} ({second}). Mend the signs or, "
                "if some holes do rise, say which sign points down (in Python, down='negative' or 'positive')"
            )
        rise = -np.abs(dip) if self.down is None else dip if self.down == "negative" else -dip
        if (rise > 0).any() and not (rise < 0).any():
            warn(f"every inclined hole that has a survey points upward, since {self.down} dips are said to point down")

        bare = wanted & (np.bincount(hole, minlength=len(wanted)) == 0)
        if bare.any():
            count, some = listed(bare, "hole", self.names.__getitem__)
            warn(f"{count} without a survey, taken as vertical and downward: {some}")
        level, bearing = np.sin(np.radians(90 - np.abs(rise))), np.radians(azimuth)
        tangent = np.column_stack([level * np.sin(bearing), level * np.cos(bearing), np.sin(np.radians(rise))])
        tangent = np.vstack([tangent, np.tile([0.0, 0.0, -1.0], (bare.sum(), 1))])
        hole, depth = np.append(hole, np.flatnonzero(bare)), np.append(depth, np.zeros(bare.sum()))
        order = np.lexsort((depth, hole))
        hole, depth, tangent = hole[order], depth[order], tangent[order]

        again = (np.diff(hole) == 0) & (np.diff(depth) == 0)
        if (clash := again & (np.linalg.norm(np.diff(tangent, axis=0), axis=1) > _SAME_DIRECTION)).any():
            count, some = listed(clash, "depth", lambda k: self._where(hole[k], depth[k]))
            raise GslibError(f"the surveys give two directions at {count}: {some}. Keep one of each")
        tops = np.flatnonzero(np.diff(hole, prepend=-1))
        return (
            np.insert(hole, tops, hole[tops]),
            np.insert(depth, tops, 0.0),
            np.insert(tangent, tops, tangent[tops], 0),
        )

    def _readings(self, wanted: Flags) -> tuple[Ints, Floats, Floats, Floats]:
        """Hole, depth, azimuth and dip of the complete surveys, or for a hole that has none, of its collar."""
        hole, unknown = self.numbers(*self.surveys.holes())
        if unknown:
            warn(f"the surveys of {counted(len(unknown), 'hole')} without a collar are not used: {some_of(unknown)}")
        depth, (azimuth, dip) = self.surveys.role("depth"), _direction(self.surveys)
        used = np.append(wanted, False)[hole]
        if (partial := used & np.isnan(depth + azimuth + dip)).any():
            count, some = listed(partial, "survey station", lambda k: self._where(hole[k], depth[k]))
            warn(f"{count} left out for a missing depth, azimuth or dip: {some}")
        hole, readings = hole[used & ~partial], np.stack([depth, azimuth, dip])[:, used & ~partial]
        bare = np.flatnonzero(wanted & (np.bincount(hole, minlength=len(wanted)) == 0))
        if len(bare) and self.collars.candidates("azimuth") and self.collars.candidates("dip"):
            own = np.stack([np.zeros(len(bare)), *(angle[self.rows[bare]] for angle in _direction(self.collars))])
            given = ~np.isnan(own).any(axis=0)
            hole, readings = np.append(hole, bare[given]), np.hstack([readings, own[:, given]])
        return hole, readings[0], readings[1], readings[2]


def _direction(table: HoleTable) -> tuple[Floats, Floats]:
    """Azimuth and dip. A vertical station needs no azimuth."""
    dip = table.role("dip")
    return np.where(np.abs(dip) == 90, 0.0, table.role("azimuth")), dip


def _arcs(tangent: Floats, normal: Floats, curvature: Floats, length: Floats) -> Floats:
    """The chords of circular arcs, in a form that holds for straight ones too."""
    half = curvature * length / 2
    chord = length * np.sinc(half / np.pi)
    return (chord * np.cos(half))[:, None] * tangent + (chord * np.sin(half))[:, None] * normal

"""The rules of a moving neighbourhood. `engine/neighbours.py` carries them out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Triple
from pygslib_lite.engine.neighbours import UNLIMITED_RADIUS
from pygslib_lite.errors import GslibError


@dataclass(frozen=True, init=False)
class Search:
    """A moving neighbourhood: the nearest data inside an ellipsoid around each target.

    Ties go in the data's order. Octants follow the grid's axes, and not the ellipsoid's. The two rules on holes need
    the `holes` argument of the method that takes the search. Each argument is kept as an attribute.

    Args:
        radii: The radii along the major, minor and third axes, in the units of the coordinates. Those left out
            repeat the last one given.
        angles: The azimuth, dip and plunge in degrees, as for a structure. Those left out are 0.
        min_data: A target with fewer neighbours stays unestimated.
        max_data: The most neighbours of a target.
        max_per_octant: The most neighbours from one octant, or None for no limit.
        max_per_hole: The most neighbours from one drill hole, or None for no limit.
        min_octants: A target whose neighbours lie in fewer octants stays unestimated.
        min_holes: A target whose neighbours come from fewer drill holes stays unestimated.
        high_grade: A pair (threshold, radii). A sample above the threshold is no candidate beyond that smaller
            ellipsoid, which has the search's angles. `krige`, `cross_validate` and `estimate_blocks` honour it.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide, second edition.

    >>> Search(radii=100, max_data=16).radii
    (100.0, 100.0, 100.0)
    """

    radii: Triple
    angles: Triple
    min_data: int
    max_data: int
    max_per_octant: int | None
    max_per_hole: int | None
    min_octants: int
    min_holes: int
    high_grade: tuple[float, Triple] | None

    def __init__(
        self,
        radii: Sequence[float] | float,
        angles: Sequence[float] | float = (0.0, 0.0, 0.0),
        *,
        min_data: int = 1,
        max_data: int = 32,
        max_per_octant: int | None = None,
        max_per_hole: int | None = None,
        min_octants: int = 0,
        min_holes: int = 0,
        high_grade: tuple[float, Sequence[float] | float] | None = None,
    ) -> None:
        vars(self).update(
            radii=checks.triple("the search radii", radii, None, positive=True),
            angles=checks.triple("the search angles", angles, 0.0),
            min_data=checks.whole("min_data", min_data),
            max_data=checks.whole("max_data", max_data, least=1, most=checks.MAX_UNKNOWNS),
            min_octants=checks.whole("min_octants", min_octants, most=8),
            min_holes=checks.whole("min_holes", min_holes),
            max_per_octant=_checked_quota("max_per_octant", max_per_octant),
            max_per_hole=_checked_quota("max_per_hole", max_per_hole),
            high_grade=_checked_high_grade(high_grade),
        )
        for name in ("min_data", "min_octants", "min_holes"):
            minimum = getattr(self, name)
            if minimum > self.max_data:
                raise GslibError(f"{name}, {minimum}, is above max_data, {self.max_data}")

    def _with(self, **changes: Any) -> Search:
        """A copy with some arguments changed."""
        return replace(self, **changes)

    def _without_minimums(self) -> Search:
        """A copy that accepts a target however few its neighbours are."""
        return self._with(min_data=0, min_octants=0, min_holes=0)

    def _fingerprint(self) -> Fingerprint:
        parts: list[object] = [
            self.radii,
            self.angles,
            self.min_data,
            self.max_data,
            self.min_octants,
            self.min_holes,
            self.max_per_octant,
            self.max_per_hole,
        ]
        if self.high_grade:
            parts.append(("high_grade", self.high_grade))
        return "Search", parts


def _checked_high_grade(given: Any) -> tuple[float, Triple] | None:
    """The threshold and the three radii of a restriction, if there is one."""
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise GslibError(f"high_grade must be a pair (threshold, radii), such as (5.0, (30, 20, 10)), not {given!r}")
    threshold, radii = given
    return (
        checks.number("the high_grade threshold", threshold),
        checks.triple("the high_grade radii", radii, None, positive=True),
    )


def _checked_quota(name: str, quota: int | None) -> int | None:
    """A limit on the data from one octant or hole, which is None or at least 1."""
    if quota is None:
        return None
    return checks.whole(name, quota, least=1)


def unlimited_search(max_data: int, *, min_data: int = 1, like: Search | None = None) -> Search:
    """A search for the nearest samples at any distance. With `max_data` at their number, it takes them all.

    Distances are plain, or anisotropic `like` those of another search.
    """
    if like is not None:
        radii = [UNLIMITED_RADIUS * (radius / like.radii[0]) for radius in like.radii]
        return Search(radii, like.angles, min_data=min_data, max_data=max_data)
    return Search(UNLIMITED_RADIUS, min_data=min_data, max_data=max_data)

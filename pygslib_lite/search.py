"""The rules of a moving neighbourhood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Triple
from pygslib_lite.engine.neighbours import UNLIMITED_RADIUS
from pygslib_lite.errors import GslibError


@dataclass(frozen=True, init=False)
class Search:
    """The nearest data inside an ellipsoid around each target; ties go in the data's order.

    `radii` and `angles` are as a structure's ranges and angles. A target stays unestimated if its
    neighbours are fewer than `min_data`, or come from fewer than `min_octants` or `min_holes`. Octants
    follow the grid's axes. The hole rules need the `holes` argument of the method that takes the search.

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
    ) -> None:
        vars(self).update(
            radii=checks.triple("the search radii", radii, None, positive=True),
            angles=checks.triple("the search angles", angles, 0.0),
            min_data=checks.whole("min_data", min_data),
            max_data=checks.whole("max_data", max_data, least=1, most=checks.MAX_UNKNOWNS),
            min_octants=checks.whole("min_octants", min_octants, most=8),
            min_holes=checks.whole("min_holes", min_holes),
        )
        for name, quota in (("max_per_octant", max_per_octant), ("max_per_hole", max_per_hole)):
            vars(self)[name] = None if quota is None else checks.whole(name, quota, least=1)
        for name in ("min_data", "min_octants", "min_holes"):
            if vars(self)[name] > self.max_data:
                raise GslibError(f"{name}, {vars(self)[name]}, is above max_data, {self.max_data}")

    def _with(self, **changes: Any) -> Search:
        return Search(**vars(self) | changes)

    def _without_minimums(self) -> Search:
        return self._with(min_data=0, min_octants=0, min_holes=0)

    def _fingerprint(self) -> Fingerprint:
        return "Search", [
            self.radii,
            self.angles,
            self.min_data,
            self.max_data,
            self.min_octants,
            self.min_holes,
            self.max_per_octant,
            self.max_per_hole,
        ]


def unlimited_search(max_data: int, *, min_data: int = 1, like: Search | None = None) -> Search:
    """A search for the nearest samples at any distance. With `max_data` at their number, it takes them all.

    Distances are plain, or anisotropic `like` those of another search.
    """
    if like is not None:
        radii = [UNLIMITED_RADIUS * (radius / like.radii[0]) for radius in like.radii]
        return Search(radii, like.angles, min_data=min_data, max_data=max_data)
    return Search(UNLIMITED_RADIUS, min_data=min_data, max_data=max_data)

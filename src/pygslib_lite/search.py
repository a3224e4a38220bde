"""The rules of a moving neighbourhood."""

from collections.abc import Sequence
from dataclasses import dataclass

from . import _checks
from ._checks import Triple
from .errors import GslibError


@dataclass(frozen=True, init=False)
class Search:
    """The nearest data inside an ellipsoid around each target; ties go in the data's order.

    `radii` and `angles` are as a structure's ranges and angles. A target with fewer than `min_data`
    neighbours stays unestimated. Octants follow the grid's axes. `max_per_hole` needs the `holes`
    argument of the method that takes the search.

    >>> Search(radii=100, max_data=16).radii
    (100.0, 100.0, 100.0)
    """

    radii: Triple
    angles: Triple
    min_data: int
    max_data: int
    max_per_octant: int | None
    max_per_hole: int | None

    def __init__(
        self,
        radii: Sequence[float] | float,
        angles: Sequence[float] | float = (0.0, 0.0, 0.0),
        *,
        min_data: int = 1,
        max_data: int = 32,
        max_per_octant: int | None = None,
        max_per_hole: int | None = None,
    ) -> None:
        vars(self).update(
            radii=_checks.triple("the search radii", radii, None, positive=True),
            angles=_checks.triple("the search angles", angles, 0.0),
            min_data=_checks.whole("min_data", min_data),
            max_data=_checks.whole("max_data", max_data, least=1, most=_checks.MAX_UNKNOWNS),
        )
        for name, quota in (("max_per_octant", max_per_octant), ("max_per_hole", max_per_hole)):
            vars(self)[name] = None if quota is None else _checks.whole(name, quota, least=1)
        if self.min_data > self.max_data:
            raise GslibError(f"min_data, {self.min_data}, is above max_data, {self.max_data}")

"""Units of grade, and the unit of metal that goes with each. Plans, reports and gtcurve share them."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from pygslib_lite.errors import GslibError

GRAMS_PER_OUNCE = 31.1035  # troy


class Unit(NamedTuple):
    """How metal is reported for one unit of grade."""

    metal: float  # the metal in a tonne of rock at a grade of 1
    name: str  # the unit of that metal


UNITS = {
    "%": Unit(metal=0.01, name="t"),
    "ppm": Unit(metal=1e-6, name="t"),
    "g/t": Unit(metal=1 / GRAMS_PER_OUNCE, name="oz"),
}

#: The grade of the pure element, in each unit and in the words by which headers state one.
_PURE = {"%": 1e2, "pct": 1e2, "percent": 1e2, "ppm": 1e6, "g/t": 1e6, "gpt": 1e6, "g_t": 1e6, "ppb": 1e9}
_UNIT_IN_A_HEADER = re.compile(rf"({'|'.join(_PURE)})[\s)\]]*$")


def highest_grade_in(unit: str | None, header: Any) -> float | None:
    """The grade of the pure element in a unit, or else in the one that a header states; None if there is neither."""
    if unit is not None:
        return _PURE[unit]
    stated = _UNIT_IN_A_HEADER.search(str(header).lower())
    return _PURE[stated[1]] if stated else None


def check_header(header: Any, unit: str) -> None:
    """Refuse a column such as `cu_ppm` whose header states another unit than the one that it is taken in."""
    if highest_grade_in(None, header) not in (None, _PURE[unit]):
        raise GslibError(f'column {header!r} is not in "{unit}", by its header; change the unit, or rename the column')

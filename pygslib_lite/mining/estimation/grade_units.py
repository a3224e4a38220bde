"""Units of grade, and the unit of metal that goes with each. Plans, reports and gtcurve share them."""

from __future__ import annotations

from typing import NamedTuple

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

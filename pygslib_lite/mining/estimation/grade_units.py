"""Units of grade, and the metal that goes with each."""

from __future__ import annotations

from typing import NamedTuple

GRAMS_PER_OUNCE = 31.1035


class Unit(NamedTuple):
    metal: float  # for a tonne at a grade of 1
    name: str


UNITS = {"%": Unit(0.01, "t"), "ppm": Unit(1e-6, "t"), "g/t": Unit(1 / GRAMS_PER_OUNCE, "oz")}

"""Units of length, and the headers that state one, such as `from_ft` or `Z (m)`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, Literal

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError

LengthUnit = Literal["m", "ft"]

#: The length of each unit, in metres.
METRES = {"m": 1.0, "ft": 0.3048}
_SPELLINGS = {
    "m": "m meter meters metre metres metros mts masl",
    "ft": "ft feet foot pies usft",
    "cm": "cm",
    "mm": "mm",
    "km": "km",
    "deg": "deg degrees",
}
_UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_LAST_WORD = re.compile(r"(.*[^\W_])[\W_]+([a-z]+)[\W_]*")
#: These headers hold their unit without a separator.
_JOINED = re.compile(r"(from|to|depth|x|y|z|elev)(m|ft)")
_METRES_FIRST = ("mfrom", "mto")


def split_header(header: Any) -> tuple[str, str | None]:
    """A header in lower case, without punctuation or its unit; and that unit, if it states one."""
    text = str(header).strip().lower()
    unit = None
    match = _LAST_WORD.fullmatch(text) or _JOINED.fullmatch(text)
    if match and match[2] in _UNIT_OF_WORD:
        text = match[1]
        unit = _UNIT_OF_WORD[match[2]]
    name = re.sub(r"[\W_]", "", text)
    if name in _METRES_FIRST:
        unit = "m"
    return name, unit


def agreed_unit(headers: Iterable[tuple[Any, Any]], length_unit: str | None) -> str:
    """The unit of some columns of lengths, each given as its table and its header. A disagreement is an error.

    Without a `length_unit` the headers decide, and where none states a unit it is metres.
    """
    if length_unit is not None:
        checks.one_of("length_unit", length_unit, tuple(METRES))
    stating: dict[str, str] = {}
    for table, header in headers:
        _, unit = split_header(header)
        if unit not in (None, "deg"):
            stating.setdefault(str(unit), f"column {header!r} of {table} is in {unit}")
    if len(stating) > 1:
        raise GslibError(f"{', but '.join(stating.values())}; convert them to one unit, and rename the columns")
    for unit, statement in stating.items():
        if unit not in METRES:
            raise GslibError(f"{statement}; convert it to m or ft, and rename it")
        if length_unit not in (None, unit):
            raise GslibError(
                f'{statement}, but length_unit is "{length_unit}"; set length_unit = "{unit}" if every length is in '
                f"{unit}, or else convert the column and rename it"
            )
        return unit
    return length_unit or "m"

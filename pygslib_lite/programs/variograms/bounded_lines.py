"""Par lines whose numbers may be left to a fit: `?` is free, and `a:b`, `a:` and `:b` are bounded."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pygslib_lite.errors import counted
from pygslib_lite.io.parfile import Cursor, Seen, leading_numbers
from pygslib_lite.programs.schema import Entry, Parameters
from pygslib_lite.variography.bounded_fit import Bounds

_COMMENT_MARK = re.compile(r"[\\%!#]")


@dataclass(frozen=True)
class BoundedLine:
    """A line with `Bounds` for each of the `names`. Those of a plain number are equal."""

    example: str
    label: str
    names: Sequence[str]
    note: str = ""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        text = cursor.text(self.label)
        while not text.strip():
            text = cursor.text(self.label)
        words = _COMMENT_MARK.split(text)[0].replace(",", " ").split()
        found: list[Bounds] = []
        for word in words:
            values = _bounds(word)
            if not values or len(found) >= len(self.names):
                break
            found += values
        if len(found) < len(self.names):
            expected = f"{counted(len(self.names), 'value')}, each a number, ?, a:b, a: or :b"
            raise cursor.error(self.label, f"expected {expected}, but found {len(found)}")
        self._refuse_decimal_commas(cursor, text)
        for name, bounds in zip(self.names, found, strict=False):
            if bounds.low > bounds.high:
                raise cursor.error(self.label, f"the lower bound, {bounds.low:g}, is above the upper, {bounds.high:g}")
            par.set(name, bounds, self.label)
        cursor.seen[cursor.line] = Seen(self.label, [*words[: len(self.names)]], numeric=True)

    def _refuse_decimal_commas(self, cursor: Cursor, text: str) -> None:
        """Refuse commas inside the values of a line that has all its values without splitting at them."""
        words = text.split()[: len(self.names)]
        are_values = all(_bounds(word.strip(",").replace(",", ".")) for word in words)
        if are_values and len(words) == len(self.names) and any(re.search(r"\d,\d", word) for word in words):
            raise cursor.error(self.label, "the line has decimal commas, or ones between thousands")

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, note=self.note)]


def _bounds(word: str) -> list[Bounds]:
    """The values in a word, which are several for a repeat such as 3*0, and none for a comment."""
    if word == "?":
        return [Bounds()]
    if ":" not in word:
        return [Bounds(number, number) for number in leading_numbers(word) if math.isfinite(number)]
    low_text, high_text = word.split(":", maxsplit=1)
    low = leading_numbers(low_text) if low_text else [-math.inf]
    high = leading_numbers(high_text) if high_text else [math.inf]
    if len(low) != 1 or len(high) != 1 or low[0] == math.inf or high[0] == -math.inf:
        return []
    return [Bounds(low[0], high[0])]

"""The lines of a parameter file, read by GSLIB's rules, which are those of Fortran's list-directed input.

Numbers are separated by blanks or commas, `9*0` is nine zeros, `1.5D2` and `1.5+2` are 150, two commas leave a number
out, and a slash leaves out the rest. `programs/schema.py` says which lines a program has; this file only reads them.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.files import read_lines

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+|[-+]\d+)?"
#: A value ends at a separator or a comment mark. An empty one is two commas in a row.
_VALUE = re.compile(
    rf"[ \t]*(?:(?:(?P<repeats>\d{{1,9}})\*)?(?P<number>{_NUMBER})(?=[\s,/\\%!#]|$)[ \t]*,?|,)", flags=re.ASCII
)
#: Where an exponent begins: at its letter, or at a sign that follows the digits directly.
_EXPONENT_MARK = re.compile(r"(?<=[\d.])[dDeE]?(?=[-+])|[dDeE]")
#: A number such as 0,5 or 1,234.5.
_NUMBER_WITH_COMMAS = re.compile(r"[-+]?\d+(,\d+([eEdD][-+]?\d+)?|(,\d{3})+\.\d*)")
#: What separates a file name from the comment after it.
_NAME_END = re.compile(r"  |\t| [-\\%!]")
#: A line that has a comment where its file name would be.
_COMMENT_ALONE = re.compile(r"\s+[-%!]|\s+\\(?!\S*[.\\])|-\s")
_MOST_REPEATS = 100_000


class Seen(NamedTuple):
    """What was taken from a line, for `check` to explain."""

    label: str
    values: list[object]
    numeric: bool = False


class Cursor:
    """Walks a par file item by item.

    Attributes:
        lines: The text of every line.
        line: The number, from 1, of the line on which the last item began.
        used: How many lines have been read or passed over.
        names_to_come: How many file names directly follow the item that is being read.
        seen: What was taken from each line, by its number.
    """

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.lines = read_lines(path, encoding)
        self.used = self._start_line()
        self.line = self.used
        self.names_to_come = 0
        self.seen: dict[int, Seen] = {}
        # A line that is short of numbers shifts all the later ones, so every later error mentions it.
        self._suspect = ""

    def _start_line(self) -> int:
        """The number of the line after which the parameters begin. GSLIB's own rule is tried first."""
        for number, text in enumerate(self.lines, start=1):
            if text.startswith("STAR"):
                return number
        for number, text in enumerate(self.lines, start=1):
            if text.lstrip().upper().startswith("START OF"):
                return number
        raise GslibError(f"{self.path} is not a parameter file: it has no line that starts with START OF PARAMETERS")

    def error(self, label: str, problem: str, line: int | None = None) -> GslibError:
        """An error that names the file and a line: by default, that of the last item."""
        return GslibError(f"{self.path}, line {line or self.line} ({label}): {problem}{self._suspect}")

    def text(self, label: str) -> str:
        """The next line, even an empty one."""
        self.used += 1
        self.line = self.used
        if self.used > len(self.lines):
            raise self.error(label, "the file ends before this line")
        if self.lines[self.used - 1].strip():
            self.seen[self.used] = Seen(label, [])
        return self.lines[self.used - 1]

    def took(self, label: str, value: object) -> None:
        """Note a value that an item made of the text of the last line."""
        seen = self.seen.get(self.line)
        if seen and seen.label == label and (isinstance(value, str) or not seen.numeric):
            seen.values.append(value)

    def ahead(self, skip: int = 0) -> str:
        """A line still to come that is not empty; "" at the end of the file."""
        remaining = [text for text in self.lines[self.used :] if text.strip()]
        return remaining[skip] if skip < len(remaining) else ""

    def file_name(self, label: str, *, needed: bool = True) -> str:
        """The name on the next line. Empty lines before it are passed over where that is unambiguous."""
        text = self.text(label)
        if not text.strip() and (needed or self._enough_names_ahead()):
            while not text.strip():
                text = self.text(label)
        if _COMMENT_ALONE.match(text):
            return ""
        name = _NAME_END.split(text.strip())[0].strip()
        only_numbers = not _VALUE.sub("", name).strip()
        if only_numbers and len(leading_numbers(name)) > 1:
            raise self.error(label, f"expected a file name, but found the numbers {name!r}")
        is_quoted = len(name) > 2 and name[0] in "'\"" and name[-1] == name[0]
        return name[1:-1] if is_quoted else name

    def _enough_names_ahead(self) -> bool:
        """Whether the coming lines have a name for this item too, so that an empty line cannot be its empty name."""
        coming = [self.ahead(skip) for skip in range(self.names_to_come + 1)]
        return not any(leading_numbers(text) for text in coming)

    def numbers(
        self, label: str, count: int, optional: int = 0, *, whole_lines: bool = False, integers: bool = False
    ) -> list[float]:
        """`count` numbers, wrapping over lines, and up to `optional` more from the last of them.

        One that is left out between commas or by a slash is NaN. With `whole_lines`, an item that
        wraps must use up its last line.
        """
        values: list[float] = []
        first_line = 0
        expected = f"expected {counted(count, 'number')}"
        while len(values) < count:
            text = self.text(label)
            if not text.strip():
                continue
            first_line = first_line or self.used
            self.line = first_line
            found = leading_numbers(text)
            rest = text[_end_of_numbers(text) :].strip()
            wanted = count - len(values)
            if not integers and _has_decimal_commas(text, wanted, len(found)):
                raise self.error(label, f"{_quoted(text)} has decimal commas, or ones between thousands")
            if rest.startswith("/"):
                found += [math.nan] * min(wanted - len(found), _MOST_REPEATS)
            if len(found) < wanted and rest:
                raise self.error(label, f"{expected}, but found {len(values) + len(found)} and then {_quoted(rest)}")
            wrapped_into_longer_line = bool(values) and len(found) > wanted
            if wrapped_into_longer_line and whole_lines:
                raise self.error(label, f"{expected} on this line, but found {len(values)}")
            if wrapped_into_longer_line and not self._suspect:
                self._suspect = (
                    f". Line {first_line} ({label}) is short of numbers, and took them from line {self.used}"
                )
            self.seen[self.used] = Seen(label, [*found[: wanted + optional]], numeric=True)
            values += found
        if any(math.isinf(value) for value in values[: count + optional]):
            raise self.error(label, "a number is too large")
        extras = [value for value in values[count : count + optional] if not math.isnan(value)]
        return values[:count] + extras


def _leading_values(text: str) -> Iterator[re.Match[str]]:
    """The match of each value at the start of a line."""
    match = _VALUE.match(text)
    while match:
        yield match
        match = _VALUE.match(text, match.end())


def leading_numbers(text: str) -> list[float]:
    """The numbers at the start of a line, with NaN for an empty field."""
    values: list[float] = []
    for match in _leading_values(text):
        number = float(_EXPONENT_MARK.sub("e", match["number"] or "nan"))
        repeats = min(int(match["repeats"] or 1), _MOST_REPEATS)
        values += [number] * repeats
    return values


def _end_of_numbers(text: str) -> int:
    """The offset at which a line's numbers end and its comment begins."""
    return max((match.end() for match in _leading_values(text)), default=0)


def _has_decimal_commas(text: str, wanted: int, found: int) -> bool:
    """Whether a line has numbers to spare, and just the right count if its commas are decimal marks."""
    words = text[: _end_of_numbers(text)].split()
    with_commas = [word for word in words if "," in word]
    if not with_commas or found <= wanted or len(words) != wanted:
        return False
    return all(_NUMBER_WITH_COMMAS.fullmatch(word) for word in with_commas)


def _quoted(text: str) -> str:
    """The start of a line, for a message."""
    return repr(re.sub(r"\s+", " ", text.strip())[:48])

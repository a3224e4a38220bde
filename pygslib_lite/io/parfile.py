"""The lines of a parameter file, read by GSLIB's rules."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.files import read_lines

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+|[-+]\d+)?"
# A value ends at a separator or a comment mark; an empty one is two commas in a row.
_VALUE = re.compile(rf"[ \t]*(?:(?:(\d{{1,9}})\*)?({_NUMBER})(?=[\s,/\\%!#]|$)[ \t]*,?|,)", flags=re.ASCII)
_NAME_END = re.compile(r"  |\t| [-\\%!]")
_MOST_REPEATS = 100_000


class Seen(NamedTuple):
    """What was taken from a line."""

    label: str
    values: list[object]
    numeric: bool = False


class Cursor:
    """Walks a par file item by item. `line` is the number, from 1, of the line on which the last item began."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, read_lines(path)
        starts = [n for n, text in enumerate(self.lines, 1) if text.startswith("STAR")]
        starts = starts or [n for n, text in enumerate(self.lines, 1) if text.lstrip().upper().startswith("START OF")]
        if not starts:
            raise GslibError(f"{path} is not a parameter file: it has no line that starts with START OF PARAMETERS")
        self.line = self.used = starts[0]
        self.names_to_come = 0  # the file names that directly follow the item being read
        self.seen: dict[int, Seen] = {}  # by line
        self._suspect = ""

    def error(self, label: str, problem: str, line: int | None = None) -> GslibError:
        return GslibError(f"{self.path}, line {line or self.line} ({label}): {problem}{self._suspect}")

    def text(self, label: str) -> str:
        """The next line, even an empty one."""
        self.line = self.used = self.used + 1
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
        return ([text for text in self.lines[self.used :] if text.strip()][skip:] or [""])[0]

    def file_name(self, label: str, *, needed: bool = True) -> str:
        """The name on the next line. Empty lines before it are passed over where that is unambiguous."""
        text = self.text(label)
        ahead = (self.ahead(k) for k in range(self.names_to_come + 1))
        if not text.strip() and (needed or not any(map(leading_numbers, ahead))):
            while not text.strip():
                text = self.text(label)
        if re.match(r"\s+[-%!]|\s+\\(?!\S*[.\\])|-\s", text):
            return ""
        name = _NAME_END.split(text.strip())[0].strip()
        if len(leading_numbers(name)) > 1 and not _VALUE.sub("", name).strip():
            raise self.error(label, f"expected a file name, but found the numbers {name!r}")
        return name[1:-1] if len(name) > 2 and name[0] == name[-1] in "'\"" else name

    def numbers(
        self, label: str, count: int, optional: int = 0, *, whole_lines: bool = False, integers: bool = False
    ) -> list[float]:
        """`count` numbers, wrapping over lines, and up to `optional` more from the last of them.

        One that is left out between commas or by a slash is NaN. With `whole_lines`, an item that
        wraps must use up its last line.
        """
        values: list[float] = []
        first = 0
        while len(values) < count:
            text = self.text(label)
            if not text.strip():
                continue
            self.line = first = first or self.used
            found = leading_numbers(text)
            wanted = count - len(values)
            if not integers and _has_decimal_commas(text, wanted, len(found)):
                raise self.error(label, f"{_quoted(text)} has decimal commas, or ones between thousands")
            if text[_end_of_numbers(text) :].lstrip().startswith("/"):
                found += [math.nan] * min(wanted - len(found), _MOST_REPEATS)
            if len(found) < wanted and (rest := text[_end_of_numbers(text) :].strip()):
                raise self.error(
                    label,
                    f"expected {counted(count, 'number')}, but found {len(values + found)} and then {_quoted(rest)}",
                )
            if whole_lines and values and len(found) > wanted:
                raise self.error(label, f"expected {counted(count, 'number')} on this line, but found {len(values)}")
            if values and len(found) > wanted and not self._suspect:
                self._suspect = f". Line {first} ({label}) is short of numbers, and took them from line {self.used}"
            self.seen[self.used] = Seen(label, [*found[: wanted + optional]], numeric=True)
            values += found
        if any(math.isinf(value) for value in values[: count + optional]):
            raise self.error(label, "a number is too large")
        return values[:count] + [value for value in values[count : count + optional] if not math.isnan(value)]


def leading_numbers(text: str) -> list[float]:
    """The numbers at the start of a line, NaN for an empty field."""
    values: list[float] = []
    at = 0
    while match := _VALUE.match(text, at):
        word = re.sub(r"(?<=[\d.])[dDeE]?(?=[-+])|[dDeE]", "e", match[2] or "nan")
        values += [float(word)] * min(int(match[1] or 1), _MOST_REPEATS)
        at = match.end()
    return values


def _end_of_numbers(text: str) -> int:
    at = 0
    while match := _VALUE.match(text, at):
        at = match.end()
    return at


def _has_decimal_commas(text: str, wanted: int, found: int) -> bool:
    """Whether a line has numbers to spare, and just the right count if its commas are decimal marks."""
    words = text[: _end_of_numbers(text)].split()
    marked = r"[-+]?\d+(,\d+([eEdD][-+]?\d+)?|(,\d{3})+\.\d*)"
    plain = all("," not in word or re.fullmatch(marked, word) for word in words)
    return plain and found > wanted == len(words) and "," in "".join(words)


def _quoted(text: str) -> str:
    return repr(re.sub(r"\s+", " ", text.strip())[:48])

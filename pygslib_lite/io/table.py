"""A table as read from any format, and the meaning of its cells that are not numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError, counted

MISSING_WORDS = frozenset({"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "."})
#: What an assay typed as <limit becomes, as a share of the limit.
_SHARES = {"missing": np.nan, "zero": 0.0, "half": 0.5, "limit": 1.0}
POLICIES = ("error", *_SHARES)


class Options(NamedTuple):
    """How to settle what a file leaves ambiguous."""

    below_detection: str = "error"
    decimal: str | None = None

    def checked(self) -> Options:
        checks.one_of("below_detection", self.below_detection, POLICIES)
        if self.decimal is not None:
            checks.one_of("decimal", self.decimal, (".", ","))
        return self


def parse_cells(cells: Sequence[str]) -> Floats:
    """The value of each cell, or NaN for one that is no number."""
    if not len(cells):
        return np.empty(0)
    joined = "\n".join(cells)
    if joined.count("\n") >= len(cells):
        joined = "\n".join(cell.replace("\n", " ") for cell in cells)
    text = np.frombuffer(f"{joined}\n".encode(errors="replace"), dtype=np.int8)
    return loader.fortran.text_api.read_cells(text, np.flatnonzero(text == 10))


@dataclass
class Table:
    """Columns count from 1, as in par files."""

    path: Path
    title: str
    names: list[str]
    values: Floats  # (records, columns); NaN where empty or a word
    lines: Ints  # of each record in the file
    words: dict[int, dict[int, str]]  # column, record: the cells that are no number
    options: Options
    grid: dict[str, Any] | None = None
    #: Whole columns as typed, kept where they may be labels or where their spelling is in doubt.
    texts: dict[int, list[str]] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)  # why a column cannot be read as numbers

    def __len__(self) -> int:
        return len(self.values)

    def where(self, record: int, column: int) -> str:
        return f"{self.path}, line {self.lines[record]}, column {column} ({self.names[column - 1]})"

    def require(self, column: int) -> None:
        if not 1 <= column <= len(self.names):
            raise GslibError(f"{self.path} has {counted(len(self.names), 'column')}, so there is no column {column}")

    def numbers(self, column: int) -> Floats:
        """A column of numbers, NaN where missing."""
        self.require(column)
        if column in self.doubts:
            raise GslibError(self.doubts[column])
        numbers = self.values[:, column - 1].copy()
        for record, word in self.words.get(column, {}).items():
            numbers[record] = self.meaning(word, record, column)
        return numbers

    def meaning(self, word: str, record: int, column: int) -> float:
        """The number that a word stands for, or an error."""
        if word.lower() in MISSING_WORDS:
            return np.nan
        limit = detection_limit(word)
        if limit is not None and self.options.below_detection != "error":
            return limit * _SHARES[self.options.below_detection]
        if limit is not None:
            why = (
                f"{word!r} is below a detection limit; say what it stands for with --below-detection "
                f"(in Python, below_detection=): {', '.join(_SHARES)}"
            )
        elif word.startswith("*"):
            why = f"{word!r} is a number that overflowed its field when the file was written; the value is lost"
        else:
            why = f"{word[:40]!r} is not a number"
        raise GslibError(f"{self.where(record, column)}: {why}")

    def text_records(self, column: int) -> list[int]:
        """The records that hold a name in this column, and not a number or a failed one."""
        return [
            record
            for record, word in self.words.get(column, {}).items()
            if word.lower() not in MISSING_WORDS and not word.startswith("*") and detection_limit(word) is None
        ]

    def labels(self, column: int) -> Any:
        """A column of hole or domain labels: numbers, or strings with None where missing."""
        self.require(column)
        if not self.text_records(column):
            return self.numbers(column)
        words = self.words[column]
        typed = self.texts.get(column) or [
            words.get(record, "" if np.isnan(value) else f"{value:.15g}")
            for record, value in enumerate(self.values[:, column - 1].tolist())
        ]
        return np.array([None if text.lower() in ("", "nan") else text for text in typed], dtype=object)


def detection_limit(word: str) -> float | None:
    if not word.startswith("<"):
        return None
    limit = float(parse_cells([word[1:].strip().replace(",", ".")])[0])
    return None if np.isnan(limit) else limit

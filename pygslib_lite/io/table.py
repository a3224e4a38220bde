"""A table as read from any format, and the meaning of its cells that are not numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import factorized, label_of, tidied
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.io.code_pages import check_encoding

BelowDetection = Literal["error", "missing", "zero", "half", "limit"]
DecimalMark = Literal[".", ","]

#: The cells that mean a missing value, in lower case.
MISSING_WORDS = frozenset({"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "."})
#: What an assay typed as <limit becomes, as a share of the limit.
_SHARES = {"missing": np.nan, "zero": 0.0, "half": 0.5, "limit": 1.0}
#: What stands in the cell of a workbook whose formula has no stored value. No file can hold this word.
UNCALCULATED = "\0formula"
NEWLINE = ord("\n")


class Options(NamedTuple):
    """How to settle what a file leaves ambiguous. `read_geoeas` describes the choices."""

    below_detection: str = "error"
    decimal: str | None = None
    encoding: str | None = None

    def checked(self) -> Options:
        """These options, once they are known to be valid."""
        checks.one_of("below_detection", self.below_detection, get_args(BelowDetection))
        if self.decimal is not None:
            checks.one_of("decimal", self.decimal, get_args(DecimalMark))
        if self.encoding is not None:
            check_encoding(self.encoding)
        return self


def parse_cells(cells: Sequence[str]) -> Floats:
    """The value of each cell, or NaN for one that is no number."""
    if not len(cells):
        return np.empty(0)
    joined = "\n".join(cells)
    if joined.count("\n") >= len(cells):  # Some cell holds a line break of its own.
        joined = "\n".join(cell.replace("\n", " ") for cell in cells)
    text = np.frombuffer(f"{joined}\n".encode(errors="replace"), dtype=np.int8)
    cell_ends = np.flatnonzero(text == NEWLINE)
    return loader.fortran.text_api.read_cells(text, cell_ends)


@dataclass
class Table:
    """The contents of a data file. Columns count from 1, as in par files, and records from 0.

    A cell that is not a number is kept as a word, and is judged only when its column is asked for. So a column that
    a program does not use cannot stop it.

    Attributes:
        path, title, names: The file, its title, and the names of its columns.
        values: The numbers as (records, columns), with NaN for an empty cell or a word.
        lines: The line of the file on which each record starts.
        words: The cells that are not numbers, by column and then by record.
        options: How to read words and commas.
        grid: The arguments of a `Grid`, if the header gives one.
        cells: Gives a whole column as it was typed, or None if only its numbers are known.
        doubts: For each column whose decimal mark is ambiguous, the message that says so.
        label_columns: The columns that a program has used as labels, whose spelling its outputs must keep.
    """

    path: Path
    title: str
    names: list[str]
    values: Floats
    lines: Ints
    words: dict[int, dict[int, str]]
    options: Options
    grid: dict[str, Any] | None = None
    cells: Callable[[int], Sequence[str] | None] = field(default=lambda _: None)
    doubts: dict[int, str] = field(default_factory=dict)
    label_columns: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.values)

    def where(self, record: int, column: int) -> str:
        """The file, line and column of a cell, for a message."""
        return f"{self.path}, line {self.lines[record]}, column {column} ({self.names[column - 1]})"

    def require(self, column: int) -> None:
        """Refuse a column that the table does not have."""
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
        elif word == UNCALCULATED:
            why = "the formula has no stored value; open the workbook in a spreadsheet, and save it"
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
            if word.lower() not in MISSING_WORDS
            and not word.startswith(("*", UNCALCULATED))
            and detection_limit(word) is None
        ]

    def labels(self, column: int) -> Any:
        """A column of hole or domain labels: numbers if those spell them, or else strings with None where missing."""
        self.require(column)
        if not self.text_records(column):
            spelled = self.spellings(column)
            return self.numbers(column) if spelled is None else spelled
        for record, word in self.words[column].items():
            if word == UNCALCULATED:
                self.meaning(word, record, column)  # This raises the error that names the cell.
        typed = self.cells(column)
        if typed is None:
            spelled_numbers = [label_of(number) for number in self.values[:, column - 1].tolist()]
            typed = [self.words[column].get(record, text) for record, text in enumerate(spelled_numbers)]
        return np.array([None if text.lower() in ("", "nan") else tidied(text) for text in typed], dtype=object)

    def spellings(self, column: int) -> Any:
        """The labels of a column without names, or None if its numbers spell them all, as they do not 001 or 1.10."""
        typed = self.cells(column)
        if typed is None:
            return None
        distinct, codes = factorized(np.asarray(typed, dtype=object))
        numbers = np.empty(len(distinct))
        numbers[codes] = self.values[:, column - 1]
        spelled = [None if np.isnan(number) else label_of(cell) for cell, number in zip(distinct, numbers, strict=True)]
        if all(label in (None, label_of(number)) for label, number in zip(spelled, numbers, strict=True)):
            return None
        for record, word in self.words.get(column, {}).items():
            self.meaning(word, record, column)  # This refuses a cell whose value is lost.
        return np.array(spelled, dtype=object)[codes]


def detection_limit(word: str) -> float | None:
    """The limit in an assay such as <0.01 or <0,01, or None for any other word."""
    if not word.startswith("<"):
        return None
    number = word[1:].strip().replace(",", ".")
    limit = float(parse_cells([number])[0])
    return None if np.isnan(limit) else limit

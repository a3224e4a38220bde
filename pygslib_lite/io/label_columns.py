"""Tells which columns of numbers are labels, for the readers and writers that take a whole table and are not told.

A program knows its label columns, and asks `Table.labels` for them. Without that knowledge, 1.1 and 1.10 may be two
veins or one grade, and 045 a hole or an azimuth. So the column's name decides, unless its cells can only be labels.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pygslib_lite.base.labels import EXACT_WHOLE_NUMBERS, label_of
from pygslib_lite.io.table import Table

#: The last word of the name of a column of labels, in English or Spanish.
_LABEL_WORD = re.compile(
    r"((drill|bore)?hole|dh|bh|ddh|well|sample|domain|dom|zone|vein|lode|seam|unit|rock|lith|litho|lithology|facies"
    r"|category|sondaje|pozo|muestra|dominio|zona|veta|unidad|litolog[ií]a)(id|no|name|number|code|type)?"
    r"|id|name|code|label|c[oó]digo"
)
#: Words after which the word before decides, as in Hole No.
_SUFFIXES = ("no", "nr", "num", "number", "type")
#: A long identifier, or a name such as 21D01 or 21E001. A program would print an exponent with its sign.
_NEVER_A_NUMBER = re.compile(r"\d{16,}|\d{2,}[dDeE]\d{2,}")
_MOST_CATEGORIES = 50
_MOST_DECIMALS = 3


def guessed_labels(table: Table, column: int) -> Any:
    """The spellings of a column without names, if it seems to hold labels that its numbers would lose. Else None."""
    if _is_named_as_labels(table, column) or _has_identifiers(table, column):
        return table.spellings(column)
    return None


def _is_named_as_labels(table: Table, column: int) -> bool:
    """Whether a column's name is one such as BHID, Hole No or vein_code, and its numbers do not belie that."""
    words = re.findall(r"[^\W\d_]+", table.names[column - 1].lower())
    if len(words) > 1 and words[-1] in _SUFFIXES:
        words.pop()
    if not words or not _LABEL_WORD.fullmatch(words[-1]):
        return False
    # Under a name such as Cu sample, fractions are grades.
    is_plain_name = all(_LABEL_WORD.fullmatch(word) for word in words)
    most_decimals = _MOST_DECIMALS if is_plain_name else 0
    fractions = np.modf(table.values[:, column - 1])[0] * 10**most_decimals
    return not (np.abs(fractions - np.round(fractions)) > 1e-6).any()


def _has_identifiers(table: Table, column: int) -> bool:
    """Whether a column of whole numbers has a cell that nobody would write for a quantity."""
    numbers = table.values[:, column - 1]
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers) or (numbers != np.floor(numbers)).any():
        return False
    # Such a cell is huge, or else its exponent has made it a multiple of ten.
    if not ((numbers >= EXACT_WHOLE_NUMBERS) | ((numbers >= 100) & (numbers % 10 == 0))).any():
        return False
    return any(_NEVER_A_NUMBER.fullmatch(cell) for cell in set(table.cells(column) or ()))


def merged_spellings(table: Table, column: int) -> tuple[str, str] | None:
    """Two spellings of one number, such as 1.1 and 1.10, in a column whose few values look like categories."""
    numbers = table.values[:, column - 1]
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if len(distinct) > min(_MOST_CATEGORIES, len(numbers) // 2) or (distinct == np.floor(distinct)).all():
        return None
    spelling_of: dict[float, str] = {}
    for cell, number in dict(zip(table.cells(column) or (), numbers.tolist(), strict=False)).items():
        label = label_of(cell)
        if not np.isnan(number) and spelling_of.setdefault(number, label) != label:
            return spelling_of[number], label
    return None

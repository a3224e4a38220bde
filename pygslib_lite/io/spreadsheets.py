"""Writing CSV, with labels that a spreadsheet will not run."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import label_of
from pygslib_lite.errors import GslibError
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.writing import Column, write_rows

#: Significant digits in text: all that a spreadsheet keeps, and the most that the engine formats quickly.
DIGITS = 15
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", flags=re.ASCII)
#: The start of a cell that a spreadsheet would run as a formula. The last four marks are the full-width forms.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@\uff0b\uff0d\uff1d\uff20]")
_NEEDS_NO_QUOTES = re.compile(r"[-+.\w]+")
_ROWS_AT_ONCE = 1 << 15


class Labels(NamedTuple):
    """A column of text."""

    names: list[str]
    codes: Ints  # For each row, an index into `names`, or -1 where the label is missing.


def numbers_or_labels(name: str, given: Any, length: int, of: str) -> Floats | Labels:
    """A column with any text in it is labels, of which an empty one is missing."""
    import pandas as pd

    cells = np.asarray(given) if hasattr(given, "dtype") else np.array(given, dtype=object)
    if cells.shape not in ((length,), (length, 1)):
        raise GslibError(f"{name} must have one value for each {of}: the shape ({length},), not {cells.shape}")
    if cells.dtype.kind in "mM":
        raise GslibError(f"{name} holds dates or times; give it as numbers or as text")
    may_hold_text = cells.dtype.kind in "OUST"
    if not may_hold_text:
        return checks.column(name, given, length, of)
    try:
        codes, distinct = pd.factorize(cells.ravel().astype(object))
    except TypeError:
        raise GslibError(f"{name} must hold numbers or text, one value for each {of}") from None
    labels = [label.decode(errors="replace") if isinstance(label, bytes) else label for label in distinct]
    # The code of a missing cell is -1, so it picks the entry that is put last in each look-up table.
    if not any(isinstance(label, str) for label in labels):
        numbers = np.append(checks.floats(name, labels), np.nan)
        return numbers[codes]
    texts = [str(label).encode(errors="replace").decode() for label in labels]
    # Of the spellings of one label, such as "H1" and "H1 ", the shortest is written.
    shortest = {label_of(text) or text: text for text in sorted(texts, key=len, reverse=True)}
    texts = [shortest[label_of(text) or text] for text in texts]
    names = sorted(set(texts) - {""})
    index_of = {text: index for index, text in enumerate(names)}
    new_codes = np.array([*(index_of.get(text, -1) for text in texts), -1])
    return Labels(names, new_codes[codes])


def write_csv(path: PathLike, columns: Mapping[str, Floats | Labels]) -> None:
    """Write columns of numbers and labels. A missing value is an empty cell."""
    arrays: dict[str, Any] = {}
    spellings = {}
    for name, column in columns.items():
        if isinstance(column, Labels):
            arrays[name] = column.codes
            spellings[name] = np.array([*map(_cell, column.names), b""], dtype=object)
        else:
            arrays[name] = column
    row_count = len(next(iter(arrays.values())))
    with replacing(path) as file:
        file.write(b",".join(map(_cell, columns)) + b"\n")
        for start in range(0, row_count, _ROWS_AT_ONCE):
            cells_by_column = []
            for name, array in arrays.items():
                part = array[start : start + _ROWS_AT_ONCE]
                cells_by_column.append(spellings[name][part] if name in spellings else _formatted(part))
            rows = zip(*cells_by_column, strict=True)
            file.write(b"\n".join(map(b",".join, rows)) + b"\n")


def _cell(text: str) -> bytes:
    """Text as a CSV cell. An apostrophe before it keeps a spreadsheet from running it."""
    if _needs_apostrophe(text):
        text = "'" + text
    if not _NEEDS_NO_QUOTES.fullmatch(text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode()


def _needs_apostrophe(text: str) -> bool:
    """Whether a text could run as a formula, or would be taken for one that has been guarded."""
    return bool(_FORMULA.match(text.lstrip("'"))) and not PLAIN_NUMBER.fullmatch(text)


def unguarded(cell: str) -> str:
    """A CSV cell without the apostrophe that kept a spreadsheet from running it."""
    if cell.startswith("'") and _needs_apostrophe(cell[1:]):
        return cell[1:].strip()
    return cell


def _formatted(values: Any) -> list[bytes]:
    """Numbers as CSV cells, formatted by the engine."""
    text = io.BytesIO()
    write_rows(text, [Column("", values, DIGITS)])
    cells = text.getvalue().split()
    for row in np.flatnonzero(np.isnan(values)).tolist():
        cells[row] = b""
    return cells

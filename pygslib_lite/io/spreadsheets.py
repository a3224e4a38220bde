"""Writing CSV, with labels that a spreadsheet will not run."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError
from pygslib_lite.io.files import PathLike, replacing
from pygslib_lite.io.writing import Column, write_rows

#: Significant digits in text: all that a spreadsheet keeps, and the most that the engine formats quickly.
DIGITS = 15
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", flags=re.ASCII)
_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@\uff0b\uff0d\uff1d\uff20]")
_ROWS_AT_ONCE = 1 << 15


class Labels(NamedTuple):
    """A column of text."""

    names: list[str]
    codes: Ints  # places in `names`; -1 where missing


def numbers_or_labels(name: str, given: Any, length: int, of: str) -> Floats | Labels:
    """A column with any text in it is labels, of which an empty one is missing."""
    import pandas as pd

    cells = np.asarray(given) if hasattr(given, "dtype") else np.array(given, dtype=object)
    if cells.shape not in ((length,), (length, 1)):
        raise GslibError(f"{name} must have one value for each {of}: the shape ({length},), not {cells.shape}")
    if cells.dtype.kind in "mM":
        raise GslibError(f"{name} holds dates or times; give it as numbers or as text")
    if cells.dtype.kind not in "OUST":
        return checks.column(name, given, length, of)
    try:
        codes, distinct = pd.factorize(cells.ravel().astype(object))
    except TypeError:
        raise GslibError(f"{name} must hold numbers or text, one value for each {of}") from None
    labels = [label.decode(errors="replace") if isinstance(label, bytes) else label for label in distinct]
    if not any(isinstance(label, str) for label in labels):
        return np.append(checks.floats(name, labels), np.nan)[codes]
    texts = [str(label).encode(errors="replace").decode() for label in labels]
    places = {text: place for place, text in enumerate(sorted(set(texts) - {""}))}
    return Labels(list(places), np.array([*(places.get(text, -1) for text in texts), -1])[codes])


def write_csv(path: PathLike, columns: Mapping[str, Floats | Labels]) -> None:
    """A missing value is an empty cell."""
    spellings = {
        name: np.array([*map(_cell, column.names), b""], dtype=object)
        for name, column in columns.items()
        if isinstance(column, Labels)
    }
    arrays: dict[str, Any] = {
        name: column.codes if isinstance(column, Labels) else column for name, column in columns.items()
    }
    with replacing(path) as file:
        file.write(b",".join(map(_cell, columns)) + b"\n")
        for start in range(0, len(next(iter(arrays.values()))), _ROWS_AT_ONCE):
            parts = {name: array[start : start + _ROWS_AT_ONCE] for name, array in arrays.items()}
            cells = [spellings[name][part] if name in spellings else _formatted(part) for name, part in parts.items()]
            file.write(b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n")


def _cell(text: str) -> bytes:
    if _FORMULA.match(text) and not PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    return (text if re.fullmatch(r"[-+.\w]+", text) else '"' + text.replace('"', '""') + '"').encode()


def _formatted(values: Any) -> list[bytes]:
    text = io.BytesIO()
    write_rows(text, [Column("", values, DIGITS)])
    cells = text.getvalue().split()
    for row in np.flatnonzero(np.isnan(values)).tolist():
        cells[row] = b""
    return cells

"""Reads the curves in an output of gamv, gam, vmodel or bigaus."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.io.files import read_lines
from pygslib_lite.io.parfile import leading_numbers

#: A row with a smaller distance is the zero lag.
_LEAST_DISTANCE = 1e-4


def read_blocks(path: Path) -> list[list[tuple[int, str]]]:
    """The rows under each title, with their line numbers."""
    blocks: list[list[tuple[int, str]]] = []
    for line, text in enumerate(read_lines(path), 1):
        if not text.strip():
            continue
        # From row 100 on, GSLIB's bigaus fills the first column, as otherwise only a title does.
        if not text[0].isspace() and len(leading_numbers(text)) < 4:
            blocks.append([])
        elif blocks:
            blocks[-1].append((line, text))
    return blocks


def points(path: Path, block: list[tuple[int, str]]) -> tuple[Floats, Floats, Floats]:
    """The distances, values and pairs of a block, without the zero lag and the lags that have no pairs."""
    kept = []
    for line, text in block:
        words = text.split()
        numbers = leading_numbers(text)  # The row's number, the distance, the value, and perhaps the count of pairs.
        if len(numbers) == 2 and len(words) > 2 and words[2].lower() == "nan":
            continue
        if len(numbers) < 3 or not np.isfinite(numbers[:3]).all():
            why = "has a number that overflowed its field" if "*" in text else "is not a row number, distance and value"
            raise GslibError(f"{path}, line {line}: {' '.join(words)[:48]!r} {why}")
        _, distance, value = numbers[:3]
        has_no_pairs = len(numbers) > 3 and numbers[3] == 0
        if distance >= _LEAST_DISTANCE and not has_no_pairs:
            kept.append((distance, value, numbers[3] if len(numbers) > 3 else np.nan))
    distances, values, pairs = np.array(kept, dtype=float).reshape(-1, 3).T
    return distances, values, pairs

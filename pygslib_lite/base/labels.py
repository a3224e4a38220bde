"""Domain labels, which come as numbers or as text."""

from __future__ import annotations

import numbers
import unicodedata
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pygslib_lite.base.arrays import Ints
from pygslib_lite.errors import GslibError

Labels: TypeAlias = NDArray[np.str_]

# What missing values turn into when a column is made text. "NA" and "none" may well name a domain.
_MISSING = ("nan", "NaN", "None", "<NA>")


def label_of(given: Any) -> str:
    """One spelling for each label: 1, 1.0 and "1" are "1", and a missing label is ""."""
    if isinstance(given, numbers.Integral | np.bool_):
        return str(int(given))
    if isinstance(given, numbers.Real):
        text = f"{float(given) + 0.0:.15g}"  # Adding 0 takes the sign off -0.0.
    else:
        text = given.decode(errors="replace") if isinstance(given, bytes) else str(given)
        text = unicodedata.normalize("NFC", text.strip())  # An accented letter has two spellings in Unicode.
    return "" if text in _MISSING else text


def labels(given: Any, length: int | None = None, name: str = "domains") -> Labels:
    """The `label_of` each entry of a column."""
    import pandas as pd

    # As objects, the numbers in a list that also holds text stay numbers.
    array = np.asarray(given, dtype=None if hasattr(given, "dtype") else object)
    if array.ndim != 1 or length not in (None, len(array)):
        shape = "(n,)" if length is None else f"({length},)"
        raise GslibError(f"{name} must have one label for each sample: the shape {shape}, not {array.shape}")
    try:
        codes, distinct = pd.factorize(array)
    except TypeError:
        raise GslibError(f"each label of {name} must be a number or text") from None
    if distinct.dtype == np.float32:  # Widened directly, 1.1 would be 1.10000002.
        distinct = distinct.astype(str).astype(float)
    if np.ma.is_masked(given):
        codes[given.mask] = -1
    spellings = [label_of(value) for value in distinct.tolist()]
    spellings.append("")  # The code of a missing label is -1, which picks this last entry.
    return np.array(spellings)[codes]


def grouped(column: Labels) -> dict[str, Ints]:
    """The rows of each label: numbers in their order, then text, then the missing label."""
    distinct, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
    rows_by_label = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts))
    groups = dict(zip(distinct.tolist(), rows_by_label, strict=False))
    return {label: groups[label] for label in sorted(groups, key=_rank)}


def _rank(label: str) -> tuple[int, float, str]:
    """The key that sorts labels: numbers first, then text, then the missing label."""
    if not label:
        return 2, 0.0, label
    try:
        number = float(label)
    except ValueError:
        return 1, 0.0, label
    return 0, float(np.nan_to_num(number)), label

"""The one rule for the labels of holes, domains and categories, which come as numbers or as text.

Text keeps its spelling: 1.1 and 1.10 are two labels, and so are 001 and 1. Blanks at the ends, a zero fraction and the
Unicode form of an accent are not spelling. Letter case is, but labels that differ only in it get a warning.
"""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pygslib_lite.base.arrays import Ints
from pygslib_lite.errors import GslibError, some_of, warn

Labels: TypeAlias = NDArray[np.str_]

# What missing values turn into when a column is made text. "NA" and "none" may well name a domain.
_MISSING = ("nan", "NaN", "None", "<NA>", "NaT")
#: Zero-width spaces and byte-order marks, which come with pasted text.
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")
_WHOLE_NUMBER = re.compile(r"\+?(-?\d+)(\.0*)?", flags=re.ASCII)
#: A number as a program prints it, such as 0.100E+01. Without its point and its sign, 21E001 is a name.
_SCIENTIFIC = re.compile(r"[-+]?\d*\.\d+[eEdD][-+]\d+", flags=re.ASCII)
#: Up to here, a float holds every whole number.
EXACT_WHOLE_NUMBERS = 2**53


def label_of(given: Any) -> str:
    """One spelling for each label: 1, 1.0, "1" and " 1.0" are "1", and a missing label is ""."""
    if isinstance(given, numbers.Integral | np.bool_):
        return str(int(given))
    if isinstance(given, np.float32):  # Widened directly, 1.1 would be 1.10000002.
        given = float(str(given))
    if isinstance(given, numbers.Real):
        return _label_of_number(float(given))
    text = tidied(given.decode(errors="replace") if isinstance(given, bytes) else str(given))
    whole_number = _WHOLE_NUMBER.fullmatch(text)
    if whole_number:
        return "0" if whole_number[1] == "-0" else whole_number[1]
    if _SCIENTIFIC.fullmatch(text):
        return _label_of_number(float(text.lower().replace("d", "e")))
    return "" if text in _MISSING else text


def _label_of_number(number: float) -> str:
    """A whole number with every digit, and any other without its rounding error."""
    if np.isnan(number):
        return ""
    if number.is_integer() and abs(number) <= EXACT_WHOLE_NUMBERS:
        return str(int(number))
    return f"{number:.15g}"


def tidied(text: str) -> str:
    """Text without the differences that cannot be seen."""
    if not text.isascii():
        text = _INVISIBLE.sub("", text).replace("\u00a0", " ")
        text = unicodedata.normalize("NFC", text)  # An accented letter has two spellings in Unicode.
    return text.strip()


def labels(given: Any, length: int | None = None, name: str = "domains") -> Labels:
    """The `label_of` each entry of a column, with a warning of labels that differ only in case."""
    array = _as_array(given)
    if array.ndim != 1 or length not in (None, len(array)):
        shape = "(n,)" if length is None else f"({length},)"
        raise GslibError(f"{name} must have one label for each sample: the shape {shape}, not {array.shape}")
    try:
        distinct, codes = factorized(array)
    except TypeError:
        raise GslibError(f"each label of {name} must be a number or text") from None
    spellings = [label_of(value) for value in distinct]
    warn_of_case(name, spellings)
    if isinstance(given, np.ndarray) and hasattr(given, "filled"):  # It is a masked array.
        codes[np.ma.getmaskarray(given)] = len(spellings)
    return np.array([*spellings, ""])[codes]


def _as_array(given: Any) -> NDArray[Any]:
    """A column as an array in which every label is what it was."""
    if not hasattr(given, "dtype"):  # As objects, the numbers in a list that also holds text stay numbers.
        return np.asarray(given, dtype=object)
    array = np.asarray(given)
    if array.dtype.kind == "f" and getattr(given.dtype, "kind", "") in ("i", "u", "O"):
        return np.asarray(given.astype(object))  # For the sake of a missing one, pandas made floats of long integers.
    return array


def factorized(array: NDArray[Any]) -> tuple[list[Any], Ints]:
    """The distinct entries of a column, and the index of each entry among them."""
    if array.dtype.kind in "iufbM":
        distinct, codes = np.unique(array, return_inverse=True)
        return list(distinct), codes
    index_of: dict[Any, int] = {}
    indices = [index_of.setdefault(entry, len(index_of)) for entry in array.tolist()]
    return list(index_of), np.array(indices, dtype=np.intp)


def warn_of_case(name: str, spellings: Iterable[str]) -> None:
    """Warn of labels such as DH1 and dh1, which are kept apart but were probably meant as one."""
    alike: dict[str, list[str]] = {}
    for label in dict.fromkeys(spellings):
        alike.setdefault(label.casefold(), []).append(label)
    clashes = [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]
    if clashes:
        warn(
            f"{name}: labels that differ only in letter case are kept apart: {some_of(clashes, separator='; ')}; "
            "if they are the same, spell them alike"
        )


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

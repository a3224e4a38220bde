"""The fingerprint of a job's inputs, by which a store knows the job that may resume it.

Users' stores hold these fingerprints, so what goes into one is part of the store's format. An object of ours says
what goes in through its method `_fingerprint`, which gives a label and a list of parts. The labels are the names that
the classes had in version 1, and stay so when a class is renamed. A new option joins the parts only when it is in
use, so that a job without it keeps its fingerprint. tests/formats has the fingerprint of each kind of job.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np


def fingerprint(*inputs: Any) -> str:
    """SHA-256 of numbers, text, arrays, objects with a `_fingerprint`, and tuples and lists of those."""
    digest = hashlib.sha256()
    for piece in _pieces(inputs):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(item: Any) -> Iterator[bytes]:
    """The bytes that stand for an item. Shapes and lengths go in too, so that no two inputs run together."""
    if isinstance(item, np.ndarray):
        yield repr((item.shape, item.dtype.str)).encode()
        yield item.tobytes()
    elif isinstance(item, IntEnum):
        yield from _pieces(int(item))
    elif isinstance(item, np.generic):
        yield from _pieces(item.item())
    elif item is None or isinstance(item, int | float | str):
        yield repr(item).encode() + b";"
    else:
        if type(item) in (tuple, list):
            label = type(item).__name__
            parts = item
        else:
            label, parts = item._fingerprint()
        yield f"{label} {len(parts)}".encode()
        for part in parts:
            yield from _pieces(part)

"""Turns the labels of drill holes into the whole numbers that the engine takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Ints
from pygslib_lite.base.labels import EXACT_WHOLE_NUMBERS, labels

#: The end of the error of a method that was given no holes and needs them.
NO_HOLES = (
    "needs the hole of each sample: pass holes=; if the data have no hole column, "
    "infer_holes(xyz, step) finds them as chains of samples"
)


def hole_codes(holes: Any, length: int, name: str = "holes") -> Ints:
    """Numbers from 1 for labels of any kind; 0 where a label is missing.

    Numbers are ranked as numbers, and anything else as text. The codes go into the fingerprint of a stored job.
    """
    keys = np.asarray(holes)
    is_numeric = keys.dtype.kind in "iufb" and keys.shape == (length,)
    may_be_rounded = is_numeric and keys.dtype.kind == "f" and (np.abs(keys) >= EXACT_WHOLE_NUMBERS).any()
    if is_numeric and not may_be_rounded:
        known = ~np.isnan(keys)
        if isinstance(holes, np.ndarray) and hasattr(holes, "filled"):  # It is a masked array.
            known &= ~np.ma.getmaskarray(holes)
    else:
        keys = labels(holes, length, name)
        known = keys != ""
    codes = np.zeros(length, dtype=np.int32)
    _, indices = np.unique(keys[known], return_inverse=True)
    codes[known] = indices + 1
    return codes

"""Turns the labels of drill holes into the whole numbers that the engine takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Ints
from pygslib_lite.errors import GslibError

#: The end of the error of a method that was given no holes and needs them.
NO_HOLES = (
    "needs the hole of each sample: pass holes=; if the data have no hole column, "
    "infer_holes(xyz, step) finds them as chains of samples"
)


def hole_codes(holes: Any, length: int) -> Ints:
    """Numbers from 1 for labels of any kind; 0 where a label is missing."""
    labels = np.asarray(holes)
    if labels.shape != (length,):
        raise GslibError(f"holes must have one label for each sample: the shape ({length},), not {labels.shape}")
    is_numeric = labels.dtype.kind in "iufb"
    if is_numeric:
        known = ~np.isnan(labels)
    else:
        labels = labels.astype(str)
        known = ~np.isin(labels, ["", "nan", "None", "<NA>"])
    codes = np.zeros(length, dtype=np.int32)
    _, indices = np.unique(labels[known], return_inverse=True)
    codes[known] = indices + 1
    return codes

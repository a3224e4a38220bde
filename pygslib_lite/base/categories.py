"""The one rule by which a number becomes the code of a category."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Floats


def category_codes(values: ArrayLike) -> Floats:
    """The nearest whole numbers, with halves rounded up. NaN stays NaN.

    GSLIB adds a half and truncates, and so takes the code -1 for 0, and -2 for -1.
    """
    return np.floor(np.asarray(values, dtype=float) + 0.5)

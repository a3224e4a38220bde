"""The types of the arrays that pass between modules."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Triple: TypeAlias = tuple[float, float, float]
#: What an object adds to the fingerprint of a stored job: a label and its parts. See parallel/fingerprint.py.
Fingerprint: TypeAlias = tuple[str, Sequence[object]]

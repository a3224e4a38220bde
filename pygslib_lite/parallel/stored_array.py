"""An array that stays in its store until it is indexed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError


class Stored(NDArrayOperatorsMixin):
    """A stored array with its targets along one axis. Indexing reads what it needs, and all else the whole."""

    dtype = np.dtype(float)

    def __init__(self, array: Any, leading: int, axes: int) -> None:
        self._source = array
        sizes = array.shape[leading : leading + axes]
        self.shape = (*array.shape[:leading], int(np.prod(sizes)), *array.shape[leading + axes :])
        self.ndim, self.size = len(self.shape), int(np.prod(self.shape))
        self.chunks = (1, *self.shape[1:])
        self._step = 1 if leading else int(np.prod(sizes[1:]))  # of our first axis, in one of the source's

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if isinstance(first, int | np.integer):
            start = range(len(self))[first]
            return self._read(start, start + 1)[(0, *rest)]
        if isinstance(first, slice) and len(rows := range(len(self))[first]) and rows.step > 0:
            return self._read(rows[0], rows[-1] + 1)[(slice(None, None, rows.step), *rest)]
        return np.asarray(self)[key]

    def _read(self, start: int, stop: int) -> Floats:
        require_memory("reading so much of the store", 8.0 * self.size / max(len(self), 1) * (stop - start))
        first = start // self._step
        block = self._source[first : -(-stop // self._step)].reshape(-1, *self.shape[1:])
        return block[start - first * self._step : stop - first * self._step]

    def __iter__(self) -> Any:
        return (one for k in range(0, len(self), self._step) for one in self[k : k + self._step])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self._read(0, len(self)), dtype=dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(item, Stored) for item in options.get("out", ())):
            raise GslibError("a stored array cannot be changed; copy it with numpy.array")
        return getattr(ufunc, method)(*(np.asarray(x) if isinstance(x, Stored) else x for x in inputs), **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __repr__(self) -> str:
        return f"<stored array of the shape {self.shape}>"

"""An array that stays in its store until it is indexed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError


class Stored(NDArrayOperatorsMixin):
    """A Zarr array that looks like the array of a result in memory, with all its targets along one axis.

    A number or a forward slice as the first index reads only those rows. Anything else reads the whole array.
    """

    dtype = np.dtype(float)

    def __init__(self, array: Any, leading_axes: int, target_axes: int) -> None:
        """`array` has `leading_axes` for the realizations (0 or 1), then `target_axes` (1 or 3), then the rest."""
        self._source = array
        leading_shape = array.shape[:leading_axes]
        target_shape = array.shape[leading_axes : leading_axes + target_axes]
        trailing_shape = array.shape[leading_axes + target_axes :]
        self.shape = (*leading_shape, int(np.prod(target_shape)), *trailing_shape)
        self.ndim = len(self.shape)
        self.size = int(np.prod(self.shape))
        self.chunks = (1, *self.shape[1:])
        # One index of the source's first axis is a slab of our rows: a realization, a point, or a layer of the grid.
        self._rows_per_slab = 1 if leading_axes else int(np.prod(target_shape[1:]))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        indices = key if isinstance(key, tuple) and key else (key,)
        first, *rest = indices
        all_rows = range(len(self))
        if isinstance(first, int | np.integer):
            row = all_rows[first]
            return self._read(row, row + 1)[(0, *rest)]
        if isinstance(first, slice):
            rows = all_rows[first]
            if len(rows) and rows.step > 0:
                span = self._read(rows[0], rows[-1] + 1)
                return span[(slice(None, None, rows.step), *rest)]
        return np.asarray(self)[key]

    def _read(self, start: int, stop: int) -> Floats:
        """Read the slabs that hold these rows, and cut the rows out of them."""
        bytes_per_row = self.dtype.itemsize * self.size / max(len(self), 1)
        require_memory("reading so much of the store", bytes_per_row * (stop - start))
        first_slab = start // self._rows_per_slab
        last_slab = (stop - 1) // self._rows_per_slab
        rows = self._source[first_slab : last_slab + 1].reshape(-1, *self.shape[1:])
        offset = first_slab * self._rows_per_slab
        return rows[start - offset : stop - offset]

    def __iter__(self) -> Any:
        for start in range(0, len(self), self._rows_per_slab):
            yield from self[start : start + self._rows_per_slab]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self._read(0, len(self)), dtype=dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(item, Stored) for item in options.get("out", ())):
            raise GslibError("a stored array cannot be changed; copy it with numpy.array")
        in_memory = [np.asarray(item) if isinstance(item, Stored) else item for item in inputs]
        return getattr(ufunc, method)(*in_memory, **options)

    def __getattr__(self, name: str) -> Any:
        """NumPy's other methods, such as `mean`, work on a copy in memory."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __repr__(self) -> str:
        return f"<stored array of the shape {self.shape}>"

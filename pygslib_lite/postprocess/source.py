"""Reads realizations from any container, one at a time or by slabs of targets.

Every function that takes realizations wraps them in a `Source`. That is why they all accept a simulation's result, a
store, an array in memory or on disk, and a generator, and why none of them holds all the realizations at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.scratch import by_targets
from pygslib_lite.errors import GslibError, counted, some_of
from pygslib_lite.grid import Grid
from pygslib_lite.results import Realizations, names_of
from pygslib_lite.targets import Targets

_VALUES_AT_ONCE = 1 << 20
_NO_SEED: Any = None
_SHAPES = "(realizations, targets) or (realizations, targets, variables)"


class Source:
    """Gives each realization as (targets, variables), in one pass.

    Args:
        given: The realizations, in any form.
        grid: Their grid, if they do not carry one.
        allow_block_model: Whether a 1-D array, or a store of estimates, is accepted as a single realization.

    Attributes:
        size: The number of targets.
        variables: The number of variables.
        names: The name of each variable.
        targets: The locations, which have no coordinates if nothing says where they are.
        seed: The seed of the simulation, if it is known.
        array: The realizations if they can be indexed, and otherwise None.
        is_block_model: Whether a single block model was given.
        has_variable_axis: Whether the realizations came with an axis for the variables.
    """

    def __init__(self, given: Any, grid: Grid | None = None, *, allow_block_model: bool = False) -> None:
        if isinstance(given, str | PathLike):
            given, grid = _opened_store(given, grid, allow_block_model)
        result = given if isinstance(given, Realizations) else None
        values: Any = result.values if result else given
        if isinstance(values, list | tuple) and values and np.isscalar(values[0]):
            values = checks.floats("the values", values)
        self.is_block_model = allow_block_model and len(getattr(values, "shape", ())) == 1
        if self.is_block_model:
            values = [values[:]]  # The slice reads an array that is on disk.
        self.array: Any = values if hasattr(values, "shape") else None

        # The first realization is taken now, because it gives the shape of them all.
        self._rest = _one_at_a_time(values)
        first = next(self._rest, None)
        self._first = self._checked_first(first)
        self._single_precision = getattr(first, "dtype", None) == np.float32

        self.has_variable_axis = self._first.ndim == 2
        self.size = len(self._first)
        self.variables: int = self._first.shape[1] if self.has_variable_axis else 1
        self.names = result._names if result and result._names else names_of(first, self.variables)
        self.seed: Any = result.seed if result else None
        self.targets = self._find_targets(result, grid)

    def _checked_first(self, given: Any) -> Floats:
        """The first realization as an array of a shape that can be used."""
        if given is None:
            raise GslibError("there are no realizations; a generator can be used only once")
        first = checks.floats("realization 1", given)
        if first.ndim not in (1, 2) or 0 in first.shape[1:]:
            raise GslibError(f"a realization must be (targets,) or (targets, variables), not {first.shape}")
        name = "the model" if self.is_block_model else "realization 1"
        checks.warn_of_sentinels(name, first, "replace it with NaN")
        return first

    def _find_targets(self, result: Realizations | None, grid: Grid | None) -> Targets:
        """The given grid, or else the result's own targets, or else targets without coordinates."""
        if grid is not None:
            checks.instance("grid", grid, Grid)
            if result and result._targets.grid not in (None, grid):
                raise GslibError("the realizations are on another grid than the one given; leave out grid=")
            if grid.size != self.size:
                raise GslibError(f"the grid has {grid.size:,} cells, but a realization {counted(self.size, 'value')}")
            return Targets(grid)
        if result:
            return result._targets
        return unlocated(self.size)

    @property
    def grid(self) -> Grid:
        """The grid of the realizations. It is an error if they have none."""
        if self.targets.grid is None:
            raise GslibError("these realizations do not carry a grid; pass grid=")
        return self.targets.grid

    def __iter__(self) -> Iterator[Floats]:
        for number, given in enumerate(chain([self._first], self._rest), 1):
            values = checks.floats(f"realization {number}", given)
            if values.shape != self._first.shape:
                raise GslibError(
                    f"realization {number} has the shape {values.shape}, and the first {self._first.shape}"
                )
            yield values.reshape(self.size, self.variables)

    def slabs(self, visit: Callable[[Floats], None]) -> Iterator[tuple[slice, Floats]]:
        """Show each realization to `visit`, and then give all of them for a few targets at a time.

        Each slab is (realizations, some targets, variables), and comes with the slice of its targets.
        """
        if self.array is not None and self._stored_chunk_width() <= self._slab_width():
            return self._slabs_of_array(visit)
        # A generator cannot be read twice, and a store with long chunks would decode each again for every slab.
        return self._slabs_of_copy(visit)

    def _slab_width(self) -> int:
        """The number of targets in a slab of the array."""
        return max(1, _VALUES_AT_ONCE // (self.array.shape[0] * self.variables))

    def _stored_chunk_width(self) -> int:
        """The most targets in a chunk of a Zarr or Dask array, or 0 for an array without chunks."""
        chunks = getattr(self.array, "chunks", None)
        return int(np.max(chunks[1])) if chunks else 0

    def _slabs_of_array(self, visit: Callable[[Floats], None]) -> Iterator[tuple[slice, Floats]]:
        """Read the slabs straight from the array."""
        for realization in self:
            visit(realization)
        width = self._slab_width()
        for start in range(0, self.size, width):
            part = slice(start, min(start + width, self.size))
            slab = checks.floats("the realizations", self.array[:, part])
            yield part, slab.reshape(self.array.shape[0], -1, self.variables)

    def _slabs_of_copy(self, visit: Callable[[Floats], None]) -> Iterator[tuple[slice, Floats]]:
        """Read the slabs from a temporary copy of the realizations."""

        def visited() -> Iterator[Floats]:
            for realization in self:
                visit(realization)
                yield realization

        start = 0
        for slab in by_targets(visited(), _VALUES_AT_ONCE):
            stop = start + slab.shape[1]
            yield slice(start, stop), slab
            start = stop

    def position(self, variable: int | str | None) -> int:
        """The position of a variable that is given by name or position. None serves if there is only one."""
        if variable is None and self.variables > 1:
            raise GslibError(f"the realizations have {self.variables} variables; choose one with variable=")
        if isinstance(variable, str):
            if self.names == names_of(None, self.variables):
                raise GslibError(f"the variables have no names; give {variable!r} by its position, from 0")
            if variable not in self.names:
                raise GslibError(f"there is no variable {variable!r}; there are {some_of(self.names)}")
            return self.names.index(variable)
        return checks.whole("a variable's position", variable or 0, most=self.variables - 1)

    def as_stored(self, limits: Floats) -> Floats:
        """Limits in the precision of the values, so that a single-precision 0.7 is not below 0.7."""
        if not self._single_precision:
            return limits
        with np.errstate(over="ignore"):
            return limits.astype(np.float32).astype(float)

    def shaped(self, array: Floats, axis: int = 1) -> Floats:
        """The array without its `axis` of variables, if the realizations came without one."""
        return array if self.has_variable_axis else array.squeeze(axis)


def unlocated(count: int) -> Targets:
    """So many targets without coordinates."""
    targets = Targets(np.empty((0, 3)))
    targets.given = np.empty((count, 0))
    targets.count = count
    return targets


def _opened_store(path: Any, grid: Grid | None, allow_block_model: bool) -> tuple[Any, Grid | None]:
    """The realizations of a store, or else its estimates, with the grid to use for them."""
    from pygslib_lite.parallel.reading import read_store

    stored = read_store(path)
    if isinstance(stored, Realizations):
        return stored, grid
    if not allow_block_model:
        raise GslibError("this store holds estimates, not realizations")
    if len(stored.estimate.shape) == 2:
        # Cokriged estimates are (targets, variables), which would pass for realizations of a few targets.
        return Realizations(stored._targets, stored.estimate[:][None], _NO_SEED, _names=stored._names), grid
    return stored.estimate, grid or stored._targets.grid


def _one_at_a_time(values: Any) -> Iterator[Any]:
    """The realizations of an array or an iterable."""
    if hasattr(values, "columns") or "x" in getattr(values, "dims", ()):
        raise GslibError(f"realizations must be {_SHAPES}, not a table or a map; pass the result itself, or an array")
    if hasattr(values, "shape"):
        if len(values.shape) not in (2, 3):
            raise GslibError(f"realizations must be {_SHAPES}, not {tuple(values.shape)}")
        return _rows_of(values)
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping):
        raise GslibError(f"realizations must be a result, an array or an iterable, not {type(values).__name__}")
    return iter(values)


def _rows_of(array: Any) -> Iterator[Any]:
    """The rows of an array, read a few at a time since it may be on disk."""
    row_size = max(1, int(np.prod(array.shape[1:])))
    rows_at_once = max(1, _VALUES_AT_ONCE // row_size)
    for start in range(0, array.shape[0], rows_at_once):
        yield from np.asanyarray(array[start : start + rows_at_once])


def number_list(name: str, given: ArrayLike) -> Floats:
    """One number or a list of them, as a 1-D array."""
    array = np.array(checks.floats(name, given), ndmin=1)
    if array.ndim != 1 or np.isnan(array).any():
        raise GslibError(f"{name} must be a number or a list of numbers, without NaN")
    return array

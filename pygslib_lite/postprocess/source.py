"""Realizations in any container, read one at a time or by slabs of targets."""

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
_SHAPES = "(realizations, targets) or (realizations, targets, variables)"


class Source:
    """Gives each realization as (targets, variables), in one pass. With `lone`, a 1-D model counts as one."""

    def __init__(self, given: Any, grid: Grid | None = None, *, lone: bool = False) -> None:
        if isinstance(given, str | PathLike):
            from pygslib_lite.parallel.reading import read_store

            given = read_store(given)
            if not isinstance(given, Realizations):
                if not lone:
                    raise GslibError("this store holds estimates, not realizations")
                given, grid = given.estimate, grid or given._targets.grid
        result = given if isinstance(given, Realizations) else None
        values: Any = result.values if result else given
        if isinstance(values, list | tuple) and values and np.isscalar(values[0]):
            values = checks.floats("the values", values)
        self.lone = lone and len(getattr(values, "shape", ())) == 1
        if self.lone:
            values = [values[:]]
        self.array: Any = values if hasattr(values, "shape") else None
        self._rest = _each(values)
        if (first := next(self._rest, None)) is None:
            raise GslibError("there are no realizations; a generator can be used only once")
        self._first = checks.floats("realization 1", first)
        if self._first.ndim not in (1, 2) or 0 in self._first.shape[1:]:
            raise GslibError(f"a realization must be (targets,) or (targets, variables), not {self._first.shape}")
        checks.warn_of_sentinels("the model" if self.lone else "realization 1", self._first, "replace it with NaN")
        self.several = self._first.ndim == 2
        self.size, self.variables = (*self._first.shape, 1)[:2]
        self.names = result._names if result and result._names else names_of(first, self.variables)
        self.seed: Any = result.seed if result else None
        self.places = self._places(result, grid)
        self._single = getattr(first, "dtype", None) == np.float32

    def _places(self, result: Realizations | None, grid: Grid | None) -> Targets:
        if grid is not None:
            checks.instance("grid", grid, Grid)
            if result and result._targets.grid not in (None, grid):
                raise GslibError("the realizations are on another grid than the one given; leave out grid=")
            if grid.size != self.size:
                raise GslibError(f"the grid has {grid.size:,} cells, but a realization {counted(self.size, 'value')}")
            return Targets(grid)
        if result:
            return result._targets
        nowhere = Targets(np.empty((0, 3)))
        nowhere.given, nowhere.count = np.empty((self.size, 0)), self.size
        return nowhere

    @property
    def grid(self) -> Grid:
        if self.places.grid is None:
            raise GslibError("these realizations do not carry a grid; pass grid=")
        return self.places.grid

    def __iter__(self) -> Iterator[Floats]:
        for number, given in enumerate(chain([self._first], self._rest), 1):
            one = checks.floats(f"realization {number}", given)
            if one.shape != self._first.shape:
                raise GslibError(f"realization {number} has the shape {one.shape}, and the first {self._first.shape}")
            yield one.reshape(self.size, self.variables)

    def slabs(self, visit: Callable[[Floats], None]) -> Iterator[tuple[slice, Floats]]:
        """Show each realization to `visit`, then give all of them for a few targets at a time."""
        array = self.array
        # A store with long chunks would decode each of them again for every slab.
        chunk = np.max((getattr(array, "chunks", None) or (0, 0))[1])
        if array is not None and chunk <= self._width(array.shape[0]):
            for one in self:
                visit(one)
            for part in self._parts(array.shape[0]):
                yield (
                    part,
                    checks.floats("the realizations", array[:, part]).reshape(array.shape[0], -1, self.variables),
                )
            return

        def visited() -> Iterator[Floats]:
            for one in self:
                visit(one)
                yield one

        start = 0
        for slab in by_targets(visited(), _VALUES_AT_ONCE):
            yield slice(start, start + slab.shape[1]), slab
            start += slab.shape[1]

    def _width(self, count: int) -> int:
        return max(1, _VALUES_AT_ONCE // (count * self.variables))

    def _parts(self, count: int) -> Iterator[slice]:
        width = self._width(count)
        return (slice(start, min(start + width, self.size)) for start in range(0, self.size, width))

    def position(self, variable: int | str | None) -> int:
        """Of a variable given by its name or its position; it may be left out if there is only one."""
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
        """Limits in the precision of the values, so that a single-precision 0.7 is neither above nor below 0.7."""
        with np.errstate(over="ignore"):
            return limits.astype(np.float32).astype(float) if self._single else limits

    def shaped(self, array: Floats, axis: int = 1) -> Floats:
        """Without the axis of the variables, if the realizations have none."""
        return array if self.several else array.squeeze(axis)


def _each(values: Any) -> Iterator[Any]:
    if hasattr(values, "columns") or "x" in getattr(values, "dims", ()):
        raise GslibError(f"realizations must be {_SHAPES}, not a table or a map; pass the result itself, or an array")
    if hasattr(values, "shape"):
        if len(values.shape) not in (2, 3):
            raise GslibError(f"realizations must be {_SHAPES}, not {tuple(values.shape)}")
        step = max(1, _VALUES_AT_ONCE // max(1, int(np.prod(values.shape[1:]))))
        return (one for k in range(0, values.shape[0], step) for one in np.asanyarray(values[k : k + step]))
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping):
        raise GslibError(f"realizations must be a result, an array or an iterable, not {type(values).__name__}")
    return iter(values)


def levels(name: str, given: ArrayLike) -> Floats:
    """One number or a list of them."""
    array = np.array(checks.floats(name, given), ndmin=1)
    if array.ndim != 1 or np.isnan(array).any():
        raise GslibError(f"{name} must be a number or a list of numbers, without NaN")
    return array


def ratio(top: Any, bottom: Any) -> Floats:
    """NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


def quantiles_across(values: Floats, probabilities: ArrayLike) -> Floats:
    """Along the first axis, without its NaN, and into the last: `_distribution.quantiles` for many columns."""
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    place = np.clip(count * np.asarray(probabilities) - 0.5, 0, np.maximum(count - 1, 0))
    low, high = (np.take_along_axis(ordered, way(place).astype(int), -1) for way in (np.floor, np.ceil))
    return low + (high - low) * (place % 1)


class Moments:
    """The running count, mean and sum of squared deviations, by Welford's update."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count, self._mean, self.squares = (np.zeros(shape) for _ in range(3))

    def add(self, values: Floats) -> None:
        known = ~np.isnan(values)
        step = np.where(known, values - self._mean, 0.0)
        self.count += known
        move = step / np.maximum(self.count, 1)
        self._mean += move
        self.squares += step * (step - move)

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self._mean, np.nan)

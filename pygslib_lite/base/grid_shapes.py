"""The one rule for arrays in a grid's shape: (nz, ny, nx), or (ny, nx) for one layer, stands for (nodes,)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pygslib_lite.errors import GslibError

Shape = tuple[int, ...]


def is_grid(given: Any) -> bool:
    """Whether an object is a `Grid`. That class is in a higher layer, so it is known by its attributes."""
    return dataclasses.is_dataclass(given) and hasattr(given, "spacing") and hasattr(given, "origin")


def grid_among(arguments: Iterable[Any]) -> Any:
    """The first of the arguments that is a `Grid`, or the grid of the first result on one; or None."""
    for given in arguments:
        if is_grid(given):
            return given
        if dataclasses.is_dataclass(given) and is_grid(getattr(given, "grid", None)):
            return vars(given)["_targets"].grid
    return None


def by_node(name: str, given: Any, counts: Shape, *, stacked: bool = False) -> Any:
    """An array with the axes of a grid joined into one axis of nodes. Anything else comes back as it is.

    Args:
        name: What an error calls the argument.
        given: The argument. An axis of variables may follow those of the grid.
        counts: The grid's (nx, ny, nz).
        stacked: Whether an axis of realizations may come first.
    """
    if dataclasses.is_dataclass(given):
        return given
    if stacked and isinstance(given, Iterator):
        return (by_node(name, realization, counts) for realization in given)
    array = _in_grid_order(given, stacked)
    shape = _shape_of(array)
    nodes = math.prod(counts)
    starts = (1, 0) if stacked else (0,)
    first_start = starts[0]
    if len(shape) < 2 or (shape[first_start] == nodes and len(shape) <= first_start + 2):
        return given

    nx, ny, nz = counts
    forms = [(nz, ny, nx), (ny, nx)] if nz == 1 else [(nz, ny, nx)]
    for form in forms:
        for start in starts:
            if _has_at(shape, start, form):
                return _reshaped(name, array, (*shape[:start], nodes, *shape[start + len(form) :]))
    if any(_has_at(shape, start, form[::-1]) for form in forms for start in starts):
        raise GslibError(
            f"{name} has the shape {shape}, with x first; an array with a value for each cell is {forms[-1]}, "
            "with x last, so transpose it"
        )
    return given


def _has_at(shape: Shape, start: int, form: Shape) -> bool:
    """Whether the axes of a shape from `start` on are those of `form`, with at most one more after them."""
    stop = start + len(form)
    return shape[start:stop] == form and len(shape) <= stop + 1


def _shape_of(given: Any) -> Shape:
    """The shape of an array, or the one that nested lists have if they are all like their first."""
    if isinstance(given, list | tuple) and given:
        return len(given), *_shape_of(given[0])
    return tuple(getattr(given, "shape", ()))


def _reshaped(name: str, given: Any, shape: Shape) -> Any:
    """An array in another shape. A masked array keeps its mask, and labels in lists keep their types."""
    try:
        if isinstance(given, list | tuple) and any(np.ma.isMaskedArray(part) for part in given):
            return np.ma.stack(given).reshape(shape)
        array = np.asanyarray(given)
        if array.dtype.kind == "U" and not hasattr(given, "dtype"):
            array = np.array(given, dtype=object)
        return array.reshape(shape)
    except ValueError:
        raise GslibError(f"the rows of {name} differ in length") from None


def _in_grid_order(given: Any, stacked: bool) -> Any:
    """An xarray DataArray with its dimensions as (z, y, x), each ascending. Anything else comes back as it is."""
    if not hasattr(type(given), "sortby") or not hasattr(type(given), "shape") or not {"x", "y"} <= set(given.dims):
        return given
    spatial = [dimension for dimension in "zyx" if dimension in given.dims]
    ascending = given.sortby([dimension for dimension in spatial if dimension in given.coords])
    if stacked:
        return ascending.transpose(..., *spatial)
    return ascending.transpose(*spatial, ...)

"""The one rule for the columns of coordinates: their names, where they have any, say which axis each is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.foreign_tables import as_coordinate_tables, column_names
from pygslib_lite.base.grid_shapes import is_grid
from pygslib_lite.errors import GslibError, warn

_LONGITUDE = "lon|long|lng|longitude|longitud"
_LATITUDE = "lat|latitude|latitud"
# What may be joined to the letter of an axis, as in MIDX and Xlocation.
_BEFORE = "(mid|utm|loc|local|coord|centroid|collar|point)?"
_AFTER = "(c|m|p|pt|utm|loc|location|coord|coordinate|centre|center|collar|world)?"
#: The words that name x, y and z.
_AXIS_WORDS = (
    f"{_BEFORE}x{_AFTER}|(utm)?(e|east|easting|eastings|este|leste)|{_LONGITUDE}",
    f"{_BEFORE}y{_AFTER}|(utm)?(n|north|northing|northings|norte)|{_LATITUDE}",
    f"{_BEFORE}z{_AFTER}|elev|elevation|rl|cota|altitude",
)


def _has_word(name: str, pattern: str) -> bool:
    """Whether one of the words of a column's name, such as `utm` and `east` in `UTM_East`, fits a pattern."""
    return any(re.fullmatch(pattern, word) for word in re.findall("[a-z]+", name.casefold()))


def axis_named(name: str) -> int | None:
    """The axis that a column's name stands for: 0 for x, 1 for y and 2 for z, or None if it does not say."""
    found = [axis for axis, pattern in enumerate(_AXIS_WORDS) if _has_word(name, pattern)]
    return found[0] if len(found) == 1 else None


def warn_of_names(source: object, names: Sequence[str]) -> None:
    """Warn if the columns that are used as x, y and perhaps z are named as degrees, or as y and x."""
    if [axis_named(name) for name in names[:2]] == [1, 0]:
        warn(f"{source}: {names[0]} is used as x (east) and {names[1]} as y (north); check that they are not swapped")
    _warn_of_degrees(source, names)


def _warn_of_degrees(source: object, names: Sequence[str]) -> None:
    """Warn if coordinates are named as longitude and latitude."""
    if any(_has_word(name, _LONGITUDE) for name in names) and any(_has_word(name, _LATITUDE) for name in names):
        warn(
            f"{source}: longitude and latitude are taken as a flat map, which distorts distances and directions; "
            "project them first, for example to UTM"
        )


def in_axis_order(arguments: dict[str, Any], *, one_axis: bool = True) -> dict[str, Any]:
    """The coordinates of one call, by name, each with its columns in the order x, y, z.

    A `Grid` comes back as it is. With `one_axis`, positions along a line get a second coordinate.
    """
    ordered = as_coordinate_tables(arguments)
    tables = [name for name, given in ordered.items() if column_names(given)]
    arrays = [name for name, given in ordered.items() if name not in tables and not is_grid(given)]
    for name in tables:
        _warn_of_degrees(name, column_names(ordered[name]))
    for name in tables[1:]:
        ordered[name] = _like(ordered[name], ordered[tables[0]])

    for name in tables:
        names = column_names(ordered[name])
        order = _axis_order(names)
        if order == sorted(order):
            continue
        described = f"{name} has the columns ({', '.join(names)})"
        if arrays:
            # The array may well be in the table's order, and then to change only the table would part the two.
            warn(f"{described}, taken by position as x, y, z because {arrays[0]} has no names; put both in that order")
            continue
        ordered[name] = ordered[name].iloc[:, order]
        if name == tables[0]:
            by_name = ", ".join(column_names(ordered[name]))
            warn(f"{described}, taken by name as ({by_name}); to have them taken by position, pass an array")

    for name in tables[1:]:
        _require_same_axes(tables[0], column_names(ordered[tables[0]]), name, column_names(ordered[name]))
    return _on_a_line(ordered) if one_axis else ordered


def _like(table: Any, first: Any) -> Any:
    """A table in the order of the `first`, if the two have the same columns, whatever those are called."""
    own = [name.casefold() for name in column_names(table)]
    wanted = [name.casefold() for name in column_names(first)]
    if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
        return table
    return table.iloc[:, [own.index(name) for name in wanted]]


def _axis_order(names: list[str]) -> list[int]:
    """The positions of the columns once they are sorted by axis. One whose name says nothing takes a free axis."""
    named_axes = [axis_named(name) for name in names]
    known = [axis for axis in named_axes if axis is not None]
    positions = list(range(len(names)))
    if len(names) > 3 or len(known) < 2 or len(set(known)) < len(known) or known == sorted(known):
        return positions
    free_axis = min({0, 1, 2} - set(known), default=0)
    all_axes = [free_axis if axis is None else axis for axis in named_axes]
    return sorted(positions, key=all_axes.__getitem__)


def _require_same_axes(first: str, first_names: list[str], other: str, other_names: list[str]) -> None:
    """Refuse two tables that have different axes in one position, such as (x, y) and (x, z)."""
    for first_name, other_name in zip(first_names, other_names, strict=False):
        both_axes = {axis_named(first_name), axis_named(other_name)}
        if len(both_axes - {None}) > 1:
            raise GslibError(
                f"{first} has the columns ({', '.join(first_names)}), but {other} has ({', '.join(other_names)}); "
                "give both the same axes, or pass arrays to have them taken by position"
            )


def _on_a_line(arguments: dict[str, Any]) -> dict[str, Any]:
    """Positions along one axis as (n, 2) coordinates along x, provided that all the arguments are on a line.

    Beside coordinates in plan, a flat list is more likely to be one point, so it is left for the function to refuse.
    """
    y = 0.0
    positions = {}
    for name, given in arguments.items():
        if is_grid(given) and given.shape[1:] == (1, 1) and not given.azimuth:
            y = given.origin[1]
        elif _is_one_column(given):
            positions[name] = checks.floats(name, given).ravel()
        else:
            return arguments
    return arguments | {name: np.column_stack([x, np.full(len(x), y)]) for name, x in positions.items()}


def _is_one_column(given: Any) -> bool:
    """Whether something has the shape (n,) or (n, 1)."""
    if isinstance(given, list | tuple | range):
        return len(given) > 0 and np.isscalar(given[0])
    shape = tuple(getattr(given, "shape", ()))
    return len(shape) == 1 or shape[1:] == (1,)

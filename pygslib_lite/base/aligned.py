"""The decorator that gives every public function the same rules for tables, coordinates, grids and seeds.

A function says which of its arguments belong together, and its body can then pair them by position:

    @aligned(samples="xyz values holes drift[0]", targets="targets mask drift[1]", result="targets")
    def estimate(xyz, values, targets, *, holes=None, mask=None, drift=None, seed=None): ...

The rules themselves are in `rows.py`, `axes.py`, `variables.py`, `grid_shapes.py` and `foreign_tables.py`.
docs/conventions.md states them for users, and tests/inputs holds every public function to them.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from pygslib_lite.base import axes, foreign_tables, grid_shapes, rows, variables
from pygslib_lite.base.renamed import Function

#: Arguments with these names always hold coordinates.
_COORDINATES = ("xyz", "targets")
#: A seed that is drawn from a generator is below this, so that every method can take it.
_SEED_LIMIT = 2**31 - 2


@dataclass(frozen=True)
class Roles:
    """What `aligned` was told about a function, with each list of names split into words."""

    groups: dict[str, list[str]]
    coordinates: list[str]
    variables: list[str]
    stacked: list[str]
    result: str
    one_axis: bool

    @property
    def names(self) -> list[str]:
        """Every argument, or part of a pair, that has a role."""
        in_groups = [name for group in self.groups.values() for name in group]
        return list(dict.fromkeys([*in_groups, *self.coordinates, *self.variables]))


def aligned(
    *,
    coordinates: str = "",
    variables: str = "",
    stacked: str = "",
    result: str = "",
    one_axis: bool = True,
    **groups: str,
) -> Callable[[Function], Function]:
    """A decorator that puts the arguments of a public function in a standard order and form. It goes next to `def`.

    A list of arguments is their names with spaces between, and `drift[1]` is the second part of a pair. Whatever is
    listed, Polars and Arrow tables become pandas ones, and a NumPy generator given as `seed` becomes a number.

    Args:
        groups: Under any keyword, such as `samples`, `targets` or `nodes`, the arguments that have a row for each of
            those. The first sets the order of the rows. If one is a `Grid`, or a result on one, the others may have
            its shape. A mapping counts as its columns.
        coordinates: The arguments that hold coordinates, besides `xyz` and `targets`.
        variables: The arguments that have a column or an entry for each variable. The first sets their order.
        stacked: The arguments that may have an axis of realizations before their rows.
        result: The group that the result has a row for. A result with a field `_index` is given that group's index.
        one_axis: Whether a flat list of coordinates means positions along x. If not, the function gets it as it is.
    """

    def decorate(function: Function) -> Function:
        parameters = list(inspect.signature(function).parameters)
        roles = Roles(
            groups={group: names.split() for group, names in groups.items()},
            coordinates=[name for name in _COORDINATES if name in parameters] + coordinates.split(),
            variables=variables.split(),
            stacked=stacked.split(),
            result=result,
            one_axis=one_axis,
        )
        unknown = [name for name in roles.names if name.partition("[")[0] not in parameters]
        if unknown or (result and result not in groups):
            raise TypeError(f"{function.__qualname__} has no argument or group {unknown or result}")

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            positional = parameters[: len(arguments)]
            if len(arguments) > len(parameters) or options.keys() & positional:
                return function(*arguments, **options)  # Python says what is wrong with the call.
            given = dict(zip(positional, arguments, strict=True)) | options
            index = _standardize(given, roles)
            outcome = function(*(given[name] for name in positional), **{name: given[name] for name in options})
            if index is not None and hasattr(outcome, "_index"):
                vars(outcome).update(_index=index)  # The result is frozen, but nobody else has seen it yet.
            return outcome

        vars(call).update(_roles=roles)
        return cast(Function, call)

    return decorate


def _standardize(given: dict[str, Any], roles: Roles) -> Any:
    """Apply every rule to the arguments of a call, in place. Returns the index for the result, or None."""
    result_index = None
    for group, names in roles.groups.items():
        index = _align_group(given, names, roles)
        if group == roles.result:
            result_index = index
    _put(given, axes.in_axis_order(_taken(given, roles.coordinates), one_axis=roles.one_axis))
    _put(given, variables.in_one_order(_taken(given, roles.variables)))
    for name, argument in given.items():
        given[name] = foreign_tables.as_pandas(name, argument)
    if "seed" in given and isinstance(given["seed"], np.random.Generator):
        given["seed"] = int(given["seed"].integers(1, _SEED_LIMIT))
    return result_index


def _align_group(given: dict[str, Any], names: list[str], roles: Roles) -> Any:
    """Give the arguments of one group their rows in one order, in place. Returns their index, or None."""
    members = _taken(given, names)
    mappings = {name: member for name, member in members.items() if isinstance(member, Mapping)}
    for name, mapping in mappings.items():
        del members[name]
        members |= {f"{name}[{key!r}]": column for key, column in mapping.items()}

    grid = grid_shapes.grid_among(members.values())
    if grid is not None:
        for name, member in members.items():
            if name not in roles.coordinates:
                members[name] = grid_shapes.by_node(name, member, grid.shape, stacked=name in roles.stacked)
    members, index = rows.in_one_order(members, node_count=None if grid is None else grid.size)

    for name, mapping in mappings.items():
        members[name] = {key: members.pop(f"{name}[{key!r}]") for key in mapping}
    _put(given, members)
    return index


def _taken(given: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """The arguments, or parts of pairs, that have these names, without those that are None or were not given."""
    found = {}
    for name in names:
        argument_name, part = _split(name)
        argument = given.get(argument_name)
        if part is not None:
            has_part = isinstance(argument, tuple | list) and part < len(argument)
            argument = argument[part] if has_part else None  # type: ignore[index]
        if argument is not None:
            found[name] = argument
    return found


def _put(given: dict[str, Any], changed: dict[str, Any]) -> None:
    """Put back what `_taken` took. A pair is copied, since the caller's own must not change."""
    for name, value in changed.items():
        argument_name, part = _split(name)
        if part is None:
            given[argument_name] = value
        else:
            parts = list(given[argument_name])
            parts[part] = value
            given[argument_name] = tuple(parts)


def _split(name: str) -> tuple[str, int | None]:
    """The argument and the part that a name such as `drift[1]` stands for. A plain name has the part None."""
    argument_name, _, part = name.rstrip("]").partition("[")
    return argument_name, int(part) if part else None

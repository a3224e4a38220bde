"""The one rule for the rows of pandas arguments: they are paired by index, or else by position with a warning."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from pygslib_lite.base.foreign_tables import as_pandas, is_pandas
from pygslib_lite.errors import warn


def in_one_order(arguments: dict[str, Any], *, node_count: int | None = None) -> tuple[dict[str, Any], Any]:
    """Arguments that describe the same rows, each in the order of the first that has an index.

    Args:
        arguments: The arguments by name. Those without an index keep their order.
        node_count: The size of the grid, if the rows are its nodes.

    Returns:
        The arguments, and the index that they now share, or None if none has one.
    """
    indexes = {name: _index_of(given) for name, given in arguments.items()}
    ordered = {name: as_pandas(name, given) for name, given in arguments.items()}
    leader = next((name for name in arguments if indexes[name] is not None), None)
    if leader is None:
        return ordered, None
    index = indexes[leader]
    if len(index) == node_count and _is_shuffled_count(index):
        warn(
            f"the index of {leader} is out of order, but its rows are taken as the nodes in turn; "
            "if that is right, pass an array"
        )

    first = next(iter(arguments))
    for name, given in ordered.items():
        # A wrong length is left for the function to refuse, in its own words.
        if not is_pandas(given) or len(given) != len(index) or given.index.equals(index):
            continue
        positions = None if indexes[name] is None else _positions(name, given.index, leader, index)
        if positions is None:
            ordered[name] = given.set_axis(index)  # A function that passes it on then has nothing more to say.
            continue
        ordered[name] = given.iloc[positions]
        if leader != first and node_count is None:
            warn(f"{name} was put in the order of {leader}; {first} has no index, so check that it has that order too")
    return ordered, index


def _index_of(given: Any) -> Any:
    """The index of a pandas object or of one of our results, or None."""
    if is_pandas(given):
        return given.index
    if dataclasses.is_dataclass(given):
        return getattr(given, "_index", None)
    return None


def _positions(name: str, own: Any, leader: str, wanted: Any) -> Any:
    """Where each `wanted` label is in an argument's `own` index; or None, with a warning, if that cannot be said."""
    if not (own.is_unique and wanted.is_unique):
        problem = "an index with repeated labels, in different orders"
    else:
        positions = own.get_indexer(wanted) if own.nlevels == wanted.nlevels else np.array([-1])
        if (positions >= 0).all():
            return positions
        problem = "different labels in their indexes"
    warn(f"{name} and {leader} have {problem}, so their rows are matched by position; if that is right, pass arrays")
    return None


def _is_shuffled_count(index: Any) -> bool:
    """Whether an index holds 0, 1, 2 and so on, but in another order."""
    if index.dtype.kind not in "iu" or index.is_monotonic_increasing:
        return False
    return np.array_equal(np.sort(index), np.arange(len(index)))

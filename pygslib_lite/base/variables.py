"""The one rule for several variables: where two arguments both name them, they are matched by name."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from pygslib_lite.base.foreign_tables import as_pandas, column_names, is_pandas
from pygslib_lite.errors import GslibError, warn

#: A longer Series has an entry for each sample, and its index is not read as names.
_MOST_VARIABLES = 100


def in_one_order(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments by name, each with its variables in the order of the first argument that names them."""
    ordered = {name: as_pandas(name, given) for name, given in arguments.items()}
    named = [name for name, given in ordered.items() if _names_in(given)]
    if len(named) < 2:
        return ordered
    leader, *others = named
    if is_pandas(ordered[leader]) and ordered[leader].ndim == 1:
        return ordered  # This is one variable, and its index labels samples.
    for name in others:
        ordered[name] = in_order_of(_names_in(ordered[leader]), leader, ordered[name], name)
    return ordered


def in_order_of(wanted: Sequence[str], leader: str, given: Any, name: str) -> Any:
    """A model, a table or a Series with its variables in the `wanted` order, which is that of the `leader`.

    If the names do not match it comes back as it is, with a warning where that looks like a mistake.
    """
    own_keys = _keys(_names_in(given))
    wanted_keys = _keys(wanted)
    expected = wanted_keys
    if len(own_keys) == len(wanted_keys) - 1 and is_pandas(given):
        expected = wanted_keys[1:]  # A table of collocated values may leave out the first variable.
    if len(own_keys) != len(expected) or own_keys == expected:
        return given
    if sorted(own_keys) == sorted(expected) and len(set(expected)) == len(expected):
        return _reordered(given, [own_keys.index(key) for key in expected])

    pairs = list(zip(own_keys, expected, strict=True))
    if is_pandas(given):
        # Weights, say, have names of their own. Only a variable's name in the place of another is suspect.
        is_suspect = any(own != key and own in wanted_keys for own, key in pairs)
    else:
        # A name may have gained a prefix or a suffix, as cu does in cu_scores.
        is_suspect = any(own not in key and key not in own for own, key in pairs)
    if is_suspect:
        warn(
            f"{name} is of the variables ({', '.join(_names_in(given))}), but {leader} of ({', '.join(wanted)}); "
            "they are matched by position. If that is right, give them the same names"
        )
    return given


def require_order(wanted: Sequence[str], given: Any, name: str) -> None:
    """Refuse a table that has a model's variables in another order.

    This is for a method whose result is a plain array, in which nothing would show that the order had changed.
    """
    own = column_names(given)
    if _keys(own) != _keys(wanted) and sorted(_keys(own)) == sorted(_keys(wanted)):
        raise GslibError(
            f"{name} has the columns ({', '.join(own)}); put them in the model's order, ({', '.join(wanted)})"
        )


def for_a_model(names: Sequence[str]) -> tuple[str, ...]:
    """The names that a fitted model keeps: those of several variables, if they tell the variables apart."""
    are_numbers = all(name.isdigit() for name in names)
    if len(names) < 2 or are_numbers or len(set(names)) < len(names):
        return ()
    return tuple(names)


def _keys(names: Sequence[str]) -> list[str]:
    """Names in the form in which they are compared."""
    return [name.strip().casefold() for name in names]


def _names_in(given: Any) -> list[str]:
    """The names of the variables of a table, a model or a result, or the index of a Series. Numbers are no names."""
    if is_pandas(given) and given.ndim == 1:
        is_short_and_text = given.index.dtype.kind == "O" and len(given) <= _MOST_VARIABLES
        names = list(given.index) if is_short_and_text else []
    elif dataclasses.is_dataclass(given):
        names = list(getattr(given, "names", None) or getattr(given, "_names", ()))
    else:
        names = column_names(given)
    texts = [str(name) for name in names]
    return [] if all(text.isdigit() for text in texts) else texts


def _reordered(given: Any, order: list[int]) -> Any:
    """A model, a table or a Series whose variable i is the given one's variable `order[i]`."""
    if not is_pandas(given):
        return given._reordered(order)
    return given.iloc[order] if given.ndim == 1 else given.iloc[:, order]

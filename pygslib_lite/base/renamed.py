"""Keeps the earlier spellings of public arguments working."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from pygslib_lite.errors import GslibError

Function = TypeVar("Function", bound=Callable[..., Any])


def also_spelled(**new_names: str) -> Callable[[Function], Function]:
    """A decorator: `@also_spelled(lags="lag_count")` lets callers write `lags=` for `lag_count=`.

    There is no warning, since programs that were written for an earlier release must run as they did.
    """

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            for old, new in new_names.items():
                if old not in options:
                    continue
                if new in options:
                    raise GslibError(f"{old} is another name for {new}; give only {new}")
                options[new] = options.pop(old)
            return function(*arguments, **options)

        return cast(Function, call)

    return decorate

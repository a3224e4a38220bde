"""Imports of the packages that are extras."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from pygslib_lite.errors import GslibError


def optional(package: str, purpose: str) -> Any:
    """Import a package, or raise an error that says what needs it and how to install it."""
    try:
        return import_module(package)
    except ImportError:
        name = package.partition(".")[0]
        raise GslibError(f"{purpose} needs the package {name}: pip install {name}") from None

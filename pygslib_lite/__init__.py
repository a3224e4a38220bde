"""GSLIB-style geostatistics on a vectorised, threaded Fortran engine.

    import pygslib_lite as gs

    data = gs.sample_data("deposit")
    model = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, ranges=150)])
    grid = gs.Grid(shape=(40, 30, 12), origin=(5, 5, 5), spacing=10)
    blocks = gs.krige(data[["x", "y", "z"]], data["cu"], grid, model, gs.Search(200))

The public interface is the names in this namespace, which `__init__.pyi` lists. The modules beneath it are private.
"""

from importlib import import_module
from typing import Any

import lazy_loader

# A name's module is imported on first use, so that a program pays only for what it runs.
_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("pygslib-lite")
    globals()[name] = _load(name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

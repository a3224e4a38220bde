"""Creates the arrays of an empty store, whose contents `stores.py` describes.

Each Zarr chunk belongs to one part of the job, so no two workers ever write the same file, and none needs a lock.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pygslib_lite.base.optional import optional
from pygslib_lite.targets import Targets

ZARR_FORMAT = 2
#: The array that records which parts are done.
PROGRESS = "progress/counts"
#: The last dimensions of a result that has a vector or a matrix at each target.
_VARIABLE_DIMENSIONS = ("variable", "other_variable")


class _Dimension(NamedTuple):
    """One axis of a stored array."""

    name: str
    size: int
    chunk_size: int


def create_empty_store(
    path: Path,
    targets: Targets,
    arrays: Mapping[str, tuple[int, ...]],
    progress: tuple[int, int],
    attributes: dict[str, Any],
) -> None:
    """Write the attributes and coordinates, and declare the results. The arguments are those of `Store.for_job`."""
    zarr = optional("zarr", "a store")
    root = zarr.create_group(str(path), zarr_format=ZARR_FORMAT, attributes=attributes)

    if targets.grid:
        for name, (dimensions, centres) in targets.grid._labelled_axes().items():
            root.create_array(name, data=centres, fill_value=None, attributes={"_ARRAY_DIMENSIONS": list(dimensions)})
    else:
        for axis, coordinates in zip("xyz", targets.given.T, strict=False):
            _add_coordinate(root, axis, "target", coordinates)

    variable_names = json.loads(attributes["names"])
    if variable_names:
        most_axes = max(len(shape) for shape in arrays.values())
        for dimension in _VARIABLE_DIMENSIONS[:most_axes]:
            _add_coordinate(root, dimension, dimension, np.array(variable_names))

    shared = _target_dimensions(targets)
    if "realizations" in attributes:
        shared.insert(0, _Dimension("realization", attributes["realizations"], chunk_size=1))
    for name, shape_at_target in arrays.items():
        sizes = zip(_VARIABLE_DIMENSIONS, shape_at_target, strict=False)
        own = [_Dimension(dimension, size, chunk_size=size) for dimension, size in sizes]
        _add_empty_array(root, name, shared + own)

    parts, counts = progress
    a_row_for_each_part = [_Dimension("part", parts, chunk_size=1), _Dimension("count", counts, chunk_size=counts)]
    _add_empty_array(root, PROGRESS, a_row_for_each_part)
    zarr.consolidate_metadata(str(path))


def _target_dimensions(targets: Targets) -> list[_Dimension]:
    """The axes along which the targets lie, with one tile to a chunk."""
    tile_size = targets.tile_size
    if targets.grid is None:
        return [_Dimension("target", targets.count, tile_size)]
    nx, ny, nz = targets.grid.shape
    layers_in_tile = max(tile_size // (nx * ny), 1)
    rows_in_tile = min(tile_size // nx, ny)
    return [_Dimension("z", nz, layers_in_tile), _Dimension("y", ny, rows_in_tile), _Dimension("x", nx, nx)]


def _add_coordinate(root: Any, name: str, dimension: str, values: NDArray[Any]) -> None:
    """Write the labels along one dimension."""
    root.create_array(name, data=values, fill_value=None, attributes={"_ARRAY_DIMENSIONS": [dimension]})


def _add_empty_array(root: Any, name: str, dimensions: Sequence[_Dimension]) -> None:
    """Declare an array that reads as NaN until it is written. xarray looks for `_ARRAY_DIMENSIONS`."""
    root.create_array(
        name,
        shape=tuple(dimension.size for dimension in dimensions),
        chunks=tuple(dimension.chunk_size for dimension in dimensions),
        dtype=float,
        fill_value=np.nan,
        attributes={"_ARRAY_DIMENSIONS": [dimension.name for dimension in dimensions]},
    )

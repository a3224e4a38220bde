"""Zarr stores of results, which workers fill a part at a time and an interrupted run takes up again.

The arrays have xarray's dimensions. The group `progress` has a row for each part, written after that part's results.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base import dry_run
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.parallel.stored_array import Stored
from pygslib_lite.targets import Targets

FORMAT, VERSION = "pygslib-lite store", 1
_LAST_AXES = ("variable", "other_variable")


def checked_path(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or "://" in str(given):
        raise GslibError(f"store must be the path of a folder that every worker can reach, not {given!r}")
    return Path(given).resolve()


def described(path: Path) -> dict[str, Any] | None:
    """The attributes of our store at this path; None if there is nothing there."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return None
    try:
        attributes = json.loads((path / ".zattrs").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        attributes = None
    if not isinstance(attributes, dict) or attributes.get("format") != FORMAT:
        raise GslibError(f"{path} exists, and is not a store of pygslib-lite; choose another name")
    if attributes["version"] > VERSION:
        raise GslibError(f"{path} has version {attributes['version']}, but this release reads up to {VERSION}; upgrade")
    return attributes


class Store:
    def __init__(self, path: Path, attributes: dict[str, Any]) -> None:
        self.path, self.attributes, self._zarr = path, attributes, optional("zarr", "a store").open_array
        self.leading = int("realizations" in attributes)

    @classmethod
    def for_job(
        cls,
        given: Any,
        targets: Targets,
        arrays: Mapping[str, tuple[int, ...]],
        progress: tuple[int, int],
        attributes: dict[str, Any],
    ) -> Store:
        """A new store, or the one that this job left. `arrays` are the shapes for one target, and `progress` the
        numbers of parts and of counts kept for each. The attribute `job` is the fingerprint of the inputs.
        """
        path, grid = checked_path(given), targets.grid
        if (found := described(path)) is not None:
            if found["job"] != attributes["job"]:
                raise GslibError(f"{path} holds the results of other inputs; delete it or choose another name")
            dry_run.stop()
            return cls(path, found)
        if not path.parent.is_dir():
            raise GslibError(f"the folder {path.parent} does not exist")
        dry_run.stop()
        layout = grid and {key: list(getattr(grid, key))[: 3 - grid._plan] for key in ("shape", "origin", "spacing")}
        attributes = {"format": FORMAT, "version": VERSION, "arrays": list(arrays), "complete": 0} | attributes
        attributes |= {"grid": json.dumps(layout), "names": json.dumps(attributes.get("names", ()))}
        draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
        _lay_out(draft, targets, arrays, progress, attributes)
        if path.exists():
            path.rmdir()
        draft.rename(path)
        return cls(path, attributes)

    def _array(self, name: str, mode: str = "r") -> Any:
        if described(self.path) is None:
            raise GslibError(f"{self.path} is gone, or a worker cannot reach it; it must be on a shared disk")
        return self._zarr(str(self.path / name), mode=mode, zarr_format=2)

    def progress(self) -> Floats:
        """The counts of each part; NaN for those still to do."""
        return self._array("progress/counts")[:]

    def write(self, part: int, where: int | slice, arrays: Mapping[str, Floats], counts: Any = 0) -> None:
        """A realization of that number, or the targets of a tile."""
        try:
            for name, values in arrays.items():
                array = self._array(name, "r+").with_config({"write_empty_chunks": True})  # so that a lost one shows
                if isinstance(where, int):
                    array[where] = values.reshape(array.shape[1:])
                elif self.attributes["grid"] == "null":
                    array[where] = values
                else:
                    ny, nx = array.shape[1:3]
                    (z, y), rows = divmod(where.start // nx, ny), len(values) // nx
                    box = values.reshape(-1, min(rows, ny), *array.shape[2:])
                    array[z : z + len(box), y : y + box.shape[1]] = box
            self._array("progress/counts", "r+")[part] = counts
        except OSError as error:
            raise GslibError(f"cannot write {self.path}: {error.strerror or error}; run again to resume") from None

    def close(self) -> None:
        if not self.attributes["complete"]:
            zarr = optional("zarr", "a store")
            zarr.open_group(str(self.path), mode="r+", use_consolidated=False).attrs["complete"] = 1
            zarr.consolidate_metadata(str(self.path))

    def targets(self) -> Targets:
        if layout := json.loads(self.attributes["grid"]):
            return Targets(Grid(**layout))
        return Targets(np.column_stack([self._array(axis)[:] for axis in "xyz" if (self.path / axis).exists()]))

    def names(self) -> tuple[str, ...]:
        return tuple(json.loads(self.attributes["names"]))

    def arrays(self) -> dict[str, Any]:
        axes = 1 if self.attributes["grid"] == "null" else 3
        found = {name: self._array(name) for name in self.attributes["arrays"]}
        for name, array in found.items():
            if lost := array.nchunks - sum(
                path.name.replace(".", "").isdigit() for path in (self.path / name).iterdir()
            ):
                raise GslibError(f"{self.path} has lost {counted(lost, 'chunk')} of {name}; restore it, or delete it")
        return {name: Stored(array, self.leading, axes) for name, array in found.items()}


def _lay_out(
    path: Path,
    targets: Targets,
    arrays: Mapping[str, tuple[int, ...]],
    progress: tuple[int, int],
    attributes: dict[str, Any],
) -> None:
    root = optional("zarr", "a store").create_group(str(path), zarr_format=2, attributes=attributes)

    def add(name: str, dimensions: Sequence[str], **options: Any) -> None:
        fill = {"fill_value": None} if "data" in options else {"fill_value": np.nan, "dtype": float}
        root.create_array(name, attributes={"_ARRAY_DIMENSIONS": list(dimensions)}, **fill, **options)

    each, grid = targets.tile_size, targets.grid
    dimensions: tuple[str, ...] = ("z", "y", "x") if grid else ("target",)
    shape: tuple[int, ...] = grid.shape[::-1] if grid else (targets.count,)
    chunks: tuple[int, ...]
    chunks = (max(each // (shape[1] * shape[2]), 1), min(each // shape[2], shape[1]), shape[2]) if grid else (each,)
    for axis, centres in zip("xyz", grid.axes() if grid else targets.given.T, strict=False):
        add(axis, [axis] if grid else dimensions, data=centres)
    if "realizations" in attributes:
        dimensions, shape, chunks = ("realization", *dimensions), (attributes["realizations"], *shape), (1, *chunks)
    if names := json.loads(attributes["names"]):
        for axis in _LAST_AXES[: max(map(len, arrays.values()))]:
            add(axis, [axis], data=np.array(names))
    for name, last in arrays.items():
        add(name, dimensions + _LAST_AXES[: len(last)], shape=shape + last, chunks=chunks + last)
    add("progress/counts", ["part", "count"], shape=progress, chunks=(1, progress[1]))
    optional("zarr", "a store").consolidate_metadata(str(path))

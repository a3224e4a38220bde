"""A store: a Zarr folder of results, which workers fill a part at a time and an interrupted run can resume.

A part is a tile of targets (kriging) or one realization (simulation). `parts.py` decides which parts are still to do,
`store_layout.py` creates the empty folder, and this file opens, writes and reads it. The folder holds:

    .zattrs             the attributes below
    x, y, z             the coordinates
    estimate, ...       an array for each result, with xarray's names for its dimensions
    progress/counts     a row for each part, which is NaN until all of that part's results are written

The attributes are:

    format, version     what marks the folder as ours
    job                 the fingerprint of the inputs; only a job with the same one may resume the store
    complete            1 once every part is written
    arrays              the names of the result arrays
    grid                the grid as JSON, which is "null" for scattered targets
    names               the names of the variables, as JSON
    realizations, seed  for a simulation only

Users keep stores, so every later release must read and resume this format.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pygslib_lite.base import dry_run
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.drafts import draft_of
from pygslib_lite.base.optional import optional
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.grid import Grid
from pygslib_lite.parallel.store_layout import PROGRESS, ZARR_FORMAT, create_empty_store
from pygslib_lite.parallel.stored_array import Stored
from pygslib_lite.targets import Targets

FORMAT = "pygslib-lite store"
VERSION = 1


def checked_path(given: Any) -> Path:
    """The absolute path for a user's `store` argument. A URL is refused."""
    if not isinstance(given, str | os.PathLike) or "://" in str(given):
        raise GslibError(f"store must be the path of a folder that every worker can reach, not {given!r}")
    return Path(given).resolve()


def described(path: Path) -> dict[str, Any] | None:
    """The attributes of the store at this path, or None if there is nothing there. Anything else is an error."""
    is_empty_folder = path.is_dir() and not any(path.iterdir())
    if is_empty_folder or not path.exists():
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


@contextmanager
def _writing(path: Path, remedy: str = "") -> Iterator[None]:
    """Turn a failure of the disk into an error that names the store."""
    try:
        yield
    except OSError as error:
        raise GslibError(f"cannot write {path}: {error.strerror or error}{remedy}") from None


class Store:
    """An existing store. It keeps no file open, so it can be sent to workers."""

    def __init__(self, path: Path, attributes: dict[str, Any]) -> None:
        self.path = path
        self.attributes = attributes
        self._open_array = optional("zarr", "a store").open_array

    @classmethod
    def for_job(
        cls,
        given: Any,
        targets: Targets,
        arrays: Mapping[str, tuple[int, ...]],
        progress: tuple[int, int],
        attributes: dict[str, Any],
    ) -> Store:
        """Open the store that an earlier run of this job left, or else create an empty one.

        Args:
            given: The user's `store` argument.
            targets: All the targets of the job.
            arrays: For each result, the shape of its values at one target: () for a number.
            progress: The number of parts, and the number of counts that are kept for each.
            attributes: `job`, and where they apply `names`, `realizations` and `seed`.
        """
        path = checked_path(given)
        with _writing(path):
            existing = described(path)
        if existing is not None:
            if existing["job"] != attributes["job"]:
                raise GslibError(f"{path} holds the results of other inputs; delete it or choose another name")
            dry_run.stop()
            return cls(path, existing)

        if not path.parent.is_dir():
            raise GslibError(f"the folder {path.parent} does not exist")
        dry_run.stop()
        attributes = {"format": FORMAT, "version": VERSION, "arrays": list(arrays), "complete": 0} | attributes
        attributes["grid"] = json.dumps(_grid_arguments(targets.grid))
        attributes["names"] = json.dumps(attributes.get("names", ()))

        # The folder gets its name only when it is whole, so an interruption cannot leave half a store under it.
        with _writing(path), draft_of(path) as draft:
            create_empty_store(draft, targets, arrays, progress, attributes)
            if path.exists():
                path.rmdir()
            draft.rename(path)
        return cls(path, attributes)

    @property
    def _is_on_grid(self) -> bool:
        """Whether the arrays have the axes (z, y, x) for the targets, and not a single one."""
        return self.attributes["grid"] != "null"

    def _array(self, name: str, mode: str = "r") -> Any:
        """Open one Zarr array of the store."""
        if described(self.path) is None:
            raise GslibError(f"{self.path} is gone, or a worker cannot reach it; it must be on a shared disk")
        return self._open_array(str(self.path / name), mode=mode, zarr_format=ZARR_FORMAT)

    # Filling the store.

    def progress(self) -> Floats:
        """The counts of each part, as (parts, counts). The row of a part that is still to do is NaN."""
        return self._array(PROGRESS)[:]

    def write(self, part: int, where: int | slice, arrays: Mapping[str, Floats], counts: Any = 0) -> None:
        """Save the results of a part, and then mark it as done.

        Args:
            part: The number of the part.
            where: The number of a realization, or the targets of a tile.
            arrays: The results by name, each with a row for each target of the part.
            counts: What the job counted in this part for its warnings, such as singular systems.
        """
        with _writing(self.path, "; run again to resume"):
            for name, values in arrays.items():
                # Zarr would leave out a chunk that is all NaN, and then a lost chunk could not be told from it.
                array = self._array(name, "r+").with_config({"write_empty_chunks": True})
                if isinstance(where, int):
                    array[where] = values.reshape(array.shape[1:])
                elif self._is_on_grid:
                    _write_grid_tile(array, where.start, values)
                else:
                    array[where] = values
            self._array(PROGRESS, "r+")[part] = counts

    def close(self) -> None:
        """Mark the store as complete."""
        if self.attributes["complete"]:
            return
        zarr = optional("zarr", "a store")
        with _writing(self.path, "; run again to resume"):
            root = zarr.open_group(str(self.path), mode="r+", use_consolidated=False)
            root.attrs["complete"] = 1
            zarr.consolidate_metadata(str(self.path))

    # Reading the store.

    def targets(self) -> Targets:
        """The grid or the points that the results belong to."""
        if self._is_on_grid:
            return Targets(Grid(**json.loads(self.attributes["grid"])))
        coordinates = [self._array(axis)[:] for axis in "xyz" if (self.path / axis).exists()]
        return Targets(np.column_stack(coordinates))

    def names(self) -> tuple[str, ...]:
        """The names of the variables."""
        return tuple(json.loads(self.attributes["names"]))

    def arrays(self) -> dict[str, Any]:
        """Each result by name, as an array that stays on disk until it is indexed."""
        leading_axes = 1 if "realizations" in self.attributes else 0
        target_axes = 3 if self._is_on_grid else 1
        results = {}
        for name in self.attributes["arrays"]:
            array = self._array(name)
            self._check_no_chunk_is_lost(name, array.nchunks)
            results[name] = Stored(array, leading_axes, target_axes)
        return results

    def _check_no_chunk_is_lost(self, name: str, expected: int) -> None:
        """Count an array's chunk files, which have names such as 0.3.0. Zarr would read a lost one as NaN."""
        files = (self.path / name).iterdir()
        present = sum(file.name.replace(".", "").isdigit() for file in files)
        lost = expected - present
        if lost:
            raise GslibError(f"{self.path} has lost {counted(lost, 'chunk')} of {name}; restore it, or delete it")


def _grid_arguments(grid: Grid | None) -> dict[str, Any] | None:
    """The arguments from which `Grid` builds this grid again."""
    if grid is None:
        return None
    return grid._arguments()


def _write_grid_tile(array: Any, first_target: int, values: Floats) -> None:
    """Write a tile into a (z, y, x, ...) array. A tile is whole layers or whole rows of one, so it is a box."""
    ny, nx = array.shape[1:3]
    first_layer, first_row = divmod(first_target // nx, ny)
    rows = min(len(values) // nx, ny)
    box = values.reshape(-1, rows, *array.shape[2:])
    layers = len(box)
    array[first_layer : first_layer + layers, first_row : first_row + rows] = box

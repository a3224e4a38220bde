"""Splits a job by tiles of targets or by realizations, for a cluster or a store.

A part's result does not depend on the other parts, so any split gives the numbers of one process.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError
from pygslib_lite.parallel import cluster
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    from pygslib_lite.parallel.stores import Store

#: Takes some targets. Returns arrays by name with a row for each target, and counts that add up over the tiles.
TileWork = Callable[[Targets], tuple[dict[str, Any], Ints]]
#: Takes the numbers of some realizations. Returns each of them, as (targets,) or (targets, variables).
Maker = Callable[[range], Iterable[Floats]]

#: The most values in one batch of realizations, which bounds a worker's memory.
_VALUES_AT_ONCE = 1 << 24
#: Each batch repeats the kriging, so batches are few.
_BATCHES_PER_THREAD = 2


def by_tiles(
    work: TileWork,
    targets: Targets,
    *,
    client: Client = None,
    store: Any = None,
    inputs: Any = (),
    names: Sequence[str] = (),
) -> tuple[dict[str, Any], Ints]:
    """Run `work` on all the targets: at once, or a tile at a time if there is a cluster or a store.

    Args:
        work: What to compute for some targets.
        targets: All the targets.
        client: The Dask client, if any.
        store: The path of the store, if any.
        inputs: Everything else that the results depend on. A store is resumed only with the same inputs.
        names: The names of the variables, for the store.

    Returns:
        The arrays with a row for each of all the targets, and the totals of the counts.
    """
    cluster.check_client(client)
    if store is not None:
        return _tiles_into_store(work, targets, client, store, inputs, names)
    if cluster.slots(client) and targets.count:
        return _tiles_into_memory(work, targets, client)
    return work(targets)


def _tiles_into_memory(work: TileWork, targets: Targets, client: Client) -> tuple[dict[str, Any], Ints]:
    """Gather the tiles' results from a cluster."""
    tiles = targets.tiles()

    def work_on_tile(rows: slice) -> tuple[dict[str, Any], Ints]:
        return work(targets.tile(rows))

    arrays: dict[str, Any] = {}
    counts_by_tile = []
    results = cluster.spread(work_on_tile, tiles, client)
    for rows, (tile_arrays, counts) in zip(tiles, results, strict=True):
        if not arrays:
            arrays = _allocate_like(tile_arrays, targets.count)
        for name, values in tile_arrays.items():
            arrays[name][rows] = values
        counts_by_tile.append(counts)
    return arrays, np.sum(counts_by_tile, axis=0)


def _allocate_like(tile_arrays: dict[str, Any], count: int) -> dict[str, Any]:
    """Empty arrays like those of one tile, with rows for `count` targets."""
    bytes_per_target = sum(values[0].nbytes for values in tile_arrays.values())
    require_memory(f"without a store, the results for {count:,} targets", bytes_per_target * float(count))
    return {name: np.empty((count, *values.shape[1:]), values.dtype) for name, values in tile_arrays.items()}


def _tiles_into_store(
    work: TileWork, targets: Targets, client: Client, path: Any, inputs: Any, names: Sequence[str]
) -> tuple[dict[str, Any], Ints]:
    """Compute and save the tiles that the store lacks."""
    from pygslib_lite.parallel.fingerprint import fingerprint
    from pygslib_lite.parallel.stores import Store

    tiles = targets.tiles()
    if not tiles:
        raise GslibError("there are no targets to store")
    # A trial on one target shows which arrays and counts the store must hold.
    trial_arrays, trial_counts = work(targets.tile(slice(0, 1)))
    shapes = {name: values.shape[1:] for name, values in trial_arrays.items()}
    attributes = {"job": fingerprint(targets, inputs, names), "names": list(names)}
    store = Store.for_job(path, targets, shapes, (len(tiles), len(trial_counts)), attributes)

    def write_tile(number: int) -> None:
        rows = tiles[number]
        arrays, counts = work(targets.tile(rows))
        store.write(number, rows, arrays, counts)

    _fill(store, write_tile, _parts_to_do(store), client)
    return store.arrays(), store.progress().sum(axis=0).astype(np.int64)


def in_batches(make: Maker, count: int, size: int, client: Client) -> Iterator[Floats]:
    """Each of `count` realizations, of `size` values, as it comes. Without a cluster, one batch makes them all."""
    if not cluster.slots(client):
        return iter(make(range(count)))

    def make_batch(numbers: range) -> list[Floats]:
        return list(make(numbers))

    batches = _batches(range(count), size, client)
    return chain.from_iterable(cluster.spread(make_batch, batches, client))


def by_realizations(
    make: Maker,
    count: int,
    targets: Targets,
    names: Sequence[str] | None,
    seed: int,
    *,
    client: Client = None,
    store: Any = None,
    inputs: Any = (),
) -> Any:
    """Make `count` realizations: at once, or in batches if there is a cluster or a store.

    `client`, `store` and `inputs` are as in `by_tiles`. The result is (realizations, targets), and has a last axis
    for the variables if they have `names`.
    """
    cluster.check_client(client)
    shape_at_target = () if names is None else (len(names),)
    size = targets.count * math.prod(shape_at_target)
    if store is None:
        require_memory(f"without a store, {count:,} realizations at {targets.count:,} targets", 8.0 * count * size)
        if not cluster.slots(client):
            return make(range(count))
        values = np.empty((count, targets.count, *shape_at_target))
        for number, realization in enumerate(in_batches(make, count, size, client)):
            values[number] = realization
        return values

    from pygslib_lite.parallel.fingerprint import fingerprint
    from pygslib_lite.parallel.stores import Store

    attributes = {
        "job": fingerprint(targets, inputs, names, seed, count),
        "names": list(names or ()),
        "realizations": count,
        "seed": str(seed),
    }
    opened = Store.for_job(store, targets, {"value": shape_at_target}, (count, 1), attributes)

    def write_batch(numbers: range) -> None:
        for number, realization in zip(numbers, make(numbers), strict=True):
            opened.write(number, number, {"value": realization})

    batches = _batches(_parts_to_do(opened), size, client)
    _fill(opened, write_batch, batches, client)
    return opened.arrays()["value"]


def _parts_to_do(store: Store) -> list[int]:
    """The numbers of the parts that a store lacks."""
    is_missing = np.isnan(store.progress()[:, 0])
    return np.flatnonzero(is_missing).tolist()


def _fill(store: Store, write: Callable[[Any], None], parts: Sequence[Any], client: Client) -> None:
    """Have every part written, make sure that all arrived, and mark the store as complete."""
    for _ in cluster.spread(write, parts, client):
        pass
    missing = _parts_to_do(store)
    if missing:
        raise GslibError(f"{store.path} lacks {len(missing):,} parts that workers wrote; is it on a shared disk?")
    store.close()


def _batches(numbers: Sequence[int], size: int, client: Client) -> list[range]:
    """Group the numbers of realizations, each of `size` values, into runs of consecutive ones."""
    batch_count = max(_BATCHES_PER_THREAD * cluster.slots(client), 1)
    even_share = math.ceil(len(numbers) / batch_count)
    most_in_memory = _VALUES_AT_ONCE // max(size, 1)
    longest = max(1, min(even_share, most_in_memory))
    batches: list[range] = []
    for number in numbers:
        follows_last_batch = bool(batches) and batches[-1].stop == number
        if follows_last_batch and len(batches[-1]) < longest:
            batches[-1] = range(batches[-1].start, number + 1)
        else:
            batches.append(range(number, number + 1))
    return batches

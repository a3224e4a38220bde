"""Splits a job by tiles of targets or by realizations, for a cluster or a store.

A part's result does not depend on the other parts, so any split gives the numbers of one process.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError
from pygslib_lite.parallel import cluster
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.targets import Targets

#: From some targets: arrays with a row for each, and counts that add up over the tiles.
TileWork = Callable[[Targets], tuple[dict[str, Any], Ints]]
#: From the numbers of some realizations: each as (targets,) or (targets, variables).
Maker = Callable[[range], Iterable[Floats]]

_VALUES_AT_ONCE = 1 << 24


def by_tiles(
    work: TileWork,
    targets: Targets,
    *,
    client: Client = None,
    store: Any = None,
    inputs: Any = (),
    names: Sequence[str] = (),
) -> tuple[dict[str, Any], Ints]:
    """What `work` gives for all the targets. A store is resumed only with the same `inputs`."""
    cluster.check_client(client)
    if store is None and (not cluster.slots(client) or not targets.count):
        return work(targets)
    tiles = targets.tiles()

    def on_tile(number: int) -> tuple[dict[str, Any], Ints]:
        return work(targets.tile(tiles[number]))

    if store is None:
        arrays: dict[str, Any] = {}
        totals = []
        for rows, (found, counts) in zip(tiles, cluster.spread(on_tile, range(len(tiles)), client), strict=True):
            if not arrays:
                size = sum(values[0].nbytes for values in found.values()) * float(targets.count)
                require_memory(f"without a store, the results for {targets.count:,} targets", size)
                arrays = {name: np.empty((targets.count, *v.shape[1:]), v.dtype) for name, v in found.items()}
            for name, values in found.items():
                arrays[name][rows] = values
            totals.append(counts)
        return arrays, np.sum(totals, axis=0)

    from pygslib_lite.parallel.fingerprint import fingerprint
    from pygslib_lite.parallel.stores import Store

    if not tiles:
        raise GslibError("there are no targets to store")
    first, counts = work(targets.tile(slice(0, 1)))
    shapes, attributes = {name: v.shape[1:] for name, v in first.items()}, {"job": fingerprint(targets, inputs, names)}
    saved = Store.for_job(store, targets, shapes, (len(tiles), len(counts)), attributes | {"names": list(names)})
    _fill(saved, lambda number: saved.write(number, tiles[number], *on_tile(number)), _undone(saved), client)
    return saved.arrays(), saved.progress().sum(axis=0).astype(np.int64)


def in_batches(make: Maker, count: int, size: int, client: Client) -> Iterator[Floats]:
    """Each realization, of `size` values, as it comes. Here one batch makes them all."""
    if not cluster.slots(client):
        return iter(make(range(count)))
    batches = cluster.spread(lambda numbers: list(make(numbers)), _batches(range(count), size, client), client)
    return (one for batch in batches for one in batch)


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
    """(realizations, targets), and with `names` a last axis of the variables."""
    cluster.check_client(client)
    last = () if names is None else (len(names),)
    size = targets.count * int(np.prod(last))
    if store is None:
        require_memory(f"without a store, {count:,} realizations at {targets.count:,} targets", 8.0 * count * size)
        if not cluster.slots(client):
            return make(range(count))
        values = np.empty((count, targets.count, *last))
        for k, one in enumerate(in_batches(make, count, size, client)):
            values[k] = one
        return values

    from pygslib_lite.parallel.fingerprint import fingerprint
    from pygslib_lite.parallel.stores import Store

    job = fingerprint(targets, inputs, names, seed, count)
    attributes = {"job": job, "names": list(names or ()), "realizations": count, "seed": str(seed)}
    saved = Store.for_job(store, targets, {"value": last}, (count, 1), attributes)

    def write(numbers: range) -> None:
        for k, one in zip(numbers, make(numbers), strict=True):
            saved.write(k, k, {"value": one})

    _fill(saved, write, _batches(_undone(saved), size, client), client)
    return saved.arrays()["value"]


def _undone(saved: Any) -> list[int]:
    return np.flatnonzero(np.isnan(saved.progress()[:, 0])).tolist()


def _fill(saved: Any, write: Callable[[Any], None], parts: Sequence[Any], client: Client) -> None:
    for _ in cluster.spread(write, parts, client):
        pass
    if left := _undone(saved):
        raise GslibError(f"{saved.path} lacks {len(left):,} parts that workers wrote; is it on a shared disk?")
    saved.close()


def _batches(numbers: Sequence[int], size: int, client: Client) -> list[range]:
    """Runs of consecutive numbers. Each batch repeats the kriging, so they are few: two for each thread."""
    each = max(1, min(-(-len(numbers) // max(2 * cluster.slots(client), 1)), _VALUES_AT_ONCE // max(size, 1)))
    batches: list[range] = []
    for k in numbers:
        if batches and batches[-1].stop == k and len(batches[-1]) < each:
            batches[-1] = range(batches[-1].start, k + 1)
        else:
            batches.append(range(k, k + 1))
    return batches

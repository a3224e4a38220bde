"""Splits a job by tiles of targets or by realizations, for a cluster or a store.

A part's result does not depend on the other parts, so any split gives the numbers of one process.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from . import _checks, _cluster
from ._checks import Floats, Ints
from ._targets import Targets
from .errors import GslibError

#: From some targets: arrays with a row for each, and counts that add up over the tiles.
TileWork = Callable[[Targets], tuple[dict[str, Any], Ints]]
#: From the numbers of some realizations: each as (targets,) or (targets, variables).
Maker = Callable[[range], Iterable[Floats]]

_VALUES_AT_ONCE = 1 << 24


def by_tiles(
    work: TileWork, places: Targets, store: Any = None, inputs: Any = (), names: Sequence[str] = ()
) -> tuple[dict[str, Any], Ints]:
    """What `work` gives for all the targets. A store is resumed only with the same `inputs`."""
    if store is None and (not _cluster.slots() or not places.count):
        return work(places)
    tiles = places.tiles()

    def on_tile(number: int) -> tuple[dict[str, Any], Ints]:
        return work(places.tile(tiles[number]))

    if store is None:
        arrays: dict[str, Any] = {}
        totals = []
        for rows, (found, counts) in zip(tiles, _cluster.spread(on_tile, range(len(tiles))), strict=True):
            if not arrays:
                size = sum(values[0].nbytes for values in found.values()) * float(places.count)
                _checks.require_memory(f"without a store, the results for {places.count:,} targets", size)
                arrays = {name: np.empty((places.count, *v.shape[1:]), v.dtype) for name, v in found.items()}
            for name, values in found.items():
                arrays[name][rows] = values
            totals.append(counts)
        return arrays, np.sum(totals, axis=0)

    from ._stores import Store, fingerprint

    if not tiles:
        raise GslibError("there are no targets to store")
    first, counts = work(places.tile(slice(0, 1)))
    shapes, attributes = {name: v.shape[1:] for name, v in first.items()}, {"job": fingerprint(places, inputs, names)}
    saved = Store.for_job(store, places, shapes, (len(tiles), len(counts)), attributes | {"names": list(names)})
    _fill(saved, lambda number: saved.write(number, tiles[number], *on_tile(number)), _undone(saved))
    return saved.arrays(), saved.progress().sum(axis=0).astype(np.int64)


def in_batches(make: Maker, count: int, size: int) -> Iterator[Floats]:
    """Each realization, of `size` values, as it comes. Here one batch makes them all."""
    if not _cluster.slots():
        return iter(make(range(count)))
    batches = _cluster.spread(lambda numbers: list(make(numbers)), _batches(range(count), size))
    return (one for batch in batches for one in batch)


def by_realizations(
    make: Maker,
    count: int,
    places: Targets,
    names: Sequence[str] | None,
    seed: int,
    store: Any = None,
    inputs: Any = (),
) -> Any:
    """(realizations, targets), and with `names` a last axis of the variables."""
    last = () if names is None else (len(names),)
    size = places.count * int(np.prod(last))
    if store is None:
        _checks.require_memory(
            f"without a store, {count:,} realizations at {places.count:,} targets", 8.0 * count * size
        )
        if not _cluster.slots():
            return make(range(count))
        values = np.empty((count, places.count, *last))
        for k, one in enumerate(in_batches(make, count, size)):
            values[k] = one
        return values

    from ._stores import Store, fingerprint

    job = fingerprint(places, inputs, names, seed, count)
    attributes = {"job": job, "names": list(names or ()), "realizations": count, "seed": str(seed)}
    saved = Store.for_job(store, places, {"value": last}, (count, 1), attributes)

    def write(numbers: range) -> None:
        for k, one in zip(numbers, make(numbers), strict=True):
            saved.write(k, k, {"value": one})

    _fill(saved, write, _batches(_undone(saved), size))
    return saved.arrays()["value"]


def _undone(saved: Any) -> list[int]:
    return np.flatnonzero(np.isnan(saved.progress()[:, 0])).tolist()


def _fill(saved: Any, write: Callable[[Any], None], parts: Sequence[Any]) -> None:
    for _ in _cluster.spread(write, parts):
        pass
    if left := _undone(saved):
        raise GslibError(f"{saved.path} lacks {len(left):,} parts that workers wrote; is it on a shared disk?")
    saved.close()


def _batches(numbers: Sequence[int], size: int) -> list[range]:
    """Runs of consecutive numbers. Each batch repeats the kriging, so they are few: two for each thread."""
    each = max(1, min(-(-len(numbers) // max(2 * _cluster.slots(), 1)), _VALUES_AT_ONCE // max(size, 1)))
    batches: list[range] = []
    for k in numbers:
        if batches and batches[-1].stop == k and len(batches[-1]) < each:
            batches[-1] = range(batches[-1].start, k + 1)
        else:
            batches.append(range(k, k + 1))
    return batches

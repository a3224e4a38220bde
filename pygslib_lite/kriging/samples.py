"""From the rows that users give to distinct places with values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, counted, quietly, some_of, warn


class Samples(NamedTuple):
    """Distinct places, in the order of their first rows."""

    xyz: Floats
    values: Floats  # (places, variables); each place has at least one
    external: Floats  # (places, external drifts)
    holes: Ints | None
    place: Ints  # of each original row; -1 for one that was dropped


def distinct_samples(
    xyz: Floats,
    values: Floats,
    external: Floats | None = None,
    holes: Ints | None = None,
    duplicates: str = "average",
) -> Samples:
    """Drop the rows without a value or a place, and average those at one place."""
    checks.one_of("duplicates", duplicates, ("average", "error"))
    external = np.empty((len(xyz), 0)) if external is None else external
    has_value = ~np.isnan(values).all(axis=1)
    rows = np.flatnonzero(checks.located(xyz, has_value))
    if not len(rows):
        raise GslibError("there is no sample with a value and coordinates")

    place = np.full(len(xyz), -1)
    first, place[rows] = same_places(xyz[rows])
    values, external = values[rows], external[rows]
    if len(first) < len(rows):
        values, repeats = _means(values, place[rows])
        external = _means(external, place[rows])[0]
        if len(shared := np.flatnonzero(repeats.max(axis=1) > 1)):
            _report_duplicates(xyz, place, shared, duplicates)
    kept = rows[first]
    if holes is not None and len(mixed := rows[holes[rows] != holes[kept][place[rows]]]):
        warn(
            f"record {some_of((mixed + 1).tolist())} shares its place with a sample of another hole, and counts as "
            "part of that one: it stays in use when its own hole is left out"
        )
    return Samples(xyz[kept], values, external, None if holes is None else holes[kept], place)


def averaged_in_place(xyz: Floats, values: Floats) -> Floats:
    """Each value replaced by the mean at its place, for a transform that must follow the averaging."""
    with quietly():
        samples = distinct_samples(xyz, values)
    return np.where(np.isnan(values) | (samples.place < 0)[:, None], values, samples.values[samples.place])


def same_places(xyz: Floats) -> tuple[Ints, Ints]:
    """The first row at each place, ascending, and each row's place."""
    order = np.lexsort(xyz.T)
    starts = np.r_[True, (np.diff(xyz[order], axis=0) != 0).any(axis=1)]
    leader = np.empty(len(xyz), dtype=int)
    leader[order] = order[starts][np.cumsum(starts) - 1]
    leads = leader == np.arange(len(xyz))
    return np.flatnonzero(leads), (np.cumsum(leads) - 1)[leader]


def _means(values: Floats, place: Ints) -> tuple[Floats, Floats]:
    totals, counts = np.zeros((2, place.max() + 1, values.shape[1]))
    np.add.at(totals, place, np.nan_to_num(values))
    np.add.at(counts, place, ~np.isnan(values))
    return totals / np.where(counts > 0, counts, np.nan), counts


def _report_duplicates(xyz: Floats, place: Ints, shared: Ints, policy: str) -> None:
    def describe(rows: Ints) -> str:
        return f"records {some_of((rows + 1).tolist())} at ({', '.join(f'{c:.12g}' for c in xyz[rows[0]])})"

    named = some_of([describe(np.flatnonzero(place == p)) for p in shared[:5]], len(shared), "; ")
    if policy == "error":
        raise GslibError(f"duplicate samples at {counted(len(shared), 'place')}: {named}")
    warn(f"duplicate samples at {counted(len(shared), 'place')} were averaged: {named}")

"""From the rows that users give to samples at distinct locations.

Two samples at one location make a kriging system singular. So the methods first pass their data through
`distinct_samples`, which drops the rows that are of no use, and averages the duplicates.

Duplicates with measurement errors are weighed by their precisions. That average, with its own smaller error, gives
the same estimates as a system that holds them all.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted, quietly, some_of, warn

#: What to do with several samples of one variable at one location.
Duplicates = Literal["average", "error"]

#: The sample of a row that has no value or no coordinates.
DROPPED = -1
#: The most locations of duplicates that a message names.
_LOCATIONS_NAMED = 5


class Samples(NamedTuple):
    """Samples at distinct locations, in the order of their first rows."""

    xyz: Floats  # (samples, 3)
    values: Floats  # (samples, variables); each sample has at least one
    external: Floats  # (samples, external drifts)
    holes: Ints | None  # (samples,): the hole of each one's first row
    place: Ints  # (rows,): each original row's place among the samples, from 0, or DROPPED
    noise: Floats  # (samples, variables): the variance of each value's measurement error


def distinct_samples(
    xyz: Floats,
    values: Floats,
    external: Floats | None = None,
    holes: Ints | None = None,
    duplicates: str = "average",
    noise: Floats | None = None,
) -> Samples:
    """Drop the rows without a value or without coordinates, and average those at one location.

    `noise` is the (rows, variables) variances of the measurement errors, which are 0 by default.
    """
    checks.one_of("duplicates", duplicates, get_args(Duplicates))
    if external is None:
        external = np.empty((len(xyz), 0))
    has_value = ~np.isnan(values).all(axis=1)
    rows = np.flatnonzero(checks.located(xyz, has_value))
    if not len(rows):
        raise GslibError("there is no sample with a value and coordinates")

    first, sample = same_places(xyz[rows])
    first_rows = rows[first]
    sample_of_row = np.full(len(xyz), DROPPED)
    sample_of_row[rows] = sample

    values = values[rows]
    external = external[rows]
    noise = np.zeros(values.shape) if noise is None else noise[rows]
    if len(first_rows) < len(rows):
        # Rows at one location that hold different variables are not duplicates. Repeated measurements with errors
        # are, but they are no likely mistake.
        suspect = ~np.isnan(values)
        if duplicates != "error":
            suspect &= noise == 0
        duplicated = np.flatnonzero(_sums_by_sample(suspect, sample).max(axis=1) > 1)
        if len(duplicated):
            _report_duplicates(xyz, sample_of_row, duplicated, duplicates)

        weights = _averaging_weights(values, noise, sample)
        values = _means_by_sample(values, weights, sample)
        external = _means_by_sample(external, np.where(np.isnan(external), 0.0, 1.0), sample)
        totals = _sums_by_sample(weights, sample)
        noise = _sums_by_sample(weights**2 * noise, sample) / np.where(totals > 0, totals, 1.0) ** 2

    sample_holes = None
    if holes is not None:
        sample_holes = holes[first_rows]
        _warn_of_mixed_holes(rows[holes[rows] != sample_holes[sample]])
    return Samples(xyz[first_rows], values, external, sample_holes, sample_of_row, noise)


def averaged_in_place(xyz: Floats, values: Floats) -> Floats:
    """Each value replaced by the mean at its location, for a transform that must follow the averaging."""
    with quietly():
        samples = distinct_samples(xyz, values)
    unchanged = np.isnan(values) | (samples.place == DROPPED)[:, None]
    return np.where(unchanged, values, samples.values[samples.place])


def shares_of_rows(values: Floats, noise: Floats | None, samples: Samples) -> tuple[Ints, Floats]:
    """The rows of one variable that are in use, and each one's share in the mean of its sample."""
    rows = np.flatnonzero(samples.place != DROPPED)
    place = samples.place[rows]
    noise = np.zeros((len(rows), 1)) if noise is None else noise[rows]
    weights = _averaging_weights(values[rows], noise, place)[:, 0]
    return rows, weights / np.bincount(place, weights)[place]


def sample_grades(values: Floats, noise: Floats | None, samples: Samples) -> Floats:
    """(samples,) the values of one variable as they were given, with the duplicates averaged."""
    rows, shares = shares_of_rows(values, noise, samples)
    return _means_by_sample(values[rows], shares[:, None], samples.place[rows])[:, 0]


def same_places(xyz: Floats) -> tuple[Ints, Ints]:
    """The first row at each distinct location, in ascending order, and the number of each row's location."""
    # Sorting brings the rows at one location together. The sort is stable, so each run starts with its first row.
    order = np.lexsort(xyz.T)
    differs_from_previous = (np.diff(xyz[order], axis=0) != 0).any(axis=1)
    starts_run = np.concatenate([[True], differs_from_previous])
    run = np.cumsum(starts_run) - 1

    first_row_here = np.empty(len(xyz), dtype=int)
    first_row_here[order] = order[starts_run][run]
    is_first = first_row_here == np.arange(len(xyz))
    location_if_first = np.cumsum(is_first) - 1
    return np.flatnonzero(is_first), location_if_first[first_row_here]


def _averaging_weights(values: Floats, noise: Floats, sample: Ints) -> Floats:
    """(rows, variables) weights of the values in their samples' means: 1 for the most precise, and 0 if missing."""
    noise = np.where(np.isnan(values), np.inf, noise)
    least_noise = np.full((sample.max() + 1, values.shape[1]), np.inf)
    np.minimum.at(least_noise, sample, noise)
    is_noisier = noise > least_noise[sample]
    weights = np.divide(least_noise[sample], noise, out=np.ones(values.shape), where=is_noisier)
    return np.where(np.isnan(values), 0.0, weights)


def _sums_by_sample(values: Floats | Flags, sample: Ints) -> Floats:
    """The (samples, columns) sums of the rows."""
    totals = np.zeros((sample.max() + 1, values.shape[1]))
    np.add.at(totals, sample, values)
    return totals


def _means_by_sample(values: Floats, weights: Floats, sample: Ints) -> Floats:
    """The (samples, columns) weighted means. The mean of equal values is exactly that value."""
    totals = _sums_by_sample(weights, sample)
    means = _sums_by_sample(weights * np.nan_to_num(values), sample) / np.where(totals > 0, totals, np.nan)
    lowest = np.full(means.shape, np.nan)
    highest = np.full(means.shape, np.nan)
    np.fmin.at(lowest, sample, values)
    np.fmax.at(highest, sample, values)
    return np.where((lowest == highest) & (means != lowest), lowest, means)


def _report_duplicates(xyz: Floats, sample_of_row: Ints, duplicated: Ints, policy: str) -> None:
    """Name the records of the `duplicated` samples, in a warning or an error."""
    descriptions = []
    for sample in duplicated[:_LOCATIONS_NAMED]:
        rows = np.flatnonzero(sample_of_row == sample)
        coordinates = ", ".join(f"{coordinate:.12g}" for coordinate in xyz[rows[0]])
        descriptions.append(f"records {some_of((rows + 1).tolist())} at ({coordinates})")

    problem = f"duplicate samples at {counted(len(duplicated), 'location')}"
    named = some_of(descriptions, len(duplicated), "; ")
    if policy == "error":
        raise GslibError(f"{problem}: {named}")
    warn(f"{problem} were averaged: {named}")


def _warn_of_mixed_holes(rows: Ints) -> None:
    """Warn of any rows that were merged into a sample of another hole."""
    if len(rows):
        warn(
            f"record {some_of((rows + 1).tolist())} shares its location with a sample of another hole, and counts as "
            "part of that one: it stays in use when its own hole is left out"
        )

"""Gower's dissimilarity between samples that have numbers, presences and categories (Gower 1971)."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.pacing import paced
from pygslib_lite.errors import GslibError


def gower_distances(numbers: Floats, categories: list[Floats]) -> Floats:
    """The root of 1 less Gower's coefficient for every pair of samples, as SciPy's condensed matrix.

    The coefficient is the mean of a similarity over the variables that both samples have. That of two numbers is 1
    less their difference over the variable's range. That of two categories is 1 if they are the same, and else 0.
    A variable of only 0 and 1 marks a presence, and does not count for a pair in which both are 0.

    Args:
        numbers: (n, variables), with NaN where a value is missing.
        categories: For each categorical variable, the (n, categories - 1) indicators of all its categories but the
            first. They are shares where samples at one location were averaged.
    """
    count = len(numbers)
    is_presence = np.all((numbers == 0) | (numbers == 1) | np.isnan(numbers), axis=0)
    ranges = np.nanmax(numbers, axis=0) - np.nanmin(numbers, axis=0)

    # Each variable becomes (columns, n), scaled so that its city-block distance runs from 0 to 1.
    scaled = [column[None].copy() for column in (numbers / np.where(ranges > 0, ranges, 1)).T]
    for indicators in categories:
        scaled.append(np.vstack([1 - indicators.sum(axis=1), indicators.T]) / 2)
    presences = [*is_presence, *[False] * len(categories)]

    distances = np.empty(count * (count - 1) // 2)
    start = 0
    for rows in paced(count - 1, 50 * count * len(scaled), count):
        for sample in range(rows.start, rows.stop):
            row = _dissimilarities_to_later(scaled, presences, sample)
            distances[start : start + len(row)] = np.sqrt(row)
            start += len(row)
    return distances


def _dissimilarities_to_later(scaled: list[Floats], presences: list[bool], sample: int) -> Floats:
    """1 less Gower's coefficient, between one sample and each later one."""
    later_count = scaled[0].shape[1] - sample - 1
    totals = np.zeros(later_count)
    compared = np.zeros(later_count, dtype=int)
    any_known = np.zeros(later_count, dtype=bool)
    for variable, is_presence in zip(scaled, presences, strict=True):
        own = variable[:, sample, None]
        later = variable[:, sample + 1 :]
        dissimilarities = np.abs(later - own).sum(axis=0)
        counts = ~np.isnan(dissimilarities)
        any_known |= counts
        if is_presence:
            counts &= (later + own)[0] > 0
        totals += np.where(counts, dissimilarities, 0)
        compared += counts
    if not any_known.all():
        raise GslibError(
            "Gower's coefficient is undefined for two samples that have no variable in common; leave out the most "
            "incomplete samples, or use another method, which cokriges the missing values"
        )
    return totals / np.maximum(compared, 1)  # Samples that share only absences do not differ.

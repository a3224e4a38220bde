"""The measures of spatial continuity: the semivariogram, the covariance, the correlogram and their relatives.

Every measure compares pairs of samples. One end of a pair is its tail and the other is its head. The pairs are
sorted into bins by their separation: the lags of a direction, or the cells of a map. With t and h for the tail and
head values, and with means taken over the pairs in one bin, the measures are:

    semivariogram          mean((t - h)²) / 2
    cross semivariogram    mean((t₁ - h₁) (t₂ - h₂)) / 2, for two variables
    covariance             mean(t h) - mean(t) mean(h)
    correlogram            the covariance over the standard deviations of t and of h
    general relative       mean((t - h)²) / ((mean(t) + mean(h)) / 2)²
    pairwise relative      mean((2 (t - h) / (t + h))²) / 2
    log                    mean(log(t / h)²) / 2
    madogram               mean(|t - h|) / 2
    indicator, category    the semivariogram of values that are coded as 0 or 1

So each measure needs the mean of one term of a pair, and at most the means and variances of t and h besides.
This file does the work before and after the loop over pairs:

1. `Measure(...)` prepares the tail and head values, and `engine_arguments` says which `PairTerm` to sum.
2. The engine sums over the pairs of each bin (pairs.py, and fortran/methods/pair_sums.f90).
3. `Measure.finish` turns those sums into `Statistics`.

The definitions are those of Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.categories import category_codes
from pygslib_lite.base.cutoffs import at_or_above

#: The sums that the engine keeps for each bin: pairs, distance, the term, t, h, t², h², and a spare for alignment.
SUMS_PER_BIN = 8

_ROUNDING = 1e-13  # A variance below this share of the mean square is only rounding error.
_LEAST_DIVISOR = 1e-20


class MeasureType(IntEnum):
    """The measures, with the codes that they have in GSLIB's par files."""

    SEMIVARIOGRAM = 1
    CROSS_SEMIVARIOGRAM = 2
    COVARIANCE = 3
    CORRELOGRAM = 4
    GENERAL_RELATIVE = 5
    PAIRWISE_RELATIVE = 6
    LOG = 7
    MADOGRAM = 8
    INDICATOR = 9
    CATEGORY = 10
    #: The variance less the covariance, which rises with distance as a variogram does.
    INVERTED_COVARIANCE = -3
    #: 1 less the correlogram.
    INVERTED_CORRELOGRAM = -4


COVARIANCES = (MeasureType.COVARIANCE, MeasureType.INVERTED_COVARIANCE)
CORRELOGRAMS = (MeasureType.CORRELOGRAM, MeasureType.INVERTED_CORRELOGRAM)
#: These code one variable as 0 or 1, and so need a threshold.
INDICATORS = (MeasureType.INDICATOR, MeasureType.CATEGORY)

#: The measures as Python calls name them. Each is the name of a `MeasureType`, in lower case.
MeasureName: TypeAlias = Literal[
    "semivariogram",
    "covariance",
    "correlogram",
    "general_relative",
    "pairwise_relative",
    "log",
    "madogram",
    "indicator",
    "category",
]


class PairTerm(IntEnum):
    """What the engine sums over the pairs. The codes are those of pair_sums.f90."""

    SQUARED_DIFFERENCE = 1
    CROSSED_DIFFERENCES = 2
    PRODUCT = 3
    RELATIVE_DIFFERENCE = 4
    #: The same, but only of pairs whose sum is above 0.
    POSITIVE_RELATIVE_DIFFERENCE = 5
    LOG_RATIO = 6
    ABSOLUTE_DIFFERENCE = 7


_PAIR_TERMS = {
    MeasureType.SEMIVARIOGRAM: PairTerm.SQUARED_DIFFERENCE,
    MeasureType.CROSS_SEMIVARIOGRAM: PairTerm.CROSSED_DIFFERENCES,
    MeasureType.COVARIANCE: PairTerm.PRODUCT,
    MeasureType.CORRELOGRAM: PairTerm.PRODUCT,
    MeasureType.GENERAL_RELATIVE: PairTerm.SQUARED_DIFFERENCE,
    MeasureType.PAIRWISE_RELATIVE: PairTerm.RELATIVE_DIFFERENCE,
    MeasureType.LOG: PairTerm.LOG_RATIO,
    MeasureType.MADOGRAM: PairTerm.ABSOLUTE_DIFFERENCE,
    MeasureType.INDICATOR: PairTerm.SQUARED_DIFFERENCE,
    MeasureType.CATEGORY: PairTerm.SQUARED_DIFFERENCE,
    MeasureType.INVERTED_COVARIANCE: PairTerm.PRODUCT,
    MeasureType.INVERTED_CORRELOGRAM: PairTerm.PRODUCT,
}


class Statistics(NamedTuple):
    """The results of one measure, with a number for each bin. A bin without pairs holds zeros."""

    distance: Floats
    value: Floats
    pairs: Floats
    tail_mean: Floats
    head_mean: Floats
    tail_variance: Floats
    head_variance: Floats


class Measure:
    """One measure between a tail variable and a head variable, which may be the same.

    Args:
        kind: Which measure it is.
        values: (samples, variables), with NaN where a value is missing.
        tail, head: The columns of `values` at the two ends of a pair. Indicators use the tail's at both.
        threshold: The threshold of an indicator, or the code of a category.

    Attributes:
        direct: Whether both ends hold the same variable.
        ends: (samples, 2), what each sample contributes as a tail and as a head.
        shift: (2,), what was subtracted from the values to give `ends`.
        variances: (2,), the variances of the tail and head variables over all the samples.
    """

    def __init__(self, kind: MeasureType, values: Floats, tail: int, head: int, threshold: float = 0.0) -> None:
        if kind in INDICATORS:
            head = tail
            ends = _coded(kind, values[:, [tail, head]], threshold)
        else:
            ends = values[:, [tail, head]]
        self.kind = kind
        self.direct = tail == head

        self.variances = np.zeros(2)
        self.shift = np.zeros(2)
        for end, column in enumerate(ends.T):
            known = column[~np.isnan(column)]
            if not len(known):
                continue
            self.variances[end] = known.var()
            if _PAIR_TERMS[kind] == PairTerm.PRODUCT:
                # Products are summed about the means, so that a large mean costs no digits.
                self.shift[end] = known.mean()
        self.ends = ends - self.shift

    @property
    def overall_variance(self) -> float:
        """The variance of all the samples; for two variables, the product of their standard deviations."""
        return float(np.sqrt(self.variances.prod()))

    def finish(self, sums: Floats, standardized: bool = False) -> Statistics:
        """The statistics of each bin, from the engine's sums of the shape (..., SUMS_PER_BIN).

        As in GSLIB, `standardized` divides only direct semivariograms by the variance, those of indicators included.
        """
        pairs = sums[..., 0]
        means = np.moveaxis(sums[..., 1:7], -1, 0) / np.maximum(pairs, 1)
        distance, mean_term, tail_mean, head_mean, tail_mean_square, head_mean_square = means
        tail_variance = _variance(tail_mean, tail_mean_square)
        head_variance = _variance(head_mean, head_mean_square)

        if self.kind == MeasureType.COVARIANCE:
            value = mean_term - tail_mean * head_mean
        elif self.kind == MeasureType.INVERTED_COVARIANCE:
            value = self.overall_variance - mean_term + tail_mean * head_mean
        elif self.kind in CORRELOGRAMS:
            covariance = mean_term - tail_mean * head_mean
            value = _ratio(covariance, np.sqrt(tail_variance * head_variance))
            if self.kind == MeasureType.INVERTED_CORRELOGRAM:
                value = 1 - value
        elif self.kind == MeasureType.GENERAL_RELATIVE:
            mean_of_both_ends = (tail_mean + head_mean) / 2
            value = _ratio(mean_term, mean_of_both_ends**2)
        else:
            value = mean_term / 2

        is_direct_semivariogram = self.direct and self.kind in (MeasureType.SEMIVARIOGRAM, *INDICATORS)
        if standardized and is_direct_semivariogram and self.variances[0] > 0:
            value = value / self.variances[0]

        has_pairs = pairs > 0
        return Statistics(
            distance=distance,
            value=np.where(has_pairs, value, 0.0),
            pairs=pairs,
            tail_mean=np.where(has_pairs, tail_mean + self.shift[0], 0.0),
            head_mean=np.where(has_pairs, head_mean + self.shift[1], 0.0),
            tail_variance=tail_variance,
            head_variance=head_variance,
        )


def engine_arguments(measures: Sequence[Measure], rows: Ints | slice, gridded: bool) -> tuple[Floats, Ints]:
    """What the engine needs of the measures: their values at some rows as (2, rows, measures), and their terms.

    `gridded` is for grids and maps. There GSLIB leaves a pair out of a pairwise relative variogram unless the sum
    of its values is positive.
    """
    terms = []
    for measure in measures:
        term = _PAIR_TERMS[measure.kind]
        if gridded and term == PairTerm.RELATIVE_DIFFERENCE:
            term = PairTerm.POSITIVE_RELATIVE_DIFFERENCE
        terms.append(term)
    values = np.ascontiguousarray([measure.ends[rows] for measure in measures])
    return values.T, np.array(terms, dtype=np.int32)


def _coded(kind: MeasureType, values: Floats, threshold: float) -> Floats:
    """1 for a value at or above the threshold, or in the category, and 0 for any other. NaN stays NaN."""
    if kind == MeasureType.INDICATOR:
        marked = at_or_above(values, threshold)
    else:
        marked = category_codes(values) == category_codes(threshold)
    return np.where(np.isnan(values), np.nan, marked)


def _variance(mean: Floats, mean_square: Floats) -> Floats:
    """The variance in each bin, which is exactly 0 where all the values are equal."""
    variance = mean_square - mean * mean
    return np.where(variance > _ROUNDING * mean_square, variance, 0.0)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator vanishes."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator >= _LEAST_DIVISOR)

"""Tests of whether normal scores behave, two at a time, as a Gaussian field does.

The normal score transform makes the histogram Gaussian, but Gaussian simulation assumes that of the pairs too.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, quietly, warn
from pygslib_lite.model import Model
from pygslib_lite.transforms.normal_scores import NormalScores
from pygslib_lite.variography.directions import Direction
from pygslib_lite.variography.experimental import ExperimentalVariogram, default_lag, variogram
from pygslib_lite.variography.measures import MeasureName
from pygslib_lite.variography.pairs import MAX_LAGS
from pygslib_lite.variography.theoretical import gaussian_indicator_variogram

if TYPE_CHECKING:
    import pandas as pd

_FIRST_QUARTILE = 0.25
_THIRD_QUARTILE = 0.75
_SCATTER_PLOTS = 2
_PAIRS_IN_A_PLOT = 2000
_DISTANCES_PER_CHUNK = 4e6  # This bounds the memory of the search for those pairs.
_MOST_TIED = 0.1  # With more of the weight on one value, the order given to ties shows in the tests.


@dataclass(frozen=True, eq=False, repr=False)
class Gaussianity(ShortRepr):
    """The result of `check_gaussianity`. The tests have no units, and are NaN where a lag has no pairs.

    Attributes:
        directions: The `Direction` of each row.
        distance: (directions, lags), the mean separation of the pairs, in the units of the coordinates.
        pairs: (directions, lags), the number of pairs.
        variogram, madogram: (directions, lags), those of the normal scores.
        ratio: (directions, lags), sqrt(variogram) / madogram. For a Gaussian field it is sqrt(pi).
        first_quartile, third_quartile: (directions, lags), the indicator variograms at those quartiles.
        theoretical: (directions, lags), the indicator variogram that a Gaussian field has at both quartiles.
        scatter: For each of up to two mean distances, the (pairs, 2) scores at the ends of pairs that far apart.
    """

    directions: tuple[Direction, ...]
    distance: Floats
    pairs: Floats
    variogram: Floats
    madogram: Floats
    ratio: Floats
    first_quartile: Floats
    third_quartile: Floats
    theoretical: Floats
    scatter: dict[float, Floats] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each direction and lag."""
        lags = ExperimentalVariogram(self.directions, self.distance, self.variogram, self.pairs)
        frame = lags.to_frame().drop(columns="value")
        for name in ("variogram", "madogram", "ratio", "first_quartile", "third_quartile", "theoretical"):
            frame[name] = getattr(self, name).ravel()
        return frame


@also_spelled(lags="lag_count")
@aligned(samples="xyz values weights")
def check_gaussianity(
    xyz: ArrayLike,
    values: ArrayLike,
    directions: Any = None,
    *,
    weights: ArrayLike | None = None,
    lag: float | None = None,
    lag_count: int = 15,
    model: Model | None = None,
) -> Gaussianity:
    """Test the normal scores of one variable against a Gaussian field.

    Such a field has elliptical lagged scatter plots, a `ratio` of sqrt(pi) at every lag, and the `theoretical`
    indicator variogram at both quartiles.

    Args:
        xyz, directions, lag, lag_count: As in `variogram`.
        values: (n,) grades or scores. NaN is missing.
        weights: (n,) declustering weights, for the normal scores and so for the quartiles.
        model: The model of the normal scores, for `theoretical`. Without one, each lag takes its correlation from
            the scores' own variogram, so that a poor fit cannot pass for a departure.

    Returns:
        The tests, by direction and lag. Its `scatter` has the first lag from 1 that holds pairs, and the next such
        from three times as far. Each has up to 2,000 pairs in any direction, which are the same on every run.

    References:
        Goovaerts (1997), Geostatistics for Natural Resources Evaluation.
        Emery (2005), Variograms of order ω: a tool to validate a bivariate distribution model.

    >>> line = [[x, 0] for x in range(8)]
    >>> found = check_gaussianity(line, [1, 2, 5, 7, 3, 8, 4, 6], lag=1, lag_count=1)
    >>> found.first_quartile[0, 1].round(3).item(), found.third_quartile[0, 1].round(3).item()
    (0.071, 0.286)
    """
    from scipy.special import ndtri

    points = checks.in_space(checks.coordinates("xyz", xyz))
    data = checks.column("values", values, len(points))
    if len(np.unique(data[~np.isnan(data)])) < 2:
        raise GslibError("the tests need two or more different values")
    # The ties are not despiked, because ranking them by their neighbours would add continuity.
    scores = NormalScores(data, weights=weights).scores
    _warn_of_ties(data, checked_weights(weights, data))
    lag_count = checks.whole("lag_count", lag_count, least=1, most=MAX_LAGS)
    if lag is None:
        lag = default_lag(points, lag_count)

    def measured(measure: MeasureName, threshold: float | None = None) -> ExperimentalVariogram:
        return variogram(points, scores, directions, lag=lag, lag_count=lag_count, measure=measure, threshold=threshold)

    semivariogram = measured("semivariogram")
    with quietly():  # These have the same samples and lags, and so would repeat the warnings.
        madogram = measured("madogram").value
        first_quartile = measured("indicator", ndtri(_FIRST_QUARTILE)).value
        third_quartile = measured("indicator", ndtri(_THIRD_QUARTILE)).value

    if model is None:
        threshold = np.array(ndtri(_FIRST_QUARTILE))
        correlation = 1 - semivariogram.value
        theoretical = _FIRST_QUARTILE - bivariate_cdf(threshold, threshold, correlation)
    else:
        theoretical = _modelled_indicators(semivariogram, model)

    usable = ~np.isnan(scores) & ~np.isnan(points).any(axis=1)
    return Gaussianity(
        directions=semivariogram.directions,
        distance=semivariogram.distance,
        pairs=semivariogram.pairs,
        variogram=semivariogram.value,
        madogram=madogram,
        ratio=np.sqrt(semivariogram.value) / np.where(madogram > 0, madogram, np.nan),
        first_quartile=first_quartile,
        third_quartile=third_quartile,
        theoretical=theoretical,
        scatter=_lagged_scatter(points[usable], scores[usable], float(lag), lag_count),
    )


def _warn_of_ties(data: Floats, weights: Floats) -> None:
    """Warn if one repeated value holds enough of the weight to distort the tests."""
    weighted = weights > 0
    distinct, group = np.unique(data[weighted], return_inverse=True)
    shares = np.bincount(group, weights[weighted]) / weights.sum()
    shares[np.bincount(group) < 2] = 0
    if shares.max() > _MOST_TIED:
        warn(
            f"{shares.max():.0%} of the data are equal to {distinct[shares.argmax()]:g}; their scores are in random "
            "order, which the tests take for a lack of continuity"
        )


def _modelled_indicators(experimental: ExperimentalVariogram, model: Model) -> Floats:
    """The model's indicator variogram at each lag, averaged over the angles that a direction leaves open."""
    indicator_variogram = partial(gaussian_indicator_variogram, model, _FIRST_QUARTILE)
    rows = [
        experimental._along(direction, np.nan_to_num(distances), indicator_variogram).ravel()
        for direction, distances in enumerate(experimental.distance)
    ]
    return np.where(np.isnan(experimental.distance), np.nan, rows)


def _lagged_scatter(points: Floats, scores: Floats, lag: float, lag_count: int) -> dict[float, Floats]:
    """The scores at the ends of pairs, by their mean distance, for a short lag and for a longer one."""
    from scipy.spatial import KDTree

    # After a shuffle, the first pairs that are found come from all over the data.
    random = np.random.default_rng(0)
    order = random.permutation(len(points))
    points = points[order]
    scores = scores[order]
    tree = KDTree(points)

    plots: dict[float, Floats] = {}
    step = 1
    while step <= lag_count and len(plots) < _SCATTER_PLOTS:
        pairs = _some_pairs(tree, scores, (step - 0.5) * lag, (step + 0.5) * lag, random)
        if len(pairs):
            mean_distance = float(pairs[:, 0].mean())
            plots[mean_distance] = pairs[:, 1:]
            step *= 3
        else:
            step += 1
    return plots


def _some_pairs(tree: Any, scores: Floats, shortest: float, longest: float, random: np.random.Generator) -> Floats:
    """Rows of a distance and two scores, for enough of the tree's pairs between two distances to fill a plot."""
    from scipy.spatial import KDTree

    tails_per_chunk = int(np.clip(_DISTANCES_PER_CHUNK / len(scores), 16, 1024))
    pairs = np.empty((0, 3))
    for start in range(0, len(scores), tails_per_chunk):
        chunk = KDTree(tree.data[start : start + tails_per_chunk])
        near = chunk.sparse_distance_matrix(tree, longest, output_type="ndarray")
        tails = near["i"] + start
        heads = near["j"]
        distances = near["v"]
        wanted = (distances > shortest) & (tails < heads)
        found = np.column_stack([distances[wanted], scores[tails[wanted]], scores[heads[wanted]]])
        pairs = np.concatenate([pairs, found])
        if len(pairs) >= _PAIRS_IN_A_PLOT:
            return random.choice(pairs, _PAIRS_IN_A_PLOT, replace=False)
    return pairs

"""Whether normal scores behave, two at a time, as a Gaussian field does."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, quietly, warn
from pygslib_lite.model import Model
from pygslib_lite.transforms.normal_scores import NormalScores
from pygslib_lite.variography.experimental import ExperimentalVariogram, variogram
from pygslib_lite.variography.pairs import MAX_LAGS, Direction
from pygslib_lite.variography.theoretical import gaussian_indicator_variogram

if TYPE_CHECKING:
    import pandas as pd

QUARTILES = (0.25, 0.75)
_MOST_PAIRS = 2000  # in a scatter plot
_MOST_TIED = 0.1  # of the weight, on one value, before the order given to ties shows in the tests


@dataclass(frozen=True, eq=False, repr=False)
class Gaussianity(ShortRepr):
    """The tests of `check_gaussianity`. The arrays are (directions, lags), and NaN where a lag has no pairs.

    `variogram` and `madogram` are those of the normal scores, and `ratio` is sqrt(variogram) / madogram.
    `first_quartile` and `third_quartile` are indicator variograms, and `theoretical` is what a Gaussian field has for
    both. `scatter` maps a mean distance to the scores (pairs, 2) at the two ends of pairs about that far apart.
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
        """A row for each direction and lag."""
        frame = ExperimentalVariogram(self.directions, self.distance, self.variogram, self.pairs).to_frame()
        names = ("variogram", "madogram", "ratio", "first_quartile", "third_quartile", "theoretical")
        return frame.drop(columns="value").assign(**{name: getattr(self, name).ravel() for name in names})


def check_gaussianity(
    xyz: ArrayLike,
    values: ArrayLike,
    directions: Any = None,
    *,
    weights: ArrayLike | None = None,
    lag: float | None = None,
    lags: int = 15,
    model: Model | None = None,
) -> Gaussianity:
    """Test the normal scores of one variable against a Gaussian field.

    Such a field has elliptical lagged scatter plots, a `ratio` of sqrt(pi) at every lag, and the `theoretical`
    indicator variogram at both quartiles.

    Args:
        xyz, directions, lag, lags: as for `variogram`.
        values: (n,) grades or scores; NaN is missing.
        weights: (n,) declustering weights, for the normal scores and so for the quartiles.
        model: of the normal scores, for `theoretical`. Without one, each lag takes its correlation from the
            scores' own variogram, so that a poor fit cannot pass for a departure.

    `scatter` has the first lag from 1 that holds pairs, and the next such from three times as far: for each, up to
    2,000 pairs in any direction, the same on every run.

    >>> line = [[x, 0] for x in range(8)]
    >>> found = check_gaussianity(line, [1, 2, 5, 7, 3, 8, 4, 6], lag=1, lags=1)
    >>> found.first_quartile[0, 1].round(3).item(), found.third_quartile[0, 1].round(3).item()
    (0.071, 0.286)
    """
    from scipy.special import ndtri

    points = checks.in_space(checks.coordinates("xyz", xyz))
    checks.same_rows(xyz, values)
    data = checks.column("values", values, len(points))
    if len(np.unique(data[~np.isnan(data)])) < 2:
        raise GslibError("the tests need two or more different values")
    scores = NormalScores(data, weights=weights).scores  # ties ranked by their neighbours would add continuity
    _warn_of_ties(data, checked_weights(weights, data))
    lags = checks.whole("lags", lags, least=1, most=MAX_LAGS)
    if lag is None:
        reach = np.linalg.norm(np.fmax.reduce(points) - np.fmin.reduce(points)) / 3
        lag = float(reach / lags) if reach > 0 else 1.0
    found = variogram(points, scores, directions, lag=lag, lags=lags)
    with quietly():  # the same samples and lags, so the same warnings
        madogram, first, third = (
            variogram(points, scores, directions, lag=lag, lags=lags, measure=measure, cutoff=cutoff).value
            for measure, cutoff in (("madogram", None), *(("indicator", ndtri(p)) for p in QUARTILES))
        )
    ratio = np.sqrt(found.value) / np.where(madogram > 0, madogram, np.nan)
    if model is None:
        cut = np.array(ndtri(QUARTILES[0]))
        theoretical = QUARTILES[0] - bivariate_cdf(cut, cut, 1 - found.value)
    else:
        theoretical = _modelled(found, model)
    usable = ~np.isnan(scores + points.sum(axis=1))
    scatter = _scatter(points[usable], scores[usable], float(lag), lags)
    return Gaussianity(
        found.directions, found.distance, found.pairs, found.value, madogram, ratio, first, third, theoretical, scatter
    )


def _warn_of_ties(data: Floats, weights: Floats) -> None:
    levels, level = np.unique(data[weights > 0], return_inverse=True)
    shares = np.bincount(level, weights[weights > 0]) / weights.sum()
    shares[np.bincount(level) < 2] = 0
    if shares.max() > _MOST_TIED:
        warn(
            f"{shares.max():.0%} of the data are equal to {levels[shares.argmax()]:g}; their scores are in random "
            "order, which the tests take for a lack of continuity"
        )


def _modelled(found: ExperimentalVariogram, model: Model) -> Floats:
    """The model's indicator variogram at each lag, averaged over a direction that is wide open."""
    rows = []
    for direction, distances in enumerate(found.distance):
        separations = np.nan_to_num(distances)[:, None, None] * found._vectors(direction)
        values = gaussian_indicator_variogram(model, QUARTILES[0], separations.reshape(-1, 3))
        rows.append(values.reshape(len(distances), -1).mean(axis=1))
    return np.where(np.isnan(found.distance), np.nan, rows)


def _scatter(points: Floats, scores: Floats, lag: float, lags: int) -> dict[float, Floats]:
    from scipy.spatial import KDTree

    random = np.random.default_rng(0)
    order = random.permutation(len(points))
    points, scores = points[order], scores[order]
    found: dict[float, Floats] = {}
    tree = KDTree(points)
    batch = int(np.clip(4e6 / len(points), 16, 1024))  # first ends at a time, which bounds the memory
    step = 1
    while step <= lags and len(found) < 2:
        kept = np.empty((0, 3))
        for start in range(0, len(points), batch):
            near = KDTree(points[start : start + batch]).sparse_distance_matrix(
                tree, (step + 0.5) * lag, output_type="ndarray"
            )
            near = near[(near["v"] > (step - 0.5) * lag) & (near["i"] + start < near["j"])]
            kept = np.concatenate([kept, np.column_stack([near["v"], scores[near["i"] + start], scores[near["j"]]])])
            if len(kept) >= _MOST_PAIRS:
                kept = random.choice(kept, _MOST_PAIRS, replace=False)
                break
        if len(kept):
            found[float(kept[:, 0].mean())] = kept[:, 1:]
        step = 3 * step if len(kept) else step + 1
    return found

"""Turns a simulated field into categories (`gtsim`), or into draws from local distributions (`pfsim`)."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.checks import SENTINELS
from pygslib_lite.base.missing_codes import is_code, warn_of_sentinels
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError
from pygslib_lite.kriging.indicator import checked_thresholds
from pygslib_lite.simulation.sequential.indicator_draws import checked_probabilities
from pygslib_lite.transforms.distribution_shape import NO_SHAPE, Shape, shape_of
from pygslib_lite.transforms.tails import TailModel, from_probabilities, to_probabilities

#: How far proportions may sum from 1.
ROUNDING = 0.01 + 1e-9
#: A probability of 0 or 1 is moved in by this much, so that it has a finite score.
_LEAST_PROBABILITY = 2.0**-31


@aligned(nodes="scores proportions", stacked="scores")
def gtsim(scores: ArrayLike, categories: ArrayLike, proportions: ArrayLike) -> Floats:
    """Cut Gaussian realizations into categories: truncated Gaussian simulation.

    The categories take the scores from the lowest up, in the order given, so only successive ones touch. The result
    honours samples only if the field was conditioned to scores that lie in their categories' intervals.

    Args:
        scores: Standard normal realizations, such as `tbsim(...).values`: (realizations, nodes) or (nodes,).
        categories: The code of each category, in their order in the ground.
        proportions: Their shares, which sum to 1: (categories,), or (nodes, categories) if they vary.

    Returns:
        The codes, in the shape of `scores`. They are NaN where the score or the proportions are.

    References:
        Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.

    >>> gtsim([-1.0, 0.1, 2.0], [7, 8, 9], [0.5, 0.4, 0.1]).tolist()
    [7.0, 8.0, 9.0]
    """
    field = _checked_scores(scores)
    codes = checked_thresholds(categories, categorical=True)
    shares = _rows("proportions", proportions, field.shape[-1], len(codes), categorical=True)
    truncation = Truncation(codes, np.nan_to_num(shares / shares.sum(axis=1, keepdims=True)).T[:-1])
    result = np.array([truncation(row) for row in np.atleast_2d(field)])
    return np.where(np.isnan(shares).any(axis=1), np.nan, result).reshape(field.shape)


@aligned(nodes="scores mean variance probability", reference="reference reference_weights", stacked="scores")
def pfsim(
    scores: ArrayLike,
    *,
    mean: ArrayLike | None = None,
    variance: ArrayLike | None = None,
    probability: ArrayLike | None = None,
    thresholds: ArrayLike | None = None,
    categorical: bool = False,
    limits: tuple[float, float] | None = None,
    lower_tail: TailModel | Literal["table"] = "linear",
    middle: TailModel | Literal["table"] = "linear",
    upper_tail: TailModel | Literal["table"] = "linear",
    reference: ArrayLike | None = None,
    reference_weights: ArrayLike | None = None,
) -> Floats:
    """Read each node's distribution at the probability that a simulated field gives it: p-field simulation.

    The local distributions do the conditioning, so the field may be unconditional. They are either normal, with a
    `mean` and a `variance`, or known by their `probability` at some `thresholds`.

    Args:
        scores: Standard normal realizations, such as `tbsim(...).values`: (realizations, nodes) or (nodes,).
        mean, variance: The (nodes,) estimates and variances of simple kriging in Gaussian units.
        probability: The (nodes, thresholds) result of `indicator_krige`.
        thresholds: Its ascending grades, or if `categorical` its codes.
        categorical: Whether the thresholds are categories.
        limits, lower_tail, middle, upper_tail, reference, reference_weights: How a grade is distributed between and
            beyond the thresholds, as in `summarize_distributions`. A grade needs its limits.

    Returns:
        The values, in the shape of `scores`. They are NaN where the score or the distribution is.

    References:
        Srivastava, R. M. (1992). Reservoir characterization with probability field simulation. SPE 24753.

    >>> pfsim([[0.0, 1.0]], mean=[5, 7], variance=[1, 4]).tolist()
    [[5.0, 9.0]]
    """
    field = _checked_scores(scores)
    nodes = field.shape[-1]
    given = [argument is not None for argument in (mean, variance, probability, thresholds)]
    if mean is not None and variance is not None and sum(given) == 2:
        means = checks.variable("mean", mean, nodes, "node")
        variances = checks.column("variance", variance, nodes, "node")
        if (variances < 0).any():
            raise GslibError("variance must not be negative; use NaN for a node without a distribution")
        return Field(field, uniform=False).from_gaussian(means, variances)
    if probability is None or thresholds is None or sum(given) != 2:
        raise GslibError("give either mean and variance, or probability and thresholds")

    levels = checked_thresholds(thresholds, categorical)
    rows = np.broadcast_to(_rows("probability", probability, nodes, len(levels), categorical), (nodes, len(levels)))
    shape = NO_SHAPE
    if not categorical:
        if limits is None:
            raise GslibError("a grade needs its limits: the lowest and the highest value")
        shape = shape_of(limits, lower_tail, middle, upper_tail, reference, reference_weights).checked(levels)
    drawn = [Field(row, False).from_indicators(rows, levels, shape, categorical) for row in np.atleast_2d(field)]
    return np.reshape(drawn, field.shape)


def _checked_scores(scores: ArrayLike) -> Floats:
    """One or more realizations of a Gaussian field."""
    field = checks.floats("scores", scores)
    if field.ndim not in (1, 2) or not field.size:
        raise GslibError(f"scores must have the shape (realizations, nodes) or (nodes,), not {field.shape}")
    warn_of_sentinels("scores", field, "replace it by NaN")
    return field


def _rows(name: str, given: ArrayLike, nodes: int, thresholds: int, categorical: bool) -> Floats:
    """Probabilities as one row for all the nodes, or as a row for each."""
    rows = np.atleast_2d(checks.floats(name, given))
    if rows.ndim != 2 or len(rows) not in (1, nodes):
        raise GslibError(
            f"{name} must have one row, or one for each of the {nodes:,} nodes, not the shape {rows.shape}"
        )
    return checked_probabilities(f"the values of {name}", rows, thresholds, categorical)


def without_codes(field: Floats) -> Floats:
    """The field with NaN for the missing-value codes, which no Gaussian or uniform value comes near."""
    return np.where((field <= max(SENTINELS)) | is_code(field), np.nan, field)


class Truncation:
    """Cuts Gaussian values into categories.

    Args:
        codes: The code of each category.
        proportions: A row for each category but the last, with one column or with one for each node.
    """

    def __init__(self, codes: Floats, proportions: Floats) -> None:
        cumulative = np.cumsum(proportions, axis=0)
        excessive = np.flatnonzero((cumulative > 1 + ROUNDING).any(axis=0))
        if len(excessive):
            record = excessive[0]
            raise GslibError(f"the proportions of record {record + 1} sum to {cumulative[-1, record]:g}, above 1")
        self.codes = codes
        self.thresholds = from_probabilities(np.minimum(cumulative, 1))

    def __call__(self, scores: Floats) -> Floats:
        """The code of each node's category, and NaN where its score is missing."""
        categories = np.count_nonzero(scores >= self.thresholds, axis=0)
        return np.where(np.isnan(scores), np.nan, self.codes[categories])


class Field(NamedTuple):
    """A realization of a probability field, which holds probabilities if `uniform` and otherwise normal scores."""

    values: Floats
    uniform: bool

    def probabilities(self) -> Floats:
        """The field as probabilities."""
        if not self.uniform:
            return to_probabilities(self.values)
        outside = self.values[(self.values < 0) | (self.values > 1)]
        if len(outside):
            raise GslibError(f"the field holds {outside[0]:g}, which is not a probability; if it is Gaussian, give 0")
        return self.values

    def scores(self) -> Floats:
        """The field as normal scores."""
        if not self.uniform:
            return self.values
        return from_probabilities(np.clip(self.probabilities(), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))

    def from_gaussian(self, mean: Floats, variance: Floats) -> Floats:
        """Draw from each node's normal distribution. The result is NaN where the variance is negative."""
        standard_deviation = np.sqrt(np.where(variance >= 0, variance, np.nan))
        return mean + standard_deviation * self.scores()

    def from_indicators(self, distributions: Floats, thresholds: Floats, shape: Shape, categorical: bool) -> Floats:
        """Draw from (nodes, thresholds) distributions. The result is NaN where one has a negative probability."""
        probabilities = self.probabilities()
        valid = (distributions >= 0).all(axis=1) & ~np.isnan(probabilities)
        values = np.full(len(distributions), np.nan)
        if valid.any():
            values[valid] = loader.fortran.distributions_api.draws(
                *shape.arguments, thresholds, distributions[valid].T, probabilities[valid], categorical
            )
        return values

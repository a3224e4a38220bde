"""`fit_max_gaussian`: fits the maximum, or minimum, of Gaussian fields to indicator variograms.

The fit is by weighted least squares. Noisy variograms do not identify the fields, so it is regularized: the result is
the mode of a posterior whose prior favours fields that are alike. The work has four parts.

1. fit_data.py gathers the experimental variograms into a table of values and weights, and decides which of the
   three ranges the directions can tell apart.
2. fit_parameters.py lays a model out as one vector, with its bounds, its prior and the starting points.
3. fit_objective.py gives the residuals of a vector and their derivatives, and minimizes them from one start.
4. This file tries many starts, since the objective has local minima, and chooses the regularization weight.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base import checks, variables
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.model import Cubic, Exponential, Gaussian, Nugget, Spherical
from pygslib_lite.simulation.max_gaussian.fit_data import LagTable, Separations
from pygslib_lite.simulation.max_gaussian.fit_objective import Objective
from pygslib_lite.simulation.max_gaussian.fit_parameters import ParameterSpace
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.variography.experimental import ExperimentalVariogram

_STRUCTURE_CLASSES = (Nugget, Spherical, Exponential, Gaussian, Cubic)
_MOST_FIELDS = 10

#: The number of starting points for the maximum, and again for the minimum.
_START_COUNT = 8
#: The first few starts, which have the least noise, are tried again in the regularized fit.
_RETRIED_STARTS = 4
#: Lags share their samples, and a fit absorbs their smooth noise, so all of them count as this many values.
_INDEPENDENT_VALUES = 10
_LEAST_REGULARIZATION = 1e-7


class _Trial(NamedTuple):
    """A vector of parameters, with the objective of the maximum or of the minimum that it belongs to."""

    objective: Objective
    parameters: Floats


def fit_max_gaussian(
    indicators: Mapping[float, ExperimentalVariogram],
    *,
    fields: int = 2,
    structures: Sequence[Any] = (Nugget, Spherical, Spherical),
    minimum: bool | None = None,
    angles: Sequence[float] | float = (0.0, 0.0, 0.0),
) -> MaxGaussian:
    """Fit a `MaxGaussian` to direct and cross indicator variograms.

    For two fields, `fit_max_gaussian_likelihood` predicts better, and tells the maximum from the minimum.

    Quite different parameters give the same variograms, so the fit is regularized. The prior favours fields with
    similar means and standard deviations, nuggets of 10%, and ranges shorter than the longest lag. The noisier the
    variograms are, the more the prior counts. The same input always gives the same model.

    There is a warning if two fields' standard deviations end near their limit of 20 to 1, if a correlation ends at
    its limit of 0.98, or if a range is far beyond the lags.

    Args:
        indicators: {probability: ExperimentalVariogram}, as `indicator_variograms` gives. The variograms must not be
            standardized.
        fields: The number of Gaussian fields, from 1 to 10. One field gives the best Gaussian model.
        structures: The classes that every field nests, or a list of them for each field. They may be `Nugget`,
            `Spherical`, `Exponential`, `Gaussian` and `Cubic`.
        minimum: Whether to take the minimum of the fields. None tries both, and keeps the better fit.
        angles: The azimuth, dip and plunge of every structure, in degrees. Axes that the variograms' directions
            cannot tell apart share a range.

    Returns:
        The model. Its first field has means of 0 and variances of 1, which sets its units.

    References:
        Prado Flores, E. A. (2009). Cosimulación de leyes de cobre y arsénico.

    >>> import pygslib_lite as gs
    >>> lags = [[0, h] for h in range(5, 70, 5)]
    >>> exact = gs.gaussian_indicator_variogram(gs.Model([gs.Spherical(1, 50)]), 0.5, lags)
    >>> known = {0.5: gs.ExperimentalVariogram(None, range(5, 70, 5), exact)}
    >>> fitted = gs.fit_max_gaussian(known, fields=1, structures=[gs.Spherical])
    >>> round(fitted.models[0].structures[0].ranges[0])
    50
    """
    table = LagTable(indicators)
    field_count = checks.whole("fields", fields, least=1, most=_MOST_FIELDS)
    structure_types = _structure_types(structures, field_count)
    if minimum is not None and not isinstance(minimum, bool | np.bool_):
        raise GslibError(f"minimum must be True, False or None, not {minimum!r}")
    if field_count > 1 and len(indicators) < 2:
        warn("one probability cannot show how low and high values differ; give several, such as the three quartiles")
    if not table.weights.any(axis=0).all():
        warn("some variables are never sampled together, so their cross sills are guesses")

    separations = Separations(table, checks.triple("angles", angles, 0.0))
    space = ParameterSpace(table, separations, structure_types)
    # The maximum of one field is also its minimum.
    choices = [False, True] if minimum is None and field_count > 1 else [bool(minimum)]
    best = _search([Objective(space, minimum=choice) for choice in choices])
    space.warn_of_limits(best.parameters)
    names = variables.for_a_model(next(iter(indicators.values())).names)
    return space.model(best.parameters, minimum=best.objective.minimum)._named(names)


def _search(objectives: list[Objective]) -> _Trial:
    """Find the best fit. Each stage takes a few steps from many trials, and then more steps from the best of them."""
    starts = [
        _Trial(objective, objective.space.start(number)) for number in range(_START_COUNT) for objective in objectives
    ]

    # The first stage is almost free of the prior, so the misfit that it leaves measures the variograms' noise.
    free_fits = _improved(starts, regularization=5e-5, steps=15)
    free_fits = _improved(free_fits[:3], regularization=5e-6, steps=40)
    residuals, _ = free_fits[0].objective.residuals(free_fits[0].parameters)
    noise = float(np.linalg.norm(residuals) / np.sqrt(_INDEPENDENT_VALUES))
    regularization = max(noise, _LEAST_REGULARIZATION)

    # The second stage weighs the prior by that noise. Some starts return, as the free fits may lie far from the prior.
    fits = _improved(free_fits + starts[:_RETRIED_STARTS], regularization, steps=15)
    fits = _improved(fits[:2], regularization, steps=60)
    return fits[0]


def _improved(trials: list[_Trial], regularization: float, steps: int) -> list[_Trial]:
    """The trials after some steps of least squares each, with the best first."""
    costs = []
    improved = []
    for objective, start in trials:
        cost, parameters = objective.minimize(start, regularization, steps)
        costs.append(cost)
        improved.append(_Trial(objective, parameters))
    return [improved[index] for index in np.argsort(costs, kind="stable")]


def _structure_types(structures: Any, field_count: int) -> list[list[int]]:
    """The types of each field's structures, from one list of classes for all the fields or a list for each."""
    given = list(structures) if isinstance(structures, Sequence) else [structures]
    has_list_for_each = bool(given) and all(isinstance(item, list | tuple) for item in given)
    by_field = given if has_list_for_each else [given] * field_count
    if len(by_field) != field_count:
        raise GslibError(f"structures has a list for each of {len(by_field)} fields, but fields is {field_count}")
    for classes in by_field:
        if not classes or not all(isinstance(kind, type) and kind in _STRUCTURE_CLASSES for kind in classes):
            names = ", ".join(f"gs.{kind.__name__}" for kind in _STRUCTURE_CLASSES)
            raise GslibError(f"structures must be one or more of the classes {names}, not {structures!r}")
    return [[kind._type for kind in classes] for classes in by_field]


def misfit(model: MaxGaussian, indicators: Mapping[float, ExperimentalVariogram]) -> float:
    """The root mean square difference between a model's indicator variograms and these, with the fit's weights."""
    table = LagTable(indicators)
    checks.instance("model", model, MaxGaussian)
    size = table.variable_count
    if model.means.shape[1] != size:
        raise GslibError(f"the model is of {model.means.shape[1]} variables, but the variograms are of {size}")
    total = 0.0
    for curve in table.curves:
        probability = table.probabilities[curve.threshold]
        at_separations = model.indicator_variogram(curve.separations.reshape(-1, 3), probability)
        at_lags = at_separations.reshape(*curve.separations.shape[:2], size, size).mean(axis=1)
        differences = at_lags[:, table.first, table.second] - table.values[curve.rows]
        total += np.sum(table.weights[curve.rows] * differences**2)
    return float(np.sqrt(total))

"""The maximum or minimum of independent Gaussian fields, and the transform of grades to its units.

The minimum of some fields is the negated maximum of the negated fields. So the formulas here are those of a maximum,
with a sign.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, variables
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Fingerprint, Floats
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.base.missing_codes import is_code
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.model import Model
from pygslib_lite.results import names_of
from pygslib_lite.simulation.max_gaussian.distribution import LARGEST_SCORE, log_cdf, maximum_at
from pygslib_lite.transforms.normal_scores import NormalScores, _numbers
from pygslib_lite.transforms.tails import Polyline, TailModel, in_blocks

#: The evenly spaced scores in the table that takes the model's units to grades.
_KNOT_COUNT = 2**15


@dataclass(frozen=True, init=False, eq=False)
class MaxGaussian:
    """Variables that are each the maximum of several independent Gaussian fields.

    Low and high values may then differ in continuity, which they cannot in one Gaussian field. In the methods, the
    last axis of an array is the variables, unless the sills are plain numbers.

    Args:
        means: The fields' means, as (fields, variables), or as (fields,) for one variable.
        models: A `Model` for each field, of any variance. With several variables, each is an LMC.
        minimum: Whether to take the minimum of these same fields instead.

    Attributes:
        means: The means, always as (fields, variables).
        models: The models, as a tuple.
        minimum: Whether the variables are the minimum.

    References:
        Prado Flores, E. A. (2009). Cosimulación de leyes de cobre y arsénico.

    >>> import pygslib_lite as gs
    >>> model = gs.MaxGaussian([0, 0], [gs.Model([gs.Spherical(4, 10)]), gs.Model([gs.Spherical(1, 80)])])
    >>> model.cdf([0.0]).round(6).tolist()
    [0.25]
    """

    means: Floats
    models: tuple[Model, ...]
    minimum: bool

    def __init__(self, means: ArrayLike, models: Iterable[Model], *, minimum: bool = False) -> None:
        fields = _checked_models(models)
        table = _checked_means(means, len(fields), _variable_count(fields[0]))
        if not isinstance(minimum, bool | np.bool_):
            raise GslibError(f"minimum must be True or False, not {minimum!r}")
        vars(self).update(means=table, models=fields, minimum=bool(minimum))

    def _key(self) -> tuple[object, ...]:
        """What two equal models have in common."""
        return tuple(self.means.ravel()), self.models, self.minimum

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MaxGaussian) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def cdf(self, y: ArrayLike) -> Floats:
        """The probability that each variable lies below a value.

        Args:
            y: (..., variables) values in the model's units. NaN stays NaN.

        Returns:
            The (..., variables) probabilities.
        """
        variables.require_order(self._names, y, "y")
        values = self._with_variables_axis("y", checks.floats("y", y))
        checks.warn_of_sentinels("y", values, "replace it by NaN")
        logs = log_cdf(self._sign * values, self._sign * self.means, self._standard_deviations)
        probabilities = -np.expm1(logs) if self.minimum else np.exp(logs)
        return self._shaped_as_sills(probabilities)

    def quantile(self, probabilities: ArrayLike) -> Floats:
        """The value that each variable lies below with some probability, which is the inverse of `cdf`.

        Args:
            probabilities: (..., variables) probabilities, strictly between 0 and 1. One number serves every variable.

        Returns:
            The (..., variables) quantiles, in the model's units.
        """
        from scipy.special import ndtri

        variables.require_order(self._names, probabilities, "probabilities")
        checked = self._with_variables_axis("probabilities", checks.floats("probabilities", probabilities))
        if ((checked <= 0) | (checked >= 1)).any():
            raise GslibError("probabilities must lie between 0 and 1, and be neither")
        return self._shaped_as_sills(self._from_normal(ndtri(checked)))

    @aligned(coordinates="lags", one_axis=False)
    def indicator_variogram(self, lags: ArrayLike, probability: float) -> Floats:
        """The variograms of the indicators that each variable is below its quantile.

        Args:
            lags: The (n, 3) or (n, 2) separations.
            probability: The probability of the quantile, strictly between 0 and 1.

        Returns:
            The direct and cross variograms, as (n, variables, variables), or as (n,) if the sills are plain numbers.
        """
        if not 0 < checks.number("probability", probability) < 1:
            raise GslibError(f"the probability must lie between 0 and 1, not {probability:g}")
        size = self.means.shape[1]
        stds = self._standard_deviations
        # The sign turns a minimum's indicator into its complement, which has the same variogram.
        cuts = self._sign * (self.quantile(probability) - self.means) / stds

        # Two maxima are both below their quantiles when each of the independent fields is below both of its cuts.
        both_below_at_zero = np.ones((1, size, size))
        both_below_at_lag = np.ones((1, size, size))
        for model, cut, std in zip(self.models, cuts, stds, strict=True):
            scale = np.outer(std, std)
            correlations_at_zero = np.where(np.eye(size), 1.0, model.sill / scale)
            correlations_at_lag = correlations_at_zero - model.variogram(lags).reshape(-1, size, size) / scale
            both_below_at_zero = both_below_at_zero * bivariate_cdf(cut[:, None], cut, correlations_at_zero)
            both_below_at_lag = both_below_at_lag * bivariate_cdf(cut[:, None], cut, correlations_at_lag)
        variograms = both_below_at_zero - both_below_at_lag
        symmetric = (variograms + variograms.swapaxes(1, 2)) / 2
        return symmetric[:, 0, 0] if self._has_scalar_sills else symmetric

    @aligned(samples="grades weights xyz", variables="grades weights")
    def transform(
        self,
        grades: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        xyz: ArrayLike | None = None,
        limits: Any = None,
        lower_tail: TailModel | Sequence[TailModel] = "linear",
        upper_tail: TailModel | Sequence[TailModel] = "linear",
    ) -> MaxScores:
        """Transform grades to the model's units, by matching their histogram to `cdf`.

        The options are those of `NormalScores`.

        Args:
            grades: (n, variables), or (n,) for one variable, with NaN where missing.
            weights: Declustering weights, as (n,) for all the variables or as (n, variables).
            xyz: The (n, 2) or (n, 3) coordinates, by which ties are broken.
            limits: The lowest and highest possible grade, as one pair or as a list with a pair for each variable.
            lower_tail, upper_tail: How grades run from the data to the limits, as one model or as a list with a
                model for each variable.

        Returns:
            The transform. Its `scores` are the grades in the model's units, and its `inverse` goes back to grades.
        """
        variables.require_order(self._names, grades, "grades")
        given = checks.floats("grades", grades)
        size = self.means.shape[1]
        column_count = given.shape[1] if given.ndim == 2 else 1
        if given.ndim not in (1, 2) or column_count != size:
            raise GslibError(f"grades must be (n, {size}), a column for each variable of the model, not {given.shape}")
        table = given.reshape(len(given), size)

        weight_columns = [None] if weights is None else checks.columns("weights", weights, len(table)).T
        options = {
            "weights": _for_each_variable("weights", weight_columns, size),
            "limits": _for_each_variable("limits", _list_of_limits(limits), size),
            "lower_tail": _for_each_variable("lower_tail", _list_of_tails(lower_tail), size),
            "upper_tail": _for_each_variable("upper_tail", _list_of_tails(upper_tail), size),
        }
        normals = []
        for variable, name in enumerate(names_of(grades, size)):
            own_options = {option: choices[variable] for option, choices in options.items()}
            with about(f"variable {name}") if size > 1 else nullcontext():
                normals.append(NormalScores(table[:, variable], xyz=xyz, **own_options))
        return MaxScores._of(self, normals, plain=given.ndim == 1)

    @property
    def _names(self) -> tuple[str, ...]:
        """The names of the variables, if the fields' models have any."""
        return next((model.names for model in self.models if model.names), ())

    def _reordered(self, order: Sequence[int]) -> MaxGaussian:
        """The same model with its named variables in another order: its variable i is this one's `order[i]`."""
        models = [model._reordered(order) for model in self._named(self._names).models]
        return MaxGaussian(self.means[:, order], models, minimum=self.minimum)

    def _named(self, names: Sequence[str]) -> MaxGaussian:
        """The same model with these names for its variables."""
        models = [Model(model.structures, names=names) for model in self.models]
        return MaxGaussian(self.means, models, minimum=self.minimum)

    @property
    def _sign(self) -> float:
        """The factor that turns the variables into maxima."""
        return -1.0 if self.minimum else 1.0

    @property
    def _has_scalar_sills(self) -> bool:
        """Whether the sills are plain numbers, in which case users' arrays have no axis for the variables."""
        return not any(np.ndim(model.sill) for model in self.models)

    @property
    def _standard_deviations(self) -> Floats:
        """The (fields, variables) standard deviations."""
        return np.sqrt([np.atleast_2d(model.sill).diagonal() for model in self.models])

    def _with_variables_axis(self, name: str, given: Floats) -> Floats:
        """A user's array, with a last axis that broadcasts against the variables."""
        if self._has_scalar_sills:
            return given[..., None]
        size = self.means.shape[1]
        if size > 1 and given.shape[-1:] not in ((), (1,), (size,)):
            raise GslibError(f"the last axis of {name} must be the {size} variables, but its shape is {given.shape}")
        return given

    def _shaped_as_sills(self, values: Floats) -> Floats:
        """Drop the axis of the variables if the sills have none."""
        return values[..., 0] if self._has_scalar_sills else values

    def _from_normal(self, scores: Floats, variable: int | slice = slice(None)) -> Floats:
        """The values that have the probabilities of these normal scores."""
        means = self._sign * self.means[:, variable]
        return self._sign * maximum_at(self._sign * scores, means, self._standard_deviations[:, variable])

    def _to_normal(self, y: Floats, variable: int | slice = slice(None)) -> Floats:
        """The normal scores that have the probabilities of these values."""
        from scipy.special import ndtri_exp

        means = self._sign * self.means[:, variable]
        logs = log_cdf(self._sign * y, means, self._standard_deviations[:, variable])
        return self._sign * np.clip(ndtri_exp(logs), -LARGEST_SCORE, LARGEST_SCORE)

    def _fingerprint(self) -> Fingerprint:
        return "MaxGaussian", [self.means, self.models, self.minimum]


@dataclass(frozen=True, eq=False, repr=False)
class MaxScores(ShortRepr):
    """Grades in the units of a `MaxGaussian`, and the transform back. `MaxGaussian.transform` makes one.

    Attributes:
        scores: The grades in the model's units, shaped as they were given, with NaN where missing.
    """

    scores: Floats
    _model: MaxGaussian = field(repr=False)
    _normals: tuple[NormalScores, ...] = field(repr=False)
    _tables: tuple[Polyline, ...] = field(repr=False)

    @classmethod
    def _of(cls, model: MaxGaussian, normals: Sequence[NormalScores], *, plain: bool | None = None) -> MaxScores:
        """Join each variable's normal scores of the same rows.

        The scores are (n,) if `plain`, which by default they are if the model's sills are plain numbers.
        """
        columns = []
        tables = []
        for variable, normal in enumerate(normals):
            # One fine table from y to grades is several times faster than the cdf, and holds every datum exactly.
            present = ~np.isnan(normal.scores)
            table_scores = normal._back.scores
            even_scores = np.linspace(table_scores[0], table_scores[-1], _KNOT_COUNT)
            knots = np.unique(np.concatenate([table_scores, normal.scores[present], even_scores]))
            # Rounding must not make the table decrease.
            y = np.maximum.accumulate(model._from_normal(knots, variable))
            tables.append(Polyline(y, normal.inverse(knots)))

            column = np.full(len(present), np.nan)
            column[present] = y[np.searchsorted(knots, normal.scores[present])]
            columns.append(column)

        if plain is None:
            plain = model._has_scalar_sills
        scores = columns[0] if plain else np.column_stack(columns)
        scores.flags.writeable = False
        return cls(scores, model, tuple(normals), tuple(tables))

    def inverse(self, y: ArrayLike) -> Floats:
        """Transform values in the model's units back to grades.

        Args:
            y: (..., variables) values, or values of any shape if there is one variable. NaN stays NaN.

        Returns:
            The grades, in the same shape.
        """
        variables.require_order(self._model._names, y, "y")
        given = _numbers("y", y)
        size = len(self._tables)
        if size > 1 and given.shape[-1:] != (size,):
            raise GslibError(f"the last axis of y must be the {size} variables, but its shape is {given.shape}")
        grades = np.empty(given.shape)
        sentinels: set[float] = set()
        for variable in range(size):
            column = (..., variable) if size > 1 else (...,)
            in_blocks(partial(self._grades, variable, sentinels), given[column], grades[column])
        if sentinels:
            warn(
                f"values of {max(sentinels):.10g} were taken as real; if that marks a missing value, replace it by NaN"
            )
        return grades

    def _grades(self, variable: int, sentinels: set[float], y: Floats) -> Floats:
        """The grades of a block of one variable's values. Missing-value codes among them are added to `sentinels`."""
        table = self._tables[variable]
        grades = table.at(y)[0]
        in_tails = np.flatnonzero((y < table.x[0]) | (y > table.x[-1]))
        if len(in_tails):
            extremes = checks.floats("y", y[in_tails])
            sentinels.update(extremes[is_code(extremes)].tolist())
            scores = self._model._to_normal(extremes, variable)
            grades[in_tails] = self._normals[variable]._back.block(scores)
        return grades

    def _fingerprint(self) -> Fingerprint:
        return "MaxScores", [self.scores, self._model, self._normals, self._tables]


def _variable_count(model: Model) -> int:
    """The number of variables in a field's model."""
    return len(np.atleast_2d(model.sill))


def _checked_models(models: Iterable[Model]) -> tuple[Model, ...]:
    """The fields' models, which must have sills and be of the same variables."""
    fields = tuple(models) if isinstance(models, Iterable) else (models,)
    if not fields or not all(isinstance(model, Model) for model in fields):
        raise GslibError("models must be a list with one Model for each field")
    if len({model.names for model in fields if model.names}) > 1:
        raise GslibError("the fields' models must name the same variables, in the same order")
    first_size = _variable_count(fields[0])
    for number, model in enumerate(fields, 1):
        size = _variable_count(model)
        if size != first_size:
            raise GslibError(f"field {number} has {counted(size, 'variable')}, but the first has {first_size}")
        if not model._covariance().bounded:
            raise GslibError(f"field {number} has a power structure, and so no variance; use one with a sill")
    return fields


def _checked_means(means: ArrayLike, field_count: int, variable_count: int) -> Floats:
    """A read-only (fields, variables) copy of the means."""
    given = checks.floats("means", means)
    shape = (field_count, variable_count)
    is_one_column = variable_count == 1 and given.shape == (field_count,)
    if given.shape != shape and not is_one_column:
        raise GslibError(
            f"means must have a row for each field and a column for each variable: {shape}, not {given.shape}"
        )
    if np.isnan(given).any():
        raise GslibError("means must not be missing")
    # Adding 0 makes a copy, and turns -0.0 into 0.0 so that equal models have equal fingerprints.
    table = given.reshape(shape) + 0.0
    table.flags.writeable = False
    return table


def _list_of_limits(limits: Any) -> Any:
    """A list of pairs of limits, from one pair or from such a list."""
    is_list = isinstance(limits, Iterable) and any(np.ndim(item) for item in limits)
    return limits if is_list else [limits]


def _list_of_tails(tails: Any) -> Any:
    """A list of tail models, from one model or from such a list. One model is a name, or a name with a number."""
    if isinstance(tails, str) or not isinstance(tails, Sequence):
        return [tails]
    has_number = any(np.isscalar(item) and not isinstance(item, str) for item in tails)
    return [tails] if has_number else tails


def _for_each_variable(name: str, given: Iterable[Any], size: int) -> list[Any]:
    """An option's choice for each variable, from one choice or from one for each."""
    choices = list(given)
    if len(choices) == 1:
        return choices * size
    if len(choices) != size:
        raise GslibError(f"{name} must be given once, or once for each variable ({size}), not {len(choices)} times")
    return choices

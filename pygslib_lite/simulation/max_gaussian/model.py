"""The maximum or minimum of independent Gaussian fields (Prado, 2009): its laws, and grades in its units."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Floats
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.model import Model
from pygslib_lite.results import names_of
from pygslib_lite.transforms.normal_scores import NormalScores, _numbers
from pygslib_lite.transforms.tails import Polyline, TailModel, in_blocks

_FARTHEST = 37.0  # the tail beyond this score nears the least normal number
_KNOTS = 1 << 15


@dataclass(frozen=True, init=False, eq=False)
class MaxGaussian:
    """Variables that are each the maximum of K independent Gaussian fields, so that low and high values
    may differ in continuity.

    Args:
        means: (fields, variables), or (fields,) for one variable.
        models: a `Model` for each field, of any variance; with several variables, an LMC.
        minimum: take the minimum of these same fields instead.

    In the methods the last axis is the variables, unless the sills are plain numbers.

    >>> import pygslib_lite as gs
    >>> model = gs.MaxGaussian([0, 0], [gs.Model([gs.Spherical(4, 10)]), gs.Model([gs.Spherical(1, 80)])])
    >>> model.cdf([0.0]).round(6).tolist()
    [0.25]
    """

    means: Floats
    models: tuple[Model, ...]
    minimum: bool

    def __init__(self, means: ArrayLike, models: Iterable[Model], *, minimum: bool = False) -> None:
        fields = tuple(models) if isinstance(models, Iterable) else (models,)
        if not fields or not all(isinstance(model, Model) for model in fields):
            raise GslibError("models must be a list with one Model for each field")
        sizes = [len(np.atleast_2d(model.sill)) for model in fields]
        for place, (model, size) in enumerate(zip(fields, sizes, strict=True), 1):
            if size != sizes[0]:
                raise GslibError(f"field {place} has {counted(size, 'variable')}, but the first has {sizes[0]}")
            if not model._covariance().bounded:
                raise GslibError(f"field {place} has a power structure, and so no variance; use one with a sill")
        table, shape = checks.floats("means", means), (len(fields), sizes[0])
        if table.shape != shape and (table.shape, sizes[0]) != (shape[:1], 1):
            raise GslibError(
                f"means must have a row for each field and a column for each variable: {shape}, not {table.shape}"
            )
        if np.isnan(table).any():
            raise GslibError("means must not be missing")
        if not isinstance(minimum, bool | np.bool_):
            raise GslibError(f"minimum must be True or False, not {minimum!r}")
        table = table.reshape(shape) + 0.0
        table.flags.writeable = False
        vars(self).update(means=table, models=fields, minimum=bool(minimum))

    def _key(self) -> tuple[object, ...]:
        return tuple(self.means.ravel()), self.models, self.minimum

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MaxGaussian) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def cdf(self, y: ArrayLike) -> Floats:
        """The probability that each variable lies below y, which is (..., variables). NaN stays NaN."""
        values = self._by_variable("y", checks.floats("y", y))
        logs = _log_cdf(self._sign * values, self._sign * self.means, self._deviations)
        return self._as_given(-np.expm1(logs) if self.minimum else np.exp(logs))

    def quantile(self, probabilities: ArrayLike) -> Floats:
        """The inverse of `cdf`, for (..., variables) probabilities; one number serves every variable."""
        from scipy.special import ndtri

        shares = self._by_variable("probabilities", checks.floats("probabilities", probabilities))
        if ((shares <= 0) | (shares >= 1)).any():
            raise GslibError("probabilities must lie between 0 and 1, and be neither")
        return self._as_given(self._from_normal(ndtri(shares)))

    def indicator_variogram(self, lags: ArrayLike, probability: float) -> Floats:
        """Variograms, at (n, 3) or (n, 2) separations, of the indicators that each variable is below its quantile.

        The result is (n, variables, variables), direct and cross, or (n,) if the sills are plain numbers.
        """
        if not 0 < checks.number("probability", probability) < 1:
            raise GslibError(f"the probability must lie between 0 and 1, not {probability:g}")
        size, deviations = self.means.shape[1], self._deviations
        # The minimum is the maximum of the negated fields, and an indicator has the variogram of its complement.
        cuts = self._sign * (self.quantile(probability) - self.means) / deviations
        together, apart = np.ones((2, 1, size, size))
        for model, cut, deviation in zip(self.models, cuts, deviations, strict=True):
            scale = np.outer(deviation, deviation)
            near = np.where(np.eye(size), 1.0, model.sill / scale)
            far = near - model.variogram(lags).reshape(-1, size, size) / scale
            together = together * bivariate_cdf(cut[:, None], cut, near)
            apart = apart * bivariate_cdf(cut[:, None], cut, far)
        values = together - apart
        values = (values + values.swapaxes(1, 2)) / 2
        return values[:, 0, 0] if self._plain else values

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
        """Match the histogram of (n, variables) grades to `cdf`; NaN is missing.

        The options are those of `NormalScores`, given once for all the variables or once for each: `weights` as
        columns, and `limits` and the tails as lists. The result has `scores`, the grades in the model's units, and
        `inverse(y)`, which takes any such values back to grades.
        """
        given, size = checks.floats("grades", grades), self.means.shape[1]
        if given.ndim not in (1, 2) or (*given.shape, 1)[1] != size:
            raise GslibError(f"grades must be (n, {size}), a column for each variable of the model, not {given.shape}")
        checks.same_rows(xyz, grades)
        table = given.reshape(len(given), size)
        shares = None if weights is None else checks.columns("weights", weights, len(table))
        options = {
            "weights": _for_each("weights", [None] if shares is None else list(shares.T), size),
            "limits": _for_each("limits", limits if _nested(limits) else [limits], size),
            "lower_tail": _for_each("lower_tail", [lower_tail] if _one_tail(lower_tail) else lower_tail, size),
            "upper_tail": _for_each("upper_tail", [upper_tail] if _one_tail(upper_tail) else upper_tail, size),
        }
        normals = []
        for v, name in enumerate(names_of(grades, size)):
            with about(f"variable {name}") if size > 1 else nullcontext():
                normals.append(NormalScores(table[:, v], xyz=xyz, **{key: each[v] for key, each in options.items()}))
        return MaxScores._of(self, normals, plain=given.ndim == 1)

    @property
    def _sign(self) -> float:
        return -1.0 if self.minimum else 1.0

    @property
    def _plain(self) -> bool:
        return not any(np.ndim(model.sill) for model in self.models)

    @property
    def _deviations(self) -> Floats:
        """(fields, variables)."""
        return np.sqrt([np.atleast_2d(model.sill).diagonal() for model in self.models])

    def _by_variable(self, name: str, given: Floats) -> Floats:
        size = self.means.shape[1]
        if self._plain:
            return given[..., None]
        if size > 1 and given.shape[-1:] not in ((), (1,), (size,)):
            raise GslibError(f"the last axis of {name} must be the {size} variables, but its shape is {given.shape}")
        return given

    def _as_given(self, values: Floats) -> Floats:
        return values[..., 0] if self._plain else values

    def _from_normal(self, scores: Floats, variable: int | slice = slice(None)) -> Floats:
        """The values that have the probabilities of these normal scores."""
        means, deviations = self._sign * self.means[:, variable], self._deviations[:, variable]
        return self._sign * maximum_at(self._sign * scores, means, deviations)

    def _to_normal(self, y: Floats, variable: int | slice = slice(None)) -> Floats:
        from scipy.special import ndtri_exp

        logs = _log_cdf(self._sign * y, self._sign * self.means[:, variable], self._deviations[:, variable])
        return self._sign * np.clip(ndtri_exp(logs), -_FARTHEST, _FARTHEST)

    def _fingerprint(self) -> Fingerprint:
        return "MaxGaussian", [self.means, self.models, self.minimum]


@dataclass(frozen=True, eq=False, repr=False)
class MaxScores(ShortRepr):
    """Grades in the units of a `MaxGaussian`, as `scores`, and the way back. `MaxGaussian.transform` makes one."""

    scores: Floats
    _model: MaxGaussian = field(repr=False)
    _normals: tuple[NormalScores, ...] = field(repr=False)
    _lines: tuple[Polyline, ...] = field(repr=False)

    @classmethod
    def _of(cls, model: MaxGaussian, normals: Sequence[NormalScores], *, plain: bool | None = None) -> MaxScores:
        """From each variable's transform of the same rows. The scores are (n,) if `plain`: by default, as the sills."""
        columns, lines = [], []
        for v, normal in enumerate(normals):
            # One fine table from y to grades is several times quicker than the cdf, and holds every datum exactly.
            ends, known = normal._back.scores, ~np.isnan(normal.scores)
            knots = np.unique(np.r_[ends, normal.scores[known], np.linspace(ends[0], ends[-1], _KNOTS)])
            y = np.maximum.accumulate(model._from_normal(knots, v))
            lines.append(Polyline(y, normal.inverse(knots)))
            columns.append(np.where(known, y.take(np.searchsorted(knots, normal.scores), mode="clip"), np.nan))
        scores = columns[0] if (model._plain if plain is None else plain) else np.column_stack(columns)
        scores.flags.writeable = False
        return cls(scores, model, tuple(normals), tuple(lines))

    def inverse(self, y: ArrayLike) -> Floats:
        """The grades of (..., variables) values in the model's units; with one variable, of any shape."""
        given, size = _numbers("y", y), len(self._lines)
        if size > 1 and given.shape[-1:] != (size,):
            raise GslibError(f"the last axis of y must be the {size} variables, but its shape is {given.shape}")
        grades, codes = np.empty(given.shape), set()
        for v, (line, normal) in enumerate(zip(self._lines, self._normals, strict=True)):

            def block(part: Floats, v: int = v, line: Polyline = line, normal: NormalScores = normal) -> Floats:
                values = line.at(part)[0]
                if len(beyond := np.flatnonzero((part < line.x[0]) | (part > line.x[-1]))):
                    far = checks.floats("y", part[beyond])
                    codes.update(far[np.isin(far, checks.SENTINELS)].tolist())
                    values[beyond] = normal._back.block(self._model._to_normal(far, v))
                return values

            own = (..., v) if size > 1 else (...,)
            in_blocks(block, given[own], grades[own])
        if codes:
            warn(f"values of {max(codes):.0f} were taken as real; if that marks a missing value, replace it by NaN")
        return grades

    def _fingerprint(self) -> Fingerprint:
        return "MaxScores", [self.scores, self._model, self._normals, self._lines]


def _log_cdf(y: Floats, means: Floats, deviations: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.sum([log_ndtr((y - m) / s) for m, s in zip(means, deviations, strict=True)], axis=0)


def maximum_at(scores: Floats, means: Floats, deviations: Floats) -> Floats:
    """The maximum's quantiles at the probabilities of normal scores. The fields are the first axis of the rest.

    The log cdf is concave, so Newton's steps rise to the root from the highest of the fields' own quantiles.
    """
    from scipy.special import log_ndtr

    scores = np.clip(scores, -_FARTHEST, _FARTHEST)
    fields, wanted = list(zip(means, deviations, strict=True)), log_ndtr(scores)
    y = np.max([m + s * scores for m, s in fields], axis=0)
    for _ in range(100):
        gap, slope = wanted, 0.0
        for m, s in fields:
            z = (y - m) / s
            log = log_ndtr(z)
            gap, slope = gap - log, slope + np.exp(-z * z / 2 - log) / (s * np.sqrt(2 * np.pi))
        y = y + gap / slope
        if not (np.abs(gap) > 1e-9 * np.abs(wanted)).any():
            break
    return y


def _nested(limits: Any) -> bool:
    return isinstance(limits, Iterable) and any(np.ndim(item) for item in limits)


def _one_tail(tail: Any) -> bool:
    return (
        isinstance(tail, str)
        or not isinstance(tail, Sequence)
        or any(np.isscalar(t) and not isinstance(t, str) for t in tail)
    )


def _for_each(name: str, given: Any, size: int) -> list[Any]:
    items = list(given)
    if len(items) not in (1, size):
        raise GslibError(f"{name} must be given once, or once for each variable ({size}), not {len(items)} times")
    return items * (size // len(items))

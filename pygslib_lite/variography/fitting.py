"""Automatic fitting of nested models and of linear models of coregionalization.

For given ranges and angles the best sills of each variable are a non-negative least-squares solve, so the
search from several starts runs over the ranges and angles alone. With several variables, a second stage
refines everything at once with each sill matrix written as F F', which keeps it positive semi-definite.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.model import Model, Nugget, Spherical, Structure, Template, structure
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.shapes import Shapes

_FIRM = 30.0  # the weight of a held total sill, against 1 for all the lags together


def fit_model(
    experimental: ExperimentalVariogram | Sequence[ExperimentalVariogram],
    structures: Sequence[Any] = (Nugget, Spherical, Spherical),
    *,
    sill: ArrayLike | None = None,
    shared_angles: bool = False,
) -> Model:
    """Fit a model by weighted least squares; with several variables, a valid LMC.

    Args:
        experimental: one or more experimental variograms of the same variables. Covariances and
            correlograms serve too, and fit variables that are never sampled together.
        structures: for each, a class such as `Spherical` with everything free, `Spherical.holding(...)`
            with some parameters held, or a finished structure.
        sill: the total sill to hold, such as 1 for normal scores; one for each variable, or one for all.
        shared_angles: give every structure the same angles.

    Angles are fitted as far as the directions allow: the azimuth needs three in plan, and the dip and
    plunge six in space. A structure that the data do not need may end with a sill of 0.

    >>> import pygslib_lite as gs
    >>> known = gs.ExperimentalVariogram(None, [10, 20, 30, 40, 60], [0.4368, 0.6544, 0.8336, 0.9552, 1.0])
    >>> nugget, spherical = gs.fit_model(known, [gs.Nugget, gs.Spherical]).structures
    >>> round(nugget.sill, 2), round(spherical.ranges[0])
    (0.2, 50)
    """
    parts = list(experimental) if isinstance(experimental, Sequence) else [experimental]
    templates = [_template(item) for item in (structures if isinstance(structures, Sequence) else [structures])]
    if not parts or not templates:
        raise GslibError("a fit needs an experimental variogram and at least one structure")
    lags = _Lags(parts)
    ways = [way for part in parts for way in part.directions]
    shapes = Shapes(templates, ways, lags.distance[lags.distance > 0], shared_angles)
    fit = _Fit(lags, shapes, templates, sill)
    parameters, pull = fit.search()
    sills = fit.direct_sills(fit.design(parameters))[0][:, :, None] * np.eye(lags.variables)
    if lags.variables > 1:
        parameters, sills = fit.refine(parameters, sills, pull)
    sills = fit.exact(sills) * np.outer(lags.scale, lags.scale)
    table = shapes.table(parameters)
    return Model(
        structure(
            kind,
            t.sill if t.sill is not None else s if parts[0].value.ndim == 4 else s.item(),
            *shapes.report(table, row),
        )
        for row, (kind, t, s) in enumerate(zip(shapes.types.tolist(), templates, sills, strict=True))
    )


def _template(item: Any) -> Template:
    if isinstance(item, Structure):
        return item.holding(sill=item.sill, ranges=item.ranges, angles=item.angles)
    if isinstance(item, type) and issubclass(item, Structure):
        return item.holding()
    if not isinstance(item, Template):
        raise GslibError(f"a structure to fit is a class such as gs.Spherical, or its .holding(...), not {item!r}")
    return item


class _Lags:
    """Every lag with pairs as one row: its separations, values and weights, in units of each variable's level."""

    def __init__(self, parts: Sequence[ExperimentalVariogram]) -> None:
        for part in parts:
            checks.instance("experimental", part, ExperimentalVariogram)
            if (part.value.shape[2:], part.measure) != (parts[0].value.shape[2:], parts[0].measure):
                raise GslibError("the experimental variograms must be of the same variables and measure")
        self.falling = parts[0].measure in ("covariance", "correlogram")
        self.variables = size = (*parts[0].value.shape, 1)[2]
        rows = [self._direction(part, d, size) for part in parts for d in range(len(part.directions))]
        self.distance, self.value, self.weight = (np.concatenate([row[k] for row in rows]) for k in range(3))
        if not self.weight.sum(axis=0).diagonal().all():
            raise GslibError("there is no lag with pairs to fit")
        self.separations = np.concatenate([row[3].reshape(-1, 3) for row in rows])
        self.counts = np.concatenate([np.full(len(row[0]), row[3].shape[1]) for row in rows])
        if self.falling:
            self._add_zero_lag(parts[0]._at_zero)
        totals = self.weight.sum(axis=0)
        if not totals.all():
            warn(
                "some variables are never sampled together, so their cross sills are guesses; fit measure='covariance'"
            )
        self.weight /= np.where(totals > 0, totals, 1) * np.where(np.eye(size), 1, 2)
        self.scale = np.sqrt(np.abs(self.value).max(axis=0).diagonal())
        if not self.scale.all():
            raise GslibError("a variable does not vary: its variogram is 0 at every lag")
        self.value /= np.outer(self.scale, self.scale)

    @staticmethod
    def _direction(part: ExperimentalVariogram, d: int, size: int) -> tuple[Floats, Floats, Floats, Floats]:
        distance, value, pairs = (a[d].reshape(-1, size, size) for a in (part.distance, part.value, part.pairs))
        pairs = np.where(np.isnan(value + pairs) | ~(distance > 0), 0.0, pairs)
        kept = pairs.any(axis=(1, 2))
        distance, value, pairs = (np.nan_to_num(array[kept]) for array in (distance, value, pairs))
        both = pairs + pairs.swapaxes(1, 2)
        value = (value * pairs + (value * pairs).swapaxes(1, 2)) / np.where(both > 0, both, 1)
        mean = np.sum(distance * pairs, axis=(1, 2)) / pairs.sum(axis=(1, 2))
        # Within a direction, pairs over distance. Between directions, the root of their pairs.
        weight = both / mean[:, None, None]
        weight *= np.sqrt(both.sum(axis=0)) / np.maximum(weight.sum(axis=0), 1e-300)
        return mean, value, weight, mean[:, None, None] * part._vectors(d)

    def _add_zero_lag(self, at_zero: Floats | None) -> None:
        """A covariance shows its nugget only there."""
        if at_zero is None:
            raise GslibError(
                "a covariance or correlogram must come from `variogram`; give other values as a semivariogram"
            )
        value = np.reshape(at_zero, (1, self.variables, self.variables))
        self.weight = np.r_[self.weight, self.weight.max(axis=0) * ~np.isnan(value)]
        self.value, self.distance = np.r_[self.value, np.nan_to_num(value)], np.r_[self.distance, 0.0]
        self.separations, self.counts = np.r_[self.separations, np.zeros((1, 3))], np.r_[self.counts, 1]

    def curve(self, kind: int, shape: tuple[float, ...]) -> Floats:
        """One structure with a sill of 1 at each row; `shape` is its log ranges and its angles in radians."""
        if kind == StructureType.NUGGET:
            rising = (self.distance > 0).astype(float)
        else:
            term = Term(kind, np.ones((1, 1)), tuple(np.exp(shape[:3])), tuple(np.degrees(shape[3:])))
            values = float(kind != StructureType.POWER) - Covariance([term]).at(self.separations)[:, 0, 0]
            rising = np.add.reduceat(values, np.cumsum(self.counts) - self.counts) / self.counts
        return 1 - rising if self.falling else rising


class _Fit:
    def __init__(self, lags: _Lags, shapes: Shapes, templates: Sequence[Template], total: ArrayLike | None) -> None:
        self.lags, self.shapes, size = lags, shapes, lags.variables
        self.curve = lru_cache(maxsize=64)(lags.curve)
        self.free = np.array([template.sill is None for template in templates])
        self.held = np.zeros((len(templates), size, size))
        for held, template in zip(self.held, templates, strict=True):
            if template.sill is not None and np.size(template.sill) != size**2 and np.any(template.sill):
                raise GslibError(f"the held sill of the {template.kind.__name__} structure must be {size} x {size}")
            held += (0 if template.sill is None else template.sill) / np.outer(lags.scale, lags.scale)
        if StructureType.POWER in shapes.types and (lags.falling or total is not None):
            raise GslibError("a power structure has no sill: fit it to a semivariogram, without sill=")
        self.rest = None  # what the free sills of each variable must sum to
        if total is not None:
            totals = checks.floats("sill", total)
            if totals.shape not in ((), (size,)) or not (totals > 0).all():
                raise GslibError("sill must be a number above 0, or one for each variable")
            self.rest = totals / lags.scale**2 - self.held.sum(axis=0).diagonal()
            if (self.rest < -1e-9).any() or (not self.free.any() and (self.rest > 1e-9).any()):
                raise GslibError("the held sills cannot sum to the total sill")

    def design(self, parameters: Floats) -> Floats:
        """(rows, structures)."""
        table = self.shapes.table(parameters).tolist()
        return np.column_stack([self.curve(k, tuple(row)) for k, row in zip(self.shapes.types, table, strict=True)])

    def direct_sills(self, design: Floats) -> tuple[Floats, Floats]:
        """The best (structures, variables) sills for the direct variograms, and the weighted residuals."""
        from scipy.optimize import nnls

        sills, residuals = self.held.diagonal(axis1=1, axis2=2).copy(), []
        for v in range(self.lags.variables):
            root = np.sqrt(self.lags.weight[:, v, v])
            matrix = design[:, self.free] * root[:, None]
            wanted = (self.lags.value[:, v, v] - design @ sills[:, v]) * root
            if self.rest is not None:
                matrix, wanted = np.r_[matrix, [[_FIRM] * self.free.sum()]], np.r_[wanted, _FIRM * self.rest[v]]
            if self.free.any():
                sills[self.free, v] = nnls(matrix, wanted, maxiter=1000)[0]
            residuals.append(matrix @ sills[self.free, v] - wanted)
        return sills, np.concatenate(residuals)

    def search(self) -> tuple[Floats, float]:
        """The best parameters, and the pull towards isotropy that the scatter of the lags warrants."""
        from scipy.optimize import least_squares

        def residuals(parameters: Floats, pull: float) -> Floats:
            misfit = self.direct_sills(self.design(parameters))[1]
            return np.r_[misfit, pull * self.shapes.strain(self.shapes.table(parameters))]

        def descend(start: Floats, pull: float, steps: int) -> Any:
            options = {"bounds": self.shapes.bounds(), "max_nfev": steps, "ftol": 1e-7, "gtol": 1e-14}
            return least_squares(residuals, start, args=(pull,), **options)

        if not self.shapes.count:
            return np.empty(0), 0.0
        trials = sorted((descend(start, 1e-3, 20) for start in self.shapes.starts()), key=lambda trial: trial.cost)
        best = min((descend(trial.x, 1e-5, 60) for trial in trials[:2]), key=lambda trial: trial.cost)
        pull = max(1e-6, float(np.linalg.norm(residuals(best.x, 0.0)) / np.sqrt(len(self.lags.distance))))
        return min((descend(trial.x, pull, 60) for trial in [best, *trials[:2]]), key=lambda t: t.cost).x, pull

    def refine(self, parameters: Floats, sills: Floats, pull: float) -> tuple[Floats, Floats]:
        """Fit the direct and cross variograms together."""
        from scipy.optimize import minimize

        count, lags, step = len(parameters), self.lags, 1e-6
        eye = np.eye(lags.variables)

        def unpack(x: Floats) -> tuple[Floats, Floats]:
            factors, full = x[count:].reshape(-1, *eye.shape), self.held.copy()
            full[self.free] = factors @ factors.swapaxes(1, 2)
            return factors, full

        def strain(shape: Floats) -> float:
            return pull**2 * float(np.sum(self.shapes.strain(self.shapes.table(shape)) ** 2))

        def objective(x: Floats) -> tuple[float, Floats]:
            (factors, full), shape, design = unpack(x), x[:count], self.design(x[:count])
            misfit = np.tensordot(design, full, axes=1) - lags.value
            slope = 2 * lags.weight * misfit
            gap = 0 * eye if self.rest is None else _FIRM * eye * (full[self.free].sum(axis=0).diagonal() - self.rest)
            by_sill = np.tensordot(design.T, slope, axes=1) + 2 * gap
            by_design, here = np.tensordot(slope, full, axes=((1, 2), (1, 2))), strain(shape)
            moved = shape + step * np.eye(count)
            by_shape = [(np.sum(by_design * (self.design(m) - design)) + strain(m) - here) / step for m in moved]
            cost = np.sum(slope * misfit) / 2 + np.sum(gap**2) / _FIRM + here
            return cost, np.r_[by_shape, (2 * by_sill[self.free] @ factors).ravel()]

        start = np.r_[parameters, np.sqrt(sills[self.free] + 0.01 * eye).ravel()]
        if not len(start):
            return parameters, self.held
        bounds = [*zip(*self.shapes.bounds(), strict=True), *[(None, None)] * (len(start) - count)]
        options = {"maxiter": 600, "ftol": 1e-12, "gtol": 1e-9, "maxcor": 30}
        best = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        return best[:count], unpack(best)[1]

    def exact(self, sills: Floats) -> Floats:
        """Scale the free sills so that a held total is met to the last digit."""
        if self.rest is not None:
            totals = sills[self.free].sum(axis=0).diagonal()
            factor = np.sqrt(np.maximum(self.rest, 0) / np.where(totals > 0, totals, 1))
            sills[self.free] *= np.outer(factor, factor)
        return sills

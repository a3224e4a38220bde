"""The optimization behind `fit_model`.

For given ranges and angles, the best sills of each variable come from a non-negative least-squares solve. So the
first stage searches the ranges and angles alone, from several starts, and fits only the direct variograms.
With several variables, a second stage refines everything at once. It writes each sill matrix as F F', which keeps
the matrix positive semi-definite.

Throughout, `parameters` are the free ranges and angles of `Shapes`, and sills are in the scaled units of `LagTable`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import GslibError
from pygslib_lite.model import Template
from pygslib_lite.variography.lag_table import LagTable
from pygslib_lite.variography.shapes import Shapes

_TOTAL_SILL_WEIGHT = 30.0  # The weight of a held total sill, against 1 for all the lags together.
_SILL_ROUNDING = 1e-9
_DIFFERENCE_STEP = 1e-6  # For the derivatives with respect to log ranges and angles.
_STARTING_SILL = 0.01  # A factor that started at 0 would have no gradient, and would stay there.

# The regularization weights and the numbers of evaluations in the rounds of the search.
_SCREENING_REGULARIZATION = 1e-3
_POLISHING_REGULARIZATION = 1e-5
_LEAST_REGULARIZATION = 1e-6
_SCREENING_EVALUATIONS = 20
_FULL_EVALUATIONS = 60
_FINALISTS = 2


class LeastSquares:
    """The problem of fitting some structures to a table of lags.

    Attributes:
        free: (structures,), True for those whose sills are fitted.
        held_sills: (structures, variables, variables), with 0 for the free structures.
        free_total: (variables,), what the free sills of each variable must sum to; None if no total is held.
    """

    def __init__(
        self, lags: LagTable, shapes: Shapes, templates: Sequence[Template], total_sill: ArrayLike | None
    ) -> None:
        self.lags = lags
        self.shapes = shapes
        # A finite difference changes one structure at a time, so the curves of the others can be reused.
        self._curve = lru_cache(maxsize=64)(lags.curve)
        self.free = np.array([template.sill is None for template in templates])
        self.held_sills = self._held_sills(templates)
        if StructureType.POWER in shapes.types and (lags.falling or total_sill is not None):
            raise GslibError("a power structure has no sill: fit it to a semivariogram, without sill=")
        self.free_total = None if total_sill is None else self._free_total(total_sill)

    def _held_sills(self, templates: Sequence[Template]) -> Floats:
        """The sills that the templates hold, as scaled matrices. A plain 0 serves for any number of variables."""
        size = self.lags.variable_count
        sills = np.zeros((len(templates), size, size))
        for row, template in enumerate(templates):
            if template.sill is None:
                continue
            if np.size(template.sill) != size**2 and np.any(template.sill):
                raise GslibError(f"the held sill of the {template.kind.__name__} structure must be {size} x {size}")
            sills[row] = template.sill / np.outer(self.lags.scale, self.lags.scale)
        return sills

    def _free_total(self, total_sill: ArrayLike) -> Floats:
        """What the held sills leave of each variable's total sill."""
        totals = checks.floats("sill", total_sill)
        if totals.shape not in ((), (self.lags.variable_count,)) or not (totals > 0).all():
            raise GslibError("sill must be a number above 0, or one for each variable")
        remainder = totals / self.lags.scale**2 - self.held_sills.sum(axis=0).diagonal()
        exceeded = (remainder < -_SILL_ROUNDING).any()
        unreachable = not self.free.any() and (remainder > _SILL_ROUNDING).any()
        if exceeded or unreachable:
            raise GslibError("the held sills cannot sum to the total sill")
        return remainder

    def solve(self) -> tuple[Floats, Floats]:
        """The best parameters, and the (structures, variables, variables) sills in the units of the data."""
        parameters, regularization = self._search_shapes()
        direct_sills, _ = self._fit_direct_sills(self._design(parameters))
        sills = direct_sills[:, :, None] * np.eye(self.lags.variable_count)
        if self.lags.variable_count > 1:
            parameters, sills = self._fit_jointly(parameters, sills, regularization)
        if self.free_total is not None:
            # The fit only came close to the held total. Scaling the free sills meets it to the last digit.
            totals = sills[self.free].sum(axis=0).diagonal()
            factor = np.sqrt(np.maximum(self.free_total, 0) / np.where(totals > 0, totals, 1))
            sills[self.free] *= np.outer(factor, factor)
        return parameters, sills * np.outer(self.lags.scale, self.lags.scale)

    def _design(self, parameters: Floats) -> Floats:
        """The (lags, structures) design matrix: the curve of each structure, with a sill of 1."""
        table = self.shapes.table(parameters).tolist()
        curves = [self._curve(kind, tuple(shape)) for kind, shape in zip(self.shapes.types, table, strict=True)]
        return np.column_stack(curves)

    def _fit_direct_sills(self, design: Floats) -> tuple[Floats, Floats]:
        """The best (structures, variables) sills for the direct variograms, and the weighted residuals."""
        from scipy.optimize import nnls

        sills = self.held_sills.diagonal(axis1=1, axis2=2).copy()
        residuals = []
        for variable in range(self.lags.variable_count):
            root_weight = np.sqrt(self.lags.weight[:, variable, variable])
            unexplained = self.lags.value[:, variable, variable] - design @ sills[:, variable]
            matrix = design[:, self.free] * root_weight[:, None]
            right_hand_side = unexplained * root_weight
            if self.free_total is not None:
                # One more equation, heavily weighted, asks for the total.
                matrix = np.concatenate([matrix, np.full((1, matrix.shape[1]), _TOTAL_SILL_WEIGHT)])
                right_hand_side = np.append(right_hand_side, _TOTAL_SILL_WEIGHT * self.free_total[variable])
            if self.free.any():
                sills[self.free, variable], _ = nnls(matrix, right_hand_side, maxiter=1000)
            residuals.append(matrix @ sills[self.free, variable] - right_hand_side)
        return sills, np.concatenate(residuals)

    def _search_shapes(self) -> tuple[Floats, float]:
        """The first stage: the best parameters, and the regularization weight that the scatter of the lags warrants."""
        if not self.shapes.count:
            return np.empty(0), 0.0
        trials = [
            self._descend(start, _SCREENING_REGULARIZATION, _SCREENING_EVALUATIONS) for start in self.shapes.starts()
        ]
        trials.sort(key=lambda trial: trial.cost)
        finalists = [trial.x for trial in trials[:_FINALISTS]]

        # The misfit that remains with almost no regularization measures the scatter of the lags.
        closest = self._best_descent(finalists, _POLISHING_REGULARIZATION)
        scatter = np.linalg.norm(self._residuals(closest, 0.0)) / np.sqrt(len(self.lags.distance))
        regularization = max(_LEAST_REGULARIZATION, float(scatter))
        return self._best_descent([closest, *finalists], regularization), regularization

    def _residuals(self, parameters: Floats, regularization: float) -> Floats:
        """The weighted misfits of the direct variograms at their best sills, followed by the penalties."""
        _, misfits = self._fit_direct_sills(self._design(parameters))
        return np.concatenate([misfits, regularization * self.shapes.penalties(parameters)])

    def _descend(self, start: Floats, regularization: float, evaluations: int) -> Any:
        """SciPy's result of a local search from one start."""
        from scipy.optimize import least_squares

        return least_squares(
            self._residuals,
            start,
            args=(regularization,),
            bounds=self.shapes.bounds(),
            max_nfev=evaluations,
            ftol=1e-7,
            gtol=1e-14,
        )

    def _best_descent(self, starts: Iterable[Floats], regularization: float) -> Floats:
        """The parameters at the lowest of the minima that are reached from some starts."""
        trials = [self._descend(start, regularization, _FULL_EVALUATIONS) for start in starts]
        return min(trials, key=lambda trial: trial.cost).x

    def _fit_jointly(self, parameters: Floats, sills: Floats, regularization: float) -> tuple[Floats, Floats]:
        """The second stage: the parameters and sills that fit the direct and cross variograms together."""
        from scipy.optimize import minimize

        # The sill matrices are still diagonal, so their square roots are their factors.
        factors = np.sqrt(sills[self.free] + _STARTING_SILL * np.eye(self.lags.variable_count))
        start = np.concatenate([parameters, factors.ravel()])
        if not len(start):
            return parameters, self.held_sills
        lowest, highest = self.shapes.bounds()
        bounds = list(zip(lowest, highest, strict=True)) + [(None, None)] * factors.size
        best = minimize(
            self._joint_cost,
            start,
            args=(regularization,),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": 600, "ftol": 1e-12, "gtol": 1e-9, "maxcor": 30},
        )
        parameters, _, sills = self._unpack(best.x)
        return parameters, sills

    def _unpack(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """From the second stage's unknowns: the parameters, the factors F of the free sills, and all the sills."""
        size = self.lags.variable_count
        parameters = unknowns[: self.shapes.count]
        factors = unknowns[self.shapes.count :].reshape(-1, size, size)
        sills = self.held_sills.copy()
        sills[self.free] = factors @ factors.swapaxes(1, 2)
        return parameters, factors, sills

    def _joint_cost(self, unknowns: Floats, regularization: float) -> tuple[float, Floats]:
        """The second stage's cost, and its gradient with respect to the unknowns."""
        parameters, factors, sills = self._unpack(unknowns)
        design = self._design(parameters)
        misfit = np.tensordot(design, sills, axes=1) - self.lags.value
        misfit_gradient = 2 * self.lags.weight * misfit
        penalty = self._penalty(parameters, regularization)

        identity = np.eye(self.lags.variable_count)
        weighted_excess = np.zeros_like(identity)  # Its diagonal is how far the free sills exceed their held total.
        if self.free_total is not None:
            excess = sills[self.free].sum(axis=0).diagonal() - self.free_total
            weighted_excess = _TOTAL_SILL_WEIGHT * identity * excess
        cost = np.sum(misfit_gradient * misfit) / 2 + np.sum(weighted_excess**2) / _TOTAL_SILL_WEIGHT + penalty

        # The gradient is exact for the factors, and comes from forward differences for the parameters.
        sill_gradient = np.tensordot(design.T, misfit_gradient, axes=1) + 2 * weighted_excess
        factor_gradient = 2 * sill_gradient[self.free] @ factors
        design_gradient = np.tensordot(misfit_gradient, sills, axes=((1, 2), (1, 2)))
        parameter_gradient = []
        for moved in parameters + _DIFFERENCE_STEP * np.eye(len(parameters)):
            misfit_change = np.sum(design_gradient * (self._design(moved) - design))
            cost_change = misfit_change + self._penalty(moved, regularization) - penalty
            parameter_gradient.append(cost_change / _DIFFERENCE_STEP)
        return cost, np.concatenate([parameter_gradient, factor_gradient.ravel()])

    def _penalty(self, parameters: Floats, regularization: float) -> float:
        """The regularization's share of the cost."""
        return regularization**2 * float(np.sum(self.shapes.penalties(parameters) ** 2))

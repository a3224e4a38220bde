"""Fits a model of one variable whose numbers must lie within bounds, to lags that the caller has weighted.

The search is that of `fit_model`. This file only narrows it: `_BoundedShapes` for the ranges and angles, and
`_BoundedSills` for the sills.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.engine.covariance import StructureType
from pygslib_lite.errors import GslibError
from pygslib_lite.model import STRUCTURES, Model, Nugget, Template, structure
from pygslib_lite.variography.directions import Direction
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.lag_table import LagTable
from pygslib_lite.variography.least_squares import LeastSquares
from pygslib_lite.variography.shapes import Shapes

_MAJOR, _MINOR, _VERTICAL = range(3)
_TOTAL_WEIGHT = 30.0  # The weight of the total sill, against 1 for all the lags together.
_ROUNDING = 1e-9


class Bounds(NamedTuple):
    """The least and the greatest value of a number. They are equal for one that is held."""

    low: float = -np.inf
    high: float = np.inf

    @property
    def held(self) -> float | None:
        """The number, or None if it is to be fitted."""
        return self.low if self.low == self.high else None


class BoundedStructure(NamedTuple):
    """A structure to fit: the types to try, its sill, its three ranges, and its three angles in degrees."""

    types: Sequence[int]
    sill: Bounds
    ranges: Sequence[Bounds] = (Bounds(),) * 3
    angles: Sequence[Bounds] = (Bounds(),) * 3


def fit_within_bounds(
    variograms: Sequence[ExperimentalVariogram],
    weights: Floats,
    structures: Sequence[BoundedStructure],
    total_sill: Bounds,
    ratios: dict[int, float],
) -> Model:
    """The best model within the bounds.

    Args:
        variograms: Semivariograms of one direction each, without empty lags.
        weights: The weight of each of their lags, end to end.
        structures: The structures, with the nugget among them.
        total_sill: The bounds on the sum of the sills.
        ratios: For the minor axis (1) or the third (2), the major range over its own, in every structure.
    """
    lags = LagTable(variograms)
    lags.weight = (weights / weights.sum()).reshape(-1, 1, 1)
    directions = [variogram.directions[0] for variogram in variograms]

    def fit(types: list[int]) -> tuple[float, Model]:
        templates = [_template(kind, nested) for kind, nested in zip(types, structures, strict=True)]
        shapes = _BoundedShapes(templates, directions, lags.distance, structures, ratios)
        problem = _BoundedSills(lags, shapes, templates, [nested.sill for nested in structures], total_sill)
        parameters, sills = problem.solve()
        table = shapes.table(parameters)
        fitted = [structure(kind, sills[row].item(), *shapes.report(table, row)) for row, kind in enumerate(types)]
        return problem.misfit(parameters), Model(fitted)

    # Free types are chosen one structure at a time, since trying every combination would take too long.
    best_types = [nested.types[0] for nested in structures]
    least_misfit, best = fit(best_types)
    for row, nested in enumerate(structures):
        for kind in nested.types[1:]:
            types = [*best_types[:row], kind, *best_types[row + 1 :]]
            misfit, model = fit(types)
            if misfit < least_misfit:
                best_types = types
                least_misfit = misfit
                best = model
    return best


def _template(kind: int, nested: BoundedStructure) -> Template:
    """What a structure holds."""
    if kind == StructureType.NUGGET:
        return Nugget.holding(sill=nested.sill.held)
    ranges = [bounds.held for bounds in nested.ranges]
    angles = [bounds.held for bounds in nested.angles]
    return STRUCTURES[kind].holding(sill=nested.sill.held, ranges=ranges, angles=angles)


class _BoundedShapes(Shapes):
    """Ranges and angles that stay within their bounds, and keep the fixed ratios."""

    def __init__(
        self,
        templates: Sequence[Template],
        directions: Sequence[Direction],
        distances: Floats,
        structures: Sequence[BoundedStructure],
        ratios: dict[int, float],
    ) -> None:
        self._ratios = ratios
        with np.errstate(divide="ignore"):
            log_ranges = np.log(np.maximum([nested.ranges for nested in structures], 0))
        angles = np.radians([nested.angles for nested in structures])
        limits = np.concatenate([log_ranges, angles], axis=1)
        self._low = limits[..., 0]
        self._high = limits[..., 1]
        self._has_dips = any(direction.dip for direction in directions)
        self._tie_ranges()
        # A fixed ratio can hold a range that the template leaves free, and makes the other range follow it.
        templates = [self._with_ties(row, template) for row, template in enumerate(templates)]
        super().__init__(templates, directions, distances, shared_angles=False)

    def _tie_ranges(self) -> None:
        """Narrow the bounds of each major range to what the ranges that are tied to it allow."""
        for axis, ratio in self._ratios.items():
            self._low[:, _MAJOR] = np.maximum(self._low[:, _MAJOR], self._low[:, axis] + np.log(ratio))
            self._high[:, _MAJOR] = np.minimum(self._high[:, _MAJOR], self._high[:, axis] + np.log(ratio))
        if (self._low[:, _MAJOR] > self._high[:, _MAJOR] + _ROUNDING).any():
            raise GslibError("no ranges within their bounds have the fixed ratio")

    def _with_ties(self, row: int, template: Template) -> Template:
        """The template in which the tied ranges are free, and the major one is held if it has no room."""
        ranges = template.ranges.copy()
        ranges[list(self._ratios)] = np.nan
        if self._high[row, _MAJOR] - self._low[row, _MAJOR] < _ROUNDING:
            ranges[_MAJOR] = np.exp(self._low[row, _MAJOR])
        return template._replace(ranges=ranges)

    def _leader_of(self, row: int, column: int) -> tuple[int, int] | None:
        """A range follows the major one by a ratio. Otherwise it follows another only if that loses nothing."""
        if column in self._ratios:
            return row, _MAJOR
        leader = super()._leader_of(row, column)
        if leader is None or (column == _VERTICAL and not self._has_dips):
            return leader
        has_same_bounds = self._low[leader] == self._low[row, column] and self._high[leader] == self._high[row, column]
        return leader if has_same_bounds else None

    def table(self, parameters: Floats) -> Floats:
        """The shapes, in which the entries that follow others or take a default are within their bounds too."""
        table = super().table(parameters)
        for axis, ratio in self._ratios.items():
            table[:, axis] -= np.log(ratio)
        return np.clip(table, self._low, self._high)

    def bounds(self) -> tuple[Floats, Floats]:
        """The caller's bounds. Where a side is open the usual one serves, unless that would leave no room."""
        usual_low, usual_high = super().bounds()
        low = self._parameters(self._low)
        high = self._parameters(self._high)
        lowest = np.where(np.isfinite(low), low, np.minimum(usual_low, high - 1))
        highest = np.where(np.isfinite(high), high, np.maximum(usual_high, low + 1))
        return lowest, highest

    def starts(self) -> Iterator[Floats]:
        """The usual starts, within bounds however narrow."""
        for start in super().starts():
            yield np.clip(start, *self.bounds())

    def penalties(self, parameters: Floats) -> Floats:
        """The usual penalties, in which a held range counts as the major one, so that it pulls on no other."""
        log_ranges = super().table(parameters)[self._has_ranges, :3]
        is_held = ~np.isnan(self._held[self._has_ranges, :3])
        log_ranges = np.where(is_held, log_ranges[:, :1], log_ranges)
        anisotropy = log_ranges - log_ranges.mean(axis=1, keepdims=True)
        return np.concatenate([anisotropy.ravel(), np.maximum(log_ranges - np.log(self.far), 0).ravel()])

    def report(self, table: Floats, row: int) -> tuple[Triple, Triple]:
        """One structure's ranges and angles. They are put in the conventional order only if no bound could break."""
        is_bounded = np.isfinite(self._low[row]) | np.isfinite(self._high[row])
        is_fitted = np.isnan(self._held[row])
        if not self._ratios and not (is_bounded & (self._low[row] < self._high[row])).any() and is_fitted[:2].all():
            return super().report(table, row)
        major, minor, third = np.exp(table[row, :3]).tolist()
        azimuth, dip, plunge = np.degrees(table[row, 3:]).tolist()
        return (major, minor, third), (azimuth, dip, plunge)


class _BoundedSills(LeastSquares):
    """The least-squares problem in which each sill, and their sum, has bounds."""

    def __init__(
        self, lags: LagTable, shapes: Shapes, templates: Sequence[Template], sills: Sequence[Bounds], total: Bounds
    ) -> None:
        super().__init__(lags, shapes, templates, None)
        if StructureType.POWER in shapes.types and total != Bounds():
            raise GslibError("a power structure has no sill, so the total sill must be free")
        variance = lags.scale.item() ** 2
        self._low, self._high = np.maximum(sills, 0)[self.free].T / variance
        self._total = Bounds(*(np.array(total) / variance - self.held_sills.sum()))
        if self._low.sum() > self._total.high + _ROUNDING or self._high.sum() < self._total.low - _ROUNDING:
            raise GslibError("no sills within their bounds add up to the total sill")

    def misfit(self, parameters: Floats) -> float:
        """The weighted distance between the lags and the model with these ranges and angles."""
        return float(np.linalg.norm(self._residuals(parameters, 0.0)))

    def _fit_direct_sills(self, design: Floats) -> tuple[Floats, Floats]:
        """The best (structures, 1) sills, and the weighted residuals."""
        sills = self.held_sills.ravel().copy()
        root_weight = np.sqrt(self.lags.weight.ravel())
        matrix = design[:, self.free] * root_weight[:, None]
        right_hand_side = (self.lags.value.ravel() - design @ sills) * root_weight
        if self.free.any():
            sills[self.free] = self._free_sills(matrix, right_hand_side)
        return sills[:, None], matrix @ sills[self.free] - right_hand_side

    def _free_sills(self, matrix: Floats, right_hand_side: Floats) -> Floats:
        """The problem is convex, so a total that would break one of its bounds is best at that bound."""
        total = self._total.held
        if total is None:
            sills = self._solve_within_bounds(matrix, right_hand_side)
            total = float(np.clip(sills.sum(), *self._total))
            if total == sills.sum():
                return sills
        # One more equation, heavily weighted, comes close to the total. The sills with room then make up the rest.
        matrix = np.vstack([matrix, np.full(matrix.shape[1], _TOTAL_WEIGHT)])
        sills = self._solve_within_bounds(matrix, np.append(right_hand_side, _TOTAL_WEIGHT * total))
        for row in np.argsort(-sills):
            sills[row] = np.clip(sills[row] + total - sills.sum(), self._low[row], self._high[row])
        return sills

    def _solve_within_bounds(self, matrix: Floats, right_hand_side: Floats) -> Floats:
        """Least squares within the sills' bounds. The solver for lower bounds alone is far faster, so it goes first."""
        from scipy.optimize import lsq_linear, nnls

        excess, _ = nnls(matrix, right_hand_side - matrix @ self._low, maxiter=1000)
        sills = self._low + excess
        if (sills > self._high).any():
            sills = lsq_linear(matrix, right_hand_side, (self._low, self._high), method="bvls").x
        return np.clip(sills, self._low, self._high)

"""Large kriging systems, factored once by LAPACK for all the targets that share them.

This serves kriging with all the data, neighbourhoods too large for the Fortran kernel, and cross-validation with all
the data. The method is that of the rank-revealing solver, fortran/core/rank_solver.f90.

Kriging seeks the weights w with the least error variance among those that meet the drift conditions F'w = f. Write
C for the covariances between the data, c for the right-hand side, and Q for an orthonormal basis of the columns of
F. P = I - QQ' then removes from a vector its part in the span of the drift. The weights have two parts:

- The *fixed* weights Qa lie in that span. The drift conditions alone determine a.
- The *free* weights v lie outside it, and so leave the conditions met. They solve (PCP) v = P (c - CQa).

Outside the span, PCP is positive definite for every valid model, even one with a power structure. Inside the span it
is zero, so a multiple of QQ' is added. That changes no solution, and gives the *free matrix*, whose Cholesky factor
is L. If the free matrix is nearly singular or indefinite, its eigenvectors take the place of L.

Every variable is divided by its standard deviation, so that the tests for singularity do not depend on units.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.system import (
    EQUAL_DATA,
    IMPOSSIBLE_DRIFT,
    REDUNDANT_DRIFT,
    SOLVED,
    STABILISED,
    Solution,
    System,
)
from pygslib_lite.errors import GslibError

# These four limits are the same as in rank_solver.f90. A pivot is a datum's variance given the earlier data.
#: With a pivot below this share of the sill, a datum adds nothing to the others.
_SINGULAR_PIVOT = 1e-6
#: With a pivot below this share, the exact solution stands only if its weights are not wild.
_DOUBTFUL_PIVOT = 1e-4
#: Weights are wild if their absolute values sum to more than this.
_WILD_WEIGHTS = 10.0
#: A combination of unit drift functions that is shorter than this counts as zero.
_DEPENDENT_DRIFT = 1e-7

#: The drift cannot do without a group of data whose rows of Q have a singular value above this.
_INDISPENSABLE = 1 - 1e-8
#: The sets of values in one matrix product.
_SETS_AT_ONCE = 8
#: The rows or columns worked on at a time. This bounds temporary arrays, and lets Python take Ctrl-C.
_PANEL = 256
#: The matrix takes 8 bytes an entry, and its inverse as many again.
_BYTES_PER_ENTRY = 18.0


class DenseSystem:
    """The factored kriging system of some observations.

    In the arrays of the methods, there is a row for each observation, and a column for each right-hand side of each
    target, with the right-hand sides running fastest.

    Attributes:
        scale: (observations,) the standard deviation of each one's variable, its measurement error included.
        basis: (observations, independent drift functions) Q.
        matrix_on_basis: CQ.
        largest_entry: The largest absolute entry of C, against which pivots and eigenvalues are judged.
        factor: L, in the lower triangle. It is of no use if `pivot` is 0.
        pivot: The least pivot as a share of `largest_entry`, or 0 if the factorisation failed.
        status: The status bits that every target shares.
    """

    def __init__(self, system: System, members: Ints, near: Floats) -> None:
        """Factor the system of the observations `members`. The monomials are measured from a point `near` them."""
        count = len(members)
        if count > checks.MAX_UNKNOWNS:
            raise GslibError(
                f"one kriging system of {count:,} data is beyond the limit of {checks.MAX_UNKNOWNS:,}; "
                "use a Search with a smaller max_data"
            )
        require_memory(f"a kriging system of {count:,} data", _BYTES_PER_ENTRY * count * count)

        self.system = system
        self.xyz = system.data.xyz[members]
        self.variable = system.data.variable[members]
        self.values = system.data.values[members]
        self.equal_values = system.equal_values(members)
        self.scale = system.scale[self.variable]
        self.noise = np.zeros(count)
        if len(system.noise):
            self.noise = system.noise[members]
            self.scale = np.sqrt(self.scale**2 + self.noise)

        # Drift functions are measured from near the data, which keeps their digits.
        external = system.data.external[members]
        self.origin = near + system.corner
        self.external_centre = external.mean(axis=0)
        drift = self._drift_at_data(external)
        lengths = np.linalg.norm(drift, axis=0)
        self.drift_lengths = np.where(lengths > 0, lengths, 1.0)

        # The singular value decomposition gives Q, and shows which drift functions are independent.
        basis, singular_values, combinations = np.linalg.svd(drift / self.drift_lengths, full_matrices=False)
        independent = singular_values > _DEPENDENT_DRIFT
        self.basis = basis[:, independent]
        self.singular_values = singular_values[independent]
        self.combinations = combinations[independent]
        self.status = REDUNDANT_DRIFT if independent.sum() < system.drifts else SOLVED

        # To save memory, one array holds C, then the free matrix, and then L.
        matrix = self._covariance_matrix()
        self.largest_entry = max(matrix.max(), -matrix.min()) or 1.0
        self.matrix_on_basis = matrix @ self.basis
        self._turn_into_free_matrix(matrix)
        self.pivot = cholesky(matrix) / self.largest_entry
        self.factor = matrix

    def solve(self, points: Floats, external: Floats, *, weights: bool = False) -> Solution:
        """Krige the targets centred at `points`, where the external drifts are `external`.

        The solution is sure to hold the weights only if `weights` is true.
        """
        targets = len(points)
        sides = self.system.sides
        column_scale = np.tile(self.system.scale[:sides], targets)
        status = np.full(targets, self.status, dtype=np.int8)

        # `fixed` is a, and `remainder` is P (c - CQa), which the free weights must account for.
        fixed, feasible = self._meet_drift_conditions(points, external, column_scale)
        right_hand_sides = self._right_hand_sides(points, column_scale)
        remainder = self._outside_drift(right_hand_sides - self.matrix_on_basis @ fixed)

        if self.pivot > _DOUBTFUL_PIVOT and not weights and not self.system.nonnegative:
            # The weights would take two triangular solves. The estimates and the errors need only the first.
            whitened = self._solve_triangular(remainder)
            estimates = self._estimates_without_weights(whitened, fixed)
            free_gain = self._products_by_target(whitened, whitened, targets)
            all_weights = np.empty((len(self.xyz), 0))
        else:
            fixed_weights = self.basis @ fixed
            free_weights = self._free_weights(remainder, fixed_weights, status)
            scaled_weights = free_weights + fixed_weights
            estimates = _by_sets(lambda values: scaled_weights.T @ values, self._scaled_values)
            free_gain = self._products_by_target(free_weights, remainder, targets)
            all_weights = scaled_weights * column_scale / self.scale[:, None]

        estimates = (estimates * column_scale[:, None]).reshape(targets, sides, -1)
        errors = self._error_covariances(right_hand_sides, fixed, free_gain)
        if self.system.nonnegative:
            all_weights = _without_negative(all_weights, self.system.is_ordinary)
            estimates[:, 0] = all_weights.T @ self.values
            errors[:, 0, 0] = self._error_variances(all_weights, right_hand_sides)
        all_equal = ~np.isnan(self.equal_values)
        if all_equal.any():
            estimates[:, all_equal] = self.equal_values[all_equal]
            status |= EQUAL_DATA

        impossible = ~feasible.reshape(targets, sides)
        estimates[impossible] = np.nan
        errors[impossible] = np.nan
        errors.swapaxes(1, 2)[impossible] = np.nan
        status[impossible.any(axis=1)] |= IMPOSSIBLE_DRIFT
        return Solution(estimates, errors, all_weights.T.reshape(-1, sides, len(self.xyz)), status)

    def leave_out(self, groups: Sequence[Ints]) -> list[tuple[Floats, Floats]] | None:
        """For each group of observations, their estimates and error covariances from all the others.

        Let B be the data's block of the inverse of the whole kriging matrix, drift included. A group's error
        covariances are the inverse of its own block of B, and its errors are those times its rows of B z. These are the
        errors against the observations, so they include the group's own measurement errors.

        Returns:
            None where that would be unsound: the system is nearly singular, or its drift cannot do without some group.

        References:
            Dubrule, O. (1983). Cross validation of kriging in a unique neighborhood.
        """
        from scipy.linalg.lapack import dpotri

        if self.pivot < _DOUBTFUL_PIVOT or self.status != SOLVED:
            return None
        upper_inverse = dpotri(self.factor.T)[0]  # the upper triangle of the free matrix's inverse
        dual_weights = self._solve_triangular(self._whitened_values, transposed=True)  # B z

        results = []
        for group in groups:
            if np.linalg.svd(self.basis[group], compute_uv=False).max(initial=0) > _INDISPENSABLE:
                return None
            # B is the inverse of the free matrix, less the part that was added inside the span of the drift.
            block = np.triu(upper_inverse[np.ix_(group, group)])
            added = self.basis[group] @ self.basis[group].T / self.largest_entry
            block += np.triu(block, 1).T - added
            errors = np.linalg.inv(block)
            scale = self.scale[group, None]
            estimates = self.values[group] - scale * (errors @ dual_weights[group])
            results.append((estimates, scale * errors * scale.T))
        return results

    def covariances_to(self, points: Floats) -> Floats:
        """(targets, right-hand sides, observations) covariances with the targets, in the variables' own units."""
        system = self.system
        return system.covariance.between(self.xyz, self.variable, points, system.sides, system.offsets)

    # The matrices.

    def _drift_at_data(self, external: Floats) -> Floats:
        """F: a column for each unknown mean, each monomial and each external drift."""
        means = self.system.means[self.variable]
        monomials = self.system.monomials(self.xyz - self.origin)
        return np.hstack([means, monomials, external - self.external_centre]) / self.scale[:, None]

    def _covariance_matrix(self) -> Floats:
        """C, as a new array."""
        count = len(self.xyz)
        matrix = np.empty((count, count))
        for start in range(0, count, _PANEL):
            rows = slice(start, start + _PANEL)
            variable = self.variable[rows]
            with_every_variable = self.system.covariance.between(
                self.xyz, self.variable, self.xyz[rows], variable.max() + 1
            )
            with_own_variable = with_every_variable[np.arange(len(variable)), variable]
            matrix[rows] = with_own_variable / np.outer(self.scale[rows], self.scale)
        matrix[np.diag_indices(count)] += self.noise / self.scale**2
        return matrix

    def _turn_into_free_matrix(self, matrix: Floats) -> None:
        """Replace C by PCP + s QQ', where s is `largest_entry`.

        That is C - HQ' - QH' with H = CQ - Q (Q'CQ + s I) / 2, which takes one thin matrix product.
        """
        identity = np.eye(self.basis.shape[1])
        inside = self.basis.T @ self.matrix_on_basis + self.largest_entry * identity
        half = self.matrix_on_basis - self.basis @ inside / 2
        left = np.hstack([half, self.basis])
        right = np.hstack([self.basis, half])
        for start in range(0, len(matrix), _PANEL):
            rows = slice(start, start + _PANEL)
            matrix[rows] -= left[rows] @ right.T

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of the free matrix, which is built again since L overwrote it."""
        matrix = self._covariance_matrix()
        self._turn_into_free_matrix(matrix)
        eigenvalues, eigenvectors = np.linalg.eigh(matrix)
        return eigenvalues, eigenvectors

    def _outside_drift(self, columns: Floats) -> Floats:
        """P times the columns."""
        return columns - self.basis @ (self.basis.T @ columns)

    def _solve_triangular(self, columns: Floats, transposed: bool = False) -> Floats:
        """The inverse of L, or of its transpose, times the columns."""
        from scipy.linalg import solve_triangular

        return solve_triangular(self.factor, columns, lower=True, trans=int(transposed), check_finite=False)

    @property
    def _scaled_values(self) -> Floats:
        """z: the values in units of their standard deviations."""
        return self.values / self.scale[:, None]

    @cached_property
    def _whitened_values(self) -> Floats:
        """The inverse of L times Pz."""
        return _by_sets(lambda values: self._solve_triangular(self._outside_drift(values)), self._scaled_values)

    # The steps of `solve`.

    def _meet_drift_conditions(self, points: Floats, external: Floats, column_scale: Floats) -> tuple[Floats, Flags]:
        """The coefficients a of the fixed weights, and whether each column's conditions can be met at all."""
        system = self.system
        means = np.tile(system.means[: system.sides], (len(points), 1))
        monomials = system.monomials(points[:, None] + system.offsets - self.origin).mean(axis=1)
        by_target = np.hstack([monomials, external - self.external_centre])
        drift = np.hstack([means, np.repeat(by_target, system.sides, axis=0)])
        wanted = (drift / self.drift_lengths / column_scale[:, None]).T

        reachable = self.combinations @ wanted
        fixed = reachable / self.singular_values[:, None]
        unmet = np.abs(wanted - self.combinations.T @ reachable).max(axis=0, initial=0)
        feasible = unmet <= 10 * _DEPENDENT_DRIFT * np.linalg.norm(fixed, axis=0)
        return fixed, feasible

    def _right_hand_sides(self, points: Floats, column_scale: Floats) -> Floats:
        """c. It is zero when the trend is estimated, since the trend is not random."""
        covariances = self.covariances_to(points).reshape(-1, len(self.xyz)).T
        if self.system.trend:
            covariances *= 0.0
        else:
            covariances *= 1 / np.outer(self.scale, column_scale)
        return covariances

    def _estimates_without_weights(self, whitened_remainder: Floats, fixed: Floats) -> Floats:
        """(columns, sets) scaled estimates: v'z + a'Q'z, where v'z is a product of two whitened vectors."""

        def estimates_of(whitened_values: Floats, values: Floats) -> Floats:
            return whitened_remainder.T @ whitened_values + fixed.T @ (self.basis.T @ values)

        return _by_sets(estimates_of, self._whitened_values, self._scaled_values)

    def _free_weights(self, remainder: Floats, fixed_weights: Floats, status: Ints) -> Floats:
        """v: exact where that is sound, and otherwise without the directions that the data hardly span.

        Those directions are dropped at a rising tolerance, until the weights are no longer wild. The `status` of each
        target that lost some is marked as stabilised.
        """
        if self.pivot > _SINGULAR_PIVOT:
            free = self._solve_triangular(self._solve_triangular(remainder), transposed=True)
            if self.pivot >= _DOUBTFUL_PIVOT:
                return free
            unsettled = self._wild_columns(free + fixed_weights)
        else:
            free = np.zeros_like(remainder)
            unsettled = np.arange(remainder.shape[1])

        for tolerance in np.geomspace(_SINGULAR_PIVOT, _DOUBTFUL_PIVOT, 3):
            if not len(unsettled):
                break
            eigenvalues, eigenvectors = self._spectrum
            kept = np.abs(eigenvalues) > tolerance * self.largest_entry
            directions = eigenvectors[:, kept]
            free[:, unsettled] = directions @ (directions.T @ remainder[:, unsettled] / eigenvalues[kept, None])
            if not kept.all():
                status[unsettled // self.system.sides] |= STABILISED
            unsettled = self._wild_columns(free + fixed_weights)
        return free

    def _wild_columns(self, weights: Floats) -> Ints:
        """All the columns of each target that has wild weights for some variable."""
        sides = self.system.sides
        absolute_sums = np.abs(weights).sum(axis=0).reshape(-1, sides)
        is_wild = absolute_sums.max(axis=1) > _WILD_WEIGHTS
        return np.flatnonzero(np.repeat(is_wild, sides))

    def _error_covariances(self, right_hand_sides: Floats, fixed: Floats, free_gain: Floats) -> Floats:
        """(targets, variables, variables): prior - w'c - c'w + w'Cw, in the variables' own units.

        That is prior - G - G', with G = a'(Q'c - Q'CQa / 2) + `free_gain` / 2, and `free_gain` = v'P (c - CQa).
        """
        in_basis = self.basis.T @ right_hand_sides - self.basis.T @ self.matrix_on_basis @ fixed / 2
        gain = self._products_by_target(fixed, in_basis, len(free_gain)) + free_gain / 2
        scale = self.system.scale[: self.system.sides]
        return self.system.prior - (gain + gain.swapaxes(1, 2)) * np.outer(scale, scale)

    def _error_variances(self, weights: Floats, right_hand_sides: Floats) -> Floats:
        """prior - 2 w'c + w'Cw for one variable and any weights, optimal or not, in the variable's own units."""
        scaled = weights * self.scale[:, None]
        loss = self._unfactored_matrix @ scaled - 2 * right_hand_sides * self.system.scale[0]
        return self.system.prior[0, 0] + np.sum(scaled * loss, axis=0)

    @cached_property
    def _unfactored_matrix(self) -> Floats:
        """C, which is built again since L overwrote it."""
        return self._covariance_matrix()

    def _products_by_target(self, first: Floats, second: Floats, targets: int) -> Floats:
        """(targets, variables, variables): for each target, the inner products of its columns in two arrays."""
        shape = (len(first), targets, self.system.sides)
        return np.einsum("itu,itv->tuv", first.reshape(shape), second.reshape(shape))


def _without_negative(weights: Floats, is_ordinary: bool) -> Floats:
    """The columns of weights with the negative ones at 0, rescaled as in fortran/methods/kriging.f90."""
    on_mean = 0.0 if is_ordinary else np.maximum(1 - weights.sum(axis=0), 0.0)
    kept = np.maximum(weights, 0.0)
    return kept / (kept.sum(axis=0) + on_mean)


def _by_sets(product: Callable[..., Floats], *tables: Floats) -> Floats:
    """Apply a matrix product to tables that have a column for each set of values.

    BLAS rounds differently for different numbers of columns. So the columns go in groups of one size, padded with
    zeros, and a realization does not depend on how many others are made with it.
    """
    sets = tables[0].shape[1]
    groups = max(1, math.ceil(sets / _SETS_AT_ONCE))
    width = groups * _SETS_AT_ONCE
    padded = [np.pad(table, ((0, 0), (0, width - sets))) for table in tables]

    results = []
    for start in range(0, width, _SETS_AT_ONCE):
        columns = [table[:, start : start + _SETS_AT_ONCE].copy() for table in padded]
        results.append(product(*columns))
    return np.hstack(results)[:, :sets]


def cholesky(matrix: Floats) -> float:
    """Replace the lower triangle by its Cholesky factor, a panel of columns at a time.

    Returns:
        The least pivot, or 0 if the matrix is not positive definite.
    """
    from scipy.linalg import solve_triangular

    for start in range(0, len(matrix), _PANEL):
        end = start + _PANEL
        panel = slice(start, end)
        matrix[start:, panel] -= matrix[start:, :start] @ matrix[panel, :start].T
        try:
            diagonal_block = np.linalg.cholesky(matrix[panel, panel])
        except np.linalg.LinAlgError:
            return 0.0
        matrix[panel, panel] = diagonal_block
        if end < len(matrix):
            below = matrix[end:, panel]
            matrix[end:, panel] = solve_triangular(diagonal_block, below.T, lower=True, check_finite=False).T
    return float(matrix.diagonal().min() ** 2)
